//! Ensembles of differing members, beside heyoka's batch mode on as many threads.

use odesmith::internal::Record;
use odesmith::{Member, Model};
use rayon::ThreadPoolBuilder;

use crate::accuracy::{Sample, loosest, nearby};
use crate::heyoka::Heyoka;
use crate::models::{Kepler, Lorenz, Pendulum};
use crate::{Outcome, seconds};

const MEMBERS: usize = 10_000;
const SAMPLED: usize = 400;
const ROUNDS: usize = 7;
const SETTINGS: [&str; 3] = ["batch 4, fast_math", "batch 8, fast_math", "batch 16, fast_math"];

pub fn compare(wanted: &dyn Fn(&str) -> bool) -> Outcome<()> {
    if !wanted("ensembles") {
        return Ok(());
    }
    let heyoka = &mut Heyoka::start()?;
    println!("\n{MEMBERS} members, beside heyoka's batches. Times in ms, best of {ROUNDS}.\n");
    println!(
        "| Model | threads | heyoka's best | its error | its time | our error | our time | speed-up | over one thread |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    let orbit = |e: Vec<f64>| vec![1.0 - e[0], 0.0, 0.0, ((1.0 + e[0]) / (1.0 - e[0])).sqrt()];
    rows::<Lorenz>(heyoka, "lorenz", nearby(&[0.0, 0.0, 25.0], 10.0, MEMBERS), [1.0, 40.0])?;
    rows::<Kepler>(heyoka, "kepler", nearby(&[0.4], 0.4, MEMBERS).into_iter().map(orbit).collect(), [60.0, 200.0])?;
    rows::<Pendulum>(heyoka, "pendulum", nearby(&[0.0, 0.0], 2.0, MEMBERS), [10.0, 200.0])
}

fn rows<M: Model<Scalar = f64, DefaultMethod: Clone> + Default>(
    heyoka: &mut Heyoka,
    name: &'static str,
    starts: Vec<Vec<f64>>,
    [short, long]: [f64; 2],
) -> Outcome<()> {
    let solve = |starts: &[Vec<f64>], end: f64, tolerance: f64| -> Outcome<Vec<Vec<f64>>> {
        let members = starts.iter().map(|start| Member::new().initial(M::State::read(start)));
        let solutions = M::default().problem().span(0.0, end).tol(tolerance).solve_many(members);
        solutions.into_iter().map(|solution| Ok(solution?.last().to_vec())).collect()
    };
    let mut sample = Sample::new(heyoka, name, starts[..SAMPLED].to_vec(), short)?;
    sample.takes_median = true;
    let target = sample.target(heyoka, "batch 8")?;
    let (tolerance, ours) = loosest(target, |tolerance| Ok(sample.error(solve(&sample.starts, short, tolerance)?)))?;
    let tuned =
        SETTINGS.iter().map(|setting| sample.tune_peer(heyoka, setting, target)).collect::<Outcome<Vec<_>>>()?;
    let mut alone = f64::NAN;
    for threads in [1, 2] {
        heyoka.threads = threads;
        let pool = ThreadPoolBuilder::new().num_threads(threads).build()?;
        let (mut own_time, mut best) = (f64::INFINITY, (f64::INFINITY, 0));
        for _ in 0..ROUNDS {
            for (index, (setting, (tolerance, _))) in SETTINGS.iter().zip(&tuned).enumerate() {
                let time = heyoka.solve(name, setting, *tolerance, &starts, long)?.seconds;
                best = if time < best.0 { (time, index) } else { best };
            }
            let timed = || seconds(|| solve(&starts, long, tolerance)).map_err(|error| error.to_string());
            own_time = own_time.min(pool.install(timed)?);
        }
        alone = if threads == 1 { own_time } else { alone };
        let (time, setting, (peer_tolerance, theirs)) = (best.0, SETTINGS[best.1], tuned[best.1]);
        let missed = if ours > target { " (above the target)" } else { "" };
        println!(
            "| {name} | {threads} | {setting}; {peer_tolerance:.0e} | {theirs:.1e} | {:.0} | {ours:.1e}{missed} | {:.0} \
             | {:.2} | {:.2} |",
            1e3 * time,
            1e3 * own_time,
            time / own_time,
            alone / own_time,
        );
    }
    Ok(())
}
