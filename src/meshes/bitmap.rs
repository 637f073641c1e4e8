//! A square of bits, in which triangles are drawn to find what they cover from above.

use glam::DVec2;

#[derive(Clone)]
pub(crate) struct Bitmap {
    /// A multiple of 32.
    side: usize,
    /// The bits, a row at a time, with the lowest bit of a word first.
    pub words: Vec<u32>,
}

impl Bitmap {
    pub(super) fn new(side: usize) -> Self {
        Self { side, words: vec![0; side * side / 32] }
    }

    /// Whether the cell that holds a point is set. A point is measured in cells.
    pub(super) fn has(&self, point: DVec2) -> bool {
        let is_inside = point.min_element() >= 0.0 && point.max_element() < self.side as f64;
        let cell = (point.y as usize).wrapping_mul(self.side).wrapping_add(point.x as usize);
        is_inside && self.words[cell / 32] >> (cell % 32) & 1 == 1
    }

    /// Sets each cell whose centre is in a triangle.
    pub(super) fn fill(&mut self, [a, b, c]: [DVec2; 3]) {
        let side = self.side as f64;
        let centres_between = |low: f64, high: f64| (low - 0.5).ceil() as usize..(high + 0.5).min(side) as usize;
        for row in centres_between(a.y.min(b.y).min(c.y), a.y.max(b.y).max(c.y)) {
            let y = row as f64 + 0.5;
            let crossing = |(from, to): (DVec2, DVec2)| {
                let share = (y - from.y) / (to.y - from.y);
                (0.0..=1.0).contains(&share).then_some(from.x + share * (to.x - from.x))
            };
            let crossings = [(a, b), (b, c), (c, a)].into_iter().filter_map(crossing);
            let (left, right) = crossings.fold((f64::MAX, f64::MIN), |(left, right), x| (left.min(x), right.max(x)));
            for cell in centres_between(left, right).map(|column| row * self.side + column) {
                self.words[cell / 32] |= 1 << (cell % 32);
            }
        }
    }

    /// Clears each cell that has a clear neighbour among the eight round it.
    pub(super) fn eroded(&self) -> Self {
        let row_words = self.side / 32;
        let word = |row: usize, column: usize| {
            if row < self.side && column < row_words { self.words[row * row_words + column] } else { 0 }
        };
        let eroded_along = |row: usize, column: usize| {
            let own = word(row, column);
            own & (own << 1 | word(row, column.wrapping_sub(1)) >> 31) & (own >> 1 | word(row, column + 1) << 31)
        };
        let eroded = |number: usize| {
            let (row, column) = (number / row_words, number % row_words);
            eroded_along(row.wrapping_sub(1), column) & eroded_along(row, column) & eroded_along(row + 1, column)
        };
        Self { side: self.side, words: (0..self.words.len()).map(eroded).collect() }
    }
}
