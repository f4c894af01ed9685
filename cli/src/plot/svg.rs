//! Lays out panels and a legend, and writes them as SVG.

use std::fmt::Write;

use super::axis::Scale;
use super::{Panel, Point, Series, Style, is_drawn};

/// Okabe and Ito's colours, which stay apart for colour-blind readers, less the yellow.
const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"];
/// For further rounds through the colours.
const DASHES: [&str; 4] = ["none", "6 3", "1.5 3", "9 3 1.5 3"];
/// Left, top, right and bottom of a panel's frame.
const MARGINS: [f64; 4] = [84.0, 34.0, 18.0, 52.0];
const LEGEND_LINE: f64 = 20.0;
/// A generous mean width of a letter.
const LETTER: f64 = 7.8;
const LONGEST_TEXT: usize = 48;

macro_rules! put {
    ($svg:expr, $($format:tt)*) => {{ let _ = writeln!($svg, $($format)*); }};
}

pub fn figure(panels: &[Panel]) -> String {
    let mut legend: Vec<&Series> = Vec::new();
    for series in panels.iter().flat_map(|panel| &panel.series) {
        if legend.iter().all(|known| known.name != series.name) {
            legend.push(series);
        }
    }
    let columns = if panels.len() == 4 { 2 } else { panels.len().clamp(1, 3) };
    let size = if panels.len() == 1 { [720.0, 480.0] } else { [460.0, 420.0] };
    let longest = legend.iter().map(|series| series.name.chars().count().min(LONGEST_TEXT)).max().unwrap_or(0);
    let left = columns as f64 * size[0];
    let width = (left + 50.0 + LETTER * longest as f64).ceil();
    let height = (panels.len().div_ceil(columns) as f64 * size[1]).max(LEGEND_LINE * (legend.len() + 3) as f64);

    let mut svg = String::new();
    put!(
        svg,
        r#"<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}""#
    );
    put!(svg, r#" font-family="DejaVu Sans, Verdana, sans-serif" font-size="13" stroke-linejoin="round">"#);
    put!(svg, r#"<rect width="{width}" height="{height}" fill="white"/>"#);
    for (index, panel) in panels.iter().enumerate() {
        let corner = [(index % columns) as f64 * size[0] + MARGINS[0], (index / columns) as f64 * size[1] + MARGINS[1]];
        put!(svg, r#"<g transform="translate({} {})">"#, corner[0], corner[1]);
        draw_panel(&mut svg, panel, [size[0] - MARGINS[0] - MARGINS[2], size[1] - MARGINS[1] - MARGINS[3]], &legend);
        put!(svg, "</g>");
    }
    for (index, series) in legend.iter().enumerate() {
        let y = MARGINS[1] + 8.0 + LEGEND_LINE * index as f64;
        let style = if let Style::Region(_) = series.style { &Style::Line } else { &series.style };
        draw_series(&mut svg, style, &[[left + 3.0, y], [left + 27.0, y]], index, |point| point);
        text(&mut svg, [left + 36.0, y + 4.5], r#"text-anchor="start""#, &series.name);
    }
    svg + "</svg>\n"
}

fn draw_panel(svg: &mut String, panel: &Panel, [width, height]: [f64; 2], legend: &[&Series]) {
    let points = || panel.series.iter().flat_map(|series| &series.points).filter(|point| is_drawn(point));
    let [x, y] = [0, 1].map(|axis| Scale::new(&panel.axes[axis], points().map(|point| point[axis])));
    let place = |point: Point| [x.share(point[0]) * width, (1.0 - y.share(point[1])) * height];
    let (centred, grid) = (r#"text-anchor="middle""#, r##"stroke="#e2e2e2""##);
    for (value, label) in &x.ticks {
        let at = x.share(*value) * width;
        put!(svg, r#"<path d="M{at:.1} 0V{height}" {grid}/>"#);
        text(svg, [at, height + 17.0], r#"text-anchor="middle" font-size="11""#, label);
    }
    for (value, label) in &y.ticks {
        let at = (1.0 - y.share(*value)) * height;
        put!(svg, r#"<path d="M0 {at:.1}H{width}" {grid}/>"#);
        text(svg, [-6.0, at + 4.0], r#"text-anchor="end" font-size="11""#, label);
    }
    // An inner picture clips what lies outside it.
    put!(svg, r#"<svg width="{width}" height="{height}">"#);
    for series in &panel.series {
        let look = legend.iter().position(|known| known.name == series.name).unwrap_or(0);
        draw_series(svg, &series.style, &series.points, look, place);
    }
    put!(svg, r##"</svg><rect width="{width}" height="{height}" fill="none" stroke="#555"/>"##);
    text(svg, [width / 2.0, -11.0], r#"text-anchor="middle" font-size="14""#, &panel.title);
    text(svg, [width / 2.0, height + 39.0], centred, &x.label);
    text(svg, [-height / 2.0, -66.0], &format!(r#"{centred} transform="rotate(-90)""#), &y.label);
}

fn draw_series(svg: &mut String, style: &Style, points: &[Point], look: usize, place: impl Fn(Point) -> Point) {
    let (colour, dashes) = (COLOURS[look % COLOURS.len()], DASHES[look / COLOURS.len() % DASHES.len()]);
    if let Style::Region(rectangles) = style {
        let outlines = rectangles.iter().map(|corners| {
            let [[left, top], [right, bottom]] = corners.map(&place);
            format!("M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z")
        });
        put!(svg, r#"<path d="{}" fill="{colour}" fill-opacity="0.1"/>"#, outlines.collect::<String>());
    }
    if !matches!(style, Style::Dots | Style::Specks) {
        let mut path = String::new();
        for stretch in points.split(|point| !is_drawn(point)) {
            for (index, [x, y]) in stretch.iter().copied().map(&place).enumerate() {
                // A lone point still shows, through its round caps.
                let (before, after) = (if index == 0 { 'M' } else { 'L' }, if stretch.len() == 1 { "h0" } else { "" });
                let _ = write!(path, "{before}{x:.1} {y:.1}{after}");
            }
        }
        let width = if points.len() > 5000 && matches!(style, Style::Line) { 0.8 } else { 1.6 };
        put!(svg, r#"<path d="{path}" fill="none" stroke="{colour}" stroke-width="{width}""#);
        put!(svg, r#" stroke-linecap="round" stroke-dasharray="{dashes}"/>"#);
    }
    if matches!(style, Style::Dots | Style::Specks | Style::MarkedLine) {
        let radius = match style {
            Style::Specks => 0.6,
            Style::Dots => 1.8,
            _ => 3.0,
        };
        for [x, y] in points.iter().copied().filter(is_drawn).map(&place) {
            put!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}"/>"#);
        }
    }
}

fn text(svg: &mut String, [x, y]: Point, attributes: &str, content: &str) {
    let is_allowed = |letter: &char| !letter.is_control() && !matches!(letter, '\u{fffe}' | '\u{ffff}');
    let mut shown: String = content.chars().filter(is_allowed).take(LONGEST_TEXT).collect();
    if content.chars().count() > LONGEST_TEXT {
        shown.push('…');
    }
    let shown = shown.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    put!(svg, r#"<text x="{x:.1}" y="{y:.1}" {attributes}>{shown}</text>"#);
}
