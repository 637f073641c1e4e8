//! Solids for the built-in models. Their arguments are forward, right and *up*, which is easier to read.

use std::collections::HashMap;
use std::f32::consts::{PI, TAU};

use glam::Vec3;

use super::track::{AnimationDriver, Track};
use super::{MaterialLibrary, ModelVertex, RigidPart};

/// The cosine of the crease angle. On a smooth body, faces whose normals differ by more keep a sharp edge.
const CREASE_COSINE: f32 = 0.6;

/// An sRGB colour, with the roughness as its fourth byte.
pub(super) type Colour = [u8; 4];

fn body_axes([forward, right, up]: [f32; 3]) -> Vec3 {
    Vec3::new(forward, right, -up)
}

/// Builds a white sphere of unit radius, with `bands` bands from pole to pole.
pub(super) fn ball(bands: usize) -> RigidPart {
    let station = |band: usize| {
        let (radius, along) = (PI * band as f32 / bands as f32).sin_cos();
        [along, radius, radius, 0.0]
    };
    let mut ball = RigidPart::default();
    ball.hull([255; 4], 2 * bands, 0.0, &(0..=bands).map(station).collect::<Vec<_>>());
    ball
}

impl RigidPart {
    /// An empty piece that hosts turn about `pivot`, through any of the articulated part ids in `parts`.
    pub(super) fn hinged(pivot: [f32; 3], parts: &[u32]) -> Self {
        Self { pivot: body_axes(pivot), parts: parts.to_vec(), ..Self::default() }
    }

    /// An empty piece that turns for ever. `rate` is in radians a second about the body's axes.
    pub(super) fn spinning(pivot: [f32; 3], rate: Vec3) -> Self {
        let pivot = body_axes(pivot);
        let track = Track::turning(pivot, rate.normalize() * TAU, TAU / rate.length(), AnimationDriver::Loop);
        Self { pivot, track: Some(track), ..Self::default() }
    }

    /// An empty piece that swings about `pivot` as a host takes one of `parts` from position 0 to 1, or from 1 to 0 if
    /// `is_reversed`. `turn` is the whole swing, as a rotation vector in radians.
    pub(super) fn swinging(pivot: [f32; 3], turn: Vec3, parts: &[u32], is_reversed: bool) -> Self {
        let pivot = body_axes(pivot);
        let track = Track::turning(pivot, turn, 1.0, AnimationDriver::Part { ids: parts.into(), is_reversed });
        Self { pivot, track: Some(track), ..Self::default() }
    }

    /// Adds an axis-aligned box between two corners.
    pub(super) fn block(&mut self, colour: Colour, low: [f32; 3], high: [f32; 3]) {
        self.taper(colour, low, high, [0.0; 3]);
    }

    /// Adds a box whose top face is inset by the given distances at the front, the back and the sides.
    pub(super) fn taper(&mut self, colour: Colour, low: [f32; 3], high: [f32; 3], [front, back, sides]: [f32; 3]) {
        let rectangle = |[x0, x1, y0, y1, z]: [f32; 5]| vec![[x0, y0, z], [x1, y0, z], [x1, y1, z], [x0, y1, z]];
        let top = [low[0] + back, high[0] - front, low[1] + sides, high[1] - sides, high[2]];
        self.loft(colour, &[rectangle([low[0], high[0], low[1], high[1], low[2]]), rectangle(top)]);
    }

    /// Adds a prism, made by extruding a convex outline along `sweep`.
    pub(super) fn slab(&mut self, colour: Colour, outline: &[[f32; 3]], sweep: [f32; 3]) {
        let swept = outline.iter().map(|&point| (Vec3::from(point) + Vec3::from(sweep)).into()).collect();
        self.loft(colour, &[outline.to_vec(), swept]);
    }

    /// Adds a round body along the forward axis, offset sideways by `right`. Each station is a cross-section: its
    /// distance forward, half width, half height, and the height of its centre.
    pub(super) fn hull(&mut self, colour: Colour, sides: usize, right: f32, stations: &[[f32; 4]]) {
        let ring = |&[forward, half_width, half_height, up]: &[f32; 4]| {
            circle(sides).map(|(sin, cos)| [forward, right + half_width * cos, up + half_height * sin]).collect()
        };
        self.smooth_loft(colour, &stations.iter().map(ring).collect::<Vec<_>>());
    }

    pub(super) fn wheel(&mut self, colour: Colour, [forward, right, up]: [f32; 3], radius: f32, width: f32) {
        let rim =
            |right: f32| circle(12).map(|(sin, cos)| [forward + radius * cos, right, up + radius * sin]).collect();
        self.smooth_loft(colour, &[rim(right - width / 2.0), rim(right + width / 2.0)]);
    }

    /// Adds a wing, or a fin if `upright`. Each station is a point on the leading edge and the chord there. `thickness`
    /// is a fraction of the chord.
    pub(super) fn wing(&mut self, colour: Colour, thickness: f32, upright: bool, stations: &[([f32; 3], f32)]) {
        let profile =
            [[0.0, 0.0], [0.04, 0.3], [0.2, 0.55], [0.5, 0.5], [1.0, 0.0], [0.5, -0.35], [0.2, -0.45], [0.04, -0.25]];
        let across = if upright { Vec3::Y } else { Vec3::Z };
        let ring = |&(edge, chord): &([f32; 3], f32)| {
            let point =
                |[back, out]: [f32; 2]| Vec3::from(edge) + chord * (Vec3::NEG_X * back + across * out * thickness);
            profile.into_iter().map(|place| point(place).into()).collect()
        };
        self.smooth_loft(colour, &stations.iter().map(ring).collect::<Vec<_>>());
    }

    /// Adds a thin rod between two points.
    pub(super) fn strut(&mut self, colour: Colour, ends: [[f32; 3]; 2], radius: f32) {
        let [from, to] = ends.map(Vec3::from);
        let (first, second) = (to - from).normalize().any_orthonormal_pair();
        let ring =
            |end: Vec3| circle(8).map(|(sin, cos)| (end + radius * (first * cos + second * sin)).into()).collect();
        self.smooth_loft(colour, &[ring(from), ring(to)]);
    }

    /// Adds a flat-shaded skin over convex rings of equally many points, closed at both ends.
    pub(super) fn loft(&mut self, colour: Colour, rings: &[Vec<[f32; 3]>]) {
        self.skin(rings, 1.0, |_, _| colour);
    }

    fn smooth_loft(&mut self, colour: Colour, rings: &[Vec<[f32; 3]>]) {
        self.painted_loft(rings, |_, _| colour);
    }

    /// Adds a smooth-shaded skin over rings of points. `paint` gives each face's colour, from the indices of the ring
    /// and the point that the face starts at.
    pub(super) fn painted_loft(&mut self, rings: &[Vec<[f32; 3]>], paint: impl Fn(usize, usize) -> Colour) {
        self.skin(rings, CREASE_COSINE, paint);
    }

    fn skin(&mut self, rings: &[Vec<[f32; 3]>], crease_cosine: f32, paint: impl Fn(usize, usize) -> Colour) {
        let mut faces = Vec::new();
        for (ring, pair) in rings.windows(2).enumerate() {
            for this in 0..pair[0].len() {
                let next = (this + 1) % pair[0].len();
                faces.push((paint(ring, this), vec![pair[0][this], pair[0][next], pair[1][next], pair[1][this]]));
            }
        }
        faces.push((paint(0, 0), rings[0].iter().rev().copied().collect()));
        faces.push((paint(rings.len() - 2, 0), rings[rings.len() - 1].clone()));
        self.add_faces(&faces, crease_cosine);
    }

    /// Adds convex faces as triangles. A corner's normal is the mean of the normals of the faces that meet there,
    /// leaving out faces beyond the crease angle.
    fn add_faces(&mut self, faces: &[(Colour, Vec<[f32; 3]>)], crease_cosine: f32) {
        let key = |corner: &[f32; 3]| corner.map(|along| (along * 1e4).round() as i32);
        let mut normals_at: HashMap<_, Vec<Vec3>> = HashMap::new();
        for (_, corners) in faces {
            corners.iter().for_each(|corner| normals_at.entry(key(corner)).or_default().push(normal_of(corners)));
        }
        let mut welded: HashMap<[u32; 12], u32> = HashMap::new();
        for ([red, green, blue, roughness], corners) in
            faces.iter().filter(|(_, corners)| normal_of(corners) != Vec3::ZERO)
        {
            let own = normal_of(corners);
            let index_of = |corner: &[f32; 3]| {
                let alike = normals_at[&key(corner)].iter().filter(|other| other.dot(own) > crease_cosine);
                let vertex = ModelVertex {
                    position: body_axes(*corner).into(),
                    normal: alike.sum::<Vec3>().normalize_or(own).into(),
                    colour: [*red, *green, *blue, u8::MAX],
                    metallic_roughness: [0, *roughness, 0, 0],
                    ..ModelVertex::default()
                };
                *welded.entry(bytemuck::cast(vertex)).or_insert_with(|| {
                    self.vertices.push(vertex);
                    self.vertices.len() as u32 - 1
                })
            };
            let indices: Vec<u32> = corners.iter().map(index_of).collect();
            let fan = indices[1..].windows(2).map(|pair| [indices[0], pair[0], pair[1]]);
            self.triangles.entry(MaterialLibrary::PLAIN).or_default().extend(fan);
        }
    }
}

/// A polygon's unit normal in body axes, or zero if the polygon has no area.
fn normal_of(corners: &[[f32; 3]]) -> Vec3 {
    let from_first = |corner: [f32; 3]| body_axes(corner) - body_axes(corners[0]);
    let area: Vec3 = corners.windows(2).map(|pair| from_first(pair[0]).cross(from_first(pair[1]))).sum();
    if area.length() > 1e-6 { area.normalize() } else { Vec3::ZERO }
}

pub(super) fn circle(sides: usize) -> impl Iterator<Item = (f32, f32)> {
    (0..sides).map(move |side| (TAU * side as f32 / sides as f32).sin_cos())
}
