//! The numbered databases that a CIGI host chooses among. A chosen database is opened on a background thread.

use std::{collections::BTreeMap, path::PathBuf, thread::JoinHandle};

use crate::scene::Site;
use crate::{Database, Result};

/// The database number by which Start of Frame says that the chosen database cannot be loaded.
const UNAVAILABLE: i8 = -128;

#[derive(Debug)]
pub(crate) struct Databases {
    locations: BTreeMap<i8, PathBuf>,
    /// The number of the database being drawn, or zero if that database has no number.
    current: i8,
    /// The number of the database that the host last chose. `None` once that database is being drawn.
    wanted: Option<i8>,
    /// Whether the host has yet to acknowledge its choice of database, which it does by sending the number zero.
    unacknowledged: bool,
    failed: bool,
    opening: Option<(i8, JoinHandle<Result<Database>>)>,
}

impl Databases {
    pub fn new(locations: BTreeMap<i8, PathBuf>, drawn: &Database) -> Self {
        let current = locations.iter().find(|(_, location)| location.as_os_str() == drawn.name());
        Self {
            current: current.map_or(0, |(&number, _)| number),
            locations,
            wanted: None,
            unacknowledged: false,
            failed: false,
            opening: None,
        }
    }

    pub fn are_numbered(&self) -> bool {
        !self.locations.is_empty()
    }

    /// Handles the database number of an IG Control. Zero acknowledges the last choice, and lets a failed choice be
    /// tried again.
    pub fn choose(&mut self, number: i8) {
        if !self.are_numbered() {
            return;
        }
        self.unacknowledged = number > 0;
        if number > 0 && self.wanted != Some(number) {
            self.wanted = (number != self.current).then_some(number);
            self.failed = false;
        } else if number == 0 && self.failed {
            self.wanted = None;
        }
    }

    /// The database number to send in Start of Frame. It is negated until the database is loaded and the host has
    /// acknowledged, and is `UNAVAILABLE` if loading failed.
    pub fn status(&self) -> i8 {
        match self.wanted {
            _ if self.failed => UNAVAILABLE,
            Some(wanted) => -wanted,
            None if self.unacknowledged => -self.current,
            None => self.current,
        }
    }

    /// Starts or checks the opening of the chosen database, without blocking. Returns the database's site once, when it
    /// is open and `place` has put it on the earth.
    pub fn poll(&mut self, place: impl FnOnce(&Database) -> Result<Site>) -> std::result::Result<Option<Site>, String> {
        let wanted = self.wanted.filter(|_| !self.failed);
        let outcome = match (self.opening.take_if(|(_, thread)| thread.is_finished()), wanted) {
            (Some((number, thread)), Some(wanted)) if number == wanted => match thread.join() {
                Ok(opened) => opened.and_then(|database| place(&database)).map(Some).map_err(text),
                Err(panic) => std::panic::resume_unwind(panic),
            },
            (_, Some(wanted)) if self.opening.is_none() => self.open(wanted).map(|()| None),
            _ => Ok(None),
        };
        match outcome {
            Ok(Some(_)) => self.current = self.wanted.take().unwrap_or_default(),
            Ok(None) => {}
            Err(_) => self.failed = true,
        }
        outcome.map_err(|cause| format!("the CIGI host chose database {}, but {cause}", wanted.unwrap_or_default()))
    }

    fn open(&mut self, number: i8) -> std::result::Result<(), String> {
        let location =
            self.locations.get(&number).ok_or("no database has that number; give `CigiOptions::databases`")?.clone();
        let thread = std::thread::Builder::new().spawn(move || Database::open(location)).map_err(text)?;
        self.opening = Some((number, thread));
        Ok(())
    }
}

fn text(cause: impl ToString) -> String {
    cause.to_string()
}
