//! The part of a view that decides its pipelines. The rest reaches shaders through buffers.

use super::weather::fog_of;
use super::{FrameFormat, Shading, Shared, Subject, View};
use crate::geo::Surface;
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::{self, Group, Specialization};

/// The switches of [`Style::with_effects`]. What is off is compiled out.
pub(super) const EFFECTS: Declaration = Group(&[
    Specialization("HAZE", "bool"),
    Specialization("SHADOWS", "bool"),
    Specialization("ENTITY_SHADOWS", "bool"),
    Specialization("GROUND_DETAIL", "bool"),
    Specialization("SEA", "bool"),
    Specialization("HAS_WETNESS", "bool"),
    Specialization("HAS_LAND", "bool"),
    Specialization("WRAPS", "bool"),
    Specialization("CLOUDS", "bool"),
    Specialization("FOG", "bool"),
    Specialization("LANDING_LIGHT", "bool"),
    // A software rasterizer runs both sides of a branch, but leaves a loop.
    Specialization("IS_SOFTWARE", "bool"),
]);

/// An unlit style has no effects, and one sample to a pixel, so that each pixel is the terrain or is not.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Style {
    pub shading: Shading,
    pub samples: u32,
    pub haze: bool,
    pub shadows: bool,
    pub entity_shadows: bool,
    pub ground_detail: bool,
    pub sea: bool,
    /// The database says where water is.
    pub has_wetness: bool,
    pub is_curved: bool,
    pub wraps: bool,
    pub apron: bool,
    pub clouds: bool,
    pub fog: bool,
    pub precipitation: bool,
    pub landing_light: bool,
    pub has_imagery: bool,
    /// Something stands on the terrain, and is shown.
    pub has_tiles: bool,
    /// The database has land cover or a map.
    pub has_land: bool,
    pub buildings: bool,
    pub trees: bool,
    pub marks_nan: bool,
    /// Models have been loaded. Their pipelines are made before the first entity comes, so that none stalls a frame.
    pub has_models: bool,
    pub has_glass: bool,
    pub has_overlay: bool,
    /// For each [`FrameFormat`].
    pub is_read_as: [bool; FrameFormat::COUNT],
    pub has_craters: bool,
    /// It may be drawn smaller than it is shown.
    pub is_scaled: bool,
    /// The database has more pages than the pool. The pipeline for batches is then made before it is needed.
    pub may_batch: bool,
    pub sampler_is_anisotropic: bool,
    pub is_software: bool,
}

impl Style {
    pub fn new(shared: &Shared, subject: &Subject<'_>) -> Self {
        let view = subject.view;
        let manifest = shared.database().manifest();
        let adapter = &shared.gpu.device.adapter;
        let unlit = Self {
            shading: view.shading,
            samples: 1,
            has_models: !shared.models.is_empty(),
            has_glass: shared.models.has_glass,
            has_imagery: manifest.colour_depth.is_some(),
            is_curved: manifest.grid.surface == Surface::Wgs84,
            wraps: manifest.grid.wraps,
            has_overlay: subject.overlays.iter().any(Option::is_some),
            is_read_as: subject.readbacks.map(|readback| readback.is_some()),
            has_craters: view.shading.uses_pages() && !shared.terrain.blocks.bowls().is_empty(),
            is_scaled: view.render_scale < 1.0,
            may_batch: manifest.page_count > shared.page_pool.layers.into(),
            sampler_is_anisotropic: adapter.filters_anisotropically(),
            is_software: !adapter.is_hardware(),
            ..Self::default()
        };
        if view.shading != Shading::Lit {
            return unlit;
        }
        let effects = &view.effects;
        let buildings = effects.buildings && shared.database().building_count() > 0;
        let trees = effects.trees && manifest.scenery().is_some();
        let usual_samples = adapter.usual_samples();
        Self {
            samples: adapter.samples_up_to(effects.samples.unwrap_or(usual_samples)),
            haze: effects.haze,
            shadows: effects.shadows,
            entity_shadows: effects.entity_shadows && (unlit.has_models || buildings || trees),
            ground_detail: effects.ground_detail,
            sea: effects.sea.unwrap_or(shared.terrain.scenery.has_sea),
            has_wetness: manifest.water_depth.is_some() && effects.sea != Some(false),
            apron: effects.apron && !unlit.wraps,
            clouds: view.weather.layers().next().is_some(),
            fog: fog_of(view, 0.0).is_some(),
            precipitation: view.weather.is_precipitating(),
            landing_light: subject.landing_light.is_some(),
            has_tiles: manifest.tiles.is_some(),
            has_land: manifest.land_depth.is_some(),
            buildings,
            trees,
            marks_nan: effects.mark_nan,
            ..unlit
        }
    }

    /// As much of a view as this style can draw.
    pub fn restrict(&self, view: &View) -> View {
        View { shading: self.shading, render_scale: if self.is_scaled { view.render_scale } else { 1.0 }, ..*view }
    }

    pub fn is_lit(&self) -> bool {
        self.shading == Shading::Lit
    }

    /// For a pipeline whose interface has [`EFFECTS`].
    pub fn with_effects(&self, desc: PipelineDesc) -> PipelineDesc {
        desc.with_constant("HAZE", self.haze)
            .with_constant("SHADOWS", self.shadows)
            .with_constant("ENTITY_SHADOWS", self.entity_shadows)
            .with_constant("GROUND_DETAIL", self.ground_detail)
            .with_constant("SEA", self.sea)
            .with_constant("HAS_WETNESS", self.has_wetness)
            .with_constant("HAS_LAND", self.has_land)
            .with_constant("WRAPS", self.wraps)
            .with_constant("CLOUDS", self.clouds)
            .with_constant("FOG", self.fog)
            .with_constant("LANDING_LIGHT", self.landing_light)
            .with_constant("IS_SOFTWARE", self.is_software)
    }
}
