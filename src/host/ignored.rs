//! Logs one warning for each kind of packet that is ignored.

use std::{collections::HashSet, net::SocketAddr};

/// The most non-standard kinds of packet that are logged. A standard has few kinds, but a sender can make up thousands.
const MAX_UNNAMED: usize = 16;

#[derive(Debug, Default)]
pub(super) struct IgnoredPackets {
    seen: HashSet<(&'static str, u16)>,
    unnamed: usize,
}

impl IgnoredPackets {
    /// Logs an ignored kind of packet the first time that it is seen, and returns whether it logged. `family` says what
    /// `number` identifies, such as "DIS PDU type". `name` is the standard's name for the kind, if it has one.
    pub fn note(&mut self, family: &'static str, number: u16, name: Option<&str>, sender: SocketAddr) -> bool {
        if name.is_none() && self.unnamed > MAX_UNNAMED {
            return false;
        }
        if !self.seen.insert((family, number)) {
            return false;
        }
        self.unnamed += usize::from(name.is_none());
        match name {
            Some(name) => log::warn!("ignoring {family} {number} ({name}), first sent by {sender}"),
            None if self.unnamed <= MAX_UNNAMED => log::warn!("ignoring {family} {number}, first sent by {sender}"),
            None => log::warn!("ignoring over {MAX_UNNAMED} non-standard kinds from {sender}; no more will be listed"),
        }
        true
    }
}
