//! The module that holds a model's programs.

use odesmith_runtime::internal::{Layout, Routine};

use super::names::{constant_word, flat};
use super::program::{function, paired_function};
use crate::Model;
use crate::lower::Lowered;
use crate::program::Verified;
use crate::schedule::{Purpose, Words, routine, stages, step};

/// rustc takes about a second for this many statements, and more than in proportion for more.
const LONGEST_PROGRAM: usize = 12_000;

/// The names, the numbers and the arithmetic are the model's.
pub const LINTS: &str = "#[allow(non_snake_case, unused, unexpected_cfgs, clippy::all, clippy::pedantic)]";

fn is_short(program: &Verified) -> bool {
    program.statements.len() <= LONGEST_PROGRAM
}

fn words(model: &Model, lowered: &Lowered) -> Words {
    Words {
        states: model.states.iter().map(|state| flat(&state.label)).collect(),
        constants: (0..lowered.constants.len()).map(|index| constant_word(lowered, index)).collect(),
        columns: lowered.columns.clone(),
    }
}

/// The contents of a module that has `rt` in scope. Its `new()` returns the `Programs`: the step for this purpose, if
/// there is one, and a large model's right-hand side and Jacobian. The generic code of a small model's is just as fast.
pub fn module(model: &Model, lowered: &Lowered, purpose: Option<Purpose>) -> String {
    let words = words(model, lowered);
    let (mut functions, mut routines) = (String::new(), Vec::new());
    let step =
        purpose.and_then(|purpose| step(&lowered.listing, purpose, Some(&words))).filter(|it| is_short(&it.program));
    let written_step = step.map_or("None", |step| {
        functions += &format!(
            "\n{}\n/// Taylor steps of the order `i0`. `x_3` is the third derivative of x.\n",
            layout("LAYOUT", &step.layout)
        );
        functions += &function("step", &step.program);
        "Some(unsafe { rt::WrittenStep::new(&LAYOUT, step) })"
    });
    for which in [Routine::Derivative, Routine::Jacobian].into_iter().filter(|_| lowered.is_tabled()) {
        let (name, program) = (format!("{which:?}").to_lowercase(), routine(&lowered.listing, which));
        if is_short(&program) {
            let lengths = Vec::from_iter(program.arrays.iter().map(|array| array.length));
            routines.push(format!("unsafe {{ rt::WrittenRoutine::new(rt::Routine::{which:?}, {lengths:?}, {name}) }}"));
            functions += &format!("\n{}", function(&name, &program));
        }
    }
    format!(
        "use self::rt::{{V1, V2, V4}};\n\n#[inline]\npub fn new() -> rt::Programs {{\n    \
         // SAFETY: each program has been verified for these lengths.\n    \
         rt::Programs {{ step: {written_step}, routines: rt::Vec::from([{}]) }}\n}}\n{functions}",
        routines.join(", ")
    )
}

/// Likewise for an ensemble's lanes, if the model has any. Its `new()` returns the `WrittenStep` for this processor.
pub fn lanes_module(lowered: &Lowered) -> Option<String> {
    let step = step(&lowered.listing, Purpose::Lanes, None).filter(|it| is_short(&it.program))?;
    Some(format!(
        "use self::rt::*;\n#[inline]\npub fn new() -> rt::WrittenStep {{\n\
         #[cfg(target_arch = \"x86_64\")]\n\
         if rt::runs_paired() {{ return unsafe {{ rt::WrittenStep::new(&PAIRED, paired_step) }}; }}\n\
         unsafe {{ rt::WrittenStep::new(&LAYOUT, step) }}\n}}\n{}{}{}{}",
        layout("LAYOUT", &step.layout),
        function("step", &step.program),
        layout("PAIRED", &step.layout.paired()),
        paired_function("paired_step", &step.program),
    ))
}

/// Likewise for the CD stages, unless they are too long. Its `new()` returns the `WrittenStages`.
pub fn stages_module(model: &Model, lowered: &Lowered) -> Option<String> {
    let code = lowered.written_stages()?;
    let program = Some(stages(&code, Some(&words(model, lowered)))).filter(is_short)?;
    let lengths = Vec::from_iter(program.arrays.iter().map(|array| array.length));
    Some(format!(
        "use self::rt::{{V1, V2, V4}};\n\n#[inline]\npub fn new() -> rt::WrittenStages {{\n    \
         // SAFETY: the program has been verified for these lengths.\n    \
         unsafe {{ rt::WrittenStages::new({}, {lengths:?}, steps) }}\n}}\n\n\
         /// ESIMM steps of `i0` stages, on an `rt::Log`.\n{}",
        code.len(),
        function("steps", &program)
    ))
}

/// The `Debug` form of a layout is all but the expression that builds it.
fn layout(name: &str, layout: &Layout) -> String {
    let borrowed = |text: String, (field, list): (&str, &[u32])| {
        text.replace(&format!("{field}: {list:?}"), &format!("{field}: rt::Cow::Borrowed(&{list:?})"))
    };
    let text = [("places", &*layout.places), ("exponents", &*layout.exponents)]
        .into_iter()
        .fold(format!("{layout:?}"), borrowed);
    format!("static {name}: rt::Layout = rt::{text};\n")
}
