//! Rivers as smooth lines, finer than the grid that they were found on.

use glam::Vec2;

use super::landform::Landform;
use crate::import::patch::{IntRect, RasterPatch};

/// The least catchment of a stream that shows from the air.
const LEAST_CATCHMENT_M2: f32 = 4e5;
/// A river's half-width divided by the square root of the area that it drains.
const HALF_WIDTH_RATIO: f32 = 1.5e-3;

struct RiverSegment {
    ends_m: [Vec2; 2],
    half_width_m: f32,
}

pub(super) struct Rivers {
    /// The rivers' straight segments, sorted from south to north by their upstream ends.
    reaches: Vec<RiverSegment>,
    /// The farthest that any segment is drawn from its upstream end.
    longest_m: f32,
}

impl Rivers {
    pub fn new(land: &Landform) -> Self {
        let drainage = &land.drainage;
        let cell_m = land.cell_m();
        let catchment_m2 = |index: usize| drainage.catchments.values[index] * cell_m * cell_m;
        // The mean of the next few nodes downstream irons out the grid's zigzag, and keeps tributaries joined.
        let smoothed_m = |index: usize| {
            let course = std::iter::successors(Some(index), |&index| Some(drainage.receivers[index] as usize));
            course.take(3).map(|index| land.heights_m.node(index).as_vec2()).sum::<Vec2>() * cell_m / 3.0
        };
        let reach = |(index, receiver)| RiverSegment {
            ends_m: [smoothed_m(index), smoothed_m(receiver)],
            half_width_m: HALF_WIDTH_RATIO * catchment_m2(index).sqrt(),
        };
        let mut reaches: Vec<RiverSegment> =
            drainage.upstream().filter(|&(index, _)| catchment_m2(index) > LEAST_CATCHMENT_M2).map(reach).collect();
        reaches.sort_by(|a, b| a.ends_m[0].y.total_cmp(&b.ends_m[0].y));
        let widest_m = reaches.iter().map(|reach| reach.half_width_m).fold(0.0, f32::max);
        Self { reaches, longest_m: 2.0 * (cell_m + widest_m) }
    }

    /// Rasterises the rivers. Each texel is 0 on dry land, rising to 1 on a gravel bank and to 2 in the water.
    pub fn draw(&self, texels: IntRect, texel_m: f32) -> RasterPatch<f32> {
        let mut patch = RasterPatch::filled(texels, 0.0f32);
        let [low_m, high_m] = texels.corners().map(|corner| corner.as_vec2() * texel_m);
        let first_beyond = |north_m: f32| self.reaches.partition_point(|reach| reach.ends_m[0].y < north_m);
        for reach in &self.reaches[first_beyond(low_m.y - self.longest_m)..first_beyond(high_m.y + self.longest_m)] {
            let [from, to] = reach.ends_m.map(|end_m| end_m / texel_m - 0.5);
            let half_width = reach.half_width_m / texel_m;
            let corners = [from.min(to).as_dvec2(), from.max(to).as_dvec2()];
            let along = to - from;
            for texel in IntRect::around(corners).grown((2.0 * half_width) as i64 + 1).within(texels).points() {
                let offset = texel.as_vec2() - from;
                let distance =
                    offset.distance(along * (offset.dot(along) / along.length_squared().max(1e-6)).clamp(0.0, 1.0));
                let share = |half_width: f32| (half_width + 0.5 - distance).clamp(0.0, (2.0 * half_width).min(1.0));
                let value = &mut patch.values[texels.index(texel)];
                *value = value.max(share(1.7 * half_width) + share(half_width));
            }
        }
        patch
    }
}
