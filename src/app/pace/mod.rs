//! Lowers the detail in flight, to hold a frame rate or as the eye speeds up.

mod governor;
mod metronome;
mod quality;

pub(super) use self::metronome::Metronome;
use self::quality::QualityController;
use super::stats::FrameReport;
use crate::app::options::{Switch, values};
use crate::{Detail, Method, Position, Surface};

/// The frame rate when no display sets one. Settled frames also advance time at this rate.
pub(super) const STEPS_PER_S: f64 = 60.0;
/// The time constant with which the eye's speed is smoothed, so that uneven frames do not make the detail flicker.
const SPEED_SMOOTHING_S: f64 = 0.25;
const DEFAULT_SPEED_CONSTANT_M: f64 = 100.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[command(next_help_heading = "Pace")]
pub(super) struct PaceOptions {
    /// Vary the render scale and the tolerance to hold this frame rate
    #[arg(long, value_name = "N", value_parser = values::positive)]
    target_fps: Option<f64>,

    /// The tolerances that --target-fps keeps between
    #[arg(long, value_name = "MIN,MAX", default_value = "0.5,8", value_parser = range, requires = "target_fps")]
    tolerance_range: [f64; 2],

    /// The least render scale that --target-fps goes to; 1 leaves it only the tolerance
    #[arg(long, value_name = "S", default_value_t = 0.5, value_parser = values::within(0.1, 1.0), requires = "target_fps")]
    least_render_scale: f64,

    /// Lower the detail as the eye speeds up, after Rishe et al. [default: on only for `--lod regions`]
    #[arg(long)]
    speed_factor: Option<Switch>,

    /// The speed factor is 1 less the metres flown in a frame over this, and at least a half [default: 100]
    #[arg(long, value_name = "M", value_parser = values::positive)]
    speed_constant: Option<f64>,
}

fn range(text: &str) -> values::Parsed<[f64; 2]> {
    let range = Some(values::numbers::<2>(text)?).filter(|&[least, most]| 0.0 < least && least <= most);
    range.ok_or("expected two positive numbers, the smaller first".into())
}

pub(super) struct Pace {
    options: PaceOptions,
    governor: Option<QualityController>,
    /// The eye's position in the last frame, in world coordinates, and that frame's time in seconds.
    last_eye: Option<(Position, f64)>,
    level_speed_m_per_s: f64,
}

impl Pace {
    pub fn new(options: &PaceOptions, tolerance_px: f64, render_scale: f64) -> Self {
        let scales = [options.least_render_scale, render_scale];
        let governor =
            options.target_fps.map(|fps| QualityController::new(fps, options.tolerance_range, tolerance_px, scales));
        Self { options: options.clone(), governor, last_eye: None, level_speed_m_per_s: 0.0 }
    }

    pub fn holds_frame_rate(&self) -> bool {
        self.governor.is_some()
    }

    /// The eye's speed over the ground.
    pub fn level_speed_m_per_s(&self) -> f64 {
        self.level_speed_m_per_s
    }

    /// Updates the eye's speed, and returns the detail for this frame: `asked`, with its tolerance adjusted for the
    /// target frame rate and the speed factor.
    pub fn detail(&mut self, asked: Detail, surface: Surface, eye: Position, time_s: f64) -> Detail {
        self.follow(surface, eye, time_s);
        let tolerance_px = self.governor.as_ref().map_or(asked.tolerance_px, QualityController::tolerance_px);
        let is_regions = asked.method == Method::Regions;
        let factor = match self.options.speed_factor.map_or(is_regions, |switch| switch == Switch::On) {
            false => 1.0,
            // Rishe et al. apply the factor to the texture, and again to the mesh that follows from the texture.
            true if is_regions => self.speed_factor().powi(2),
            true => self.speed_factor(),
        };
        let mut detail = asked;
        detail.tolerance_px = tolerance_px / factor;
        detail
    }

    pub fn render_scale(&self, asked: f64) -> f64 {
        self.governor.as_ref().map_or(asked, |controller| controller.render_scale().clamp(0.1, 1.0))
    }

    pub fn observe(&mut self, frame: &FrameReport) {
        if let Some(governor) = &mut self.governor {
            governor.observe(frame.cpu_ms, frame.gpu_ms);
        }
    }

    fn speed_factor(&self) -> f64 {
        let per_frame_m = self.level_speed_m_per_s / self.options.target_fps.unwrap_or(STEPS_PER_S);
        1.0 - (per_frame_m / self.options.speed_constant.unwrap_or(DEFAULT_SPEED_CONSTANT_M)).min(0.5)
    }

    fn follow(&mut self, surface: Surface, eye: Position, time_s: f64) {
        let Some((there, then_s)) = self.last_eye.replace((eye, time_s)).filter(|&(_, then_s)| time_s > then_s) else {
            return;
        };
        let [east_m, north_m, _] = surface.offset_m(eye, there);
        let speed = east_m.hypot(north_m) / (time_s - then_s);
        let fresh = 1.0 - ((then_s - time_s) / SPEED_SMOOTHING_S).exp();
        self.level_speed_m_per_s += (speed - self.level_speed_m_per_s) * fresh;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn detail_falls_with_level_speed_to_a_half() {
        let tolerance_px = |speed_factor: Option<Switch>, method: Method, per_frame_m: [f64; 2]| {
            let mut pace = Pace::new(&PaceOptions { speed_factor, ..PaceOptions::default() }, 1.0, 1.0);
            let mut detail = Detail::default();
            detail.method = method;
            let frames = (0..300).map(f64::from).map(|frame| {
                let eye = Position::flat(frame * per_frame_m[0], 0.0, frame * per_frame_m[1]);
                pace.detail(detail, Surface::Flat, eye, frame / 60.0).tolerance_px
            });
            (frames.fold(0.0, f64::max) * 1e4).round() / 1e4
        };
        assert_eq!(tolerance_px(None, Method::Continuous, [20.0, 0.0]), 1.0);
        assert_eq!(tolerance_px(Some(Switch::On), Method::Continuous, [20.0, 50.0]), 1.25);
        assert_eq!(tolerance_px(Some(Switch::On), Method::Continuous, [900.0, 0.0]), 2.0);
        assert_eq!(tolerance_px(None, Method::Regions, [20.0, 0.0]), 1.5625);
        assert_eq!(tolerance_px(Some(Switch::Off), Method::Regions, [20.0, 0.0]), 1.0);
    }
}
