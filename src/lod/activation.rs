//! The vertex activation test of [`Metric`], on sixteen vertices at a time, in the widest SIMD that the CPU has.

use glam::DVec3;

use super::Metric;
#[cfg(target_arch = "x86_64")]
use super::lanes::{Avx2, Avx512};
use super::lanes::{Lanes, Portable};
use crate::geo::LEAST_RADIUS_M;
use crate::terrain::{GROUP_LANES, Group};

/// The fraction of its activation threshold from which a vertex may join the mesh early. Its parents are then sure to
/// be in the mesh, and the ends of its edge have finished morphing. The value leaves room for a slight change of
/// tolerance. The morph margin would allow 0.955, at the cost of one more triangle in a hundred.
pub(super) const EARLIEST: f64 = 0.961;
/// The fraction of its activation threshold at which the early test adds a vertex: half way from `EARLIEST` to
/// `LATEST`.
const MIDWAY: f64 = 0.979;
/// The fraction of its activation threshold from which a vertex must be in the mesh. The rest is room for a slight
/// change of tolerance.
const LATEST: f64 = 0.997;

/// A SIMD instruction set that this CPU is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Simd(SimdWidth);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum SimdWidth {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx512,
}

impl Simd {
    /// The instruction sets that this CPU has, narrowest first.
    pub fn available() -> impl Iterator<Item = Self> {
        let widths = [
            (SimdWidth::Portable, true),
            #[cfg(target_arch = "x86_64")]
            (SimdWidth::Avx2, is_x86_feature_detected!("avx2")),
            #[cfg(target_arch = "x86_64")]
            (SimdWidth::Avx512, is_x86_feature_detected!("avx512f")),
        ];
        widths.into_iter().filter_map(|(width, present)| present.then_some(Self(width)))
    }

    /// The widest available instruction set, unless the environment variable `RIDGELINE_SIMD` names another.
    pub fn chosen() -> Self {
        let wanted = std::env::var("RIDGELINE_SIMD").unwrap_or_default();
        let named = Self::available().find(|simd| simd.to_string().eq_ignore_ascii_case(&wanted));
        named.or_else(|| Self::available().last()).unwrap_or(Self(SimdWidth::Portable))
    }
}

impl std::fmt::Display for Simd {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        std::fmt::Debug::fmt(&self.0, formatter)
    }
}

/// A [`Metric`] in single precision. The eye is split into whole units of `Grid::quantum_m` and a remainder, so that
/// its offset from a vertex is an exact integer subtraction.
#[derive(Clone, Copy, Debug)]
pub(super) struct VertexTest {
    simd: Simd,
    eye_quanta: [i32; 3],
    eye_rest: [f32; 3],
    /// The rows of the matrix that takes a world offset in quanta to metres east, north and up.
    to_local: [[f32; 3]; 3],
    vertical: f32,
    sideways: f32,
    sideways_per_m: f32,
    softness_sq: f32,
}

impl VertexTest {
    pub fn new(metric: &Metric, simd: Simd) -> Self {
        let eye = metric.eye / metric.quantum_m;
        let limit = DVec3::splat(f64::from(1 << 30));
        let whole = eye.round().clamp(-limit, limit);
        Self {
            simd,
            eye_quanta: whole.as_ivec3().to_array(),
            eye_rest: (eye - whole).as_vec3().to_array(),
            to_local: [0, 1, 2].map(|row| (metric.to_local.row(row) * metric.quantum_m).as_vec3().to_array()),
            vertical: metric.vertical as f32,
            sideways: metric.sideways as f32,
            sideways_per_m: metric.sideways_per_m as f32,
            softness_sq: metric.softness_sq as f32,
        }
    }

    /// Sets a bit in `masks` for each active vertex of `groups`.
    pub fn run(&self, groups: &[Group], masks: &mut [u16]) {
        self.dispatch(ExactKernel { groups, masks });
    }

    /// Sets or clears the bit in `masks` of each vertex whose error is between `errors_m`, testing against [`MIDWAY`]
    /// of the usual threshold. Returns how far the eye may move, in metres, before one of those vertices could be in
    /// the mesh too early or out of it too late.
    pub fn run_early(&self, groups: &[Group], masks: &mut [u16], errors_m: [f32; 2]) -> f32 {
        self.dispatch(EarlyKernel { groups, masks, errors_m })
    }

    fn dispatch<K: Kernel>(&self, kernel: K) -> K::Output {
        // SAFETY: a `Simd` is made only for instructions that the CPU has.
        unsafe {
            match self.simd.0 {
                SimdWidth::Portable => kernel.run(self, Portable::zero()),
                #[cfg(target_arch = "x86_64")]
                SimdWidth::Avx2 => self.with_avx2(kernel),
                #[cfg(target_arch = "x86_64")]
                SimdWidth::Avx512 => self.with_avx512(kernel),
            }
        }
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2")]
    fn with_avx2<K: Kernel>(&self, kernel: K) -> K::Output {
        // SAFETY: this function has the feature.
        kernel.run(self, unsafe { Avx2::zero() })
    }

    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f")]
    fn with_avx512<K: Kernel>(&self, kernel: K) -> K::Output {
        // SAFETY: this function has the feature.
        kernel.run(self, unsafe { Avx512::zero() })
    }

    #[inline(always)]
    fn terms<L: Lanes>(&self, zero: L, group: &Group, first: usize) -> ActivationTerms<L> {
        let curved = self.sideways > 0.0;
        let mut ray = [zero; 3];
        let mut local = [zero; 3];
        for (axis, part) in ray.iter_mut().enumerate() {
            *part = zero.offsets(&group.position[axis], first, self.eye_quanta[axis]) - zero.splat(self.eye_rest[axis]);
        }
        for (axis, row) in self.to_local.iter().enumerate() {
            local[axis] = if curved {
                ray[0] * zero.splat(row[0]) + ray[1] * zero.splat(row[1]) + ray[2] * zero.splat(row[2])
            } else {
                ray[axis] * zero.splat(row[axis])
            };
        }
        let [east, north, up] = local;
        let [error, radius] = zero.unpack(&group.bounds, first);
        let level_sq = east * east + north * north;
        let up_sq = up * up;
        let radius_sq = radius * radius;
        let level = (level_sq + zero.splat(self.softness_sq) * up_sq).sqrt();
        let mut steepness = zero.splat(self.vertical) * error;
        let mut projected = steepness * (level + radius);
        if curved {
            let sideways = zero.splat(self.sideways) * error.min(zero.splat(self.sideways_per_m) * radius_sq);
            let upright = up.max(zero - up);
            projected = projected + sideways * (upright + radius);
            // As the eye moves over the ellipsoid its vertical turns, and its height changes the scale. Allow for both.
            let turning = zero.splat(1.0) + zero.splat((2.5 / LEAST_RADIUS_M) as f32) * (level + upright);
            steepness = (steepness + sideways) * turning;
        }
        ActivationTerms { error, radius, projected, allowed: level_sq + up_sq - radius_sq, steepness }
    }
}

/// The terms of the activation test, for one SIMD vector of vertices.
struct ActivationTerms<L> {
    error: L,
    radius: L,
    /// The left side of the test. A vertex is active when this exceeds both `allowed` and zero.
    projected: L,
    /// The right side of the test, `d² − ρ²`, which is negative when the eye is within the vertex's sphere.
    allowed: L,
    /// The most that `projected` changes when the eye moves a metre.
    steepness: L,
}

/// A loop over vertices that is compiled once for each instruction set. Kernels use no closures, since a closure would
/// be compiled without the target feature.
trait Kernel {
    type Output;

    fn run<L: Lanes>(self, test: &VertexTest, zero: L) -> Self::Output;
}

struct ExactKernel<'a> {
    groups: &'a [Group],
    masks: &'a mut [u16],
}

impl Kernel for ExactKernel<'_> {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(self, test: &VertexTest, zero: L) {
        for (group, mask) in self.groups.iter().zip(self.masks) {
            let mut active = 0;
            for part in 0..GROUP_LANES / L::COUNT {
                let terms = test.terms(zero, group, part * L::COUNT);
                active |= terms.projected.exceeds(terms.allowed.max(zero)) << (part * L::COUNT);
            }
            *mask = active;
        }
    }
}

struct EarlyKernel<'a> {
    groups: &'a [Group],
    masks: &'a mut [u16],
    errors_m: [f32; 2],
}

impl Kernel for EarlyKernel<'_> {
    type Output = f32;

    /// Tests the vertices, and returns how far the eye may move before an answer could change. With `g` the test's
    /// right side less its left, and `b` the steepness plus 2ρ, the gradient of `g` is at most `√(b² + 4g)`. So the eye
    /// must move `|g| b / (b² + max(g, 0))` or more to bring `g` to zero.
    #[inline(always)]
    fn run<L: Lanes>(self, test: &VertexTest, zero: L) -> f32 {
        let above = zero.splat(self.errors_m[0]);
        let below = zero.splat(self.errors_m[1]);
        let far = zero.splat(f32::MAX);
        let earliest = zero.splat(EARLIEST.recip() as f32);
        let mut least_reach = far;
        for (group, mask) in self.groups.iter().zip(self.masks) {
            for part in 0..GROUP_LANES / L::COUNT {
                let ActivationTerms { error, radius, projected, allowed, steepness } =
                    test.terms(zero, group, part * L::COUNT);
                let threshold = allowed.max(zero) * zero.splat(MIDWAY as f32);
                let in_class = (error.exceeds(above) & below.exceeds(error)) << (part * L::COUNT);
                *mask = *mask & !in_class | projected.exceeds(threshold) << (part * L::COUNT) & in_class;

                let limit = projected.choose(threshold, earliest, zero.splat(LATEST.recip() as f32));
                let gap = allowed - projected * limit;
                let slope = steepness * earliest + radius + radius;
                let reach = gap.max(zero - gap) * slope / (slope * slope + gap.max(zero));
                // If `reach` has overflowed to NaN, `min` gives its second argument.
                least_reach = error.choose(above, below.choose(error, reach, far), far).min(least_reach);
            }
        }
        least_reach.least()
    }
}
