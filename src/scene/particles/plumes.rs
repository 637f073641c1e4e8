//! Turns particle sources into one view's draw list: the live particles of each spray, farthest first and within a
//! budget.

use glam::DVec3;

use super::{EmitterSource, ParticleKind, Particles};
use crate::geo::Frustum;

/// The most particles that a view draws. The nearest half of this budget is never thinned.
const MAX_PARTICLES: usize = 65_536;
/// A plume is not drawn if its largest particle has a smaller projected radius than this.
const LEAST_RADIUS_PX: f64 = 0.25;

/// The living particles of one spray from one source. They are numbered from the oldest.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Plume {
    /// The spray's index in [`SPRAYS`](super::SPRAYS).
    pub spray: u32,
    pub count: u32,
    /// Where the oldest particle was born, in metres from the eye. Each later particle was born `step` farther on.
    pub origin: DVec3,
    pub step: DVec3,
    pub oldest_age_s: f64,
    pub period_s: f64,
    /// A random seed. With a particle's number, counted from `first_number`, it gives each particle its own random
    /// values.
    pub seed: u32,
    pub first_number: u32,
    /// The thinning factor: only one particle in every `stride` is drawn.
    pub stride: u32,
    pub size_m: f64,
    pub opacity: f64,
}

/// The plumes that one view draws, farthest first. Reuse the list from frame to frame to avoid allocating.
#[derive(Default)]
pub(crate) struct PlumeList {
    pub plumes: Vec<Plume>,
    sources: Vec<EmitterSource>,
    /// Keys that sort the sources by distance. The low 32 bits of each are an index in `sources`.
    by_distance: Vec<u128>,
}

impl PlumeList {
    /// Lists the plumes in a frustum. Plumes outside it use up the particle budget too, so that all channels thin
    /// alike.
    pub fn fill(&mut self, particles: &Particles, frustum: &Frustum, pixel_rad: f64, wind_m_per_s: f64) {
        let clock_s = particles.clock_s;
        self.sources.clear();
        self.sources.extend(particles.sources());
        let order = |(index, source): (u32, &EmitterSource)| {
            let distance_sq = source.ends[1].distance_squared(frustum.eye) as f32;
            // All of an entity's effects may be equally far away, so the effect and the seed break ties.
            let parts = [distance_sq.to_bits(), source.effect as u32, source.seed, index];
            parts.into_iter().fold(0, |key, part| key << 32 | u128::from(part))
        };
        self.by_distance.clear();
        self.by_distance.extend((0..).zip(&self.sources).map(order));
        self.by_distance.sort_unstable();

        self.plumes.clear();
        let mut left = MAX_PARTICLES;
        for source in self.by_distance.iter().map(|&key| &self.sources[key as u32 as usize]) {
            let first = self.plumes.len();
            for (number, spray) in source.effect.sprays() {
                let stride = 1 << (MAX_PARTICLES / left.max(1)).ilog2();
                let Some(plume) = plume(source, number, spray, clock_s, stride, frustum.eye) else { continue };
                let path = plume.step * f64::from(plume.count);
                let middle = plume.origin + path / 2.0;
                let radius_m = path.length() / 2.0 + plume.reach_m(spray, wind_m_per_s);
                let largest_m = source.size_m * f64::from(spray.radii[0].max(spray.radii[1]) + 10.0 * spray.glow);
                let is_a_speck = largest_m < LEAST_RADIUS_PX * pixel_rad * (middle.length() - radius_m);
                if is_a_speck || plume.count as usize > left {
                    continue;
                }
                left -= plume.count as usize;
                if frustum.clip_sphere(frustum.eye + middle, radius_m, Frustum::ALL_PLANES).is_some() {
                    self.plumes.push(plume);
                }
            }
            self.plumes[first..].reverse();
        }
        self.plumes.reverse();
    }

    pub fn particle_count(&self) -> usize {
        self.plumes.iter().map(|plume| plume.count as usize).sum()
    }
}

impl Plume {
    /// An upper bound on how far any of the plume's particles extends from where it was born.
    fn reach_m(&self, spray: &ParticleKind, wind_m_per_s: f64) -> f64 {
        let spread = 1.5 * spray.radii[0].max(spray.radii[1]) + spray.throw[0] + spray.throw[1];
        let speed_m_per_s = wind_m_per_s + f64::from(spray.rise) * self.size_m.sqrt();
        let fall_m = 5.0 * f64::from(spray.gravity) * self.oldest_age_s.powi(2);
        self.size_m * f64::from(spread) + 1.3 * speed_m_per_s * self.oldest_age_s + fall_m + self.step.length()
    }
}

/// The live particles of one spray from one source at `clock_s`. `None` if none is alive, or they are too faint to see.
fn plume(
    source: &EmitterSource,
    number: u32,
    spray: &ParticleKind,
    clock_s: f64,
    stride: u32,
    eye: DVec3,
) -> Option<Plume> {
    let [from_s, to_s] = source.times_s;
    let life_s = f64::from(spray.life_s);
    let burst = Plume {
        spray: number,
        count: (spray.count as u32).div_ceil(stride),
        origin: source.ends[0] - eye,
        step: DVec3::ZERO,
        oldest_age_s: (clock_s - from_s).max(0.0),
        period_s: 0.0,
        seed: source.seed.wrapping_add(number),
        first_number: 0,
        stride,
        size_m: source.size_m,
        opacity: 1.0,
    };
    if source.effect.is_brief() {
        return (burst.oldest_age_s < life_s).then_some(burst);
    }
    let period_s = f64::from(stride) / f64::from(spray.count);
    let first = (from_s.max(clock_s - life_s) / period_s).floor() + 1.0;
    let last = (to_s.min(clock_s) / period_s).floor();
    let born_s = first * period_s;
    let velocity = (source.ends[1] - source.ends[0]) / (to_s - from_s).max(1e-9);
    let full_m_per_s = f64::from(spray.full_at_m_per_s);
    let opacity = if full_m_per_s > 0.0 { (velocity.length() / full_m_per_s).min(1.0) } else { 1.0 };
    (last >= first && opacity > 0.05).then(|| Plume {
        count: (last - first) as u32 + 1,
        origin: source.at(born_s) - eye,
        step: velocity * period_s,
        oldest_age_s: clock_s - born_s,
        period_s,
        first_number: (first as i64 as u32).wrapping_mul(stride),
        opacity,
        ..burst
    })
}
