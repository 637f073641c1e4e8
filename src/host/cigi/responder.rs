//! Sends a CIGI host each frame's Start of Frame, with the answers to its requests.

use std::time::{Duration, Instant};

use super::Cigi;
use super::notices::{MessageId, Topic};
use super::requests::{self, positions::PositionRequest};
use super::wire::packet::{Dialect, Mode};
use super::wire::write::{self, CigiResponse};
use crate::host::{FrameStatus, HostView, Link, Responder};
use crate::scene::{Environment, Scene, Site, Weather};
use crate::stopwatch::waiting;
use crate::{Database, Result};

/// The size at which an outgoing datagram is sent. Further responses go in another, which repeats the Start of Frame.
const DATAGRAM_BYTES: usize = 8192;
/// How long a host may be silent before frames stop waiting for its reply.
const SILENT_S: f64 = 1.0;

impl Responder for Cigi {
    /// Sends Start of Frame with the responses that are ready, and collects the packets that the host has sent.
    fn start_frame(&mut self, link: &mut Link, now_s: f64, status: FrameStatus) -> f64 {
        let own_dialect = Dialect { version: self.options.version, big_endian: cfg!(target_endian = "big") };
        let dialect = self.peer.map_or(own_dialect, |peer| peer.control.dialect);
        let database = self.databases.status();
        let mode = self.mode();
        let host_frame = self.host_frame();
        let error = self.notices.messages.first().and_then(CigiResponse::message_id);
        self.reports.append(&mut self.notices.messages);
        let start = write::StartOfFrame { database, mode, frame: self.frame, time_s: now_s, host_frame, status, error };
        self.frame = self.frame.wrapping_add(1);
        self.queries.collect(&mut self.answers);
        self.datagram.clear();
        write::start_of_frame(&mut self.datagram, dialect, &start);
        let header_bytes = self.datagram.len();
        for index in 0..self.answers.len() + self.reports.len() {
            if self.datagram.len() >= DATAGRAM_BYTES {
                self.send(link, now_s);
                self.datagram.truncate(header_bytes);
            }
            match index.checked_sub(self.answers.len()) {
                None => write::answer(&mut self.datagram, dialect, &self.answers[index]),
                Some(index) => write::report(&mut self.datagram, dialect, &self.reports[index]),
            }
        }
        self.reports.clear();
        self.send(link, now_s);
        let is_there = self.peer.is_some_and(|peer| now_s - peer.heard_s < SILENT_S);
        if !is_there || !link.has_socket() || self.options.wait.is_zero() {
            self.inbox.take(&mut self.mail, Duration::ZERO);
            return 0.0;
        }
        let start = Instant::now();
        waiting(|| self.inbox.take(&mut self.mail, self.options.wait));
        start.elapsed().as_secs_f64()
    }

    fn chosen_site(&mut self, now_s: f64, place: &dyn Fn(&Database) -> Result<Site>) -> Option<Site> {
        self.databases.poll(place).unwrap_or_else(|fault| {
            self.warnings.warn(now_s, format_args!("{fault}"));
            self.notices.tell_host(MessageId::Database, format_args!("{fault}"));
            None
        })
    }

    fn answer(&mut self, scene: &Scene, drawn: (Environment, Weather)) {
        let (ownship, _) = self.views.mount(self.options.view_id);
        let detects = |entity: u16| self.entities.detects_collisions(entity, scene);
        self.collisions.forget_the_departed(scene);
        self.queries.dispatch(scene, ownship, self.collisions.segment_requests(detects), self.host_frame());
        if !self.has_query_threads {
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
}

impl Cigi {
    fn send(&mut self, link: &mut Link, now_s: f64) {
        let host = self.options.host.or(self.peer.map(|peer| peer.address));
        if let (Err(cause), Some(host)) = (link.send(&self.datagram, host), host) {
            self.warnings.warn(now_s, format_args!("cannot send to the CIGI host at {host}: {cause}"));
        }
    }
}
