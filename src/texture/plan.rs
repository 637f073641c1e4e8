//! Fits a view's pages through the GPU's pool: section 6 of Lindstrom et al. (1995).
//!
//! When W pages are needed and only C fit, the ground is drawn in batches with uploads between them. In a fixed order
//! each page would be replaced just before it is needed again, and all W uploaded. Reversing the order each frame
//! starts with the C that are still there.

use std::ops::Range;

use super::cache::{PageCache, Use};
use super::{PageChoice, PageStore, TableEntry, table};
use crate::database::Key;
use crate::stream::Slot;
use crate::terrain::FADE_S;

/// The order in which the ground is drawn when its pages do not all fit on the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DrawOrder {
    /// Reversed each frame, which uploads only the pages that do not fit
    #[default]
    Alternate,
    /// Always the same, which uploads nearly all of them
    NearFirst,
}

/// A stored page to copy into a layer.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Upload {
    pub slot: Slot,
    pub layer: u16,
}

/// Ground that can be drawn with one filling of the pool.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    /// Of [`PagePlan::uploads`], to be made first.
    pub uploads: Range<usize>,
    /// Of [`PagePlan::tables`].
    pub table: Range<usize>,
    /// What its keys are hashed with.
    pub seed: u32,
}

/// What a plan is made from.
pub(crate) struct Planning<'a> {
    pub store: &'a mut PageStore,
    pub cache: &'a mut PageCache,
    pub choice: &'a PageChoice,
    pub order: DrawOrder,
    /// If the pages fit, at most this many are uploaded, coarsest first.
    pub upload_limit: usize,
    /// The number of the submission that will draw the view, counted from 1.
    pub submission: u64,
    /// How many share the pool. Each has one submission in a frame.
    pub views: u64,
    pub now_s: f64,
}

/// One view's uploads and page tables for one frame. Keep it from frame to frame.
#[derive(Default)]
pub(crate) struct PagePlan {
    pub batches: Vec<Batch>,
    pub uploads: Vec<Upload>,
    pub tables: Vec<TableEntry>,
    /// The latest submission that drew from a layer which this one replaces.
    pub replaces_submission: u64,
    /// Every chosen page is on the GPU and has faded in.
    pub is_complete: bool,
    /// The batch being filled, and where each chosen page is in it.
    entries: Vec<TableEntry>,
    places: Vec<Option<u32>>,
    /// The level and slot of each page that is not on the GPU.
    absent: Vec<(u8, Slot)>,
    next_is_reversed: bool,
    /// The choice's version and the cache's replacements, while the plan can be drawn from again as it is.
    repeatable_for: Option<[u64; 2]>,
    /// The layers of the last batch.
    layers: Vec<u16>,
}

impl PagePlan {
    pub fn make(&mut self, from: &mut Planning<'_>) {
        if self.repeatable_for == Some([from.choice.version, from.cache.replacements]) {
            for &layer in &self.layers {
                from.cache.renew(layer, Use { submission: from.submission, batch: 0 });
            }
            return;
        }
        self.batches.clear();
        self.uploads.clear();
        self.tables.clear();
        self.replaces_submission = 0;
        self.is_complete = true;
        self.places.clear();
        self.places.resize(from.choice.chosen.len(), None);
        if from.choice.chosen.len() <= from.cache.capacity() {
            self.plan_whole(from);
        } else {
            self.plan_batches(from);
        }
        self.close_batch();
        let is_repeatable = self.is_complete && self.batches.len() == 1 && self.uploads.is_empty();
        self.repeatable_for = is_repeatable.then_some([from.choice.version, from.cache.replacements]);
    }

    /// Whether a batch must draw a block. A pixel on a block's edge can fall on the ground next to it.
    pub fn draws(&self, batch: &Batch, square: Key) -> bool {
        let mut around = (0..9).filter_map(|place| square.offset(place % 3 - 1, place / 3 - 1, true));
        self.batches.len() == 1
            || around.any(|square| table::overlaps(&self.tables[batch.table.clone()], batch.seed, square))
    }

    fn now(&self, from: &Planning<'_>) -> Use {
        Use { submission: from.submission, batch: self.batches.len() as u32 }
    }

    fn plan_whole(&mut self, from: &mut Planning<'_>) {
        self.absent.clear();
        for chosen in &from.choice.chosen {
            let key = chosen.key;
            match from.cache.touch(key, self.now(from)) {
                Some(layer) => self.enter(from, chosen.slot, layer),
                None => self.absent.push((key.level, chosen.slot)),
            }
        }
        self.absent.sort_unstable();
        for number in 0..self.absent.len() {
            let (_, slot) = self.absent[number];
            // Channels that outgrow the pool together take each other's pages, and would never catch up under the limit.
            let last_use = from.cache.oldest_use().submission;
            let is_contested = last_use > 0 && last_use + from.views > from.submission;
            if number < from.upload_limit || is_contested {
                let layer = self.upload(from, slot);
                self.enter(from, slot, layer);
            } else {
                from.store.tree[slot].is_late = true;
                self.is_complete = false;
            }
        }
    }

    fn plan_batches(&mut self, from: &mut Planning<'_>) {
        let is_reversed = from.order == DrawOrder::Alternate && self.next_is_reversed;
        self.next_is_reversed = !is_reversed;
        let count = from.choice.chosen.len();
        for step in 0..count {
            let place = if is_reversed { count - 1 - step } else { step };
            let owned = from.choice.chosen[place].owned;
            if owned == 0 {
                continue;
            }
            let mut entry = self.bring(from, place);
            if entry.is_none() {
                self.close_batch();
                entry = self.bring(from, place);
            }
            self.entries[entry.expect("a pool holds a page and its ancestors")].owned = owned;
        }
    }

    /// Adds a page and its ancestors to the batch, and returns its entry, unless the batch has filled the pool.
    fn bring(&mut self, from: &mut Planning<'_>, place: usize) -> Option<usize> {
        let chosen = from.choice.chosen[place];
        if place > 0 {
            self.bring(from, chosen.parent as usize)?;
        }
        let now = self.now(from);
        let layer = match from.cache.touch(from.store.get(chosen.slot).key, now) {
            Some(layer) => layer,
            None if from.cache.oldest_use() == now => return None,
            None => self.upload(from, chosen.slot),
        };
        if self.places[place].is_none() {
            self.places[place] = Some(self.entries.len() as u32);
            self.enter(from, chosen.slot, layer);
        }
        self.places[place].map(|entry| entry as usize)
    }

    fn upload(&mut self, from: &mut Planning<'_>, slot: Slot) -> u16 {
        self.replaces_submission = self.replaces_submission.max(from.cache.oldest_use().submission);
        let layer = from.cache.replace_oldest(from.store.get(slot).key, self.now(from));
        self.uploads.push(Upload { slot, layer });
        layer
    }

    fn enter(&mut self, from: &mut Planning<'_>, slot: Slot, layer: u16) {
        let stored = &mut from.store.tree[slot];
        if stored.is_late {
            stored.is_late = false;
            stored.arrives_s = from.now_s + FADE_S;
        }
        self.is_complete &= stored.arrives_s <= from.now_s;
        let arrival = 1.0 - (stored.arrives_s - from.now_s) / FADE_S;
        self.entries.push(TableEntry {
            x: stored.key.x,
            y: stored.key.y,
            level_plus_one: stored.key.level + 1,
            layer_bits: stored.page.layer_bits(),
            padding: 0,
            owned: 0,
            layer,
            arrival: (arrival * f64::from(u16::MAX)) as u16,
        });
    }

    fn close_batch(&mut self) {
        let first_upload = self.batches.last().map_or(0, |batch| batch.uploads.end);
        let first_entry = self.tables.len();
        let seed = table::append(&mut self.tables, &self.entries);
        let uploads = first_upload..self.uploads.len();
        self.batches.push(Batch { uploads, table: first_entry..self.tables.len(), seed });
        self.layers.clear();
        self.layers.extend(self.entries.iter().map(|entry| entry.layer));
        self.entries.clear();
        self.places.fill(None);
    }
}
