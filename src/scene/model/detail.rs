//! A part's levels of detail: its author's own, or else ones that meshoptimizer makes.

use glam::Vec3;
use meshopt::{SimplifyOptions, VertexDataAdapter};

use super::part::{Triangles, append_triangles};
use super::{ModelVertex, RigidPart};
use crate::database::REFERENCE_FOCAL_PX;

/// A part with fewer triangles than this is not simplified further.
const LEAST_TRIANGLES: usize = 48;
/// Each level aims for this many times fewer triangles than the last, and is dropped unless it gets under this share.
const REDUCTION: usize = 4;
const WORTHWHILE_SHARE: f32 = 0.75;
/// A material keeps at least this share of its area. Otherwise a tree would lose all its leaves at once.
const LEAST_AREA_SHARE: f32 = 0.6;
/// A level is not used until its triangles are about this small on screen, since its error leaves textures out.
const WIDEST_TRIANGLE_PX: f32 = 12.0;
/// The most levels that are kept of an author's own.
const MAX_AUTHORED_LEVELS: usize = 16;

/// One level of detail. All of a part's levels use the same vertices.
pub(super) struct Level {
    /// How far the level strays from the finest, which has zero here.
    pub error_m: f32,
    pub triangles: Triangles,
}

/// A part's levels, finest first. One with none of its own has only the finest, unless it `may_simplify`.
pub(super) fn levels(part: &RigidPart, may_simplify: bool) -> Vec<Level> {
    if !part.ranged.is_empty() {
        return authored(part);
    }
    let finest = Level { error_m: 0.0, triangles: part.triangles.clone() };
    let coarser = |level: &Level| may_simplify.then(|| simplified(part, level)).flatten();
    std::iter::successors(Some(finest), coarser).collect()
}

/// A level for each distance at which something appears or goes. It switches there in a lens of the usual focal length.
fn authored(part: &RigidPart) -> Vec<Level> {
    let ends_m = part.ranged.iter().flat_map(|(range_m, _)| [range_m.start, range_m.end]);
    let mut switches_m = Vec::from_iter(ends_m.filter(|end_m| end_m.is_finite()).chain([0.0]));
    switches_m.sort_by(f32::total_cmp);
    switches_m.dedup();
    let level = |distance_m: f32| {
        let mut triangles = part.triangles.clone();
        for (_, more) in part.ranged.iter().filter(|(range_m, _)| range_m.contains(&distance_m)) {
            append_triangles(&mut triangles, more, 0);
        }
        Level { error_m: distance_m / REFERENCE_FOCAL_PX as f32, triangles }
    };
    let stride = switches_m.len().div_ceil(MAX_AUTHORED_LEVELS);
    switches_m.into_iter().step_by(stride).map(level).collect()
}

/// The next coarser level, or `None` if there is little to gain.
fn simplified(part: &RigidPart, finer: &Level) -> Option<Level> {
    let count = |triangles: &Triangles| triangles.values().map(Vec::len).sum::<usize>();
    if count(&finer.triangles) < LEAST_TRIANGLES {
        return None;
    }
    let positions = VertexDataAdapter::new(bytemuck::cast_slice(&part.vertices), size_of::<ModelVertex>(), 0).ok()?;
    let options = SimplifyOptions::Sparse | SimplifyOptions::ErrorAbsolute | SimplifyOptions::Permissive;
    let mut triangles = Triangles::new();
    let mut step_m = 0f32;
    let mut whole_area_m2 = 0.0;
    for (&material, before) in &finer.triangles {
        let wanted = 3 * (before.len() / REDUCTION).max(2);
        let mut own_m = 0.0;
        let indices = before.as_flattened();
        let after =
            meshopt::simplify(indices, &positions, wanted.min(indices.len()), f32::MAX, options, Some(&mut own_m));
        let after = after.as_chunks().0;
        let own_area_m2 = area_m2(part, &part.triangles[&material]);
        let keeps_its_area = area_m2(part, after) >= LEAST_AREA_SHARE * own_area_m2;
        step_m = if keeps_its_area { step_m.max(own_m) } else { step_m };
        whole_area_m2 += own_area_m2;
        triangles.insert(material, if keeps_its_area { after.to_vec() } else { before.clone() });
    }
    let triangle_m = (2.0 * whole_area_m2 / count(&triangles) as f32).sqrt();
    let error_m = (finer.error_m + step_m).max(triangle_m / WIDEST_TRIANGLE_PX);
    let is_worthwhile = (count(&triangles) as f32) < WORTHWHILE_SHARE * count(&finer.triangles) as f32;
    (is_worthwhile && error_m > 0.0).then_some(Level { error_m, triangles })
}

fn area_m2(part: &RigidPart, triangles: &[[u32; 3]]) -> f32 {
    let area_of = |corners: &[u32; 3]| {
        let [a, b, c] = corners.map(|index| Vec3::from(part.vertices[index as usize].position));
        0.5 * (b - a).cross(c - a).length()
    };
    triangles.iter().map(area_of).sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(level: &Level) -> usize {
        level.triangles.values().map(Vec::len).sum()
    }

    fn vertex(position: [f32; 3]) -> ModelVertex {
        ModelVertex { position, ..ModelVertex::default() }
    }

    /// A wavy sheet of 32 by 32 squares of a metre, in material 0.
    fn sheet() -> RigidPart {
        const POSTS: u32 = 33;
        let place = |post: u32| [(post % POSTS) as f32, (post / POSTS) as f32];
        let vertices = (0..POSTS * POSTS).map(place).map(|[x, y]| vertex([x, y, (x / 4.0).sin() * (y / 4.0).cos()]));
        let squares = (0..POSTS * (POSTS - 1)).filter(|post| post % POSTS < POSTS - 1);
        let halves = |post| [[post, post + 1, post + POSTS], [post + 1, post + POSTS + 1, post + POSTS]];
        let triangles = [(0, squares.flat_map(halves).collect())].into();
        RigidPart { vertices: vertices.collect(), triangles, ..RigidPart::default() }
    }

    #[test]
    fn each_made_level_has_fewer_triangles_and_a_larger_error_and_covers_the_same_ground() {
        let sheet = sheet();
        assert_eq!(levels(&sheet, false).len(), 1);
        let levels = levels(&sheet, true);
        assert_eq!((count(&levels[0]), levels[0].error_m), (2048, 0.0));
        assert!(count(levels.last().unwrap()) < LEAST_TRIANGLES);
        for (finer, coarser) in levels.iter().zip(&levels[1..]) {
            assert!(count(coarser) < count(finer) / 2 && coarser.error_m > finer.error_m);
            assert!(area_m2(&sheet, &coarser.triangles[&0]) > 0.9 * 32.0 * 32.0);
        }
    }

    #[test]
    fn loose_leaves_are_kept_while_the_rest_is_simplified() {
        let mut tree = sheet();
        for leaf in 0..100 {
            let first = tree.vertices.len() as u32;
            tree.vertices.extend([[0.0, 0.0], [0.1, 0.0], [0.0, 0.1]].map(|[x, y]| vertex([x, y, 2.0 + leaf as f32])));
            tree.triangles.entry(1).or_default().push([first, first + 1, first + 2]);
        }
        let coarsest = levels(&tree, true).pop().unwrap();
        assert!(coarsest.triangles[&0].len() < 200);
        assert_eq!(coarsest.triangles[&1].len(), 100);
    }

    #[test]
    fn an_authors_levels_are_used_as_they_are() {
        let mut part = sheet();
        part.triangles_within(0.0..100.0).insert(1, vec![[0, 1, 33]; 5]);
        part.triangles_within(100.0..400.0).insert(1, vec![[0, 1, 33]; 2]);
        let switch_m = |level: &Level| (level.error_m * REFERENCE_FOCAL_PX as f32).round();
        let levels = Vec::from_iter(levels(&part, true).iter().map(|level| (switch_m(level), count(level))));
        assert_eq!(levels, [(0.0, 2053), (100.0, 2050), (400.0, 2048)]);
    }
}
