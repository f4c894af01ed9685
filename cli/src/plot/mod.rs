//! Figures. A command describes one as panels, `layout` turns those into shapes, and `svg` or `png` draws the shapes.

mod axis;
mod contour;
mod font;
mod layout;
mod png;
mod shape;
mod svg;
mod thin;
mod trajectory;

use std::io;
use std::path::Path;

pub use contour::region;
pub use thin::Cloud;
pub use trajectory::{PlotFlags, Trajectory};

use crate::failure::Failure;
use crate::output::{Destination, by_extension};

/// On a logarithmic axis a coordinate is log₁₀ of the value. A point that is not finite breaks a line.
pub type Point = [f64; 2];

pub const GAP: Point = [f64::NAN; 2];

pub fn is_drawn(point: &Point) -> bool {
    point.iter().all(|coordinate| coordinate.is_finite())
}

#[derive(Clone)]
pub struct Axis {
    pub label: String,
    pub is_log: bool,
    /// By default, a range that holds all the points.
    pub range: Option<[f64; 2]>,
}

impl Axis {
    pub fn linear(label: impl Into<String>) -> Self {
        Self { label: label.into(), is_log: false, range: None }
    }

    pub fn log(label: impl Into<String>) -> Self {
        Self { is_log: true, ..Self::linear(label) }
    }
}

#[derive(Clone)]
pub enum Style {
    Line,
    MarkedLine,
    Dots,
    /// Dots so fine that many can be told apart.
    Specks,
    /// The points outline a region. These rectangles, each given by opposite corners, shade its inside.
    Region(Vec<[Point; 2]>),
}

/// Series with the same name share a colour and an entry in the legend, even across panels.
#[derive(Clone)]
pub struct Series {
    pub name: String,
    pub style: Style,
    pub points: Vec<Point>,
}

pub struct Panel {
    pub title: String,
    pub axes: [Axis; 2],
    pub series: Vec<Series>,
}

/// Where a figure will go.
pub struct PlotFile {
    destination: Destination,
    is_png: bool,
}

impl PlotFile {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        if path == Path::new("-") {
            return Err(Failure::usage("--plot takes a file, as standard output carries the data"));
        }
        let is_png = by_extension(path, &[("svg", false), ("png", true)])?;
        Ok(Self { destination: Destination::open(path)?, is_png })
    }

    pub fn draw(mut self, panels: &[Panel]) -> io::Result<()> {
        let picture = layout::picture(panels);
        let bytes = if self.is_png { png::encode(&picture)? } else { svg::Svg(&picture).to_string().into() };
        self.destination.write_all(&bytes)?;
        self.destination.commit()
    }
}
