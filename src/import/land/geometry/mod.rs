//! Rasterises polygons and lines, and computes their distance fields.

pub(super) mod canvas;
pub(super) mod distance;
