//! The plot of a run. Steps can be long, so each is split into pieces, by sampling the dense output, until every piece
//! is flat: so close to a straight line that it can be drawn as one.

use std::io;
use std::path::PathBuf;

use odesmith_compiler::excerpt;
use odesmith_engine::find_name;
use odesmith_runtime::internal::{Driver, Row};

use super::thin::Curve;
use super::{Axis, Panel, PlotFile, Series, Style};
use crate::failure::{Failure, say};
use crate::number::Number;

const MOST_BY_DEFAULT: usize = 14;
/// A piece is flat if the straight line misses the curve by at most this fraction of the range of values seen so far.
const FLATNESS: f64 = 1e-3;
/// The fraction of its length at which a piece is split. With a simple fraction such as ½, all samples of a periodic
/// solution could fall on the same phase and look flat; the golden section avoids that.
const SPLIT: f64 = 0.381966;
/// To save time after this many steps, a time series samples inside very short steps only near a new extreme value, and
/// in every `STRIDE`th step.
const MANY_STEPS: u64 = 1 << 18;
const STRIDE: u64 = 61;
/// A few pieces never become flat because they hold a kink or a jump. More than this many mean too few samples.
const MANY_ROUGH_PIECES: u64 = 4096;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Logarithmic {
    X,
    Y,
    Xy,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Plotting")]
pub struct PlotFlags {
    /// Draw the run as .svg or .png
    #[arg(long, value_name = "FILE")]
    pub plot: Option<PathBuf>,
    /// The column along the x axis; a state gives a phase portrait [default: time]
    #[arg(long, value_name = "NAME", requires = "plot")]
    plot_x: Option<String>,
    /// The columns to draw [default: the states]
    #[arg(long, value_name = "NAMES", value_delimiter = ',', requires = "plot")]
    plot_y: Vec<String>,
    /// Draw magnitudes on logarithmic axes
    #[arg(long, value_name = "AXES", value_enum, num_args = 0..=1, default_missing_value = "y", requires = "plot")]
    plot_log: Option<Logarithmic>,
}

/// A column of the run's table (time, a state or an output), with the range of the coordinates read from it so far.
struct Column {
    index: usize,
    name: String,
    is_log: bool,
    range: [f64; 2],
}

impl Column {
    fn read<T: Number>(&mut self, row: &Row<T>) -> f64 {
        let value = match self.index.checked_sub(1) {
            None => row.time,
            Some(index) => row.state.get(index).unwrap_or_else(|| &row.outputs[index - row.state.len()]),
        };
        let drawn = match value.to_f64().abs() {
            // With hundreds of digits, a value can be too small for `f64` and still have a logarithm to draw.
            0.0 if self.is_log && *value != T::zero() => value.abs().rough_log2() as f64 * DECADES_PER_LOG_UNIT,
            magnitude if self.is_log => magnitude.log10(),
            _ => value.to_f64(),
        };
        if drawn.is_finite() {
            self.range = [self.range[0].min(drawn), self.range[1].max(drawn)];
        }
        drawn
    }

    fn label(&self) -> String {
        if self.is_log && self.index > 0 { format!("|{}|", self.name) } else { self.name.clone() }
    }
}

const DECADES_PER_LOG_UNIT: f64 = std::f64::consts::LOG10_2 / odesmith_runtime::internal::LOG_UNIT as f64;

pub struct Trajectory<T> {
    file: PlotFile,
    /// x, then each y.
    columns: Vec<Column>,
    curves: Vec<Curve>,
    /// The last sample drawn.
    time: T,
    values: Vec<f64>,
    /// Whether the last step needed no splitting.
    was_flat: bool,
    /// The length of time at which splitting stops. In a short step it stops at 1/32 of the step, if that is less.
    finest: f64,
    state: Vec<T>,
    steps: u64,
    /// Whether the last step ended at a new highest or lowest value.
    was_extreme: bool,
    /// The pieces that reached the finest length without having looked flat.
    rough_pieces: u64,
}

impl<T: Number> Trajectory<T> {
    pub fn open(
        flags: &PlotFlags,
        names: &[String],
        driver: &mut Driver<T>,
        span: f64,
    ) -> Result<Option<Self>, Failure> {
        let Some(path) = &flags.plot else { return Ok(None) };
        let states = driver.state().len();
        let find = |flag, name| {
            find_name("column", name, names.iter().map(String::as_str), &names[0]).map_err(Failure::in_flag(flag))
        };
        let x = flags.plot_x.as_deref().map_or(Ok(0), |name| find("--plot-x", name))?;
        let mut ys = flags.plot_y.iter().map(|name| find("--plot-y", name)).collect::<Result<Vec<_>, _>>()?;
        if ys.is_empty() {
            ys = (1..=states).filter(|y| *y != x).take(MOST_BY_DEFAULT).collect();
            if states - usize::from((1..=states).contains(&x)) > ys.len() {
                say(format_args!("the plot shows the first {MOST_BY_DEFAULT} states; --plot-y chooses others"));
            }
        }
        if ys.is_empty() {
            return Err(Failure::Usage(format!("--plot-y must say what to draw against `{}`", excerpt(&names[x]))));
        }
        let column = |index: usize, linear: Logarithmic| Column {
            index,
            name: names[index].clone(),
            is_log: flags.plot_log.is_some_and(|axes| axes != linear),
            range: [f64::INFINITY, f64::NEG_INFINITY],
        };
        let columns = [column(x, Logarithmic::Y)].into_iter().chain(ys.iter().map(|y| column(*y, Logarithmic::X)));
        let mut plot = Self {
            file: PlotFile::open(path)?,
            columns: columns.collect(),
            curves: ys.iter().map(|_| Curve::new(x == 0)).collect(),
            time: driver.time().clone(),
            values: Vec::new(),
            was_flat: false,
            finest: span / if T::ALLOCATES { 16_384.0 } else { 1_048_576.0 },
            state: driver.state().to_vec(),
            steps: 0,
            was_extreme: false,
            rough_pieces: 0,
        };
        let values = read(&mut plot.columns, &driver.row());
        plot.draw(driver.time().clone(), values);
        Ok(Some(plot))
    }

    /// Draws the step just taken.
    pub fn extend(&mut self, driver: &mut Driver<T>) {
        let extents = |columns: &[Column]| columns[1..].iter().map(|it| it.range[1] - it.range[0]).sum::<f64>();
        let earlier = extents(&self.columns);
        let (time, values) = (driver.time().clone(), read(&mut self.columns, &driver.row()));
        let is_extreme = extents(&self.columns) > earlier * (1.0 + FLATNESS);
        let is_near_peak = std::mem::replace(&mut self.was_extreme, is_extreme) || is_extreme;
        let (length, x) = ((time.clone() - &self.time).abs().to_f64(), &self.columns[0]);
        self.steps += 1;
        let is_hidden = self.steps > MANY_STEPS && x.index == 0 && !x.is_log && length < 64.0 * self.finest;
        if is_hidden && !is_near_peak && !self.steps.is_multiple_of(STRIDE) {
            return self.draw(time, values);
        }
        self.was_flat = self.reach(driver, time, values, self.finest.min(length / 32.0), self.was_flat);
    }

    /// Draws the piece from the last sample to this one, splitting it as needed, and returns whether it looked flat.
    /// A piece can look flat by chance, so splitting stops only if the piece tested before it did too (`was_flat`).
    fn reach(&mut self, driver: &mut Driver<T>, time: T, values: Vec<f64>, finest: f64, was_flat: bool) -> bool {
        let length = time.clone() - &self.time;
        let between = length.clone() * T::from_f64(SPLIT) + &self.time;
        // A logarithmic time axis magnifies early times, so pieces there may have to be shorter.
        let is_stretched = self.columns[0].index == 0 && self.columns[0].is_log;
        let least =
            if is_stretched { (between.abs().to_f64() * FLATNESS).clamp(finest * 1e-6, finest) } else { finest };
        let is_worth_it = length.abs().to_f64() > least && between != self.time && between != time;
        let Some(row) = is_worth_it.then(|| driver.row_at(&between, &mut self.state)).flatten() else {
            self.rough_pieces += u64::from(!was_flat && finest == self.finest);
            self.draw(time, values);
            return false;
        };
        let probe = read(&mut self.columns, &row);
        let is_flat = self.columns.iter().enumerate().all(|(index, Column { range, .. })| {
            let [start, probe, end] = [&self.values, &probe, &values].map(|values| values[index]);
            let miss = probe - start - (end - start) * SPLIT;
            miss.abs() <= FLATNESS * (range[1] - range[0]) || [start, probe, end].iter().all(|value| !value.is_finite())
        });
        if is_flat && was_flat {
            self.draw(between, probe);
            self.draw(time, values);
        } else {
            self.reach(driver, between, probe, finest, is_flat);
            self.reach(driver, time, values, finest, is_flat);
        }
        is_flat
    }

    fn draw(&mut self, time: T, values: Vec<f64>) {
        self.curves.iter_mut().zip(&values[1..]).for_each(|(curve, y)| curve.push([values[0], *y]));
        (self.time, self.values) = (time, values);
    }

    pub fn finish(self, title: &str) -> io::Result<()> {
        let (x, ys) = (&self.columns[0], &self.columns[1..]);
        if x.index > 0 && self.rough_pieces > MANY_ROUGH_PIECES {
            say("warning: the plot has too few samples for so many turns, so its lines cut corners; shorten the span");
        }
        let series = self.curves.into_iter().zip(ys).map(|(curve, column)| {
            let points = curve.finish();
            if points.is_empty() {
                say(format_args!("warning: the plot has no point of `{}` that its axes can show", column.name));
            }
            Series { name: column.label(), style: Style::Line, points }
        });
        let names: Vec<_> = ys.iter().map(Column::label).collect();
        let axis = |label: String, column: &Column| Axis { is_log: column.is_log, ..Axis::linear(label) };
        let axes = [axis(x.label(), x), axis(names.join(", "), &ys[0])];
        self.file.draw(&[Panel { title: title.into(), axes, series: series.collect() }])
    }
}

fn read<T: Number>(columns: &mut [Column], row: &Row<T>) -> Vec<f64> {
    columns.iter_mut().map(|column| column.read(row)).collect()
}
