//! Follows the aircraft of a flight model that sends FlightGear's native FDM (`docs/fdm.md`).

mod packet;

use std::mem::{Discriminant, discriminant};
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;

use glam::DVec3;
use parking_lot::Mutex;

use self::packet::{FdmError, FdmPacket};
use super::velocity::{ReportContinuity, VelocityEstimator, turn_between};
use super::{Catalogue, Counts, Decoder, EntityType, Host, Link, Protocol, SceneDriver};
use crate::geo::{Look, Position};
use crate::scene::{Blend, Clamp, DegreeOfFreedom, Entity, EntityId, FLAPS, GEAR, Motion, Scene, Site};

/// The most reports queued for one frame. Once the queue is full, each new report replaces the last.
const MAX_REPORTS: usize = 1024;
/// The shortest time over which a correction is blended in. It is short, since a pilot sees any lag in the attitude.
const LEAST_BLEND_S: f64 = 0.04;
/// The fraction of a report's lateness that is attributed to the sender's clock, and not to network delay.
const CLOCK_GAIN: f64 = 0.05;
/// The least speed at which distance over speed is used to time a report.
const LEAST_TIMING_M_PER_S: f64 = 2.0;
/// The sender's stated velocity is believed if it is within this fraction of the velocity estimated from its positions.
const VELOCITY_TOLERANCE: f64 = 0.3;
/// How far the aircraft may be under the ground without a warning. So small a depth is only a rounded elevation.
const UNNOTICED_DEPTH_M: f64 = 0.05;

/// The options for listening to a flight model, which [`Engine::attach_fdm`](crate::Engine::attach_fdm) takes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FdmOptions {
    /// The UDP address to listen on. If it is a multicast address, the group is joined.
    pub address: SocketAddr,
    /// The address of the local interface on which to join a multicast group. `None` lets the system choose.
    pub multicast_interface: Option<Ipv4Addr>,
}

impl FdmOptions {
    /// The default options for listening at `address`.
    pub fn new(address: SocketAddr) -> Self {
        Self { address, multicast_interface: None }
    }
}

#[derive(Default)]
struct Inbox {
    /// The reports received since the last frame, each with its arrival time in seconds.
    reports: Vec<(FdmPacket, f64)>,
    counts: Counts,
    warned_of: Vec<Discriminant<FdmError>>,
}

impl Decoder for Mutex<Inbox> {
    fn receive(&self, datagram: &[u8], sender: SocketAddr, arrival_s: f64) {
        let report = packet::read(datagram);
        let mut inbox = self.lock();
        match report {
            Ok(report) => {
                inbox.counts.used += 1;
                inbox.reports.truncate(MAX_REPORTS - 1);
                inbox.reports.push((report, arrival_s));
            }
            Err(refusal) => {
                inbox.counts.malformed += 1;
                if !inbox.warned_of.contains(&discriminant(&refusal)) {
                    inbox.warned_of.push(discriminant(&refusal));
                    drop(inbox);
                    log::warn!(
                        "ignoring a datagram of {} bytes from {sender}, and any like it: {refusal}",
                        datagram.len()
                    );
                }
            }
        }
    }

    fn counts(&self) -> Counts {
        self.lock().counts
    }
}

#[derive(Default)]
pub(crate) struct Fdm {
    inbox: Arc<Mutex<Inbox>>,
    /// This frame's reports, swapped out of the inbox. The vector is kept to reuse its allocation.
    reports: Vec<(FdmPacket, f64)>,
    estimator: VelocityEstimator,
    /// The aircraft's last reported position, with its height above sea level.
    last_place: Option<Position>,
    was_off_terrain: bool,
    was_underground: bool,
}

impl Fdm {
    pub fn host() -> Host {
        let driver = Self::default();
        Host { link: Link::new(Protocol::Fdm, driver.inbox.clone()), driver: Box::new(driver) }
    }

    /// Updates the aircraft's motion from one report. The packet has no timestamp, and the sender may be paused or run
    /// faster than real time. So the stated velocity is used to time the report only while the positions agree with it.
    fn steer(&mut self, entity: &mut Entity, site: &Site, (report, arrival_s): (FdmPacket, f64), now_s: f64) {
        let start = site.place_msl(report.place, report.look);
        let step = self.estimator.add(start, arrival_s);
        let still = Motion::still(start, arrival_s);
        let Some((shown, spin)) = self.estimator.rates().filter(|_| step == ReportContinuity::Steady) else {
            return entity.steer(still, now_s, Blend::AT_ONCE);
        };
        let interval_s = self.estimator.interval_s();
        let until_s = arrival_s + self.estimator.bridged_s();
        let guessed = Motion { until_s, velocity: shown, spin, turns: true, ..still };
        let stated = site.place_msl(report.place, Look::default()).attitude * report.velocity;
        let is_believed = stated.distance(shown) < VELOCITY_TOLERANCE * shown.length();
        let (motion, blend_s) = match timed(entity.motion(), guessed, stated).filter(|_| is_believed) {
            Some(motion) => (motion, interval_s.max(LEAST_BLEND_S)),
            None => (guessed, interval_s.max(2.0 * self.estimator.memory_s())),
        };
        entity.steer(motion, now_s, Blend::over(blend_s, now_s));
    }

    fn warn_if_off_terrain(&mut self, report: &FdmPacket, site: &Site) {
        if !site.ground.covers(site.import_msl(report.place)) && !std::mem::replace(&mut self.was_off_terrain, true) {
            let [at, centre] =
                [report.place, site.centre()].map(|place| format!("{:.4},{:.4}", place.north, place.east));
            log::warn!("the flight model's aircraft is at {at}, off the terrain, whose centre is at {centre}");
        }
    }

    /// Warns once if the aircraft is under the ground. Every frame checks, since the terrain may load after the
    /// sender's last report.
    fn warn_if_underground(&mut self, site: &Site) {
        let Some(place) = self.last_place.filter(|_| !self.was_underground) else { return };
        let position = site.import_msl(place);
        let Some(top_m) = site.top_over_m(position.at_height(position.height_m + UNNOTICED_DEPTH_M)) else { return };
        let depth_m = top_m - position.height_m;
        self.was_underground = true;
        log::warn!(
            "the flight model's aircraft is {depth_m:.2} m under the ground at {:.4},{:.4}, and is shown above it; \
             give the flight model the ground's height there, which is {:.2} m above sea level",
            place.north,
            place.east,
            place.height_m + depth_m
        );
    }
}

/// Retimes a newly arrived report by the distance from the last report over the sender's stated speed, which network
/// jitter cannot affect. `None` if the aircraft is too slow or has hardly moved, or if the report is very late.
fn timed(last: &Motion, arrived: Motion, velocity: DVec3) -> Option<Motion> {
    let gap_s = last.start.position.distance(arrived.start.position) / velocity.length();
    let lateness_s = arrived.epoch_s - (last.epoch_s + gap_s);
    (velocity.length() > LEAST_TIMING_M_PER_S && gap_s > 1e-4 && lateness_s < VelocityEstimator::LEAST_BRIDGED_S).then(
        || Motion {
            epoch_s: arrived.epoch_s - (1.0 - CLOCK_GAIN) * lateness_s.max(0.0),
            velocity,
            spin: turn_between(last.start.attitude, arrived.start.attitude) / gap_s,
            ..arrived
        },
    )
}

impl SceneDriver for Fdm {
    fn move_to(&mut self, _: &Site, _: &mut Scene, _: &Catalogue, _: f64) {
        self.estimator = VelocityEstimator::default();
    }

    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        self.reports.clear();
        std::mem::swap(&mut self.reports, &mut self.inbox.lock().reports);
        self.last_place = self.reports.last().map(|(report, _)| report.place).or(self.last_place);
        self.warn_if_underground(scene.site());
        let Some(&(last, _)) = self.reports.last() else {
            // A sender that has stopped leaves the aircraft where it last put it.
            if let Some(entity) = scene.entity_mut(EntityId::fdm()).filter(|entity| entity.motion().until_s < now_s) {
                entity.steer(
                    Motion::still(entity.motion().start, now_s),
                    now_s,
                    Blend::over(VelocityEstimator::LEAST_BRIDGED_S, now_s),
                );
            }
            return;
        };
        let site = scene.site().clone();
        self.warn_if_off_terrain(&last, &site);
        let Some(entity) = catalogue.admit(scene, EntityId::fdm(), EntityType::Fdm) else { return };
        entity.clamp = Clamp::Above;
        for number in 0..self.reports.len() {
            self.steer(entity, &site, self.reports[number], now_s);
        }
        for (part, position) in [(GEAR[0], last.gear.unwrap_or(1.0)), (FLAPS[0], last.flaps)] {
            entity.articulate(part, |joint| joint.set(DegreeOfFreedom::Position, position, now_s));
        }
    }
}
