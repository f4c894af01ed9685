//! `odesmith sweep`

use std::io::IsTerminal;
use std::num::NonZeroU16;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use odesmith_engine::dynamic::{Error, Model};
use odesmith_engine::find_name;
use odesmith_runtime::Cause;
use odesmith_runtime::internal::{Driver, Ensemble, OptionFault, solve_ensemble};

use crate::backend::Choice;
use crate::failure::{Failure, unless_pipe_closed};
use crate::flags::SolveFlags;
use crate::input;
use crate::number::{Number, in_precision, number};
use crate::output::{Destination, Progress, by_extension, check_distinct};
use crate::plot::{Axis, Cloud, Panel, PlotFile, Series, Style};
use crate::sweep::{Members, Outcome, Runner, shard};

/// The first block shows how long the rows are. Later ones hold about this much text.
const FIRST_BLOCK: usize = 16;
const BLOCK_BYTES: usize = 4 << 20;
const MOST_POINTS_AS_DOTS: usize = 2000;

static INTERRUPT: AtomicBool = AtomicBool::new(false);

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    model: input::ModelFile,
    /// Vary a parameter or an initial value, as NAME=A..B:N or NAME=A,B,C; repeat it for a grid
    #[arg(long, value_name = "NAME=VALUES", required_unless_present = "members")]
    vary: Vec<String>,
    /// A CSV file with one member in each row, under the names of parameters and states
    #[arg(long, value_name = "FILE", conflicts_with = "vary")]
    members: Option<PathBuf>,
    /// Add a row for each event
    #[arg(long)]
    events: bool,
    /// Leave out the events before this time
    #[arg(long, value_name = "T", allow_hyphen_values = true, requires = "events")]
    after: Option<String>,
    /// Solve only the Ith of N equal stretches of the members, counting from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<String>,
    /// How many threads to use [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    /// Write the rows to a .csv file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Draw one column against another as .svg or .png; with --events, from the rows of events
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// The column along the x axis [default: the first that is varied]
    #[arg(long, value_name = "NAME", requires = "plot")]
    plot_x: Option<String>,
    /// The column to draw [default: the first state]
    #[arg(long, value_name = "NAME", requires = "plot")]
    plot_y: Option<String>,
    /// How to run the model's kernels
    #[arg(long, value_enum, default_value_t)]
    backend: Choice,
    #[command(flatten)]
    solve: SolveFlags,
}

pub fn execute(arguments: &Arguments) -> Result<(), Failure> {
    let Arguments { model, members, output, plot, .. } = arguments;
    check_distinct(&[Some(&model.path), members.as_ref(), output.as_ref(), plot.as_ref()])?;
    let (model, precision) = (model.load()?, arguments.solve.problem.precision()?);
    let model = arguments.backend.prepare(model, precision);
    if arguments.events && model.backend().labels().events.iter().next().is_none() {
        return Err(Failure::usage("--events has no effect, as the model has no `when`"));
    }
    let threads = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, |count| count.get().into()));
    threads.build_global().map_err(|error| Failure::Usage(format!("cannot start the threads: {error}")))?;
    in_precision!(precision, T => start::<T>(arguments, &model))
}

fn start<T: Number>(arguments: &Arguments, model: &Model) -> Result<(), Failure> {
    let problem = arguments.solve.problem::<T>(model, model.backend().model().method())?;
    let members = match &arguments.members {
        Some(path) => Members::table(path, model)?,
        None => Members::grid(&arguments.vary, model)?,
    };
    let range = arguments.shard.as_ref().map_or(Ok(0..members.count), |text| shard(text, members.count))?;
    let starts = model.states().iter().map(|state| format!("{state}(0)"));
    let names: Vec<_> = model.parameters().iter().cloned().chain(starts).collect();
    let assigned = arguments.solve.problem.assignments::<T>(model)?;
    if let Some((place, _)) = assigned.iter().find(|(place, _)| members.places.contains(place)) {
        return Err(Failure::Usage(format!("`{}` is varied, so --set or --init has no effect on it", names[*place])));
    }
    let columns: Vec<_> =
        members.places.iter().map(|place| names[*place].clone()).chain(model.columns().iter().cloned()).collect();
    let column = |flag, name: &Option<String>, usual| {
        let find = |name: &String| find_name("column", name, columns.iter().map(|it| &**it), &model.columns()[0]);
        name.as_ref().map_or(Ok(usual), find).map_err(Failure::in_flag(flag))
    };
    let plotted =
        [column("--plot-x", &arguments.plot_x, 0)?, column("--plot-y", &arguments.plot_y, members.places.len() + 1)?];
    let after = arguments.after.as_ref().map(|text| number("--after", text)).transpose()?;
    let rows_scroll = arguments.output.is_none() && std::io::stdout().is_terminal();
    let runner = Runner {
        problem,
        members,
        events: arguments.events.then_some(after),
        plotted: arguments.plot.is_some().then_some(plotted),
        interrupt: &INTERRUPT,
        done: (0.into(), range.len()),
        progress: Progress::on_terminal().filter(|_| !rows_scroll).into(),
    };
    let mut first = runner.options().clone();
    match Driver::new(runner.system(0, &mut first), &first, runner.method()) {
        Err(Cause::InvalidValue { .. } | Cause::InvalidOption { fault: OptionFault::EndlessSpan, .. }) | Ok(_) => {}
        Err(cause) => return Err(Error::<T>::before_start(cause).into()),
    }
    let path = arguments.output.as_deref().unwrap_or(Path::new("-"));
    let mut destination = by_extension(path, &[("csv", ())]).and_then(|()| Destination::open(path))?;
    let plot = arguments.plot.as_deref().map(PlotFile::open).transpose()?;
    // Without a handler an interrupt only loses the rows, so that is no reason to stop.
    let _ = ctrlc::set_handler(|| INTERRUPT.store(true, Relaxed));

    let (mut cloud, mut failures) = (Cloud::default(), 0);
    let mut written = destination.write_all(format!("member,{},status,message\n", columns.join(",")).as_bytes());
    let finished = in_blocks(&runner, range.clone(), |outcomes| {
        outcomes.iter().flat_map(|outcome| &outcome.points).for_each(|point| cloud.push(*point));
        failures += outcomes.iter().filter(|outcome| outcome.has_failed).count();
        if written.is_ok() {
            written =
                destination.write_all(String::from_iter(outcomes.iter().map(|outcome| &*outcome.rows)).as_bytes());
        }
        written.is_ok() || plot.is_some()
    });
    drop(runner);
    let points = cloud.finish();
    let style = if points.len() > MOST_POINTS_AS_DOTS { Style::Specks } else { Style::Dots };
    let series = vec![Series { name: columns[plotted[1]].clone(), style, points }];
    let panel = Panel {
        title: model.backend().model().name().into(),
        axes: plotted.map(|column| Axis::linear(&columns[column])),
        series,
    };
    let drawn = plot.map_or(Ok(()), |plot| plot.draw(&[panel]));
    [written.and_then(|()| destination.commit()), drawn].into_iter().try_for_each(unless_pipe_closed)?;
    match failures {
        _ if INTERRUPT.load(Relaxed) && finished < range.len() => {
            Err(Failure::Interrupted(format!("interrupted; {finished} of {} members have their rows", range.len())))
        }
        0 => Ok(()),
        _ => Err(Failure::Run(format!("{failures} of {finished} members failed; their rows say why"))),
    }
}

/// Goes on while `deliver` returns `true`. Returns how many members are finished.
fn in_blocks<T: Number>(
    runner: &Runner<T>,
    mut left: Range<usize>,
    mut deliver: impl FnMut(&[Outcome]) -> bool,
) -> usize {
    let (least, mut finished) = (FIRST_BLOCK * rayon::current_num_threads(), 0);
    let mut size = least;
    while !left.is_empty() && !INTERRUPT.load(Relaxed) {
        let block = left.start..left.end.min(left.start + size);
        let outcomes: Vec<_> = solve_ensemble(runner, block.clone()).into_iter().map(|(_, outcome)| outcome).collect();
        (left.start, finished) = (block.end, finished + outcomes.len());
        if !deliver(&outcomes) {
            break;
        }
        let bytes = outcomes.iter().map(|outcome| outcome.rows.len()).sum::<usize>() / block.len();
        size = (BLOCK_BYTES / (bytes + 128)).clamp(least, 16 * size);
    }
    finished
}
