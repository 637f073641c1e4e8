//! The DIS receiving thread's work: it checks PDUs, times them, and converts them to the database's coordinates.

use std::collections::HashMap;
use std::net::SocketAddr;

use glam::{DQuat, DVec3};
use parking_lot::Mutex;

use super::appearance::AppearanceBits;
use super::clamping::clamp_for;
use super::inbox::{Event, Inbox, Recipients, SimulationCommand, Update};
use super::kinds::MUNITION;
use super::pdu::{self, Body, Description, Detonation, HOUR_S, Id, Pdu, State};
use super::{DisHeights, DisOptions, names};
use crate::geo::{Position, Surface};
use crate::host::Counts;
use crate::host::EntityType;
use crate::host::ignored::IgnoredPackets;
use crate::host::sender_clock::{SenderClock, wrapped};
use crate::host::velocity::{ReportContinuity, VelocityEstimator};
use crate::host::warnings::Warnings;
use crate::scene::{Blend, Clamp, Effect, EffectEvent, EntityId, MAX_ENTITIES, Site};
use crate::terrain::Crater;

const SWEEP_INTERVAL_S: f64 = 12.0;
/// The least time for which a silent entity's track is kept, so that an Entity State Update can bring back an entity
/// that has timed out.
const REMEMBERED_S: f64 = 144.0;
/// The least playback delay for positions that come with no velocity, in update intervals. It lets the next position
/// arrive before it is needed.
const PLAYBACK_INTERVALS: f64 = 1.5;
/// The most by which a reordered datagram's timestamp can go back. A longer step back means that the sender restarted.
const REORDERING_S: f64 = 1.0;
/// The least plausible distance from the earth's centre. No place on land or under the sea is nearer.
const LEAST_GEOCENTRIC_M: f64 = 6.2e6;
const MUZZLE_FLASH_M: f64 = 1.2;
/// The height under which a detonation counts as reaching the water, or the ground if its result does not state an
/// impact.
const GROUND_BURST_M: f64 = 3.0;

/// What is remembered of an entity between its PDUs.
#[derive(Clone, Copy, Debug, Default)]
struct Track {
    description: Option<Description>,
    stamp_s: Option<f64>,
    heard_s: f64,
    /// The velocity estimator. It takes geocentric positions, so it stays valid when the database changes.
    trail: VelocityEstimator,
    /// Whether the entity's last report had no velocity or acceleration for dead reckoning.
    was_bare: bool,
    wrecked: bool,
    was_reported: bool,
}

#[derive(Debug)]
pub(super) struct Receiver {
    options: DisOptions,
    site: Site,
    /// Each sender's clock, keyed by its site and application numbers.
    clocks: HashMap<[u16; 2], SenderClock>,
    tracks: HashMap<Id, Track>,
    swept_s: f64,
    pub counts: Counts,
    faults: Warnings,
    misplaced: Warnings,
    ignored: IgnoredPackets,
}

impl Receiver {
    pub fn new(options: DisOptions, site: Site) -> Self {
        Self {
            options,
            site,
            clocks: HashMap::new(),
            tracks: HashMap::new(),
            swept_s: 0.0,
            counts: Counts::default(),
            faults: Warnings::default(),
            misplaced: Warnings::default(),
            ignored: IgnoredPackets::default(),
        }
    }

    pub fn move_to(&mut self, site: Site) {
        self.site = site;
    }

    /// Parses a datagram and queues its events. `inbox` is locked only to add each event, so that a frame never waits
    /// for the parsing.
    pub fn receive(&mut self, datagram: &[u8], sender: SocketAddr, now_s: f64, inbox: &Mutex<Inbox>) {
        self.sweep(now_s);
        for pdu in pdu::read(datagram) {
            let pdu = match pdu {
                Ok(pdu) => pdu,
                Err(fault) => {
                    self.counts.malformed += 1;
                    self.faults.warn(now_s, format_args!("dropped a DIS PDU from {sender}: {fault}"));
                    continue;
                }
            };
            if self.options.exercise.is_some_and(|only| only != pdu.exercise) {
                self.counts.skipped += 1;
                self.ignored.note("DIS exercise", pdu.exercise.into(), Some("not the `DisOptions::exercise`"), sender);
            } else if let Body::Other(pdu_type) = pdu.body {
                self.counts.skipped += 1;
                self.ignored.note("DIS PDU type", pdu_type.into(), names::name(pdu_type), sender);
            } else if self.handle(&pdu, now_s, inbox) {
                self.counts.used += 1;
            } else {
                self.counts.over_limit += 1;
                let limits = format_args!("{MAX_ENTITIES} entities, or of what one frame can take");
                self.faults.warn(now_s, format_args!("dropped a DIS PDU from {sender}: over the limit of {limits}"));
            }
        }
    }

    /// Queues the events for one PDU. Returns false if a limit on entities or events was reached.
    fn handle(&mut self, pdu: &Pdu<'_>, now_s: f64, inbox: &Mutex<Inbox>) -> bool {
        let push = |event| inbox.lock().push(event);
        let order = |order, whom| push(Event::Order(order, Recipients(whom), now_s));
        match pdu.body {
            Body::State(state) => self.take_state(pdu, &state, now_s, inbox),
            Body::Fire { location } => self
                .import(location)
                .is_none_or(|(place, _)| push(self.effect(Effect::MuzzleFlash, place, MUZZLE_FLASH_M))),
            Body::Detonation(detonation) => {
                if let Some(munition) = detonation.munition.filter(|id| !self.is_wreck(id)) {
                    self.tracks.remove(&munition);
                    if !push(Event::Gone(munition)) {
                        return false;
                    }
                }
                self.detonate(&detonation, now_s).into_iter().flatten().flatten().all(push)
            }
            Body::Remove(whom) => order(SimulationCommand::Remove, whom),
            Body::Resume(whom) => order(SimulationCommand::Resume, whom),
            Body::Stop { whom, falls_silent } => order(SimulationCommand::Stop { falls_silent }, whom),
            Body::Other(_) => true,
        }
    }

    /// Queues an entity's new state, unless it is stale. Returns false if a limit on entities or events was reached.
    fn take_state(&mut self, pdu: &Pdu<'_>, state: &State<'_>, now_s: f64, inbox: &Mutex<Inbox>) -> bool {
        let id = state.id;
        let clock = self.clocks.entry([id[0], id[1]]).or_default();
        let epoch_s = pdu.stamp_s.map_or(now_s, |stamp_s| clock.local_time_s(stamp_s, HOUR_S, now_s));
        if clock.is_trusted() && self.is_stale(id, pdu.stamp_s, now_s - REORDERING_S) {
            return true;
        }
        if state.report.is_deactivated() {
            self.tracks.remove(&id);
            return inbox.lock().push(Event::Gone(id));
        }
        if self.tracks.len() >= MAX_ENTITIES && !self.tracks.contains_key(&id) {
            return false;
        }
        self.track(pdu, state, epoch_s, now_s).is_none_or(|update| inbox.lock().update(update, state.articulations()))
    }

    /// Whether a report arrived out of order: the entity has a later timestamp from a report heard after `since_s`.
    fn is_stale(&self, id: Id, stamp_s: Option<f64>, since_s: f64) -> bool {
        let Some(track) = self.tracks.get(&id).filter(|track| track.heard_s > since_s) else {
            return false;
        };
        stamp_s.zip(track.stamp_s).is_some_and(|(new, old)| (-REORDERING_S..0.0).contains(&wrapped(new - old, HOUR_S)))
    }

    /// Whether an entity is destroyed and is not a munition. Before version 7, an exploding vehicle can only be sent as
    /// its detonation's munition, and its wreck must not be removed as a munition would be.
    fn is_wreck(&self, id: &Id) -> bool {
        let is_munition = |track: &Track| track.description.is_some_and(|description| description.kind[0] == MUNITION);
        self.tracks.get(id).is_some_and(|track| track.wrecked && !is_munition(track))
    }

    fn track(&mut self, pdu: &Pdu<'_>, state: &State<'_>, epoch_s: f64, now_s: f64) -> Option<Update> {
        let State { id, report, .. } = *state;
        let geocentric = report.placement.position;
        let imported = self.import(geocentric);

        let track = self.tracks.entry(id).or_default();
        track.stamp_s = pdu.stamp_s;
        track.heard_s = now_s;
        track.wrecked = report.is_destroyed();
        track.description = state.description.or(track.description);
        let description = track.description?;

        let on_terrain = imported.is_some_and(|(place, _)| self.site.ground.covers(place));
        if !on_terrain && !std::mem::replace(&mut track.was_reported, true) {
            let complaint = complaint(geocentric, &self.site);
            self.misplaced.warn(now_s, format_args!("DIS entity {} {complaint}", EntityId::dis(id)));
        }
        let (place, rotation) = imported?;

        let options = &self.options;
        let motion = report.motion(&description, epoch_s).moved(self.site.surface().world(place), rotation);
        let step = track.trail.add(report.placement, epoch_s);
        let is_bare = motion.velocity == DVec3::ZERO && motion.acceleration == DVec3::ZERO;
        // Playback needs two reports in a row with no velocity, since a dead-reckoned entity sends one when it stops.
        let is_played_back = step == ReportContinuity::Steady && is_bare && track.was_bare;
        track.was_bare = is_bare;
        let is_stationary = pdu.version == 7 && report.velocity == DVec3::ZERO;
        Some(Update {
            id,
            motion,
            leaps: step == ReportContinuity::Jump,
            playback: is_played_back.then(|| playback(&track.trail, epoch_s, options.smoothing_s)),
            expires_s: now_s + if is_stationary { options.stationary_timeout_s } else { options.timeout_s },
            kind: EntityType::Dis(description.kind),
            force: description.force,
            name: description.name,
            appearance: AppearanceBits::read(report.appearance, description.kind),
            clamp: if options.clamp { clamp_for(description.kind) } else { Clamp::Off },
        })
    }

    /// Converts a geocentric location to the database's coordinates, with the rotation for directions there. `None` if
    /// the location is deep inside the earth.
    fn import(&self, geocentric: DVec3) -> Option<(Position, DQuat)> {
        (geocentric.length() >= LEAST_GEOCENTRIC_M).then(|| match self.options.heights {
            DisHeights::Ellipsoid => self.site.import_geocentric(geocentric),
            DisHeights::Msl => self.site.import_geocentric_msl(geocentric),
        })
    }

    fn effect(&self, effect: Effect, mut place: Position, size_m: f64) -> Event {
        if self.options.clamp
            && let Some(under) = self.site.ground.height_now(place).filter(|under| under.full_resolution)
        {
            place.height_m = place.height_m.max(under.height_m);
        }
        Event::Effect(EffectEvent { effect, position: self.site.surface().world(place), size_m, seconds: 0.0 })
    }

    /// Digs a crater if a detonation struck the ground, and returns its visual effects. `None` if nothing is to be
    /// seen.
    fn detonate(&mut self, detonation: &Detonation, now_s: f64) -> Option<[Option<Event>; 2]> {
        let (mut place, _) = self.import(detonation.location)?;
        let ground = &self.site.ground;
        let ground_m = ground.height_now(place).map(|under| under.height_m);
        let (scale, digs) = match detonation.result {
            // These detonation results are a dud or a miss, which show nothing.
            6 | 31..=33 => return None,
            3 | 4 | 12 => (1.0, true),
            11 => (0.5, true),
            13 => (2.0, true),
            0 | 5 => (1.0, ground_m.is_some_and(|ground_m| place.height_m < ground_m + GROUND_BURST_M)),
            // These detonation results are small and large hits on water and on buildings.
            14 | 18 => (0.5, false),
            16 | 20 => (2.0, false),
            _ => (1.0, false),
        };
        let usual_m = self.options.crater_radius_m;
        // Blast effects grow with the cube root of the charge.
        let radius_m = detonation.charge_kg.map_or(scale * usual_m, f64::cbrt).clamp(0.5, 200.0);
        let size_m = (1.5 * radius_m).max(3.0);
        let is_water_blast = (14..=16).contains(&detonation.result);
        let is_reached = |&level_m: &f64| {
            ground_m.is_none_or(|ground_m| ground_m <= level_m) && place.height_m < level_m + GROUND_BURST_M
        };
        let water_m = self.site.water_m(place, is_water_blast).filter(is_reached);
        // Result 1 is an impact on an entity, such as a ship, which explodes even at the water's surface.
        if is_water_blast || water_m.is_some() && detonation.result != 1 {
            let surface = place.at_height(water_m.unwrap_or(place.height_m));
            return Some([Some(self.effect(Effect::Splash, surface, size_m)), None]);
        }
        if digs && ground.covers(place) {
            place.height_m = ground_m.unwrap_or(place.height_m);
            if usual_m > 0.0
                && let Err(error) = ground.dig(Crater::new(place, radius_m, radius_m / 3.0))
            {
                self.faults.warn(now_s, format_args!("a detonation left no crater: {error}"));
            }
        }
        Some([
            Some(self.effect(Effect::Explosion, place, size_m)),
            digs.then(|| self.effect(Effect::Dirt, place, size_m)),
        ])
    }

    /// Drops the tracks of entities that have long been silent, and all the senders' clocks if there are too many.
    fn sweep(&mut self, now_s: f64) {
        if now_s - self.swept_s > SWEEP_INTERVAL_S {
            self.swept_s = now_s;
            let kept_s = REMEMBERED_S.max(self.options.timeout_s).max(self.options.stationary_timeout_s);
            self.tracks.retain(|_, track| now_s - track.heard_s < kept_s);
        }
        if self.clocks.len() > MAX_ENTITIES {
            self.clocks.clear();
        }
    }
}

/// The blend that plays back a stream of positions with no velocity after a fixed delay. Interpolating in this way
/// gives the entity its true speed, and never overshoots.
fn playback(trail: &VelocityEstimator, epoch_s: f64, smoothing_s: f64) -> Blend {
    if smoothing_s == 0.0 {
        return Blend::AT_ONCE;
    }
    let delay_s = smoothing_s.max(PLAYBACK_INTERVALS * trail.interval_s());
    Blend { from_s: trail.began_s() + delay_s, to_s: epoch_s + delay_s }
}

/// Says why a geocentric position is not over the terrain.
fn complaint(geocentric: DVec3, site: &Site) -> String {
    let DVec3 { x, y, z } = geocentric;
    if geocentric.length() < LEAST_GEOCENTRIC_M {
        let cause = match x.abs().max(y.abs()) {
            0.0 => "its sender has not set its location",
            ..=360.0 => "those look like degrees",
            _ => "those look like local coordinates",
        };
        return format!("is inside the earth, at {x:.4},{y:.4},{z:.1}: {cause}; DIS wants geocentric metres");
    }
    let [at, centre] = [Surface::Wgs84.locate(geocentric), site.centre()];
    let [at, centre] = [at, centre].map(|place| format!("{:.4},{:.4}", place.north, place.east));
    format!("is at {at}, off the terrain, whose centre is at {centre}")
}
