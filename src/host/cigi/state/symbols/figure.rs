//! The geometry of a CIGI symbol, in the symbol's own units, and the code that draws it.

use std::f32::consts::TAU;

use glam::Vec2;

use crate::scene::{Pen, Sketch};

/// The shortest stipple pattern that is drawn as dashes. A shorter pattern is drawn as a solid line.
const LEAST_PATTERN_PX: f32 = 2.0;
const MAX_DASHES: f32 = 8192.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Figure {
    Text { text: String, height: f32, anchor: Vec2, is_proportional: bool },
    Circles { circles: Vec<Circle>, is_filled: bool, stroke: Stroke },
    Vertices { points: Vec<Vec2>, primitive: Primitive, stroke: Stroke },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Circle {
    pub centre: Vec2,
    pub radius: f32,
    pub inner_radius: f32,
    /// The arc's start and end angles, anticlockwise from the U axis. Equal angles mean a full circle.
    pub angles_deg: [f32; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stroke {
    pub width: f32,
    /// The stipple pattern: a bit for each sixteenth of `pattern_length`, lowest first, which is set where there is
    /// ink.
    pub pattern: u16,
    pub pattern_length: f32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Primitive {
    Points,
    Lines,
    LineStrip,
    LineLoop,
    Triangles,
    TriangleStrip,
    TriangleFan,
}

impl Figure {
    pub fn draw(&self, pen: &Pen, sketch: &mut Sketch) {
        match self {
            Self::Text { text, height, anchor, is_proportional } => {
                sketch.text(pen, text, *height, *anchor, *is_proportional)
            }
            Self::Circles { circles, is_filled, stroke } => {
                circles.iter().for_each(|circle| circle.draw(pen, (!is_filled).then_some(stroke), sketch));
            }
            Self::Vertices { points, primitive, stroke } => primitive.draw(points, stroke, pen, sketch),
        }
    }
}

impl Primitive {
    fn draw(self, points: &[Vec2], stroke: &Stroke, pen: &Pen, sketch: &mut Sketch) {
        let dot = |&centre: &Vec2| Circle {
            centre,
            radius: (stroke.width / 2.0).max(0.7 / pen.scale()),
            inner_radius: 0.0,
            angles_deg: [0.0; 2],
        };
        match self {
            Self::Points => points.iter().map(dot).for_each(|dot| dot.draw(pen, None, sketch)),
            Self::Lines => points.chunks_exact(2).for_each(|ends| stroke.draw(ends, false, pen, sketch)),
            Self::LineStrip | Self::LineLoop => stroke.draw(points, self == Self::LineLoop, pen, sketch),
            Self::Triangles => points.as_chunks().0.iter().for_each(|&corners| sketch.triangle(pen, corners)),
            Self::TriangleStrip => {
                points.windows(3).for_each(|three| sketch.triangle(pen, [three[0], three[1], three[2]]))
            }
            Self::TriangleFan => {
                points.windows(3).for_each(|three| sketch.triangle(pen, [points[0], three[1], three[2]]))
            }
        }
    }
}

impl Circle {
    /// Draws the circle or arc as an outline, or filled if `stroke` is `None`.
    fn draw(&self, pen: &Pen, stroke: Option<&Stroke>, sketch: &mut Sketch) {
        if sketch.is_full() {
            return;
        }
        let [start_deg, end_deg] = self.angles_deg;
        let arc_deg = (end_deg - start_deg).rem_euclid(360.0);
        let is_whole = arc_deg == 0.0;
        let arc_rad = if is_whole { TAU } else { arc_deg.to_radians() };
        // With this many steps, the chords stray from the true arc by a tenth of a pixel.
        let steps = ((arc_rad * (1.25 * self.radius.abs() * pen.scale()).sqrt()) as usize).clamp(8, 256);
        let point = |step: usize, radius: f32| {
            self.centre + radius * Vec2::from_angle(start_deg.to_radians() + arc_rad * step as f32 / steps as f32)
        };
        if let Some(stroke) = stroke {
            let points = Vec::from_iter((0..steps + usize::from(!is_whole)).map(|step| point(step, self.radius)));
            return stroke.draw(&points, is_whole, pen, sketch);
        }
        for step in 0..steps {
            let [outer, inner] =
                [self.radius, self.inner_radius].map(|radius| [point(step, radius), point(step + 1, radius)]);
            sketch.triangle(pen, [inner[0], outer[0], outer[1]]);
            sketch.triangle(pen, [inner[0], outer[1], inner[1]]);
        }
    }
}

impl Stroke {
    fn draw(&self, points: &[Vec2], is_closed: bool, pen: &Pen, sketch: &mut Sketch) {
        let ends = points.iter().skip(1).chain(points.first().filter(|_| is_closed));
        let sides = points.iter().zip(ends);
        let bit_length = self.pattern_length / 16.0;
        let length: f32 = sides.clone().map(|(from, to)| from.distance(*to)).sum();
        let is_coarse = self.pattern_length * pen.scale() >= LEAST_PATTERN_PX && length < MAX_DASHES * bit_length;
        // Hosts that want a solid line often leave the pattern zero.
        if self.pattern == u16::MAX || self.pattern == 0 || !is_coarse {
            return sketch.line(pen, points, self.width, is_closed);
        }
        let mut dash = Vec::new();
        let mut start = 0.0;
        for (&from, &to) in sides {
            let end = start + from.distance(to) / bit_length;
            let at = |bits: f32| from.lerp(to, (bits.clamp(start, end) - start) / (end - start).max(1e-9));
            for bit in (start as u32..end.ceil() as u32).take_while(|_| end.is_finite()) {
                if self.pattern >> (bit % 16) & 1 == 1 {
                    dash.extend([at(bit as f32), at(bit as f32 + 1.0)]);
                } else if !dash.is_empty() && !sketch.is_full() {
                    sketch.line(pen, &std::mem::take(&mut dash), self.width, false);
                }
            }
            start = end;
        }
        sketch.line(pen, &dash, self.width, false);
    }
}
