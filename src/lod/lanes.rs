//! The few operations that the vertex test needs, on each width of SIMD. All round alike and none is fused, so every
//! width gives the same bits.

use std::ops::{Add, Div, Mul, Sub};

use crate::terrain::GROUP_LANES;

/// A SIMD vector of `f32`s. Holding a value of one of these types proves that the CPU has its instructions.
pub(super) trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    const COUNT: usize;

    /// # Safety
    /// The CPU must have this type's instructions.
    unsafe fn zero() -> Self;
    fn splat(self, value: f32) -> Self;
    /// Loads one vector from `values[first..]`, subtracts `origin` as integers, and converts the result to floats.
    fn offsets(self, values: &[i32; GROUP_LANES], first: usize, origin: i32) -> Self;
    /// The errors and the radii of `bounds[first..]`.
    fn unpack(self, bounds: &[u32; GROUP_LANES], first: usize) -> [Self; 2];
    fn sqrt(self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    /// A bit for each lane that is greater than `other`'s.
    fn exceeds(self, other: Self) -> u16;
    /// Selects `above` in each lane where `self` is greater than `other`, and `otherwise` in the rest.
    fn choose(self, other: Self, above: Self, otherwise: Self) -> Self;
    /// The smallest value in any lane.
    fn least(self) -> f32;
}

macro_rules! arithmetic {
    ($lanes:ident, $($trait:ident $method:ident |$a:ident, $b:ident| $body:expr),*) => {$(
        impl $trait for $lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let $a = self.0;
                let $b = other.0;
                Self($body)
            }
        }
    )*};
}

/// Four lanes in plain Rust, which compilers turn into SSE or NEON.
#[derive(Clone, Copy)]
pub(super) struct Portable([f32; 4]);

#[inline(always)]
fn each<T>(lane: impl FnMut(usize) -> T) -> [T; 4] {
    std::array::from_fn(lane)
}

arithmetic!(Portable, Add add |a, b| each(|n| a[n] + b[n]), Sub sub |a, b| each(|n| a[n] - b[n]), Mul mul |a, b| each(|n| a[n] * b[n]));
arithmetic!(Portable, Div div |a, b| each(|n| a[n] / b[n]));

#[rustfmt::skip]
impl Lanes for Portable {
    const COUNT: usize = 4;

    #[inline(always)] unsafe fn zero() -> Self { Self([0.0; 4]) }
    #[inline(always)] fn splat(self, value: f32) -> Self { Self([value; 4]) }
    #[inline(always)] fn sqrt(self) -> Self { Self(self.0.map(f32::sqrt)) }
    #[inline(always)] fn min(self, other: Self) -> Self { Self(each(|n| self.0[n].min(other.0[n]))) }
    #[inline(always)] fn max(self, other: Self) -> Self { Self(each(|n| self.0[n].max(other.0[n]))) }
    #[inline(always)] fn exceeds(self, other: Self) -> u16 { (0..4).map(|n| u16::from(self.0[n] > other.0[n]) << n).sum() }
    #[inline(always)] fn least(self) -> f32 { self.0.into_iter().fold(f32::INFINITY, f32::min) }

    #[inline(always)]
    fn choose(self, other: Self, above: Self, otherwise: Self) -> Self {
        Self(each(|n| if self.0[n] > other.0[n] { above.0[n] } else { otherwise.0[n] }))
    }

    #[inline(always)]
    fn offsets(self, values: &[i32; GROUP_LANES], first: usize, origin: i32) -> Self {
        Self(each(|n| values[first + n].wrapping_sub(origin) as f32))
    }

    #[inline(always)]
    fn unpack(self, bounds: &[u32; GROUP_LANES], first: usize) -> [Self; 2] {
        [Self(each(|n| f32::from_bits(bounds[first + n] & 0xffff_0000))), Self(each(|n| f32::from_bits(bounds[first + n] << 16)))]
    }
}

#[cfg(target_arch = "x86_64")]
pub(super) use x86::{Avx2, Avx512};

#[cfg(target_arch = "x86_64")]
mod x86 {
    use std::arch::x86_64::*;

    use super::*;

    macro_rules! simd {
        ($operation:expr) => {
            // SAFETY: a value of the lanes' type exists, so the CPU has the instruction. Loads are of checked slices.
            unsafe { $operation }
        };
    }

    #[derive(Clone, Copy)]
    pub(in crate::lod) struct Avx2(__m256);

    arithmetic!(Avx2, Add add |a, b| simd!(_mm256_add_ps(a, b)), Sub sub |a, b| simd!(_mm256_sub_ps(a, b)), Mul mul |a, b| simd!(_mm256_mul_ps(a, b)));
    arithmetic!(Avx2, Div div |a, b| simd!(_mm256_div_ps(a, b)));

    #[rustfmt::skip]
    impl Lanes for Avx2 {
        const COUNT: usize = 8;

        #[inline(always)] unsafe fn zero() -> Self { Self(simd!(_mm256_setzero_ps())) }
        #[inline(always)] fn splat(self, value: f32) -> Self { Self(simd!(_mm256_set1_ps(value))) }
        #[inline(always)] fn sqrt(self) -> Self { Self(simd!(_mm256_sqrt_ps(self.0))) }
        #[inline(always)] fn min(self, other: Self) -> Self { Self(simd!(_mm256_min_ps(self.0, other.0))) }
        #[inline(always)] fn max(self, other: Self) -> Self { Self(simd!(_mm256_max_ps(self.0, other.0))) }
        #[inline(always)] fn least(self) -> f32 { bytemuck::cast::<_, [f32; 8]>(self.0).into_iter().fold(f32::INFINITY, f32::min) }

        #[inline(always)]
        fn choose(self, other: Self, above: Self, otherwise: Self) -> Self {
            Self(simd!(_mm256_blendv_ps(otherwise.0, above.0, _mm256_cmp_ps::<_CMP_GT_OQ>(self.0, other.0))))
        }

        #[inline(always)]
        fn exceeds(self, other: Self) -> u16 {
            simd!(_mm256_movemask_ps(_mm256_cmp_ps::<_CMP_GT_OQ>(self.0, other.0))) as u16
        }

        #[inline(always)]
        fn offsets(self, values: &[i32; GROUP_LANES], first: usize, origin: i32) -> Self {
            let values = simd!(_mm256_loadu_si256(values[first..first + 8].as_ptr().cast()));
            Self(simd!(_mm256_cvtepi32_ps(_mm256_sub_epi32(values, _mm256_set1_epi32(origin)))))
        }

        #[inline(always)]
        fn unpack(self, bounds: &[u32; GROUP_LANES], first: usize) -> [Self; 2] {
            let bits = simd!(_mm256_loadu_si256(bounds[first..first + 8].as_ptr().cast()));
            let errors = simd!(_mm256_castsi256_ps(_mm256_and_si256(bits, _mm256_set1_epi32(!0xffff))));
            [Self(errors), Self(simd!(_mm256_castsi256_ps(_mm256_slli_epi32::<16>(bits))))]
        }
    }

    #[derive(Clone, Copy)]
    pub(in crate::lod) struct Avx512(__m512);

    arithmetic!(Avx512, Add add |a, b| simd!(_mm512_add_ps(a, b)), Sub sub |a, b| simd!(_mm512_sub_ps(a, b)), Mul mul |a, b| simd!(_mm512_mul_ps(a, b)));
    arithmetic!(Avx512, Div div |a, b| simd!(_mm512_div_ps(a, b)));

    #[rustfmt::skip]
    impl Lanes for Avx512 {
        const COUNT: usize = 16;

        #[inline(always)] unsafe fn zero() -> Self { Self(simd!(_mm512_setzero_ps())) }
        #[inline(always)] fn splat(self, value: f32) -> Self { Self(simd!(_mm512_set1_ps(value))) }
        #[inline(always)] fn sqrt(self) -> Self { Self(simd!(_mm512_sqrt_ps(self.0))) }
        #[inline(always)] fn min(self, other: Self) -> Self { Self(simd!(_mm512_min_ps(self.0, other.0))) }
        #[inline(always)] fn max(self, other: Self) -> Self { Self(simd!(_mm512_max_ps(self.0, other.0))) }
        #[inline(always)] fn exceeds(self, other: Self) -> u16 { simd!(_mm512_cmp_ps_mask::<_CMP_GT_OQ>(self.0, other.0)) }
        #[inline(always)] fn least(self) -> f32 { simd!(_mm512_reduce_min_ps(self.0)) }

        #[inline(always)]
        fn choose(self, other: Self, above: Self, otherwise: Self) -> Self {
            Self(simd!(_mm512_mask_blend_ps(self.exceeds(other), otherwise.0, above.0)))
        }

        #[inline(always)]
        fn offsets(self, values: &[i32; GROUP_LANES], _: usize, origin: i32) -> Self {
            let values = simd!(_mm512_loadu_si512(values.as_ptr().cast()));
            Self(simd!(_mm512_cvtepi32_ps(_mm512_sub_epi32(values, _mm512_set1_epi32(origin)))))
        }

        #[inline(always)]
        fn unpack(self, bounds: &[u32; GROUP_LANES], _: usize) -> [Self; 2] {
            let bits = simd!(_mm512_loadu_si512(bounds.as_ptr().cast()));
            let errors = simd!(_mm512_castsi512_ps(_mm512_and_si512(bits, _mm512_set1_epi32(!0xffff))));
            [Self(errors), Self(simd!(_mm512_castsi512_ps(_mm512_slli_epi32::<16>(bits))))]
        }
    }
}
