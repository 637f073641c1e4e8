//! The frame loop's body, with or without a window: steer, draw, report, and know when to stop.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use tracing::info_span;

use super::demo::{Script, Show};
use super::hud::{Hud, Situation};
use super::lead::Lead;
use super::pace::{Metronome, Pace, PaceOptions, STEPS_PER_S};
use super::profiling::Capturer;
use super::route::Route;
use super::screen::{Screen, ScreenPlan};
use super::stats::FrameReport;
use crate::{Engine, EngineOptions, Error, ErrorKind, Ground, Method, Position, Result, View, ViewId, Viewport};

/// How a flight goes, and when it ends.
pub(super) struct Plan {
    pub route: Option<Route>,
    pub looping: bool,
    /// The demo's, of which the route is the tour.
    pub script: Option<Script>,
    pub frames: Option<u64>,
    pub seconds: Option<f64>,
    /// Step time evenly, and load each frame fully.
    pub settle: bool,
    /// Do the CPU's work and give the GPU none.
    pub no_draw: bool,
    /// Start with the readings and the entity labels shown.
    pub overlay: bool,
    pub pace: PaceOptions,
    /// The first one's options serve for all that the views share.
    pub screens: Vec<ScreenPlan>,
}

impl Plan {
    pub fn engine_options(&self) -> EngineOptions {
        let first = &self.screens[0];
        EngineOptions { origin: first.hosts.origin, no_draw: self.no_draw, ..first.view.engine() }
    }

    /// One for each screen.
    pub fn viewports(&self, ground: &Ground) -> Result<Vec<Viewport>> {
        let start = |route: &Route| route.pose_at(0.0, |place: Position| ground.height_near_m(place, true));
        let first_eye = self.route.as_ref().map(start).transpose()?.map(|pose| pose.position);
        let first = &self.screens[0];
        let lead = first.viewport(ground, first_eye)?;
        let channel = |screen: &ScreenPlan| screen.beside(first, &lead, ground, first_eye);
        let channels: Vec<Viewport> = self.screens[1..].iter().map(channel).collect::<Result<_>>()?;
        Ok(std::iter::once(lead).chain(channels).collect())
    }
}

pub(super) struct Flight {
    pub plan: Plan,
    pub engine: Engine,
    /// The first screen's, which keys and routes act on.
    pub view_id: ViewId,
    pub screens: Vec<Screen>,
    pub pace: Pace,
    /// That view in the last frame, as it was drawn.
    pub shown: View,
    pub hud: Hud,
    pub capturer: Capturer,
    /// Save the next frame.
    pub wants_screenshot: bool,
    show: Option<Show>,
    /// As the last frame left it.
    lead: Lead,
    frame: u64,
    /// When the first frame ended.
    start: Option<Instant>,
    route_ended: bool,
    interrupted: Arc<AtomicBool>,
}

impl Flight {
    pub fn headless(ground: &Ground, plan: Plan) -> Result<Self> {
        let mut engine = Engine::new(ground, &plan.engine_options())?;
        let view_ids: Vec<ViewId> =
            plan.viewports(ground)?.into_iter().map(|viewport| engine.add_view(viewport)).collect::<Result<_>>()?;
        Self::new(engine, &view_ids, plan)
    }

    /// With a view for each of the plan's screens.
    pub fn new(mut engine: Engine, view_ids: &[ViewId], mut plan: Plan) -> Result<Self> {
        let show =
            plan.script.take().map(|script| Show::start(script, &mut engine, view_ids, &plan.screens)).transpose()?;
        let first = &plan.screens[0];
        let view_id = view_ids[0];
        let capturer = Capturer::attach(&first.view.profiling)?;
        first.hosts.attach_to(&mut engine)?;
        let screens = Screen::start_all(&mut engine, view_ids, &plan.screens)?;
        let view = engine.viewport(view_id).view;
        let mut flight = Self {
            pace: Pace::new(&plan.pace, view.detail.tolerance_px, view.render_scale),
            hud: Hud::new(plan.overlay),
            interrupted: catch_interrupts()?,
            lead: Lead::of(engine.viewport(view_id)),
            plan,
            engine,
            view_id,
            screens,
            show,
            shown: view,
            capturer,
            wants_screenshot: false,
            frame: 0,
            start: None,
            route_ended: false,
        };
        if flight.viewport().overlay.is_some() {
            flight.hud.warm_up();
        }
        Ok(flight)
    }

    pub fn viewport(&mut self) -> &mut Viewport {
        self.engine.viewport_mut(self.view_id)
    }

    pub fn is_over(&self) -> bool {
        let has_all_frames = self.plan.frames.is_some_and(|frames| self.frame >= frames);
        let is_late = self.start.is_some() && self.plan.seconds.is_some_and(|seconds| self.wall_s() >= seconds);
        self.route_ended || self.interrupted.load(Relaxed) || has_all_frames || is_late
    }

    /// The clock starts after the first frame, which compiles the pipelines.
    fn wall_s(&self) -> f64 {
        self.start.map_or(0.0, |start| start.elapsed().as_secs_f64())
    }

    /// When the frame that has just begun is likely to be seen.
    fn seen_s(&self) -> f64 {
        self.start.map_or(0.0, |start| (start.elapsed() + self.engine.lead()).as_secs_f64())
    }

    fn step(&mut self) -> Result<FrameReport> {
        self.step_with(|_, _| ())
    }

    /// `steer` is given the frame's time, and may move the eye.
    pub fn step_with(&mut self, steer: impl FnOnce(&mut Self, f64)) -> Result<FrameReport> {
        let _span = info_span!("frame").entered();
        let has_changed_database = self.engine.update()?;
        if has_changed_database {
            self.plan.route = None;
        }
        let time_s = if self.plan.settle { self.frame as f64 / STEPS_PER_S } else { self.seen_s() };
        steer(self, time_s);
        self.follow_route(time_s)?;
        self.play_show(time_s)?;
        let asked_detail = self.viewport().view.detail;
        self.draw(time_s)?;
        self.start.get_or_insert_with(Instant::now);
        let report = self.report(time_s)?;
        self.viewport().view.detail = asked_detail;
        self.lead = Lead::of(self.viewport());
        if self.wants_screenshot {
            self.wants_screenshot = false;
            // A folder that cannot be written to is no reason to end the flight.
            let notice = self.save_screenshot().unwrap_or_else(|error| error.to_string());
            self.hud.announce(notice);
        }
        self.frame += 1;
        Ok(report)
    }

    fn follow_route(&mut self, time_s: f64) -> Result<()> {
        let Some(route) = &self.plan.route else { return Ok(()) };
        self.route_ended = !self.plan.looping && time_s >= route.duration_s() - 1e-9;
        // Only the first frame of a live flight waits, so that it starts exactly on its first row.
        let waits = self.plan.settle || self.frame == 0;
        let ground_m = |place: Position| self.engine.ground().height_near_m(place, waits);
        let pose =
            if self.plan.looping { route.lap_pose_at(time_s, ground_m) } else { route.pose_at(time_s, ground_m) }?;
        self.viewport().view.camera.pose = pose;
        Ok(())
    }

    /// The evening stops where the user takes over.
    fn play_show(&mut self, time_s: f64) -> Result<()> {
        let Some(show) = &mut self.show else { return Ok(()) };
        if self.plan.route.is_some() {
            show.run_clock(&mut self.engine.viewport_mut(self.view_id).view.environment.time, time_s);
        }
        show.move_traffic(&mut self.engine, time_s)
    }

    /// With the detail that the pace allows, and the instruments over it.
    fn draw(&mut self, time_s: f64) -> Result<()> {
        self.shown = self.engine.shown(self.view_id);
        let asked_detail = self.shown.detail;
        let surface = self.engine.ground().database().surface();
        self.shown.detail = self.pace.detail(asked_detail, surface, self.shown.camera.pose.position, time_s);
        self.paint_overlay()?;

        self.viewport().view.detail = self.shown.detail;
        self.viewport().view.render_scale = self.pace.render_scale(self.shown.render_scale);
        let lead = Lead::of(self.viewport());
        for screen in &self.screens[1..] {
            lead.pass_on(&self.lead, screen.follows, self.engine.viewport_mut(screen.view_id));
        }
        let Self { engine, plan, capturer, frame, .. } = self;
        capturer.around(*frame, || if plan.settle { engine.draw_settled(time_s) } else { engine.draw(time_s) })?;

        // That method is the reference for the others, so it must not pass for complete.
        let must_be_whole = self.plan.settle && asked_detail.method == Method::Full;
        match self.engine.shortfall(self.view_id).filter(|_| must_be_whole) {
            Some(error) => Err(error),
            None => Ok(()),
        }
    }

    fn paint_overlay(&mut self) -> Result<()> {
        let mut overlay = self.viewport().overlay.take();
        let situation = Situation {
            engine: &self.engine,
            view_id: self.view_id,
            view: &self.shown,
            level_speed_m_per_s: self.pace.level_speed_m_per_s(),
        };
        self.hud.paint(&situation, &mut overlay)?;
        self.viewport().overlay = overlay;
        Ok(())
    }

    /// The first screen's. The pace hears of the GPU's time for them all.
    fn report(&mut self, time_s: f64) -> Result<FrameReport> {
        let report = self.screens[0].report(&self.engine, self.frame, time_s)?;
        let mut gpu_ms = report.gpu_ms;
        for screen in &mut self.screens[1..] {
            let own_ms = screen.report(&self.engine, self.frame, time_s)?.gpu_ms;
            gpu_ms = gpu_ms.map(|so_far_ms| so_far_ms + own_ms.unwrap_or(0.0));
        }
        self.pace.observe(&FrameReport { gpu_ms, ..report });
        self.hud.observe(&report);
        Ok(report)
    }

    /// With no window: at up to 60 frames a second, unless it settles. `each` hears of every frame.
    pub fn fly_headless(&mut self, mut each: impl FnMut(&Self, FrameReport) -> Result<()>) -> Result<()> {
        let mut metronome = Metronome::new(STEPS_PER_S);
        while !self.is_over() {
            if !self.plan.settle {
                metronome.wait();
            }
            self.engine.wait_for_turn()?;
            let report = self.step()?;
            each(self, report)?;
        }
        Ok(())
    }

    pub fn close(self) -> Result<()> {
        let closed = self.engine.close();
        // Every channel's pictures are written, even after one channel has failed.
        let recorded = self.screens.into_iter().map(Screen::finish).fold(Ok(()), Result::and);
        closed.and(recorded).and(self.capturer.close(self.frame))
    }

    /// In the working folder, under the first name that is free.
    fn save_screenshot(&mut self) -> Result<String> {
        let mut names = (1u64..).map(|number| PathBuf::from(format!("ridgeline-{number:04}.png")));
        let path = names.find(|path| path.symlink_metadata().is_err()).expect("an endless list");
        self.engine.picture(self.view_id)?.save(&path)?;
        Ok(format!("saved {}", path.display()))
    }
}

/// Ctrl-C or SIGTERM ends the flight after its frame. A second one ends the process at once.
fn catch_interrupts() -> Result<Arc<AtomicBool>> {
    use signal_hook::{consts, flag};
    let interrupted = Arc::<AtomicBool>::default();
    for signal in [consts::SIGINT, consts::SIGTERM] {
        let caught = flag::register_conditional_shutdown(signal, 1, interrupted.clone())
            .and_then(|_| flag::register(signal, interrupted.clone()));
        caught.map_err(|cause| Error::new(ErrorKind::Io, format!("cannot catch interrupts: {cause}")))?;
    }
    Ok(interrupted)
}
