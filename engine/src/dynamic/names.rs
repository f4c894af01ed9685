//! From the names that users give to places in a model.

use odesmith_compiler::{excerpt, nearest, with_primes};

/// What a name may stand for. A *place* counts the parameters, and then the states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Role {
    Parameter,
    State,
    Either,
}

/// The index of `name` among `names`, or a message that helps to find it. They are each a `kind` of thing in a model
/// whose independent variable is `time`.
pub fn find_name<'a>(
    kind: &str,
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
    time: &str,
) -> Result<usize, String> {
    let find = |name: &str| names.clone().position(|known| known == name);
    find(name).ok_or(()).or_else(|()| {
        let name = with_primes(&name.split_whitespace().collect::<String>(), time);
        find(&name).ok_or_else(|| {
            let entry = names.clone().find(|known| known.strip_prefix(&name).is_some_and(|rest| rest.starts_with('[')));
            let near = entry.or(nearest(&name, names.clone())).map(|near| format!("; did you mean `{near}`?"));
            format!("the model has no {kind} `{}`{}", excerpt(&name), near.unwrap_or_default())
        })
    })
}
