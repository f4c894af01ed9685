//! Turns text into outlines. The font, DejaVu Sans, is built in, so a PNG is the same on every machine.
//!
//! Each character is one glyph, set from left to right. That suits names and formulas, but not scripts such as Arabic.

use tiny_skia::{Path, PathBuilder, Transform};
use ttf_parser::{Face, GlyphId, OutlineBuilder, Rect};

use super::shape::{Anchor, Text};

/// The empty box that stands for a character which the font lacks.
const MISSING: GlyphId = GlyphId(0);

pub struct Font(Face<'static>);

impl Font {
    pub fn built_in() -> Self {
        Self(Face::parse(dejavu::sans::regular(), 0).expect("the built-in font is valid"))
    }

    /// The area to fill, unless the text is blank.
    pub fn outline(&self, text: &Text) -> Option<Path> {
        // An SVG viewer, too, drops outer spaces and joins inner ones.
        let words: Vec<_> = text.content.split_ascii_whitespace().collect();
        let (path, width) = self.typeset(&words.join(" "))?;
        let start = match text.anchor {
            Anchor::Start => 0.0,
            Anchor::Middle => -width / 2.0,
            Anchor::End => -width,
        };
        let scale = text.size as f32 / f32::from(self.0.units_per_em());
        let placement = Transform::from_translate(start, 0.0)
            .post_scale(scale, -scale)
            .post_rotate(if text.is_upward { -90.0 } else { 0.0 })
            .post_translate(text.at[0] as f32, text.at[1] as f32);
        path.transform(placement)
    }

    /// The outlines of a line and its width, in the font's units, in which y runs upwards.
    fn typeset(&self, line: &str) -> Option<(Path, f32)> {
        let mut outlines = Outlines { path: PathBuilder::new(), origin: [0.0; 2] };
        let (mut width, mut last_letter) = (0.0, None);
        for character in line.chars() {
            let glyph = self.0.glyph_index(character).unwrap_or(MISSING);
            let advance = f32::from(self.0.glyph_hor_advance(glyph).unwrap_or(0));
            outlines.origin = match last_letter {
                // A glyph of no width is an accent on the letter before it, as in θ̇.
                Some((letter, x)) if advance == 0.0 => {
                    self.accent_offset(letter, glyph).map_or([width, 0.0], |[right, up]| [x + right, up])
                }
                _ => {
                    let x = width + last_letter.and_then(|(letter, _)| self.kerning(letter, glyph)).unwrap_or(0.0);
                    (width, last_letter) = (x + advance, Some((glyph, x)));
                    [x, 0.0]
                }
            };
            self.0.outline_glyph(glyph, &mut outlines);
        }
        Some((outlines.path.finish()?, width))
    }

    fn kerning(&self, left: GlyphId, right: GlyphId) -> Option<f32> {
        self.0.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(left, right)).map(f32::from)
    }

    /// Centres an accent on its letter. An accent above is drawn to fit an x, so over a taller letter it is raised.
    fn accent_offset(&self, letter: GlyphId, accent: GlyphId) -> Option<[f32; 2]> {
        let bounds = |glyph| self.0.glyph_bounding_box(glyph);
        let (letter, accent, x_height) = (bounds(letter)?, bounds(accent)?, bounds(self.0.glyph_index('x')?)?.y_max);
        let middle = |bounds: Rect| f32::from(bounds.x_min).midpoint(bounds.x_max.into());
        let rise = if accent.y_min >= x_height { (letter.y_max - x_height).max(0) } else { 0 };
        Some([middle(letter) - middle(accent), rise.into()])
    }
}

/// Collects glyphs into one path.
struct Outlines {
    path: PathBuilder,
    /// Where the next glyph goes.
    origin: [f32; 2],
}

impl OutlineBuilder for Outlines {
    fn move_to(&mut self, x: f32, y: f32) {
        self.path.move_to(self.origin[0] + x, self.origin[1] + y);
    }

    fn line_to(&mut self, x: f32, y: f32) {
        self.path.line_to(self.origin[0] + x, self.origin[1] + y);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let [right, up] = self.origin;
        self.path.quad_to(right + x1, up + y1, right + x, up + y);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let [right, up] = self.origin;
        self.path.cubic_to(right + x1, up + y1, right + x2, up + y2, right + x, up + y);
    }

    fn close(&mut self) {
        self.path.close();
    }
}
