//! The bounding volume hierarchy through which sight lines find entities, the triangles of models, and buildings.

use glam::{DVec3, Vec3};

/// An axis-aligned bounding box, as its minimum and maximum corners.
pub(crate) type Aabb = [DVec3; 2];

/// Boxes are widened by this much in a slab test, so that rounding cannot make a ray miss one of no thickness.
const ROUNDING_MARGIN: f64 = 1e-6;

/// The line `start + t * along`, prepared for slab tests.
pub(crate) struct Ray {
    start: DVec3,
    /// The reciprocal of `along`, axis by axis.
    per_unit: DVec3,
    margin: DVec3,
}

impl Ray {
    pub fn new(start: DVec3, along: DVec3) -> Self {
        // No component may be zero, since the slab test divides by each.
        let along = along.map(|run| run.abs().max(1e-30).copysign(run));
        Self { start, per_unit: along.recip(), margin: DVec3::splat(ROUNDING_MARGIN) }
    }

    /// This ray, standing for a curve that strays from it by up to `stray` along each axis.
    pub fn widened(self, stray: DVec3) -> Self {
        Self { margin: self.margin + stray, ..self }
    }

    /// The least `t` from `first_t` to `last_t` at which the ray is in a box, or `None` if it misses.
    pub fn entry(&self, [low, high]: Aabb, first_t: f64, last_t: f64) -> Option<f64> {
        let to_low = (low - self.margin - self.start) * self.per_unit;
        let to_high = (high + self.margin - self.start) * self.per_unit;
        let entry_t = to_low.min(to_high).max_element().max(first_t);
        let exit_t = to_low.max(to_high).min_element().min(last_t);
        (entry_t <= exit_t).then_some(entry_t)
    }
}

/// A binary tree of boxes with one item in each leaf, split at the median.
#[derive(Clone, Debug, Default)]
pub(crate) struct Bvh {
    /// The point that boxes are measured from, so that single precision serves anywhere on the earth.
    origin: DVec3,
    /// The nodes' boxes, each before its descendants'. A subtree over n items has 2n - 1 nodes, so no links are stored.
    boxes: Vec<[Vec3; 2]>,
    /// The number of the item in each leaf.
    items: Vec<u32>,
}

/// A node's place in [`Bvh::boxes`], and the run of [`Bvh::items`] under it.
#[derive(Clone, Copy)]
struct Subtree {
    node: usize,
    first_item: usize,
    items: usize,
}

impl Subtree {
    fn halves(self) -> [Self; 2] {
        let half = self.items / 2;
        [
            Self { node: self.node + 1, first_item: self.first_item, items: half },
            Self { node: self.node + 2 * half, first_item: self.first_item + half, items: self.items - half },
        ]
    }
}

/// An item's number, and the centre of its box, by which it is sorted into the tree.
type Centroid = (u32, Vec3);

impl Bvh {
    /// Builds the tree over `count` items. A node is split along the axis on which its items' centres spread most, with
    /// each axis counted `axis_weights` times, which allows for axes in different units.
    pub fn new(count: usize, axis_weights: Vec3, box_of: impl Fn(usize) -> Aabb) -> Self {
        if count == 0 {
            return Self::default();
        }
        let origin = box_of(0)[0];
        let centroid = |item: usize| {
            let [low, high] = box_of(item);
            (item as u32, (low.midpoint(high) - origin).as_vec3() * axis_weights)
        };
        let mut centroids = Vec::from_iter((0..count).map(centroid));
        let low = centroids.iter().fold(Vec3::INFINITY, |low, (_, centre)| low.min(*centre));
        let high = centroids.iter().fold(Vec3::NEG_INFINITY, |high, (_, centre)| high.max(*centre));
        let mut bvh = Self { origin, boxes: Vec::with_capacity(2 * count - 1), items: Vec::with_capacity(count) };
        bvh.add_subtree(&mut centroids, [low, high], &box_of);
        bvh
    }

    /// Appends the subtree over some items, whose centres lie between `low` and `high`. Returns the subtree's box.
    fn add_subtree(
        &mut self,
        centroids: &mut [Centroid],
        [low, high]: [Vec3; 2],
        box_of: &impl Fn(usize) -> Aabb,
    ) -> [Vec3; 2] {
        let node = self.boxes.len();
        self.boxes.push(Default::default());
        self.boxes[node] = if let [(item, _)] = *centroids {
            self.items.push(item);
            let [low, high] = box_of(item as usize).map(|corner| (corner - self.origin).as_vec3());
            [low.map(f32::next_down), high.map(f32::next_up)]
        } else {
            let axis = (high - low).max_position();
            let half = centroids.len() / 2;
            centroids.select_nth_unstable_by(half, |a, b| a.1[axis].total_cmp(&b.1[axis]));
            let [mut below_median, mut above_median] = [[low, high]; 2];
            below_median[1][axis] = centroids[half].1[axis];
            above_median[0][axis] = centroids[half].1[axis];
            let first = self.add_subtree(&mut centroids[..half], below_median, box_of);
            let second = self.add_subtree(&mut centroids[half..], above_median, box_of);
            [first[0].min(second[0]), first[1].max(second[1])]
        };
        self.boxes[node]
    }

    /// The memory that the tree takes.
    pub fn bytes(&self) -> usize {
        size_of_val(&*self.boxes) + size_of_val(&*self.items)
    }

    /// Visits the items whose boxes a ray meets from `first_t` to `last_t`, roughly nearest first. On a hit the visitor
    /// should lower `last_t` to it, so that what lies beyond is skipped.
    pub fn walk(&self, ray: &Ray, first_t: f64, last_t: &mut f64, visit: &mut impl FnMut(usize, &mut f64)) {
        let ray = Ray { start: ray.start - self.origin, ..*ray };
        let entry = |subtree: Subtree, last_t: f64| {
            let corners = self.boxes[subtree.node].map(|corner| corner.as_dvec3());
            ray.entry(corners, first_t, last_t).unwrap_or(f64::INFINITY)
        };
        let root = Subtree { node: 0, first_item: 0, items: self.items.len() };
        if root.items > 0 && entry(root, *last_t) <= *last_t {
            self.descend(root, &entry, last_t, visit);
        }
    }

    fn descend(
        &self,
        subtree: Subtree,
        entry: &impl Fn(Subtree, f64) -> f64,
        last_t: &mut f64,
        visit: &mut impl FnMut(usize, &mut f64),
    ) {
        if subtree.items == 1 {
            return visit(self.items[subtree.first_item] as usize, last_t);
        }
        let [first, second] = subtree.halves().map(|half| (entry(half, *last_t), half));
        let nearest_first = if first.0 <= second.0 { [first, second] } else { [second, first] };
        for (entry_t, half) in nearest_first {
            if entry_t <= *last_t {
                self.descend(half, entry, last_t, visit);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_walk_visits_every_box_that_the_ray_meets_and_few_others() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut point = |side_m: f64| DVec3::new(random.f64(), random.f64(), random.f64()) * side_m;
        let far_from_the_origin = DVec3::new(4e6, -3e6, 4e6);
        let mut met = 0;
        for count in [0, 1, 2, 3, 7, 100, 1001] {
            let corners = Vec::from_iter((0..count).map(|_| far_from_the_origin + point(100.0)));
            let boxes = Vec::from_iter(corners.iter().map(|&low| [low, low + point(12.0).with_z(0.0)]));
            let bvh = Bvh::new(count, Vec3::ONE, |item| boxes[item]);
            for _ in 0..200 {
                let ray = Ray::new(far_from_the_origin + point(100.0), point(200.0) - 100.0);
                let mut visited = Vec::new();
                bvh.walk(&ray, 0.0, &mut 1.0, &mut |item, _| visited.push(item));
                let expected = Vec::from_iter((0..count).filter(|&item| ray.entry(boxes[item], 0.0, 1.0).is_some()));
                assert!(expected.iter().all(|item| visited.contains(item)) && visited.len() <= expected.len() + 1);
                met += expected.len();
            }
        }
        assert!(met > 100, "{met}");
    }
}
