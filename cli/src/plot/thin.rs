//! Drops the points that would not change the picture, so that a run of any length is plotted in bounded memory.

use super::axis::{extent, share};
use super::{GAP, Point, is_drawn};

/// A time series is divided into this many columns, which is more than a panel has pixels across.
const COLUMNS: usize = 1500;
/// Phase portraits and clouds are divided by a grid with this many cells along each side.
const CELLS: usize = 500;
const FEWEST_WORTH_THINNING: usize = 8 * COLUMNS;

/// Points that are joined by a line.
pub struct Curve {
    points: Vec<Point>,
    /// Whether x only runs one way.
    is_time_series: bool,
    /// The number of points above which they are thinned again.
    limit: usize,
}

impl Curve {
    pub fn new(is_time_series: bool) -> Self {
        Self { points: Vec::new(), is_time_series, limit: 8 * FEWEST_WORTH_THINNING }
    }

    pub fn push(&mut self, point: Point) {
        if is_drawn(&point) || self.points.last().is_some_and(is_drawn) {
            self.points.push(if is_drawn(&point) { point } else { GAP });
        }
        if self.points.len() > self.limit {
            self.thin();
            self.limit = self.limit.max(2 * self.points.len());
        }
    }

    pub fn finish(mut self) -> Vec<Point> {
        if self.points.len() > FEWEST_WORTH_THINNING {
            self.thin();
        }
        self.points
    }

    fn thin(&mut self) {
        let ranges = [0, 1].map(|axis| extent(self.points.iter().map(|point| point[axis])).unwrap_or_default());
        self.points =
            if self.is_time_series { by_columns(&self.points, ranges[0]) } else { by_cells(&self.points, ranges) };
    }
}

/// Points that are not joined. Once there are many, only the first in each cell of the grid is kept.
#[derive(Default)]
pub struct Cloud {
    points: Vec<Point>,
}

impl Cloud {
    pub fn push(&mut self, point: Point) {
        self.points.extend(is_drawn(&point).then_some(point));
        if self.points.len() > 2 * CELLS * CELLS {
            self.thin();
        }
    }

    pub fn finish(mut self) -> Vec<Point> {
        if self.points.len() > FEWEST_WORTH_THINNING {
            self.thin();
        }
        self.points
    }

    fn thin(&mut self) {
        let ranges = [0, 1].map(|axis| extent(self.points.iter().map(|point| point[axis])).unwrap_or_default());
        let mut is_inked = vec![false; CELLS * CELLS];
        self.points.retain(|point| {
            let [x, y] = [0, 1].map(|axis| (share(point[axis], ranges[axis]) * (CELLS - 1) as f64) as usize);
            !std::mem::replace(&mut is_inked[x * CELLS + y], true)
        });
    }
}

/// Thins a time series. Keeps each column's first, lowest, highest and last point, and one gap if it has any.
fn by_columns(points: &[Point], range: [f64; 2]) -> Vec<Point> {
    let column = |point: &Point| (share(point[0], range) * COLUMNS as f64) as usize;
    let (mut kept, mut rest) = (Vec::new(), points);
    while let Some(first) = rest.first() {
        let length = rest.iter().position(|point| is_drawn(point) && column(point) != column(first));
        let group = &rest[..length.unwrap_or(rest.len()).max(1)];
        let drawn = || (0..group.len()).filter(|index| is_drawn(&group[*index]));
        let by_height = |a: &usize, b: &usize| group[*a][1].total_cmp(&group[*b][1]);
        let gap = group.iter().rposition(|point| !is_drawn(point));
        let mut chosen =
            [Some(0), drawn().min_by(by_height), drawn().max_by(by_height), drawn().next_back(), gap].to_vec();
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().flatten().map(|index| group[index]));
        rest = &rest[group.len()..];
    }
    kept
}

/// Thins a phase portrait. A segment is kept only if it crosses a cell of the grid that no earlier segment crossed, so
/// an orbit that repeats is drawn once. The last point is always kept, since the next segment will start there.
fn by_cells(points: &[Point], ranges: [[f64; 2]; 2]) -> Vec<Point> {
    let place = |point: &Point| [0, 1].map(|axis| share(point[axis], ranges[axis]).max(0.0) * (CELLS - 1) as f64);
    let mut is_inked = vec![false; CELLS * CELLS];
    let mut kept = Vec::new();
    let add = |kept: &mut Vec<Point>, start: &Point, end: &Point| {
        if kept.last() != Some(start) {
            kept.extend([GAP, *start]);
        }
        kept.push(*end);
    };
    for stretch in points.split(|point| !is_drawn(point)) {
        let Some(mut start) = stretch.first() else { continue };
        for (index, end) in stretch.iter().enumerate() {
            let (a, b) = (place(start), place(end));
            let length = (b[0] - a[0]).abs().max((b[1] - a[1]).abs());
            if length < 1.0 && index + 1 < stretch.len() {
                continue;
            }
            let (parts, mut is_new) = (length as usize + 1, false);
            for part in 0..=parts {
                let [x, y] =
                    [0, 1].map(|axis| (a[axis] + (b[axis] - a[axis]) * part as f64 / parts as f64).round() as usize);
                is_new |= !std::mem::replace(&mut is_inked[x * CELLS + y], true);
            }
            if is_new {
                add(&mut kept, start, end);
            }
            start = end;
        }
    }
    points.last().into_iter().for_each(|last| add(&mut kept, last, last));
    kept
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_series_keeps_its_spikes_and_gaps() {
        let mut curve = Curve::new(true);
        for index in 0..1_000_000 {
            let value = match index {
                123_457 => 9.0,
                765_431 => -7.0,
                400_000..500_000 => f64::NAN,
                _ => f64::from(index).sin(),
            };
            curve.push([f64::from(index), value]);
        }
        let points = curve.finish();
        assert!(points.len() <= FEWEST_WORTH_THINNING);
        assert!(points.contains(&[123_457.0, 9.0]) && points.contains(&[765_431.0, -7.0]));
        assert_eq!(points.split(|point| !is_drawn(point)).count(), 2);
    }

    #[test]
    fn a_cycle_is_kept_once_with_its_one_excursion() {
        let mut curve = Curve::new(false);
        for index in 0..1_000_000 {
            let (angle, radius) = (f64::from(index) * 0.05, if index == 600_001 { 1.5 } else { 1.0 });
            curve.push([radius * angle.cos(), radius * angle.sin()]);
        }
        let points = curve.finish();
        assert!(points.len() < 5000, "{}", points.len());
        assert!(points.iter().any(|[x, y]| x.hypot(*y) > 1.49));
    }
}
