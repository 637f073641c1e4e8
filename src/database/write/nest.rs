//! Nests errors and radii, after Lindstrom and Pascucci (2001): a vertex's error is at least its children's, and its
//! sphere encloses theirs. An active vertex then implies active parents, with no communication between blocks.

use glam::{DVec3, IVec2};

use crate::database::{
    BLOCK_CELLS, BLOCK_POSTS, Curvature, ErrorAndRadius, Grid, MORPH_MARGIN, Post, RADIUS_MARGIN, post_index, rank,
};

const AXES: [IVec2; 4] = [IVec2::NEG_X, IVec2::X, IVec2::NEG_Y, IVec2::Y];
const DIAGONALS: [IVec2; 4] = [IVec2::new(-1, -1), IVec2::new(1, -1), IVec2::new(-1, 1), IVec2::new(1, 1)];

/// Computes the nested bounds of one block's vertices, from the block's heights and true errors.
pub(super) struct Nester<'a> {
    pub grid: &'a Grid,
    pub curvature: &'a Curvature,
    pub level: u8,
    pub heights_m: &'a [f32; BLOCK_POSTS],
    pub errors_m: &'a [f32; BLOCK_POSTS],
}

/// A child, in the bisection hierarchy, of the vertex whose bounds are being nested.
pub(super) struct Child {
    /// The child's offset from its parent vertex, in half cells.
    pub offset: IVec2,
    pub height_m: f32,
    pub bounds: ErrorAndRadius,
}

fn within_block(post: Post, offset: IVec2) -> Option<usize> {
    let moved = IVec2::new(post[0] as i32, post[1] as i32) + offset;
    (moved.min_element() >= 0 && moved.max_element() <= BLOCK_CELLS as i32)
        .then(|| post_index([moved.x as usize, moved.y as usize]))
}

impl Nester<'_> {
    /// The children of a vertex of rank 1 or more, which are posts of the same block.
    pub fn children_within(&self, post: Post, bounds: &[ErrorAndRadius; BLOCK_POSTS]) -> impl Iterator<Item = Child> {
        let step = 1 << (rank(post) / 2);
        let offsets = if rank(post) % 2 == 1 {
            AXES.map(|axis| axis * step)
        } else {
            DIAGONALS.map(|diagonal| diagonal * step / 2)
        };
        offsets.into_iter().filter_map(move |offset| {
            let index = within_block(post, offset)?;
            Some(Child { offset: offset * 2, height_m: self.heights_m[index], bounds: bounds[index] })
        })
    }

    /// The children of a finest edge midpoint, which are the centres of the cells beside it and so lie in child blocks.
    /// `centre_of` gives the height and bounds at a cell's centre.
    pub fn children_below(
        post: Post,
        centre_of: impl Fn(Post) -> Option<(f32, ErrorAndRadius)>,
    ) -> impl Iterator<Item = Child> {
        DIAGONALS.into_iter().filter_map(move |offset| {
            let cell = [0, 1].map(|axis| post[axis].wrapping_sub(usize::from(offset[axis] < 0)));
            let (height_m, bounds) =
                Some(cell).filter(|cell| cell[0].max(cell[1]) < BLOCK_CELLS).and_then(&centre_of)?;
            Some(Child { offset, height_m, bounds })
        })
    }

    /// A vertex's nested bounds, from those of its triangles and children that lie within this block.
    pub fn nest(&self, post: Post, children: impl Iterator<Item = Child>) -> ErrorAndRadius {
        let index = post_index(post);
        let step = 1 << (rank(post) / 2);
        let diagonal = rank(post) % 2 == 1;
        let cell_posts = f64::from(self.grid.step(self.level));
        let height_m = self.heights_m[index];
        let corners = if diagonal { DIAGONALS.map(|corner| corner * step) } else { AXES.map(|axis| axis * step) };
        let rises = corners
            .into_iter()
            .filter_map(|corner| within_block(post, corner))
            .map(|corner| self.heights_m[corner] - height_m);
        let rise_m = f64::from(rises.fold(0f32, |most, rise| most.max(rise.abs())));
        let reach_m = self.curvature.reach_m(cell_posts * f64::from(step), diagonal);
        let mut error_m = f64::from(self.errors_m[index]) + self.curvature.error_m(reach_m, rise_m);
        let mut radius_m = (reach_m * reach_m + rise_m * rise_m).sqrt();
        for child in children {
            let apart: DVec3 = (child.offset.as_dvec2() * self.curvature.cell_m * cell_posts / 2.0)
                .extend((child.height_m - height_m).into());
            error_m = error_m.max((child.bounds.error_m() * MORPH_MARGIN).into());
            radius_m = radius_m.max(apart.length() + f64::from(child.bounds.radius_m()));
            radius_m = radius_m.max((child.bounds.radius_m() * RADIUS_MARGIN).into());
        }
        // The radius is padded because the LOD passes round positions to the grid's quantum, and compute in `f32`.
        ErrorAndRadius::new(error_m as f32, (radius_m * 1.0001 + 2.0 * self.grid.quantum_m()) as f32)
    }
}
