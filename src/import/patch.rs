//! Rectangles of pixels, posts or texels, and values over them.

use glam::{DVec2, I64Vec2, Vec4};

use crate::database::cell_height;
use crate::database::write::Region;

/// A rectangle of integer points, from `min` up to but not including `max`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct IntRect {
    pub min: I64Vec2,
    pub max: I64Vec2,
}

impl IntRect {
    pub fn new(min: I64Vec2, size: I64Vec2) -> Self {
        Self { min, max: min + size }
    }

    pub fn of_size(size: I64Vec2) -> Self {
        Self::new(I64Vec2::ZERO, size)
    }

    /// The smallest area whose points enclose the rectangle from `low` to `high`.
    pub fn around([low, high]: [DVec2; 2]) -> Self {
        let [low, high] =
            [low.floor(), high.ceil()].map(|corner| corner.clamp(DVec2::splat(-1e15), DVec2::splat(1e15)));
        Self { min: low.as_i64vec2(), max: high.as_i64vec2() + 1 }
    }

    /// The area's least and greatest points, both inclusive.
    pub fn corners(self) -> [DVec2; 2] {
        [self.min.as_dvec2(), (self.max - 1).as_dvec2()]
    }

    pub fn size(self) -> I64Vec2 {
        (self.max - self.min).max(I64Vec2::ZERO)
    }

    pub fn count(self) -> usize {
        self.size().element_product() as usize
    }

    pub fn is_empty(self) -> bool {
        self.size().min_element() == 0
    }

    pub fn contains(self, point: I64Vec2) -> bool {
        point.cmpge(self.min).all() && point.cmplt(self.max).all()
    }

    pub fn within(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn grown(self, margin: i64) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    /// The points of a lattice `2^halvings` times as coarse that enclose this area.
    pub fn coarsened(self, halvings: u8) -> Self {
        Self::around(self.corners().map(|corner| corner / (1u64 << halvings) as f64))
    }

    pub fn region(self, level: u8) -> Region {
        let size = self.size().as_usizevec2();
        Region { level, x: self.min.x as u64, y: self.min.y as u64, width: size.x, height: size.y }
    }

    /// Splits the area in two, halving its longer side.
    pub fn halves(self) -> [Self; 2] {
        let axis = self.size().max_position();
        let mut first = self;
        let mut second = self;
        first.max[axis] = self.min[axis] + self.size()[axis] / 2;
        second.min[axis] = first.max[axis];
        [first, second]
    }

    /// Splits the area along a grid of cells of `size`, and yields each part that is not empty.
    pub fn pieces(self, size: I64Vec2) -> impl Iterator<Item = Self> {
        let cells = Self { min: self.min.div_euclid(size), max: (self.max - 1).div_euclid(size) + 1 };
        cells.points().map(move |cell| Self::new(cell * size, size).within(self)).filter(|piece| !piece.is_empty())
    }

    /// The area's points, row by row.
    pub fn points(self) -> impl Iterator<Item = I64Vec2> {
        (self.min.y..self.max.y).flat_map(move |y| (self.min.x..self.max.x).map(move |x| I64Vec2::new(x, y)))
    }

    #[inline]
    pub fn index(self, point: I64Vec2) -> usize {
        ((point.y - self.min.y) * (self.max.x - self.min.x) + point.x - self.min.x) as usize
    }
}

impl From<Region> for IntRect {
    fn from(window: Region) -> Self {
        let size = I64Vec2::new(window.width as i64, window.height as i64);
        Self::new(I64Vec2::new(window.x as i64, window.y as i64), size)
    }
}

/// A value for each point of an area, row by row.
#[derive(Clone)]
pub(super) struct RasterPatch<T> {
    pub area: IntRect,
    pub values: Vec<T>,
}

impl<T: Copy> RasterPatch<T> {
    pub fn filled(area: IntRect, value: T) -> Self {
        Self { area, values: vec![value; area.count()] }
    }

    pub fn from_fn(area: IntRect, mut value: impl FnMut(I64Vec2) -> T) -> Self {
        let mut values = Vec::with_capacity(area.count());
        for y in area.min.y..area.max.y {
            values.extend((area.min.x..area.max.x).map(|x| value(I64Vec2::new(x, y))));
        }
        Self { area, values }
    }

    pub fn map<U>(&self, convert: impl Fn(T) -> U) -> RasterPatch<U> {
        RasterPatch { area: self.area, values: self.values.iter().map(|&value| convert(value)).collect() }
    }

    pub fn width(&self) -> usize {
        self.area.size().x as usize
    }

    /// The value at the point of the area that is nearest to `point`.
    #[inline]
    pub fn at(&self, point: I64Vec2) -> T {
        self.values[self.area.index(point.clamp(self.area.min, self.area.max - 1))]
    }

    /// Copies this patch into one over `area`, with `blank` wherever this patch has no value.
    pub fn reframed(&self, area: IntRect, blank: T) -> Self {
        let mut patch = Self::filled(area, blank);
        patch.paste(self);
        patch
    }

    /// Overwrites this patch with the values of `other`, where the two overlap.
    pub fn paste(&mut self, other: &Self) {
        let shared = self.area.within(other.area);
        if !shared.is_empty() {
            let width = shared.size().x as usize;
            for start in (shared.min.y..shared.max.y).map(|y| shared.min.with_y(y)) {
                self.values[self.area.index(start)..][..width]
                    .copy_from_slice(&other.values[other.area.index(start)..][..width]);
            }
        }
    }
}

impl RasterPatch<f32> {
    /// The heights over `area` of a grid `2^halvings` times as fine. They lie on the triangles that are drawn between
    /// this patch's posts, so the surface does not change.
    pub fn subdivided(&self, halvings: u8, area: IntRect) -> Self {
        if self.values.iter().all(|&height| height == 0.0) {
            return Self::filled(area, 0.0);
        }
        let step = 0.5f64.powi(halvings.into());
        Self::from_fn(area, |post| {
            let cell = post >> halvings;
            let DVec2 { x: u, y: v } = (post - (cell << halvings)).as_dvec2() * step;
            let corner = |x, y| f64::from(self.at(cell + I64Vec2::new(x, y)));
            cell_height(cell.as_uvec2().into(), [corner(0, 0), corner(1, 0), corner(0, 1), corner(1, 1)], u, v) as f32
        })
    }
}

/// The Catmull-Rom weights of four evenly spaced points, where `t` goes from 0 at the second point to 1 at the third.
#[inline]
pub(super) fn catmull_rom(t: f32) -> Vec4 {
    ((Vec4::new(-0.5, 1.5, -1.5, 0.5) * t + Vec4::new(1.0, -2.5, 2.0, -0.5)) * t + Vec4::new(-0.5, 0.0, 0.5, 0.0)) * t
        + Vec4::Y
}

/// Whether two rectangles, each as its least and greatest corner, have any point in common.
pub(crate) fn touch([low, high]: [DVec2; 2], [other_low, other_high]: [DVec2; 2]) -> bool {
    low.cmple(other_high).all() && other_low.cmple(high).all()
}

/// The bounding box of the finite points, as its least and greatest corners. With no such points, the box is inverted.
pub(crate) fn bounds(points: impl IntoIterator<Item = DVec2>) -> [DVec2; 2] {
    let finite = points.into_iter().filter(|point| point.is_finite());
    finite.fold([DVec2::INFINITY, DVec2::NEG_INFINITY], |[low, high], point| [low.min(point), high.max(point)])
}
