//! Brute-force tests of what the LOD promises: bounded error, watertightness, and no popping.

mod bound;
mod flight;
pub(super) mod globe;
pub(super) mod judge;
mod reuse;
mod streaming;

use super::Detail;

fn detail(tolerance_px: f64, morph: bool) -> Detail {
    Detail { tolerance_px, morph, ..Detail::default() }
}
