//! Fits a frame's pages through the GPU's pool: section 6 of Lindstrom et al. (1995).
//!
//! When W pages are needed and only C fit, the ground is drawn in batches with uploads between them. In a fixed order
//! each page would be replaced just before it is needed again, and all W uploaded. Reversing the order each frame
//! starts with the C that are still there.

use std::ops::Range;

use super::cache::{Cache, Use};
use super::{PageChoice, PageStore, TableEntry, table};
use crate::database::Key;
use crate::terrain::FADE_S;

/// The order in which the ground is drawn when its pages do not all fit on the GPU.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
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
    pub slot: u32,
    pub layer: u16,
}

/// Ground that can be drawn with one filling of the pool.
#[derive(Clone, Debug)]
pub(crate) struct Batch {
    /// Of [`Planner::uploads`], to be made first.
    pub uploads: Range<usize>,
    /// Of [`Planner::tables`].
    pub table: Range<usize>,
}

pub(crate) struct Planner {
    cache: Cache,
    now: Use,
    /// The batch being filled, and where each chosen page is in it.
    entries: Vec<TableEntry>,
    places: Vec<Option<u32>>,
    absent: Vec<(u8, u32)>,
    reversed: bool,
    pub batches: Vec<Batch>,
    pub uploads: Vec<Upload>,
    pub tables: Vec<TableEntry>,
    /// The latest frame that drew from a layer which this one replaces.
    pub replaces_frame: u64,
    /// Every chosen page is on the GPU and has faded in.
    pub complete: bool,
}

impl Planner {
    pub fn new(pool_layers: u16) -> Self {
        let (entries, places, absent, batches, uploads, tables) = Default::default();
        let (cache, now) = (Cache::new(pool_layers), Use::default());
        Self {
            cache,
            now,
            entries,
            places,
            absent,
            reversed: true,
            batches,
            uploads,
            tables,
            replaces_frame: 0,
            complete: true,
        }
    }

    /// Plans frame number `frame`, counted from 1. If the pages fit, at most `upload_limit` are uploaded, coarsest first.
    pub fn plan(
        &mut self,
        store: &mut PageStore,
        choice: &PageChoice,
        order: DrawOrder,
        upload_limit: usize,
        frame: u64,
        now_s: f64,
    ) {
        (self.now, self.replaces_frame, self.complete) = (Use { frame, batch: 0 }, 0, true);
        self.batches.clear();
        self.uploads.clear();
        self.tables.clear();
        self.places.clear();
        self.places.resize(choice.chosen.len(), None);
        if choice.chosen.len() <= self.cache.capacity() {
            self.plan_whole(store, choice, upload_limit, now_s);
        } else {
            self.reversed = order == DrawOrder::Alternate && !self.reversed;
            self.plan_batches(store, choice, now_s);
        }
        self.close_batch();
    }

    /// Whether a batch must draw a block. A pixel on a block's edge can fall on the ground next to it.
    pub fn draws(&self, batch: &Batch, square: Key) -> bool {
        let mut around = (0..9).filter_map(|place| square.offset(place % 3 - 1, place / 3 - 1));
        self.batches.len() == 1 || around.any(|square| table::overlaps(&self.tables[batch.table.clone()], square))
    }

    fn plan_whole(&mut self, store: &mut PageStore, choice: &PageChoice, upload_limit: usize, now_s: f64) {
        let mut absent = std::mem::take(&mut self.absent);
        for chosen in &choice.chosen {
            let key = store.get(chosen.slot).key;
            match self.cache.touch(key, self.now) {
                Some(layer) => self.enter(store, chosen.slot, layer, now_s),
                None => absent.push((key.level, chosen.slot)),
            }
        }
        absent.sort_unstable();
        for (number, (_, slot)) in absent.drain(..).enumerate() {
            if number < upload_limit {
                let layer = self.upload(store, slot);
                self.enter(store, slot, layer, now_s);
            } else {
                (store.get_mut(slot).late, self.complete) = (true, false);
            }
        }
        self.absent = absent;
    }

    fn plan_batches(&mut self, store: &mut PageStore, choice: &PageChoice, now_s: f64) {
        let count = choice.chosen.len();
        for step in 0..count {
            let place = if self.reversed { count - 1 - step } else { step };
            if choice.chosen[place].owned == 0 {
                continue;
            }
            let entry = self.bring(store, choice, place, now_s).or_else(|| {
                self.close_batch();
                self.bring(store, choice, place, now_s)
            });
            self.entries[entry.expect("a pool holds a page and its ancestors")].owned = choice.chosen[place].owned;
        }
    }

    /// Adds a page and its ancestors to the batch, and returns its entry, unless the batch has filled the pool.
    fn bring(&mut self, store: &mut PageStore, choice: &PageChoice, place: usize, now_s: f64) -> Option<usize> {
        let chosen = choice.chosen[place];
        if place > 0 {
            self.bring(store, choice, chosen.parent as usize, now_s)?;
        }
        let layer = match self.cache.touch(store.get(chosen.slot).key, self.now) {
            Some(layer) => layer,
            None if self.cache.oldest_use() == self.now => return None,
            None => self.upload(store, chosen.slot),
        };
        if self.places[place].is_none() {
            self.places[place] = Some(self.entries.len() as u32);
            self.enter(store, chosen.slot, layer, now_s);
        }
        self.places[place].map(|entry| entry as usize)
    }

    fn upload(&mut self, store: &PageStore, slot: u32) -> u16 {
        self.replaces_frame = self.replaces_frame.max(self.cache.oldest_use().frame);
        let layer = self.cache.replace_oldest(store.get(slot).key, self.now);
        self.uploads.push(Upload { slot, layer });
        layer
    }

    fn enter(&mut self, store: &mut PageStore, slot: u32, layer: u16, now_s: f64) {
        let stored = store.get_mut(slot);
        if std::mem::take(&mut stored.late) {
            stored.arrives_s = now_s + FADE_S;
        }
        self.complete &= stored.arrives_s <= now_s;
        self.entries.push(TableEntry {
            x: stored.key.x,
            y: stored.key.y,
            level_plus_one: stored.key.level + 1,
            has_colour: stored.page.colour.is_some().into(),
            has_normals: stored.page.normals.is_some().into(),
            owned: 0,
            layer,
            arrival: ((1.0 - (stored.arrives_s - now_s) / FADE_S) * 65_535.0) as u16,
        });
    }

    fn close_batch(&mut self) {
        let (first_upload, first_entry) = (self.batches.last().map_or(0, |batch| batch.uploads.end), self.tables.len());
        table::append(&mut self.tables, &self.entries);
        self.batches.push(Batch { uploads: first_upload..self.uploads.len(), table: first_entry..self.tables.len() });
        self.entries.clear();
        self.places.fill(None);
        self.now.batch += 1;
    }
}
