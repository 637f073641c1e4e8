//! A square grid of values over the generated terrain.

use glam::{IVec2, Vec2, Vec4};
use rayon::prelude::*;

use crate::import::patch::catmull_rom;

/// A square grid with a value at each node, stored row by row from the south. The outermost nodes lie on the terrain's
/// edges.
#[derive(Clone)]
pub(super) struct Field {
    pub side: usize,
    pub values: Vec<f32>,
}

impl Field {
    pub fn from_fn(side: usize, value: impl Fn(IVec2) -> f32 + Sync) -> Self {
        let mut values = vec![0.0; side * side];
        values.par_chunks_mut(side).enumerate().for_each(|(y, row)| {
            for (x, slot) in row.iter_mut().enumerate() {
                *slot = value(IVec2::new(x as i32, y as i32));
            }
        });
        Self { side, values }
    }

    pub fn cells(&self) -> f32 {
        (self.side - 1) as f32
    }

    #[inline]
    pub fn node(&self, index: usize) -> IVec2 {
        IVec2::new((index as u32 % self.side as u32) as i32, (index as u32 / self.side as u32) as i32)
    }

    /// The index of a node in `values`. A node outside the field is clamped to its edge.
    #[inline]
    pub fn index(&self, node: IVec2) -> usize {
        let node = node.max(IVec2::ZERO).min(IVec2::splat(self.side as i32 - 1));
        node.y as usize * self.side + node.x as usize
    }

    #[inline]
    pub fn at(&self, node: IVec2) -> f32 {
        self.values[self.index(node)]
    }

    pub fn highest(&self) -> f32 {
        self.values.iter().copied().fold(f32::MIN, f32::max)
    }

    /// Samples bilinearly, at a place from (0, 0) in the south-west to (1, 1) in the north-east.
    #[inline]
    pub fn linear(&self, place: Vec2) -> f32 {
        let (node, share) = self.locate(place);
        let row = |y| Vec2::new(self.at(node + IVec2::new(0, y)), self.at(node + IVec2::new(1, y)));
        row(0).lerp(row(1), share.y).dot(Vec2::new(1.0 - share.x, share.x))
    }

    /// Samples by bicubic Catmull-Rom interpolation, at a place from (0, 0) in the south-west to (1, 1) in the
    /// north-east.
    #[inline]
    pub fn cubic(&self, place: Vec2) -> f32 {
        let (node, share) = self.locate(place);
        let at = |x, y| self.at(node + IVec2::new(x, y));
        let row = |y| Vec4::new(at(-1, y), at(0, y), at(1, y), at(2, y));
        let up = catmull_rom(share.y);
        (row(-1) * up.x + row(0) * up.y + row(1) * up.z + row(2) * up.w).dot(catmull_rom(share.x))
    }

    #[inline]
    fn locate(&self, place: Vec2) -> (IVec2, Vec2) {
        let point = place.max(Vec2::ZERO) * self.cells();
        (point.as_ivec2(), point - point.as_ivec2().as_vec2())
    }

    pub fn resized(&self, side: usize) -> Self {
        Self::from_fn(side, |node| self.cubic(node.as_vec2() / (side - 1) as f32))
    }

    /// A copy with a roughly Gaussian blur, whose standard deviation is about `radius` nodes.
    pub fn blurred(&self, radius: f32) -> Self {
        let mut field = self.clone();
        let mut reach = (radius.max(1.0) as i32 as u32).next_power_of_two() as i32;
        while reach > 0 {
            for step in [IVec2::X * reach, IVec2::Y * reach] {
                field = Self::from_fn(self.side, |node| {
                    (field.at(node - step) + field.at(node + step)) / 4.0 + field.at(node) / 2.0
                });
            }
            reach /= 2;
        }
        field
    }
}
