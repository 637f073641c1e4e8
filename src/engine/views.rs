//! An engine's views: adding them, changing them, and asking what they drew.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

use super::readbacks::ViewReadbacks;
use super::symbols::Symbols;
use super::{Engine, Viewport, World};
use crate::lod::Mesh;
use crate::output::{FrameMetadata, Picture, WindowOutput, read_mesh, read_picture};
use crate::render::{FrameParams, FrameStats, Shared, View, ViewInputs, ViewRenderer};
use crate::scene::{DrawList, Environment, Label};
use crate::vulkan::{PassTime, PresentMode};
use crate::{Error, Result};

/// Identifies one of an engine's views. If the view has been removed, or is another engine's, a method that returns a
/// [`Result`] fails, and any other method panics. [`Engine::has_view`] tells which ids are good.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ViewId(u64);

/// All that an engine keeps for a view.
pub(super) struct ViewState {
    id: ViewId,
    pub viewport: Viewport,
    pub stats: FrameStats,
    /// The entities that the view saw in its last frame.
    seen: DrawList,
    symbols: Symbols,
    pub readbacks: ViewReadbacks,
    pub window: Option<WindowOutput>,
    pub renderer: ViewRenderer,
}

impl ViewState {
    /// Waits until the GPU and the view's window are ready for the next frame. Returns whether the window paces it.
    /// `work` is the time that the last frame took the CPU and the GPU together.
    pub fn wait_for_turn(&mut self, shared: &Shared, no_draw: bool, work: Duration) -> Result<bool> {
        self.renderer.wait_for_slot(shared)?;
        match &mut self.window {
            Some(window) if !no_draw => {
                window.wait_for_turn(self.viewport.view.camera.lens.size_px, self.viewport.refresh_hz, work)
            }
            _ => Ok(false),
        }
    }

    pub fn draw(&mut self, shared: &mut Shared, world: &mut World, params: FrameParams) -> Result<()> {
        let resolved = world.look(&mut self.viewport, &mut self.seen);
        let scene = world.scene();
        let overlays = [self.symbols.draw(world, &self.viewport)?, self.viewport.overlay.as_ref()];
        let View { camera, environment, .. } = resolved.view;
        if params.submit {
            self.readbacks.begin_frame(camera.lens.size_px, params.time_s, params.settle)?;
        }
        let inputs = ViewInputs {
            readbacks: self.readbacks.readbacks(),
            view: &resolved.view,
            entities: &self.seen,
            scene,
            overlays,
            landing_light: resolved.landing_light,
        };
        self.stats = self.renderer.draw(shared, &inputs, self.window.as_ref().map(WindowOutput::swapchain))?;
        let Environment { sensor, time: scene_time, .. } = environment;
        let metadata = FrameMetadata {
            time_s: params.time_s,
            camera,
            platform: resolved.platform,
            site: scene.site().clone(),
            sensor,
            scene_time,
        };
        self.stats.dropped_frames = self.readbacks.end_frame(&shared.gpu, &metadata);
        self.stats.entities = scene.live_entities();
        self.window.iter_mut().try_for_each(WindowOutput::present)
    }
}

impl Engine {
    /// The most views that one engine draws.
    pub const MAX_VIEWS: usize = 64;

    /// Adds a view that is drawn off screen.
    ///
    /// # Errors
    /// If the viewport makes no sense, if there are 64 views already, or if the device fails.
    pub fn add_view(&mut self, viewport: Viewport) -> Result<ViewId> {
        self.add(viewport, None)
    }

    /// Adds a view that is also shown in a window. The engine keeps the window until the view is removed.
    ///
    /// # Errors
    /// As [`Engine::add_view`], or if the engine was not made by [`Engine::for_window`] for this window's display.
    pub fn add_window_view<W>(&mut self, viewport: Viewport, window: &Arc<W>, mode: PresentMode) -> Result<ViewId>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let output = WindowOutput::new(&self.shared.gpu, window.clone(), mode)?;
        self.add(viewport, Some(output))
    }

    fn add(&mut self, viewport: Viewport, window: Option<WindowOutput>) -> Result<ViewId> {
        viewport.check()?;
        if self.views.len() == Self::MAX_VIEWS {
            return Err(Error::usage(format!("an engine draws at most {} views", Self::MAX_VIEWS)));
        }
        let renderer = ViewRenderer::new(&mut self.shared, self.reuses_frames)?;
        // Ids are counted across all engines, so that one engine's id is never valid in another.
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let id = ViewId(NEXT_ID.fetch_add(1, Relaxed));
        let stats = FrameStats::default();
        self.views.push(ViewState {
            id,
            viewport,
            stats,
            seen: DrawList::default(),
            symbols: Symbols::default(),
            readbacks: ViewReadbacks::default(),
            window,
            renderer,
        });
        Ok(id)
    }

    /// Waits for the GPU to finish with a view, and removes it.
    pub fn remove_view(&mut self, id: ViewId) -> Result<()> {
        let index = self.index_of(id)?;
        self.shared.wait_idle()?;
        self.views.remove(index);
        Ok(())
    }

    /// Whether an id is that of one of this engine's views.
    pub fn has_view(&self, id: ViewId) -> bool {
        self.index_of(id).is_ok()
    }

    pub(super) fn index_of(&self, id: ViewId) -> Result<usize> {
        let index = self.views.iter().position(|view| view.id == id);
        index.ok_or_else(|| Error::usage("that view has been removed, or is not one of this engine's"))
    }

    /// As [`Engine::index_of`], for the methods that have no way to return an error.
    fn known_index_of(&self, id: ViewId) -> usize {
        self.index_of(id).expect("a view of this engine's")
    }

    fn view(&self, id: ViewId) -> &ViewState {
        &self.views[self.known_index_of(id)]
    }

    /// A view's settings.
    pub fn viewport(&self, id: ViewId) -> &Viewport {
        &self.view(id).viewport
    }

    /// A view's settings, for changing between frames.
    pub fn viewport_mut(&mut self, id: ViewId) -> &mut Viewport {
        let index = self.known_index_of(id);
        &mut self.views[index].viewport
    }

    /// A view as it would be drawn now, after its rider, the hosts, its gimbal and its channel have been applied.
    pub fn shown(&self, id: ViewId) -> View {
        self.world.resolve(self.viewport(id)).view
    }

    /// Switches a view's rider to the live entity with the next id, or the previous, wrapping round at the ends.
    /// Returns the entity that the view then rides.
    pub fn ride_next(&mut self, id: ViewId, forward: bool) -> Option<crate::scene::EntityId> {
        let index = self.known_index_of(id);
        let rider = &mut self.views[index].viewport.rider;
        rider.step(self.world.scene(), forward);
        rider.entity
    }

    /// A label for each entity in a view's picture, whether or not terrain hides it, for an overlay to draw.
    pub fn labels(&self, id: ViewId) -> impl Iterator<Item = Label> {
        self.world.scene().labels(self.shown(id).camera)
    }

    /// The statistics of a view's last frame.
    pub fn stats(&self, id: ViewId) -> FrameStats {
        self.view(id).stats
    }

    /// The GPU time of each of a view's passes: the parts of [`FrameStats::gpu_time`].
    pub fn pass_times(&self, id: ViewId) -> &[PassTime] {
        self.view(id).renderer.pass_times()
    }

    /// Why a view's last frame is incomplete, though it was drawn by [`Engine::draw_settled`]: some data could not be
    /// read, or did not fit the budgets. `None` if the frame is complete.
    pub fn shortfall(&self, id: ViewId) -> Option<Error> {
        self.index_of(id).map_or_else(Some, |index| self.views[index].renderer.shortfall(&self.shared))
    }

    /// Waits for a view's last frame, and copies it to main memory. The view's GPU times are updated to that frame's.
    pub fn picture(&mut self, id: ViewId) -> Result<Picture> {
        let index = self.index_of(id)?;
        let view = &mut self.views[index];
        let picture = read_picture(&self.shared.gpu, &view.renderer)?;
        view.renderer.read_last_times();
        view.renderer.add_gpu_cost(&mut view.stats);
        Ok(picture)
    }

    /// Waits for a view's last frame, and copies the terrain's triangles to main memory.
    pub fn mesh(&self, id: ViewId) -> Result<Mesh> {
        read_mesh(&self.shared, &self.views[self.index_of(id)?].renderer)
    }
}
