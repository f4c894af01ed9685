//! The region where a function is negative, by marching squares.

use super::{GAP, Point, Series, Style};

const COLUMNS: usize = 200;
const ROWS: usize = 90;

/// The region within `[left, right] × [−top, top]`. Only the upper half is computed and then mirrored, so `excess`
/// must not depend on the sign of y.
pub fn region(name: String, [left, right]: [f64; 2], top: f64, excess: impl Fn(Point) -> f64) -> Series {
    let at = |column: usize, row: usize| {
        [left + (right - left) * column as f64 / COLUMNS as f64, top * row as f64 / ROWS as f64]
    };
    let values: Vec<Vec<f64>> =
        (0..=ROWS).map(|row| (0..=COLUMNS).map(|column| excess(at(column, row))).collect()).collect();
    let (mut outline, mut shading) = (Vec::new(), Vec::new());
    for row in 0..ROWS {
        let mut inside_since = None;
        for column in 0..COLUMNS {
            let corners =
                [(0, 0), (1, 0), (1, 1), (0, 1)].map(|(x, y)| (at(column + x, row + y), values[row + y][column + x]));
            let crossings: Vec<Point> =
                (0..4).filter_map(|side| crossing(corners[side], corners[(side + 1) % 4])).collect();
            for pair in crossings.chunks_exact(2) {
                outline.extend([pair[0], pair[1], GAP, mirrored(pair[0]), mirrored(pair[1]), GAP]);
            }
            let is_inside = corners.iter().filter(|(_, value)| *value <= 0.0).count() >= 2;
            if is_inside {
                inside_since.get_or_insert(column);
            }
            if let Some(first) = inside_since.take_if(|_| !is_inside || column + 1 == COLUMNS) {
                let corners = [at(first, row), at(column + usize::from(is_inside), row + 1)];
                shading.extend([corners, corners.map(mirrored)]);
            }
        }
    }
    Series { name, style: Style::Region(shading), points: outline }
}

/// Where the function changes sign between two corners, by linear interpolation of its values there.
fn crossing((a, at_a): (Point, f64), (b, at_b): (Point, f64)) -> Option<Point> {
    ((at_a <= 0.0) != (at_b <= 0.0)).then(|| [0, 1].map(|axis| a[axis] + (b[axis] - a[axis]) * at_a / (at_a - at_b)))
}

fn mirrored([x, y]: Point) -> Point {
    [x, -y]
}
