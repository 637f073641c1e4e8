//! Serves a CIGI host (`docs/cigi.md`). The responses to the host's requests go out with a later Start of Frame.

mod apply;
mod inbox;
mod notices;
mod options;
mod requests;
mod state;
mod wire;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::{Duration, Instant};

use self::inbox::{Inbox, InboxEntry};
use self::notices::{MessageId, Notices, Topic};
pub use self::options::{CigiOptions, CigiSmoothing, CigiVersion};
use self::requests::collisions::Collisions;
use self::requests::positions::{PositionRequest, Positions};
use self::requests::query::{Answer, Queries};
use self::state::cadence::Cadence;
use self::state::databases::Databases;
use self::state::entities::{DatagramTiming, Entities};
use self::state::peer::{Peer, RESTART_PAUSE_S, STAMP_PERIOD_S};
use self::state::symbols::Symbols;
use self::state::view::Views;
use self::state::weather::HostWeather;
use self::wire::packet::{Dialect, IgControl, Mode, Packet};
use self::wire::write::{self, CigiResponse};
use super::{Catalogue, Clock, Counts, FrameStatus, Host, HostView, socket::Listener, warnings::Warnings};
use crate::geo::{Lens, Position};
use crate::scene::{EntityId, Environment, Placement, Scene, Site, Sketch, Weather};
use crate::stopwatch::waiting;
use crate::{Database, Result};

/// The most Environmental Conditions Requests answered in one frame: one for each possible request id.
const MAX_CONDITIONS_REQUESTS: usize = 256;
/// The size at which an outgoing datagram is sent. Further responses go in another, which repeats the Start of Frame.
const DATAGRAM_BYTES: usize = 8192;
/// The least jitter assumed once a host's timestamps stop being taken as exact, since they may have been hiding it.
const HIDDEN_JITTER_S: f64 = 0.04;
/// How long a host may be silent before frames stop waiting for its reply.
const SILENT_S: f64 = 1.0;

pub(crate) struct Cigi {
    options: CigiOptions,
    inbox: Arc<Inbox>,
    listener: Option<Listener>,
    peer: Option<Peer>,
    cadence: Cadence,
    frame: u32,
    entities: Entities,
    views: Views,
    weather: HostWeather,
    symbols: Symbols,
    collisions: Collisions,
    positions: Positions,
    /// This frame's Environmental Conditions Requests, each as its request-type bits, its id and its place.
    asked_conditions: Vec<(u8, u8, Position)>,
    /// The responses and messages to send with the next Start of Frame.
    reports: Vec<CigiResponse>,
    queries: Queries,
    databases: Databases,
    warnings: Warnings,
    notices: Notices,
    // Scratch buffers, kept to reuse their allocations.
    mail: Vec<InboxEntry>,
    answers: Vec<Answer>,
    datagram: Vec<u8>,
}

impl Host for Cigi {
    fn protocol(&self) -> &'static str {
        "CIGI"
    }

    fn unit(&self) -> &'static str {
        "packets"
    }

    fn counts(&self) -> Counts {
        self.inbox.counts()
    }

    fn listen(&mut self, clock: Clock) -> Result<()> {
        let inbox = self.inbox.clone();
        let receive = move |datagram: &[u8], sender| inbox.receive(datagram, sender, clock.now_s());
        self.listener = Some(Listener::start("CIGI", self.options.address, self.options.multicast_interface, receive)?);
        self.queries.start_threads()
    }

    fn receive(&self, datagram: &[u8], now_s: f64) {
        self.inbox.receive(datagram, (Ipv4Addr::LOCALHOST, 0).into(), now_s);
    }

    fn last_sent(&self) -> &[u8] {
        &self.datagram
    }

    /// Sends Start of Frame with the responses that are ready, and collects the packets that the host has sent.
    fn start_frame(&mut self, now_s: f64, strain: FrameStatus) -> f64 {
        let first_words = Dialect { version: self.options.version, big_endian: cfg!(target_endian = "big") };
        let dialect = self.peer.map_or(first_words, |peer| peer.control.dialect);
        let database = self.databases.status();
        let mode = self.mode();
        let host_frame = self.host_frame();
        let error = self.notices.messages.first().and_then(CigiResponse::message_id);
        self.reports.append(&mut self.notices.messages);
        let start = write::StartOfFrame { database, mode, frame: self.frame, time_s: now_s, host_frame, strain, error };
        self.frame = self.frame.wrapping_add(1);
        self.queries.collect(&mut self.answers);
        self.datagram.clear();
        write::start_of_frame(&mut self.datagram, dialect, &start);
        let header_bytes = self.datagram.len();
        for index in 0..self.answers.len() + self.reports.len() {
            if self.datagram.len() >= DATAGRAM_BYTES {
                self.send(now_s);
                self.datagram.truncate(header_bytes);
            }
            match index.checked_sub(self.answers.len()) {
                None => write::answer(&mut self.datagram, dialect, &self.answers[index]),
                Some(index) => write::report(&mut self.datagram, dialect, &self.reports[index]),
            }
        }
        self.reports.clear();
        self.send(now_s);
        let is_there = self.peer.is_some_and(|peer| now_s - peer.heard_s < SILENT_S);
        if !is_there || self.options.wait.is_zero() {
            self.inbox.take(&mut self.mail, Duration::ZERO);
            return 0.0;
        }
        let start = Instant::now();
        waiting(|| self.inbox.take(&mut self.mail, self.options.wait));
        start.elapsed().as_secs_f64()
    }

    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64) {
        if self.peer.is_some() {
            let datagrams = self.mail.iter().filter(|mail| matches!(mail, InboxEntry::Envelope { .. })).count();
            self.cadence.observe(datagrams, now_s);
        }
        let mut envelope = None;
        let mut mail = std::mem::take(&mut self.mail);
        for letter in mail.drain(..) {
            match letter {
                InboxEntry::Complaint(id, text) => self.notices.tell_host(id, format_args!("{text}")),
                InboxEntry::Envelope { sender, arrival_s } => envelope = Some((sender, arrival_s)),
                InboxEntry::Packet(Packet::IgControl(control)) => {
                    // An IG Control counts only as the first packet of its datagram.
                    if let Some((sender, arrival_s)) = envelope.take() {
                        self.obey(control, sender, arrival_s, scene);
                    }
                }
                InboxEntry::Packet(_) if self.mode() == Mode::Standby => {
                    let message = format_args!("ignoring the CIGI host's packets until its IG Control leaves Standby");
                    self.notices.give(Topic::Standby, message);
                }
                InboxEntry::Packet(packet) => self.apply(packet, self.moment(now_s), scene, catalogue),
            }
        }
        self.mail = mail;
        self.entities.accelerate(now_s, scene);
        self.entities.settle(self.moment(now_s), scene);
    }

    fn chosen_site(&mut self, now_s: f64, place: &dyn Fn(&Database) -> Result<Site>) -> Option<Site> {
        self.databases.poll(place).unwrap_or_else(|fault| {
            self.warnings.warn(now_s, format_args!("{fault}"));
            self.notices.tell_host(MessageId::Database, format_args!("{fault}"));
            None
        })
    }

    fn move_to(&mut self, _: &Site, _: &mut Scene, _: &Catalogue, _: f64) {
        self.entities.forget_motion();
    }

    fn answer(&mut self, scene: &Scene, drawn: (Environment, Weather)) {
        let (ownship, _) = self.views.mount(self.options.view_id);
        let detects = |entity: u16| self.entities.detects_collisions(entity, scene);
        self.collisions.forget_the_departed(scene);
        self.queries.dispatch(scene, ownship, self.collisions.segment_requests(detects), self.host_frame());
        if self.listener.is_none() {
            self.queries.answer_now();
        }
        self.collisions.overlaps(scene, detects, |pair| self.reports.push(CigiResponse::Overlap(pair)));
        self.positions.answer(scene, &self.views, |answer| match answer {
            Ok(answer) => self.reports.push(CigiResponse::Position(answer)),
            Err(PositionRequest { object, id, .. }) => {
                let message =
                    format_args!("the CIGI host asked for the position of a missing {object:?}, with id {id}");
                self.notices.give(Topic::Position(object as u8, id), message);
            }
        });
        for (kinds, id, place) in self.asked_conditions.drain(..) {
            requests::conditions::answer(kinds, id, place, &self.weather, drawn, &mut self.reports);
        }
    }

    fn note_lost_view(&mut self, lost: Option<HostView>, now_s: f64) {
        if self.notices.stays_adrift(lost.is_some() && self.mode() != Mode::Standby, now_s) {
            let view = self.view_id(lost.flatten());
            let (entity, _) = self.views.mount(view);
            let fault = format_args!("CIGI view {view} is on entity {entity}, which the host has not placed");
            let example = self.entities.first().unwrap_or(1);
            let remedy = format_args!(
                "choose another with View Control or `CigiOptions::ownship`, as in `CigiOptions::ownship` {example}"
            );
            self.notices.give(Topic::Entity(entity), format_args!("{fault}; {remedy}"));
        }
    }

    fn eye(&self, view: HostView, scene: &Scene) -> Option<(EntityId, Placement)> {
        let (entity, eye) = self.views.mount(self.view_id(view));
        Some((entity, scene.placement(entity)?.carrying(eye)))
    }

    fn clock_s(&self, now_s: f64) -> Option<f64> {
        let peer = self.peer.filter(|peer| peer.clock.is_trusted())?;
        Some(peer.control.stamp_s? + (now_s - peer.sent_s))
    }

    fn lens(&self, view: HostView, own: Lens) -> Lens {
        self.views.lens(self.view_id(view), own)
    }

    fn environment(&self, view: HostView, own: Environment, now_s: f64) -> Environment {
        self.views.environment(self.view_id(view), self.weather.environment(own, now_s))
    }

    fn weather(&self, own: Weather) -> Weather {
        self.weather.over(own)
    }

    fn sketch(&self, view: HostView, size_px: [u32; 2], now_s: f64, sketch: &mut Sketch) {
        self.symbols.draw(self.view_id(view), size_px, now_s, sketch);
    }
}

impl Cigi {
    pub fn new(options: &CigiOptions, drawn: &Database) -> Result<Self> {
        options.check()?;
        Ok(Self {
            inbox: Arc::default(),
            listener: None,
            peer: None,
            cadence: Cadence::default(),
            frame: 0,
            entities: Entities::default(),
            views: Views::new(options.ownship),
            weather: HostWeather::default(),
            symbols: Symbols::default(),
            collisions: Collisions::default(),
            positions: Positions::default(),
            asked_conditions: Vec::new(),
            reports: Vec::new(),
            queries: Queries::default(),
            databases: Databases::new(options.databases.clone(), drawn),
            warnings: Warnings::default(),
            notices: Notices::default(),
            mail: Vec::new(),
            answers: Vec::new(),
            datagram: Vec::new(),
            options: options.clone(),
        })
    }

    fn send(&mut self, now_s: f64) {
        let host = self.options.host.or(self.peer.map(|peer| peer.address));
        if let Some((listener, host)) = self.listener.as_ref().zip(host)
            && let Err(cause) = listener.send(&self.datagram, host)
        {
            self.warnings.warn(now_s, format_args!("cannot send to the CIGI host at {host}: {cause}"));
        }
    }

    fn obey(&mut self, control: IgControl, address: SocketAddr, heard_s: f64, scene: &mut Scene) {
        let has_restarted =
            |peer: &Peer| control.frame < peer.control.frame && heard_s - peer.heard_s > RESTART_PAUSE_S;
        let same_host = self.peer.filter(|peer| !has_restarted(peer));
        if self.mode() != Mode::Standby && (control.mode == Mode::Standby || same_host.is_none()) {
            self.reset(scene);
        }
        self.choose_database(control);
        let mut clock = same_host.map(|peer| peer.clock).unwrap_or_default();
        let was_new = clock.is_new();
        let sent_s = control.stamp_s.map_or(heard_s, |stamp_s| clock.local_time_s(stamp_s, STAMP_PERIOD_S, heard_s));
        if was_new && !clock.is_trusted() {
            self.entities.forget_motion();
        }
        let mut peer = Peer { address, heard_s, control, clock, sent_s, stream_s: sent_s, newest_frame: control.frame };
        if let Some(before) = self.peer {
            peer.follow(&before);
        }
        self.peer = Some(peer);
    }

    fn reset(&mut self, scene: &mut Scene) {
        self.entities.remove_all(scene);
        self.queries.reset();
        self.views = Views::new(self.options.ownship);
        self.weather = HostWeather::default();
        self.symbols = Symbols::default();
        self.collisions = Collisions::default();
        self.positions = Positions::default();
    }

    fn choose_database(&mut self, control: IgControl) {
        let number = control.database;
        if number > 0 && !self.databases.are_numbered() {
            let message =
                format_args!("ignoring the CIGI host's choice of database {number}; give `CigiOptions::databases`");
            self.notices.give(Topic::Database, message);
        } else if number > 0 && control.mode == Mode::Standby {
            let message = format_args!("ignoring the CIGI host's choice of database {number} while in Standby");
            self.notices.give(Topic::Database, message);
        }
        self.databases.choose(if control.mode == Mode::Standby { 0 } else { number });
    }

    /// The timing of the host's latest datagram, and whether its entities are to be extrapolated.
    fn moment(&self, now_s: f64) -> DatagramTiming {
        let Some(peer) = &self.peer else { return DatagramTiming { now_s, ..DatagramTiming::default() } };
        let control = &peer.control;
        let is_out_of_step = self.cadence.is_out_of_step(now_s);
        let may_be_synchronous = self.options.host.is_some() || !self.options.wait.is_zero();
        DatagramTiming {
            now_s,
            sent_s: peer.sent_s,
            stream_s: peer.stream_s,
            jitter_s: match control.stamp_s {
                Some(_) if peer.clock.has_kept_time() => [0.0; 2],
                Some(_) if !peer.clock.is_new() => [HIDDEN_JITTER_S, f64::INFINITY],
                _ => [0.0, f64::INFINITY],
            },
            is_overtaken: peer.newest_frame != control.frame,
            asks: control.extrapolates && (control.stamp_s.is_some() || is_out_of_step),
            needs: match self.options.smoothing {
                CigiSmoothing::Auto => is_out_of_step && !may_be_synchronous,
                CigiSmoothing::On => true,
                CigiSmoothing::Off => false,
            },
        }
    }

    fn view_id(&self, view: HostView) -> u16 {
        view.unwrap_or(self.options.view_id)
    }

    fn mode(&self) -> Mode {
        self.peer.map_or(Mode::Standby, |peer| peer.control.mode)
    }

    fn host_frame(&self) -> u32 {
        self.peer.map_or(0, |peer| peer.control.frame)
    }
}
