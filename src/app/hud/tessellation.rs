//! Converts egui's output to the engine's overlay, whose only texture is the font atlas.

use egui::epaint::{ClippedPrimitive, ImageData, ImageDelta, Primitive};

use crate::{Overlay, Result};

/// A copy of egui's font atlas, with one byte of coverage for each texel.
#[derive(Default)]
pub(super) struct Font {
    coverage: Vec<u8>,
    size: [usize; 2],
}

impl Font {
    pub fn change(&mut self, change: &ImageDelta, overlay: &mut Overlay) -> Result<()> {
        let ImageData::Color(patch) = &change.image;
        if change.pos.is_none() {
            self.coverage = vec![0; patch.pixels.len()];
            self.size = patch.size;
        }
        let [left, top] = change.pos.unwrap_or_default();
        for (index, texel) in patch.pixels.iter().enumerate() {
            let row = top + index / patch.width();
            self.coverage[row * self.size[0] + left + index % patch.width()] = texel.a();
        }
        overlay.set_texture(self.size.map(|side| side as u32), &self.coverage)
    }
}

pub(super) fn add_shapes(primitives: Vec<ClippedPrimitive>, overlay: &mut Overlay) {
    for clipped in primitives {
        if let Primitive::Mesh(mesh) = clipped.primitive {
            let first = overlay.vertices.len() as u32;
            overlay.vertices.extend_from_slice(bytemuck::cast_slice(&mesh.vertices));
            overlay.indices.extend(mesh.indices.iter().map(|index| first + index));
        }
    }
}
