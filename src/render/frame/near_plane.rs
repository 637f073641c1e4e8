//! Places the near plane. Depth is its distance divided by the distance ahead, and is stored as a float, so the
//! picture is as exact wherever the plane lies.
//!
//! The frame's speed is not the same. A GPU rejects hidden fragments by coarse copies of the depth, in which values
//! under about 1/4,000 are all alike. With the plane at 2 cm, nothing beyond 80 m would hide anything, and a forest
//! would take more than twice as long.

use super::pipeline_key::PipelineKey;
use crate::render::{FrameFormat, Shared, ViewInputs};

const NEAREST_M: f64 = 0.02;
/// The plane lies at most this many doublings farther out, which is at 1.28 m.
const MOST_DOUBLINGS: f64 = 6.0;
/// The plane lies within this share of the distance to the ground and to the nearest model.
const CLEARANCE_SHARE: f64 = 0.25;

/// The near plane's distance. A wall or a bough that comes nearer still is drawn, with its depth clamped. It would have
/// the wrong range, so the plane stays where it is nearest in a view whose ranges are read.
pub(crate) fn near_plane_m(shared: &Shared, inputs: &ViewInputs<'_>, key: &PipelineKey) -> f64 {
    if !key.clamps_depth || key.is_read_as[FrameFormat::Range as usize] {
        return NEAREST_M;
    }
    let eye = inputs.view.camera.pose.position;
    let ground_m = shared.terrain.blocks.height_near(shared.database().grid().point(eye));
    let above_ground_m = ground_m.map_or(f64::INFINITY, |ground_m| eye.height_m - ground_m);
    let clearance_m = above_ground_m.min(inputs.entities.nearest_m.into()).max(NEAREST_M);
    // A power of two changes only the exponents of depths, so the picture is the same bit for bit.
    let doublings = (CLEARANCE_SHARE * clearance_m / NEAREST_M).log2().floor();
    NEAREST_M * doublings.clamp(0.0, MOST_DOUBLINGS).exp2()
}
