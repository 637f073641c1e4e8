//! The work of the receiving thread: PDUs checked, timed and brought into the database's world.

use std::collections::HashMap;
use std::net::SocketAddr;

use glam::DVec3;
use parking_lot::Mutex;

use super::Settings;
use super::inbox::{Event, Inbox, Order, Recipients, Update};
use super::pdu::{self, Body, Description, Detonation, HOUR_S, Id, Pdu, State};
use crate::geo::{Position, Surface};
use crate::host::Counts;
use crate::host::clock::{SenderClock, wrapped};
use crate::host::warnings::Warnings;
use crate::scene::{EntityId, EntityType, Flash, MAX_ENTITIES, Site};
use crate::terrain::Crater;

const TIME_OUT_S: f64 = 12.0;
/// Version 7 lets an entity at rest send far less often.
const STATIONARY_TIME_OUT_S: f64 = 144.0;
/// A timestamp that goes back by more than this is a restart, not a datagram that was overtaken.
const REORDERING_S: f64 = 1.0;
/// No place on or under the sea is nearer than this to the earth's centre.
const LEAST_GEOCENTRIC_M: f64 = 6.2e6;
const MUZZLE_FLASH_M: f64 = 1.2;
/// A burst of no stated result digs if it is this close to the ground.
const GROUND_BURST_M: f64 = 3.0;

/// What is remembered of an entity between its PDUs.
#[derive(Clone, Copy, Debug, Default)]
struct Track {
    description: Option<Description>,
    stamp_s: Option<f64>,
    heard_s: f64,
    was_reported: bool,
}

#[derive(Debug)]
pub(super) struct Receiver {
    settings: Settings,
    site: Site,
    /// By site and application.
    clocks: HashMap<[u16; 2], SenderClock>,
    tracks: HashMap<Id, Track>,
    swept_s: f64,
    pub counts: Counts,
    faults: Warnings,
    misplaced: Warnings,
}

impl Receiver {
    pub fn new(settings: Settings, site: Site) -> Self {
        Self {
            settings,
            site,
            clocks: HashMap::new(),
            tracks: HashMap::new(),
            swept_s: 0.0,
            counts: Counts::default(),
            faults: Warnings::default(),
            misplaced: Warnings::default(),
        }
    }

    pub fn move_to(&mut self, site: Site) {
        self.site = site;
    }

    /// `inbox` is locked only to be written, so that a frame never waits for the rest.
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
            if matches!(pdu.body, Body::Other) || self.settings.exercise.is_some_and(|only| only != pdu.exercise) {
                self.counts.skipped += 1;
            } else if self.handle(&pdu, now_s, inbox) {
                self.counts.used += 1;
            } else {
                self.counts.over_limit += 1;
                let limits = format_args!("{MAX_ENTITIES} entities, or of what one frame can take");
                self.faults.warn(now_s, format_args!("dropped a DIS PDU from {sender}: over the limit of {limits}"));
            }
        }
    }

    /// Returns whether there was room for it.
    fn handle(&mut self, pdu: &Pdu<'_>, now_s: f64, inbox: &Mutex<Inbox>) -> bool {
        let push = |event| inbox.lock().push(event);
        let order = |order, whom| push(Event::Order(order, Recipients(whom), now_s));
        match pdu.body {
            Body::State(state) if self.is_stale(state.id, pdu.stamp_s, now_s) => true,
            Body::State(state) if state.report.is_deactivated() => {
                self.tracks.remove(&state.id);
                push(Event::Gone(state.id))
            }
            Body::State(state) if self.tracks.len() >= MAX_ENTITIES && !self.tracks.contains_key(&state.id) => false,
            Body::State(state) => {
                self.track(pdu, &state, now_s).is_none_or(|update| inbox.lock().update(update, state.articulations()))
            }
            Body::Fire { location } => {
                self.locate(location).is_none_or(|place| push(self.flash(place, MUZZLE_FLASH_M, now_s)))
            }
            Body::Detonation(detonation) => {
                self.tracks.remove(&detonation.munition);
                push(Event::Gone(detonation.munition)) && self.detonate(&detonation, now_s).is_none_or(push)
            }
            Body::Remove(whom) => order(Order::Remove, whom),
            Body::Resume(whom) => order(Order::Resume, whom),
            Body::Stop { whom, falls_silent } => order(Order::Stop { falls_silent }, whom),
            Body::Other => true,
        }
    }

    fn is_stale(&self, id: Id, stamp_s: Option<f64>, now_s: f64) -> bool {
        let Some(track) = self.tracks.get(&id).filter(|track| now_s - track.heard_s < REORDERING_S) else {
            return false;
        };
        stamp_s.zip(track.stamp_s).is_some_and(|(new, old)| (-REORDERING_S..0.0).contains(&wrapped(new - old, HOUR_S)))
    }

    fn track(&mut self, pdu: &Pdu<'_>, state: &State<'_>, now_s: f64) -> Option<Update> {
        let (id, report) = (state.id, &state.report);
        let track = self.tracks.entry(id).or_default();
        (track.stamp_s, track.heard_s) = (pdu.stamp_s, now_s);
        track.description = state.description.or(track.description);
        let description = track.description?;

        let geocentric = report.placement.position;
        let place = (geocentric.length() >= LEAST_GEOCENTRIC_M).then(|| self.site.import_geocentric(geocentric));
        let on_terrain = place.is_some_and(|(place, _)| self.site.ground.covers(place));
        if !on_terrain && !std::mem::replace(&mut track.was_reported, true) {
            let complaint = complaint(geocentric, &self.site);
            self.misplaced.warn(now_s, format_args!("DIS entity {} {complaint}", EntityId::Dis(id)));
        }
        let (place, rotation) = place?;

        let clock = self.clocks.entry([id[0], id[1]]).or_default();
        let epoch_s = pdu.stamp_s.map_or(now_s, |stamp_s| clock.local_time_s(stamp_s, HOUR_S, now_s));
        let stationary = pdu.version == 7 && report.velocity == DVec3::ZERO;
        let [kind, domain, ..] = description.kind;
        Some(Update {
            id,
            motion: report.motion(&description, epoch_s).moved(self.site.surface().world(place), rotation),
            expires_s: now_s + if stationary { STATIONARY_TIME_OUT_S } else { TIME_OUT_S },
            kind: EntityType::Dis(description.kind),
            force: description.force,
            name: description.name,
            wrecked: report.is_destroyed(),
            // Platforms, life forms and cultural features. A munition's domain is its target's.
            on_land: domain == 1 && matches!(kind, 1 | 3 | 5),
        })
    }

    fn locate(&self, geocentric: DVec3) -> Option<Position> {
        (geocentric.length() >= LEAST_GEOCENTRIC_M).then(|| self.site.import_geocentric(geocentric).0)
    }

    fn flash(&self, place: Position, radius_m: f64, start_s: f64) -> Event {
        Event::Flash(Flash { position: self.site.surface().world(place), start_s, radius_m })
    }

    /// Digs, if it struck the ground, and returns its flash.
    fn detonate(&mut self, detonation: &Detonation, now_s: f64) -> Option<Event> {
        let (ground, mut place) = (&self.site.ground, self.locate(detonation.location)?);
        let ground_m = ground.height_now(place).map(|under| under.height_m);
        let (scale, digs) = match detonation.result {
            // A dud, or a miss.
            6 | 31..=33 => return None,
            3 | 4 | 12 => (1.0, true),
            11 => (0.5, true),
            13 => (2.0, true),
            0 | 5 => (1.0, ground_m.is_some_and(|ground_m| place.height_m < ground_m + GROUND_BURST_M)),
            _ => (1.0, false),
        };
        let usual_m = self.settings.crater_radius_m;
        // Blast effects grow with the cube root of the charge.
        let radius_m = detonation.charge_kg.map_or(scale * usual_m, f64::cbrt).clamp(0.5, 200.0);
        if digs && ground.covers(place) {
            place.height_m = ground_m.unwrap_or(place.height_m);
            if usual_m > 0.0
                && let Err(error) = ground.dig(Crater::new(place, radius_m, radius_m / 3.0))
            {
                self.faults.warn(now_s, format_args!("a detonation left no crater: {error}"));
            }
        }
        Some(self.flash(place, (1.5 * radius_m).max(3.0), now_s))
    }

    /// Forgets whatever has timed out.
    fn sweep(&mut self, now_s: f64) {
        if now_s - self.swept_s > TIME_OUT_S {
            self.swept_s = now_s;
            self.tracks.retain(|_, track| now_s - track.heard_s < STATIONARY_TIME_OUT_S);
        }
        if self.clocks.len() > MAX_ENTITIES {
            self.clocks.clear();
        }
    }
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
