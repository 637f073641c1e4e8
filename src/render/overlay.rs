//! Flat triangles to draw over a finished picture.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytemuck::{Pod, Zeroable};

use crate::{Error, Result};

/// The largest side of a texture that every Vulkan device takes.
const MAX_TEXTURE_SIDE: u32 = 4096;

/// A corner of an overlay's triangle, laid out as egui and Dear ImGui lay out theirs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub struct OverlayVertex {
    /// The position from the picture's top left corner, in the units of [`Overlay::size`].
    pub position: [f32; 2],
    /// The texture coordinates, from 0 to 1.
    pub texel: [f32; 2],
    /// The colour in sRGB, premultiplied by alpha.
    pub colour: [u8; 4],
}

/// Text or symbols over a view: coloured triangles, masked by one texture. Nothing is clipped.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Overlay {
    /// The picture's width and height, in whatever units the vertices use.
    pub size: [f32; 2],
    /// The triangles' corners.
    pub vertices: Vec<OverlayVertex>,
    /// Indices into `vertices`, three for each triangle.
    pub indices: Vec<u32>,
    pub(crate) coverage: Vec<u8>,
    pub(crate) texture_size: [u32; 2],
    /// A number that differs between any two textures, by which the renderer knows to upload a new one.
    pub(crate) texture_version: u64,
}

impl Default for Overlay {
    /// An overlay with no triangles, and a texture that masks nothing out.
    fn default() -> Self {
        Self {
            size: [1.0; 2],
            vertices: Vec::new(),
            indices: Vec::new(),
            coverage: vec![u8::MAX],
            texture_size: [1; 2],
            texture_version: 0,
        }
    }
}

impl Overlay {
    /// Replaces the texture, such as a font's glyphs, with a byte of `coverage` for each texel, in rows from the top.
    ///
    /// # Errors
    /// Fails unless each side is 1 to 4,096 texels, and `coverage` has one byte for each texel.
    pub fn set_texture(&mut self, size: [u32; 2], coverage: &[u8]) -> Result<()> {
        static NEXT_VERSION: AtomicU64 = AtomicU64::new(1);
        let [width, height] = size;
        let fits = size.iter().all(|side| (1..=MAX_TEXTURE_SIDE).contains(side));
        if !fits || coverage.len() != width as usize * height as usize {
            return Err(Error::usage(format!(
                "an overlay's texture needs sides of 1 to {MAX_TEXTURE_SIDE} and a byte for each texel, not \
                 {width}x{height} and {} bytes",
                coverage.len()
            )));
        }
        coverage.clone_into(&mut self.coverage);
        self.texture_size = size;
        self.texture_version = NEXT_VERSION.fetch_add(1, Relaxed);
        Ok(())
    }

    /// Refuses an index that is out of range, since the GPU does not check them.
    pub(crate) fn check(&self) -> Result<()> {
        match self.indices.iter().max() {
            Some(&index) if index as usize >= self.vertices.len() => {
                Err(Error::usage(format!("an overlay has the index {index}, but {} vertices", self.vertices.len())))
            }
            _ => Ok(()),
        }
    }
}
