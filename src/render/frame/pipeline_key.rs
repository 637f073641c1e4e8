//! The part of a view that decides its pipelines. The rest of it reaches shaders through buffers.

use super::pass_instance::PassInstance;
use super::phase::Phase;
use crate::database::Manifest;
use crate::geo::Surface;
use crate::render::lighting::relight;
use crate::render::lighting::weather::fog_of;
use crate::render::{FrameFormat, Shading, Shared, View, ViewInputs};
use crate::vulkan::PipelineDesc;
use crate::vulkan::glsl::Declaration::{self, Group, Specialization};
use crate::vulkan::glsl::Interface;

/// The facts about a frame that decide which shader switches and which passes are on.
#[derive(Clone, Copy)]
pub(crate) struct Conditions<'a> {
    pub shared: &'a Shared,
    pub inputs: &'a ViewInputs<'a>,
    pub view: &'a View,
    pub manifest: &'a Manifest,
    pub is_lit: bool,
    /// Whether some pass of each shadow phase is enabled. That is worked out from the passes, so they always find these
    /// false.
    scenery_casts: bool,
    entities_cast: bool,
}

impl Conditions<'_> {
    fn has_sea(&self) -> bool {
        self.is_lit && self.view.effects.sea.unwrap_or(self.shared.terrain.hints.has_sea)
    }

    /// Whether the sea has waves that are drawn with a shape of their own, should the eye come near.
    pub fn has_waves(&self) -> bool {
        self.has_sea() && self.view.effects.ground_detail && self.view.weather.sea_waves().is_some()
    }
}

/// Declares each switch once: its field, its specialization constant, and when it is on.
macro_rules! switches {
    (
        $conditions:pat =>
        lighting { $($(#[$note:meta])* $field:ident: $constant:literal = $is_on:expr,)* }
        others { $($(#[$other_note:meta])* $other:ident: $other_constant:literal = $other_is_on:expr,)* }
    ) => {
        /// The boolean specialization constants of the shaders. A feature that is off is compiled out.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        pub(crate) struct Switches {
            $($(#[$note])* pub $field: bool,)*
            $($(#[$other_note])* pub $other: bool,)*
        }

        /// Declares the lighting's switches to a shader. A pass that wants any other switch declares that constant
        /// itself.
        pub(crate) const LIGHTING_SWITCHES: Declaration = Group(&[$(Specialization($constant, "bool"),)*]);

        /// Turns all of the lighting's switches off, for a pipeline that should not be compiled anew when they change.
        pub(crate) fn without_lighting_switches(desc: PipelineDesc) -> PipelineDesc {
            desc$(.with_constant($constant, false))*
        }

        impl Switches {
            #[cfg(test)]
            pub const ALL_ON: Self = Self { $($field: true,)* $($other: true,)* };

            fn new(conditions: Conditions<'_>) -> Self {
                let $conditions = conditions;
                Self { $($field: $is_on,)* $($other: $other_is_on,)* }
            }

            fn constants(&self) -> impl Iterator<Item = (&'static str, bool)> {
                [$(($constant, self.$field),)* $(($other_constant, self.$other),)*].into_iter()
            }
        }
    };
}

switches! {
    conditions @ Conditions { shared, inputs, view, manifest, is_lit, scenery_casts, entities_cast } =>
    lighting {
        haze: "HAZE" = is_lit && view.effects.haze,
        shadows: "SHADOWS" = is_lit && view.effects.shadows,
        scenery_shadows: "SCENERY_SHADOWS" = scenery_casts,
        entity_shadows: "ENTITY_SHADOWS" = entities_cast,
        ground_detail: "GROUND_DETAIL" = is_lit && view.effects.ground_detail,
        sea: "SEA" = conditions.has_sea(),
        /// Whether the database says where water is, and the view shows it.
        has_wetness: "HAS_WETNESS" = is_lit && manifest.water_depth.is_some() && view.effects.sea != Some(false),
        /// Whether the database has land cover or a map.
        has_land: "HAS_LAND" = is_lit && manifest.land_depth.is_some(),
        clouds: "CLOUDS" = is_lit && view.weather.layers().next().is_some(),
        fog: "FOG" = is_lit && fog_of(view, 0.0).is_some(),
        /// Whether water or snow lies on the ground.
        ground_weather: "GROUND_WEATHER" = is_lit && view.weather.wetness() + view.weather.lying_snow() > 0.0,
        landing_light: "LANDING_LIGHT" = is_lit && inputs.landing_light.is_some(),
        /// Whether the driver runs on the CPU. Such a driver runs both sides of a branch, but does leave a loop early.
        is_software: "IS_SOFTWARE" = !shared.gpu.device.adapter.is_hardware(),
        /// Whether the terrain goes right round the earth.
        wraps: "WRAPS" = manifest.grid.wraps,
    }
    others {
        is_lit: "IS_LIT" = is_lit,
        is_curved: "CURVED" = manifest.grid.surface == Surface::Wgs84,
        has_imagery: "HAS_IMAGERY" = manifest.colour_depth.is_some(),
        has_craters: "HAS_CRATERS" = view.shading.uses_pages() && !shared.terrain.blocks.bowls().is_empty(),
        /// Whether the database has tiles of things on the ground, such as runways, and the view shows them.
        has_tiles: "HAS_RUNWAYS" = is_lit && manifest.tiles.is_some(),
        has_airports: "HAS_AIRPORTS" = is_lit && manifest.has_airports(),
        sampler_is_anisotropic: "SAMPLER_IS_ANISOTROPIC" = shared.gpu.device.adapter.filters_anisotropically(),
        /// Whether the ground's material is baked into pages.
        is_baked: "IS_BAKED" = is_lit && bakes(shared, view, manifest),
        has_waves: "HAS_WAVES" = conditions.has_waves(),
        /// Whether some survey takes the place of the terrain.
        has_footprints: "HAS_FOOTPRINTS" = view.shading != Shading::Mask && shared.has_footprints(),
        marks_nan: "MARKS_NAN" = is_lit && view.effects.mark_nan,
    }
}

/// Whether a lit view bakes the ground's material. That needs the clipmap, which shadows keep. A photo with its own
/// light in it is a baked material already, and a globe's noise is laid out by where the eye is.
fn bakes(shared: &Shared, view: &View, manifest: &Manifest) -> bool {
    let is_own_light = manifest.colour_depth.is_none() || relight(view, &shared.terrain.hints) == 1.0;
    shared.baked_pool.layers > 0 && view.effects.shadows && is_own_light && !manifest.grid.wraps
}

impl Switches {
    /// Gives a pipeline each switch that its interface declares, unless it has set that constant itself.
    pub fn specialize(&self, desc: &mut PipelineDesc, interface: &Interface) {
        let declared = interface.constants();
        for (name, is_on) in self.constants().filter(|(name, _)| declared.contains(name)) {
            if desc.constants.iter().all(|(own, _)| *own != name) {
                desc.constants.push((name, is_on.into()));
            }
        }
    }
}

/// All that decides a view's pipelines. Two frames with equal keys use the same ones.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct PipelineKey {
    pub shading: Shading,
    /// The MSAA samples to a pixel. An unlit view has one, so that each pixel either is the terrain or is not.
    pub samples: u32,
    /// Whether the scene is drawn in front of the near plane too, with its depth clamped.
    pub clamps_depth: bool,
    pub switches: Switches,
    /// A bit for each pass that is enabled, by its index in the order of passes.
    pub enabled_passes: u64,
    /// For each [`FrameFormat`], whether the view is read back in it.
    pub is_read_as: [bool; FrameFormat::COUNT],
    /// Whether the view is drawn smaller than it is shown.
    pub is_scaled: bool,
    /// Whether the database has more pages than the pool, so that a frame may have to be drawn in batches. The pipeline
    /// for that is then made before it is needed.
    pub may_batch: bool,
}

impl PipelineKey {
    pub fn new(shared: &Shared, inputs: &ViewInputs<'_>, passes: &[PassInstance]) -> Self {
        let view = inputs.view;
        let manifest = shared.database().manifest();
        let is_lit = view.shading == Shading::Lit;
        let conditions =
            Conditions { shared, inputs, view, manifest, is_lit, scenery_casts: false, entities_cast: false };
        let mut with_casters = conditions;
        let mut enabled_passes = 0;
        for (number, instance) in passes.iter().enumerate() {
            let has_phase = !instance.phase.draws_shadows() || (is_lit && view.effects.entity_shadows);
            if has_phase && instance.pass.is_enabled(&conditions) {
                enabled_passes |= 1 << number;
                with_casters.scenery_casts |= instance.phase == Phase::SceneryShadow;
                with_casters.entities_cast |= instance.phase == Phase::EntityShadow;
            }
        }

        let adapter = &shared.gpu.device.adapter;
        let lit_samples = adapter.samples_up_to(view.effects.samples.unwrap_or(adapter.usual_samples()));
        Self {
            shading: view.shading,
            samples: if is_lit { lit_samples } else { 1 },
            clamps_depth: is_lit && adapter.features.depth_clamp == ash::vk::TRUE,
            switches: Switches::new(with_casters),
            enabled_passes,
            is_read_as: inputs.readbacks.map(|readback| readback.is_some()),
            is_scaled: view.render_scale < 1.0,
            may_batch: manifest.page_count > shared.page_pool.layers.into(),
        }
    }

    pub fn enables(&self, pass_number: usize) -> bool {
        self.enabled_passes >> pass_number & 1 == 1
    }

    /// A copy of a view, changed to what the pipelines of this key can draw.
    pub fn restrict(&self, view: &View) -> View {
        View { shading: self.shading, render_scale: if self.is_scaled { view.render_scale } else { 1.0 }, ..*view }
    }

    pub fn is_lit(&self) -> bool {
        self.switches.is_lit
    }
}
