//! `ridgeline fly`: the image generator.

use std::path::PathBuf;

use clap::ValueEnum;

use crate::app::demo;
use crate::app::flight::{Flight, Plan};
use crate::app::options::{HostOptions, RecordingOptions, Switch, ViewOptions, values};
use crate::app::pace::PaceOptions;
use crate::app::screen::ScreenPlan;
#[cfg(feature = "_window")]
use crate::app::window::{self, WindowOptions};
use crate::files::check_outputs;
use crate::{Engine, Error, Ground, Result, Shading};

#[derive(Debug, clap::Args)]
pub(crate) struct FlyArgs {
    /// A database: a path or an HTTP(S) URL [default: the demo terrain]
    #[arg(value_name = "DB")]
    database: Option<PathBuf>,

    /// Open no window. Frames come at up to 60 a second
    #[arg(long)]
    headless: bool,

    /// Stop after this many frames
    #[arg(long, value_name = "N")]
    frames: Option<u64>,

    /// Stop after this much wall time
    #[arg(long, value_name = "S", value_parser = values::non_negative)]
    seconds: Option<f64>,

    /// Fly a route, from a table or a GPX, KML, KMZ or IGC track, and stop at its end
    #[arg(long, value_name = "FILE")]
    route: Option<PathBuf>,

    /// Start the route again at its end
    #[arg(long = "loop", requires = "route")]
    looping: bool,

    /// Step time by 1/60 s, and load each frame fully
    #[arg(long)]
    settle: bool,

    /// Up to 63 more views, each a settings file with what sets it apart: view-offset, frustum, monitor, view-id and so
    /// on
    #[arg(long, value_name = "FILE", num_args = 1..)]
    channel: Vec<PathBuf>,

    /// The options of each extra channel: this command's own, overridden by one `--channel` file.
    #[arg(skip)]
    pub channels: Vec<FlyArgs>,

    /// Write readings and entity labels over the picture [default: on in a window, unless recording or listening to a
    /// host]
    #[arg(long)]
    overlay: Option<Switch>,

    #[cfg(feature = "_window")]
    #[command(flatten)]
    window: WindowOptions,

    #[command(flatten)]
    recording: RecordingOptions,

    #[command(flatten)]
    hosts: HostOptions,

    #[command(flatten)]
    pace: PaceOptions,

    #[command(flatten)]
    view: ViewOptions,
}

impl FlyArgs {
    /// The options of every screen: the first screen's, and then each extra channel's.
    fn screens(&self) -> impl Iterator<Item = &Self> {
        std::iter::once(self).chain(&self.channels)
    }

    pub fn run(mut self) -> Result<()> {
        let outputs = self.screens().flat_map(|screen| screen.view.outputs().chain(screen.recording.video_file()));
        check_outputs(
            outputs,
            self.database
                .iter()
                .chain(&self.route)
                .chain(&self.channel)
                .chain(&self.hosts.inputs()?)
                .chain(self.view.meshes.inputs()),
        )?;
        let folders = Vec::from_iter(
            self.screens().filter_map(|screen| std::path::absolute(screen.recording.record.as_ref()?).ok()),
        );
        if let Some((_, folder)) = folders.iter().enumerate().find(|(place, folder)| folders[..*place].contains(folder))
        {
            return Err(Error::usage(format!(
                "two channels would record in {}; give each its own folder",
                folder.display()
            )));
        }
        self.screens().try_for_each(|screen| screen.hosts.check(screen.view.stared_entity()))?;
        let recordings = || self.screens().map(|screen| &screen.recording);
        if recordings().any(RecordingOptions::tunes_video) && !recordings().any(RecordingOptions::has_video) {
            log::warn!("--video-fps, --video-bitrate, --video-encoder and --video-ttl do nothing without --video");
        }
        self.view.profiling.invite_renderdoc();
        if self.headless {
            self.suit_quality_to_device()?;
            let (ground, plan) = self.plan()?;
            let mut flight = Flight::headless(&ground, plan)?;
            let flown = flight.fly_headless(|_, _| Ok(()));
            return flown.and(flight.close());
        }
        self.fly_in_window()
    }

    /// Picks the quality of a live flight that was given none. The unlit shadings are cheap on any device.
    fn suit_quality_to_device(&mut self) -> Result<()> {
        if self.settle || self.view.quality.is_some() || self.view.shading != Shading::Lit {
            return Ok(());
        }
        let quality = Engine::suitable_quality(&self.view.renderer())?;
        let name = quality.to_possible_value().expect("every quality has a name");
        log::info!("flying at --quality {}, which suits this device", name.get_name());
        self.view.quality = Some(quality);
        for channel in &mut self.channels {
            channel.view.quality = Some(quality);
        }
        Ok(())
    }

    #[cfg(feature = "_window")]
    fn fly_in_window(mut self) -> Result<()> {
        let display = window::connect()?;
        self.suit_quality_to_device()?;
        self.suit_demo_to_device()?;
        let (ground, plan) = self.plan()?;
        window::fly(display, self.screens().map(|screen| screen.window.clone()).collect(), ground, plan)
    }

    #[cfg(feature = "_window")]
    fn suit_demo_to_device(&mut self) -> Result<()> {
        const SOFTWARE_SIZE: [u32; 2] = [640, 360];
        let may_choose = self.database.is_none() && self.view.size.is_none() && !self.settle;
        if may_choose && !self.window.fills_screen() && Engine::would_use_software(&self.view.renderer())? {
            let [width, height] = SOFTWARE_SIZE;
            log::info!(
                "the driver draws on the CPU, far more slowly than a GPU, so the window is {width}x{height}; --size overrules that"
            );
            self.view.size = Some(SOFTWARE_SIZE);
            for channel in &mut self.channels {
                channel.view.size.get_or_insert(SOFTWARE_SIZE);
            }
        }
        Ok(())
    }

    #[cfg(not(feature = "_window"))]
    fn fly_in_window(self) -> Result<()> {
        Err(Error::usage("this build has no `window` feature; use --headless"))
    }

    /// Opens the terrain, and reads the route over it.
    fn plan(&self) -> Result<(Ground, Plan)> {
        let ground = self.view.open_at(&self.database.clone().map_or_else(demo::database, Ok)?, self.hosts.origin)?;
        let is_watched = !self.headless && !self.recording.is_on() && !self.hosts.listens();
        let screen_plan = |args: &Self| ScreenPlan {
            view: args.view.clone(),
            hosts: args.hosts.clone(),
            recording: args.recording.clone(),
        };
        let mut plan = Plan {
            route: self.route.as_deref().map(|path| self.view.route(&ground, path)).transpose()?,
            looping: self.looping,
            script: None,
            frames: self.frames,
            seconds: self.seconds,
            settle: self.settle,
            overlay: self.overlay.map_or(is_watched, |switch| switch == Switch::On),
            no_draw: false,
            screens: self.screens().map(screen_plan).collect(),
            pace: self.pace.clone(),
        };
        if self.database.is_none() && plan.route.is_none() && !self.view.places_eye() {
            let script = demo::Script::over(&ground)?;
            plan.route = Some(script.tour.clone());
            plan.looping = true;
            // The demo's traffic and weather are left out when there is a host, which supplies its own.
            plan.script = Some(script).filter(|_| !self.hosts.listens());
        }
        Ok((ground, plan))
    }
}
