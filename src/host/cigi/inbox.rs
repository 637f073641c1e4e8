//! Parses CIGI datagrams on the receiving thread, and queues their packets for the next frame.

use std::{net::SocketAddr, time::Duration};

use parking_lot::{Condvar, Mutex};

use super::notices::MessageId;
use super::wire::names;
use super::wire::packet::{CigiVersion, Packet};
use super::wire::read::read;
use crate::host::{Counts, Decoder, ignored::IgnoredPackets, warnings::Warnings};

/// The most packets queued for one frame. A datagram that arrives when the queue is full is dropped whole.
const MAX_PACKETS: usize = 1 << 16;

/// An entry in the queue from the receiving thread to the frame.
#[derive(Clone, Debug)]
pub(super) enum InboxEntry {
    /// The sender and arrival time of a datagram, queued ahead of its packets.
    Envelope {
        sender: SocketAddr,
        arrival_s: f64,
    },
    Packet(Packet),
    /// A message for the host about a packet or datagram that was dropped.
    Complaint(MessageId, String),
}

#[derive(Debug, Default)]
struct ParserState {
    /// A scratch buffer for one datagram's packets, so that the frame's queue is locked for a copy but not for parsing.
    packets: Vec<InboxEntry>,
    counts: Counts,
    warnings: Warnings,
    ignored: IgnoredPackets,
}

#[derive(Debug, Default)]
pub(super) struct Inbox {
    receiver: Mutex<ParserState>,
    waiting: Mutex<Vec<InboxEntry>>,
    arrived: Condvar,
}

impl Decoder for Inbox {
    fn receive(&self, datagram: &[u8], sender: SocketAddr, arrival_s: f64) {
        let ParserState { packets, counts, warnings, ignored } = &mut *self.receiver.lock();
        let contents = match read(datagram) {
            Ok(contents) => contents,
            Err(fault) => {
                counts.malformed += 1;
                if warnings.warn(arrival_s, format_args!("dropped a CIGI datagram from {sender}: {fault}")) {
                    self.waiting
                        .lock()
                        .push(InboxEntry::Complaint(MessageId::Malformed, format!("dropped a datagram: {fault}")));
                }
                return;
            }
        };
        packets.clear();
        for packet in contents {
            match packet {
                Ok(Packet::Other(version, id)) => {
                    counts.skipped += 1;
                    let family = if version == CigiVersion::V3 { "CIGI 3 packet" } else { "CIGI 4 packet" };
                    let name = names::name(version, id);
                    if ignored.note(family, id, name, sender) {
                        let text = format!("ignoring {family} {id} ({})", name.unwrap_or("non-standard"));
                        packets.push(InboxEntry::Complaint(MessageId::Ignored, text));
                    }
                }
                Ok(packet) => packets.push(InboxEntry::Packet(packet)),
                Err(fault) => {
                    counts.malformed += 1;
                    if warnings.warn(arrival_s, format_args!("dropped a CIGI packet from {sender}: {fault}")) {
                        packets.push(InboxEntry::Complaint(MessageId::Malformed, format!("dropped a packet: {fault}")));
                    }
                }
            }
        }
        let sound = packets.iter().filter(|mail| matches!(mail, InboxEntry::Packet(_))).count() as u64;
        let mut waiting = self.waiting.lock();
        if waiting.len() < MAX_PACKETS {
            counts.used += sound;
            waiting.push(InboxEntry::Envelope { sender, arrival_s });
            waiting.append(packets);
            self.arrived.notify_one();
        } else {
            drop(waiting);
            counts.over_limit += sound;
            warnings.warn(arrival_s, format_args!("dropped a CIGI datagram: over {MAX_PACKETS} packets in a frame"));
        }
    }

    fn counts(&self) -> Counts {
        self.receiver.lock().counts
    }
}

impl Inbox {
    /// Replaces `mail` with the queue's contents. If the queue is empty, first waits up to `patience` for a datagram.
    pub fn take(&self, mail: &mut Vec<InboxEntry>, patience: Duration) {
        mail.clear();
        let mut waiting = self.waiting.lock();
        if waiting.is_empty() && !patience.is_zero() {
            self.arrived.wait_for(&mut waiting, patience);
        }
        std::mem::swap(mail, &mut waiting);
    }
}
