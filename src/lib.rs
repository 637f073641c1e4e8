//! Ridgeline draws real, phototextured terrain of any size, never more than a stated number of pixels from the truth.

#![warn(missing_docs)]

mod app;
mod database;
mod error;
#[cfg(fuzzing)]
pub mod fuzzing;
mod geo;
mod host;
mod import;
mod lod;
mod render;
mod scene;
mod terrain;
mod texture;
mod vulkan;

#[doc(hidden)]
pub use app::{HostRig, main};
pub use database::{Database, Datum};
pub use error::{Error, ErrorKind, Result};
pub use geo::{Camera, Lens, Look, Pose, Position, Surface};
pub use import::{GenerateOptions, Heightmap, ImportOptions, ImportReport, generate, import};
pub use lod::{Detail, Mesh, MeshStats, Mesher, Method, MethodOptions, Roughness};
pub use render::{Effects, Picture, Renderer, RendererOptions, Shading, View};
pub use scene::{Environment, Sensor};
pub use terrain::{Crater, Ground, GroundPoint};
pub use texture::{Cone, DrawOrder, Sharpness};

/// Where to keep what can be made again.
fn cache_folder() -> Option<std::path::PathBuf> {
    Some(dirs::cache_dir()?.join("ridgeline"))
}
