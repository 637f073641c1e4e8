//! Samples a tile's triangles at the posts of a regular grid.

use glam::{DVec2, DVec3, I64Vec2, Vec3Swizzles};

use super::mesh::{MeshVertex, QUANTIZED_MAX, TerrainMesh};
use crate::import::patch::{IntRect, RasterPatch};

/// A post this near a triangle counts as inside it, so that rounding leaves no gap along an edge. It is in cells.
const EDGE_SLACK: f64 = 1e-4;

/// Gives a height to each void of `heights_m` that the mesh covers. The mesh's tile has its north-west corner at the
/// post `corner`, and `cells` along a side.
pub(super) fn fill_voids(heights_m: &mut RasterPatch<f32>, mesh: &TerrainMesh, corner: I64Vec2, cells: i64) {
    let in_posts = |vertex: MeshVertex| {
        let share = DVec2::from(vertex.place.map(f64::from)) / f64::from(QUANTIZED_MAX);
        (corner.as_dvec2() + share * cells as f64).extend(vertex.height_m.into())
    };
    for triangle in mesh.triangles() {
        fill_triangle(heights_m, triangle.map(in_posts));
    }
}

/// Scan-converts a triangle, whose corners are in posts, with their heights in `z`.
fn fill_triangle(heights_m: &mut RasterPatch<f32>, [a, b, c]: [DVec3; 3]) {
    let low = a.min(b).min(c);
    let high = a.max(b).max(c);
    let posts = IntRect { min: first_post(low.xy()), max: last_post(high.xy()) + 1 }.within(heights_m.area);
    if posts.is_empty() {
        return;
    }
    let normal = (b - a).cross(c - a);
    let slope = -normal.xy() / normal.z;
    for row in posts.min.y..posts.max.y {
        let y = (row as f64).clamp(low.y, high.y);
        let crossings = [[a, b], [b, c], [c, a]].into_iter().filter_map(|edge| crossing(edge, y));
        let [west, east] = crossings.fold([high.x, low.x], |[west, east], x| [west.min(x), east.max(x)]);
        let first = first_post(DVec2::new(west, y)).x.max(posts.min.x);
        let last = last_post(DVec2::new(east, y)).x.min(posts.max.x - 1);
        for post in (first..=last).map(|column| I64Vec2::new(column, row)) {
            let height_m = &mut heights_m.values[heights_m.area.index(post)];
            if height_m.is_nan() {
                *height_m = (a.z + slope.dot(post.as_dvec2() - a.xy())).clamp(low.z, high.z) as f32;
            }
        }
    }
}

/// The `x` at which an edge crosses the line at `y`. An edge along that line has none: its neighbours give its ends.
fn crossing([from, to]: [DVec3; 2], y: f64) -> Option<f64> {
    let share = (y - from.y) / (to.y - from.y);
    (0.0..=1.0).contains(&share).then_some(from.x + share * (to.x - from.x))
}

fn first_post(low: DVec2) -> I64Vec2 {
    (low - EDGE_SLACK).ceil().as_i64vec2()
}

fn last_post(high: DVec2) -> I64Vec2 {
    (high + EDGE_SLACK).floor().as_i64vec2()
}
