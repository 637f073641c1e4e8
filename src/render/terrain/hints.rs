//! What a database suggests about how to show it.

use glam::Vec4;

use crate::Result;
use crate::database::{Database, PAGE_BORDER, PAGE_SIDE, PAGE_TEXELS};
use crate::terrain::has_sea;

/// Defaults for drawing a database, which are worked out from its contents.
pub(crate) struct DatabaseHints {
    pub has_sea: bool,
    /// Whether the imagery is a photo, with shadows of its own.
    pub is_photographed: bool,
    /// The imagery's typical linear colour. It is all zero, alpha included, if most of the terrain has no imagery.
    pub typical_colour: Vec4,
}

impl DatabaseHints {
    pub fn of(database: &Database) -> Result<Self> {
        let manifest = database.manifest();
        // Land cover stands in for imagery.
        let layer = manifest.colour_depth.map(|_| 0).or(manifest.land_depth.map(|_| 3));
        let mut root = database.read_page(manifest.root_page.chunk)?;
        let imagery = layer.and_then(|layer: usize| root.layers[layer].take());
        Ok(Self {
            has_sea: has_sea(database)?,
            is_photographed: !manifest.generated,
            typical_colour: imagery.and_then(|blocks| typical_colour(database, &blocks)).unwrap_or_default(),
        })
    }
}

/// The mean of the root page's texels from the first quartile of brightness to the median, which passes over shadow and
/// snow. `None` if most of the terrain has no imagery.
fn typical_colour(database: &Database, compressed: &[u8]) -> Option<Vec4> {
    let grid = database.grid();
    let mut texels = vec![[0u8; 4]; PAGE_SIDE * PAGE_SIDE];
    texpresso::Format::Bc1.decompress(compressed, PAGE_SIDE, PAGE_SIDE, texels.as_flattened_mut());
    let size = (grid.extent() / grid.square_width(0) * PAGE_TEXELS as f64).ceil().as_usizevec2();
    let rows = texels.chunks(PAGE_SIDE).skip(PAGE_BORDER).take(size.y);
    let mut opaque = Vec::from_iter(rows.flat_map(|row| &row[PAGE_BORDER..][..size.x]).filter(|texel| texel[3] > 0));
    if 2 * opaque.len() <= size.x * size.y {
        return None;
    }
    let brightness = |texel: &&[u8; 4]| texel.iter().map(|&part| u32::from(part)).sum::<u32>();
    let count = opaque.len();
    opaque.select_nth_unstable_by_key(count / 2, brightness);
    opaque[..=count / 2].select_nth_unstable_by_key(count / 4, brightness);
    let chosen = &opaque[count / 4..=count / 2];
    let decoded: [f32; 256] = std::array::from_fn(|part| (part as f32 / 255.0).powf(2.2));
    let linear = |texel: &&[u8; 4]| Vec4::from_array(texel.map(|part| decoded[usize::from(part)]));
    Some(chosen.iter().map(linear).sum::<Vec4>() / chosen.len() as f32)
}
