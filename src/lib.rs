//! Ridgeline draws real, phototextured terrain of any size, never more than a stated number of pixels from the truth.
//!
//! A [`Database`] is made by [`import`], [`generate`] or a [`Heightmap`]. Its [`Ground`] answers queries and keeps
//! craters. An [`Engine`] draws that live, with entities and hosts, in windows or off screen. A [`Renderer`] draws
//! still pictures of it, and a [`Mesher`] gives the same triangles with no GPU.
//!
//! ```
//! use ridgeline::{Camera, Ground, Heightmap, Lens, Look, Pose, Position, Renderer, RendererOptions, View};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (database_path, picture_path) = (folder.path().join("dunes.rdg"), folder.path().join("dunes.png"));
//! let dunes = Heightmap::from_fn([257, 257], |x, y| 30.0 * (x as f32 / 9.0).sin() * (y as f32 / 14.0).cos());
//! let ground = Ground::new(&dunes.flat([10.0, 10.0]).write(database_path)?);
//!
//! let mut position = Position::flat(300.0, 200.0, 0.0);
//! position.height_m = ground.height(position)?.height_m + 120.0;
//! let pose = Pose { position, look: Look::new(45.0, -12.0, 0.0) };
//! let mut view = View::new(Camera { pose, lens: Lens::new([320, 180], 60.0) });
//! view.detail.tolerance_px = 0.5;
//!
//! let mut renderer = Renderer::new(&ground, &RendererOptions::default())?;
//! renderer.render(&view)?.save(picture_path)?;
//! assert!(renderer.mesh().triangles.len() > 1000);
//! # Ok::<(), ridgeline::Error>(())
//! ```

// Some helpers serve only the program or the import. The default build still finds what is truly unused.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]
#![warn(missing_docs)]

#[cfg(feature = "_program")]
mod app;
mod capture;
#[cfg(all(feature = "_program", any(test, feature = "cost-model")))]
#[doc(hidden)]
pub mod cost_model;
mod database;
mod engine;
mod error;
mod files;
#[cfg(fuzzing)]
pub mod fuzzing;
mod geo;
mod host;
mod import;
mod lod;
mod meshes;
mod output;
mod render;
#[cfg(feature = "_program")]
mod rig;
mod route;
mod scene;
mod stopwatch;
mod stream;
mod terrain;
mod text;
mod texture;
mod vulkan;

#[cfg(feature = "_program")]
#[doc(hidden)]
pub use app::main;
pub use database::{Airport, Database, DatabaseInfo, Datum, LightGroup, RunwayEnd, Stand};
pub use engine::{Engine, EngineOptions, Renderer, SceneHit, SceneObject, ViewId, Viewport};
pub use error::{Error, ErrorKind, Result};
pub use geo::{Camera, Intrinsics, Lens, Look, Pose, Position, Surface};
pub use host::{CigiOptions, CigiSmoothing, CigiVersion, Clock, DisHeights, DisOptions, FdmOptions, Protocol};
#[cfg(feature = "gdal")]
pub use import::{Bounds, HeightEncoding, ImportOptions, ImportReport, LeftOut, import};
pub use import::{GenerateOptions, Heightmap, generate};
pub use lod::{Detail, Mesh, MeshStats, Mesher, Method, MethodOptions, Roughness};
pub use meshes::{MeshOptions, TilesetOptions};
pub use output::{Frame, Frames, Picture, RangeImage, VideoOptions, VideoTarget};
pub use render::{Effects, FrameFormat, FrameStats, Overlay, OverlayVertex, Quality, RendererOptions, Shading, View};
#[cfg(feature = "_program")]
#[doc(hidden)]
pub use rig::HostRig;
pub use route::Route;
pub use scene::{
    Aim, AirportLights, Appearance, Articulation, Channel, CloudLayer, Effect, EntityId, Environment, Fog, Force,
    Gimbal, GroundClamping, Label, LampSwitches, LandingSurface, LightSteps, Metar, Model, ModelId, Rider, Seat,
    Sensor, SurfaceMaterial, Waves, Weather, Wind,
};
pub use terrain::{Crater, Ground, GroundPoint, Hit, Obstacle};
pub use texture::{Cone, DrawOrder, Sharpness};
pub use vulkan::{PassTime, PresentMode};

/// What the generator knows of the island that it made, for the demo and for `selftest`. It is not part of the API.
#[cfg(feature = "_program")]
#[doc(hidden)]
pub mod island {
    pub use crate::import::{EVENING_S, START_UNIX_S, landmarks, scenic_tour, traffic};
}
