//! Entity packets to scene changes, with rates and extrapolation.

use std::collections::BTreeMap;

use glam::{DQuat, DVec3};

use super::packet::{Clamping, EntityControl, EntityPosition, EntityState, PartControl, Point, Rate};
use crate::geo::{LEAST_RADIUS_M, Look, Position, Surface};
use crate::scene::{Clamp, EntityId, EntityType, Freedom, Motion, Path, Placement, Scene};

/// Extrapolation bridges this many of the host's intervals, or this long if that is more.
const BRIDGED_INTERVALS: f64 = 3.0;
const BRIDGED_S: f64 = 0.25;
/// Two positions further apart in time, or that imply a greater speed, say nothing of the velocity.
const LONGEST_INTERVAL_S: f64 = 2.0;
const FASTEST_M_PER_S: f64 = 8000.0;

/// When the packets of a datagram were true.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Moment {
    /// The frame that is being made.
    pub now_s: f64,
    /// Only from a host that asks for extrapolation.
    pub sent: Option<Sent>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sent {
    /// By our clock.
    pub local_s: f64,
    /// By the host's, unwrapped.
    pub host_s: f64,
}

impl Moment {
    fn epoch_s(self) -> f64 {
        self.sent.map_or(self.now_s, |sent| sent.local_s)
    }
}

/// What the scene does not keep of an entity.
#[derive(Clone, Copy, Debug, Default)]
struct Record {
    extrapolates: bool,
    rate: Option<Rate>,
    /// Its last position, and the host's time of it.
    reported: Option<(Placement, f64)>,
}

#[derive(Debug, Default)]
pub(super) struct Entities {
    records: BTreeMap<u16, Record>,
}

impl Entities {
    pub fn remove_all(&mut self, scene: &mut Scene) {
        std::mem::take(&mut self.records).into_keys().for_each(|id| scene.remove(EntityId::Cigi(id)));
    }

    pub fn control(&mut self, control: &EntityControl, scene: &mut Scene) {
        let id = EntityId::Cigi(control.entity);
        if !control.survives() {
            self.records.remove(&control.entity);
            return scene.remove(id);
        }
        let Some(entity) = scene.admit(id, control.kind) else { return };
        (entity.active, entity.opacity) = (control.state == EntityState::Active, control.alpha);
        let record = self.records.entry(control.entity).or_default();
        // The scene takes a child away with its parent, and then its record is stale.
        if !entity.is_placed() {
            record.reported = None;
        }
        record.extrapolates = control.extrapolates;
    }

    pub fn position(&mut self, position: &EntityPosition, moment: Moment, scene: &mut Scene) {
        let EntityPosition { entity: number, point, look, clamping } = *position;
        let (start, clamp) = match point {
            Point::Offset(_, offset) => (Placement::offset(offset, look), Clamp::Off),
            Point::Geodetic(place) => {
                let (site, above_m) = (scene.site(), place.height_m as f32);
                let lean = Placement::offset(DVec3::ZERO, Look { heading_deg: 0.0, ..look }).attitude.as_quat();
                match clamping {
                    Clamping::Off => (site.place_msl(place, look), Clamp::Off),
                    Clamping::Height => (site.place_msl(place, look), Clamp::Height { above_m }),
                    Clamping::Conformal => (level(scene, place, look.heading_deg), Clamp::Slope { above_m, lean }),
                }
            }
        };
        self.place(number, start, point.entity().map(EntityId::Cigi), moment, scene);
        if let Some(entity) = scene.entity_mut(EntityId::Cigi(number)) {
            entity.clamp = clamp;
        }
    }

    /// Keeps the height and lean that a conformal Entity Control gave it.
    pub fn conform(&mut self, number: u16, place: Position, heading_deg: f64, moment: Moment, scene: &mut Scene) {
        self.place(number, level(scene, place, heading_deg), None, moment, scene);
        let entity = scene.entity_mut(EntityId::Cigi(number));
        if let Some(entity) = entity.filter(|entity| !matches!(entity.clamp, Clamp::Slope { .. })) {
            entity.clamp = Clamp::ON_THE_GROUND;
        }
    }

    fn place(&mut self, number: u16, start: Placement, parent: Option<EntityId>, moment: Moment, scene: &mut Scene) {
        let (id, surface) = (EntityId::Cigi(number), scene.site().surface());
        // A version 4 host may send the position first.
        if scene.entity_mut(id).is_none()
            && let Some(entity) = scene.admit(id, EntityType::Cigi(0))
        {
            entity.active = false;
        }
        let Some(entity) = scene.entity_mut(id) else { return };
        let record = self.records.entry(number).or_default();
        let sent = moment.sent.filter(|_| record.extrapolates);
        let previous = record.reported.filter(|_| entity.parent == parent);
        (entity.parent, record.reported) = (parent, sent.map(|sent| (start, sent.host_s)));

        let still = Motion::still(start, sent.map_or(moment.now_s, |sent| sent.local_s));
        let interval_s = previous.zip(sent).map_or(0.0, |((_, then_s), sent)| sent.host_s - then_s);
        let guess = previous.and_then(|(before, _)| extrapolate(still, before, interval_s));
        let motion = match &record.rate {
            Some(rate) => at_rate(still, rate, parent.is_none().then_some(surface)),
            None => guess.unwrap_or(still),
        };
        entity.steer(motion, moment.now_s, if guess.is_some() { interval_s } else { 0.0 });
    }

    pub fn rate(&mut self, rate: &Rate, moment: Moment, scene: &mut Scene) {
        let (surface, epoch_s) = (scene.site().surface(), moment.epoch_s());
        let Some(entity) = scene.entity_mut(EntityId::Cigi(rate.entity)) else { return };
        if let Some(part) = rate.part {
            let rates = [rate.linear, rate.angular_deg].into_iter().flat_map(|three| three.to_array());
            return entity.articulate(part.into(), |joint| {
                for (freedom, rate) in Freedom::ALL.into_iter().zip(rates) {
                    joint.set_rate(freedom, joint_units(freedom, rate), epoch_s);
                }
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

    /// A host that goes on sending, but not of some entity, means it to be where it last said.
    pub fn settle(&self, moment: Moment, scene: &mut Scene) {
        for (&number, _) in self.records.iter().filter(|(_, record)| record.reported.is_some()) {
            let entity = scene.entity_mut(EntityId::Cigi(number));
            if let Some(entity) = entity.filter(|entity| entity.motion().until_s < moment.epoch_s()) {
                entity.steer(Motion::still(entity.motion().start, moment.now_s), moment.now_s, BRIDGED_S);
            }
        }
    }
}

pub(super) fn move_part(control: &PartControl, moment: Moment, scene: &mut Scene) {
    let Some(entity) = scene.entity_mut(EntityId::Cigi(control.entity)) else { return };
    entity.articulate(control.part.into(), |joint| {
        joint.shown = control.shown;
        for (freedom, value) in Freedom::ALL.into_iter().zip(control.freedoms) {
            if let Some(value) = value {
                joint.set(freedom, joint_units(freedom, value), moment.epoch_s());
            }
        }
    });
}

fn joint_units(freedom: Freedom, value: f64) -> f32 {
    (if freedom.is_angle() { value.to_radians() } else { value }) as f32
}

fn level(scene: &Scene, place: Position, heading_deg: f64) -> Placement {
    scene.site().place_msl(place, Look::new(heading_deg, 0.0, 0.0))
}

/// Goes on as it went since `before`.
fn extrapolate(still: Motion, before: Placement, interval_s: f64) -> Option<Motion> {
    let velocity = (still.start.position - before.position) / interval_s;
    let turn = before.attitude.inverse() * still.start.attitude;
    let spin = (if turn.w < 0.0 { -turn } else { turn }).to_scaled_axis() / interval_s;
    let until_s = still.epoch_s + (BRIDGED_INTERVALS * interval_s).max(BRIDGED_S);
    let believable = interval_s > 0.0 && interval_s <= LONGEST_INTERVAL_S && velocity.length() < FASTEST_M_PER_S;
    believable.then_some(Motion { until_s, velocity, spin, turns: true, ..still })
}

/// `surface` is what a top-level entity moves over. A child moves in its parent's axes.
fn at_rate(still: Motion, rate: &Rate, surface: Option<Surface>) -> Motion {
    let Placement { position, attitude } = still.start;
    let reference = surface.map_or(DQuat::IDENTITY, |surface| {
        let mut pose = still.start.pose(surface);
        pose.look = Look::default();
        Placement::from_pose(surface, pose).attitude
    });
    let angular = rate.angular_deg.map(f64::to_radians);
    let (path, velocity, mut spin) = if rate.local {
        (Path::Body, rate.linear, angular)
    } else {
        // Rates of heading and pitch turn it about the vertical and the level wing, not its own axes.
        let (ahead, down) = (attitude * DVec3::X, reference * DVec3::Z);
        let wing = down.cross(ahead).normalize_or(attitude * DVec3::Y);
        (
            Path::World,
            reference * rate.linear,
            attitude.inverse() * (ahead * angular.x + wing * angular.y + down * angular.z),
        )
    };
    // Level flight follows the curve of the earth.
    let mut acceleration = DVec3::ZERO;
    if surface == Some(Surface::Wgs84) {
        let world_velocity = if rate.local { attitude * velocity } else { velocity };
        let curving = (reference * DVec3::NEG_Z).cross(world_velocity) / position.length().max(LEAST_RADIUS_M);
        spin += attitude.inverse() * curving;
        if !rate.local {
            acceleration = curving.cross(velocity);
        }
    }
    Motion { path, velocity, acceleration, spin, turns: true, ..still }
}
