//! The interface of a paper's detail rule, and the view of a quadtree square that the rule judges.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use crate::database::{BLOCK_CELLS, Grid, Key, Post, PostArray, cell_height, post_index};
use crate::terrain::Node;

/// One paper's rule for how finely a square is meshed.
pub(super) trait Rule {
    /// The rule sees each square through the block in which the square is this many cells wide. Squares of the root may
    /// be wider, and those at the terrain's full resolution narrower.
    const CELLS: usize;

    fn judge(&self, square: &mut Square<'_>) -> SplitDecision;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum SplitDecision {
    /// Leave the square as two triangles.
    Keep,
    /// Split the square, and judge each of its quarters.
    Divide,
    /// Mesh the whole square as a regular grid, by halving it this many times.
    Uniform(u8),
}

impl SplitDecision {
    pub fn divide_if(wanted: bool) -> Self {
        if wanted { Self::Divide } else { Self::Keep }
    }
}

/// A cache of the measurements of a block's squares. The papers precompute these; here each is made on first use.
pub(super) struct Measures {
    pub serial: u64,
    heights_m: PostArray<f32>,
    known: FxHashMap<(Key, u8), f32>,
}

impl Measures {
    pub fn new(node: &Node) -> Self {
        Self { serial: node.block.serial, heights_m: node.block.heights_m(), known: FxHashMap::default() }
    }
}

/// A square of the quadtree, seen through the posts of one block that contains it.
pub(super) struct Square<'a> {
    pub grid: &'a Grid,
    pub node: &'a Node,
    pub key: Key,
    pub measures: &'a mut Measures,
}

impl Square<'_> {
    /// The square's width in the block's cells.
    pub fn cells(&self) -> usize {
        BLOCK_CELLS >> (self.key.level - self.node.key.level)
    }

    /// The height of a post, whose column and row count from the square's south-west corner.
    pub fn height_m(&self, [x, y]: Post) -> f64 {
        let [west, south] = [self.key.x, self.key.y].map(|place| place as usize * self.cells() % BLOCK_CELLS);
        self.measures.heights_m[post_index([west + x, south + y])].into()
    }

    /// The square's centre, in grid coordinates.
    pub fn middle(&self) -> DVec2 {
        let [low, high] = self.grid.square(self.key);
        low.midpoint(high)
    }

    pub fn centre_height_m(&self) -> f64 {
        self.height_m([self.cells() / 2; 2])
    }

    /// The square's centre on the ground, in world coordinates.
    pub fn centre(&self) -> DVec3 {
        self.grid.world(self.middle(), self.centre_height_m())
    }

    /// The length of the square's longer side on the ground.
    pub fn width_m(&self) -> f64 {
        self.grid.square_width(self.key.level) * self.grid.cell_m(self.middle().y).max_element()
    }

    /// The vertical distance of each of the square's posts from a regular grid made by halving it `halvings` times.
    pub fn deviations_m(&self, halvings: u8) -> impl Iterator<Item = f64> {
        let cells = self.cells();
        let step = self.cells() >> halvings;
        (0..=cells).flat_map(move |y| (0..=cells).map(move |x| [x, y])).map(move |post| {
            let [column, row] = post.map(|along| along.min(cells - 1) / step);
            let corner = |east: usize, north: usize| self.height_m([(column + east) * step, (row + north) * step]);
            let place = [(self.key.x << halvings) + column as u32, (self.key.y << halvings) + row as u32];
            let [u, v] = [post[0] - column * step, post[1] - row * step].map(|within| within as f64 / step as f64);
            let drawn_m = cell_height(place, [corner(0, 0), corner(1, 0), corner(0, 1), corner(1, 1)], u, v);
            (self.height_m(post) - drawn_m).abs()
        })
    }

    /// Caches the result of `measure`, which must not depend on the eye. `which` tells one square's measurements apart.
    pub fn remember(&mut self, which: u8, measure: impl FnOnce(&Self) -> f64) -> f64 {
        if let Some(&known) = self.measures.known.get(&(self.key, which)) {
            return known.into();
        }
        let figure = measure(self) as f32;
        self.measures.known.insert((self.key, which), figure);
        figure.into()
    }
}
