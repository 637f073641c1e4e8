//! The models' materials on the GPU: each a descriptor set, with its textures at their own sizes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use ash::vk::{self, Format, ImageUsageFlags};
use glam::{Vec3, Vec4};
use image::RgbaImage;

use crate::Result;
use crate::render::Gpu;
use crate::scene::{Alpha, MAP_COUNT, Material, Models, Sampler as Sampling, Texture, Wrapping};
use crate::vulkan::glsl::Declaration::{self, PerDraw, Sampled, UniformBuffer};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{Buffer, DescriptorSet, Image, ImageDesc, Memory, Resources, Sampler, repeating};

/// A blended material is solid from this alpha up, so that what is merely marked as blended still hides itself.
const SOLID_ALPHA: f32 = 0.98;

const MAPS: [&str; MAP_COUNT] = ["colour_map", "finish_map", "normal_map", "occlusion_map", "emissive_map"];

/// What `material.glsl` needs.
pub(crate) const MATERIAL: Declaration = PerDraw(&[
    UniformBuffer("material", MaterialUniforms::GLSL),
    Sampled(MAPS[0], "sampler2D"),
    Sampled(MAPS[1], "sampler2D"),
    Sampled(MAPS[2], "sampler2D"),
    Sampled(MAPS[3], "sampler2D"),
    Sampled(MAPS[4], "sampler2D"),
]);

static INTERFACE: Interface = Interface { name: "materials", declarations: &[MATERIAL], vertex_streams: &[] };

shader_struct! {
    struct MaterialUniforms {
        /// For each map, the columns of its transform.
        axes: [Vec4; MAP_COUNT],
        /// Its offset; its set of coordinates; and 1 if it is there.
        offsets: [Vec4; MAP_COUNT],
        emissive: Vec3,
        normal_scale: f32,
        occlusion_strength: f32,
        /// From this alpha up it is solid, and from the second it casts a shadow.
        solid_alpha: f32,
        shadow_alpha: f32,
        is_unlit: u32,
    }
}

impl MaterialUniforms {
    fn new(material: &Material) -> Self {
        let [solid_alpha, shadow_alpha] = match material.alpha {
            Alpha::Opaque => [0.0; 2],
            Alpha::Mask(cutoff) => [cutoff; 2],
            Alpha::Blend => [SOLID_ALPHA, 0.5],
        };
        Self {
            axes: material.maps.map(|map| map.map_or(Vec4::ZERO, |map| map.transform.matrix2.to_cols_array().into())),
            offsets: material
                .maps
                .map(|map| map.map_or(Vec4::ZERO, |map| (map.transform.translation, map.set as f32, 1.0).into())),
            emissive: material.emissive,
            normal_scale: material.normal_scale,
            occlusion_strength: material.occlusion_strength,
            solid_alpha,
            shadow_alpha,
            is_unlit: material.is_unlit.into(),
        }
    }
}

pub(crate) struct BoundMaterial {
    pub set: DescriptorSet,
    pub alpha: Alpha,
    pub has_two_sides: bool,
    _uniforms: Buffer,
}

pub(crate) struct Materials {
    pub each: Vec<BoundMaterial>,
    /// The last is bound in place of a map that is not there.
    textures: Vec<Arc<Image>>,
    _samplers: HashMap<Sampling, Sampler>,
}

impl Materials {
    /// The palette's, in order. It only grows, so they serve the next set of models too.
    pub fn textures(&self) -> &[Arc<Image>] {
        &self.textures[..self.textures.len() - 1]
    }

    pub fn new(gpu: &mut Gpu, models: &Models, uploaded: &[Arc<Image>]) -> Result<Self> {
        let layout = gpu.pipelines.layout(&INTERFACE)?;
        let palette = models.palette();
        let blank = Texture { image: RgbaImage::new(1, 1), is_srgb: false };
        let mut textures = uploaded.to_vec();
        for texture in palette.textures[uploaded.len()..].iter().chain([&blank]) {
            textures.push(upload(gpu, texture)?.into());
        }
        let mut samplers = HashMap::new();
        let mut each = Vec::new();
        for material in &palette.materials {
            let usage = vk::BufferUsageFlags::UNIFORM_BUFFER;
            let mut uniforms =
                Buffer::new(&gpu.device, "material", size_of::<MaterialUniforms>(), usage, Memory::Upload)?;
            uniforms.fill(&[MaterialUniforms::new(material)])?;
            let mut resources = Resources::default();
            resources.add("material", uniforms.resource());
            for (name, map) in MAPS.into_iter().zip(material.maps) {
                let (texture, wanted) =
                    map.map_or((textures.len() - 1, Sampling::default()), |map| (map.texture, map.sampler));
                let sampler = match samplers.entry(wanted) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(place) => place.insert(sampler(gpu, wanted)?),
                };
                resources.add(name, textures[texture].sampled(sampler));
            }
            let mut set = DescriptorSet::per_draw(&layout)?;
            set.update(&resources)?;
            each.push(BoundMaterial {
                set,
                alpha: material.alpha,
                has_two_sides: material.has_two_sides,
                _uniforms: uniforms,
            });
        }
        Ok(Self { each, textures, _samplers: samplers })
    }
}

fn sampler(gpu: &Gpu, wanted: Sampling) -> Result<Sampler> {
    let [across, down] = wanted.wrapping.map(|wrapping| match wrapping {
        Wrapping::Repeat => vk::SamplerAddressMode::REPEAT,
        Wrapping::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
        Wrapping::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
    });
    let adapter = &gpu.device.adapter;
    let info = repeating()
        .address_mode_u(across)
        .address_mode_v(down)
        .mag_filter(if wanted.is_nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR })
        .anisotropy_enable(adapter.filters_anisotropically() && !wanted.is_nearest)
        .max_anisotropy(adapter.usual_anisotropy());
    Sampler::new(&gpu.device, "model texture", &info)
}

fn upload(gpu: &Gpu, texture: &Texture) -> Result<Image> {
    let size: [u32; 2] = texture.image.dimensions().into();
    let format = if texture.is_srgb { Format::R8G8B8A8_SRGB } else { Format::R8G8B8A8_UNORM };
    let desc = ImageDesc::new("model texture", size, format, ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST);
    let desc = ImageDesc { mip_levels: size[0].max(size[1]).ilog2() + 1, ..desc };
    let mut level = texture.image.clone();
    let mut bytes = level.to_vec();
    for _ in 1..desc.mip_levels {
        level = halved(&level, texture.is_srgb);
        bytes.extend_from_slice(&level);
    }
    gpu.filled_image::<[u8; 4]>(desc, bytes.as_chunks().0)
}

/// Colours are averaged as light, near enough, so that fine patterns do not darken with distance.
fn halved(image: &RgbaImage, is_srgb: bool) -> RgbaImage {
    let (width, height) = image.dimensions();
    RgbaImage::from_fn((width / 2).max(1), (height / 2).max(1), |x, y| {
        let texel =
            |[right, down]: [u32; 2]| image.get_pixel((2 * x + right).min(width - 1), (2 * y + down).min(height - 1)).0;
        let four = [[0, 0], [1, 0], [0, 1], [1, 1]].map(texel).map(|texel| Vec4::from(texel.map(f32::from)));
        let mean = four.iter().sum::<Vec4>() / 4.0;
        let as_light = (four.map(|texel| texel * texel).iter().sum::<Vec4>() / 4.0).map(f32::sqrt).with_w(mean.w);
        image::Rgba((if is_srgb { as_light } else { mean } + 0.5).as_u8vec4().into())
    })
}
