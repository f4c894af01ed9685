//! Paints a picture and encodes it as PNG.

use std::io;

use tiny_skia::{
    Color, FillRule, LineCap, LineJoin, Mask, Paint, Path, PathBuilder, Pixmap, Rect, Stroke, StrokeDash, Transform,
};

use super::font::Font;
use super::shape::{Colour, Pen, Picture, Shape};
use super::{Point, is_drawn};

/// Pixels per SVG unit.
const SCALE: f32 = 2.0;

pub fn encode(picture: &Picture) -> io::Result<Vec<u8>> {
    pixels(picture).ok_or(io::Error::other("the figure is too large"))?.encode_png().map_err(io::Error::other)
}

fn pixels(picture: &Picture) -> Option<Pixmap> {
    let [width, height] = picture.size.map(|length| (length as f32 * SCALE) as u32);
    let mut pixels = Pixmap::new(width, height)?;
    pixels.fill(Color::WHITE);
    let (font, transform) = (&Font::built_in(), Transform::from_scale(SCALE, SCALE));
    Canvas { pixels: &mut pixels, font, transform, clip: None, reach: picture.size[0] + picture.size[1] }
        .draw(&picture.shapes);
    Some(pixels)
}

struct Canvas<'a> {
    pixels: &'a mut Pixmap,
    font: &'a Font,
    /// From the coordinates of shapes to pixels.
    transform: Transform,
    clip: Option<&'a Mask>,
    /// A coordinate of greater magnitude is off the page. Shapes are cut there, because tiny-skia works in `f32` and
    /// leaves out a whole path for one point that is too far away.
    reach: f64,
}

impl Canvas<'_> {
    fn draw(&mut self, shapes: &[Shape]) {
        for shape in shapes {
            match shape {
                Shape::Moved { origin: [x, y], shapes } => {
                    let transform = self.transform.pre_translate(*x as f32, *y as f32);
                    Canvas { pixels: self.pixels, transform, ..*self }.draw(shapes);
                }
                Shape::Clipped { size, shapes } => {
                    let clip = self.mask(*size);
                    Canvas { pixels: self.pixels, clip: clip.as_ref(), ..*self }.draw(shapes);
                }
                Shape::Frame { size, colour } => {
                    let stroke = Stroke { line_join: LineJoin::Round, ..Stroke::default() };
                    self.stroke(self.rectangles(&[[[0.0; 2], *size]]), colour, &stroke);
                }
                Shape::Vertical { x, length, colour } => self.rule([*x, 0.0], [*x, *length], colour),
                Shape::Horizontal { y, length, colour } => self.rule([0.0, *y], [*length, *y], colour),
                Shape::Lines { polylines, pen } => self.lines(polylines, pen),
                Shape::Rectangles { corners, colour, opacity } => {
                    self.fill(self.rectangles(corners), &paint(colour, *opacity));
                }
                Shape::Circles { centres, radius, colour } => {
                    let (paint, reach) = (paint(colour, 1.0), self.reach);
                    for [x, y] in centres.iter().filter(|[x, y]| x.abs() <= reach && y.abs() <= reach) {
                        self.fill(PathBuilder::from_circle(*x as f32, *y as f32, *radius), &paint);
                    }
                }
                Shape::Text(text) => self.fill(self.font.outline(text), &paint("#000", 1.0)),
            }
        }
    }

    fn rule(&mut self, start: Point, end: Point, colour: Colour) {
        self.stroke(self.polylines(&[vec![start, end]]), colour, &Stroke::default());
    }

    fn lines(&mut self, polylines: &[Vec<Point>], pen: &Pen) {
        let Some(solid) = self.polylines(polylines) else { return };
        // tiny-skia refuses to make more than a million dashes. So many would merge anyway, so the line stays solid.
        let dashed = StrokeDash::new(pen.dashes.to_vec(), 0.0).and_then(|dashes| solid.dash(&dashes, SCALE));
        let stroke =
            Stroke { width: pen.width, line_cap: LineCap::Round, line_join: LineJoin::Round, ..Stroke::default() };
        self.stroke(dashed.or(Some(solid)), pen.colour, &stroke);
    }

    fn fill(&mut self, path: Option<Path>, paint: &Paint) {
        if let Some(path) = path {
            self.pixels.fill_path(&path, paint, FillRule::Winding, self.transform, self.clip);
        }
    }

    fn stroke(&mut self, path: Option<Path>, colour: Colour, stroke: &Stroke) {
        if let Some(path) = path {
            self.pixels.stroke_path(&path, &paint(colour, 1.0), stroke, self.transform, self.clip);
        }
    }

    /// Lets through the rectangle from the origin to `size`.
    fn mask(&self, size: [f64; 2]) -> Option<Mask> {
        let mut mask = Mask::new(self.pixels.width(), self.pixels.height())?;
        mask.fill_path(&self.rectangles(&[[[0.0; 2], size]])?, FillRule::Winding, false, self.transform);
        Some(mask)
    }

    fn rectangles(&self, corners: &[[Point; 2]]) -> Option<Path> {
        let mut path = PathBuilder::new();
        for corners in corners {
            let [a, b] = corners.map(|corner| corner.map(|value| value.clamp(-self.reach, self.reach) as f32));
            if let Some(rectangle) = Rect::from_ltrb(a[0].min(b[0]), a[1].min(b[1]), a[0].max(b[0]), a[1].max(b[1])) {
                path.push_rect(rectangle);
            }
        }
        path.finish()
    }

    fn polylines(&self, polylines: &[Vec<Point>]) -> Option<Path> {
        let mut path = PathBuilder::new();
        for points in polylines {
            let lone_point = (points.len() == 1).then(|| [points[0]; 2]);
            let segments = points.windows(2).map(|ends| [ends[0], ends[1]]).chain(lone_point);
            let mut last_end = None;
            for [start, end] in segments.filter_map(|ends| part_within(self.reach, ends)) {
                if last_end.replace(end) != Some(start) {
                    path.move_to(start[0] as f32, start[1] as f32);
                }
                path.line_to(end[0] as f32, end[1] as f32);
            }
        }
        path.finish()
    }
}

/// The part of a segment where no coordinate exceeds `reach` in magnitude.
fn part_within(reach: f64, mut ends: [Point; 2]) -> Option<[Point; 2]> {
    for (axis, sign) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
        let outer = match ends.map(|end| sign * end[axis] > reach) {
            [false, false] => continue,
            [true, true] => return None,
            [_, is_second] => usize::from(is_second),
        };
        let (near, far, other) = (ends[1 - outer], ends[outer], 1 - axis);
        let share = (sign * reach - near[axis]) / (far[axis] - near[axis]);
        ends[outer][axis] = sign * reach;
        ends[outer][other] = near[other] + share * (far[other] - near[other]);
    }
    ends.iter().all(is_drawn).then_some(ends)
}

fn paint(colour: Colour, opacity: f32) -> Paint<'static> {
    let digits: Vec<u8> = colour.chars().filter_map(|digit| digit.to_digit(16)).map(|digit| digit as u8).collect();
    let [red, green, blue] = [0, 1, 2].map(|channel| match digits.len() {
        3 => 17 * digits[channel],
        _ => 16 * digits[2 * channel] + digits[2 * channel + 1],
    });
    let mut paint = Paint::default();
    paint.set_color_rgba8(red, green, blue, (opacity * 255.0).round() as u8);
    paint
}

#[cfg(test)]
mod tests {
    use super::super::shape::{Anchor, Text};
    use super::*;

    /// The left, top, right and bottom of what is not white, in whole units, on a page of 60 by 60.
    fn inked(shape: Shape) -> Option<[u32; 4]> {
        let pixels = pixels(&Picture { size: [60.0; 2], shapes: vec![shape] }).unwrap();
        let marks = (0..).zip(pixels.pixels()).filter(|(_, pixel)| pixel.red() < 255);
        let places =
            marks.map(|(index, _)| [index % pixels.width(), index / pixels.width()].map(|at| at / SCALE as u32));
        let cells = places.map(|[x, y]| [x, y, x + 1, y + 1]);
        cells.reduce(|a, b| [a[0].min(b[0]), a[1].min(b[1]), a[2].max(b[2]), a[3].max(b[3])])
    }

    fn line(points: &[Point], dashes: &'static [f32]) -> Shape {
        Shape::Lines { polylines: vec![points.to_vec()], pen: Pen { colour: "#0072b2", width: 2.0, dashes } }
    }

    fn text(content: &str, anchor: Anchor, is_upward: bool) -> Option<[u32; 4]> {
        inked(Shape::Text(Text { content: content.into(), at: [30.0; 2], anchor, size: 13.0, is_upward }))
    }

    #[test]
    fn lines_are_drawn_dashed_and_clipped() {
        let across = [[-5.0, 10.0], [40.0, 10.0]];
        assert_eq!(inked(line(&across, &[])), Some([0, 9, 41, 11]));
        assert_eq!(inked(line(&across, &[20.0, 50.0])), Some([0, 9, 16, 11]));
        assert_eq!(inked(line(&[[10.0; 2]], &[])), Some([9, 9, 11, 11]));
        let clipped = Shape::Clipped { size: [20.0; 2], shapes: vec![line(&across, &[])] };
        assert_eq!(inked(Shape::Moved { origin: [10.0, 5.0], shapes: vec![clipped] }), Some([10, 14, 30, 16]));
    }

    #[test]
    fn text_is_anchored_and_turned() {
        assert_eq!(text("−λ₁", Anchor::Start, false), Some([31, 20, 54, 30]));
        assert_eq!(text("−λ₁", Anchor::End, false), Some([7, 20, 30, 30]));
        assert_eq!(text("−λ₁", Anchor::Middle, true), Some([20, 18, 30, 41]));
        let top = |content| text(content, Anchor::Start, false).map(|bounds| bounds[1]);
        assert!(top("θ\u{307}").unwrap() + 1 < top("θ").unwrap(), "an accent clears a tall letter");
        assert!(top("漢").is_some(), "a character that the font lacks shows as a box");
        assert_eq!(top(" "), None);
    }

    #[test]
    fn points_that_cannot_be_shown_spoil_nothing_else() {
        let wild = [[f64::NAN; 2], [f64::INFINITY, 0.0], [f64::MAX, f64::MIN], [1e300, 10.0], [20.0, 10.0]];
        assert_eq!(inked(line(&wild, &[])), Some([19, 9, 60, 11]));
        assert!(inked(line(&wild, &[6.0, 3.0])).is_some());
        assert_eq!(
            inked(Shape::Circles { centres: wild.to_vec(), radius: 3.0, colour: "#555" }),
            Some([17, 7, 23, 13])
        );
        let corners = vec![[wild[0], wild[0]], [[1e300; 2], [20.0, 10.0]]];
        assert_eq!(inked(Shape::Rectangles { corners, colour: "#555", opacity: 0.1 }), Some([20, 10, 60, 60]));
        assert_eq!(inked(line(&[], &[])), None);
    }
}
