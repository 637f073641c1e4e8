//! What all the views on one device share: the device, the terrain in memory, the pool of pages, the models and
//! the cached shadows.

use std::sync::Arc;

use crate::database::Database;
use crate::render::frame::registry::Registry;
use crate::render::gpu::scratch::ScratchImages;
use crate::render::lighting::shadow_cache::ShadowCache;
use crate::render::meshes::footprints::FootprintBits;
use crate::render::meshes::shared::SharedMeshes;
use crate::render::models::pool::ModelPool;
use crate::render::scenery::tile_pool::TilePool;
use crate::render::terrain::baked_pool::BakedPool;
use crate::render::terrain::hints::DatabaseHints;
use crate::render::terrain::page_pool::PagePool;
use crate::render::{Gpu, RendererOptions, ViewRenderer};
use crate::scene::Models;
use crate::terrain::{Ground, Residency, TileStore};
use crate::texture::{PageCache, PageStore};
use crate::vulkan::{Commands, Image, ImageDesc, Resources};
use crate::{Error, Result};

/// Craters are dug in batches this far apart, so that a barrage does not rebuild blocks every frame.
const DIG_PERIOD_S: f64 = 0.1;

/// A frame's times, and the choices that apply to all its views.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameParams {
    /// The time by the program's clock, which drives fades and predicts where each eye is going.
    pub time_s: f64,
    /// The time by the clock that all channels share, which drives waves, strobes, clouds and smoke.
    pub clock_s: f64,
    /// Whether to wait for all the data that the views need, and not draw coarser meanwhile.
    pub settle: bool,
    /// Whether to submit the frame to the GPU. If not, only the CPU's work is done, for benchmarks.
    pub submit: bool,
    /// How many views the frame draws.
    pub views: usize,
}

/// The blocks, pages and tiles of one database that are in main memory.
pub(crate) struct SharedTerrain {
    pub ground: Ground,
    pub blocks: Residency,
    pub pages: PageStore,
    pub page_cache: PageCache,
    pub tiles: TileStore,
    pub hints: DatabaseHints,
    last_dig_s: f64,
}

impl SharedTerrain {
    fn new(ground: &Ground, options: &RendererOptions, pool: &PagePool) -> Result<Self> {
        let database = ground.database();
        let levels = u16::from(database.manifest().page_depth()) + 1;
        if pool.layers < levels {
            return Err(Error::usage(format!(
                "`RendererOptions::texture_pages` must be at least {levels}, a page for each level of this database"
            )));
        }
        Ok(Self {
            ground: ground.clone(),
            blocks: Residency::new(ground, options.geometry_bytes)?,
            pages: PageStore::new(database, options.imagery_bytes, pool.is_decompressed)?,
            page_cache: PageCache::new(pool.layers),
            tiles: TileStore::new(ground, options.feature_bytes),
            hints: DatabaseHints::of(database)?,
            last_dig_s: f64::MIN,
        })
    }
}

/// The state that all views share. A frame is [`Shared::begin_frame`], then each view's [`ViewRenderer::draw`],
/// then [`Shared::end_frame`].
pub(crate) struct Shared {
    pub(super) options: RendererOptions,
    pub(super) params: FrameParams,
    pub(super) terrain: SharedTerrain,
    pub(super) page_pool: PagePool,
    pub(super) baked_pool: BakedPool,
    pub(super) tile_pool: TilePool,
    pub(super) models: ModelPool,
    /// `None` if the ground has no placed models or tilesets.
    pub(super) meshes: Option<SharedMeshes>,
    pub(super) footprint_bits: FootprintBits,
    pub(super) shadows: ShadowCache,
    /// Every pass, with the halves of them that views share.
    pub(super) registry: Registry,
    scratch: ScratchImages,
    pub gpu: Gpu,
}

impl Shared {
    pub fn new(mut gpu: Gpu, ground: &Ground, options: &RendererOptions) -> Result<Self> {
        let page_pool = PagePool::new(&gpu, options, ground.database())?;
        let meshes = ground.meshes().map(|meshes| SharedMeshes::new(&mut gpu, meshes, options)).transpose()?;
        Ok(Self {
            footprint_bits: FootprintBits::new(&gpu, meshes.as_ref().map(|meshes| &*meshes.store.layers))?,
            meshes,
            options: options.clone(),
            params: FrameParams::default(),
            terrain: SharedTerrain::new(ground, options, &page_pool)?,
            page_pool,
            baked_pool: BakedPool::new(&gpu, options)?,
            tile_pool: TilePool::new(&gpu, "tiles", options.feature_bytes)?,
            models: ModelPool::new(&mut gpu, options)?,
            shadows: ShadowCache::default(),
            registry: super::register_passes(&gpu)?,
            scratch: ScratchImages::default(),
            gpu,
        })
    }

    pub fn ground(&self) -> &Ground {
        &self.terrain.ground
    }

    pub(crate) fn database(&self) -> &Database {
        self.terrain.ground.database()
    }

    /// An image for use within one view's frame. Other views may draw into it between that view's frames.
    pub(crate) fn scratch_image(&self, desc: ImageDesc) -> Result<Arc<Image>> {
        self.scratch.get(&self.gpu.device, desc)
    }

    /// Brings the GPU's models up to date with a scene's, as [`ModelPool::update`] does.
    pub fn update_models(&mut self, models: &Models, waits: bool) -> Result<()> {
        self.models.update(&mut self.gpu, models, waits)
    }

    /// Draws another terrain from now on. Each view must then be told, by [`ViewRenderer::change_ground`].
    pub fn change_ground(&mut self, ground: &Ground) -> Result<()> {
        self.page_pool.fit(&mut self.gpu, ground.database())?;
        let mut old = std::mem::replace(&mut self.terrain, SharedTerrain::new(ground, &self.options, &self.page_pool)?);
        std::mem::swap(&mut self.terrain.page_cache, &mut old.page_cache);
        self.terrain.page_cache.forget_pages();
        self.baked_pool.forget_pages();
        self.shadows.clear(&mut self.gpu);
        let meshes =
            ground.meshes().map(|meshes| SharedMeshes::new(&mut self.gpu, meshes, &self.options)).transpose()?;
        if let Some(old) = std::mem::replace(&mut self.meshes, meshes) {
            // Uploads that are under way still write to the old meshes' buffers.
            self.gpu.last_finished_upload(true)?;
            self.gpu.retire(old);
            self.renew_footprints()?;
        }
        // Freeing thousands of blocks takes longer than a frame. If there is no thread to be had, it is done here.
        let _ = std::thread::Builder::new().name("sweeper".into()).spawn(move || drop(old));
        Ok(())
    }

    pub fn begin_frame(&mut self, params: FrameParams) -> Result<()> {
        // A settled frame is the same picture whatever live frames came before it.
        if params.settle && !self.params.settle {
            self.terrain.blocks.end_fades();
            self.terrain.pages.end_fades();
        }
        self.params = params;
        self.shadows.begin_frame(&mut self.gpu);
        self.gpu.drop_retired()?;
        self.gpu.pipelines.reload_if_edited();
        self.gpu.pipelines.collect(params.settle)?;
        let terrain = &mut self.terrain;
        terrain.blocks.begin_frame(params.time_s);
        terrain.pages.begin_frame();
        terrain.tiles.begin_frame(params.time_s);
        if params.settle || (params.time_s - terrain.last_dig_s).abs() >= DIG_PERIOD_S {
            terrain.blocks.set_bowls(terrain.ground.bowls());
            terrain.last_dig_s = params.time_s;
        }
        let Some(meshes) = &mut self.meshes else { return Ok(()) };
        let had_footprints = meshes.store.layers.footprints().next().is_some();
        meshes.store.begin_frame();
        meshes.upload(&mut self.gpu, params.settle)?;
        // Footprints are found once, but after a change of database that is in the background.
        if !had_footprints && self.has_footprints() {
            self.renew_footprints()?;
        }
        Ok(())
    }

    /// Whether some survey takes the place of the terrain.
    pub(super) fn has_footprints(&self) -> bool {
        self.meshes.as_ref().is_some_and(|meshes| meshes.store.layers.footprints().next().is_some())
    }

    fn renew_footprints(&mut self) -> Result<()> {
        let bits = FootprintBits::new(&self.gpu, self.meshes.as_ref().map(|meshes| &*meshes.store.layers))?;
        self.gpu.retire(std::mem::replace(&mut self.footprint_bits, bits));
        Ok(())
    }

    /// Provides the buffers that all views share.
    pub(super) fn provide(&self, resources: &mut Resources) {
        resources.add("tile_words", self.tile_pool.buffer.resource());
        resources.add("footprint_bits", self.footprint_bits.buffer.resource());
        if let Some(meshes) = &self.meshes {
            resources.add("mesh_instances", meshes.instances.buffer.resource());
        }
        self.registry.provide(resources);
    }

    /// Records the copies into those buffers that are waiting.
    pub(super) fn copy_arrivals(&self, commands: &mut Commands) {
        self.tile_pool.copy_arrivals(commands);
        self.footprint_bits.copy_arrivals(commands);
        self.meshes.iter().for_each(|meshes| meshes.instances.copy_arrivals(commands));
    }

    /// Releases what those copies read, once they have been submitted.
    pub(super) fn retire_arrivals(&mut self) {
        self.tile_pool.retire_arrivals(&mut self.gpu);
        self.footprint_bits.retire_arrivals(&mut self.gpu);
        self.meshes.iter_mut().for_each(|meshes| meshes.instances.retire_arrivals(&mut self.gpu));
    }

    /// Asks the loaders for what the views lacked and will soon need, and takes in what the loaders have finished.
    pub fn end_frame<'a>(&mut self, views: impl Iterator<Item = &'a ViewRenderer> + Clone) {
        if self.params.settle {
            return;
        }
        let _span = tracing::info_span!("supply the loaders").entered();
        let views = views.map(ViewRenderer::terrain);
        // Missing blocks go first, so that one fades in even if another view only expects to need it.
        let lacked = views.clone().flat_map(|view| view.missing_blocks());
        self.terrain.blocks.supply(lacked.chain(views.clone().flat_map(|view| view.expected_blocks())), true);
        self.terrain.tiles.supply(views.clone().flat_map(|view| view.tiles.choice.wanted.iter().copied()), true);
        if let Some(meshes) = &mut self.meshes {
            meshes.store.supply(views.clone().flat_map(|view| view.meshes.choices()).flat_map(|choice| &choice.wanted));
        }
        self.terrain.pages.supply(views.flat_map(|view| view.wanted_pages()), true);
    }

    /// Waits until the device is idle, as it must be before any view is dropped.
    pub fn wait_idle(&self) -> Result<()> {
        self.gpu.device.wait_idle()
    }
}
