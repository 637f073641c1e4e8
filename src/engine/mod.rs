//! The public frame loop, which applies the hosts' input and draws the views. Signals, command-line flags and printing
//! are left to the program that uses it.

mod entities;
mod hosts;
#[cfg(test)]
mod model_tests;
mod models;
mod readbacks;
mod renderer;
mod sight;
mod symbols;
#[cfg(test)]
mod tests;
mod viewport;
mod views;
mod world;

use std::sync::Arc;
use std::time::Duration;

use raw_window_handle::{HasDisplayHandle, HasWindowHandle};

pub use self::renderer::Renderer;
pub use self::sight::{SceneHit, SceneObject};
pub use self::viewport::Viewport;
pub use self::views::ViewId;
use self::views::ViewState;
pub(crate) use self::world::World;
use crate::geo::Position;
use crate::host::{Clock, FrameStatus};
use crate::render::{FrameParams, Gpu, Quality, RendererOptions, Shared};
use crate::scene::HitFinder;
use crate::stopwatch::Stopwatch;
use crate::terrain::Ground;
use crate::vulkan::Window;
use crate::{Error, Result};

/// Choices that last as long as an [`Engine`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct EngineOptions {
    /// The device and the budgets, which all views share.
    pub renderer: RendererOptions,
    /// Where on the earth a flat database has its south-west post and its zero of height. Hosts need this origin, and
    /// it is the default for each view that has none of its own.
    pub origin: Option<Position>,
    /// Whether there is a sea for ships to float on. With `None`, there is if the terrain appears to have a sea. This
    /// is also the default for each view that does not set its own.
    pub sea: Option<bool>,
    /// Whether to do all of a frame's CPU work but submit nothing to the GPU, for benchmarks.
    pub no_draw: bool,
    /// The clock by which hosts and entities are timed. The default is the system's.
    pub clock: Clock,
    /// Whether hosts are attached with no sockets. Their datagrams then come from [`Engine::receive`] alone, nothing is
    /// sent, and the same datagrams at the same times give the same scene.
    pub offline: bool,
}

/// A terrain with entities and hosts, and any number of views of it on one device.
///
/// A frame has three steps, of which only the last is needed:
///
/// 1. [`Engine::wait_for_turn`] does the frame's waiting, so that input read after it is fresh.
/// 2. [`Engine::update`] applies the hosts' input and brings the entities to the present.
/// 3. [`Engine::draw`] draws every view, with whatever data is in memory, and requests the rest.
///
/// ```
/// use ridgeline::{Camera, Engine, Ground, Heightmap, Lens, Look, Pose, Position, View, Viewport};
///
/// # let folder = tempfile::tempdir().unwrap();
/// # let path = folder.path().join("plain.rdg");
/// let ground = Ground::new(&Heightmap::from_fn([65, 65], |_, _| 0.0).flat([10.0; 2]).write(path)?);
/// let mut engine = Engine::new(&ground, &Default::default())?;
/// let at = |x, y, z| Pose { position: Position::flat(x, y, z), look: Look::default() };
///
/// let model = engine.builtin_model("tank")?;
/// let tank = engine.add_entity(model, at(300.0, 330.0, 0.0))?;
/// let camera = Camera { pose: at(300.0, 300.0, 3.0), lens: Lens::new([160, 90], 60.0) };
/// let view = engine.add_view(Viewport::new(View::new(camera)))?;
/// for frame in 0..3 {
///     let time_s = f64::from(frame) / 60.0;
///     engine.move_entity(tank, at(300.0, 330.0 + 10.0 * time_s, 0.0))?;
///     engine.draw(time_s)?;
/// }
/// assert_eq!(engine.stats(view).entities, 1);
/// # Ok::<(), ridgeline::Error>(())
/// ```
pub struct Engine {
    views: Vec<ViewState>,
    world: World,
    shared: Shared,
    no_draw: bool,
    /// Whether a frame may reuse work from earlier frames. False for still pictures, each of which must depend on its
    /// own view alone.
    reuses_frames: bool,
    lead: Duration,
    /// Whether the GPU follows the scene's models. It starts to on first need, so bare terrain builds no pipelines for
    /// them.
    has_models: bool,
    /// Times the frame's CPU work, from [`Engine::update`] to the end of the draw. `None` between frames.
    frame_timer: Option<Stopwatch>,
    hit_finder: HitFinder,
}

impl Engine {
    /// How many frames the GPU may be behind, and so how many frames old
    /// [`FrameStats::gpu_time`](crate::FrameStats::gpu_time) is.
    pub const FRAMES_IN_FLIGHT: usize = crate::lod::FRAMES_IN_FLIGHT;

    /// Creates an engine that draws off screen, and needs no display.
    ///
    /// # Errors
    /// If there is no usable device, the options cannot work on it, or the terrain's coarsest level cannot be read.
    pub fn new(ground: &Ground, options: &EngineOptions) -> Result<Self> {
        Self::on(Gpu::new(&options.renderer, None)?, ground, options)
    }

    /// As [`Engine::new`], on a device that can draw to this window and others on its display.
    /// [`Engine::add_window_view`] then puts a view in it.
    pub fn for_window<W>(ground: &Ground, options: &EngineOptions, window: &Arc<W>) -> Result<Self>
    where
        W: HasDisplayHandle + HasWindowHandle + Send + Sync + 'static,
    {
        let window: Arc<dyn Window> = window.clone();
        Self::on(Gpu::new(&options.renderer, Some(&window))?, ground, options)
    }

    pub(crate) fn on(gpu: Gpu, ground: &Ground, options: &EngineOptions) -> Result<Self> {
        Ok(Self {
            views: Vec::new(),
            world: World::new(ground, options)?,
            shared: Shared::new(gpu, ground, &options.renderer)?,
            no_draw: options.no_draw,
            reuses_frames: true,
            lead: Duration::ZERO,
            has_models: false,
            frame_timer: None,
            hit_finder: HitFinder::default(),
        })
    }

    /// Describes each Vulkan device in one line, in the order that [`RendererOptions::device`] counts them.
    pub fn devices() -> Result<Vec<String>> {
        Gpu::list()
    }

    /// Whether the device that these options choose is a driver that draws on the CPU.
    ///
    /// # Errors
    /// If the options choose no usable device.
    pub fn would_use_software(options: &RendererOptions) -> Result<bool> {
        Gpu::is_software(options)
    }

    /// The quality at which a live flight is smooth on the kind of device that these options choose.
    ///
    /// # Errors
    /// If the options choose no usable device.
    pub fn suitable_quality(options: &RendererOptions) -> Result<Quality> {
        Gpu::suitable_quality(options)
    }

    /// Describes the engine's Vulkan device in one line, as [`Engine::devices`] does.
    pub fn device(&self) -> String {
        self.shared.gpu.device.adapter.to_string()
    }

    /// The name and version of the Vulkan device's driver, for a bug report.
    pub fn driver(&self) -> &str {
        &self.shared.gpu.device.adapter.driver
    }

    /// The name of the SIMD instructions that the vertex pass uses on this machine, for a bug report.
    pub fn simd() -> String {
        crate::lod::Simd::chosen().to_string()
    }

    /// The terrain being drawn, which a CIGI host may change. Use [`Ground::height_now`] for a query that never waits.
    pub fn ground(&self) -> &Ground {
        self.shared.ground()
    }

    /// Waits until the GPU and every window are ready for the next frame. Returns whether a window paces the frames. If
    /// no window does, as when it is minimised or on some Wayland drivers, the caller should pace them.
    pub fn wait_for_turn(&mut self) -> Result<bool> {
        let [cpu_time, gpu_time] = self.last_times();
        let mut is_paced = false;
        for view in &mut self.views {
            is_paced |= view.wait_for_turn(&self.shared, self.no_draw, cpu_time + gpu_time)?;
        }
        Ok(is_paced)
    }

    /// Begins a frame: sends replies to the hosts, applies their input, and brings the entities to the present.
    ///
    /// Returns whether a host has changed the database. Eyes and entities then keep their places on the earth.
    pub fn update(&mut self) -> Result<bool> {
        self.frame_timer = Some(Stopwatch::start());
        let now_s = self.world.now_s();
        let window = self.views.iter_mut().find_map(|view| view.window.as_mut());
        let seen_s = window.map_or(now_s, |window| window.seen_at_s(now_s));
        self.lead = Duration::from_secs_f64(seen_s - now_s);
        let status = self.last_status();
        let viewports = self.views.iter_mut().map(|view| &mut view.viewport);
        let changed_ground = self.world.update(seen_s, status, viewports);
        if let Some(ground) = &changed_ground {
            self.shared.change_ground(ground)?;
            self.views.iter_mut().for_each(|view| view.renderer.change_ground());
        }
        Ok(changed_ground.is_some())
    }

    /// The last known times of a frame on the CPU and on the GPU, for all views together.
    fn last_times(&self) -> [Duration; 2] {
        let cpu_time = self.views.first().map(|view| view.stats.cpu_time).unwrap_or_default();
        [cpu_time, self.views.iter().filter_map(|view| view.stats.gpu_time).sum()]
    }

    /// The last frame's status, for the hosts. With no window, a frame's time budget is a sixtieth of a second.
    fn last_status(&self) -> FrameStatus {
        let period_s =
            self.views.iter().find_map(|view| view.window.as_ref()).map_or(1.0 / 60.0, |window| window.period_s());
        let [cpu_time, gpu_time] = self.last_times();
        FrameStatus {
            is_overframing: cpu_time.max(gpu_time).as_secs_f64() > period_s,
            is_paging: self.views.iter().any(|view| !view.stats.settled),
        }
    }

    /// How long after the last [`Engine::update`] its frame is likely to be seen. The hosts' entities are placed where
    /// they will be then. Add this lead to the clock by which you move anything else, so that uneven scheduling does
    /// not show as judder.
    pub fn lead(&self) -> Duration {
        self.lead
    }

    /// Draws every view, and waits for no data: what is missing shows coarser, and fades in when it comes. After a
    /// view's first frame the call waits for no shader compiler either, so a change of shading or effects may take some
    /// frames to show. The exception is the first frame that is read back in a new format.
    ///
    /// `time_s` is the clock for fades and for predicting where each eye is going. It should not run backward. Waves,
    /// strobes, clouds and smoke go by a CIGI host's time or else the clock's UTC, so that channels agree.
    ///
    /// # Errors
    /// If a viewport makes no sense, or if the device fails.
    pub fn draw(&mut self, time_s: f64) -> Result<()> {
        self.draw_moment(time_s, false)
    }

    /// As [`Engine::draw`], but first loads all that the views need, so that the same frame is always the same picture.
    /// Waves, strobes, clouds and smoke then go by `time_s`. [`Engine::shortfall`] reports any data that could not be
    /// loaded.
    pub fn draw_settled(&mut self, time_s: f64) -> Result<()> {
        self.draw_moment(time_s, true)
    }

    fn draw_moment(&mut self, time_s: f64, settle: bool) -> Result<()> {
        if !time_s.is_finite() {
            return Err(Error::usage(format!("a frame's time must be a number of seconds, not {time_s}")));
        }
        self.views.iter().try_for_each(|view| view.viewport.check())?;
        self.wait_for_turn()?;
        if self.frame_timer.is_none() {
            self.update()?;
        }
        let frame_timer = self.frame_timer.take();

        let clock_s = if settle { time_s } else { self.world.shared_clock_s() };
        self.world.animate(clock_s);
        let params = FrameParams { time_s, clock_s, settle, submit: !self.no_draw, views: self.views.len() };
        self.shared.begin_frame(params)?;
        if self.has_models {
            self.shared.update_models(self.world.scene().models(), settle)?;
        }
        for view in &mut self.views {
            view.draw(&mut self.shared, &mut self.world, params)?;
        }
        self.shared.end_frame(self.views.iter().map(|view| &view.renderer));

        let cpu_time = frame_timer.map(|timer| timer.working_time()).unwrap_or_default();
        for view in &mut self.views {
            view.stats.cpu_time = cpu_time;
        }
        Ok(())
    }

    /// Shuts the engine down, and logs the counts of the hosts' packets. Returns an error if Vulkan validation reported
    /// anything, or if the device or a video failed. Dropping the engine shuts it down without these reports.
    pub fn close(mut self) -> Result<()> {
        let videos: Result<()> = self.views.iter_mut().try_for_each(|view| view.readbacks.stop_video());
        self.world.log_counts();
        let validation = self.shared.gpu.validation_count();
        let finished = self.shared.wait_idle();
        drop(self);
        validation.check().and(finished).and(videos)
    }
}

impl Drop for Engine {
    fn drop(&mut self) {
        // The error is ignored, since a lost device has no work left to wait for.
        let _ = self.shared.wait_idle();
    }
}
