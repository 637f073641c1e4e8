//! Ridgeline draws real, phototextured terrain of any size, never more than a stated number of pixels from the truth.

#![warn(missing_docs)]

mod app;
mod database;
mod error;
mod geo;
mod host;
mod import;
mod scene;
mod terrain;

#[doc(hidden)]
pub use app::{HostRig, main};
pub use database::{Database, Datum};
pub use error::{Error, ErrorKind, Result};
pub use geo::{Camera, Lens, Look, Pose, Position, Surface};
pub use import::{GenerateOptions, Heightmap, ImportOptions, ImportReport, generate, import};
pub use terrain::{Crater, Ground, GroundPoint};
