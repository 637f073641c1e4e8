//! Draws a district's shapes onto its texels.

use glam::{I64Vec2, Vec2};
use tiny_skia::{FillRule, LineCap, LineJoin, Mask, Path, PathBuilder, Stroke, Transform};

use crate::import::land::district::District;
use crate::import::patch::{Area, Patch};

/// How much of each pixel is covered, out of 255.
pub(crate) struct Canvas {
    mask: Mask,
    /// From metres.
    to_pixels: Transform,
}

impl Canvas {
    /// With so many pixels along each texel.
    pub fn new(district: &District, fineness: u32) -> Self {
        let side = district.texels.size().x as u32 * fineness;
        let scale = fineness as f32 / district.texel_m();
        let shift = ((district.own_texels().min - district.texels.min) * i64::from(fineness)).as_vec2();
        Self {
            mask: Mask::new(side, side).expect("a district has texels"),
            to_pixels: Transform::from_row(scale.x, 0.0, 0.0, scale.y, shift.x, shift.y),
        }
    }

    pub fn fill(&mut self, rings: &[Vec<Vec2>]) {
        if let Some(path) = path(rings, true) {
            self.mask.fill_path(&path, FillRule::EvenOdd, true, self.to_pixels);
        }
    }

    pub fn stroke(&mut self, line: &[Vec<Vec2>], width_m: f32) {
        let stroke =
            Stroke { width: width_m, line_cap: LineCap::Square, line_join: LineJoin::Bevel, ..Stroke::default() };
        if let Some(outline) = path(line, false).and_then(|path| path.stroke(&stroke, 1.0)) {
            self.mask.fill_path(&outline, FillRule::Winding, true, self.to_pixels);
        }
    }

    /// Zero beyond its edges.
    pub fn at(&self, point_m: Vec2) -> u8 {
        let Transform { sx, sy, tx, ty, .. } = self.to_pixels;
        let pixel = (point_m * Vec2::new(sx, sy) + Vec2::new(tx, ty)).floor().as_i64vec2();
        let pixels = Area::of_size(I64Vec2::splat(self.mask.width().into()));
        if pixels.contains(pixel) { self.mask.data()[pixels.index(pixel)] } else { 0 }
    }

    /// Fills some rings, hands over each texel that they cover most of, and leaves the canvas clear. It must have one
    /// pixel to a texel.
    pub fn stamp(&mut self, district: &District, rings: &[Vec<Vec2>], mut mark: impl FnMut(usize)) {
        self.fill(rings);
        let [low, high] = super::polygon::bounds(rings.iter().flatten().copied()).map(|corner| district.texel(corner));
        let data = self.mask.data_mut();
        (Area { min: low - 1, max: high + 2 }).within(district.texels).points().for_each(|texel| {
            let index = district.texels.index(texel);
            if std::mem::take(&mut data[index]) >= 128 {
                mark(index);
            }
        });
    }

    /// It must have one pixel to a texel.
    pub fn into_patch(self, district: &District) -> Patch<u8> {
        Patch { area: district.texels, values: self.mask.take() }
    }
}

fn path(rings: &[Vec<Vec2>], is_closed: bool) -> Option<Path> {
    let mut path = PathBuilder::new();
    for (first, rest) in rings.iter().filter_map(|ring| ring.split_first()) {
        path.move_to(first.x, first.y);
        rest.iter().for_each(|point| path.line_to(point.x, point.y));
        if is_closed {
            path.close();
        }
    }
    path.finish()
}

/// The mean of the square of texels within `radius` of each.
pub(crate) fn blurred(patch: &Patch<f32>, radius: i64) -> Patch<f32> {
    [I64Vec2::X, I64Vec2::Y].into_iter().fold(patch.clone(), |patch, way| {
        let mean = |texel: I64Vec2| (-radius..=radius).map(|far| patch.at(texel + way * far)).sum::<f32>();
        Patch::from_fn(patch.area, |texel| mean(texel) / (2 * radius + 1) as f32)
    })
}
