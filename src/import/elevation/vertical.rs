//! Vertical datums: what each raster's heights are measured from, and what brings them to the database's.

use std::collections::BTreeSet;
use std::fmt;

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, CoordTransformOptions, SpatialRef};
use glam::{DVec2, I64Vec2};
use rustc_hash::FxHashMap;

use super::ElevationRaster;
use crate::database::{Geoid, Grid};
use crate::import::egm96;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::raster::Raster;
use crate::import::raster::crs::{Crs, CrsTransform};
use crate::import::raster::placement::bounds;
use crate::import::raster::vertical_datum::VerticalDatum;
use crate::{Datum, Result};

/// The spacing at which a geoid is sampled, about that of EGM2008's finest grid; and the most cells along a raster's
/// side.
const SAMPLE_SPACING_M: f64 = 2000.0;
const MAX_CELLS: f64 = 1440.0;
const FARTHEST_DEG: DVec2 = DVec2::new(720.0, 90.0);

/// The database's vertical datum, with notes for the report on how the rasters were converted to it.
pub(crate) struct DatumSummary {
    pub datum: Datum,
    notes: BTreeSet<String>,
}

impl fmt::Display for DatumSummary {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.datum == Datum::Msl {
            "mean sea level (EGM96)"
        } else {
            "the WGS 84 ellipsoid"
        })?;
        self.notes.iter().try_for_each(|note| write!(formatter, "; {note}"))
    }
}

/// Chooses the database's vertical datum by the anchor's, and gives each raster the shift to it. If a datum is `given`,
/// all the rasters are taken to be on it, and none is shifted.
pub(crate) fn unify(sources: &mut [ElevationRaster], anchor: usize, given: Option<Datum>) -> Result<DatumSummary> {
    let mut notes = BTreeSet::new();
    if let Some(datum) = given {
        return Ok(DatumSummary { datum, notes });
    }
    let datum = if sources[anchor].datum == VerticalDatum::Ellipsoid { Datum::Ellipsoid } else { Datum::Msl };
    let mut transforms = TransformCache::default();
    for source in sources {
        let Some(crs) = source.raster.crs.as_ref().filter(|crs| crs.is_on_earth()) else { continue };
        let (name, to_ellipsoid) = match (&source.datum, datum) {
            (VerticalDatum::Egm96, Datum::Msl) | (VerticalDatum::Ellipsoid, Datum::Ellipsoid) => continue,
            (VerticalDatum::Egm96, _) => ("mean sea level", None),
            (VerticalDatum::Ellipsoid, _) => ("the ellipsoid", None),
            (VerticalDatum::Other { name, definition }, _) => {
                (name.as_str(), transforms.ellipsoid_transform(definition))
            }
        };
        let nodes = GeoidSampleGrid::over(&source.raster);
        let separations_m = to_ellipsoid.and_then(|transform| nodes.separations_m(transform));
        if matches!(source.datum, VerticalDatum::Other { .. }) && separations_m.is_none() {
            notes.insert(format!("EGM96 stands in for {name}, whose geoid PROJ lacks"));
            if datum == Datum::Msl {
                continue;
            }
        }
        notes.insert(format!("heights converted from {name}"));

        let egm96_m = nodes.egm96_m(transforms.wgs84_conversion(crs)?)?;
        let own_m = match separations_m {
            Some(separations_m) => completed(separations_m, &egm96_m),
            None if source.datum == VerticalDatum::Ellipsoid => vec![0.0; egm96_m.len()],
            None => egm96_m.clone(),
        };
        let shift_m =
            |(own_m, egm96_m): (&f64, &f64)| (if datum == Datum::Msl { own_m - egm96_m } else { *own_m }) as f32;
        let offsets_m =
            RasterPatch { area: nodes.points.area, values: own_m.iter().zip(&egm96_m).map(shift_m).collect() };
        source.shift = Some(DatumShift { cell_px: nodes.cell_px, offsets_m });
    }
    Ok(DatumSummary { datum, notes })
}

/// Fills in a geoid's separations beyond the end of its grid, with EGM96 plus the mean difference between the two.
fn completed(separations_m: Vec<f64>, egm96_m: &[f64]) -> Vec<f64> {
    let pairs = || separations_m.iter().zip(egm96_m);
    let differences_m: Vec<f64> = pairs().map(|(own_m, egm96_m)| own_m - egm96_m).filter(|m| m.is_finite()).collect();
    let mean_m = differences_m.iter().sum::<f64>() / differences_m.len() as f64;
    pairs().map(|(&own_m, egm96_m)| if own_m.is_finite() { own_m } else { egm96_m + mean_m }).collect()
}

/// The coordinate transforms found so far. PROJ is slow to find one, and a mosaic has many files.
#[derive(Default)]
struct TransformCache {
    to_ellipsoid: FxHashMap<String, Option<CoordTransform>>,
    to_wgs84: Vec<(Crs, CrsTransform)>,
}

impl TransformCache {
    /// The transform from a compound CRS to ellipsoidal heights, or `None` if PROJ lacks its geoid. A ballpark
    /// transform is refused, since it would put the geoid on the ellipsoid.
    fn ellipsoid_transform(&mut self, definition: &str) -> Option<&CoordTransform> {
        let find = || {
            let mut from = SpatialRef::from_definition(definition)?;
            from.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
            let mut options = CoordTransformOptions::new()?;
            options.set_ballpark_allowed(false)?;
            CoordTransform::new_with_options(&from, &SpatialRef::from_epsg(4979)?, &options)
        };
        self.to_ellipsoid.entry(definition.into()).or_insert_with(|| find().ok()).as_ref()
    }

    fn wgs84_conversion(&mut self, crs: &Crs) -> Result<&CrsTransform> {
        let index = self.to_wgs84.iter().position(|(known, _)| known.is_same(crs)).unwrap_or(self.to_wgs84.len());
        if index == self.to_wgs84.len() {
            self.to_wgs84.push((crs.clone(), CrsTransform::new(crs, &Crs::wgs84()?)?));
        }
        Ok(&self.to_wgs84[index].1)
    }
}

/// The points at which geoids are sampled: a lattice from a raster's first pixel to its last.
struct GeoidSampleGrid {
    cell_px: DVec2,
    /// The lattice's points, in the raster's CRS.
    points: RasterPatch<DVec2>,
}

impl GeoidSampleGrid {
    fn over(raster: &Raster) -> Self {
        let span_px = (raster.size - 1).max(I64Vec2::ONE).as_dvec2();
        let cells = (span_px * raster.pixel_m() / SAMPLE_SPACING_M).ceil();
        let cells = cells.max(DVec2::ONE).min(span_px).min(DVec2::splat(MAX_CELLS));
        let cell_px = span_px / cells;
        let point = |node: I64Vec2| raster.transform().transform_point2(node.as_dvec2() * cell_px);
        Self { cell_px, points: RasterPatch::from_fn(IntRect::of_size(cells.as_i64vec2() + 1), point) }
    }

    /// A datum's height above the ellipsoid at each point, or NaN outside its grid. Returns `None` if it is known
    /// nowhere.
    fn separations_m(&self, to_ellipsoid: &CoordTransform) -> Option<Vec<f64>> {
        let separation_m = |point: &DVec2| {
            let mut height_m = [0.0];
            let result = to_ellipsoid.transform_coords(&mut [point.x], &mut [point.y], &mut height_m);
            if result.is_ok() { height_m[0] } else { f64::NAN }
        };
        let separations_m: Vec<f64> = self.points.values.iter().map(separation_m).collect();
        // PROJ answers zero for a grid that is optional and missing.
        separations_m.iter().any(|separation_m| separation_m.is_normal()).then_some(separations_m)
    }

    /// EGM96's height above the ellipsoid at each point.
    fn egm96_m(&self, to_wgs84: &CrsTransform) -> Result<Vec<f64>> {
        let mut places = self.points.values.clone();
        to_wgs84.apply(&mut places, 0.0);
        // A raster whose CRS is wrong may claim any place, or none.
        let [low, high] = bounds(places.iter().copied()).map(|corner| corner.clamp(-FARTHEST_DEG, FARTHEST_DEG));
        let geoid = egm96::between([low.min(high), high]);
        // The corners of a map of the world may lie off the earth.
        let offset_m = |place: &DVec2| if place.is_finite() { geoid.offset_m(place.y, place.x) } else { 0.0 };
        Ok(places.iter().map(offset_m).collect())
    }
}

/// The offsets that convert a raster's heights to the database's datum, on a coarse lattice over its pixels.
pub(crate) struct DatumShift {
    cell_px: DVec2,
    offsets_m: RasterPatch<f32>,
}

impl DatumShift {
    pub fn offset_m(&self, pixel: I64Vec2) -> f32 {
        let along = pixel.as_dvec2() / self.cell_px;
        let cell = along.as_i64vec2();
        let share = along.fract().as_vec2();
        let row = |west: I64Vec2| {
            let west_m = self.offsets_m.at(west);
            west_m + (self.offsets_m.at(west + I64Vec2::X) - west_m) * share.x
        };
        row(cell) + (row(cell + I64Vec2::Y) - row(cell)) * share.y
    }
}

/// The height of the sea at the posts of one level: zero, unless heights are from the ellipsoid.
#[derive(Clone)]
pub(crate) struct SeaLevel {
    geoid: Option<Geoid>,
    origin_deg: DVec2,
    spacing_deg: DVec2,
}

impl SeaLevel {
    pub fn new(grid: &Grid, level: u8, datum: Datum) -> Result<Self> {
        Ok(Self {
            geoid: if datum == Datum::Ellipsoid { egm96::geoid(grid) } else { None },
            origin_deg: grid.origin.into(),
            spacing_deg: DVec2::from(grid.spacing) * f64::from(grid.step(level)),
        })
    }

    pub fn height_m(&self, post: I64Vec2) -> f32 {
        let Some(geoid) = &self.geoid else { return 0.0 };
        let place = self.origin_deg + post.as_dvec2() * self.spacing_deg;
        geoid.offset_m(place.y, place.x) as f32
    }
}
