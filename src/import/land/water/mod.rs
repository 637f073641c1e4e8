//! A district's wetness, from its coasts, its lakes, its land cover and its heights.

pub(super) mod coast;
pub(super) mod insets;
pub(super) mod lakes;
pub(super) mod levelling;
pub(super) mod sampler;
pub(super) mod shore;

use glam::I64Vec2;

use self::shore::COAST_REACH_M;
use super::CoverClass;
use super::district::District;
use super::geometry::coverage_mask::{CoverageMask, blurred};
use super::geometry::distance::signed_distances_m;
use super::osm::feature_kind::FeatureKind;
use crate::database::{DRY, TIDAL, WET};
use crate::import::patch::RasterPatch;
use crate::import::polygon;

/// Wetness falls linearly over this many texels from a shore, so that interpolation puts the shore where the map has
/// it.
const SHORE_TEXELS: f32 = 4.6;
/// Water in the land cover is accepted only on ground that is below [`LOW_M`], or has a slope below [`GENTLE`].
const LOW_M: f32 = 4.0;
const GENTLE: f32 = 0.15;
/// Within this distance of a mapped coast, the land cover's water is ignored, as a less accurate copy of the same sea.
const COAST_DOUBT_M: f32 = 60.0;

pub(super) struct WaterMask {
    pub wetness: RasterPatch<u8>,
    /// Whether the sea covers each texel's centre.
    pub is_sea: RasterPatch<bool>,
}

impl WaterMask {
    /// Finds a district's water. `surveyed` is the wetness that the heights alone give, and `cover` the rasters'
    /// classes.
    pub fn find(
        district: &District,
        surveyed: &RasterPatch<u8>,
        cover: &RasterPatch<Option<CoverClass>>,
        has_sea_level: bool,
    ) -> Self {
        let texels = district.texels;
        let texel_m = district.texel_m().max_element();
        let lattice = [district.metres(texels.min), district.texel_m()];
        let inland_m =
            signed_distances_m(shore::segments(&district.coasts), texels, lattice, COAST_REACH_M as f32 - 60.0);
        let lakes_m = depths_in_lakes_m(district);
        let is_water = |texel: I64Vec2| {
            let point_m = district.metres(texel);
            cover.at(texel) == Some(CoverClass::Water)
                && (district.height_m(point_m) < LOW_M || district.slope(point_m) < GENTLE)
        };
        let covered = blurred(&RasterPatch::from_fn(texels, |texel| f32::from(is_water(texel))), 1);

        let found = RasterPatch::from_fn(texels, |texel| {
            let height_m = district.height_m(district.metres(texel));
            let is_sounded = height_m < -0.05;
            // High ground on the sea's side of the coastline stays dry, since a cliff may be mapped a little inland.
            let inland_m = Some(inland_m.at(texel))
                .filter(|&inland_m| inland_m > 0.0 || inland_m <= 0.0 && (height_m < 2.0 * LOW_M || !has_sea_level));
            let is_land = inland_m
                .map_or(cover.at(texel).is_some_and(|class| class != CoverClass::Water) && !is_sounded, |inland_m| {
                    inland_m > 0.0
                });
            let is_offshore = inland_m.is_some_and(|inland_m| inland_m <= 0.0);
            let mut depth_m = lakes_m.at(texel).max(inland_m.map_or(f32::MIN, |inland_m| -inland_m));
            if covered.at(texel) > 0.0 && inland_m.is_none_or(|inland_m| inland_m > COAST_DOUBT_M) {
                depth_m = depth_m.max(3.0 * texel_m * (covered.at(texel) - 0.5));
            }
            let mapped = (0.75 * f32::from(WET) * (1.0 + depth_m / (SHORE_TEXELS * texel_m))) as u8;
            let surveyed = if is_land { DRY } else { surveyed.at(texel) };
            let is_sea_bed = is_sounded && has_sea_level && (is_offshore || (TIDAL / 2..=TIDAL).contains(&surveyed));
            let wetness = match () {
                () if is_sea_bed => TIDAL,
                // Ground below sea level beside a canal, as in a polder, must not be flooded by the fading wetness of
                // its banks.
                () if is_sounded && mapped < WET / 4 * 3 => surveyed,
                () => mapped.max(surveyed),
            };
            (
                wetness,
                is_offshore || height_m <= 0.01 && (is_sea_bed || !is_sounded && wetness >= TIDAL / 2 && has_sea_level),
            )
        });
        Self { wetness: found.map(|(wetness, _)| wetness), is_sea: found.map(|(_, is_sea)| is_sea) }
    }

    pub fn is_wet(&self, texel: I64Vec2) -> bool {
        self.wetness.at(texel) >= TIDAL + TIDAL / 4 || self.is_sea.at(texel)
    }
}

/// Each texel's distance inside the nearest lake's shore, which is negative on land.
fn depths_in_lakes_m(district: &District) -> RasterPatch<f32> {
    let reach_m = SHORE_TEXELS * district.texel_m().max_element();
    let mut depths_m = RasterPatch::filled(district.texels, -reach_m);
    let mut inside = CoverageMask::new(district, 1);
    for lake in district.objects.iter().filter(|object| object.kind == FeatureKind::Land(CoverClass::Water)) {
        inside.fill(&lake.rings);
        let rings = polygon::repaired(lake.rings.clone()).concat();
        let [low, high] = polygon::bounds(lake.rings.iter().flatten().copied());
        let near = crate::import::patch::IntRect {
            min: district.texel(low - reach_m),
            max: district.texel(high + reach_m) + 1,
        };
        let near = near.within(district.texels);
        let banks = rings.iter().flat_map(|ring| polygon::edges(ring));
        let own_m = signed_distances_m(banks, near, [district.metres(near.min), district.texel_m()], reach_m);
        for (texel, own_m) in near.points().zip(own_m.values) {
            let depth_m = &mut depths_m.values[district.texels.index(texel)];
            *depth_m = depth_m.max(own_m);
        }
    }
    // A texel that is wholly covered is not on a shore, even where two pieces of a river meet.
    for (depth_m, cover) in depths_m.values.iter_mut().zip(inside.into_patch(district).values) {
        if cover > 180 && *depth_m < 0.0 || cover == u8::MAX {
            *depth_m = if *depth_m > 0.0 { depth_m.max(0.1 * reach_m) } else { reach_m };
        }
    }
    depths_m
}
