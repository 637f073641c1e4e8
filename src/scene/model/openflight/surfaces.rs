//! Turns the looks of OpenFlight faces into materials, and reads their textures.

use std::collections::{BTreeSet, HashMap};
use std::path::{Path, PathBuf};

use glam::Affine2;

use super::paths;
use crate::scene::model::files::read_bytes;
use crate::scene::model::material::Map;
use crate::scene::model::{Alpha, Material, MaterialId, MaterialLibrary, ModelSetup, ReadResult, Texture, TextureId};

/// A texture's id in the library, and whether it has texels that can be seen through.
type KnownTexture = (TextureId, bool);

pub(super) struct Surfaces<'a> {
    setup: &'a ModelSetup,
    pub library: MaterialLibrary,
    /// Each texture that has been looked for, by its name and the file that names it.
    textures: HashMap<(String, Option<PathBuf>), Option<KnownTexture>>,
    /// Each material, by its texture, whether it is blended, and whether it has two sides.
    materials: HashMap<(Option<KnownTexture>, bool, bool), MaterialId>,
    pub left_out: BTreeSet<String>,
}

impl<'a> Surfaces<'a> {
    pub fn new(setup: &'a ModelSetup) -> Self {
        let library = MaterialLibrary::new();
        Self { setup, library, textures: HashMap::new(), materials: HashMap::new(), left_out: BTreeSet::new() }
    }

    /// The material with an entry of a texture palette. A texture that cannot be read is left out.
    pub fn material(
        &mut self,
        texture: Option<&(String, Option<PathBuf>)>,
        is_blended: bool,
        has_two_sides: bool,
    ) -> ReadResult<MaterialId> {
        let texture =
            texture.filter(|_| !self.setup.is_for_rays).map(|entry| self.texture(entry)).transpose()?.flatten();
        let key = (texture, is_blended, has_two_sides);
        if let Some(&known) = self.materials.get(&key) {
            return Ok(known);
        }
        let mut material = Material { has_two_sides, ..Material::PLAIN };
        material.maps[0] = texture.map(|(texture, _)| Map {
            texture,
            sampler: Default::default(),
            set: 0,
            transform: Affine2::IDENTITY,
        });
        material.alpha = match texture {
            _ if is_blended => Alpha::Blend,
            Some((_, true)) => Alpha::Mask(0.5),
            _ => Alpha::Opaque,
        };
        let id = self.library.add_material(material)?;
        self.materials.insert(key, id);
        Ok(id)
    }

    fn texture(&mut self, entry: &(String, Option<PathBuf>)) -> ReadResult<Option<KnownTexture>> {
        if let Some(&known) = self.textures.get(entry) {
            return Ok(known);
        }
        let (name, named_by) = entry;
        let known = match decode(named_by.as_deref(), name) {
            Ok(texture) => {
                let has_holes = texture.has_holes();
                Some((self.library.add_texture(texture)?, has_holes))
            }
            Err(cause) => {
                self.left_out.insert(format!("texture {name} ({cause})"));
                None
            }
        };
        self.textures.insert(entry.clone(), known);
        Ok(known)
    }
}

fn decode(named_by: Option<&Path>, name: &str) -> ReadResult<Texture> {
    let path = named_by.and_then(|from| paths::find(from, name)).ok_or(paths::NOT_FOUND)?;
    Texture::decode_named(&read_bytes(&path)?, &path)
}
