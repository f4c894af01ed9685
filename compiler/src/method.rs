//! The methods, by the names that models and the command line use.

use odesmith_grammar::{excerpt, nearest};
use odesmith_runtime::internal::MethodName;

/// The method of this name, or a message that helps to find it.
pub fn method_named(name: &str) -> Result<MethodName, String> {
    MethodName::ALL.into_iter().find(|method| method.name() == name).ok_or_else(|| {
        let names = MethodName::ALL.map(MethodName::name);
        match nearest(name, names) {
            Some(near) => format!("unknown method `{}`; did you mean `{near}`?", excerpt(name)),
            None => format!("unknown method `{}`; the methods are {}", excerpt(name), names.join(", ")),
        }
    })
}
