//! The two tiling textures that shape clouds and smoke: a map of where clouds are, and a volume of billows.

use std::sync::LazyLock;

use ash::vk::{Format, ImageUsageFlags};
use glam::{IVec3, Vec3};
use half::f16;
use rayon::prelude::*;

use crate::Result;
use crate::render::Gpu;
use crate::render::frame::registry::SharedPass;
use crate::render::gpu::tiling::halved;
use crate::vulkan::glsl::Declaration::{self, Float, Group, Sampled};
use crate::vulkan::{Image, ImageDesc, Resources, Sampler, repeating};

const MAP_SIDE: usize = 512;
const MAP_MIP_LEVELS: u32 = 6;
/// The widths at which the map and the billows repeat, for the smallest clouds.
const MAP_M: f64 = 65_536.0;
const BILLOWS_M: f64 = 1024.0;
/// The map is warped so that it repeats only after this distance.
pub(crate) const CLOUD_PERIOD_M: f64 = 8.0 * MAP_M;
const BILLOWS_SIDE: usize = 64;

/// What `cloud_shape.glsl` needs.
pub(crate) const CLOUD_NOISE: Declaration = Group(&[
    Sampled("cloud_map", "sampler2D"),
    Sampled("billows", "sampler3D"),
    Float("CLOUD_MAP_M", MAP_M),
    Float("CLOUD_TEXEL_M", MAP_M / MAP_SIDE as f64),
    Float("CLOUD_PERIOD_M", CLOUD_PERIOD_M),
    Float("BILLOWS_M", BILLOWS_M),
]);

/// The value of the cloud map that is exceeded over this share of its area.
pub(crate) fn cloud_threshold(share: f64) -> f64 {
    ((1.0 - share) / share).ln().clamp(-12.0, 12.0)
}

/// The cloud map's texels as half floats, with its mip levels. Values are assigned by rank, so that [`cloud_threshold`]
/// is exact.
static MAP: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let octaves = [(7, 0.45), (17, 0.8), (37, 1.0), (79, 0.55), (151, 0.2)]
        .map(|(cells, weight)| (WorleyNoise::new(cells, 1), weight));
    let value = |texel: usize| {
        let place = Vec3::new((texel % MAP_SIDE) as f32, (texel / MAP_SIDE) as f32, 0.0) / MAP_SIDE as f32;
        octaves.iter().map(|(cells, weight)| weight * cells.bump(place)).sum::<f32>()
    };
    let mut ranked: Vec<(f32, usize)> =
        (0..MAP_SIDE * MAP_SIDE).into_par_iter().map(|texel| (value(texel), texel)).collect();
    ranked.par_sort_unstable_by(|a, b| b.0.total_cmp(&a.0).then(a.1.cmp(&b.1)));
    let mut level = vec![0.0; ranked.len()];
    for (rank, &(_, texel)) in ranked.iter().enumerate() {
        level[texel] = cloud_threshold((rank as f64 + 0.5) / ranked.len() as f64).clamp(-6.0, 6.0) as f32;
    }
    let mut texels = Vec::new();
    for side in (0..MAP_MIP_LEVELS).map(|mip_level| MAP_SIDE >> mip_level) {
        texels.extend(level.iter().copied().map(|value| f16::from_f32(value).to_bits()));
        level = halved(&level, side, |four| four.iter().sum::<f32>() / 4.0);
    }
    texels
});

/// The texels of the billows' volume as half floats. Their mean is 0.5.
static BILLOWS: LazyLock<Vec<u16>> = LazyLock::new(|| {
    let octaves = [(3, 0.8), (7, 0.5), (15, 0.26)].map(|(cells, weight)| (WorleyNoise::new(cells, cells), weight));
    let value = |texel: usize| {
        let place = Vec3::from_array([0, 1, 2].map(|axis| (texel / BILLOWS_SIDE.pow(axis) % BILLOWS_SIDE) as f32));
        octaves.iter().map(|(cells, weight)| weight * cells.bump(place / BILLOWS_SIDE as f32)).sum::<f32>()
    };
    let values: Vec<f32> = (0..BILLOWS_SIDE.pow(3)).into_par_iter().map(value).collect();
    let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() as f32 / values.len() as f32;
    values.iter().map(|value| f16::from_f32(value - mean + 0.5).to_bits()).collect()
});

/// Worley's noise: a random point in each cell of a lattice that tiles.
struct WorleyNoise {
    counts: IVec3,
    /// Each cell's point, with a rim of copies from the far sides, so that a look-up need not wrap.
    points: Vec<Vec3>,
}

impl WorleyNoise {
    /// Makes a lattice of `side` by `side` by `depth` cells. With a `depth` of one, the noise is two-dimensional.
    fn new(side: i32, depth: i32) -> Self {
        let counts = IVec3::new(side, side, depth);
        let point = |index: i32| {
            let cell = IVec3::new(index % (side + 2), index / (side + 2) % (side + 2), index / (side + 2).pow(2)) - 1;
            let home = cell.rem_euclid(counts);
            let mut random = fastrand::Rng::with_seed((side + 256 * (home.x + 256 * (home.y + 256 * home.z))) as u64);
            cell.as_vec3() + Vec3::new(random.f32(), random.f32(), if depth > 1 { random.f32() } else { 0.0 })
        };
        Self { counts, points: (0..(counts + 2).element_product()).map(point).collect() }
    }

    /// The noise's value, which forms round domes with creases between them. `place` runs from 0 to 1 across the
    /// lattice.
    fn bump(&self, place: Vec3) -> f32 {
        let place = place * self.counts.as_vec3();
        let cell = place.as_usizevec3();
        let row = self.counts.x as usize + 2;
        let mut nearest_sq = f32::MAX;
        for z in if self.counts.z > 1 { cell.z..cell.z + 3 } else { 1..2 } {
            for y in cell.y..cell.y + 3 {
                for point in &self.points[(z * row + y) * row + cell.x..][..3] {
                    nearest_sq = nearest_sq.min(point.distance_squared(place));
                }
            }
        }
        -(nearest_sq + 0.05).sqrt()
    }
}

/// The cloud map and the billows on the GPU, which all views share.
pub(crate) struct CloudNoise {
    map: Image,
    billows: Image,
    sampler: Sampler,
}

impl CloudNoise {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
        let map = ImageDesc::new("cloud map", [MAP_SIDE as u32; 2], Format::R16_SFLOAT, usage);
        let billows = ImageDesc::new("billows", [BILLOWS_SIDE as u32; 2], Format::R16_SFLOAT, usage);
        Ok(Self {
            map: gpu.filled_image(ImageDesc { mip_levels: MAP_MIP_LEVELS, ..map }, &MAP)?,
            billows: gpu.filled_image(ImageDesc { depth: BILLOWS_SIDE as u32, ..billows }, &BILLOWS)?,
            sampler: Sampler::new(&gpu.device, "cloud sampler", &repeating())?,
        })
    }
}

impl SharedPass for CloudNoise {
    fn provide(&self, resources: &mut Resources) {
        resources.add("cloud_map", self.map.sampled(&self.sampler));
        resources.add("billows", self.billows.sampled(&self.sampler));
    }
}
