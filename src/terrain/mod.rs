//! The terrain in memory: blocks for the mesh, for queries and for shadows, craters, and the tiles of things on it.

mod blocks;
pub(crate) mod clipmap;
mod crater;
mod dig;
#[cfg(any(test, fuzzing))]
pub(crate) mod fuzzing;
mod ground;
mod residency;
mod resident;
mod sea;
mod tiles;
mod vertices;

use blocks::Blocks;
pub(crate) use clipmap::Clipmap;
pub use crater::Crater;
pub(crate) use crater::CraterShape;
pub(crate) use ground::{FixedMeshes, MESH_HEIGHTS_M, MeshHit, Roof};
pub use ground::{Ground, GroundPoint, Hit, Obstacle};
pub(crate) use residency::{DEFAULT_GEOMETRY_BYTES, FADE_S, Node, Residency, ResidencyCounters};
pub(crate) use resident::ResidentBlock;
pub(crate) use sea::has_sea;
pub(crate) use tiles::*;
pub(crate) use vertices::*;
