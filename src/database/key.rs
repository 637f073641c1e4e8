//! Addresses in the three quadtrees: of blocks, pages and tiles. All cover the same squares of ground.

/// A square of the quadtree. Level 0 is the root, and `x` and `y` count from the south-west.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Key {
    pub level: u8,
    pub y: u32,
    pub x: u32,
}

impl Key {
    pub const ROOT: Self = Self { level: 0, x: 0, y: 0 };

    /// The child square in a quadrant. Quadrants are numbered 0 south-west, 1 south-east, 2 north-west, 3 north-east.
    pub fn child(self, quadrant: usize) -> Self {
        Self { level: self.level + 1, x: self.x * 2 + (quadrant as u32 & 1), y: self.y * 2 + (quadrant as u32 >> 1) }
    }

    pub fn parent(self) -> Option<Self> {
        Some(self.ancestor(self.level.checked_sub(1)?))
    }

    /// The square at `level` that contains this square. `level` must be no deeper than this square's.
    pub fn ancestor(self, level: u8) -> Self {
        Self { level, x: self.x >> (self.level - level), y: self.y >> (self.level - level) }
    }

    /// The quadrant of its parent that this square covers.
    pub fn quadrant(self) -> usize {
        (self.x & 1 | (self.y & 1) << 1) as usize
    }

    /// The square `dx` east and `dy` north on the same level, or `None` if that is outside the root. If the grid
    /// `wraps`, its east and west ends are neighbours.
    pub fn offset(self, dx: i32, dy: i32, wraps: bool) -> Option<Self> {
        let x = self.x.wrapping_add_signed(dx) & if wraps { (1 << self.level) - 1 } else { u32::MAX };
        let y = self.y.wrapping_add_signed(dy);
        ((x | y) >> self.level == 0).then_some(Self { x, y, ..self })
    }

    pub fn neighbour(self, side: Side, wraps: bool) -> Option<Self> {
        match side {
            Side::West => self.offset(-1, 0, wraps),
            Side::East => self.offset(1, 0, wraps),
            Side::South => self.offset(0, -1, wraps),
            Side::North => self.offset(0, 1, wraps),
        }
    }

    /// This square's *uncles*: the neighbours of its parent that touch it. A block's vertices depend on its uncles'.
    pub fn uncles(self, wraps: bool) -> impl Iterator<Item = Self> {
        let sides = [[Side::West, Side::East][self.x as usize & 1], [Side::South, Side::North][self.y as usize & 1]];
        // Wrapping is off at level 1, where it would make the root its own neighbour.
        sides.into_iter().filter_map(move |side| self.parent()?.neighbour(side, wraps && self.level > 1))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    West,
    East,
    South,
    North,
}

impl Side {
    pub const ALL: [Self; 4] = [Self::West, Self::East, Self::South, Self::North];

    pub fn bit(self) -> u8 {
        1 << self as u8
    }

    pub fn opposite(self) -> Self {
        Self::ALL[self as usize ^ 1]
    }
}
