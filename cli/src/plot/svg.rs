//! Writes a picture as SVG.

use std::fmt::{self, Display, Formatter};

use super::Point;
use super::shape::{Anchor, FONT_SIZE, Pen, Picture, Shape, Text};

/// Displays a picture as an SVG document.
pub struct Svg<'a>(pub &'a Picture);

impl Display for Svg<'_> {
    fn fmt(&self, svg: &mut Formatter) -> fmt::Result {
        let Picture { size: [width, height], shapes } = self.0;
        write!(svg, r#"<svg xmlns="http://www.w3.org/2000/svg""#)?;
        writeln!(svg, r#" width="{width}" height="{height}" viewBox="0 0 {width} {height}""#)?;
        write!(svg, r#" font-family="DejaVu Sans, Verdana, sans-serif""#)?;
        writeln!(svg, r#" font-size="{FONT_SIZE}" stroke-linejoin="round">"#)?;
        writeln!(svg, r#"<rect width="{width}" height="{height}" fill="white"/>"#)?;
        write_shapes(svg, shapes)?;
        writeln!(svg, "</svg>")
    }
}

fn write_shapes(svg: &mut Formatter, shapes: &[Shape]) -> fmt::Result {
    shapes.iter().try_for_each(|shape| match shape {
        Shape::Moved { origin: [x, y], shapes } => {
            writeln!(svg, r#"<g transform="translate({x} {y})">"#)?;
            write_shapes(svg, shapes)?;
            writeln!(svg, "</g>")
        }
        Shape::Clipped { size: [width, height], shapes } => {
            // A nested `svg` element clips its content, and unlike a `clipPath` it needs no unique id.
            writeln!(svg, r#"<svg width="{width}" height="{height}">"#)?;
            write_shapes(svg, shapes)?;
            write!(svg, "</svg>")
        }
        Shape::Frame { size: [width, height], colour } => {
            writeln!(svg, r#"<rect width="{width}" height="{height}" fill="none" stroke="{colour}"/>"#)
        }
        Shape::Vertical { x, length, colour } => writeln!(svg, r#"<path d="M{x:.1} 0V{length}" stroke="{colour}"/>"#),
        Shape::Horizontal { y, length, colour } => writeln!(svg, r#"<path d="M0 {y:.1}H{length}" stroke="{colour}"/>"#),
        Shape::Lines { polylines, pen } => write_lines(svg, polylines, pen),
        Shape::Rectangles { corners, colour, opacity } => {
            write!(svg, r#"<path d=""#)?;
            for [[left, top], [right, bottom]] in corners {
                write!(svg, "M{left:.1} {top:.1}H{right:.1}V{bottom:.1}H{left:.1}Z")?;
            }
            writeln!(svg, r#"" fill="{colour}" fill-opacity="{opacity}"/>"#)
        }
        Shape::Circles { centres, radius, colour } => centres
            .iter()
            .try_for_each(|[x, y]| writeln!(svg, r#"<circle cx="{x:.1}" cy="{y:.1}" r="{radius}" fill="{colour}"/>"#)),
        Shape::Text(text) => write_text(svg, text),
    })
}

fn write_lines(svg: &mut Formatter, polylines: &[Vec<Point>], Pen { colour, width, dashes }: &Pen) -> fmt::Result {
    write!(svg, r#"<path d=""#)?;
    for points in polylines {
        for (index, [x, y]) in points.iter().enumerate() {
            write!(svg, "{}{x:.1} {y:.1}", if index == 0 { 'M' } else { 'L' })?;
        }
        // A move alone draws nothing, but a line of no length has its round ends.
        if points.len() == 1 {
            write!(svg, "h0")?;
        }
    }
    let lengths: Vec<_> = dashes.iter().map(f32::to_string).collect();
    let dashes = if lengths.is_empty() { "none".into() } else { lengths.join(" ") };
    writeln!(svg, r#"" fill="none" stroke="{colour}" stroke-width="{width}""#)?;
    writeln!(svg, r#" stroke-linecap="round" stroke-dasharray="{dashes}"/>"#)
}

fn write_text(svg: &mut Formatter, Text { content, at, anchor, size, is_upward }: &Text) -> fmt::Result {
    // The rotation turns the coordinates along with the text.
    let ([x, y], rotation) = if *is_upward { ([-at[1], at[0]], r#" transform="rotate(-90)""#) } else { (*at, "") };
    let anchor = match anchor {
        Anchor::Start => "start",
        Anchor::Middle => "middle",
        Anchor::End => "end",
    };
    write!(svg, r#"<text x="{x:.1}" y="{y:.1}" text-anchor="{anchor}""#)?;
    if *size != FONT_SIZE {
        write!(svg, r#" font-size="{size}""#)?;
    }
    let escaped = content.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    writeln!(svg, "{rotation}>{escaped}</text>")
}
