//! How much room a solver without an allocator gets.

use odesmith_compiler::{Lowered, MethodName};

use crate::bundle::Sources;

const LIMITS: [usize; 2] = [1 << 10, 1 << 30];
/// For the solver's own structs and tables of coefficients.
const FIXED_BYTES: usize = 4 << 10;
/// Twice an `f64`, for the gaps between arrays.
const BYTES_PER_NUMBER: usize = 16;

/// The size that was `given`, or one that is ample for one solve in `f64`.
pub fn checked(
    given: Option<usize>,
    sources: &Sources,
    lowered: &Lowered,
    methods: &[MethodName],
) -> Result<usize, String> {
    let mut most = 0;
    for method in methods {
        let modules = sources.select(&[*method], &[], lowered, false)?.modules;
        most = modules.iter().map(|module| numbers(module, lowered)).sum::<usize>().max(most);
    }
    let bytes = given.unwrap_or((FIXED_BYTES + BYTES_PER_NUMBER * most).next_multiple_of(1 << 10));
    if !(LIMITS[0]..=LIMITS[1]).contains(&bytes) {
        return Err(format!("without `std` the memory must be from 1 KiB to 1 GiB, not {bytes} bytes"));
    }
    Ok(bytes)
}

/// Roughly the numbers that a module holds.
fn numbers(module: &str, lowered: &Lowered) -> usize {
    let (shape, structure) = (lowered.listing.shape, &lowered.listing.structure);
    let (n, entries) = (shape.states, structure.jacobian_columns.len());
    let factor = if entries == 0 { n * n } else { (n * n).min(256 + 16 * entries) };
    let rows = n + structure.split.hidden;
    let operations = || lowered.listing.routines.iter().map(|routine| routine.len()).sum::<usize>();
    match module {
        "driver" if lowered.is_tabled() => 2 * operations() + 2 * lowered.listing.recurrences.len(),
        "driver" => 17 * n + 4 * shape.parameters + shape.constants + 3 * shape.outputs + 2 * shape.pulses,
        "driver::switching" => 272 + 96 * n + 96 * shape.surfaces,
        "methods::taylor" => 64 * shape.columns + 4 * shape.seeds + 24,
        "methods::dop853" => 32 * n,
        "methods::radau" => 512 + 128 * n + 12 * factor,
        "methods::implicit" => 16 * n + 3 * factor,
        "methods::hermite" => 128 + 72 * n,
        "methods::geometric" => 256 + 64 * n + 16 * (n * n).min(250 * 250),
        "methods::multistep" => 512 + 128 * n,
        "methods::starter" => 64 * (12 + 24 * n),
        "methods::perturbed" => 64 * (shape.columns + rows),
        "exponential" => 64 * (32 + rows * (rows + 24 * structure.split.perturbed.len())),
        "tape" if lowered.written_stages().is_none() => 16 * lowered.stages.routine.len(),
        // What these hold is counted with the modules that they use.
        "methods::auto" | "methods::classical" | "methods::control" | "methods::esimm" => 0,
        // A method with no line of its own gets room for hundreds of vectors and a dozen or more matrices.
        _ if module.rsplit_once("::").is_some_and(|(parent, _)| parent == "methods") => {
            1024 + 256 * n + 16 * factor.max((n * n).min(250 * 250))
        }
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_unknown_method_gets_more_than_the_implicit_ones() {
        for states in [1, 40, 400] {
            let source = format!("for i in 0..{states} {{ u[i]' = -u[i]^3 }}");
            let lowered = odesmith_compiler::lower(&odesmith_compiler::compile(&source, Some("m")).unwrap().0);
            for known in ["methods::radau", "methods::geometric", "methods::multistep"] {
                assert!(numbers("methods::unknown", &lowered) > numbers(known, &lowered), "{known}, {states} states");
            }
        }
    }
}
