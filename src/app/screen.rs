//! A screen: one of a flight's views, with its recording and its statistics file. The first screen leads, and the
//! others are channels that follow it.

use super::lead::{InheritedSettings, PrimaryViewState};
use super::options::{HostOptions, RecordingOptions, ViewOptions};
use super::recorder::Recorder;
use super::stats::{FrameReport, StatsFile};
use crate::{Engine, FrameFormat, Ground, Position, Result, Rider, VideoOptions, ViewId, Viewport};

/// The groups of options that may differ from one screen to another.
#[derive(Clone)]
pub(super) struct ScreenPlan {
    pub view: ViewOptions,
    pub hosts: HostOptions,
    pub recording: RecordingOptions,
}

impl ScreenPlan {
    /// Builds this screen's viewport. `first_eye` is where a route starts, if there is one.
    pub fn viewport(&self, ground: &Ground, first_eye: Option<Position>) -> Result<Viewport> {
        let mut viewport = self.view.viewport(ground, first_eye)?;
        viewport.rider = self.hosts.rider();
        viewport.marker_px = self.hosts.marker_size;
        viewport.host_view = Some(self.hosts.view_id);
        Ok(viewport)
    }

    /// Builds this screen's viewport as an extra channel. `lead` is the viewport of the `first` screen.
    pub fn beside(
        &self,
        first: &Self,
        lead: &Viewport,
        ground: &Ground,
        first_eye: Option<Position>,
    ) -> Result<Viewport> {
        if !self.view.has_place_of(&first.view) {
            let mut viewport = self.viewport(ground, None)?;
            // A channel with an eye of its own, such as a tower's, does not inherit the entity that the first screen
            // rides.
            if viewport.rider == lead.rider {
                viewport.rider = Rider::default();
            }
            return Ok(viewport);
        }
        // The first screen's eye is copied, since a default eye depends on the lens, and each channel has its own lens.
        let pose = lead.view.camera.pose;
        let mut viewport = self.viewport(ground, first_eye.or(Some(pose.position)))?;
        viewport.view.camera.pose.position = pose.position;
        if self.view.look == first.view.look {
            viewport.view.camera.pose.look = pose.look;
        }
        Ok(viewport)
    }

    fn video(&self) -> Option<VideoOptions> {
        self.recording.video_options(self.hosts.multicast_interface)
    }
}

pub(super) struct Screen {
    pub view_id: ViewId,
    pub fov_deg: f64,
    pub follows: InheritedSettings,
    stats: Option<StatsFile>,
    recorder: Option<Recorder>,
    dropped_frames: u64,
}

impl Screen {
    /// Starts every screen's recording, statistics file and video. Videos start last, so that a flight that cannot
    /// begin overwrites no video file.
    pub fn start_all(engine: &mut Engine, view_ids: &[ViewId], plans: &[ScreenPlan]) -> Result<Vec<Self>> {
        let planned = || view_ids.iter().copied().zip(plans);
        for (view_id, plan) in planned() {
            plan.video().map_or(Ok(()), |video| video.check(engine.viewport(view_id).view.camera.lens.size_px()))?;
        }
        let lead = PrimaryViewState::of(engine.viewport(view_ids[0]));
        let screens =
            planned().map(|(view_id, plan)| Self::start(engine, view_id, plan, &lead)).collect::<Result<_>>()?;
        for (view_id, plan) in planned() {
            plan.video().map_or(Ok(()), |video| engine.start_video(view_id, &video))?;
        }
        Ok(screens)
    }

    fn start(engine: &mut Engine, view_id: ViewId, plan: &ScreenPlan, lead: &PrimaryViewState) -> Result<Self> {
        let follows = lead.in_common_with(engine.viewport(view_id));
        let record = |folder| Recorder::start(folder, engine.read_frames(view_id, FrameFormat::Rgba)?);
        Ok(Self {
            view_id,
            fov_deg: plan.view.fov,
            follows,
            recorder: plan.recording.record.as_deref().map(record).transpose()?,
            stats: plan.view.stats.as_deref().map(StatsFile::create).transpose()?,
            dropped_frames: 0,
        })
    }

    /// Returns the statistics of the frame just drawn, and writes them to the statistics file. Fails if recording has
    /// failed.
    pub fn report(&mut self, engine: &Engine, frame: u64, time_s: f64) -> Result<FrameReport> {
        let surface = engine.ground().database().surface();
        let figures = FrameReport::new(surface, &engine.shown(self.view_id), &engine.stats(self.view_id));
        let report = FrameReport { frame, time: time_s, ..figures };
        self.dropped_frames = report.dropped_frames;
        self.recorder.iter_mut().try_for_each(Recorder::check)?;
        self.stats.iter_mut().try_for_each(|file| file.write(&report))?;
        Ok(report)
    }

    /// Warns of dropped frames, and waits for the recorded pictures to be written. Call it after the engine has been
    /// closed.
    pub fn finish(self) -> Result<()> {
        if self.dropped_frames > 0 {
            log::warn!("{} frames were dropped, as recording fell behind; --settle drops none", self.dropped_frames);
        }
        self.recorder.map_or(Ok(()), Recorder::finish)
    }
}
