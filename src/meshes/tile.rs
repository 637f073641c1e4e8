//! The tree of tiles that a tileset and a file of placed models both become, and what a tile holds once it is loaded.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use glam::{DAffine3, DMat3, DVec3, Vec3};

use super::notices::Notices;
use crate::geo::{BoundingBox, Bvh, Ray};
use crate::scene::Model;
use crate::stream::LoadKey;
use crate::{ErrorKind, Result};

/// Content that was missing or damaged is tried again after this long, since it may have been copied in by then.
const RETRY_DAMAGED: Duration = Duration::from_secs(10);

/// A number that is unique among all the tiles that have been made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TileId(pub u64);

impl LoadKey for TileId {}

/// What content is loaded for. Rays need no textures, and pictures need no BVHs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Picture = 0,
    Rays = 1,
}

/// Where a tile's content comes from.
pub(super) trait Source: Send + Sync {
    fn load(&self, tile: &Tile, purpose: Purpose) -> Result<Content>;
}

pub(crate) struct Tile {
    pub id: TileId,
    /// A box that holds the tile's content and all its descendants'.
    pub bounds: BoundingBox,
    /// The geometric error: how far the picture is from the truth if the tile's children are not drawn.
    pub error_m: f64,
    /// Whether the children are drawn in place of the tile, and not as well.
    pub(super) is_replaced: bool,
    pub(super) source: Option<Box<dyn Source>>,
    pub(super) children: Vec<Arc<Tile>>,
    /// The most memory that the content has added to the store, or zero if it has never been there.
    pub(super) known_bytes: AtomicUsize,
}

impl Tile {
    /// A tile with no content and no children, which any children will add to.
    pub(super) fn new(bounds: BoundingBox, error_m: f64) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = TileId(NEXT_ID.fetch_add(1, Relaxed));
        Self { id, bounds, error_m, is_replaced: false, source: None, children: Vec::new(), known_bytes: 0.into() }
    }

    /// Whether the tile's content is only a coarse copy of its descendants'.
    pub fn is_coarse(&self) -> bool {
        self.is_replaced && !self.children.is_empty()
    }

    pub(super) fn known_bytes(&self) -> Option<usize> {
        Some(self.known_bytes.load(Relaxed)).filter(|&bytes| bytes > 0)
    }

    /// Loads the content. Only an outage is an error: any other failure is warned of, and gives damaged content.
    pub(super) fn load(&self, purpose: Purpose, notices: &Notices) -> Result<Content> {
        match self.source.as_ref().map_or(Ok(Content::default()), |source| source.load(self, purpose)) {
            Err(error) if error.kind() != ErrorKind::Unavailable => {
                notices.warn(format!("{error} (drawing goes on without it)"));
                Ok(Content { damaged_at: Some(Instant::now()), ..Content::default() })
            }
            Ok(content) if purpose == Purpose::Rays => {
                content.batches.iter().for_each(Batch::build_bvhs);
                Ok(content)
            }
            outcome => outcome,
        }
    }

    /// The memory that the tile and its descendants take, without their content.
    fn bytes(&self) -> usize {
        /// An allowance for a tile's source, with its address.
        const SOURCE_BYTES: usize = 250;
        size_of::<Self>() + SOURCE_BYTES + self.children.iter().map(|child| child.bytes()).sum::<usize>()
    }
}

#[derive(Default)]
pub(crate) struct Content {
    pub batches: Vec<Batch>,
    /// The tiles that an external tileset or a subtree adds to the tree.
    pub(super) children: Vec<Arc<Tile>>,
    /// When the content was found to be missing or damaged, if it was.
    pub(super) damaged_at: Option<Instant>,
}

impl Content {
    pub(super) fn is_due_for_retry(&self) -> bool {
        self.damaged_at.is_some_and(|then| then.elapsed() > RETRY_DAMAGED)
    }

    /// The memory that the content takes, but for its models, which other content may share.
    pub(super) fn own_bytes(&self) -> usize {
        let transforms = self.batches.iter().map(|batch| size_of::<Batch>() + size_of_val(&*batch.transforms));
        size_of::<Self>() + transforms.chain(self.children.iter().map(|child| child.bytes())).sum::<usize>()
    }
}

/// The instances of one rigid model in one tile.
pub(crate) struct Batch {
    pub model: Arc<Model>,
    /// The transform from the model's axes to the world, for each instance. There is at least one.
    pub transforms: Vec<DAffine3>,
    pub bounds: BoundingBox,
    /// The most that any instance enlarges the model.
    pub scale: f64,
    bvh: OnceLock<Bvh>,
}

impl Batch {
    /// `axes` are those that the batch's bounds are to have.
    pub(super) fn new(model: Arc<Model>, transforms: Vec<DAffine3>, axes: DMat3) -> Self {
        let own_corners = corners_of(&model);
        let corners =
            transforms.iter().flat_map(|transform| own_corners.map(|corner| transform.transform_point3(corner)));
        let columns = transforms.iter().flat_map(|transform| [0, 1, 2].map(|axis| transform.matrix3.col(axis)));
        let scale = columns.map(DVec3::length).fold(0.0, f64::max);
        Self { bounds: BoundingBox::around(axes, corners), scale, model, transforms, bvh: OnceLock::new() }
    }

    /// The diagonal of the largest instance.
    pub fn instance_size_m(&self) -> f64 {
        let [low, high] = self.model.geometry().root_box;
        self.scale * f64::from(low.distance(high))
    }

    /// Casts the ray `from + t * along`, as [`Geometry::meet`](crate::scene::Geometry::meet) does.
    pub(super) fn meet(&self, [from, along]: [DVec3; 2], reach: &mut f64) -> Option<DVec3> {
        let geometry = self.model.geometry();
        let mut normal = None;
        self.bvh().walk(&Ray::new(from, along), 0.0, reach, &mut |instance, reach| {
            let transform = &self.transforms[instance];
            let to_model = transform.matrix3.inverse();
            let ray = [to_model * (from - transform.translation), to_model * along];
            normal = geometry.meet(&geometry.meshes[0], ray, reach).map(|own| to_model.transpose() * own).or(normal);
        });
        normal
    }

    fn build_bvhs(&self) {
        self.bvh();
        self.model.geometry().build_bvhs();
    }

    fn bvh(&self) -> &Bvh {
        let box_of = |instance: usize| {
            let corners = corners_of(&self.model).map(|corner| self.transforms[instance].transform_point3(corner));
            let bounds = BoundingBox::around(DMat3::IDENTITY, corners);
            [bounds.centre - bounds.half_size, bounds.centre + bounds.half_size]
        };
        self.bvh.get_or_init(|| Bvh::new(self.transforms.len(), Vec3::ONE, box_of))
    }
}

fn corners_of(model: &Model) -> [DVec3; 8] {
    BoundingBox::around(DMat3::IDENTITY, model.geometry().root_box.map(|corner| corner.as_dvec3())).corners()
}
