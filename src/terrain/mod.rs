//! The terrain in memory: resident blocks, the loader, queries and craters.

mod crater;
mod ground;

pub(crate) use crater::Bowl;
pub use crater::Crater;
pub use ground::{Ground, GroundPoint};
