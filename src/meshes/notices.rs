//! What loading has to tell the user: each warning once, and the credits.

use std::collections::{BTreeSet, HashSet};

use parking_lot::Mutex;

use crate::Error;
use crate::database::Warnings;

/// No more warnings than this are logged, since a tileset that was half copied may lack thousands of files.
const MAX_WARNINGS: usize = 100;
const MAX_CREDITS: usize = 32;
const MAX_CREDIT_CHARACTERS: usize = 200;

#[derive(Default)]
pub(super) struct Notices {
    warned: Mutex<HashSet<String>>,
    outages: Warnings,
    credits: Mutex<BTreeSet<String>>,
}

impl Notices {
    /// Logs a warning, unless it has been logged before.
    pub fn warn(&self, warning: String) {
        let mut warned = self.warned.lock();
        if warned.len() < MAX_WARNINGS && warned.insert(warning.clone()) {
            let last = if warned.len() == MAX_WARNINGS { "; no more faults of meshes will be named" } else { "" };
            log::warn!("{warning}{last}");
        }
    }

    /// Logs a server's outage, unless it is one that has been logged already.
    pub fn warn_of_outage(&self, error: &Error) {
        self.outages.report(error);
    }

    /// Adds credits that are parted by semicolons, as glTF's `copyright` is in tilesets. Any HTML tags are dropped.
    pub fn credit(&self, text: &str) {
        let mut pieces = text.split('<');
        let first = pieces.next().unwrap_or_default();
        let after_tags = pieces.map(|piece| piece.split_once('>').map_or(piece, |(_, after)| after));
        let plain = String::from_iter([first].into_iter().chain(after_tags));
        let mut credits = self.credits.lock();
        for credit in plain.replace("&copy;", "©").replace("&amp;", "&").split(';').map(str::trim) {
            if !credit.is_empty() && credits.len() < MAX_CREDITS {
                credits.insert(credit.chars().take(MAX_CREDIT_CHARACTERS).collect());
            }
        }
    }

    pub fn credits(&self) -> Vec<String> {
        self.credits.lock().iter().cloned().collect()
    }
}
