//! The time from a model's text to machine code, beside heyoka's time to construct its integrator.

use crate::command::{ODESMITH, write_lorenz_96};
use crate::heyoka::Heyoka;
use crate::{Outcome, process, seconds};

const ROUNDS: usize = 9;
/// A contender sits out the other rounds once it has taken this long: heyoka's default mode is slow on large models.
const LONGEST_SECONDS: f64 = 5.0;
const MODES: [&str; 2] = ["default", "compact_mode"];

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    let is_wanted = |model: &str| wanted("compile") || wanted(&format!("compile-{model}"));
    let mut rows = Vec::new();
    for model in ["lorenz", "kepler", "outer-planets"].into_iter().filter(|model| is_wanted(model)) {
        rows.push((model.to_owned(), format!("models/{model}.ode"), &MODES[..]));
    }
    for (count, modes) in [(100, &MODES[..]), (1000, &[]), (10_000, &[])] {
        let model = format!("lorenz-96-{count}");
        if is_wanted(&model) {
            rows.push((model, write_lorenz_96(count)?, modes));
        }
    }
    if rows.is_empty() {
        return Ok(());
    }
    let mut heyoka = Heyoka::start()?;
    println!("\nCompiling. Ours is a whole run of one step. Times in ms, best of up to {ROUNDS}.\n");
    println!("| Model | our time | our MB | heyoka's default | speed-up | its compact mode | speed-up |");
    println!("|---|---|---|---|---|---|---|");
    rows.iter().try_for_each(|(model, file, modes)| row(&mut heyoka, model, file, modes))
}

fn row(heyoka: &mut Heyoka, model: &str, file: &str, modes: &[&str]) -> Outcome<()> {
    // The tolerance is heyoka's default, as it decides the order.
    let arguments = format!("run {file} --backend native --method taylor --final --span 0..1e-9 --tol 2.2e-16");
    let (mut ours, mut theirs) = (Timing::default(), vec![Timing::default(); modes.len()]);
    for _ in 0..ROUNDS {
        ours.repeat(|| seconds(|| process::output(ODESMITH, &arguments)))?;
        for (timing, mode) in theirs.iter_mut().zip(modes) {
            timing.repeat(|| heyoka.seconds_to_compile(model, mode))?;
        }
    }
    // Watching the memory would blur the time, so it has a run of its own.
    let [_, megabytes] = process::measure(ODESMITH, &arguments)?;
    let cells = |timing: &Timing| format!("{:.1} | {:.1}", 1e3 * timing.best(), timing.best() / ours.best());
    let [default, compact] = [0, 1].map(|mode| theirs.get(mode).map_or("|".to_owned(), cells));
    println!("| {model} | {:.1} | {megabytes:.0} | {default} | {compact} |", 1e3 * ours.best());
    Ok(())
}

/// The seconds of each run so far.
#[derive(Clone, Default)]
struct Timing(Vec<f64>);

impl Timing {
    fn repeat(&mut self, run: impl FnOnce() -> Outcome<f64>) -> Outcome<()> {
        if self.0.iter().sum::<f64>() < LONGEST_SECONDS {
            self.0.push(run()?);
        }
        Ok(())
    }

    fn best(&self) -> f64 {
        self.0.iter().copied().fold(f64::INFINITY, f64::min)
    }
}
