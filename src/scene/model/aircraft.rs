//! The built-in aircraft, in metres, each with its origin at its centre of gravity.

use glam::Vec3;

use super::builtin::{GLASS, GREY, OLIVE, RUBBER, SIDES, SLATE};
use super::shapes::{Colour, circle};
use super::{FLAPS, GEAR, RigidPart};

const WHITE: Colour = [236, 238, 240, 85];
const SILVER: Colour = [188, 193, 200, 100];
const NAVY: Colour = [26, 62, 132, 85];
const RED: Colour = [176, 34, 36, 85];

pub(super) fn fighter() -> RigidPart {
    let mut jet = RigidPart::default();
    let fuselage = [
        [7.5, 0.0, 0.0, -0.1],
        [5.5, 0.5, 0.5, 0.0],
        [2.0, 0.9, 0.8, 0.0],
        [-4.0, 1.0, 0.7, 0.0],
        [-6.5, 0.6, 0.6, 0.0],
    ];
    jet.hull(GREY, 14, 0.0, &fuselage);
    jet.hull(RUBBER, 14, 0.0, &[[-6.5, 0.56, 0.56, 0.0], [-7.3, 0.42, 0.42, 0.0]]);
    jet.hull(GLASS, 8, 0.0, &[[5.2, 0.0, 0.0, 0.45], [3.8, 0.42, 0.55, 0.65], [1.4, 0.1, 0.1, 0.75]]);
    for side in SIDES {
        let wing = [[1.8, 0.7], [-2.2, 5.0], [-3.4, 5.0], [-3.4, 0.7]];
        jet.slab(GREY, &wing.map(|[x, y]| [x, side * y, -0.05]), [0.0, 0.0, 0.12]);
        let tail = [[-4.6, 0.6], [-6.4, 2.9], [-7.2, 2.9], [-6.8, 0.6]];
        jet.slab(SLATE, &tail.map(|[x, y]| [x, side * y, 0.0]), [0.0, 0.0, 0.08]);
    }
    let fin = [[-3.2, 0.6], [-6.0, 3.3], [-7.0, 3.3], [-6.2, 0.6]];
    jet.slab(SLATE, &fin.map(|[x, z]| [x, -0.06, z]), [0.0, 0.12, 0.0]);
    jet
}

pub(super) fn helicopter() -> RigidPart {
    let mut body = RigidPart::default();
    body.hull(GLASS, 14, 0.0, &[[3.9, 0.2, 0.2, -0.3], [3.3, 0.75, 0.7, -0.15], [2.2, 1.1, 1.05, 0.0]]);
    let cabin = [[2.2, 1.1, 1.05, 0.0], [-1.5, 1.1, 1.05, 0.0], [-3.2, 0.4, 0.45, 0.4], [-8.3, 0.15, 0.2, 0.6]];
    body.hull(OLIVE, 14, 0.0, &cabin);
    body.taper(OLIVE, [-1.9, -0.55, 0.85], [1.3, 0.55, 1.5], [0.6, 0.5, 0.15]);
    body.block(RUBBER, [-0.1, -0.1, 1.5], [0.1, 0.1, 1.95]);
    let fin = [[-7.4, 0.6], [-8.4, 2.1], [-8.9, 2.1], [-8.3, 0.5]];
    body.slab(OLIVE, &fin.map(|[x, z]| [x, -0.05, z]), [0.0, 0.1, 0.0]);
    body.block(OLIVE, [-7.0, -1.3, 0.52], [-6.4, 1.3, 0.58]);
    for side in SIDES {
        body.hull(RUBBER, 6, side, &[[2.3, 0.06, 0.06, -1.45], [-1.6, 0.06, 0.06, -1.45]]);
        for strut in [1.3, -0.9] {
            body.block(RUBBER, [strut, side * 0.95 - 0.04, -1.45], [strut + 0.08, side * 0.95 + 0.04, -0.4]);
        }
    }
    let mut rotor = RigidPart::spinning([0.0, 0.0, 1.95], Vec3::NEG_Z * 27.0);
    rotor.block(RUBBER, [-6.8, -0.2, 1.93], [6.8, 0.2, 1.98]);
    rotor.block(RUBBER, [-0.2, -6.8, 1.93], [0.2, 6.8, 1.98]);
    let mut tail_rotor = RigidPart::spinning([-8.5, 0.15, 1.7], Vec3::Y * 70.0);
    tail_rotor.block(RUBBER, [-9.7, 0.12, 1.6], [-7.3, 0.16, 1.8]);
    body.children = vec![rotor, tail_rotor];
    body
}

/// Builds a twin-jet airliner, 37 m long.
pub(super) fn airliner() -> RigidPart {
    const AROUND: usize = 24;
    // Each cross-section of the fuselage is its distance forward, its radius, and the height of its centre.
    let stations = [
        [17.5, 0.0, -0.6],
        [17.3, 0.4, -0.58],
        [16.6, 0.9, -0.5],
        [15.8, 1.25, -0.38],
        [15.0, 1.6, -0.17],
        [13.6, 1.87, -0.05],
        [12.0, 1.98, 0.0],
        [-7.5, 1.98, 0.0],
        [-11.0, 1.75, 0.2],
        [-15.0, 1.15, 0.62],
        [-19.5, 0.28, 1.1],
    ];
    let ring = |[forward, radius, up]: [f32; 3]| {
        circle(AROUND).map(|(sin, cos)| [forward, radius * sin, up + radius * cos]).collect()
    };
    let mut jet = RigidPart::default();
    jet.painted_loft(&stations.map(ring), |ring, point| match (ring, point.min(AROUND - 1 - point)) {
        (3, ..4) => GLASS,
        (_, 8..) => NAVY,
        _ => WHITE,
    });
    jet.wing(NAVY, 0.09, true, &[([-11.0, 0.0, 1.5], 6.2), ([-16.6, 0.0, 7.9], 2.0)]);
    for side in SIDES {
        for window in 0..38 {
            let forward = 11.2 - 0.5 * window as f32;
            jet.block(GLASS, [forward, side * 1.91 - 0.04, 0.3], [forward + 0.24, side * 1.91 + 0.04, 0.64]);
        }
        let wing = [([4.8, 0.0, -1.15], 7.6), ([1.7, side * 6.0, -0.75], 4.3), ([-3.9, side * 16.9, 0.25], 1.5)];
        jet.wing(SILVER, 0.12, false, &wing);
        jet.wing(NAVY, 0.08, true, &[([-3.9, side * 16.9, 0.25], 1.5), ([-5.5, side * 17.4, 2.1], 0.5)]);
        jet.wing(SILVER, 0.09, false, &[([-14.6, 0.0, 0.9], 3.9), ([-18.4, side * 6.2, 1.5], 1.2)]);
        let nacelle = [[5.7, 0.85], [6.1, 0.92], [5.9, 1.06], [4.6, 1.16], [3.0, 0.95]];
        jet.hull(WHITE, 16, side * 5.7, &nacelle.map(|[forward, radius]| [forward, radius, radius, -2.1]));
        jet.hull(RUBBER, 16, side * 5.7, &[[5.95, 0.0, 0.0, -2.1], [5.75, 0.85, 0.85, -2.1]]);
        jet.hull(SLATE, 12, side * 5.7, &[[3.0, 0.68, 0.68, -2.1], [1.3, 0.15, 0.15, -2.1]]);
        jet.block(SILVER, [0.5, side * 5.7 - 0.15, -1.3], [4.4, side * 5.7 + 0.15, -0.85]);

        let flap_span = [([-2.1, side * 2.1, -1.06], 1.5), ([-3.2, side * 12.5, -0.2], 1.1)];
        let mut flap =
            RigidPart::swinging(flap_span[0].0, 0.6 * Vec3::new(-side * 0.105, 1.0, -side * 0.083), &FLAPS, false);
        flap.wing(SILVER, 0.1, false, &flap_span);
        let mut leg = RigidPart::swinging([-1.3, side * 3.3, -1.0], Vec3::X * side * 1.62, &GEAR, true);
        leg.strut(SILVER, [[-1.3, side * 3.3, -1.0], [-1.3, side * 3.3, -3.25]], 0.13);
        SIDES.into_iter().for_each(|pair| leg.wheel(RUBBER, [-1.3, side * 3.3 + pair * 0.36, -3.25], 0.57, 0.4));
        jet.children.extend([flap, leg]);
    }
    let mut nose_leg = RigidPart::swinging([12.2, 0.0, -1.6], Vec3::Y * 1.9, &GEAR, true);
    nose_leg.strut(SILVER, [[12.2, 0.0, -1.6], [12.2, 0.0, -3.44]], 0.09);
    SIDES.into_iter().for_each(|pair| nose_leg.wheel(RUBBER, [12.2, pair * 0.24, -3.44], 0.38, 0.22));
    jet.children.push(nose_leg);
    jet
}

/// Builds a four-seat light aircraft with a high wing that spans 11 m.
pub(super) fn light_aircraft() -> RigidPart {
    const AROUND: usize = 16;
    // Each cross-section of the fuselage is its distance forward, its half width, and the heights of its bottom and
    // top.
    let stations = [
        [1.95, 0.3, -0.27, 0.14],
        [1.65, 0.44, -0.5, 0.2],
        [0.85, 0.53, -0.68, 0.27],
        [0.3, 0.55, -0.7, 0.76],
        [-0.55, 0.55, -0.69, 0.76],
        [-0.65, 0.54, -0.68, 0.76],
        [-1.2, 0.5, -0.62, 0.72],
        [-2.0, 0.38, -0.5, 0.3],
        [-5.3, 0.06, -0.08, 0.2],
    ];
    let ring = |[forward, half_width, bottom, top]: [f32; 4]| {
        // A superellipse makes the cross-section squarer than an ellipse.
        let boxy = |part: f32| part.signum() * part.abs().powf(0.6);
        let point = |(sin, cos): (f32, f32)| {
            [forward, half_width * boxy(sin), bottom.midpoint(top) + (top - bottom) / 2.0 * boxy(cos)]
        };
        circle(AROUND).map(point).collect()
    };
    let mut plane = RigidPart::default();
    plane.painted_loft(&stations.map(ring), |ring, point| match (ring, point.min(AROUND - 1 - point)) {
        (2, ..=2) | (3 | 5, 2..4) | (6, ..2) => GLASS,
        (_, 4) => RED,
        _ => WHITE,
    });
    plane.wing(WHITE, 0.08, true, &[([-4.1, 0.0, 0.15], 1.55), ([-5.0, 0.0, 1.3], 0.9)]);
    plane.wing(RED, 0.08, true, &[([-5.0, 0.0, 1.3], 0.9), ([-5.3, 0.0, 1.65], 0.7)]);
    for side in SIDES {
        let wing = [
            ([0.42, 0.0, 0.78], 1.3),
            ([0.42, side * 2.6, 0.86], 1.3),
            ([0.42, side * 2.61, 0.86], 1.62),
            ([0.3, side * 5.2, 0.94], 1.15),
        ];
        plane.wing(WHITE, 0.13, false, &wing);
        plane.wing(RED, 0.13, false, &[wing[3], ([0.22, side * 5.5, 0.95], 1.0)]);
        plane.wing(WHITE, 0.08, false, &[([-4.2, 0.0, 0.08], 1.3), ([-4.55, side * 1.72, 0.08], 0.8)]);
        plane.strut(WHITE, [[0.35, side * 0.5, -0.55], [0.1, side * 2.5, 0.82]], 0.035);
        plane.strut(WHITE, [[-0.4, side * 0.4, -0.62], [-0.42, side * 1.1, -1.1]], 0.035);
        plane.wheel(RUBBER, [-0.42, side * 1.15, -1.11], 0.22, 0.15);
        let mut flap = RigidPart::swinging([-0.72, side * 0.56, 0.8], Vec3::Y * 0.55, &FLAPS, false);
        flap.wing(WHITE, 0.12, false, &[([-0.72, side * 0.56, 0.8], 0.48), ([-0.72, side * 2.58, 0.86], 0.48)]);
        plane.children.push(flap);
    }
    plane.strut(SILVER, [[1.2, 0.0, -0.5], [1.25, 0.0, -1.14]], 0.035);
    plane.wheel(RUBBER, [1.25, 0.0, -1.14], 0.19, 0.13);
    let mut propeller = RigidPart::spinning([2.0, 0.0, -0.03], Vec3::X * 70.0);
    propeller.hull(RED, 12, 0.0, &[[2.3, 0.0, 0.0, -0.03], [2.18, 0.1, 0.1, -0.03], [1.95, 0.16, 0.16, -0.03]]);
    propeller.block(RUBBER, [2.02, -0.95, -0.09], [2.05, 0.95, 0.03]);
    plane.children.push(propeller);
    plane
}
