//! The shapes that a figure is made of, once it is laid out. `svg` and `png` each draw all of them.
//!
//! Lengths are in SVG units, and y runs downwards.

use super::Point;

/// The size of text that is neither a title nor a tick's label.
pub const FONT_SIZE: f64 = 13.0;

/// As CSS writes it: `#rrggbb` or `#rgb`.
pub type Colour = &'static str;

/// Shapes on a white page. Later ones cover earlier ones.
pub struct Picture {
    pub size: [f64; 2],
    pub shapes: Vec<Shape>,
}

pub enum Shape {
    /// Shapes whose coordinates are measured from `origin`.
    Moved { origin: Point, shapes: Vec<Shape> },
    /// Shapes that show only within the rectangle from the origin to `size`.
    Clipped { size: [f64; 2], shapes: Vec<Shape> },
    /// The outline, one unit wide, of the rectangle from the origin to `size`.
    Frame { size: [f64; 2], colour: Colour },
    /// A line, one unit wide, from `[x, 0]` to `[x, length]`.
    Vertical { x: f64, length: f64, colour: Colour },
    /// A line, one unit wide, from `[0, y]` to `[length, y]`.
    Horizontal { y: f64, length: f64, colour: Colour },
    /// Polylines with round ends and joins, so that one of a single point shows as a dot.
    Lines { polylines: Vec<Vec<Point>>, pen: Pen },
    /// Rectangles, each given by opposite corners. They are filled as one area, so no seam shows where they touch.
    Rectangles { corners: Vec<[Point; 2]>, colour: Colour, opacity: f32 },
    /// Filled circles.
    Circles { centres: Vec<Point>, radius: f32, colour: Colour },
    /// One line of black text.
    Text(Text),
}

pub struct Pen {
    pub colour: Colour,
    pub width: f32,
    /// The lengths of dashes and gaps in turn, or none for a solid line.
    pub dashes: &'static [f32],
}

pub struct Text {
    /// Plain text, without control characters.
    pub content: String,
    /// A point of the baseline.
    pub at: Point,
    pub anchor: Anchor,
    pub size: f64,
    /// Whether it is turned to read from bottom to top.
    pub is_upward: bool,
}

/// Which part of a text lies at its position.
#[derive(Clone, Copy)]
pub enum Anchor {
    Start,
    Middle,
    End,
}
