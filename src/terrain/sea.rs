//! Decides whether a terrain has a sea, in one place so that the picture and the hosts agree.

use glam::DVec2;

use crate::Result;
use crate::database::{BLOCK_POSTS, Database, is_coast, post_at};
use crate::geo::Surface;

/// Whether the terrain has a sea, as its import recorded. With no such record, generated terrain has one, and so has
/// terrain on the ellipsoid whose root block looks like a coast.
pub(crate) fn has_sea(database: &Database) -> Result<bool> {
    let manifest = database.manifest();
    if let Some(has_sea) = manifest.has_sea {
        return Ok(has_sea);
    }
    let grid = database.grid();
    let root = database.read_root_block()?;
    let is_terrain = |&index: &usize| {
        let post = DVec2::from_array(post_at(index).map(|along| along as f64));
        (post * f64::from(grid.step(0))).cmple(grid.extent()).all()
    };
    let heights_m = (0..BLOCK_POSTS).filter(is_terrain).map(|index| root.heights_m[index]);
    Ok(manifest.generated || grid.surface == Surface::Wgs84 && is_coast(heights_m, manifest.heights_m[1]))
}
