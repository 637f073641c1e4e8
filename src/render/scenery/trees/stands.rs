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

/// Adds those of a tile's stands that `cull` keeps, and returns how many trees they have. With an `eye`, the nearest
/// come first, so that the depth test hides the rest before they are shaded.
pub(super) fn add_trees(
    quads: &mut Quads,
    frame: &FrameContext<'_>,
    list: &ResidentList,
    eye: Option<DVec3>,
    cull: impl Fn(&TileTrees, &Stand) -> CullResult,
) -> usize {
    let tile = frame.shared.terrain.tiles.get(list.slot);
    let Some(grove) = &tile.grove else { return 0 };
    let step = frame.shared.database().grid().square_width(tile.key.level) / f64::from(TREE_STEPS);
    let batch = QuadBatch::new(frame, list, DVec3::Z * grove.lowest_m, DVec3::new(step, step, grove.height_step_m));
    StandWalk { quads, batch, grove, eye, cull }.visit(0)
}

/// One walk through a tile's stands.
struct StandWalk<'a, Cull> {
    quads: &'a mut Quads,
    batch: QuadBatch,
    grove: &'a TileTrees,
    eye: Option<DVec3>,
    cull: Cull,
}

impl<Cull: Fn(&TileTrees, &Stand) -> CullResult> StandWalk<'_, Cull> {
    fn visit(&mut self, number: usize) -> usize {
        let stand = &self.grove.stands[number];
        match if stand.trees.is_empty() { CullResult::Skip } else { (self.cull)(self.grove, stand) } {
            CullResult::Skip => 0,
            CullResult::Split(_) if 4 * number + 4 < self.grove.stands.len() => {
                let [east_m, north_m] = self.toward_eye_m(stand);
                // A child's number has a bit for being to the east, and a bit for being to the north.
                let nearest = usize::from(east_m > 0.0) | usize::from(north_m > 0.0) << 1;
                (0..4).map(|turn| self.visit(4 * number + 1 + (turn ^ nearest))).sum()
            }
            CullResult::Draw(quads_per_tree) | CullResult::Split(quads_per_tree) => {
                // A stand's trees are listed from the south-west.
                match self.toward_eye_m(stand).into_iter().sum::<f64>() > 0.0 {
                    true => self.quads.add_reversed(self.batch, stand.trees.clone(), quads_per_tree),
                    false => self.quads.add(self.batch, stand.trees.clone(), quads_per_tree),
                }
                stand.trees.len()
            }
        }
    }

    /// How far east and north of a stand the eye is. It is zero if the order does not matter.
    fn toward_eye_m(&self, stand: &Stand) -> [f64; 2] {
        let offset_m = self.eye.map_or(DVec3::ZERO, |eye| eye - stand.centre);
        let axes = &self.grove.bounds.axes;
        [axes.x_axis.dot(offset_m), axes.y_axis.dot(offset_m)]
    }
}
