//! Fits a centre line and a width to a runway that is mapped as an area.

use glam::{DMat2, DVec2};

use super::placing::WIDTHS_M;
use crate::database::Grid;
use crate::import::polygon::edges;

/// A runway is at least this many times as long as it is wide.
const LEAST_ASPECT: f64 = 4.0;
/// An area is too uneven or bent for a runway if the width that its second moment implies is this many times its mean
/// width.
const MOST_UNEVENNESS: f64 = 1.5;

/// The ends of an outline's long axis, and its mean width, if it is shaped like a runway. The axis comes from the
/// moments of its area, so that a turning pad or a rounded corner hardly moves it.
pub(super) fn axis_and_width_m(outline: &[DVec2], grid: &Grid) -> Option<([DVec2; 2], f64)> {
    let cell_m = grid.cell_m(outline[0].y);
    let points_m = Vec::from_iter(outline.iter().map(|&point| (point - outline[0]) * cell_m));
    let outer_product = |vector: DVec2| DMat2::from_cols(vector * vector.x, vector * vector.y);
    let mut area_m2 = 0.0;
    let mut first_moment = DVec2::ZERO;
    let mut second_moment = DMat2::ZERO;
    for (from, to) in edges(&points_m) {
        let triangle_m2 = from.perp_dot(to) / 2.0;
        area_m2 += triangle_m2;
        first_moment += (from + to) * (triangle_m2 / 3.0);
        second_moment += (outer_product(from) + outer_product(to) + outer_product(from + to)) * (triangle_m2 / 12.0);
    }
    let centre_m = first_moment / area_m2;
    let covariance = second_moment * area_m2.recip() - outer_product(centre_m);
    let along = DVec2::from_angle((2.0 * covariance.x_axis.y).atan2(covariance.x_axis.x - covariance.y_axis.y) / 2.0);

    let distances_m = points_m.iter().map(|&point_m| along.dot(point_m - centre_m));
    let ends_m = [distances_m.clone().fold(f64::MAX, f64::min), distances_m.fold(f64::MIN, f64::max)];
    let length_m = ends_m[1] - ends_m[0];
    let width_m = area_m2.abs() / length_m;
    let spread_m = (12.0 * along.perp().dot(covariance * along.perp())).sqrt();
    let is_runway = length_m >= LEAST_ASPECT * width_m && spread_m <= MOST_UNEVENNESS * width_m;
    let ends = ends_m.map(|along_m| outline[0] + (centre_m + along * along_m) / cell_m);
    (is_runway && WIDTHS_M.contains(&width_m)).then_some((ends, width_m))
}
