//! What a program can set on an entity beside its pose: how it looks, and how its parts stand.

use glam::Quat;

use super::entity::MAX_JOINTS;
use super::model::{FLAPS, GEAR, GUN, TURRET};
use super::{Clamp, DegreeOfFreedom, Entity, Force, LampSwitches, Name};
use crate::error::check_within;
use crate::geo::Look;
use crate::{Error, Result};

/// The limit on each of an articulated part's offsets, in metres, and each of its angles, in degrees.
const LARGEST_ARTICULATION: f64 = 1e6;

/// How an entity looks. Get one from [`Engine::appearance`](crate::Engine::appearance), change it, and set it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Appearance {
    /// The call sign that labels show: up to 11 characters of printable ASCII.
    pub name: String,
    /// The side that the entity is on, which colours its marker and its label.
    pub force: Force,
    /// Whether the entity is shown. A hidden entity hides those that it carries.
    pub is_visible: bool,
    /// The entity's opacity, from 0 to 1.
    pub opacity: f32,
    /// The level of damage, from 0 for none to 3 for destroyed. It darkens the model, and a wreck's rotors stop.
    pub damage: u8,
    /// Which of the entity's lights are on. `None` uses the default for its kind of craft.
    pub lamps: Option<LampSwitches>,
    /// How the entity follows the ground. It does not apply while another entity carries it.
    pub clamp: GroundClamping,
}

/// How an entity follows the ground, or the water over it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum GroundClamping {
    /// The entity stays at its own height.
    #[default]
    Off,
    /// The entity stands on the surface, and keeps its own attitude.
    Height,
    /// The entity stands on the surface, and takes the slope's pitch and roll, like a vehicle.
    Slope,
    /// The entity stands upright on the surface, like a person.
    Upright,
    /// The entity floats on the water.
    Afloat,
    /// The entity moves freely, but never goes under the surface, like an aircraft.
    Above,
    /// The entity moves freely, but never rises above the water, like a submarine.
    Below,
}

impl GroundClamping {
    fn of(clamp: Clamp) -> Self {
        match clamp {
            Clamp::Off => Self::Off,
            Clamp::Height { .. } => Self::Height,
            Clamp::Slope { .. } => Self::Slope,
            Clamp::Upright => Self::Upright,
            Clamp::Afloat => Self::Afloat,
            Clamp::Above => Self::Above,
            Clamp::Below => Self::Below,
        }
    }

    fn clamp(self) -> Clamp {
        match self {
            Self::Off => Clamp::Off,
            Self::Height => Clamp::Height { above_m: 0.0 },
            Self::Slope => Clamp::Slope { above_m: 0.0, lean: Quat::IDENTITY },
            Self::Upright => Clamp::Upright,
            Self::Afloat => Clamp::Afloat,
            Self::Above => Clamp::Above,
            Self::Below => Clamp::Below,
        }
    }
}

impl Appearance {
    pub(crate) fn of(entity: &Entity) -> Self {
        Self {
            name: entity.name.as_str().into(),
            force: entity.force,
            is_visible: entity.active,
            opacity: f32::from(entity.opacity) / 255.0,
            damage: entity.damage,
            lamps: entity.lamps,
            clamp: GroundClamping::of(entity.clamp),
        }
    }

    pub(crate) fn apply(&self, entity: &mut Entity) -> Result<()> {
        check_within("Appearance::opacity", self.opacity.into(), 0.0..=1.0)?;
        check_within("Appearance::damage", self.damage.into(), 0.0..=Entity::DESTROYED.into())?;
        let name = Name::new(self.name.as_bytes());
        if name.as_str() != self.name.trim_end_matches(' ') {
            return Err(Error::usage("`Appearance::name` must be at most 11 characters of printable ASCII"));
        }
        entity.name = name;
        entity.force = self.force;
        entity.active = self.is_visible;
        entity.opacity = (self.opacity * 255.0).round() as u8;
        entity.damage = self.damage;
        entity.lamps = self.lamps;
        // A host's clamp may have a height and a lean of its own, which are kept unless the kind of clamp changes.
        if self.clamp != GroundClamping::of(entity.clamp) {
            entity.clamp = self.clamp.clamp();
            entity.ground_clamp = super::ground_clamp::GroundClamp::UNKNOWN;
        }
        Ok(())
    }
}

/// How an articulated part stands, relative to where it rests. The default is at rest.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Articulation {
    /// The part's offset forward, right and down.
    pub offset_m: [f64; 3],
    /// The part's rotation about its pivot.
    pub turn: Look,
    /// How far an animated part has played, from 0 to 1. Landing gear and flaps are down at 1.
    pub progress: f64,
    /// Whether the part is left out, with the parts that it carries.
    pub is_hidden: bool,
}

impl Articulation {
    /// The part id of a vehicle's turret. Other ids are those that a catalogue's `parts` gives.
    pub const TURRET: u32 = TURRET[0];
    /// The part id of the gun on a turret.
    pub const GUN: u32 = GUN[0];
    /// The part id of an aircraft's landing gear.
    pub const GEAR: u32 = GEAR[0];
    /// The part id of an aircraft's flaps.
    pub const FLAPS: u32 = FLAPS[0];

    pub(crate) fn apply(self, entity: &mut Entity, part: u32, now_s: f64) -> Result<()> {
        let range = -LARGEST_ARTICULATION..=LARGEST_ARTICULATION;
        self.offset_m.iter().try_for_each(|&along_m| check_within("Articulation::offset_m", along_m, range.clone()))?;
        self.turn.numbers().iter().try_for_each(|&deg| check_within("Articulation::turn", deg, range.clone()))?;
        check_within("Articulation::progress", self.progress, 0.0..=1.0)?;
        if entity.joints.len() == MAX_JOINTS && entity.joints.iter().all(|joint| joint.part != part) {
            return Err(Error::usage(format!("an entity has at most {MAX_JOINTS} articulated parts")));
        }
        let [x, y, z] = self.offset_m;
        let [yaw, pitch, roll] = self.turn.numbers().map(f64::to_radians);
        entity.articulate(part, |joint| {
            for (freedom, value) in DegreeOfFreedom::RIGID.into_iter().zip([x, y, z, roll, pitch, yaw]) {
                joint.set(freedom, value as f32, now_s);
            }
            joint.set(DegreeOfFreedom::Position, self.progress as f32, now_s);
            joint.shown = !self.is_hidden;
        });
        Ok(())
    }
}
