//! Arranges panels and their legend on a page, as shapes.

use super::axis::Scale;
use super::shape::{Anchor, Colour, FONT_SIZE, Pen, Picture, Shape, Text};
use super::{Panel, Point, Series, Style, is_drawn};

/// Okabe and Ito's colours, which colour-blind readers can tell apart, without the yellow.
const COLOURS: [Colour; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
/// Each time the colours run out, they are used again with the next of these patterns.
const DASHES: [&[f32]; 4] = [&[], &[6.0, 3.0], &[1.5, 3.0], &[9.0, 3.0, 1.5, 3.0]];
const GRID_COLOUR: Colour = "#e2e2e2";
const FRAME_COLOUR: Colour = "#555";
/// The room to the left of a panel's frame, above it, to its right and below it.
const MARGINS: [f64; 4] = [84.0, 34.0, 18.0, 52.0];
const LEGEND_LINE_HEIGHT: f64 = 20.0;
/// A generous estimate, since whoever views an SVG may have another font.
const LETTER_WIDTH: f64 = 7.8;
const TITLE_SIZE: f64 = 14.0;
const TICK_SIZE: f64 = 11.0;
/// In characters. A longer text is cut short.
const LONGEST_TEXT: usize = 48;

pub fn picture(panels: &[Panel]) -> Picture {
    let mut legend: Vec<&Series> = Vec::new();
    for series in panels.iter().flat_map(|panel| &panel.series) {
        if legend.iter().all(|known| known.name != series.name) {
            legend.push(series);
        }
    }
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    let size = if panels.len() == 1 { [720.0, 480.0] } else { [460.0, 420.0] };
    let frame = [size[0] - MARGINS[0] - MARGINS[2], size[1] - MARGINS[1] - MARGINS[3]];
    let longest = legend.iter().map(|series| series.name.chars().count().min(LONGEST_TEXT)).max().unwrap_or(0);
    let left = columns as f64 * size[0];
    let width = (left + 50.0 + LETTER_WIDTH * longest as f64).ceil();
    let height = (panels.len().div_ceil(columns) as f64 * size[1]).max(LEGEND_LINE_HEIGHT * (legend.len() + 3) as f64);

    let mut shapes = Vec::new();
    for (index, panel) in panels.iter().enumerate() {
        let origin = [(index % columns) as f64 * size[0] + MARGINS[0], (index / columns) as f64 * size[1] + MARGINS[1]];
        shapes.push(Shape::Moved { origin, shapes: panel_shapes(panel, frame, &legend) });
    }
    for (index, series) in legend.iter().enumerate() {
        let y = MARGINS[1] + 8.0 + LEGEND_LINE_HEIGHT * index as f64;
        let style = if let Style::Region(_) = series.style { &Style::Line } else { &series.style };
        shapes.extend(series_shapes(style, &[[left + 3.0, y], [left + 27.0, y]], index, |point| point));
        shapes.push(Shape::Text(text(&series.name, [left + 36.0, y + 4.5], Anchor::Start, FONT_SIZE)));
    }
    Picture { size: [width, height], shapes }
}

/// The origin is the top left corner of the panel's frame.
fn panel_shapes(panel: &Panel, size @ [width, height]: [f64; 2], legend: &[&Series]) -> Vec<Shape> {
    let points = || panel.series.iter().flat_map(|series| &series.points).filter(|point| is_drawn(point));
    let [across, up] = [0, 1].map(|axis| Scale::new(&panel.axes[axis], points().map(|point| point[axis])));
    let place = |point: Point| [across.share(point[0]) * width, (1.0 - up.share(point[1])) * height];
    let mut shapes = Vec::new();
    for (value, label) in &across.ticks {
        let x = across.share(*value) * width;
        shapes.push(Shape::Vertical { x, length: height, colour: GRID_COLOUR });
        shapes.push(Shape::Text(text(label, [x, height + 17.0], Anchor::Middle, TICK_SIZE)));
    }
    for (value, label) in &up.ticks {
        let y = (1.0 - up.share(*value)) * height;
        shapes.push(Shape::Horizontal { y, length: width, colour: GRID_COLOUR });
        shapes.push(Shape::Text(text(label, [-6.0, y + 4.0], Anchor::End, TICK_SIZE)));
    }
    let data = panel.series.iter().flat_map(|series| {
        let entry = legend.iter().position(|known| known.name == series.name).unwrap_or(0);
        series_shapes(&series.style, &series.points, entry, place)
    });
    shapes.extend([
        Shape::Clipped { size, shapes: data.collect() },
        Shape::Frame { size, colour: FRAME_COLOUR },
        Shape::Text(text(&panel.title, [width / 2.0, -11.0], Anchor::Middle, TITLE_SIZE)),
        Shape::Text(text(&across.label, [width / 2.0, height + 39.0], Anchor::Middle, FONT_SIZE)),
        Shape::Text(Text { is_upward: true, ..text(&up.label, [-66.0, height / 2.0], Anchor::Middle, FONT_SIZE) }),
    ]);
    shapes
}

/// `entry` is the series' position in the legend, which decides its colour and dashes.
fn series_shapes(style: &Style, points: &[Point], entry: usize, place: impl Fn(Point) -> Point) -> Vec<Shape> {
    let (colour, dashes) = (COLOURS[entry % COLOURS.len()], DASHES[entry / COLOURS.len() % DASHES.len()]);
    let lines = |width| {
        let unbroken = points.split(|point| !is_drawn(point));
        let polylines = unbroken.map(|points| points.iter().copied().map(&place).collect()).collect();
        Shape::Lines { polylines, pen: Pen { colour, width, dashes } }
    };
    let circles = |radius| {
        let centres = points.iter().copied().filter(is_drawn).map(&place).collect();
        Shape::Circles { centres, radius, colour }
    };
    match style {
        // The turns of a long curve lie close together, and a thinner line keeps them apart.
        Style::Line => vec![lines(if points.len() > 5000 { 0.8 } else { 1.6 })],
        Style::MarkedLine => vec![lines(1.6), circles(3.0)],
        Style::Dots => vec![circles(1.8)],
        Style::Specks => vec![circles(0.6)],
        Style::Region(rectangles) => {
            let corners = rectangles.iter().map(|corners| corners.map(&place)).collect();
            vec![Shape::Rectangles { corners, colour, opacity: 0.1 }, lines(1.6)]
        }
    }
}

/// Leaves out the characters that XML forbids or that would break the line.
fn text(content: &str, at: Point, anchor: Anchor, size: f64) -> Text {
    let is_allowed = |letter: &char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let mut shown: String = content.chars().filter(is_allowed).take(LONGEST_TEXT).collect();
    if content.chars().count() > LONGEST_TEXT {
        shown.push('…');
    }
    Text { content: shown, at, anchor, size, is_upward: false }
}
