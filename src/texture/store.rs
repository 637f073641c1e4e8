//! The pages in main memory: a subtree of the database's, within a budget.

use rustc_hash::FxHashMap;

use crate::database::{COLOUR_BYTES, Database, Grid, Key, NORMAL_BYTES, PAGE_SIDE, Page, PageLink};
use crate::geo::BoundingBox;
use crate::terrain::{Job, Loader, Request, Want};
use crate::{Error, Result};

/// The default memory budget for pages.
pub(crate) const DEFAULT_IMAGERY_BYTES: usize = 384 << 20;

/// A child of a stored page.
#[derive(Clone, Copy)]
pub(super) struct Child {
    pub link: PageLink,
    pub bounds: BoundingBox,
    /// Its slot, if it is stored too.
    pub slot: Option<u32>,
}

pub(crate) struct StoredPage {
    pub(super) key: Key,
    pub page: Page,
    pub(super) children: [Option<Child>; 4],
    /// The longer side of a texel on the ground.
    pub(super) texel_m: f64,
    pub(super) last_used: u32,
    /// A view has had to do without it, so it will fade in.
    pub(super) late: bool,
    pub(super) arrives_s: f64,
}

struct PageJob {
    database: Database,
    key: Key,
    link: PageLink,
    decompress: bool,
}

impl Job for PageJob {
    type Output = StoredPage;

    fn run(self) -> Result<StoredPage> {
        let (key, grid, mut page) = (self.key, self.database.grid(), self.database.read_page(self.link.chunk)?);
        if self.decompress {
            page.colour = page.colour.map(|bytes| decompress(texpresso::Format::Bc1, &bytes));
            page.normals = page.normals.map(|bytes| decompress(texpresso::Format::Bc5, &bytes));
        }
        let children = std::array::from_fn(|quadrant| {
            let link = page.children[quadrant];
            link.chunk.present().filter(|_| key.level < self.database.manifest().page_depth())?;
            let corners = grid.square(key.child(quadrant)).map(|corner| corner.min(grid.extent()));
            Some(Child { link, bounds: grid.bounding_box(corners, link.heights_m), slot: None })
        });
        Ok(StoredPage {
            key,
            page,
            children,
            texel_m: texel_m(grid, key),
            last_used: 0,
            late: false,
            arrives_s: f64::MIN,
        })
    }
}

fn texel_m(grid: &Grid, key: Key) -> f64 {
    let [low, high] = grid.square(key);
    grid.cell_m((low.y + high.y) / 2.0).max_element() * grid.square_width(key.level)
        / crate::database::PAGE_TEXELS as f64
}

/// To RGBA, for a device without block compression.
fn decompress(format: texpresso::Format, bytes: &[u8]) -> Box<[u8]> {
    let mut texels = vec![0; PAGE_SIDE * PAGE_SIDE * 4];
    format.decompress(bytes, PAGE_SIDE, PAGE_SIDE, &mut texels);
    texels.into()
}

fn bytes_of(page: &Page) -> usize {
    [&page.colour, &page.normals].into_iter().flatten().map(|layer| layer.len()).sum::<usize>()
        + size_of::<StoredPage>()
}

pub(crate) struct PageStore {
    database: Database,
    pages: Vec<Option<StoredPage>>,
    free_slots: Vec<u32>,
    slots: FxHashMap<Key, u32>,
    loader: Loader<PageJob>,
    requests: Vec<Request<PageJob>>,
    idle: Vec<(u32, u32)>,
    decompress: bool,
    bytes: usize,
    budget_bytes: usize,
    pub(super) frame: u32,
}

impl PageStore {
    pub(super) const ROOT_SLOT: u32 = 0;

    pub fn new(database: &Database, budget_bytes: usize, decompress: bool) -> Result<Self> {
        let root =
            PageJob { database: database.clone(), key: Key::ROOT, link: database.manifest().root_page, decompress }
                .run()?;
        Ok(Self {
            database: database.clone(),
            bytes: bytes_of(&root.page),
            pages: vec![Some(root)],
            free_slots: Vec::new(),
            slots: FxHashMap::from_iter([(Key::ROOT, Self::ROOT_SLOT)]),
            loader: Loader::new("page loader", database, database.parallel_reads())?,
            requests: Vec::new(),
            idle: Vec::new(),
            decompress,
            budget_bytes,
            frame: 0,
        })
    }

    pub fn database(&self) -> &Database {
        &self.database
    }

    pub fn get(&self, slot: u32) -> &StoredPage {
        self.pages[slot as usize].as_ref().expect("a slot in use")
    }

    pub(super) fn get_mut(&mut self, slot: u32) -> &mut StoredPage {
        self.pages[slot as usize].as_mut().expect("a slot in use")
    }

    pub fn failure(&self) -> Option<&Error> {
        self.loader.failure()
    }

    pub fn begin_frame(&mut self) {
        self.frame += 1;
    }

    /// Takes in what has loaded and requests the rest of what is `wanted`, to fade in if `fade`, or is `expected` to
    /// be wanted soon. `wanted` is in the order of its keys. Returns whether anything came in.
    pub fn supply(&mut self, wanted: &[Want], expected: &[Want], fade: bool) -> bool {
        let before = self.slots.len();
        while let Some((key, page)) = self.loader.collect() {
            let late = fade && wanted.binary_search_by_key(&key, |want| want.key).is_ok();
            self.insert(StoredPage { late, last_used: self.frame, ..page });
        }
        let arrived = self.slots.len() > before;
        wanted.iter().for_each(|want| self.request(want.key, want.priority));
        let urgent = self.requests.len();
        expected.iter().for_each(|want| self.request(want.key, -want.priority.recip()));
        let room = self.make_room(self.requests.len(), urgent);
        self.loader.request(&mut self.requests, room);
        arrived
    }

    /// Waits for what was requested. Returns false if nothing was.
    pub fn wait(&self) -> bool {
        self.loader.wait()
    }

    /// A page's entry in its parent, if the parent is stored.
    fn entry(&mut self, key: Key) -> Option<&mut Child> {
        let parent = *self.slots.get(&key.parent()?)?;
        self.get_mut(parent).children[key.quadrant()].as_mut()
    }

    fn request(&mut self, key: Key, priority: f32) {
        if let Some(&mut Child { link, slot: None, .. }) = self.entry(key) {
            let job = PageJob { database: self.database.clone(), key, link, decompress: self.decompress };
            self.requests.push(Request { key, priority, job });
        }
    }

    fn insert(&mut self, page: StoredPage) {
        let slot = self.free_slots.last().copied().unwrap_or(self.pages.len() as u32);
        let Some(Child { slot: entry @ None, .. }) = self.entry(page.key) else { return };
        *entry = Some(slot);
        self.bytes += bytes_of(&page.page);
        self.slots.insert(page.key, slot);
        match self.free_slots.pop() {
            Some(_) => self.pages[slot as usize] = Some(page),
            None => self.pages.push(Some(page)),
        }
    }

    /// Evicts the least recently used leaves until `count` more pages fit, and returns how many do.
    fn make_room(&mut self, count: usize, urgent: usize) -> usize {
        let largest = if self.decompress { 8 * PAGE_SIDE * PAGE_SIDE } else { COLOUR_BYTES + NORMAL_BYTES };
        let room = |this: &Self| this.budget_bytes.saturating_sub(this.bytes) / largest;
        while room(self) < count {
            let unused_since = Want::evictable_before(self.frame, room(self) < urgent);
            let is_leaf = |page: &&StoredPage| page.children.iter().flatten().all(|child| child.slot.is_none());
            let leaves = self
                .pages
                .iter()
                .zip(0..)
                .skip(1)
                .filter_map(|(page, slot)| Some((page.as_ref().filter(is_leaf)?.last_used, slot)));
            self.idle.clear();
            self.idle.extend(leaves.filter(|&(last_used, _)| last_used < unused_since));
            self.idle.sort_unstable();
            if self.idle.is_empty() {
                break;
            }
            for number in 0..self.idle.len().min(count - room(self)) {
                self.evict(self.idle[number].1);
            }
        }
        room(self)
    }

    fn evict(&mut self, slot: u32) {
        let page = self.pages[slot as usize].take().expect("a slot in use");
        self.entry(page.key).expect("a stored page's parent is stored").slot = None;
        self.bytes -= bytes_of(&page.page);
        self.slots.remove(&page.key);
        self.free_slots.push(slot);
    }
}
