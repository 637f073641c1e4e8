//! Chooses how each type of DIS entity is clamped to the ground or the water, since its sender's terrain and datum may
//! differ from ours.

use super::kinds::{CULTURAL_FEATURE, ENVIRONMENTAL, LAND, LIFE_FORM, MUNITION, OTHER, PLATFORM, SUBSURFACE, SURFACE};
use crate::scene::Clamp;

// The domains of munitions, which name the kind of target.
const ANTI_SHIP: u16 = 6;
const ANTI_SUBMARINE: u16 = 7;

pub(super) fn clamp_for([kind, domain, ..]: [u16; 7]) -> Clamp {
    match (kind, domain) {
        // These munitions include torpedoes and mines, which must be free to go under water.
        (MUNITION, ANTI_SHIP | ANTI_SUBMARINE) | (ENVIRONMENTAL, _) => Clamp::Off,
        (MUNITION, _) => Clamp::Above,
        (PLATFORM, LAND) => Clamp::ON_THE_GROUND,
        (LIFE_FORM | CULTURAL_FEATURE, LAND) | (CULTURAL_FEATURE, OTHER) => Clamp::Upright,
        (_, SURFACE) => Clamp::Afloat,
        (_, SUBSURFACE) => Clamp::Below,
        _ => Clamp::Above,
    }
}
