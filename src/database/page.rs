//! A page of the virtual texture: imagery, normals or both, for one square of the quadtree.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::chunk::{Chunk, take};

/// Texels across a page's own ground.
pub(crate) const PAGE_TEXELS: usize = 256;
/// Texels repeated from the neighbours on each side: enough for 8× anisotropic filtering.
pub(crate) const PAGE_BORDER: usize = 8;
pub(crate) const PAGE_SIDE: usize = PAGE_TEXELS + 2 * PAGE_BORDER;
/// The deepest level of pages.
pub(crate) const MAX_PAGE_LEVEL: u8 = 27;
/// BC1, sRGB. Texels without imagery are transparent.
pub(crate) const COLOUR_BYTES: usize = PAGE_SIDE * PAGE_SIDE / 2;
/// BC5: the east and north parts of the unit normal, each as `128 + 127 n`.
pub(crate) const NORMAL_BYTES: usize = PAGE_SIDE * PAGE_SIDE;

/// What is known of a page before it is loaded: enough to decide whether it is wanted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct PageLink {
    pub chunk: Chunk,
    /// The lowest and highest ground under the page.
    pub heights_m: [f32; 2],
    /// The cone of normals: the sine of the steepest slope, and the mean sine.
    pub slope_max: f32,
    pub slope_mean: f32,
}

/// Rows run south to north.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub children: [PageLink; 4],
    pub colour: Option<Box<[u8]>>,
    pub normals: Option<Box<[u8]>>,
}

impl Page {
    pub(super) fn encode(&self) -> Vec<u8> {
        let layers = u8::from(self.colour.is_some()) | u8::from(self.normals.is_some()) << 1;
        let [colour, normals] = [&self.colour, &self.normals].map(|layer| layer.as_deref().unwrap_or_default());
        [bytemuck::bytes_of(&self.children), &[layers], colour, normals].concat()
    }

    /// `None` if the bytes are not a sound page.
    pub(super) fn decode(mut bytes: &[u8]) -> Option<Self> {
        let (children, layers): ([PageLink; 4], u8) = (take(&mut bytes)?, take(&mut bytes)?);
        let colour = if layers & 1 != 0 { Some(bytes.split_off(..COLOUR_BYTES)?.into()) } else { None };
        let normals = if layers & 2 != 0 { Some(bytes.split_off(..NORMAL_BYTES)?.into()) } else { None };
        bytes.is_empty().then_some(Self { children, colour, normals })
    }
}
