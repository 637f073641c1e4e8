//! The terrain in memory: resident blocks, the loader, queries and craters.

mod crater;

pub(crate) use crater::Bowl;
pub use crater::Crater;
