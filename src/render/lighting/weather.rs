//! Turns a view's weather into the uniforms of lit shaders.

use glam::{DVec2, Vec2, Vec4};

use crate::database::{Database, Datum};
use crate::geo::Surface;
use crate::render::View;
use crate::render::frame::pipeline_key::PipelineKey;
use crate::render::lighting::cloud_noise::{CLOUD_PERIOD_M, cloud_threshold};
use crate::render::lighting::extinction_per_m;
use crate::render::lighting::noise_plane::NoisePlane;
use crate::scene::{CloudLayer, Fog, Weather};
use crate::vulkan::glsl::Declaration::{self, Float, Group, Struct};
use crate::vulkan::glsl::shader_struct;

/// The extinction inside a cloud, which gives 80 m of visibility.
const CLOUD_PER_M: f64 = 0.04;
/// Without a ceiling, rain and snow fall from this far above the lowest ground.
const RAIN_DEPTH_M: f64 = 3000.0;

/// What `weather.glsl` needs.
pub(crate) const WEATHER: Declaration =
    Group(&[Struct(CloudRecord::GLSL), Struct(WeatherUniforms::GLSL), Float("CLOUD_PER_M", CLOUD_PER_M)]);

shader_struct! {
    /// One layer of clouds, as shaders read it.
    #[derive(Debug, PartialEq)]
    struct CloudRecord {
        base_m: f32,
        top_m: f32,
        /// The share of the ground that the layer covers, and the cloud map's value at which its clouds begin.
        cover: f32,
        threshold: f32,
        /// The eye's place on the layer's cloud map, in the map's metres.
        eye_m: Vec2,
        /// The real metres that one metre of the cloud map stands for. It is larger for deep clouds, which are wider.
        scale: f32,
        /// The share of daylight that gets through a cloud, scattered.
        through: f32,
        /// The reciprocals of the layer's thickness and of its scale, which every pixel would otherwise work out.
        per_thickness_m: f32,
        per_scale: f32,
        padding: Vec2,
    }
}

shader_struct! {
    /// The uniforms `weather`. Heights are in the database's datum.
    #[derive(Debug, PartialEq)]
    pub(crate) struct WeatherUniforms {
        /// The cloud layers, lowest first.
        layers: [CloudRecord; 4],
        /// The columns of a matrix from local metres to those that clouds are placed by.
        local_to_chart: Vec4,
        wind: Vec2,
        /// The eye in the fog's metres, which drift with the wind.
        fog_eye_m: Vec2,
        fog_per_m: f32,
        fog_top_m: f32,
        layer_count: i32,
        rain: f32,
    }
}

/// One frame's weather, over one database.
pub(crate) struct WeatherState {
    pub uniforms: WeatherUniforms,
    /// The eye on a plane that is fixed to the ground, in metres east and north.
    pub eye_m: DVec2,
    /// No rain or snow falls above this.
    pub rain_top_m: f64,
    pub fog: Option<Fog>,
}

/// A view's fog. If it has none but has rain or snow, this is a fog that stands for their lower visibility, unless the
/// view gives a visibility itself.
pub(crate) fn fog_of(view: &View, floor_m: f64) -> Option<Fog> {
    let weather = &view.weather;
    let murk = || {
        let visibility_m = (12e3 * 0.15f64.powf(weather.rain)).min(12e3 * 0.035f64.powf(weather.snow.sqrt()));
        Fog::new(visibility_m, weather.ceiling().map_or(floor_m + RAIN_DEPTH_M, |layer| layer.base_m + 60.0))
    };
    weather.fog.or((weather.is_precipitating() && view.environment.visibility_m.is_none()).then(murk))
}

impl WeatherState {
    /// Works out a frame's weather. `haze_per_m` is the extinction that the air has already, which counts toward a
    /// fog's.
    pub fn new(
        database: &Database,
        view: &View,
        key: &PipelineKey,
        clock_s: f64,
        floor_m: f64,
        haze_per_m: f64,
    ) -> Self {
        let weather: &Weather = &view.weather;
        let grid = database.grid();
        let eye = view.camera.pose.position;
        let NoisePlane { eye_m, local_to_plane, .. } = NoisePlane::new(grid, eye);
        let sea_level_m = match (grid.surface, database.datum()) {
            (Surface::Flat, _) => -view.origin.map_or(0.0, |origin| origin.height_m),
            (_, Datum::Ellipsoid) => database.geoid_m(eye).round(),
            _ => 0.0,
        };
        let wind = weather.wind.velocity();
        let drifted_m = eye_m - wind * clock_s;

        let mut uniforms = WeatherUniforms::default();
        for (slot, layer) in weather.clouds.iter().enumerate().filter(|_| key.switches.clouds) {
            if let Some(layer) = layer.filter(|layer| layer.oktas > 0.0) {
                uniforms.layers[uniforms.layer_count as usize] = CloudRecord::new(layer, slot, drifted_m, sea_level_m);
                uniforms.layer_count += 1;
            }
        }
        uniforms.layers[..uniforms.layer_count as usize].sort_unstable_by(|a, b| a.base_m.total_cmp(&b.base_m));
        let fog = fog_of(view, floor_m - sea_level_m).filter(|_| key.switches.fog);
        if let Some(fog) = fog {
            uniforms.fog_per_m = (extinction_per_m(fog.visibility_m) - haze_per_m).max(0.0) as f32;
            uniforms.fog_top_m = (fog.top_m + sea_level_m) as f32;
            uniforms.fog_eye_m = drifted_m.rem_euclid(DVec2::splat(CLOUD_PERIOD_M)).as_vec2();
        }
        uniforms.local_to_chart = local_to_plane.as_mat2().to_cols_array().into();
        uniforms.wind = wind.as_vec2();
        uniforms.rain = weather.rain as f32;
        let rain_top_m = weather.ceiling().map_or(floor_m + RAIN_DEPTH_M, |layer| layer.base_m + sea_level_m + 150.0);
        Self { uniforms, eye_m, rain_top_m, fog }
    }

    /// The uniforms with only what the sky's tables depend on, so that moving the eye does not change them.
    pub fn without_places(&self) -> WeatherUniforms {
        WeatherUniforms {
            layers: self.uniforms.layers.map(|layer| CloudRecord { eye_m: Vec2::ZERO, ..layer }),
            layer_count: self.uniforms.layer_count,
            fog_per_m: self.uniforms.fog_per_m,
            fog_top_m: self.uniforms.fog_top_m,
            ..WeatherUniforms::default()
        }
    }
}

impl CloudRecord {
    /// Describes a layer to the shaders. Each `slot` of the weather has its own part of the cloud map, so that layers
    /// differ.
    fn new(layer: CloudLayer, slot: usize, drifted_m: DVec2, sea_level_m: f64) -> Self {
        let thickness_m = layer.top_m - layer.base_m;
        let scale = (thickness_m / 1000.0).log2().round().clamp(0.0, 2.0).exp2();
        let eye_m = drifted_m / scale + DVec2::new(91e3, 37e3) * slot as f64;
        Self {
            base_m: (layer.base_m + sea_level_m) as f32,
            top_m: (layer.top_m + sea_level_m) as f32,
            cover: (layer.oktas / 8.0) as f32,
            threshold: cloud_threshold(layer.oktas / 8.0) as f32,
            eye_m: eye_m.rem_euclid(DVec2::splat(CLOUD_PERIOD_M)).as_vec2(),
            scale: scale as f32,
            through: (1.0 + 0.06 * CLOUD_PER_M * thickness_m).recip().max(0.15) as f32,
            per_thickness_m: thickness_m.recip() as f32,
            per_scale: scale.recip() as f32,
            padding: Vec2::ZERO,
        }
    }
}
