//! Sets of a view's options, for devices of different strength.

use super::{Effects, View};

/// How much a view asks of the GPU. It only sets options, each of which may be changed afterwards.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Quality {
    /// For a driver that draws on the CPU, or the weakest GPUs
    Low,
    /// For an integrated GPU
    Medium,
    /// For a discrete GPU: every effect, at full size
    #[default]
    High,
}

impl Quality {
    /// Sets the options of a view that this quality decides: the tolerance, the render scale, the samples, both kinds
    /// of shadows, ground detail and trees.
    pub fn apply_to(self, view: &mut View) {
        let is_low = self == Self::Low;
        let is_high = self == Self::High;
        view.detail.tolerance_px = if is_low { 6.0 } else { 1.0 };
        view.render_scale = if is_low { 0.4 } else { 1.0 };
        view.effects = Effects {
            samples: if is_high { None } else { Some(1) },
            entity_shadows: is_high,
            shadows: !is_low,
            ground_detail: !is_low,
            trees: !is_low,
            ..view.effects
        };
    }
}
