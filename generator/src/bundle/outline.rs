//! Where a module's text has something to follow, to cut or to rewrite. Every range counts bytes of that text.
//!
//! It walks tokens, since much of the runtime stands within macros, where a syntax tree sees nothing. syn parses the
//! imports, the conditions and the code that they govern.

use std::ops::Range;

use proc_macro2::TokenTree::{Group, Ident, Punct};
use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::spanned::Spanned;
use syn::{Token, UseTree};

use super::Selection;
use super::condition::{Condition, Predicate};

const DEFINING_WORDS: [&str; 7] = ["const", "enum", "fn", "static", "struct", "trait", "type"];

pub type Path = Vec<String>;

#[derive(Default)]
pub struct Outline {
    pub text: String,
    /// The end of the inner attributes and documentation.
    pub opening: usize,
    pub children: Vec<Child>,
    pub imports: Vec<Import>,
    /// The names of its own types, functions and constants.
    pub definitions: Vec<String>,
    /// The paths outside imports that may begin with a module, each with its start.
    pub paths: Vec<(usize, Path)>,
    pub conditionals: Vec<Conditional>,
    /// Those of `cfg`, `cfg_attr` and `cfg!` alike.
    pub predicates: Vec<(Range<usize>, Predicate)>,
    pub marks: Vec<(Range<usize>, Mark)>,
    /// The fenced block of documentation in which the scan stands.
    block: Option<Block>,
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    Text,
    Example,
}

/// A `mod` item.
pub struct Child {
    pub name: String,
    pub item: Range<usize>,
    /// All that follows the name.
    pub body: Range<usize>,
    /// What it has between braces, if it has no file.
    pub contents: Option<Range<usize>>,
    /// Whether it has `#[macro_use]`, so that it is used without a path.
    pub lends_macros: bool,
}

/// A `use` item.
pub struct Import {
    pub item: Range<usize>,
    pub is_private: bool,
    /// Each name that it brings in, or `*`, with its path.
    pub names: Vec<(String, Path)>,
    /// Each entry between braces, with the `names` that it accounts for.
    pub entries: Vec<(Range<usize>, Range<usize>)>,
}

/// Code under `#[cfg]`: an item, a statement, a field, a variant or an arm.
pub struct Conditional {
    pub condition: Condition,
    pub attribute: Range<usize>,
    /// With all its attributes.
    pub code: Range<usize>,
}

pub enum Mark {
    /// The start of a path.
    Crate,
    Alloc,
    /// `Box::new`, where it is called.
    NewBox,
    /// What only a crate's root may have.
    RootItem,
    /// A line of an example in documentation, which would become a test of the user's crate.
    Example,
}

impl Outline {
    pub fn new(text: String) -> Result<Self, String> {
        let tokens: TokenStream = text.parse().map_err(|error| format!("the runtime's source is not Rust: {error}"))?;
        let mut outline = Self { text, ..Self::default() };
        outline.scan(tokens, true);
        Ok(outline)
    }

    pub fn child(&self, name: &str) -> Option<&Child> {
        self.children.iter().find(|child| child.name == name)
    }

    /// Whether no condition removes the code at this place.
    pub fn keeps(&self, place: usize, selection: &Selection) -> bool {
        !self.conditionals.iter().any(|it| it.code.contains(&place) && it.condition.value(selection) == Some(false))
    }

    /// Whether it has a condition on that module, and so is written to work either way.
    pub fn can_do_without(&self, module: &str) -> bool {
        self.predicates.iter().any(|(_, predicate)| matches!(predicate, Predicate::Without(it) if it == module))
    }

    fn scan(&mut self, tokens: TokenStream, is_top: bool) {
        let tokens = Vec::from_iter(tokens);
        // `first` stays behind at the attributes and the visibility of what comes next.
        let (mut first, mut next) = (0, 0);
        while next < tokens.len() {
            let rest = &tokens[next..];
            match rest {
                [hash, bang, Group(attribute), ..] if is(hash, '#') && is(bang, '!') => {
                    self.attribute(attribute, range(&rest[..3]), &[]);
                    self.opening = if is_top { range(&rest[..3]).end } else { self.opening };
                    next += 3;
                    first = next;
                }
                [hash, Group(attribute), ..] if is(hash, '#') => {
                    self.attribute(attribute, range(&rest[..2]), &tokens[first..]);
                    next += 2;
                }
                [Ident(word), Group(scope), ..] if word == "pub" && scope.delimiter() == Delimiter::Parenthesis => {
                    next += 2;
                }
                [Ident(word), ..] if word == "pub" => next += 1,
                _ => {
                    next += self.code(&tokens[first..], next - first, is_top);
                    first = next;
                }
            }
        }
    }

    /// `code` begins with the first attribute of what this one stands on.
    fn attribute(&mut self, attribute: &proc_macro2::Group, place: Range<usize>, code: &[TokenTree]) {
        match &Vec::from_iter(attribute.stream())[..] {
            [Ident(name)] if name == "no_std" => self.marks.push((place, Mark::RootItem)),
            [Ident(name), _, _] if name == "doc" => {
                let line = self.text[place.clone()].trim_start_matches(['/', '!', ' ']);
                let before = self.block;
                if let Some(language) = line.strip_prefix("```") {
                    self.block = before.xor(Some(if language == "text" { Block::Text } else { Block::Example }));
                }
                if before.or(self.block) == Some(Block::Example) {
                    self.marks.push((place, Mark::Example));
                }
            }
            [Ident(name), Group(arguments)] if name == "cfg" || name == "cfg_attr" => {
                let condition = Condition::parse(arguments.stream());
                let predicates = condition.predicates();
                if name == "cfg"
                    && !predicates.is_empty()
                    && let Some(length) = governed_length(code)
                {
                    self.conditionals.push(Conditional { condition, attribute: place, code: range(&code[..length]) });
                }
                self.predicates.extend(predicates);
            }
            _ => {}
        }
    }

    /// Notes what stands after the first `preface` tokens, and returns how many tokens that has dealt with.
    fn code(&mut self, tokens: &[TokenTree], preface: usize, is_top: bool) -> usize {
        let rest = &tokens[preface..];
        let to_semicolon = || &tokens[..tokens.iter().position(|it| is(it, ';')).map_or(tokens.len(), |end| end + 1)];
        match rest {
            [Ident(word), Ident(name), body, ..] if word == "mod" && is_top => {
                let (item, inner) = (range(&tokens[..preface + 3]), body.span().byte_range());
                self.children.push(Child {
                    name: name.to_string(),
                    body: name.span().byte_range().end..item.end,
                    contents: matches!(body, Group(_)).then(|| inner.start + 1..inner.end - 1),
                    lends_macros: tokens[..preface].iter().any(|token| token.to_string() == "[macro_use]"),
                    item,
                });
                return 3;
            }
            [Ident(word), ..] if word == "use" => self.import(to_semicolon()),
            [Ident(word), ..] if is_top && word == "compile_error" => {
                self.marks.push((range(to_semicolon()), Mark::RootItem));
            }
            [Ident(word), Ident(next), ..] if word == "extern" && next == "crate" => {
                self.marks.push((range(to_semicolon()), Mark::RootItem));
            }
            [Ident(word), Ident(name), ..] if is_top && DEFINING_WORDS.iter().any(|it| word == it) => {
                self.definitions.push(name.to_string());
            }
            [Ident(word), bang, Group(arguments), ..] if word == "cfg" && is(bang, '!') => {
                self.predicates.extend(Condition::parse(arguments.stream()).predicates());
            }
            [Ident(_), a, b, ..] if is(a, ':') && is(b, ':') => return self.path(rest),
            [Group(group), ..] => self.scan(group.stream(), false),
            _ => {}
        }
        1
    }

    /// Notes the path with which `tokens` begin, and returns its length.
    fn path(&mut self, tokens: &[TokenTree]) -> usize {
        let is_segment = |it: &&[TokenTree]| matches!(it, [a, b, Ident(_)] if is(a, ':') && is(b, ':'));
        let (tokens, after) = tokens.split_at(1 + 3 * tokens[1..].chunks(3).take_while(is_segment).count());
        let is_called = matches!(after, [Group(_), ..]);
        let path = Vec::from_iter(tokens.iter().step_by(3).map(ToString::to_string));
        match &*path[0] {
            "crate" => self.marks.push((range(&tokens[..1]), Mark::Crate)),
            "alloc" => self.marks.push((range(&tokens[..1]), Mark::Alloc)),
            _ if is_called && path == ["Box", "new"] => self.marks.push((range(tokens), Mark::NewBox)),
            _ => {}
        }
        if path[0].starts_with(char::is_lowercase) {
            let start = range(&tokens[..1]).start;
            if !self.imports.last().is_some_and(|import| import.item.contains(&start)) {
                self.paths.push((start, path));
            }
        }
        tokens.len()
    }

    fn import(&mut self, tokens: &[TokenTree]) {
        // Within a macro's definition it need not be Rust yet.
        let Ok(item) = syn::parse2::<syn::ItemUse>(tokens.iter().cloned().collect()) else { return };
        let is_private = matches!(item.vis, syn::Visibility::Inherited);
        let mut import = Import { item: range(tokens), is_private, names: Vec::new(), entries: Vec::new() };
        import.add(&item.tree, &[]);
        self.imports.push(import);
    }
}

impl Import {
    fn add(&mut self, tree: &UseTree, prefix: &[String]) {
        let joined = |name: &syn::Ident| match name == "self" && !prefix.is_empty() {
            true => prefix.to_vec(),
            false => [prefix, &[name.to_string()]].concat(),
        };
        match tree {
            UseTree::Path(it) => self.add(&it.tree, &joined(&it.ident)),
            UseTree::Name(it) => {
                let path = joined(&it.ident);
                self.names.push((path[path.len() - 1].clone(), path));
            }
            UseTree::Rename(it) => self.names.push((it.rename.to_string(), joined(&it.ident))),
            UseTree::Glob(_) => self.names.push(("*".into(), prefix.to_vec())),
            UseTree::Group(group) => {
                for entry in group.items.pairs() {
                    let first = self.names.len();
                    self.add(entry.value(), prefix);
                    self.entries.push((entry.span().byte_range(), first..self.names.len()));
                }
            }
        }
    }
}

fn is(token: &TokenTree, character: char) -> bool {
    matches!(token, Punct(it) if it.as_char() == character)
}

fn range(tokens: &[TokenTree]) -> Range<usize> {
    tokens[0].span().byte_range().start..tokens[tokens.len() - 1].span().byte_range().end
}

/// How many of these tokens the attributes at their start govern. Within a macro's definition that may be unknown.
fn governed_length(tokens: &[TokenTree]) -> Option<usize> {
    fn listed<T>(input: ParseStream, parse: fn(ParseStream) -> syn::Result<T>) -> syn::Result<()> {
        parse(input)?;
        if input.is_empty() { Ok(()) } else { input.parse::<Token![,]>().map(drop) }
    }
    // A field comes before a field's value, which would take the `<` of a type for a comparison.
    let forms: [fn(ParseStream) -> syn::Result<()>; 6] = [
        |input| input.parse::<syn::Stmt>().map(drop),
        |input| input.parse::<syn::Arm>().map(drop),
        |input| listed(input, syn::Field::parse_named),
        |input| listed(input, |input| input.parse::<syn::FieldValue>()),
        |input| listed(input, |input| input.parse::<syn::Variant>()),
        |input| listed(input, |input| input.parse::<syn::Expr>()),
    ];
    let length = |input: ParseStream| {
        let left = forms.iter().find_map(|form| {
            let rest = input.fork();
            form(&rest).ok().map(|()| rest.cursor().token_stream().into_iter().count())
        });
        input.parse::<TokenStream>()?;
        Ok(left.map(|left| tokens.len() - left))
    };
    length.parse2(tokens.iter().cloned().collect()).ok()?
}
