//! An entity: a vehicle or other object that a host or the program moves about.

use std::fmt;

use glam::{Affine3A, DQuat, DVec3, Quat, Vec3};

use super::ground_clamp::GroundClamp;
use super::joint::Joint;
use super::model::{AnimationDriver, ModelId, Node};
use super::{Clamp, EffectSet, LampSwitches, Motion};

/// A new position counts as a jump if it is off by more than this, beyond what the entity's speed could explain.
pub(crate) const JUMP_M: f64 = 50.0;
pub(super) const MAX_JOINTS: usize = 64;

/// Identifies an entity, whether the program's or a host's. It is displayed as its numbers, as in `1:3001:116`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EntityId {
    /// The protocol or program that owns the id, so that equal numbers from different owners do not collide.
    namespace: u8,
    length: u8,
    numbers: [u16; 3],
}

impl EntityId {
    /// The namespace of the entities that the program itself adds.
    pub(crate) const OWN_NAMESPACE: u8 = u8::MAX;

    /// Makes an id from one to three numbers.
    pub(crate) fn new(namespace: u8, given: &[u16]) -> Self {
        let mut numbers = [0; 3];
        numbers[..given.len()].copy_from_slice(given);
        Self { namespace, length: given.len() as u8, numbers }
    }

    /// A random seed that differs from entity to entity, but is the same in every channel.
    pub(crate) fn seed(self) -> u32 {
        crc32fast::hash(bytemuck::bytes_of(&self.numbers))
    }

    /// The id's numbers, padded with zeros. `None` if the id is not in `namespace`.
    pub(crate) fn numbers_in(self, namespace: u8) -> Option<[u16; 3]> {
        (self.namespace == namespace).then_some(self.numbers)
    }
}

impl fmt::Display for EntityId {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.numbers[0])?;
        self.numbers[1..self.length.into()].iter().try_for_each(|number| write!(formatter, ":{number}"))
    }
}

/// A call sign. It holds printable ASCII only, so it is safe to show anywhere.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Name([u8; 11]);

impl Name {
    pub fn new(bytes: &[u8]) -> Self {
        let mut name = Self::default();
        for (letter, &byte) in name.0.iter_mut().zip(bytes.iter().take_while(|&&byte| byte != 0)) {
            *letter = if (b' '..=b'~').contains(&byte) { byte } else { b'?' };
        }
        name
    }

    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.0).unwrap_or_default().trim_end_matches(['\0', ' '])
    }
}

/// The side that an entity is on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Force {
    /// No side, or an unknown one. It is marked in yellow.
    #[default]
    Other,
    /// The friendly side, marked in blue.
    Friendly,
    /// The opposing side, marked in red.
    Opposing,
    /// A neutral side, marked in green.
    Neutral,
}

impl Force {
    /// The sRGB colour of the markers and labels of this force's entities.
    pub(crate) fn colour(self) -> [u8; 3] {
        match self {
            Self::Other => [200, 190, 90],
            Self::Friendly => [60, 120, 235],
            Self::Opposing => [225, 55, 45],
            Self::Neutral => [70, 200, 90],
        }
    }
}

/// The span of time over which an entity moves from where it was shown to where a new report puts it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Blend {
    pub from_s: f64,
    pub to_s: f64,
}

impl Blend {
    pub const AT_ONCE: Self = Self { from_s: 0.0, to_s: 0.0 };

    pub fn over(duration_s: f64, now_s: f64) -> Self {
        Self { from_s: now_s, to_s: now_s + duration_s }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Clocks {
    /// The time by the clock that hosts' reports are timed by.
    pub now_s: f64,
    /// The time by the clock that all channels share, which drives looping animations.
    pub shared_s: f64,
}

/// The smoothing error: the difference between where an entity was shown and where a new report put it, which fades to
/// zero.
#[derive(Clone, Copy, Debug, Default)]
struct Correction {
    offset_m: Vec3,
    turn: Quat,
    ends_s: f64,
    per_second: f64,
}

impl Correction {
    // The fraction of the correction that remains. It falls linearly, because an eased curve that each report restarts
    // would never get going.
    fn share(&self, time_s: f64) -> f64 {
        ((self.ends_s - time_s) * self.per_second).clamp(0.0, 1.0)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Entity {
    pub id: EntityId,
    pub name: Name,
    pub force: Force,
    /// The entity's model. An entity with none is never drawn, though it can be ridden and can carry others.
    pub model: Option<ModelId>,
    /// The host's numbers for the entity's type, by which its model was chosen. `None` if no host has given a type.
    pub type_code: Option<[u16; 7]>,
    /// Whether the entity is active. An inactive entity is hidden, with all that it carries.
    pub active: bool,
    /// The level of damage, from 0 for none to [`Entity::DESTROYED`].
    pub damage: u8,
    /// The effects that the host or the program has switched on.
    pub effects: EffectSet,
    /// The effects that come with the entity's type. They play unless `is_stopped` is set.
    pub own_effects: EffectSet,
    pub is_stopped: bool,
    /// A factor on the size of the entity's dust, wake or trail.
    pub trail_scale: f32,
    /// Which of the entity's lights are on. `None` uses the default for its kind of craft.
    pub lamps: Option<LampSwitches>,
    pub opacity: u8,
    /// The entity that carries this one. A carried entity's motion is given in its parent's body axes.
    pub parent: Option<EntityId>,
    pub clamp: Clamp,
    /// The time at which the entity is removed, unless a new report postpones that.
    pub expires_s: f64,
    /// Where the entity was when a DIS Stop/Freeze halted it. `None` while it is running.
    pub held_at: Option<DVec3>,
    pub(super) motion: Motion,
    pub(super) ground_clamp: GroundClamp,
    pub(super) joints: Vec<Joint>,
    /// Whether any joint has been translated, which may take its part outside the model's bounding spheres.
    pub(super) slides: bool,
    correction: Correction,
    placed: bool,
    /// The distance that the entity had travelled at the start of `motion`, which turns its wheels.
    travelled_m: f64,
}

impl Entity {
    pub const DESTROYED: u8 = 3;

    pub(super) fn new(id: EntityId) -> Self {
        Self {
            id,
            name: Name::default(),
            force: Force::default(),
            model: None,
            type_code: None,
            active: true,
            damage: 0,
            effects: EffectSet::default(),
            own_effects: EffectSet::default(),
            is_stopped: false,
            trail_scale: 1.0,
            lamps: None,
            opacity: u8::MAX,
            parent: None,
            clamp: Clamp::Off,
            expires_s: f64::INFINITY,
            held_at: None,
            motion: Motion::default(),
            ground_clamp: GroundClamp::UNKNOWN,
            joints: Vec::new(),
            slides: false,
            correction: Correction::default(),
            placed: false,
            travelled_m: 0.0,
        }
    }

    pub fn motion(&self) -> &Motion {
        &self.motion
    }

    /// Whether a new report is too far from the last to be blended in over `smoothing_s`. The test ignores where the
    /// entity is shown, since smoothing itself makes the shown position lag.
    pub fn is_jump(&self, motion: &Motion, now_s: f64, smoothing_s: f64) -> bool {
        let speeds = self.motion.velocity.length() + motion.velocity.length();
        let reach_m = JUMP_M + speeds * (now_s - self.motion.epoch_s + smoothing_s);
        self.motion.position(now_s).distance_squared(motion.position(now_s)) > reach_m * reach_m
    }

    /// Gives the entity a newly reported motion, and smooths the change over `blend`. The first report takes effect at
    /// once.
    pub fn steer(&mut self, motion: Motion, now_s: f64, blend: Blend) {
        let offset_m = self.position(now_s) - motion.position(now_s);
        let duration_s = blend.to_s - blend.from_s.max(now_s);
        if self.placed && duration_s > 0.0 {
            self.correction = Correction {
                offset_m: offset_m.as_vec3(),
                turn: (motion.attitude(now_s).inverse() * self.attitude(now_s)).as_quat(),
                ends_s: blend.to_s,
                per_second: duration_s.recip(),
            };
        } else {
            self.correction = Correction::default();
            if offset_m.length_squared() > JUMP_M * JUMP_M {
                self.ground_clamp = GroundClamp::UNKNOWN;
            }
        }
        self.amend(motion);
        self.placed = true;
    }

    /// Replaces the entity's motion, but keeps any smoothing correction that is under way.
    pub fn amend(&mut self, motion: Motion) {
        self.travelled_m = self.odometer_m(motion.start.position);
        self.motion = motion;
    }

    /// Stops the entity where it is, until [`Entity::resume`].
    pub fn hold(&mut self, now_s: f64) {
        self.motion.until_s = self.motion.until_s.min(now_s);
        self.held_at = Some(self.motion.position(now_s));
    }

    /// Lets a held entity carry on from where it stopped.
    pub fn resume(&mut self, now_s: f64) {
        let stopped_s = self.motion.until_s;
        if self.held_at.take().is_some() && stopped_s <= now_s {
            for joint in &mut self.joints {
                joint.restart(stopped_s, now_s);
            }
            self.motion.epoch_s += now_s - stopped_s;
            self.motion.until_s = f64::INFINITY;
        }
    }

    /// Applies `change` to an articulated part's joint, creating the joint if need be. Parts beyond `MAX_JOINTS` are
    /// ignored.
    pub fn articulate(&mut self, part: u32, change: impl FnOnce(&mut Joint)) {
        let index = self.joints.iter().position(|joint| joint.part == part).unwrap_or(self.joints.len());
        if index == self.joints.len() && index < MAX_JOINTS {
            self.joints.push(Joint::new(part));
        }
        if let Some(joint) = self.joints.get_mut(index) {
            change(joint);
            self.slides |= joint.slides();
        }
    }

    /// A model node's current transform relative to its parent node, or `None` if the node is hidden.
    pub(super) fn part_transform(&self, node: &Node, clocks: Clocks) -> Option<Affine3A> {
        let time_s = self.joint_time_s(clocks.now_s);
        let joint = |parts: &[u32]| self.joints.iter().find(|joint| parts.contains(&joint.part));
        if let Some(joint) = joint(&node.parts) {
            return joint.shown.then(|| joint.transform(node.pivot, time_s));
        }
        let at_rest = Some(Affine3A::from_translation(node.pivot));
        let Some(track) = &node.track else { return at_rest };
        let share = match &track.drive {
            AnimationDriver::Loop if !self.is_wreck() && self.held_at.is_none() => {
                Some((clocks.shared_s / track.duration_s()).rem_euclid(1.0))
            }
            AnimationDriver::Wheels => {
                let circumference_m = std::f64::consts::TAU * f64::from(node.half_height_m.max(0.05));
                Some((self.odometer_m(self.motion.position(clocks.now_s)) / circumference_m).rem_euclid(1.0))
            }
            AnimationDriver::Part { ids, .. } if joint(ids).is_some_and(|joint| !joint.shown) => return None,
            AnimationDriver::Part { ids, is_reversed } => joint(ids)
                .map(|joint| f64::from(joint.position(time_s)))
                .map(|share| if *is_reversed { 1.0 - share } else { share }),
            AnimationDriver::Loop | AnimationDriver::Off => None,
        };
        share.map(|share| track.transform(share as f32)).or(at_rest)
    }

    /// The distance that the entity has travelled on reaching `position`, which should be near the start of its motion.
    /// The distance falls when the entity reverses.
    fn odometer_m(&self, position: DVec3) -> f64 {
        let start = self.motion.start;
        if self.placed { self.travelled_m + (position - start.position).dot(start.attitude * DVec3::X) } else { 0.0 }
    }

    pub fn is_wreck(&self) -> bool {
        self.damage >= Self::DESTROYED
    }

    pub(super) fn playing(&self) -> EffectSet {
        if self.is_stopped { self.effects } else { self.effects.union(self.own_effects) }
    }

    pub fn is_placed(&self) -> bool {
        self.placed
    }

    pub(super) fn is_live(&self) -> bool {
        self.active && self.placed
    }

    /// The time at which to evaluate the entity's joints, which stop moving when the entity does.
    pub(super) fn joint_time_s(&self, now_s: f64) -> f64 {
        now_s.min(self.motion.until_s)
    }

    /// The entity's position with smoothing applied, before ground clamping and before any parent's transform.
    pub(super) fn position(&self, time_s: f64) -> DVec3 {
        self.motion.position(time_s) + self.correction.offset_m.as_dvec3() * self.correction.share(time_s)
    }

    /// The entity's attitude with smoothing applied, before ground clamping and before any parent's transform.
    pub(super) fn attitude(&self, time_s: f64) -> DQuat {
        let attitude = self.motion.attitude(time_s);
        let share = self.correction.share(time_s);
        if share > 0.0 { attitude * DQuat::IDENTITY.lerp(self.correction.turn.as_dquat(), share) } else { attitude }
    }
}
