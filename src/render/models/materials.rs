//! The models' materials on the GPU: each a descriptor set, with its textures at their own sizes.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::{Arc, Weak};

use ash::vk::{self, Format, ImageUsageFlags};
use glam::{Vec3, Vec4};

use super::staging::StagedCopies;
use crate::render::{Gpu, RendererOptions};
use crate::scene::{
    Alpha, MAP_COUNT, Material, MaterialId, ModelSurfaces, Sampler as Sampling, TexelFormat, Texture, TextureId,
    Wrapping,
};
use crate::vulkan::glsl::Declaration::{self, PerDraw, Sampled, UniformBuffer};
use crate::vulkan::glsl::{Interface, shader_struct};
use crate::vulkan::{
    Buffer, DescriptorSet, Device, Image, ImageDesc, Memory, PipelineLayout, Resources, Sampler, repeating,
};
use crate::{Error, Result};

/// The alpha from which a blended material is drawn as solid. Many are marked as blended but opaque, and need depth.
const SOLID_ALPHA: f32 = 0.98;

const MAPS: [&str; MAP_COUNT] = ["colour_map", "metallic_roughness_map", "normal_map", "occlusion_map", "emissive_map"];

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
        /// For each map, the two columns of the matrix that transforms its texture coordinates.
        axes: [Vec4; MAP_COUNT],
        /// For each map: the offset of its texture coordinates, which set they are, and 1 if the material has the map.
        offsets: [Vec4; MAP_COUNT],
        emissive: Vec3,
        normal_scale: f32,
        occlusion_strength: f32,
        /// The least alpha at which a fragment is drawn as solid.
        solid_alpha: f32,
        /// The least alpha at which a fragment casts a shadow.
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

/// A material's descriptor set, with all that the set points to.
pub(crate) struct GpuMaterial {
    pub id: MaterialId,
    pub set: DescriptorSet,
    pub alpha: Alpha,
    pub has_two_sides: bool,
    pub is_unlit: bool,
    _uniforms: Buffer,
    _maps: Vec<(Arc<Image>, Arc<Sampler>)>,
}

/// Makes images and materials, and finds again those that some model still holds.
pub(super) struct MaterialCache {
    device: Arc<Device>,
    layout: Arc<PipelineLayout>,
    can_sample_bc7: bool,
    images: HashMap<TextureId, Weak<Image>>,
    materials: HashMap<MaterialId, Weak<GpuMaterial>>,
    samplers: HashMap<Sampling, Arc<Sampler>>,
}

impl MaterialCache {
    /// The id of the texture that is bound in place of a map that a material does not have.
    const BLANK: TextureId = TextureId::MAX;

    pub fn new(gpu: &mut Gpu, options: &RendererOptions) -> Result<Self> {
        let has_block_compression = gpu.device.adapter.features.texture_compression_bc == vk::TRUE;
        Ok(Self {
            device: gpu.device.clone(),
            layout: gpu.pipelines.layout(&INTERFACE)?,
            can_sample_bc7: has_block_compression && !options.decompress_pages,
            images: HashMap::new(),
            materials: HashMap::new(),
            samplers: HashMap::new(),
        })
    }

    /// A texture's image. If it is not on the GPU yet, its copy is staged.
    pub fn image(&mut self, id: TextureId, texture: &Texture, copies: &mut StagedCopies) -> Result<Arc<Image>> {
        if let Some(image) = self.images.get(&id).and_then(Weak::upgrade) {
            return Ok(image);
        }
        let chain = texture.mip_chain(self.can_sample_bc7).map_err(Error::input)?;
        let format = match (chain.format, texture.is_srgb) {
            (TexelFormat::Rgba8, true) => Format::R8G8B8A8_SRGB,
            (TexelFormat::Rgba8, false) => Format::R8G8B8A8_UNORM,
            (TexelFormat::Bc7, true) => Format::BC7_SRGB_BLOCK,
            (TexelFormat::Bc7, false) => Format::BC7_UNORM_BLOCK,
        };
        let usage = ImageUsageFlags::SAMPLED | ImageUsageFlags::TRANSFER_DST;
        let desc = ImageDesc {
            mip_levels: chain.levels.len() as u32,
            is_for_transfer_queue: true,
            ..ImageDesc::new("model texture", chain.size, format, usage)
        };
        let image = Arc::new(Image::new(&self.device, desc)?);
        copies.add_image(&self.device, &chain.levels, &image)?;
        self.images.insert(id, Arc::downgrade(&image));
        Ok(image)
    }

    /// Each of a model's materials. `images` are those of the model's textures, in order.
    pub fn materials(
        &mut self,
        surfaces: &ModelSurfaces,
        images: &[Arc<Image>],
        copies: &mut StagedCopies,
    ) -> Result<Vec<Arc<GpuMaterial>>> {
        let blank = self.image(Self::BLANK, &Texture::blank(), copies)?;
        let ids = surfaces.textures.iter().map(|(id, _)| *id);
        let images = HashMap::from_iter(ids.zip(images).chain([(Self::BLANK, &blank)]));
        surfaces.materials.iter().map(|(id, material)| self.material(*id, material, &images)).collect()
    }

    /// Drops the entries of images and materials that have been freed.
    pub fn forget_freed(&mut self) {
        self.images.retain(|_, image| image.strong_count() > 0);
        self.materials.retain(|_, material| material.strong_count() > 0);
    }

    fn material(
        &mut self,
        id: MaterialId,
        material: &Material,
        images: &HashMap<TextureId, &Arc<Image>>,
    ) -> Result<Arc<GpuMaterial>> {
        if let Some(known) = self.materials.get(&id).and_then(Weak::upgrade) {
            return Ok(known);
        }
        let usage = vk::BufferUsageFlags::UNIFORM_BUFFER;
        let mut uniforms = Buffer::new(&self.device, "material", size_of::<MaterialUniforms>(), usage, Memory::Upload)?;
        uniforms.fill(&[MaterialUniforms::new(material)])?;
        let mut resources = Resources::default();
        resources.add("material", uniforms.resource());
        let mut maps = Vec::new();
        for (name, map) in MAPS.into_iter().zip(material.maps) {
            let image = images[&map.map_or(Self::BLANK, |map| map.texture)].clone();
            let sampler = self.sampler(map.map(|map| map.sampler).unwrap_or_default())?;
            resources.add(name, image.sampled(&sampler));
            maps.push((image, sampler));
        }
        let mut set = DescriptorSet::per_draw(&self.layout)?;
        set.update(&resources)?;
        let Material { alpha, has_two_sides, is_unlit, .. } = *material;
        let made = Arc::new(GpuMaterial { id, set, alpha, has_two_sides, is_unlit, _uniforms: uniforms, _maps: maps });
        self.materials.insert(id, Arc::downgrade(&made));
        Ok(made)
    }

    fn sampler(&mut self, wanted: Sampling) -> Result<Arc<Sampler>> {
        Ok(match self.samplers.entry(wanted) {
            Entry::Occupied(known) => known.get().clone(),
            Entry::Vacant(place) => place.insert(Arc::new(new_sampler(&self.device, wanted)?)).clone(),
        })
    }
}

fn new_sampler(device: &Arc<Device>, wanted: Sampling) -> Result<Sampler> {
    let [across, down] = wanted.wrapping.map(|wrapping| match wrapping {
        Wrapping::Repeat => vk::SamplerAddressMode::REPEAT,
        Wrapping::Mirror => vk::SamplerAddressMode::MIRRORED_REPEAT,
        Wrapping::Clamp => vk::SamplerAddressMode::CLAMP_TO_EDGE,
    });
    let adapter = &device.adapter;
    let info = repeating()
        .address_mode_u(across)
        .address_mode_v(down)
        .mag_filter(if wanted.is_nearest { vk::Filter::NEAREST } else { vk::Filter::LINEAR })
        .anisotropy_enable(adapter.filters_anisotropically() && !wanted.is_nearest)
        .max_anisotropy(adapter.usual_anisotropy());
    Sampler::new(device, "model texture", &info)
}
