//! The DIS events that wait for the next frame. An entity's newer state replaces its queued one, so that the queue does
//! not overflow during a slow frame.

use std::{collections::HashMap, ops::Range};

use super::appearance::AppearanceBits;
use super::pdu::{Articulation, Id};
use crate::host::EntityType;
use crate::scene::{Blend, Clamp, EffectEvent, Force, MAX_ENTITIES, Motion, Name};

const MAX_EVENTS: usize = 2 * MAX_ENTITIES;
const MAX_ARTICULATIONS: usize = 1 << 19;
/// The most orders to groups of entities in one frame, since each costs a pass over all entities.
const MAX_GROUP_ORDERS: usize = 32;
/// The wildcard for a site, application or entity number.
const EVERY: u16 = 0xFFFF;

/// A DIS entity's reported state, converted to the database's world coordinates.
#[derive(Clone, Debug)]
pub(super) struct Update {
    pub id: Id,
    pub motion: Motion,
    /// Whether the entity's successive positions suggest a jump. Its dead reckoning may still account for the distance.
    pub leaps: bool,
    /// The blend to the new position, if the sender gives a stream of positions with no velocity. `None` means the
    /// usual smoothing.
    pub playback: Option<Blend>,
    pub expires_s: f64,
    pub kind: EntityType,
    pub force: Force,
    pub name: Name,
    pub appearance: AppearanceBits,
    pub clamp: Clamp,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum SimulationCommand {
    Remove,
    Resume,
    Stop { falls_silent: bool },
}

/// The entity id that a simulation-management PDU is addressed to, which may have wildcards.
#[derive(Clone, Copy, Debug)]
pub(super) struct Recipients(pub Id);

impl Recipients {
    /// Whether the id addresses many entities: it has a wildcard, or entity 0, which means all of an application's.
    pub fn is_group(self) -> bool {
        self.0.contains(&EVERY) || self.0[2] == 0
    }

    pub fn includes(self, id: Id) -> bool {
        let [site, application, entity] = self.0;
        [EVERY, id[0]].contains(&site) && [EVERY, id[1]].contains(&application) && [EVERY, 0, id[2]].contains(&entity)
    }
}

#[derive(Clone, Debug)]
#[expect(clippy::large_enum_variant, reason = "nearly all are updates, and a box would allocate for each")]
pub(super) enum Event {
    /// An entity's new state, with the range of its records in [`Inbox::articulations`].
    Update(Update, Range<usize>),
    Gone(Id),
    Order(SimulationCommand, Recipients, f64),
    Effect(EffectEvent),
}

#[derive(Debug, Default)]
pub(super) struct Inbox {
    pub events: Vec<Event>,
    pub articulations: Vec<Articulation>,
    /// The index in `events` of each entity's update, for as long as a newer update may overwrite it.
    replaceable: HashMap<Id, usize>,
    group_orders: usize,
}

impl Inbox {
    pub fn clear(&mut self) {
        self.events.clear();
        self.articulations.clear();
        self.replaceable.clear();
        self.group_orders = 0;
    }

    /// Queues an entity's update, overwriting its earlier one where that is allowed. Returns whether there was room.
    pub fn update(&mut self, update: Update, parts: impl Iterator<Item = Articulation>) -> bool {
        let index = self.replaceable.get(&update.id).copied().unwrap_or(self.events.len());
        if index >= MAX_EVENTS {
            return false;
        }
        let start = self.articulations.len();
        self.articulations.extend(parts.take(MAX_ARTICULATIONS - start));
        let parts = start..self.articulations.len();
        if let Some(Event::Update(older, older_parts)) = self.events.get_mut(index) {
            *older = Update { leaps: older.leaps || update.leaps, ..update };
            if !parts.is_empty() {
                *older_parts = parts;
            }
        } else {
            self.replaceable.insert(update.id, index);
            self.events.push(Event::Update(update, parts));
        }
        true
    }

    /// Queues any event other than an update. Returns whether there was room.
    pub fn push(&mut self, event: Event) -> bool {
        let to_group = matches!(event, Event::Order(_, whom, _) if whom.is_group());
        if self.events.len() >= MAX_EVENTS || (to_group && self.group_orders >= MAX_GROUP_ORDERS) {
            return false;
        }
        // A later update must be queued after this event, and so may not overwrite an update from before it.
        if to_group {
            self.group_orders += 1;
            self.replaceable.clear();
        } else if let Event::Gone(id) | Event::Order(_, Recipients(id), _) = event {
            self.replaceable.remove(&id);
        }
        self.events.push(event);
        true
    }
}
