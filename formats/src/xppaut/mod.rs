//! XPPAUT's files, rewritten in the model language.
//!
//! Reading a file and importing it are one translation, so they cannot differ. `lines` joins continued lines, `features`
//! refuses what is no ODE, `arrays` expands, `statements` parses, and `names`, `terms` and `write` give the new text.

mod arrays;
mod features;
mod lines;
mod names;
mod recognise;
mod statements;
mod terms;
mod write;

pub use recognise::is_recognised;

use odesmith_grammar::{Diagnostic, MAX_ERRORS, Rewritten};

/// The model in our language, with warnings, or else the errors.
pub fn translate(source: &str) -> Result<(Rewritten, Vec<Diagnostic>), Vec<Diagnostic>> {
    odesmith_grammar::check_text(source).map_err(|error| vec![error])?;
    let lines = lines::read(source);
    features::check(&lines)?;
    let lines = arrays::expand(lines).map_err(|error| vec![error])?;
    let statements = all(lines.iter().map(statements::parse))?;
    write::model(&lines, &statements)
}

/// Every value, or the errors, one for each place.
fn all<T>(outcomes: impl Iterator<Item = Result<T, Diagnostic>>) -> Result<Vec<T>, Vec<Diagnostic>> {
    let (mut values, mut errors) = (Vec::new(), Vec::<Diagnostic>::new());
    for outcome in outcomes {
        match outcome {
            Ok(value) => values.push(value),
            Err(error) if errors.last().is_some_and(|last| last.span == error.span) => {}
            Err(error) => errors.push(error),
        }
        if errors.len() == MAX_ERRORS {
            break;
        }
    }
    if errors.is_empty() { Ok(values) } else { Err(errors) }
}

fn too_long(span: odesmith_grammar::Span) -> Diagnostic {
    Diagnostic::error(span, "the model expands past the limit of 16 MiB of source")
}
