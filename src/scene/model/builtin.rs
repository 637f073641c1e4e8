//! Simple models made in code, in metres. Land models have their origin on the ground, and the ship at its waterline.

use super::RigidPart;
use super::aircraft::{airliner, fighter, helicopter, light_aircraft};
use super::shapes::Colour;
use crate::scene::Craft;

/// The articulated part ids of the primary turret, in DIS and then in CIGI.
pub(crate) const TURRET: [u32; 2] = [4096, 1];
/// The articulated part ids of the primary gun, in DIS and then in CIGI.
pub(crate) const GUN: [u32; 2] = [4416, 2];

pub(super) const OLIVE: Colour = [96, 104, 70, 190];
const SAND: Colour = [176, 158, 116, 235];
const CANVAS: Colour = [148, 136, 100, 235];
pub(super) const GREY: Colour = [150, 157, 165, 140];
pub(super) const SLATE: Colour = [98, 104, 112, 160];
pub(super) const RUBBER: Colour = [42, 42, 42, 235];
pub(super) const GLASS: Colour = [24, 34, 46, 30];
const SKIN: Colour = [200, 156, 124, 235];

pub(super) struct Builtin {
    pub name: &'static str,
    pub build: fn() -> RigidPart,
    pub craft: Craft,
}

pub(super) const BUILTINS: [Builtin; 10] = [
    Builtin { name: "tank", build: tank, craft: Craft::Vehicle },
    Builtin { name: "truck", build: truck, craft: Craft::Vehicle },
    Builtin { name: "helicopter", build: helicopter, craft: Craft::Aircraft },
    Builtin { name: "aircraft", build: fighter, craft: Craft::Aircraft },
    Builtin { name: "ship", build: ship, craft: Craft::Ship },
    Builtin { name: "person", build: person, craft: Craft::None },
    Builtin { name: "munition", build: munition, craft: Craft::None },
    Builtin { name: "box", build: plain_box, craft: Craft::None },
    Builtin { name: "airliner", build: airliner, craft: Craft::Aircraft },
    Builtin { name: "light-aircraft", build: light_aircraft, craft: Craft::Aircraft },
];

pub(super) const SIDES: [f32; 2] = [-1.0, 1.0];

fn tank() -> RigidPart {
    let mut hull = RigidPart::default();
    hull.block(OLIVE, [-3.3, -1.15, 0.45], [3.3, 1.15, 1.05]);
    hull.taper(OLIVE, [-3.7, -1.8, 1.05], [3.8, 1.8, 1.6], [1.5, 0.15, 0.1]);
    for side in SIDES {
        let track = [[-2.7, 0.0], [2.7, 0.0], [3.6, 0.7], [3.4, 1.05], [-3.4, 1.05], [-3.6, 0.7]];
        hull.slab(RUBBER, &track.map(|[x, z]| [x, side * 1.15, z]), [0.0, side * 0.58, 0.0]);
        for axle in 0..6 {
            hull.wheel(OLIVE, [axle as f32 - 2.5, side * 1.73, 0.46], 0.38, 0.1);
        }
    }
    let mut gun = RigidPart::hinged([1.4, 0.0, 2.0], &GUN);
    gun.block(OLIVE, [1.2, -0.35, 1.78], [1.9, 0.35, 2.22]);
    gun.hull(SLATE, 8, 0.0, &[[1.9, 0.13, 0.13, 2.0], [6.0, 0.08, 0.08, 2.0]]);
    let mut turret = RigidPart::hinged([0.0, 0.0, 1.6], &TURRET);
    turret.taper(OLIVE, [-2.1, -1.35, 1.62], [1.7, 1.35, 2.4], [0.6, 0.2, 0.3]);
    turret.taper(OLIVE, [-0.8, 0.2, 2.4], [0.0, 0.9, 2.62], [0.1; 3]);
    turret.children.push(gun);
    hull.children.push(turret);
    hull
}

fn truck() -> RigidPart {
    let mut truck = RigidPart::default();
    truck.block(RUBBER, [-3.3, -0.5, 0.6], [3.5, 0.5, 1.1]);
    truck.taper(SAND, [2.3, -0.95, 0.95], [3.5, 0.95, 1.8], [0.15, 0.0, 0.1]);
    truck.block(SAND, [0.9, -1.15, 1.0], [2.3, 1.15, 1.9]);
    truck.taper(GLASS, [0.95, -1.12, 1.9], [2.28, 1.12, 2.5], [0.25, 0.0, 0.07]);
    truck.block(SAND, [0.9, -1.08, 2.5], [2.1, 1.08, 2.6]);
    truck.block(SAND, [-3.5, -1.22, 1.15], [0.75, 1.22, 1.85]);
    truck.block(CANVAS, [-3.47, -1.19, 1.85], [0.72, 1.19, 2.65]);
    truck.taper(CANVAS, [-3.47, -1.19, 2.65], [0.72, 1.19, 3.0], [0.0, 0.0, 0.4]);
    truck.block(RUBBER, [-3.49, -0.85, 1.9], [-3.47, 0.85, 2.65]);
    for side in SIDES {
        for axle in [2.6, -1.2, -2.5] {
            truck.wheel(RUBBER, [axle, side, 0.55], 0.55, 0.42);
            truck.wheel(SAND, [axle, side * 1.2, 0.55], 0.26, 0.06);
        }
    }
    truck
}

fn ship() -> RigidPart {
    let mut ship = RigidPart::default();
    let frame = |[x, keel, deck, sheer]: [f32; 4]| {
        vec![[x, -keel, -3.0], [x, keel, -3.0], [x * 1.06, deck, sheer], [x * 1.06, -deck, sheer]]
    };
    let frames = [[-52.0, 4.0, 6.0, 4.0], [-20.0, 5.0, 7.0, 4.0], [15.0, 5.0, 7.0, 4.5], [38.0, 2.0, 4.6, 5.4]];
    ship.loft(SLATE, &frames.into_iter().chain([[54.0, 0.0, 0.1, 6.5]]).map(frame).collect::<Vec<_>>());
    ship.taper(GREY, [-30.0, -5.5, 4.0], [22.0, 5.5, 9.5], [1.5, 0.5, 0.6]);
    ship.taper(GLASS, [9.0, -4.6, 9.5], [19.5, 4.6, 11.0], [0.3; 3]);
    ship.block(GREY, [8.8, -4.7, 11.0], [19.6, 4.7, 11.8]);
    ship.taper(GREY, [3.0, -1.8, 9.5], [8.0, 1.8, 26.0], [2.2, 2.2, 1.5]);
    ship.taper(SLATE, [-15.0, -2.5, 9.5], [-6.0, 2.5, 15.5], [2.0, 0.8, 0.6]);
    let mut gun = RigidPart::hinged([34.0, 0.0, 6.6], &GUN);
    gun.hull(RUBBER, 6, 0.0, &[[34.0, 0.22, 0.22, 6.6], [40.5, 0.14, 0.14, 6.6]]);
    let mut turret = RigidPart::hinged([33.0, 0.0, 5.0], &TURRET);
    turret.taper(GREY, [31.0, -1.8, 5.0], [35.4, 1.8, 7.8], [1.3, 0.4, 0.5]);
    turret.children.push(gun);
    ship.children.push(turret);
    ship
}

fn person() -> RigidPart {
    let mut person = RigidPart::default();
    for side in SIDES {
        let [leg, arm] = [side * 0.11, side * 0.29];
        person.block(RUBBER, [-0.1, leg - 0.07, 0.0], [0.18, leg + 0.07, 0.12]);
        person.block(OLIVE, [-0.09, leg - 0.08, 0.12], [0.09, leg + 0.08, 0.88]);
        person.block(OLIVE, [-0.06, arm - 0.055, 0.82], [0.07, arm + 0.055, 1.46]);
    }
    person.block(OLIVE, [-0.13, -0.22, 0.88], [0.13, 0.22, 1.5]);
    person.block(CANVAS, [-0.32, -0.17, 1.0], [-0.13, 0.17, 1.45]);
    person.block(SKIN, [-0.09, -0.08, 1.5], [0.1, 0.08, 1.69]);
    person.taper(OLIVE, [-0.13, -0.12, 1.67], [0.13, 0.12, 1.8], [0.05; 3]);
    person
}

fn munition() -> RigidPart {
    let mut missile = RigidPart::default();
    missile.hull(
        [225, 225, 225, 120],
        8,
        0.0,
        &[[1.6, 0.0, 0.0, 0.0], [1.1, 0.11, 0.11, 0.0], [-1.5, 0.11, 0.11, 0.0]],
    );
    let fins = [[-0.8, 0.0], [-1.3, 0.4], [-1.5, 0.4], [-1.5, -0.4], [-1.3, -0.4]];
    missile.slab(SLATE, &fins.map(|[x, y]| [x, y, -0.01]), [0.0, 0.0, 0.02]);
    missile.slab(SLATE, &fins.map(|[x, z]| [x, -0.01, z]), [0.0, 0.02, 0.0]);
    missile
}

fn plain_box() -> RigidPart {
    let mut plain = RigidPart::default();
    plain.taper(GREY, [-1.5, -1.0, 0.0], [1.5, 1.0, 1.6], [0.6, 0.0, 0.0]);
    plain
}
