//! What a renderer is made with, and what a picture is of.

use std::path::PathBuf;

use super::Effects;
use crate::geo::{Camera, Position};
use crate::lod::Detail;
use crate::scene::Environment;
use crate::terrain::DEFAULT_GEOMETRY_BYTES;
use crate::texture::{DEFAULT_IMAGERY_BYTES, DrawOrder, Sharpness};

/// Choices that last as long as a [`Renderer`](super::Renderer).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RendererOptions {
    /// A device's number or part of its name. Otherwise the fastest kind: a discrete GPU if there is one.
    pub device: Option<String>,
    /// Pages in the GPU's cache. Otherwise it follows the GPU's memory.
    pub texture_pages: Option<u32>,
    /// Main memory for blocks.
    pub geometry_bytes: usize,
    /// Main memory for pages.
    pub imagery_bytes: usize,
    /// The most pages that a frame uploads while they all fit, unless it waits for them.
    pub uploads_per_frame: usize,
    /// Turns on Vulkan validation, synchronization included. [`Renderer::close`](super::Renderer::close) then fails
    /// if there was any message.
    pub validate: bool,
    /// Keeps pages uncompressed on the GPU, as a device without block compression must.
    pub decompress_pages: bool,
    /// A folder of shaders to use instead of the built-in ones, reloaded when they are edited.
    pub shader_folder: Option<PathBuf>,
}

impl Default for RendererOptions {
    fn default() -> Self {
        Self {
            device: None,
            texture_pages: None,
            geometry_bytes: DEFAULT_GEOMETRY_BYTES,
            imagery_bytes: DEFAULT_IMAGERY_BYTES,
            uploads_per_frame: 32,
            validate: false,
            decompress_pages: false,
            shader_folder: None,
        }
    }
}

/// How the terrain is coloured. All but `Lit` are unlit, on black.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Shading {
    /// Imagery under the sun and the sky
    #[default]
    Lit,
    /// The imagery as it is
    Photo,
    /// A checkerboard, which shows any movement of the surface
    Checker,
    /// The edges of the visible triangles
    Wireframe,
    /// A colour for each block
    Blocks,
    /// White terrain
    Mask,
}

impl Shading {
    pub(super) fn uses_pages(self) -> bool {
        matches!(self, Self::Lit | Self::Photo)
    }
}

/// Everything that decides one picture.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The eye and the picture's size.
    pub camera: Camera,
    /// How finely the terrain is meshed.
    pub detail: Detail,
    /// How it is coloured.
    pub shading: Shading,
    /// How sharp its imagery is kept.
    pub sharpness: Sharpness,
    /// How it is drawn if its pages do not all fit on the GPU.
    pub draw_order: DrawOrder,
    /// The hour, the weather and the sensor.
    pub environment: Environment,
    /// What the lit shading draws.
    pub effects: Effects,
    /// Where on the earth a flat database lies, for the sun. Otherwise at 45° north on the Greenwich meridian.
    pub origin: Option<Position>,
    /// The camera to choose the mesh for, if not the one that sees it. Nothing morphs meanwhile.
    pub(crate) frozen: Option<Camera>,
}

impl View {
    /// A lit view, within one pixel of the truth.
    pub fn new(camera: Camera) -> Self {
        let (detail, shading, sharpness, draw_order, environment, effects) = Default::default();
        Self { camera, detail, shading, sharpness, draw_order, environment, effects, origin: None, frozen: None }
    }
}
