//! An index on disk, from OpenStreetMap's ids to what is known of them. Entries may come in any order: they are written
//! in sorted runs, which are then merged.

use std::cell::RefCell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::path::{Path, PathBuf};

use bytemuck::{Pod, Zeroable};

use crate::Result;
use crate::database::write::WorkFile;

/// The number of entries that are sorted in memory at a time. Tests use few, so that small tables need merging too.
const RUN_ENTRIES: usize = if cfg!(test) { 500 } else { 1 << 17 };
/// The number of entries in a page, which is the unit of reading, and the number of pages that are cached.
const PAGE_ENTRIES: u64 = 128;
const CACHED_PAGES: usize = 1024;

/// One element in the index. Of several entries for one id in one file, only the greatest is kept: the latest version,
/// and then the longest, since Overpass may send a way once with its tags and again without.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(C)]
pub(super) struct IdEntry {
    pub id: i64,
    /// The number of the file that the element came from.
    pub file: u16,
    pub version: u16,
    /// The length of the element's record, whose offset is `payload`. It is zero if `payload` holds a bare node's
    /// position.
    pub bytes: u32,
    pub payload: u64,
}

pub(super) struct IdTableWriter {
    output: PathBuf,
    file: WorkFile,
    waiting: Vec<IdEntry>,
    /// The range of entries in the file that each sorted run takes.
    runs: Vec<Range<u64>>,
    /// The last id of each page.
    last_ids: Vec<i64>,
    /// Whether each run begins after the one before it ends, as in most files.
    is_sorted: bool,
    repeats: u64,
}

impl IdTableWriter {
    pub fn beside(output: &Path) -> Result<Self> {
        Ok(Self {
            output: output.into(),
            file: WorkFile::beside(output)?,
            waiting: Vec::new(),
            runs: Vec::new(),
            last_ids: Vec::new(),
            is_sorted: true,
            repeats: 0,
        })
    }

    pub fn push(&mut self, entry: IdEntry) -> Result<()> {
        // Entries for one id that come together stay in one run, so sorted input never needs merging.
        if self.waiting.len() >= RUN_ENTRIES && self.waiting.last().is_some_and(|last| last.id != entry.id) {
            self.write_run()?;
        }
        match self.waiting.last_mut() {
            Some(last) if (last.id, last.file) == (entry.id, entry.file) => {
                *last = entry.max(*last);
                self.repeats += 1;
            }
            _ => self.waiting.push(entry),
        }
        Ok(())
    }

    fn count(&self) -> u64 {
        self.runs.last().map_or(0, |run| run.end)
    }

    fn write_run(&mut self) -> Result<()> {
        let count_with_repeats = self.waiting.len();
        self.waiting.sort_unstable();
        self.waiting.dedup_by(|later, kept| {
            let is_repeat = (later.id, later.file) == (kept.id, kept.file);
            if is_repeat {
                *kept = *later;
            }
            is_repeat
        });
        self.repeats += (count_with_repeats - self.waiting.len()) as u64;
        self.is_sorted &= self.waiting.first().is_none_or(|first| Some(&first.id) > self.last_ids.last());

        let start = self.count();
        self.file.write(bytemuck::cast_slice(&self.waiting), start * size_of::<IdEntry>() as u64)?;
        self.runs.push(start..start + self.waiting.len() as u64);
        for (place, entry) in (start..).zip(self.waiting.drain(..)) {
            self.last_ids.truncate((place / PAGE_ENTRIES) as usize);
            self.last_ids.push(entry.id);
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<IdTable> {
        self.write_run()?;
        if !self.is_sorted {
            return self.merged()?.finish();
        }
        let cache = RefCell::new(vec![(u64::MAX, Vec::new()); CACHED_PAGES]);
        Ok(IdTable { count: self.count(), file: self.file, last_ids: self.last_ids, cache, repeats: self.repeats })
    }

    fn merged(self) -> Result<Self> {
        let mut merged = Self { repeats: self.repeats, ..Self::beside(&self.output)? };
        let mut runs = Vec::from_iter(self.runs.iter().map(|run| IdEntryReader::new(&self.file, run.clone())));
        let mut heads = BinaryHeap::new();
        for (number, run) in runs.iter_mut().enumerate() {
            heads.extend(run.next()?.map(|entry| Reverse((entry, number))));
        }
        while let Some(Reverse((entry, number))) = heads.pop() {
            merged.push(entry)?;
            heads.extend(runs[number].next()?.map(|entry| Reverse((entry, number))));
        }
        Ok(merged)
    }
}

pub(super) struct IdTable {
    file: WorkFile,
    count: u64,
    last_ids: Vec<i64>,
    /// A direct-mapped cache of pages. Each slot holds a page's number and its entries.
    cache: RefCell<Vec<(u64, Vec<IdEntry>)>>,
    /// How many entries were dropped as duplicates of a greater one.
    pub repeats: u64,
}

impl IdTable {
    /// The entry that one file has for an id, or failing that, the latest version that another has. A negative id has a
    /// meaning only in its own file.
    pub fn find(&self, id: i64, file: u16) -> Result<Option<IdEntry>> {
        let mut cache = self.cache.borrow_mut();
        let mut best: Option<IdEntry> = None;
        let first_page = self.last_ids.partition_point(|&last| last < id);
        for (page, &last_id) in (first_page as u64..).zip(&self.last_ids[first_page..]) {
            let (cached, entries) = &mut cache[page as usize % CACHED_PAGES];
            if *cached != page {
                *entries = read_page(&self.file, page * PAGE_ENTRIES..self.count)?;
                *cached = page;
            }
            let first = entries.partition_point(|entry| entry.id < id);
            for &entry in entries[first..].iter().take_while(|entry| entry.id == id) {
                if entry.file == file {
                    return Ok(Some(entry));
                }
                if id > 0 && best.is_none_or(|best| entry.version > best.version) {
                    best = Some(entry);
                }
            }
            if last_id > id {
                break;
            }
        }
        Ok(best)
    }

    /// Calls `visit` with the entries of each id in order, and with the share of the table that is done.
    pub fn for_each_id(&self, mut visit: impl FnMut(&[IdEntry], f64) -> Result<()>) -> Result<()> {
        let mut entries = IdEntryReader::new(&self.file, 0..self.count);
        let mut group: Vec<IdEntry> = Vec::new();
        loop {
            let next = entries.next()?;
            if !group.is_empty() && next.is_none_or(|next| next.id != group[0].id) {
                visit(&group, entries.unread.start as f64 / self.count as f64)?;
                group.clear();
            }
            let Some(next) = next else { return Ok(()) };
            group.push(next);
        }
    }
}

/// Reads a range of a file's entries in order.
struct IdEntryReader<'a> {
    file: &'a WorkFile,
    unread: Range<u64>,
    page: std::vec::IntoIter<IdEntry>,
}

impl<'a> IdEntryReader<'a> {
    fn new(file: &'a WorkFile, range: Range<u64>) -> Self {
        Self { file, unread: range, page: Vec::new().into_iter() }
    }

    fn next(&mut self) -> Result<Option<IdEntry>> {
        if self.page.as_slice().is_empty() && !self.unread.is_empty() {
            self.page = read_page(self.file, self.unread.clone())?.into_iter();
            self.unread.start += self.page.len() as u64;
        }
        Ok(self.page.next())
    }
}

/// Reads a page of entries from the start of `range`, or all of a shorter range.
fn read_page(file: &WorkFile, range: Range<u64>) -> Result<Vec<IdEntry>> {
    let mut entries = vec![IdEntry::zeroed(); (range.end - range.start).min(PAGE_ENTRIES) as usize];
    file.read(bytemuck::cast_slice_mut(&mut entries), range.start * size_of::<IdEntry>() as u64)?;
    Ok(entries)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn entries_in_any_order_are_found_as_in_a_map_in_memory() {
        let folder = tempfile::tempdir().unwrap();
        for seed in 0..4 {
            let mut random = fastrand::Rng::with_seed(seed);
            let entry = |payload| IdEntry {
                id: random.i64(-50..3000),
                file: random.u16(..3),
                version: random.u16(..4),
                bytes: 0,
                payload,
            };
            let mut entries = Vec::from_iter((0..6000).map(entry));
            if seed == 0 {
                entries.sort();
            }
            let mut writer = IdTableWriter::beside(&folder.path().join("map.rdg")).unwrap();
            let mut wanted = BTreeMap::new();
            for &entry in &entries {
                writer.push(entry).unwrap();
                let known = wanted.entry((entry.id, entry.file)).or_insert(entry);
                *known = entry.max(*known);
            }
            let table = writer.finish().unwrap();

            let mut listed = Vec::new();
            let list = |group: &[IdEntry], _| {
                listed.extend_from_slice(group);
                Ok(())
            };
            table.for_each_id(list).unwrap();
            assert_eq!(listed, Vec::from_iter(wanted.values().copied()));
            assert_eq!(table.repeats as usize, entries.len() - wanted.len());
            for id in -60..3010 {
                let others = wanted.range((id, 0)..(id, 2)).filter(|_| id > 0).map(|(_, entry)| entry.version);
                let version = wanted.get(&(id, 2)).map(|own| own.version).or(others.max());
                assert_eq!(table.find(id, 2).unwrap().map(|entry| entry.version), version, "seed {seed}, id {id}");
            }
        }
    }
}
