//! Coordinate reference systems, and conversions between them through PROJ.

use std::path::Path;
use std::ptr::null_mut;

use gdal::spatial_ref::{AxisMappingStrategy, CoordTransform, SpatialRef};
use glam::DVec2;

use super::vertical_datum::VerticalDatum;
use crate::text::Text;
use crate::{Error, Result, Surface};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum CrsKind {
    Geographic {
        unit_deg: f64,
    },
    Projected {
        unit_m: f64,
    },
    /// A site's own grid, which is tied to no place on the earth.
    Local {
        unit_m: f64,
    },
}

/// What an import needs to know of a CRS. Unlike GDAL's own object, threads can share it.
#[derive(Clone, Debug)]
pub(crate) struct Crs {
    pub name: String,
    pub kind: CrsKind,
    /// Metres in a unit of height, if the CRS has a vertical part.
    pub height_unit_m: Option<f64>,
    pub vertical_datum: VerticalDatum,
    /// Whether the vertical axis points down, as it may in a survey of the sea bed.
    pub has_depths: bool,
    horizontal_wkt: String,
}

impl Crs {
    pub fn new(reference: SpatialRef) -> Option<Self> {
        let kind = if reference.is_geographic() {
            CrsKind::Geographic { unit_deg: reference.angular_units().to_degrees() }
        } else if reference.is_projected() {
            CrsKind::Projected { unit_m: reference.linear_units() }
        } else {
            CrsKind::Local { unit_m: reference.linear_units() }
        };
        let name = reference.name()?;
        let handle = reference.to_c_hsrs();
        let vertical_datum = VerticalDatum::of(&reference);
        let has_depths =
            reference.axis_orientation("VERT_CS", 0).is_ok_and(|way| way == gdal_sys::OGRAxisOrientation::OAO_Down);
        // SAFETY: the handle lives as long as `reference`, which is ours to change. Both calls accept a null name.
        let height_unit_m = unsafe {
            let unit_m = gdal_sys::OSRGetTargetLinearUnits(handle, c"VERT_CS".as_ptr(), null_mut());
            let unit_m = reference.is_compound().then_some(unit_m);
            gdal_sys::OSRDemoteTo2D(handle, std::ptr::null());
            unit_m
        };
        // The older WKT that GDAL prefers cannot express every system.
        let horizontal_wkt = reference.to_wkt().or_else(|_| reference.to_projjson()).ok()?;
        Some(Self { name, kind, height_unit_m, vertical_datum, has_depths, horizontal_wkt })
    }

    /// Parses an authority's code, WKT, a PROJ string, or the name of a file that holds one.
    pub fn parse(definition: &str) -> Result<Self> {
        SpatialRef::from_definition(definition).ok().and_then(Self::new).ok_or_else(|| {
            Error::usage(format!(
                "PROJ does not know the CRS `{definition}`; give `ImportOptions::crs` a code such as EPSG:32610"
            ))
        })
    }

    /// Reads a `.prj` file, in either dialect of WKT. Returns `None` if it holds no valid CRS.
    pub fn of_prj(path: &Path) -> Result<Option<Self>> {
        Ok(SpatialRef::from_wkt(Text::read(path, "CRS", 1)?.content.trim()).ok().and_then(Self::new))
    }

    pub fn wgs84() -> Result<Self> {
        Self::parse("EPSG:4326").map_err(|_| Error::input("PROJ's database is missing; install the proj-data package"))
    }

    pub fn is_on_earth(&self) -> bool {
        !matches!(self.kind, CrsKind::Local { .. })
    }

    /// A full turn round the earth in the CRS's unit, such as 360, if the first coordinate is a longitude.
    pub fn turn(&self) -> Option<f64> {
        match self.kind {
            CrsKind::Geographic { unit_deg } => Some((360.0 / unit_deg).round()),
            _ => None,
        }
    }

    /// Metres on the ground for one unit east and one unit north.
    pub fn metres_per_unit(&self, north: f64) -> DVec2 {
        match self.kind {
            CrsKind::Geographic { unit_deg } => {
                DVec2::from(Surface::Wgs84.metres_per_unit(north * unit_deg)) * unit_deg
            }
            CrsKind::Projected { unit_m } | CrsKind::Local { unit_m } => DVec2::splat(unit_m),
        }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.horizontal_wkt == other.horizontal_wkt
    }

    /// GDAL's object for the horizontal CRS, with east as the first axis, as in a raster's geotransform.
    fn reference(&self) -> gdal::errors::Result<SpatialRef> {
        let mut reference = SpatialRef::from_definition(&self.horizontal_wkt)?;
        reference.set_axis_mapping_strategy(AxisMappingStrategy::TraditionalGisOrder);
        Ok(reference)
    }
}

/// Takes points from one CRS to another.
pub(crate) struct CrsTransform {
    transform: CoordTransform,
    turns: [Option<f64>; 2],
}

impl CrsTransform {
    pub fn new(from: &Crs, to: &Crs) -> Result<Self> {
        let transform = (|| CoordTransform::new(&from.reference()?, &to.reference()?))().map_err(|_| {
            Error::input(format!(
                "PROJ cannot convert between {} and {}; try `ImportOptions::flat`",
                from.name, to.name
            ))
        })?;
        Ok(Self { transform, turns: [from.turn(), to.turn()] })
    }

    /// Transforms points in place. One that cannot be transformed becomes NaN. Longitudes do not jump at the date line:
    /// they stay near the point's own if it had one, and otherwise near `longitude`.
    pub fn apply(&self, points: &mut [DVec2], longitude: f64) {
        let (mut xs, mut ys): (Vec<f64>, Vec<f64>) = points.iter().map(|point| (point.x, point.y)).unzip();
        let mut converted = vec![0; points.len()];
        // SAFETY: the three arrays hold as many values as the count says, and heights may be left out.
        unsafe {
            let handle = self.transform.to_c_hct();
            let count = points.len() as i32;
            gdal_sys::OCTTransformEx(
                handle,
                count,
                xs.as_mut_ptr(),
                ys.as_mut_ptr(),
                null_mut(),
                converted.as_mut_ptr(),
            );
        }
        for (index, point) in points.iter_mut().enumerate() {
            let mut result = DVec2::new(xs[index], ys[index]);
            if let [from, Some(turn)] = self.turns {
                let near = from.map_or(longitude, |from| point.x / from * turn);
                result.x += turn * ((near - result.x) / turn).round();
            }
            *point = if converted[index] != 0 && result.is_finite() { result } else { DVec2::NAN };
        }
    }
}
