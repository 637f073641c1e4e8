//! Rasterises polygons and lines, and computes their distance fields.

pub(super) mod coverage_mask;
pub(super) mod distance;
