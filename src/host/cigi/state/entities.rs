//! Turns CIGI's entity packets into scene changes, and moves entities by their rates or by extrapolation.

use std::collections::BTreeMap;

use glam::DVec3;

use super::rates::{at_rate, freedoms, joint_units, to_body};
use crate::geo::{Look, Position};
use crate::host::Catalogue;
use crate::host::cigi::wire::packet::{
    Acceleration, Clamping, EntityControl, EntityPosition, EntityState, PartControl, Point, Rate,
};
use crate::host::velocity::{ReportContinuity, VelocityEstimator};
use crate::scene::{Blend, Clamp, DegreeOfFreedom, EntityId, MAX_ENTITIES, Motion, Placement, Scene};

/// The shortest time over which a position correction is blended in. Network jitter may cause a timing error of 40 ms
/// at any moment, and spread over this time that changes the apparent speed by only a fifth.
const LEAST_BLEND_S: f64 = 0.2;
/// The longest interval between an entity's positions from which its velocity is estimated.
const LONGEST_INTERVAL_S: f64 = 2.0;
/// The longest interval between positions that is extrapolated when the host has not asked for extrapolation. A sparser
/// stream, or one of fewer than `LEAST_UNASKED_STEPS` steps, is taken for placement by hand and not for motion.
const LONGEST_UNASKED_INTERVAL_S: f64 = 0.6;
const LEAST_UNASKED_STEPS: u32 = 2;

/// The timing of one datagram's packets, and whether to extrapolate entities until the next datagram.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct DatagramTiming {
    /// The time of the frame being prepared, by our clock.
    pub now_s: f64,
    /// When the datagram was sent, by our clock: derived from its timestamp, or else its arrival time.
    pub sent_s: f64,
    /// When the datagram was sent, on a clock that advances by the differences between the host's timestamps while
    /// those are reliable. All channels therefore estimate the same velocities.
    pub stream_s: f64,
    /// The lower and upper bounds on the jitter to expect in `stream_s`.
    pub jitter_s: [f64; 2],
    /// Whether the datagram arrived out of order, after one that was sent later.
    pub is_overtaken: bool,
    /// Whether the host asks for extrapolation. The request applies only to entities that enable it too.
    pub asks: bool,
    /// Whether to extrapolate every entity unasked, because the host is out of step with our frames or the options say
    /// always to.
    pub needs: bool,
}

impl DatagramTiming {
    fn epoch_s(self) -> f64 {
        if self.asks { self.sent_s } else { self.now_s }
    }
}

/// The CIGI state of an entity that the scene does not hold.
#[derive(Clone, Copy, Debug, Default)]
struct Record {
    enables_extrapolation: bool,
    detects_collisions: bool,
    is_extrapolated: bool,
    rate: Option<Rate>,
    trail: VelocityEstimator,
    /// Whether the host has ever played the entity's animation. Until then, Stop is taken for a default and is ignored.
    is_animated: bool,
}

impl Record {
    fn forget_motion(&mut self) {
        self.trail = VelocityEstimator::default();
        self.is_extrapolated = false;
    }

    /// Records a new position. Returns the motion that continues the entity's recent track from there, or `None` if the
    /// entity should not be extrapolated.
    fn extrapolate(&mut self, start: Placement, moment: DatagramTiming) -> Option<Motion> {
        self.trail.bound_jitter(moment.jitter_s);
        let step = self.trail.add(start, moment.stream_s);
        let interval_s = self.trail.interval_s();
        let is_wanted = if moment.asks && self.enables_extrapolation {
            interval_s <= LONGEST_INTERVAL_S
        } else {
            moment.needs && interval_s <= LONGEST_UNASKED_INTERVAL_S && self.trail.steps() >= LEAST_UNASKED_STEPS
        };
        if step != ReportContinuity::Steady || !is_wanted {
            return None;
        }
        let (velocity, spin) = self.trail.rates()?;
        let until_s = moment.sent_s + self.trail.bridged_s();
        Some(Motion { until_s, velocity, spin, turns: true, ..Motion::still(start, moment.sent_s) })
    }
}

#[derive(Debug, Default)]
pub(crate) struct Entities {
    records: BTreeMap<u16, Record>,
    /// The accelerations in force, keyed by entity and part, each with the time up to which it has been applied.
    accelerations: BTreeMap<(u16, Option<u8>), (Acceleration, f64)>,
}

impl Entities {
    pub fn remove_all(&mut self, scene: &mut Scene) {
        self.accelerations.clear();
        for id in std::mem::take(&mut self.records).into_keys() {
            scene.remove(EntityId::cigi(id));
        }
    }

    /// Discards every entity's velocity estimate. Call this when the world's coordinates change, or the way in which
    /// positions are timed.
    pub fn forget_motion(&mut self) {
        self.records.values_mut().for_each(Record::forget_motion);
    }

    pub fn detects_collisions(&self, number: u16, scene: &Scene) -> bool {
        let is_active = scene.entity(EntityId::cigi(number)).is_some_and(|entity| entity.active);
        is_active && self.records.get(&number).is_some_and(|record| record.detects_collisions)
    }

    /// The lowest CIGI entity id in use.
    pub fn first(&self) -> Option<u16> {
        self.records.keys().next().copied()
    }

    fn forget(&mut self, number: u16) {
        self.records.remove(&number);
        while let Some((&key, _)) = self.accelerations.range((number, None)..=(number, Some(u8::MAX))).next() {
            self.accelerations.remove(&key);
        }
    }

    pub fn control(&mut self, control: &EntityControl, scene: &mut Scene, catalogue: &Catalogue) {
        let id = EntityId::cigi(control.entity);
        if !control.survives() {
            self.forget(control.entity);
            return scene.remove(id);
        }
        // The scene removes a child along with its parent, which leaves the child's record here stale.
        if scene.entity(id).is_none() {
            self.forget(control.entity);
        }
        let Some(entity) = catalogue.admit(scene, id, control.kind) else { return };
        entity.active = control.state == EntityState::Active;
        entity.opacity = control.alpha;
        let record = self.records.entry(control.entity).or_default();
        record.enables_extrapolation = control.extrapolates;
        record.detects_collisions = control.detects_collisions;
        if let Some(plays) = control.plays {
            record.is_animated |= plays;
            entity.is_stopped = record.is_animated && !plays;
        }
    }

    pub fn position(&mut self, position: &EntityPosition, moment: DatagramTiming, scene: &mut Scene) {
        let EntityPosition { entity: number, point, look, clamping } = *position;
        let (start, clamp) = match point {
            Point::Offset(_, offset) => (Placement::offset(offset, look), Clamp::Off),
            Point::Geodetic(place) => {
                let site = scene.site();
                let above_m = place.height_m as f32;
                let lean = Placement::offset(DVec3::ZERO, Look { heading_deg: 0.0, ..look }).attitude.as_quat();
                match clamping {
                    Clamping::Off => (site.place_msl(place, look), Clamp::Off),
                    Clamping::Height => (site.place_msl(place, look), Clamp::Height { above_m }),
                    Clamping::Conformal => (level(scene, place, look.heading_deg), Clamp::Slope { above_m, lean }),
                }
            }
        };
        self.place(number, start, point.entity().map(EntityId::cigi), moment, scene);
        if let Some(entity) = scene.entity_mut(EntityId::cigi(number)) {
            entity.clamp = clamp;
        }
    }

    /// Applies a Conformal Clamped Entity Control. The entity keeps any height offset and lean that an earlier
    /// conformal Entity Control gave it.
    pub fn conform(
        &mut self,
        number: u16,
        place: Position,
        heading_deg: f64,
        moment: DatagramTiming,
        scene: &mut Scene,
    ) {
        self.place(number, level(scene, place, heading_deg), None, moment, scene);
        let entity = scene.entity_mut(EntityId::cigi(number));
        if let Some(entity) = entity.filter(|entity| !matches!(entity.clamp, Clamp::Slope { .. })) {
            entity.clamp = Clamp::ON_THE_GROUND;
        }
    }

    fn place(
        &mut self,
        number: u16,
        start: Placement,
        parent: Option<EntityId>,
        moment: DatagramTiming,
        scene: &mut Scene,
    ) {
        let id = EntityId::cigi(number);
        let surface = scene.site().surface();
        // A version 4 host may send an entity's position before the Entity Control that creates it.
        if scene.entity_mut(id).is_none()
            && let Some(entity) = scene.admit(id)
        {
            entity.active = false;
            self.forget(number);
        }
        let Some(entity) = scene.entity_mut(id) else { return };
        let record = self.records.entry(number).or_default();
        if entity.parent != parent {
            record.forget_motion();
        }
        entity.parent = parent;
        if moment.is_overtaken && record.is_extrapolated {
            return;
        }

        let guess = record.extrapolate(start, moment);
        let blend = if guess.is_some() && record.is_extrapolated {
            Blend::over(record.trail.interval_s().max(record.trail.memory_s()).max(LEAST_BLEND_S), moment.now_s)
        } else {
            Blend::AT_ONCE
        };
        record.is_extrapolated = guess.is_some();

        let is_timed = guess.is_some() || (moment.asks && record.enables_extrapolation);
        let still = Motion::still(start, if is_timed { moment.sent_s } else { moment.now_s });
        let motion = match &record.rate {
            Some(rate) => at_rate(still, rate, parent.is_none().then_some(surface)),
            None => guess.unwrap_or(still),
        };
        entity.steer(motion, moment.now_s, blend);
    }

    pub fn rate(&mut self, rate: &Rate, moment: DatagramTiming, scene: &mut Scene) {
        let surface = scene.site().surface();
        let epoch_s = moment.epoch_s();
        let Some(entity) = scene.entity_mut(EntityId::cigi(rate.entity)) else { return };
        if let Some(part) = rate.part {
            return entity.articulate(part.into(), |joint| {
                freedoms(rate).for_each(|(freedom, rate)| joint.set_rate(freedom, rate, epoch_s));
            });
        }
        let moves = rate.linear != DVec3::ZERO || rate.angular_deg != DVec3::ZERO;
        let earlier = std::mem::replace(&mut self.records.entry(rate.entity).or_default().rate, moves.then_some(*rate));
        if entity.is_placed() && (moves || earlier.is_some()) {
            let epoch_s = epoch_s.max(entity.motion().epoch_s);
            let still = Motion::still(entity.motion().at(epoch_s), epoch_s);
            entity.amend(at_rate(still, rate, entity.parent.is_none().then_some(surface)));
        }
    }

    pub fn set_acceleration(&mut self, acceleration: Acceleration, moment: DatagramTiming) {
        let Rate { entity, part, linear, angular_deg, .. } = acceleration.gain;
        self.accelerations.remove(&(entity, part));
        let acts = linear != DVec3::ZERO || angular_deg != DVec3::ZERO || acceleration.retardation > 0.0;
        if acts && self.accelerations.len() < MAX_ENTITIES {
            self.accelerations.insert((entity, part), (acceleration, moment.now_s));
        }
    }

    /// Advances accelerating entities and parts to `now_s`. Each step uses the mean of the rates before and after it,
    /// which is exact while the acceleration is constant.
    pub fn accelerate(&mut self, now_s: f64, scene: &mut Scene) {
        let surface = scene.site().surface();
        self.accelerations.retain(|&(number, part), (acceleration, applied_s)| {
            let Some(entity) = scene.entity_mut(EntityId::cigi(number)) else { return false };
            let since_s = std::mem::replace(applied_s, now_s);
            let step_s = now_s - since_s;
            if let Some(part) = part {
                entity.articulate(part.into(), |joint| {
                    for (freedom, gain) in freedoms(&acceleration.gain) {
                        joint.add_rate(freedom, gain * step_s as f32, since_s.midpoint(now_s));
                    }
                });
            } else if entity.is_placed() {
                let over = entity.parent.is_none().then_some(surface);
                let resting = Rate { linear: DVec3::ZERO, angular_deg: DVec3::ZERO, ..acceleration.gain };
                let rate = self.records.entry(number).or_default().rate.get_or_insert(resting);
                let from_s = since_s.max(entity.motion().epoch_s).min(now_s);
                let start = Motion::still(entity.motion().at(from_s), from_s);
                let before = *rate;
                *rate = acceleration.step(&before, to_body(start.start, over), step_s);
                let linear = before.linear.midpoint(rate.linear);
                let mean = Rate { linear, angular_deg: before.angular_deg.midpoint(rate.angular_deg), ..before };
                let reached = at_rate(start, &mean, over).at(now_s);
                entity.amend(at_rate(Motion::still(reached, now_s), rate, over));
            }
            true
        });
    }

    /// Moves extrapolated entities whose updates have stopped back to where the host last put them. If the host asked
    /// for the extrapolation, an entity's updates count as stopped only once the host has gone on sending without them.
    /// `last` is the timing of the host's latest datagram.
    pub fn settle(&mut self, last: DatagramTiming, scene: &mut Scene) {
        for (&number, record) in self.records.iter_mut().filter(|(_, record)| record.is_extrapolated) {
            let is_asked = last.asks && record.enables_extrapolation;
            let reached_s = if is_asked { last.sent_s } else { last.now_s };
            let entity = scene.entity_mut(EntityId::cigi(number));
            if let Some(entity) = entity.filter(|entity| entity.motion().until_s < reached_s) {
                let still = Motion::still(entity.motion().start, last.now_s);
                entity.steer(still, last.now_s, Blend::over(VelocityEstimator::LEAST_BRIDGED_S, last.now_s));
                record.is_extrapolated = false;
            }
        }
    }
}

pub(crate) fn move_part(control: &PartControl, moment: DatagramTiming, scene: &mut Scene) {
    let Some(entity) = scene.entity_mut(EntityId::cigi(control.entity)) else { return };
    entity.articulate(control.part.into(), |joint| {
        joint.shown = control.shown;
        for (freedom, value) in DegreeOfFreedom::RIGID.into_iter().zip(control.freedoms) {
            if let Some(value) = value {
                joint.set(freedom, joint_units(freedom, value), moment.epoch_s());
            }
        }
    });
}

fn level(scene: &Scene, place: Position, heading_deg: f64) -> Placement {
    scene.site().place_msl(place, Look::new(heading_deg, 0.0, 0.0))
}
