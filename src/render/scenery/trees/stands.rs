//! Walks a tile's quadtree of stands, and lists the draws of those that a pass wants.

use glam::DVec3;

use crate::render::frame::pass::FrameContext;
use crate::render::scenery::quads::{QuadBatch, Quads};
use crate::render::scenery::view_tiles::ResidentList;
use crate::terrain::{Stand, TREE_STEPS, TileTrees};

/// What to do with a stand of trees.
pub(super) enum CullResult {
    Skip,
    /// Draw the stand whole, with this many quads to a tree.
    Draw(u32),
    /// Cull the stand's children instead. If it has none, draw it with this many quads to a tree.
    Split(u32),
}

/// Adds those of a tile's stands that `cull` keeps, and returns how many trees they have.
pub(super) fn add_trees(
    quads: &mut Quads,
    frame: &FrameContext<'_>,
    list: &ResidentList,
    cull: impl Fn(&TileTrees, &Stand) -> CullResult,
) -> usize {
    let tile = frame.shared.terrain.tiles.get(list.slot);
    let Some(grove) = &tile.grove else { return 0 };
    let step = frame.shared.database().grid().square_width(tile.key.level) / f64::from(TREE_STEPS);
    add_stand(quads, QuadBatch::new(frame, list, DVec3::ZERO, DVec3::splat(step)), grove, 0, &cull)
}

fn add_stand(
    quads: &mut Quads,
    batch: QuadBatch,
    grove: &TileTrees,
    number: usize,
    cull: &impl Fn(&TileTrees, &Stand) -> CullResult,
) -> usize {
    let stand = &grove.stands[number];
    match if stand.trees.is_empty() { CullResult::Skip } else { cull(grove, stand) } {
        CullResult::Skip => 0,
        CullResult::Split(_) if 4 * number + 4 < grove.stands.len() => {
            (1..=4).map(|child| add_stand(quads, batch, grove, 4 * number + child, cull)).sum()
        }
        CullResult::Draw(quads_per_tree) | CullResult::Split(quads_per_tree) => {
            quads.add(batch, stand.trees.clone(), quads_per_tree);
            stand.trees.len()
        }
    }
}
