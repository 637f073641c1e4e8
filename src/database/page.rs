//! A page of the virtual texture: imagery, normals, wetness and land, or some of them, for one square of the quadtree.

use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

use super::chunk::{Chunk, take};

/// The width of a page in texels, without its border.
pub(crate) const PAGE_TEXELS: usize = 256;
/// The width of the border of texels that a page repeats from its neighbours: enough for 8× anisotropic filtering.
pub(crate) const PAGE_BORDER: usize = 8;
pub(crate) const PAGE_SIDE: usize = PAGE_TEXELS + 2 * PAGE_BORDER;
/// The deepest level of pages.
pub(crate) const MAX_PAGE_LEVEL: u8 = 27;
/// The size of a page's imagery: BC1, sRGB. Texels without imagery are transparent.
const COLOUR_BYTES: usize = PAGE_SIDE * PAGE_SIDE / 2;
/// The size of a page's normals: BC5, with the east and north parts of the unit normal each stored as `128 + 127 n`.
const NORMAL_BYTES: usize = PAGE_SIDE * PAGE_SIDE;
/// The size of a page's wetness: BC4.
const WETNESS_BYTES: usize = PAGE_SIDE * PAGE_SIDE / 2;
/// The size of a page's land use: BC3. Its channels are the fraction that is road, the fraction that is roof, the
/// square root of the street light, and the fraction that is under trees.
const LAND_USE_BYTES: usize = PAGE_SIDE * PAGE_SIDE;
pub(crate) const LAYERS: usize = 5;
/// The size of each layer of a page: imagery, normals, wetness, land colour (stored like imagery) and land use.
pub(crate) const LAYER_BYTES: [usize; LAYERS] =
    [COLOUR_BYTES, NORMAL_BYTES, WETNESS_BYTES, COLOUR_BYTES, LAND_USE_BYTES];

/// A link to a page, with enough about the ground under it to decide whether to load it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct PageLink {
    pub chunk: Chunk,
    /// The lowest and highest ground under the page.
    pub heights_m: [f32; 2],
    /// The cone of the ground's normals: the sine of the steepest slope, and the mean sine of the slope.
    pub slope_max: f32,
    pub slope_mean: f32,
}

/// A page's texel layers, whose rows run south to north, and the links to its children.
#[derive(Clone, Debug)]
pub(crate) struct Page {
    pub children: [PageLink; 4],
    pub layers: [Option<Box<[u8]>>; LAYERS],
}

impl Page {
    /// A mask with a bit for each layer that the page has.
    pub fn layer_bits(&self) -> u8 {
        (0..).zip(&self.layers).map(|(bit, layer)| u8::from(layer.is_some()) << bit).sum()
    }

    pub(super) fn encode(&self) -> Vec<u8> {
        let mut bytes = [bytemuck::bytes_of(&self.children), &[self.layer_bits()]].concat();
        self.layers.iter().flatten().for_each(|layer| bytes.extend_from_slice(layer));
        bytes
    }

    /// Returns `None` if the bytes are not a valid page.
    pub(super) fn decode(mut bytes: &[u8]) -> Option<Self> {
        let mut page = Self { children: take(&mut bytes)?, layers: Default::default() };
        let layer_bits: u8 = take(&mut bytes)?;
        for number in (0..LAYER_BYTES.len()).filter(|number| layer_bits >> number & 1 == 1) {
            page.layers[number] = Some(bytes.split_off(..LAYER_BYTES[number])?.into());
        }
        bytes.is_empty().then_some(page)
    }
}
