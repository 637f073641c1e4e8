//! Reads a glTF file's materials and textures into a library, as its primitives come to need them.

use std::collections::HashMap;

use glam::{Affine2, Vec3, Vec4};
use gltf::json::material::AlphaMode;
use gltf::json::texture::{Info, MagFilter, WrappingMode};
use gltf::json::{self, Index};
use serde::Deserialize;

use super::file::{File, extension};
use super::{Result, valid};
use crate::scene::model::material::{Alpha, Map, Material, Sampler, Wrapping};
use crate::scene::model::{MaterialId, MaterialLibrary, ModelSetup, Texture, TextureId};

/// The extensions of a glTF object that the parser has no type for, by name.
type Extensions = serde_json::Map<String, serde_json::Value>;

/// A material's id, with the factors that are stored in vertices and not in the material.
#[derive(Clone, Copy)]
pub(super) struct SurfaceFactors {
    pub material: MaterialId,
    pub colour: Vec4,
    pub metallic: f32,
    pub roughness: f32,
    /// The glTF numbers of the sets of texture coordinates that the material's maps use.
    pub sets: [u32; 2],
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct TextureTransform {
    offset: Option<[f32; 2]>,
    rotation: Option<f32>,
    scale: Option<[f32; 2]>,
    tex_coord: Option<u32>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct SpecularGlossiness {
    diffuse_factor: Option<[f32; 4]>,
    diffuse_texture: Option<Info>,
    glossiness_factor: Option<f32>,
    specular_glossiness_texture: Option<Info>,
}

/// A texture, as a material names it.
struct TextureReference<'a> {
    index: Index<json::Texture>,
    set: u32,
    others: Option<&'a Extensions>,
    is_srgb: bool,
}

/// Makes a [`TextureReference`] from any of the parser's types for one, which have the same fields but no common trait.
macro_rules! reference {
    ($info:expr, $is_srgb:expr) => {
        $info.as_ref().map(|info| TextureReference {
            index: info.index,
            set: info.tex_coord,
            others: info.extensions.as_ref().map(|all| &all.others),
            is_srgb: $is_srgb,
        })
    };
}

pub(super) struct MaterialReader<'a> {
    file: &'a File,
    setup: &'a ModelSetup,
    library: &'a mut MaterialLibrary,
    factors_of: HashMap<Option<usize>, SurfaceFactors>,
    /// Each decoded image's id in the library, by the image's index and whether it is used as sRGB colour.
    textures: HashMap<(usize, bool), TextureId>,
    /// The size of all textures decoded so far. The library drops duplicates, so its limit does not bound this work.
    decoded_bytes: usize,
    /// Whether some material has a texture that names no image, and is drawn without it.
    pub lacks_an_image: bool,
}

impl<'a> MaterialReader<'a> {
    pub fn new(file: &'a File, setup: &'a ModelSetup, library: &'a mut MaterialLibrary) -> Self {
        Self {
            file,
            setup,
            library,
            factors_of: HashMap::new(),
            textures: HashMap::new(),
            decoded_bytes: 0,
            lacks_an_image: false,
        }
    }

    pub fn factors(&mut self, index: Option<Index<json::Material>>) -> Result<SurfaceFactors> {
        let key = index.map(|index| index.value());
        if !self.factors_of.contains_key(&key) {
            let material = index.map(|index| self.file.get(index)).transpose()?;
            let factors = self.read(material.unwrap_or(&json::Material::default()))?;
            self.factors_of.insert(key, factors);
        }
        Ok(self.factors_of[&key])
    }

    fn read(&mut self, material: &json::Material) -> Result<SurfaceFactors> {
        let others = material.extensions.as_ref().map(|all| &all.others);
        let factor = |name: &str, key: &str| Some(others?.get(name)?.get(key)?.as_f64()? as f32);
        let surface = &material.pbr_metallic_roughness;
        let mut factors = SurfaceFactors {
            material: 0,
            colour: surface.base_color_factor.0.into(),
            metallic: surface.metallic_factor.0,
            roughness: surface.roughness_factor.0,
            sets: [0; 2],
        };
        let mut references = [
            reference!(surface.base_color_texture, true),
            reference!(surface.metallic_roughness_texture, false),
            reference!(material.normal_texture, false),
            reference!(material.occlusion_texture, false),
            reference!(material.emissive_texture, true),
        ];
        let older: Option<SpecularGlossiness> = extension(others, "KHR_materials_pbrSpecularGlossiness")?;
        if let Some(older) = &older {
            // A specular-glossiness material is drawn as a dielectric, and its gloss map is taken as a constant 0.5.
            let mapped = if older.specular_glossiness_texture.is_some() { 0.5 } else { 1.0 };
            factors.colour = older.diffuse_factor.unwrap_or([1.0; 4]).into();
            factors.metallic = 0.0;
            factors.roughness = 1.0 - mapped * older.glossiness_factor.unwrap_or(1.0);
            references[0] = reference!(older.diffuse_texture, true);
            references[1] = None;
        }
        // Older photogrammetry has a shader of its own, which only shows a texture.
        let photo = technique_texture(others);
        if photo.is_some() && references[0].is_none() {
            references[0] = reference!(photo, true);
        }
        let mut alpha = match valid(&material.alpha_mode)? {
            AlphaMode::Opaque => Alpha::Opaque,
            AlphaMode::Mask => Alpha::Mask(material.alpha_cutoff.unwrap_or_default().0),
            AlphaMode::Blend => Alpha::Blend,
        };
        if let Some(share) = factor("KHR_materials_transmission", "transmissionFactor").filter(|&share| share > 0.0) {
            alpha = Alpha::Blend;
            factors.colour.w *= 1.0 - 0.8 * share.min(1.0);
        }
        let mut sets = Vec::new();
        let mut maps = Material::PLAIN.maps;
        for (map, reference) in maps.iter_mut().zip(references).filter(|_| !self.setup.is_for_rays) {
            *map = reference.map(|reference| self.map(&reference, &mut sets)).transpose()?.flatten();
        }
        factors.sets[..sets.len()].copy_from_slice(&sets);
        let emissive_strength = factor("KHR_materials_emissive_strength", "emissiveStrength").unwrap_or(1.0);
        factors.material = self.library.add_material(Material {
            maps,
            emissive: Vec3::from(material.emissive_factor.0) * emissive_strength,
            normal_scale: material.normal_texture.as_ref().map_or(1.0, |texture| texture.scale),
            occlusion_strength: material.occlusion_texture.as_ref().map_or(1.0, |texture| texture.strength.0),
            alpha,
            is_unlit: self.setup.is_all_unlit
                || photo.is_some()
                || others.is_some_and(|all| all.contains_key("KHR_materials_unlit")),
            has_two_sides: material.double_sided,
        })?;
        Ok(factors)
    }

    /// Reads one of a material's maps, and adds its set of texture coordinates to `sets`. `None` if it names no image.
    fn map(&mut self, reference: &TextureReference<'_>, sets: &mut Vec<u32>) -> Result<Option<Map>> {
        let texture = self.file.get(reference.index)?;
        let Some(source) = source_of(texture) else {
            self.lacks_an_image = true;
            return Ok(None);
        };
        let change: TextureTransform = extension(reference.others, "KHR_texture_transform")?.unwrap_or_default();
        let wanted = change.tex_coord.unwrap_or(reference.set);
        let set = sets.iter().position(|&known| known == wanted).unwrap_or(sets.len());
        match set {
            2 => return Err("a material uses more than two sets of texture coordinates; export it with two".into()),
            _ if set == sets.len() => sets.push(wanted),
            _ => {}
        }
        let scale = change.scale.unwrap_or([1.0; 2]).into();
        let offset = change.offset.unwrap_or_default().into();
        Ok(Some(Map {
            texture: self.texture(source, reference.is_srgb)?,
            sampler: texture.sampler.map_or(Ok(Sampler::default()), |index| sampler(self.file.get(index)?))?,
            set,
            transform: Affine2::from_scale_angle_translation(scale, -change.rotation.unwrap_or(0.0), offset),
        }))
    }

    fn texture(&mut self, source: Index<json::Image>, is_srgb: bool) -> Result<TextureId> {
        let key = (source.value(), is_srgb);
        if !self.textures.contains_key(&key) {
            let stored = self.file.get(source)?;
            let name = stored.uri.as_deref().filter(|uri| !uri.starts_with("data:"));
            let name = name.map_or(source.to_string(), |uri| crate::text::without_secrets(uri).into());
            let texture = self.decode(stored, is_srgb).map_err(|cause| format!("its texture {name:.80}: {cause}"))?;
            self.decoded_bytes += texture.bytes();
            if self.decoded_bytes > MaterialLibrary::MAX_TEXTURE_BYTES {
                return Err("its textures take over 2 GiB; make them fewer or smaller".into());
            }
            self.textures.insert(key, self.library.add_texture(texture)?);
        }
        Ok(self.textures[&key])
    }

    fn decode(&self, image: &json::Image, is_srgb: bool) -> Result<Texture> {
        match (image.buffer_view, &image.uri) {
            (Some(view), _) => Texture::decode(self.file.view(view)?, is_srgb),
            (None, Some(uri)) => Texture::decode(&self.file.fetch(uri)?, is_srgb),
            (None, None) => Err("it does not say where it is; export the model again".into()),
        }
    }
}

/// A texture's image. glTF lets a texture have none, or one only in an extension that is not read.
fn source_of(texture: &json::Texture) -> Option<Index<json::Image>> {
    let named =
        |name: &str| Some(Index::new(texture.extensions.as_ref()?.others.get(name)?["source"].as_u64()? as u32));
    // The parser gives a source that is missing the greatest index.
    let own = Some(texture.source).filter(|source| source.value() != u32::MAX as usize);
    named("KHR_texture_basisu").or(named("EXT_texture_webp")).or(own)
}

fn sampler(sampler: &json::texture::Sampler) -> Result<Sampler> {
    let wrapping = |mode: WrappingMode| match mode {
        WrappingMode::Repeat => Wrapping::Repeat,
        WrappingMode::MirroredRepeat => Wrapping::Mirror,
        WrappingMode::ClampToEdge => Wrapping::Clamp,
    };
    Ok(Sampler {
        wrapping: [valid(&sampler.wrap_s)?, valid(&sampler.wrap_t)?].map(wrapping),
        is_nearest: sampler.mag_filter.as_ref().map(valid).transpose()? == Some(MagFilter::Nearest),
    })
}

/// The first texture among the values of a material's `KHR_techniques_webgl`.
fn technique_texture(others: Option<&serde_json::Map<String, serde_json::Value>>) -> Option<json::texture::Info> {
    let values = others?.get("KHR_techniques_webgl")?.get("values")?.as_object()?;
    values.values().find_map(|value| serde_json::from_value(value.clone()).ok().filter(|_| value.is_object()))
}
