//! Reads a raster's geotransform and CRS, and corrects the cases that GDAL gets wrong or leaves open.

use std::path::Path;

use gdal::Dataset;
use gdal::spatial_ref::{AxisMappingStrategy, SpatialRef};
use glam::{DAffine2, DMat2, DVec2};

use super::crs::Crs;
use super::{cf, raised, unreadable};
use crate::Result;

/// The distance from the middle of Web Mercator's square to its edge.
const MERCATOR_EDGE_M: f64 = 20_037_508.342_789_244;

pub(crate) struct Georeference {
    /// The transform from pixel coordinates, in which pixel centres are whole numbers, to the CRS with east first.
    pub to_crs: Option<DAffine2>,
    pub crs: Option<Crs>,
}

impl Georeference {
    pub fn of(path: &Path, dataset: &Dataset) -> Result<Self> {
        let driver = dataset.driver().short_name();
        let said = raised::as_warning(&path.to_string_lossy(), || Ok((dataset.geo_transform(), dataset.spatial_ref())));
        let (transform, reference) = said.map_err(|cause| unreadable(path, cause))?;
        // Some drivers give the identity where they have no georeference.
        let mut transform = transform.ok().filter(|transform| *transform != [0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
        if driver == "MBTiles" {
            transform = transform.map(on_tile_lattice);
        }
        let mut to_crs = transform.map(|[x, x_by_column, x_by_row, y, y_by_column, y_by_row]| {
            DAffine2::from_cols_array(&[x_by_column, y_by_column, x_by_row, y_by_row, x, y])
                * DAffine2::from_translation(DVec2::splat(0.5))
        });
        let reference = to_crs.and(reference.ok());
        let crs = reference.clone().and_then(Crs::new);
        if let (Some(to_crs), Some(reference)) = (&mut to_crs, &reference) {
            let turned = to_east_first(reference) * *to_crs;
            if passes_a_pole(turned, dataset, crs.as_ref()) && !passes_a_pole(*to_crs, dataset, crs.as_ref()) {
                log::warn!("{} says that latitude comes first, which cannot be; longitude does", path.display());
            } else {
                *to_crs = turned;
            }
        }
        let mut georeference = Self { to_crs, crs };
        if driver == "netCDF" {
            cf::place(path, dataset, &mut georeference)?;
        }
        Ok(georeference)
    }
}

pub(crate) fn swap_axes() -> DAffine2 {
    DAffine2::from_mat2(DMat2::from_cols(DVec2::Y, DVec2::X))
}

/// The transform that puts a dataset's axes in east, north order. Nearly all have that already, but a VRT may say
/// otherwise with `dataAxisToSRSAxisMapping`.
fn to_east_first(reference: &SpatialRef) -> DAffine2 {
    let mut traditional = reference.clone();
    traditional.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
    match (axis_mapping(reference), axis_mapping(&traditional)) {
        (Some(own), Some(traditional)) => DAffine2::from_mat2(traditional.transpose() * own),
        _ => DAffine2::IDENTITY,
    }
}

/// The matrix from the data's first two axes to those of the CRS.
fn axis_mapping(reference: &SpatialRef) -> Option<DMat2> {
    let mut count = 0;
    // SAFETY: GDAL gives `count` numbers, which last as long as `reference`.
    let numbers = unsafe {
        let numbers = gdal_sys::OSRGetDataAxisToSRSAxisMapping(reference.to_c_hsrs(), &mut count);
        (count >= 2).then(|| [*numbers, *numbers.add(1)])?
    };
    let [first, second] = numbers.map(|number| match number.abs() {
        1 => DVec2::X * f64::from(number.signum()),
        2 => DVec2::Y * f64::from(number.signum()),
        _ => DVec2::ZERO,
    });
    Some(DMat2::from_cols(first, second)).filter(|mapping| mapping.determinant() != 0.0)
}

fn passes_a_pole(to_crs: DAffine2, dataset: &Dataset, crs: Option<&Crs>) -> bool {
    let Some(turn) = crs.and_then(Crs::turn) else { return false };
    let (columns, rows) = dataset.raster_size();
    let last = DVec2::new(columns as f64, rows as f64) - 1.0;
    [DVec2::ZERO, last].iter().any(|&pixel| to_crs.transform_point2(pixel).y.abs() > turn / 4.0 + 0.001)
}

/// Snaps an MBTiles raster's geotransform to its tiles' pixels. GDAL starts the raster exactly at its stated bounds,
/// but fills it from the nearest whole pixel.
fn on_tile_lattice(mut transform: [f64; 6]) -> [f64; 6] {
    let snap = |start: f64, edge: f64, step: f64| edge + ((start - edge) / step + 0.5).floor() * step;
    transform[0] = snap(transform[0], -MERCATOR_EDGE_M, transform[1]);
    transform[3] = snap(transform[3], MERCATOR_EDGE_M, transform[5]);
    transform
}
