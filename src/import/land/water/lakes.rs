//! Keeps a map's lakes until the heights are known, and then gives each one a water level.

use std::path::Path;

use glam::{DVec2, I64Vec2, Vec2};
use serde::{Deserialize, Serialize};

use super::sampler::{HeightSampler, stations};
use crate::Result;
use crate::import::land::geometry::distance::inside;
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::land::osm::tally::{FeatureCounts, reason};
use crate::import::land::storage::store::{FeatureStore, cell_m_at};
use crate::import::land::{Completeness, CoverClass};
use crate::import::patch::{IntRect, bounds};
use crate::import::polygon;
use crate::import::records::{RecordAddress, RecordFile};
use crate::import::tags::Tags;

/// A pond of less than this area is not flattened. It shows no slope, and would need a terrace many times its size.
const LEAST_LEVELLED_M2: f32 = 250.0;
/// The points along each side of the lattice on which a lake's heights are sampled, and the samples along its shore.
const LATTICE_SIDE: i64 = 32;
const SHORE_SAMPLES: f64 = 128.0;
/// The heights under a lake are taken for its surface, with noise, if their interquartile range is at most this.
const SURFACE_SPREAD_M: f32 = 4.0;
/// Water of no stated kind may be a river if its perimeter squared is this many times its area, which is a length of
/// about 18 widths. It is then flattened only if its heights' interquartile range is at most [`RIVER_LIKE_SPREAD_M`].
const RIVER_LIKE_SHAPE: f32 = 80.0;
const RIVER_LIKE_SPREAD_M: f32 = 1.0;
/// A lake whose outline had gaps is taken to enclose land if its heights' interquartile range is over this.
const LAND_SPREAD_M: f32 = 15.0;

pub(crate) struct Lakes {
    records: RecordFile<Lake>,
    addresses: Vec<RecordAddress>,
}

#[derive(Serialize, Deserialize)]
struct Lake {
    /// The outline and the islands, in grid coordinates.
    rings: Vec<Vec<DVec2>>,
    /// Whether the tags say that this is a lake, a pond or the like, and not only that it is water.
    is_known_still: bool,
    completeness: Completeness,
    is_counted: bool,
}

enum LakeTreatment {
    /// The ground under the lake is flattened to this height, in metres.
    Level(f32),
    /// The water is too small to flatten, and is drawn on the ground as that is.
    TooSmall,
    MayBeRiver,
    /// The outline encloses land, so the lake is left out.
    Land,
}

impl Lakes {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self { records: RecordFile::beside(output)?, addresses: Vec::new() })
    }

    pub fn add(
        &mut self,
        tags: &Tags,
        rings: Vec<Vec<DVec2>>,
        completeness: Completeness,
        is_counted: bool,
    ) -> Result<()> {
        let is_known_still = tags.is_set("water") || tags.get("landuse") == "reservoir";
        self.addresses.push(self.records.push(&Lake { rings, is_known_still, completeness, is_counted })?);
        Ok(())
    }

    /// Counts each lake, and adds its water and its level to `store`.
    pub fn settle(
        &self,
        ground: &mut HeightSampler<'_>,
        store: &mut FeatureStore,
        tally: &mut FeatureCounts,
    ) -> Result<()> {
        for &address in &self.addresses {
            let lake = self.records.get(address)?;
            let verdict = lake.judge(ground)?;
            if let LakeTreatment::Level(level_m) = verdict {
                store.add(FeatureKind::LakeLevel(level_m), lake.rings.clone(), false)?;
            }
            let is_water = !matches!(verdict, LakeTreatment::Land);
            let is_drawn = is_water && store.add(FeatureKind::Land(CoverClass::Water), lake.rings, false)?;
            match verdict {
                _ if !lake.is_counted => {}
                LakeTreatment::Land => tally.skip(reason::NOT_CLOSED),
                _ if !is_drawn => tally.skip(reason::NO_ROOM),
                LakeTreatment::MayBeRiver => tally.take(FeatureKind::Land(CoverClass::Water).plural()),
                LakeTreatment::Level(_) | LakeTreatment::TooSmall => tally.take("lakes"),
            }
        }
        Ok(())
    }
}

impl Lake {
    fn judge(&self, ground: &mut HeightSampler<'_>) -> Result<LakeTreatment> {
        let grid = ground.grid;
        let terrain = [DVec2::ZERO, grid.extent()];
        let [low, high] = bounds(self.rings[0].iter().copied()).map(|corner| corner.clamp(terrain[0], terrain[1]));
        let cell_m = cell_m_at(&grid, low);
        let in_metres =
            |ring: &Vec<DVec2>| Vec::from_iter(ring.iter().map(|&point| ((point - low) * cell_m).as_vec2()));
        let rings_m = Vec::from_iter(self.rings.iter().map(in_metres));
        let area_m2 = polygon::signed_area(&rings_m[0]).abs();
        if area_m2 < LEAST_LEVELLED_M2 {
            return Ok(LakeTreatment::TooSmall);
        }

        let lattice = IntRect::of_size(I64Vec2::splat(LATTICE_SIDE));
        let step = ((high - low) / LATTICE_SIDE as f64).max(DVec2::splat(1e-6));
        let step_m: Vec2 = (step * cell_m).as_vec2();
        let is_inside = inside(&rings_m, lattice, [step_m / 2.0, step_m]);
        let within = lattice.points().filter(|&point| is_inside.at(point));
        let bed = Quartiles::of(within.map(|point| low + (point.as_dvec2() + 0.5) * step), ground)?;
        let outline = [&self.rings[0][..], &self.rings[0][..1]].concat();
        let along_shore = stations(&outline, &grid, terrain, 1.0, [SHORE_SAMPLES; 2]);
        let shore = Quartiles::of(along_shore.iter().map(|station| station.point), ground)?;
        let Some(bed) = bed.or(shore) else { return Ok(LakeTreatment::TooSmall) };

        let spread_m = bed.upper_m - bed.lower_m;
        let is_long = polygon::perimeter(&rings_m[0]).powi(2) > RIVER_LIKE_SHAPE * area_m2;
        if self.completeness == Completeness::Bridged && spread_m > LAND_SPREAD_M {
            return Ok(LakeTreatment::Land);
        }
        if is_long && !self.is_known_still && spread_m > RIVER_LIKE_SPREAD_M {
            return Ok(LakeTreatment::MayBeRiver);
        }
        Ok(LakeTreatment::Level(match shore {
            // Uneven heights may be of the lake's bed, or of the valley before a dam. Only the shore then gives the
            // level.
            Some(shore) if spread_m > SURFACE_SPREAD_M => bed.median_m.clamp(shore.lower_m, shore.median_m),
            _ => bed.median_m,
        }))
    }
}

#[derive(Clone, Copy)]
struct Quartiles {
    lower_m: f32,
    median_m: f32,
    upper_m: f32,
}

impl Quartiles {
    /// The quartiles of the ground's heights at `points`, or `None` if there are no points.
    fn of(points: impl Iterator<Item = DVec2>, ground: &mut HeightSampler<'_>) -> Result<Option<Self>> {
        let mut heights_m: Vec<f32> = points.map(|point| ground.height_m(point)).collect::<Result<_>>()?;
        heights_m.sort_by(f32::total_cmp);
        let quartile_m = |number: usize| heights_m[number * heights_m.len() / 4];
        let quartiles = || Self { lower_m: quartile_m(1), median_m: quartile_m(2), upper_m: quartile_m(3) };
        Ok((!heights_m.is_empty()).then(quartiles))
    }
}
