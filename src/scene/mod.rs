//! The scene graph, views, time of day and weather.
//!
//! Everything here is in the database's world coordinates, and body axes are x forward, y right and z down. Hosts
//! change entities, [`Scene::advance`] brings them to the frame's time, and [`Scene::cull`] lists what a view sees.

mod appearance;
mod channel;
mod cull;
mod downwash;
mod entity;
mod environment;
mod gimbal;
mod glows;
mod graph;
mod ground_clamp;
mod hits;
mod joint;
mod lamps;
mod landing;
mod light_steps;
mod model;
mod motion;
mod particles;
mod rider;
mod site;
mod sketch;
mod water;
mod waves;
mod weather;

pub use appearance::{Appearance, Articulation, GroundClamping};
pub use channel::Channel;
pub use cull::Label;
pub(crate) use cull::{DrawList, Instance, Viewpoint};
pub(crate) use entity::{Blend, Entity, JUMP_M, Name};
pub use entity::{EntityId, Force};
pub(crate) use environment::CLEAR_VISIBILITY_M;
pub use environment::{Environment, Sensor};
pub use gimbal::{Aim, Gimbal};
pub(crate) use glows::Glow;
pub(crate) use graph::{MAX_ENTITIES, Scene};
pub(crate) use ground_clamp::Clamp;
pub(crate) use hits::{EntityHit, HitFinder};
pub(crate) use joint::DegreeOfFreedom;
pub(crate) use lamps::Craft;
pub use lamps::LampSwitches;
pub use landing::{LandingSurface, SurfaceMaterial};
pub use light_steps::{AirportLights, LightSteps};
#[cfg(any(test, fuzzing))]
pub(crate) use model::fuzzing;
pub(crate) use model::{
    Alpha, AnimationDriver, FLAPS, GEAR, Geometry, Gltf, MAP_COUNT, Material, MaterialId, ModelSetup, ModelSurfaces,
    ModelVertex, Models, Sampler, StoredModel, TexelFormat, Texture, TextureId, Wrapping, left_out_warning,
    model_files,
};
pub use model::{Model, ModelId};
pub(crate) use motion::{DeadReckoningAxes, Motion, Placement, euler_rotation};
pub use particles::Effect;
pub(crate) use particles::{EffectSet, Event as EffectEvent, ParticleKind, Particles, Plume, PlumeList, SPRAYS};
pub use rider::{Rider, Seat};
pub(crate) use site::Site;
pub(crate) use sketch::{Pen, Sketch};
pub(crate) use water::Sea;
pub(crate) use waves::{
    MOST_WAVES, SHELTER_CELL_M, WAVE_FADE_SHARE, WAVE_REACHES_M, WaveField, openness_at, wave_m_per_post,
};
pub use weather::{CloudLayer, Fog, Metar, Waves, Weather, Wind};
pub(crate) use weather::{STRONGEST_WIND_M_PER_S, WEATHER_HEIGHTS_M};
