//! Figures, as SVG or PNG.

mod axis;
mod contour;
mod svg;
mod thin;
mod trajectory;

use std::io;
use std::path::Path;

use resvg::{tiny_skia, usvg};

pub use contour::region;
pub use thin::Cloud;
pub use trajectory::{PlotFlags, Trajectory};

use crate::failure::Failure;
use crate::output::{Destination, by_extension};

/// Pixels per SVG unit.
const PNG_SCALE: f32 = 2.0;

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
    /// By default, that of the points.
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
    /// An outline, with rectangles given by opposite corners that shade its inside.
    Region(Vec<[Point; 2]>),
}

/// Series of one name have one colour and one entry in the legend, in whichever panels they stand.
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
        let svg = svg::figure(panels);
        self.destination.write_all(&if self.is_png { rasterised(&svg)? } else { svg.into() })?;
        self.destination.commit()
    }
}

/// The font is built in, so the picture is the same on every machine.
fn rasterised(svg: &str) -> io::Result<Vec<u8>> {
    let font = usvg::FontdbResolver::new(|| {
        let mut fonts = usvg::fontdb::Database::new();
        fonts.load_font_data(dejavu::sans::regular().to_vec());
        fonts
    });
    let resolvers = usvg::Resolvers { font: &font, ..Default::default() };
    let tree = usvg::Tree::from_str(svg, &usvg::Options::default(), &resolvers).map_err(io::Error::other)?;
    let [width, height] = [tree.size().width(), tree.size().height()].map(|length| (length * PNG_SCALE) as u32);
    let mut pixels = tiny_skia::Pixmap::new(width, height).ok_or(io::Error::other("the figure is too large"))?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(PNG_SCALE, PNG_SCALE), &mut pixels.as_mut());
    pixels.encode_png().map_err(io::Error::other)
}
