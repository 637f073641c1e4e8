//! Serves a CIGI host (`docs/cigi.md`). A frame calls [`Cigi::start_frame`], [`Cigi::update`] and, once the scene
//! has advanced, [`Cigi::dispatch_queries`]. Their answers go out with a later Start of Frame.

mod databases;
mod entities;
mod inbox;
mod packet;
mod query;
mod read;
mod view;
mod write;

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::{path::PathBuf, sync::Arc, time::Duration};

use self::databases::Databases;
use self::entities::{Entities, Moment, Sent};
use self::inbox::{Inbox, Mail};
pub(crate) use self::packet::Version;
use self::packet::{Dialect, IgControl, Mode, Packet, TICK_S};
use self::query::{Answer, Queries};
use self::view::View;
use super::clock::{SenderClock, wrapped};
use super::{Clock, Counts, socket::Listener, warnings::Warnings};
use crate::geo::Lens;
use crate::scene::{EntityId, Environment, Placement, Scene, Site};
use crate::{Database, Result};

/// Answers beyond this go in another datagram, behind the same Start of Frame.
const DATAGRAM_BYTES: usize = 8192;
/// A host whose frame number goes back after such a pause has restarted.
const RESTART_PAUSE_S: f64 = 0.25;
/// A host that has not been heard for this long is not waited for.
const SILENT_S: f64 = 1.0;
const STAMP_PERIOD_S: f64 = TICK_S * (1u64 << 32) as f64;

#[derive(Clone, Debug)]
pub(crate) struct Settings {
    /// Where to answer, if not to where the host sends from.
    pub host: Option<SocketAddr>,
    /// To speak until a host is heard.
    pub version: Version,
    /// How long a frame waits for the host's reply to its Start of Frame.
    pub patience: Duration,
    pub view_id: u16,
    pub databases: BTreeMap<i8, PathBuf>,
}

/// The host, as of its last IG Control.
#[derive(Clone, Copy, Debug)]
struct Peer {
    address: SocketAddr,
    heard_s: f64,
    control: IgControl,
    clock: SenderClock,
    /// Its timestamp, unwrapped.
    time_s: f64,
}

pub(crate) struct Cigi {
    settings: Settings,
    inbox: Arc<Inbox>,
    listener: Option<Listener>,
    peer: Option<Peer>,
    frame: u32,
    entities: Entities,
    view: View,
    queries: Queries,
    databases: Databases,
    warnings: Warnings,
    // Kept for their memory.
    mail: Vec<Mail>,
    answers: Vec<Answer>,
    datagram: Vec<u8>,
}

impl Cigi {
    pub fn new(settings: Settings, drawn: &Database) -> Self {
        Self {
            inbox: Arc::default(),
            listener: None,
            peer: None,
            frame: 0,
            entities: Entities::default(),
            view: View::new(settings.view_id),
            queries: Queries::default(),
            databases: Databases::new(settings.databases.clone(), drawn),
            warnings: Warnings::default(),
            mail: Vec::new(),
            answers: Vec::new(),
            datagram: Vec::new(),
            settings,
        }
    }

    pub fn listen(&mut self, address: SocketAddr, interface: Option<Ipv4Addr>, clock: Clock) -> Result<()> {
        let inbox = self.inbox.clone();
        let receive = move |datagram: &[u8], sender| inbox.receive(datagram, sender, clock.now_s());
        self.listener = Some(Listener::start("CIGI", address, interface, receive)?);
        self.queries.start_threads()
    }

    /// Takes a datagram as if the socket had.
    pub fn receive(&self, datagram: &[u8], now_s: f64) {
        self.inbox.receive(datagram, (Ipv4Addr::LOCALHOST, 0).into(), now_s);
    }

    pub fn last_sent(&self) -> &[u8] {
        &self.datagram
    }

    pub fn counts(&self) -> Counts {
        self.inbox.counts()
    }

    /// Sends Start of Frame with the answers that are ready, and takes what the host has sent.
    pub fn start_frame(&mut self, now_s: f64) {
        let first_words = Dialect { version: self.settings.version, big_endian: cfg!(target_endian = "big") };
        let dialect = self.peer.map_or(first_words, |peer| peer.control.dialect);
        let (database, mode, host_frame) = (self.databases.status(), self.mode(), self.host_frame());
        let start = write::StartOfFrame { database, mode, frame: self.frame, time_s: now_s, host_frame };
        self.frame = self.frame.wrapping_add(1);
        self.queries.collect(&mut self.answers);
        self.datagram.clear();
        write::start_of_frame(&mut self.datagram, dialect, &start);
        let header_bytes = self.datagram.len();
        for index in 0..self.answers.len() {
            if self.datagram.len() >= DATAGRAM_BYTES {
                self.send(now_s);
                self.datagram.truncate(header_bytes);
            }
            write::answer(&mut self.datagram, dialect, &self.answers[index]);
        }
        self.send(now_s);
        let is_there = self.peer.is_some_and(|peer| now_s - peer.heard_s < SILENT_S);
        self.inbox.take(&mut self.mail, if is_there { self.settings.patience } else { Duration::ZERO });
    }

    fn send(&mut self, now_s: f64) {
        let host = self.settings.host.or(self.peer.map(|peer| peer.address));
        if let Some((listener, host)) = self.listener.as_ref().zip(host)
            && let Err(cause) = listener.send(&self.datagram, host)
        {
            self.warnings.warn(now_s, format_args!("cannot send to the CIGI host at {host}: {cause}"));
        }
    }

    /// Applies what [`Cigi::start_frame`] took.
    pub fn update(&mut self, scene: &mut Scene, now_s: f64) {
        let (mut envelope, mut moment) = (None, Moment { now_s, sent: None });
        for index in 0..self.mail.len() {
            match self.mail[index] {
                Mail::Envelope { sender, arrival_s } => envelope = Some((sender, arrival_s)),
                Mail::Packet(Packet::IgControl(control)) => {
                    // Only a datagram's first packet may be one.
                    if let Some((sender, arrival_s)) = envelope.take() {
                        moment.sent = self.obey(control, sender, arrival_s, scene);
                    }
                }
                Mail::Packet(_) if self.mode() == Mode::Standby => {}
                Mail::Packet(packet) => self.apply(packet, moment, scene),
            }
        }
        if !self.mail.is_empty() {
            self.entities.settle(moment, scene);
        }
    }

    fn obey(&mut self, control: IgControl, address: SocketAddr, heard_s: f64, scene: &mut Scene) -> Option<Sent> {
        let has_restarted =
            |peer: &Peer| control.frame < peer.control.frame && heard_s - peer.heard_s > RESTART_PAUSE_S;
        let same_host = self.peer.filter(|peer| !has_restarted(peer));
        if self.mode() != Mode::Standby && (control.mode == Mode::Standby || same_host.is_none()) {
            self.entities.remove_all(scene);
            self.queries.reset();
            self.view = View::new(self.settings.view_id);
        }
        self.databases.choose(control.database);
        let (mut clock, mut time_s) = same_host.map(|peer| (peer.clock, peer.time_s)).unwrap_or_default();
        let sent = control.stamp_s.map(|stamp_s| {
            time_s += wrapped(stamp_s - time_s, STAMP_PERIOD_S);
            Sent { local_s: clock.local_time_s(stamp_s, STAMP_PERIOD_S, heard_s), host_s: time_s }
        });
        self.peer = Some(Peer { address, heard_s, control, clock, time_s });
        sent.filter(|_| control.extrapolates)
    }

    fn apply(&mut self, packet: Packet, moment: Moment, scene: &mut Scene) {
        match packet {
            Packet::Entity(control, position) => {
                if let Some(control) = &control {
                    self.entities.control(control, scene);
                }
                if let Some(position) = position.filter(|_| control.is_none_or(|control| control.survives())) {
                    self.entities.position(&position, moment, scene);
                }
            }
            Packet::ConformalClamp { entity, heading_deg, place } => {
                self.entities.conform(entity, place, heading_deg, moment, scene);
            }
            Packet::Parts(parts) => parts.iter().flatten().for_each(|part| entities::move_part(part, moment, scene)),
            Packet::Rate(rate) => self.entities.rate(&rate, moment, scene),
            Packet::Celestial { time, runs } => self.view.set_time(time, runs, moment.now_s),
            Packet::Atmosphere { visibility_m } => self.view.visibility_m = Some(visibility_m.max(1.0)),
            Packet::ViewControl { view, group, entity, offsets } => self.view.control(view, group, entity, offsets),
            Packet::ViewDefinition { view, group, edges_deg } if view == self.view.id => {
                if !self.view.define(group, edges_deg) {
                    let fault = "its edges are out of order, or 90 degrees or more from its centre";
                    self.warnings.warn(moment.now_s, format_args!("ignored a definition of CIGI view {view}: {fault}"));
                }
            }
            Packet::SensorControl { view, sensor } if view == self.view.id => self.view.sensor = Some(sensor),
            Packet::Request(request) => self.queries.ask(request, self.host_frame()),
            Packet::IgControl(_) | Packet::ViewDefinition { .. } | Packet::SensorControl { .. } => {}
        }
    }

    /// The database that the host has chosen, once, when it is open and `place` has put it on the earth.
    pub fn chosen_site(&mut self, now_s: f64, place: impl FnOnce(&Database) -> Result<Site>) -> Option<Site> {
        self.databases.poll(place).inspect_err(|fault| self.warnings.warn(now_s, format_args!("{fault}"))).ok()?
    }

    pub fn dispatch_queries(&mut self, scene: &Scene) {
        self.queries.dispatch(scene, self.host_frame());
        if self.listener.is_none() {
            self.queries.answer_now();
        }
    }

    /// The entity that the host has put our view on, and the eye there.
    pub fn eye(&self, scene: &Scene) -> Option<(EntityId, Placement)> {
        self.view.eye(scene)
    }

    /// `own`, with the edges that the host has set.
    pub fn lens(&self, own: Lens) -> Lens {
        self.view.lens(own)
    }

    /// `own`, with what the host has set.
    pub fn environment(&self, own: Environment, now_s: f64) -> Environment {
        self.view.environment(own, now_s)
    }

    fn mode(&self) -> Mode {
        self.peer.map_or(Mode::Standby, |peer| peer.control.mode)
    }

    fn host_frame(&self) -> u32 {
        self.peer.map_or(0, |peer| peer.control.frame)
    }
}
