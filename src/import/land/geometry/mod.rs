//! Polygons in a plane: their arithmetic, their rasters and their distance fields.

pub(super) mod canvas;
pub(super) mod distance;
pub(super) mod polygon;
