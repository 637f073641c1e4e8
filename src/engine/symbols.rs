//! Turns the hosts' 2D symbols into an overlay for one view.

use super::{Viewport, World};
use crate::Result;
use crate::render::{Overlay, OverlayVertex};
use crate::scene::Sketch;

#[derive(Default)]
pub(super) struct Symbols {
    sketch: Sketch,
    /// The overlay that holds the symbols' triangles. `None` until the view first has a symbol to draw.
    overlay: Option<Overlay>,
}

impl Symbols {
    pub fn draw(&mut self, world: &World, viewport: &Viewport) -> Result<Option<&Overlay>> {
        world.sketch(viewport, &mut self.sketch);
        if self.sketch.corners().is_empty() && self.overlay.is_none() {
            return Ok(None);
        }
        let overlay = self.overlay.get_or_insert_default();
        let texture_size = self.sketch.texture_size().map(|side| side as u32);
        if let Some(coverage) = self.sketch.new_texture() {
            overlay.set_texture(texture_size, &coverage)?;
        }
        let vertex = |corner: &epaint::Vertex| OverlayVertex {
            position: corner.pos.into(),
            texel: [corner.uv.x / texture_size[0] as f32, corner.uv.y / texture_size[1] as f32],
            colour: corner.color.to_array(),
        };
        overlay.size = viewport.view.camera.lens.size_px().map(|side| side as f32);
        overlay.vertices.clear();
        overlay.vertices.extend(self.sketch.corners().iter().map(vertex));
        overlay.indices.clear();
        overlay.indices.extend(0..overlay.vertices.len() as u32);
        Ok(Some(overlay))
    }
}
