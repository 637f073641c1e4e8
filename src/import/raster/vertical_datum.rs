//! Reads the vertical datum of a CRS.

use gdal::spatial_ref::SpatialRef;

/// What a raster says that its heights are measured from.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum VerticalDatum {
    /// Mean sea level by EGM96, which is also assumed for a raster that names no datum.
    #[default]
    Egm96,
    Ellipsoid,
    /// Another geoid, or a national levelling datum. `definition` is the whole compound CRS.
    Other {
        name: String,
        definition: String,
    },
}

impl VerticalDatum {
    pub fn of(reference: &SpatialRef) -> Self {
        if !reference.is_compound() {
            return if reference.axes_count() == 3 { Self::Ellipsoid } else { Self::Egm96 };
        }
        let [name, datum] =
            ["VERT_CS", "VERT_DATUM"].map(|node| reference.get_attr_value(node, 0).ok().flatten().unwrap_or_default());
        let words = format!("{name} {datum}").to_lowercase();
        // GeoTIFF 1.0 has no three-dimensional CRS, and names the ellipsoid as a vertical datum.
        if words.contains("ellipsoid") {
            Self::Ellipsoid
        } else if words.contains("egm96") || matches!(words.trim(), "unknown unknown" | "unknown" | "") {
            Self::Egm96
        } else {
            Self::Other { name, definition: reference.to_projjson().unwrap_or_default() }
        }
    }
}
