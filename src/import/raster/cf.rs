//! What the CF conventions of NetCDF say of a raster's axes and its heights.

use std::path::Path;

use gdal::errors::Result as GdalResult;
use gdal::raster::{Dimension, Group, MDArray, RasterBand};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata};
use glam::{DAffine2, DVec2, I64Vec2};

use super::crs::{Crs, CrsKind};
use super::georeference::{Georeference, swap_axes};
use super::read_band;
use super::units;
use crate::import::patch::IntRect;
use crate::{Error, Result};

/// Metres of height for each m²/s² of geopotential.
const GEOPOTENTIAL_M: f64 = 1.0 / 9.80665;
/// How far from even spacing an axis may stray, in pixels.
const MAX_STRAY_PX: f64 = 0.5;

/// What a band's attributes say of its heights. GDAL carries them over to other formats.
pub(crate) struct HeightAttributes {
    pub are_depths: bool,
    pub are_ellipsoidal: bool,
    /// Metres of height in one unit, if the quantity is not a length but geopotential.
    pub unit_m: Option<f64>,
    /// The values of `missing_value`. A variable may have these beside its `_FillValue`, and GDAL then reports only
    /// that.
    pub missing_values: Vec<f64>,
}

impl HeightAttributes {
    pub fn of(band: &RasterBand<'_>) -> Self {
        let attribute = |name| band.metadata_item(name, "").unwrap_or_default().trim().to_lowercase();
        let standard_name = attribute("standard_name");
        let are_depths = match attribute("positive").as_str() {
            "down" => true,
            "up" => false,
            _ => standard_name.starts_with("depth") || standard_name.starts_with("sea_floor_depth"),
        };
        // Older GEBCO grids wrongly name the ellipsoid in their standard name, and sea level in their long name.
        let is_from_sea_level = attribute("long_name").contains("sea level");
        let missing_values = attribute("missing_value");
        Self {
            are_depths,
            are_ellipsoidal: standard_name.ends_with("reference_ellipsoid") && !is_from_sea_level,
            unit_m: standard_name.ends_with("geopotential").then_some(GEOPOTENTIAL_M),
            missing_values: missing_values.split(['{', ',', '}']).filter_map(|value| value.parse().ok()).collect(),
        }
    }
}

/// Corrects and completes what GDAL made of a NetCDF variable's axes.
pub(crate) fn place(path: &Path, dataset: &Dataset, georeference: &mut Georeference) -> Result<()> {
    let Some(CfAxes { columns, rows, is_flipped }) = CfAxes::read(path, dataset) else { return Ok(()) };
    let is_in_degrees = matches!(
        (columns.meaning, rows.meaning),
        (AxisKind::Longitude, AxisKind::Latitude) | (AxisKind::Latitude, AxisKind::Longitude)
    );
    if georeference.to_crs.is_none() && !is_in_degrees {
        return Ok(());
    }
    if let Some(axis) = [&columns, &rows].into_iter().find(|axis| !axis.is_even()) {
        return Err(Error::input(format!(
            "{} is unevenly spaced along `{}`; regrid it, as with `gdalwarp -geoloc`",
            path.display(),
            axis.name
        )));
    }
    let to_crs = georeference.to_crs.get_or_insert_with(|| {
        let (first_row, row_step) =
            if is_flipped { (rows.last(), -rows.step()) } else { (rows.values[0], rows.step()) };
        DAffine2::from_scale_angle_translation(
            DVec2::new(columns.step(), row_step),
            0.0,
            DVec2::new(columns.values[0], first_row),
        )
    });
    if matches!(columns.meaning, AxisKind::Latitude | AxisKind::Northing) {
        *to_crs = swap_axes() * *to_crs;
    }
    let crs_unit_m = match georeference.crs.as_ref().map(|crs| crs.kind) {
        Some(CrsKind::Geographic { .. }) => return Ok(()),
        Some(CrsKind::Projected { unit_m } | CrsKind::Local { unit_m }) if !is_in_degrees => unit_m,
        None if !is_in_degrees => 1.0,
        _ => {
            georeference.crs = Some(Crs::wgs84()?);
            return Ok(());
        }
    };
    // Axes are often in kilometres where the CRS is in metres. The tolerance treats survey and international feet
    // alike.
    if let Some(scale) = columns.unit_m.map(|unit_m| unit_m / crs_unit_m).filter(|scale| (scale - 1.0).abs() > 1e-3) {
        *to_crs = DAffine2::from_scale(DVec2::splat(scale)) * *to_crs;
    }
    Ok(())
}

/// The last two dimensions of a variable.
struct CfAxes {
    columns: CfAxis,
    rows: CfAxis,
    /// Whether GDAL gives the file's last row first.
    is_flipped: bool,
}

impl CfAxes {
    /// Reads a variable's axes. Returns `None` if it has no coordinate variables.
    fn read(path: &Path, dataset: &Dataset) -> Option<Self> {
        // A subdataset is named as in `NETCDF:"file":/group/variable`.
        let subdataset = path.to_str()?.strip_prefix("NETCDF:").and_then(|rest| rest.rsplit_once(':'));
        let (file, variable) = match subdataset {
            Some((file, variable)) => (Path::new(file.trim_matches('"')), variable.into()),
            None => (path, dataset.rasterband(1).ok()?.metadata_item("NETCDF_VARNAME", "")?),
        };
        let open_flags = GdalOpenFlags::GDAL_OF_MULTIDIM_RASTER;
        let file = Dataset::open_ex(file, DatasetOptions { open_flags, ..Default::default() }).ok()?;
        let root = file.root_group().ok()?;
        Self::find(&root, variable.trim_start_matches('/'), dataset)
    }

    fn find(group: &Group<'_>, variable: &str, dataset: &Dataset) -> Option<Self> {
        if let Some((inner, rest)) = variable.split_once('/') {
            return Self::find(&group.open_group(inner, Default::default()).ok()?, rest, dataset);
        }
        let Ok(array) = group.open_md_array(variable, Default::default()) else {
            let names = group.group_names(Default::default());
            return names.iter().find_map(|inner| Self::find(group, &format!("{inner}/{variable}"), dataset));
        };
        let dimensions = array.dimensions().ok()?;
        let [.., rows, columns] = &dimensions[..] else { return None };
        if (columns.size(), rows.size()) != dataset.raster_size() {
            return None;
        }
        let is_flipped = dataset.geo_transform().is_err() && is_flipped(&array, dataset).ok()?;
        Some(Self { columns: CfAxis::read(columns)?, rows: CfAxis::read(rows)?, is_flipped })
    }
}

/// Whether GDAL reverses a variable's rows. It does not say so for one that it cannot place, so some rows are compared.
fn is_flipped(array: &MDArray<'_>, dataset: &Dataset) -> GdalResult<bool> {
    const SAMPLES: usize = 16;
    let (columns, rows) = dataset.raster_size();
    let band = dataset.rasterband(1)?;
    let outer = array.num_dimensions() - 2;
    let mut matches = [0, 0];
    for row in (0..rows).step_by(rows.div_ceil(SAMPLES)) {
        let start = [vec![0; outer], vec![row as u64, 0]].concat();
        let stored = array.read_as::<f64>(start, [vec![1; outer], vec![1, columns]].concat())?;
        for (count, row) in matches.iter_mut().zip([row, rows - 1 - row]) {
            let given =
                read_band::<f64>(&band, IntRect::new(I64Vec2::new(0, row as i64), I64Vec2::new(columns as i64, 1)))?;
            *count += given.iter().zip(&stored).filter(|(given, stored)| given == stored).count();
        }
    }
    Ok(matches[1] >= matches[0])
}

#[derive(Clone, Copy, PartialEq)]
enum AxisKind {
    Longitude,
    Latitude,
    Northing,
    Other,
}

struct CfAxis {
    name: String,
    meaning: AxisKind,
    unit_m: Option<f64>,
    /// The coordinates along the axis, of which there are at least two. Longitudes do not jump at the date line.
    values: Vec<f64>,
}

impl CfAxis {
    fn read(dimension: &Dimension<'_>) -> Option<Self> {
        let variable = dimension.indexing_variable();
        // A dimension with no variable gives a null one, which has no dimensions.
        if variable.num_dimensions() != 1 || dimension.size() < 2 {
            return None;
        }
        let attribute = |name| variable.attribute(name).map(|value| value.read_as_string()).unwrap_or_default();
        let name = dimension.name();
        let meaning = AxisKind::of(&variable.unit(), &attribute("standard_name"), [&name, &attribute("long_name")]);
        let mut values = variable.read_as::<f64>(vec![0], vec![dimension.size()]).ok()?;
        if meaning == AxisKind::Longitude {
            for index in 1..values.len() {
                values[index] -= 360.0 * ((values[index] - values[index - 1]) / 360.0).round();
            }
        }
        Some(Self { name, meaning, unit_m: units::named(&variable.unit()), values })
    }

    fn last(&self) -> f64 {
        self.values[self.values.len() - 1]
    }

    fn step(&self) -> f64 {
        (self.last() - self.values[0]) / (self.values.len() - 1) as f64
    }

    fn is_even(&self) -> bool {
        let is_in_place = |(index, value): (usize, &f64)| {
            // The tolerance allows for rounding, since coordinates are often stored as `f32`.
            let tolerance = MAX_STRAY_PX * self.step().abs() + value.abs() * f64::from(f32::EPSILON);
            (self.values[0] + index as f64 * self.step() - value).abs() <= tolerance
        };
        self.values.iter().enumerate().all(is_in_place)
    }
}

impl AxisKind {
    fn of(unit: &str, standard_name: &str, names: [&str; 2]) -> Self {
        let unit = unit.to_lowercase().replace(['_', ' '], "");
        let direction = ["degrees", "degree"].iter().find_map(|degrees| unit.strip_prefix(degrees));
        // Plain names count only where the attributes are silent: a rotated pole's axes are in degrees too.
        let is_unsaid = standard_name.is_empty() && (unit.is_empty() || direction == Some(""));
        let is_named =
            |known: &[&str]| is_unsaid && names.iter().any(|name| known.contains(&name.to_lowercase().as_str()));
        match (standard_name, direction) {
            ("projection_y_coordinate" | "grid_latitude", _) => Self::Northing,
            ("projection_x_coordinate" | "grid_longitude", _) => Self::Other,
            ("longitude", _) | (_, Some("east" | "e")) => Self::Longitude,
            ("latitude", _) | (_, Some("north" | "n")) => Self::Latitude,
            _ if is_named(&["lon", "long", "longitude"]) => Self::Longitude,
            _ if is_named(&["lat", "latitude"]) => Self::Latitude,
            _ => Self::Other,
        }
    }
}
