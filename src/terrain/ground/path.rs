//! A line that is straight in world coordinates, expressed in grid coordinates and height.
//!
//! Over the ellipsoid the line curves in all three coordinates. Parabolas follow a kilometre or two of it to a
//! hundredth of a millimetre, and where a parabola meets a cell's edge or a triangle's plane has a closed form.

use std::ops::{Add, Mul};

use glam::{DVec2, DVec3};

use super::query_block::Facet;
use crate::database::Grid;
use crate::geo::Ray;

const FIT_TOLERANCE_M: f64 = 1e-5;
/// Arcs are not split below this length. No parabola fits across a pole or where longitude wraps, so up to this much of
/// the line is skipped there.
const SHORTEST_ARC_M: f64 = 1e-3;

/// An interval of an arc's parameter, which runs from 0 to 1 over the whole arc.
#[derive(Clone, Copy, Debug)]
pub(super) struct Span {
    pub start: f64,
    pub end: f64,
}

impl Span {
    pub fn middle(self) -> f64 {
        (self.start + self.end) / 2.0
    }

    /// Splits the span at those of `cuts` that lie inside it, and returns the pieces in order.
    pub fn split<const N: usize>(mut self, cuts: [[f64; 2]; N]) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let start = self.start;
            let sooner = |end: f64, &cut: &f64| if cut > start && cut < end { cut } else { end };
            self.start = cuts.as_flattened().iter().fold(self.end, sooner);
            (start < self.end).then_some(Self { start, end: self.start })
        })
    }
}

/// The polynomial `a t² + b t + c`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Parabola {
    a: f64,
    b: f64,
    c: f64,
}

impl Parabola {
    fn constant(c: f64) -> Self {
        Self { a: 0.0, b: 0.0, c }
    }

    fn through(start: f64, middle: f64, end: f64) -> Self {
        let a = 2.0 * ((end - middle) - (middle - start));
        Self { a, b: end - start - a, c: start }
    }

    pub fn at(self, t: f64) -> f64 {
        (self.a * t + self.b) * t + self.c
    }

    /// The two values of `t` at which the parabola equals `value`. A root that does not exist is infinite or NaN, and
    /// so cuts no span.
    pub fn solve(self, value: f64) -> [f64; 2] {
        let c = self.c - value;
        let q = -0.5 * (self.b + (self.b * self.b - 4.0 * self.a * c).sqrt().copysign(self.b));
        [c / q, q / self.a]
    }

    /// A close lower bound on the parabola over a span: its lower end, less the most that it can sag.
    pub fn floor(self, span: Span) -> f64 {
        let length = span.end - span.start;
        self.at(span.start).min(self.at(span.end)) - self.a.abs() * length * length / 4.0
    }

    pub fn minus(self, value: f64) -> Self {
        Self { c: self.c - value, ..self }
    }
}

impl Add for Parabola {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { a: self.a + other.a, b: self.b + other.b, c: self.c + other.c }
    }
}

impl Mul<f64> for Parabola {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { a: self.a * factor, b: self.b * factor, c: self.c * factor }
    }
}

/// A piece of a straight line, with its grid coordinates and height as parabolas in a parameter from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub(super) struct Arc {
    pub x: Parabola,
    pub y: Parabola,
    pub height_m: Parabola,
    ends: [DVec3; 2],
}

impl Arc {
    pub fn point(&self, t: f64) -> DVec2 {
        DVec2::new(self.x.at(t), self.y.at(t))
    }

    /// The grid coordinates and the height at the parameter `t`.
    pub fn at(&self, t: f64) -> DVec3 {
        self.point(t).extend(self.height_m.at(t))
    }

    /// The dot product of the arc's position with `direction`, as a parabola in the arc's parameter.
    pub fn along(&self, direction: DVec3) -> Parabola {
        self.x * direction.x + self.y * direction.y + self.height_m * direction.z
    }

    /// This arc in the coordinates of a lattice, which count units of `step` from `origin`.
    pub fn on_lattice(&self, origin: DVec3, step: DVec3) -> Self {
        let moved = |axis: Parabola, number: usize| axis.minus(origin[number]) * step[number].recip();
        Self { x: moved(self.x, 0), y: moved(self.y, 1), height_m: moved(self.height_m, 2), ends: self.ends }
    }

    /// The straight line between the arc's ends, widened by how far the arc can stray from it.
    pub fn chord(&self) -> Ray {
        let sag = DVec3::new(self.x.a, self.y.a, self.height_m.a).abs() / 4.0;
        let start = self.at(0.0);
        Ray::new(start, self.at(1.0) - start).widened(sag)
    }

    pub fn length_m(&self) -> f64 {
        self.ends[0].distance(self.ends[1])
    }

    /// The point at the parameter `t` on the exact straight line, in world coordinates.
    pub fn world(&self, t: f64) -> DVec3 {
        self.ends[0].lerp(self.ends[1], t)
    }

    pub fn clearance_m(&self, facet: &Facet) -> Parabola {
        let fall = self.x.minus(facet.anchor.x) * -facet.slope.x + self.y.minus(facet.anchor.y) * -facet.slope.y;
        self.height_m.minus(facet.anchor_height_m) + fall
    }

    /// Splits the arc where it crosses the terrain's edges, and returns the pieces in order. Pieces outside the terrain
    /// are moved onto the nearest edge.
    pub fn clamped(self, extent: DVec2) -> impl Iterator<Item = (Self, Span)> {
        let edges = [self.x.solve(0.0), self.x.solve(extent.x), self.y.solve(0.0), self.y.solve(extent.y)];
        Span { start: 0.0, end: 1.0 }.split(edges).map(move |span| {
            let clamp = |axis: Parabola, last: f64| match axis.at(span.middle()) {
                along if along < 0.0 => Parabola::constant(0.0),
                along if along > last => Parabola::constant(last),
                _ => axis,
            };
            (Self { x: clamp(self.x, extent.x), y: clamp(self.y, extent.y), ..self }, span)
        })
    }
}

/// A point on the line, in world coordinates and also as grid coordinates and height.
#[derive(Clone, Copy)]
struct Knot {
    world: DVec3,
    point: DVec2,
    height_m: f64,
}

/// Fits arcs to the line between two world points, and returns them in order. Arcs that stay above the height `top_m`
/// may be left out.
pub(super) fn arcs(grid: &Grid, from: DVec3, to: DVec3, top_m: f64) -> impl Iterator<Item = Arc> {
    let knot = move |world: DVec3| {
        let position = grid.surface.locate(world);
        Knot { world, point: grid.point(position), height_m: position.height_m }
    };
    let mut start = knot(from);
    let mut ends = vec![knot(to)];
    std::iter::from_fn(move || {
        while let Some(&end) = ends.last() {
            let length_m = start.world.distance(end.world);
            let mut found = None;
            // Height changes no faster than distance along the line.
            if (start.height_m + end.height_m - length_m) / 2.0 <= top_m {
                let middle = knot(start.world.midpoint(end.world));
                found = fit(grid, [start, middle, end]);
                if found.is_none() && length_m > SHORTEST_ARC_M {
                    ends.push(middle);
                    continue;
                }
            }
            start = end;
            ends.pop();
            if found.is_some() {
                return found;
            }
        }
        None
    })
}

/// The arc through three knots, or `None` if it strays from the straight line by more than `FIT_TOLERANCE_M`.
fn fit(grid: &Grid, [start, middle, end]: [Knot; 3]) -> Option<Arc> {
    let arc = Arc {
        x: Parabola::through(start.point.x, middle.point.x, end.point.x),
        y: Parabola::through(start.point.y, middle.point.y, end.point.y),
        height_m: Parabola::through(start.height_m, middle.height_m, end.height_m),
        ends: [start.world, end.world],
    };
    // The error of the fit is mostly a cubic term, which is largest near these two parameters.
    let is_close = |t: f64| grid.world(arc.point(t), arc.height_m.at(t)).distance(arc.world(t)) <= FIT_TOLERANCE_M;
    (is_close(0.21) && is_close(0.79)).then_some(arc)
}
