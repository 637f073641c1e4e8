//! The options that `render`, `fly`, `bench` and `compare` share: the view, and the renderer that draws it.

use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::RangedU64ValueParser;

use super::detail::DetailOptions;
use super::gimbal::GimbalOptions;
use super::lights::light_steps;
use super::picture::PictureOptions;
use super::weather::WeatherOptions;
use super::{ChannelOptions, CraterOption, DeviceOptions, MeshArgs, framing::complete_pose, values};
use crate::app::profiling::ProfilingOptions;
use crate::{
    Camera, Channel, Cone, Database, DrawOrder, EngineOptions, Error, Ground, Lens, Look, Pose, Position, Quality,
    RendererOptions, Result, Route, Shading, Sharpness, View, Viewport,
};

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "View")]
pub(crate) struct ViewOptions {
    /// Where the eye is: LAT,LON,ALT, or X,Y,Z on a flat database [default: a good view of the terrain]
    #[arg(long, value_name = "POS", value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    eye: Option<[f64; 3]>,

    /// Where it looks, in degrees [default: at the middle of the terrain]
    #[arg(long, value_name = "HEADING,PITCH[,ROLL]", value_parser = values::look, allow_hyphen_values = true)]
    pub look: Option<Look>,

    /// Put the eye on a runway's 3° glide path, so far from its threshold [default: 3000 m]
    #[arg(long, value_name = "AIRPORT/RUNWAY[,METRES]", value_parser = values::approach, conflicts_with = "eye")]
    approach: Option<values::Approach>,

    /// Put the eye 4 m above a stand or a helipad, which `info` lists
    #[arg(long, value_name = "AIRPORT/NAME", value_parser = values::stand, conflicts_with_all = ["eye", "approach"])]
    stand: Option<(String, String)>,

    /// The horizontal field of view
    #[arg(long, value_name = "DEG", default_value_t = 60.0, value_parser = values::within(0.01, 179.0), allow_hyphen_values = true)]
    pub fov: f64,

    /// The picture's size, up to 16,384 a side [default: 1920x1080]
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    pub size: Option<[u32; 2]>,

    /// Draw at this share of the size, and enlarge. With --target-fps it is the most [default: 1, or 0.4 at --quality low]
    #[arg(long, value_name = "S", value_parser = values::within(0.1, 1.0), allow_hyphen_values = true)]
    render_scale: Option<f64>,

    /// A set of the picture's options, each of which can still be given [default: high; a live `fly` picks by its device]
    #[arg(long, value_enum)]
    pub quality: Option<Quality>,

    #[command(flatten)]
    gimbal: GimbalOptions,

    #[command(flatten)]
    detail: DetailOptions,

    /// How the terrain is coloured
    #[arg(long, value_enum, default_value_t)]
    pub shading: Shading,

    #[command(flatten)]
    craters: CraterOption,

    /// Write a line of JSON for each frame
    #[arg(long, value_name = "FILE")]
    pub stats: Option<PathBuf>,

    /// Use a finer page where a texel would look larger than this
    #[arg(long, value_name = "PX", default_value_t = Sharpness::default().texel_threshold_px, value_parser = values::positive, help_heading = STREAMING)]
    texel_threshold: f64,

    /// Use coarser pages for ground foreshortened to less than this share; 1 is the 1995 paper's rule, and 0 is off
    #[arg(long, value_name = "SHARE", default_value_t = Sharpness::default().angle_threshold, value_parser = values::non_negative, help_heading = STREAMING)]
    angle_threshold: f64,

    /// The cone of normals that the viewing angle is measured from
    #[arg(long, value_enum, default_value_t, help_heading = STREAMING)]
    cone: Cone,

    /// Pages in the GPU's cache [default: from its memory]
    #[arg(long, value_name = "N", help_heading = STREAMING)]
    texture_pages: Option<u32>,

    /// Pages of baked ground on the GPU; 0 bakes none [default: from its memory, and 0 on a software driver]
    #[arg(long, value_name = "N", help_heading = STREAMING)]
    baked_pages: Option<u32>,

    /// The order of drawing when the pages do not all fit
    #[arg(long, value_enum, default_value_t, help_heading = STREAMING)]
    draw_order: DrawOrder,

    /// The most pages that a frame uploads when they do fit
    #[arg(long, value_name = "N", default_value_t = RendererOptions::default().uploads_per_frame, value_parser = count(), help_heading = STREAMING)]
    uploads_per_frame: usize,

    /// Main memory for heights
    #[arg(long, value_name = "MIB", default_value_t = RendererOptions::default().geometry_bytes >> 20, value_parser = count(), help_heading = STREAMING)]
    geometry_memory: usize,

    /// Main memory for imagery and normals
    #[arg(long, value_name = "MIB", default_value_t = RendererOptions::default().imagery_bytes >> 20, value_parser = count(), help_heading = STREAMING)]
    imagery_memory: usize,

    /// Main memory for runways, lights, buildings, ways and trees
    #[arg(long, value_name = "MIB", default_value_t = RendererOptions::default().feature_bytes >> 20, value_parser = count(), help_heading = STREAMING)]
    feature_memory: usize,

    #[command(flatten)]
    pub meshes: MeshArgs,

    #[command(flatten)]
    device: DeviceOptions,

    #[command(flatten)]
    picture: PictureOptions,

    #[command(flatten)]
    weather: WeatherOptions,

    #[command(flatten)]
    pub channel: ChannelOptions,

    #[command(flatten)]
    pub profiling: ProfilingOptions,
}

const STREAMING: &str = "Streaming";

fn count() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=1 << 24)
}

impl ViewOptions {
    /// The files that these options write.
    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> {
        [&self.stats, &self.profiling.capture, &self.profiling.trace].into_iter().flatten()
    }

    /// Starts any profiling, opens a database, stands the meshes on it, and digs the craters.
    pub fn open(&self, database: &Path) -> Result<Ground> {
        self.open_at(database, None)
    }

    /// As [`ViewOptions::open`]. `origin` is where a flat database lies on the earth.
    pub fn open_at(&self, database: &Path, origin: Option<Position>) -> Result<Ground> {
        self.profiling.start()?;
        let ground = Ground::with_budget(&Database::open(database)?, (self.geometry_memory << 20) / 4);
        let ground = self.meshes.stand_on(ground, origin)?;
        self.craters.dig(&ground)?;
        Ok(ground)
    }

    pub fn size(&self) -> [u32; 2] {
        self.size.unwrap_or([1920, 1080])
    }

    pub fn places_eye(&self) -> bool {
        self.eye.is_some() || self.look.is_some() || self.approach.is_some() || self.stand.is_some()
    }

    pub fn sets_weather(&self) -> bool {
        self.weather.is_given()
    }

    pub fn has_place_of(&self, other: &Self) -> bool {
        (self.eye, &self.approach, &self.stand) == (other.eye, &other.approach, &other.stand)
    }

    /// Whether `--stare`, `--view-offset` or `--frustum` is given. [`ViewOptions::viewport`] applies those, and
    /// [`ViewOptions::view`] does not.
    pub fn aims(&self) -> bool {
        self.gimbal.is_on() || self.channel.channel() != Channel::default()
    }

    /// Reads a route for the eye to fly.
    pub fn route(&self, ground: &Ground, path: &Path) -> Result<Route> {
        if self.places_eye() {
            log::warn!(
                "the route sets where the eye is and where it looks, so --eye, --look, --approach and --stand do not"
            );
        }
        Route::read(path, ground)
    }

    /// The entity that `--stare` names. `None` if it names a place, or is not given.
    pub fn stared_entity(&self) -> Option<crate::EntityId> {
        self.gimbal.entity()
    }

    pub fn renderer(&self) -> RendererOptions {
        let mut options = self.device.renderer();
        options.texture_pages = self.texture_pages;
        options.baked_pages = self.baked_pages;
        options.geometry_bytes = self.geometry_memory << 20;
        options.imagery_bytes = self.imagery_memory << 20;
        options.feature_bytes = self.feature_memory << 20;
        options.uploads_per_frame = self.uploads_per_frame;
        options
    }

    pub fn engine(&self) -> EngineOptions {
        let mut options = EngineOptions::default();
        options.renderer = self.renderer();
        options.sea = self.picture.effects(Default::default()).sea;
        options
    }

    /// Builds the viewport, with its weather, channel and gimbal. `first_eye` is where a route starts, if there is one:
    /// a METAR's heights are measured from the runway or the ground nearest to it.
    pub fn viewport(&self, ground: &Ground, first_eye: Option<Position>) -> Result<Viewport> {
        let mut view = self.view(ground.database())?;
        let eye = first_eye.unwrap_or(view.camera.pose.position);
        let (weather, visibility_m) = self.weather.conditions(ground, eye, view.environment.visibility_m)?;
        view.weather = weather;
        view.environment.visibility_m = visibility_m;
        let channel = self.channel.channel();
        let gimbal = self.gimbal.gimbal(ground)?;
        if channel.edges_deg.is_some() && gimbal.is_some_and(|gimbal| gimbal.width_m.is_some()) {
            return Err(Error::usage("--frustum and --stare-width both set the field of view; give one of them"));
        }
        let mut viewport = Viewport::new(view);
        viewport.channel = channel;
        viewport.gimbal = gimbal;
        Ok(viewport)
    }

    /// The pose that `--approach` or `--stand` gives.
    fn pose_at_airport(&self, database: &Database) -> Result<Option<Pose>> {
        if let Some(approach) = &self.approach {
            return Ok(Some(database.runway(&approach.airport, &approach.runway)?.approach(approach.distance_m)));
        }
        self.stand.as_ref().map(|(airport, name)| Ok(database.stand(airport, name)?.eye())).transpose()
    }

    pub fn view(&self, database: &Database) -> Result<View> {
        let eye = self.eye.map(|eye| values::position(database.surface(), eye)).transpose()?;
        let lens = Lens::new(self.size(), self.fov);
        let pose = match self.pose_at_airport(database)? {
            Some(pose) => Pose { look: self.look.unwrap_or(pose.look), ..pose },
            None => complete_pose(database, &lens, eye, self.look)?,
        };
        let mut view = View::new(Camera { pose, lens });
        view.check()?;
        self.quality.unwrap_or_default().apply_to(&mut view);
        view.detail = self.detail.detail(view.detail);
        view.shading = self.shading;
        view.render_scale = self.render_scale.unwrap_or(view.render_scale);
        view.sharpness.texel_threshold_px = self.texel_threshold;
        view.sharpness.angle_threshold = self.angle_threshold;
        view.sharpness.cone = self.cone;
        view.draw_order = self.draw_order;
        view.environment = self.picture.environment();
        view.effects = self.picture.effects(view.effects);
        view.light_steps = light_steps(&self.picture.light_step, database)?;
        if self.approach.is_some() {
            view.effects.landing_light.get_or_insert(true);
        }
        Ok(view)
    }
}
