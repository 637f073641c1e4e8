//! Stores each distinct material and texture once, since models of one family often share them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Material, Texture};

/// A material's id in a [`MaterialLibrary`]. Ids count up from 0, and none is used twice.
pub(crate) type MaterialId = usize;
/// A texture's id in a [`MaterialLibrary`]. Ids count up from 0, and none is used twice.
pub(crate) type TextureId = usize;

/// The materials and textures of one model, or of all the models in a scene.
#[derive(Clone)]
pub(super) struct MaterialLibrary {
    materials: Interner<Material>,
    textures: Interner<Arc<Texture>>,
    /// False if the library's owner keeps to a budget of its own.
    pub has_limits: bool,
}

/// The materials and textures that one model uses, under their ids in its scene's library.
#[derive(Clone, Default)]
pub(crate) struct ModelSurfaces {
    /// The materials, in the order of their numbers within the model.
    pub materials: Vec<(MaterialId, Material)>,
    pub textures: Vec<(TextureId, Arc<Texture>)>,
}

impl MaterialLibrary {
    /// The id of [`Material::PLAIN`] in every library. The built-in models are made of it.
    pub const PLAIN: MaterialId = 0;
    /// The most materials that a library holds beside [`Material::PLAIN`].
    const MAX_MATERIALS: usize = 4096;
    pub const MAX_TEXTURE_BYTES: usize = 2 << 30;

    pub fn new() -> Self {
        let mut library = Self { materials: Interner::new(), textures: Interner::new(), has_limits: true };
        library.materials.acquire(Material::PLAIN);
        library
    }

    pub fn add_material(&mut self, material: Material) -> Result<MaterialId, String> {
        let id = self.materials.acquire(material);
        self.check_material_count().map(|()| id)
    }

    pub fn add_texture(&mut self, texture: Texture) -> Result<TextureId, String> {
        let id = self.textures.acquire(Arc::new(texture));
        self.check_texture_bytes().map(|()| id)
    }

    /// Takes in all that a model's own library holds, until [`MaterialLibrary::release`]. Nothing changes if that
    /// would pass a limit.
    pub fn acquire(&mut self, own: &Self) -> Result<ModelSurfaces, String> {
        let mut surfaces = ModelSurfaces::default();
        for texture in own.textures.values() {
            let id = self.textures.acquire(texture.clone());
            surfaces.textures.push((id, self.textures.get(id).clone()));
        }
        for mut material in own.materials.values().cloned() {
            for map in material.maps.iter_mut().flatten() {
                map.texture = surfaces.textures[map.texture].0;
            }
            surfaces.materials.push((self.materials.acquire(material.clone()), material));
        }
        let within_limits = self.check_material_count().and(self.check_texture_bytes());
        if within_limits.is_err() {
            self.release(&surfaces);
        }
        within_limits.map(|()| surfaces)
    }

    /// Frees the materials and textures of a model that no other model uses.
    pub fn release(&mut self, surfaces: &ModelSurfaces) {
        surfaces.materials.iter().for_each(|(id, _)| self.materials.release(*id));
        surfaces.textures.iter().for_each(|(id, _)| self.textures.release(*id));
    }

    pub fn texture_bytes(&self) -> usize {
        self.textures.values().map(|texture| texture.bytes()).sum()
    }

    pub fn has_unlit_material(&self) -> bool {
        self.materials.values().any(|material| material.is_unlit)
    }

    fn check_material_count(&self) -> Result<(), String> {
        let limit = Self::MAX_MATERIALS;
        if self.has_limits && self.materials.values().len() - 1 > limit {
            return Err(format!("the models have over {limit} different materials between them; merge some"));
        }
        Ok(())
    }

    fn check_texture_bytes(&self) -> Result<(), String> {
        if self.has_limits && self.texture_bytes() > Self::MAX_TEXTURE_BYTES {
            return Err("the models have over 2 GiB of textures between them, unpacked; make some smaller".into());
        }
        Ok(())
    }
}

/// Gives equal values one id, and keeps a value for as long as it has users.
#[derive(Clone)]
struct Interner<T> {
    /// Each value with its number of users, by id.
    entries: BTreeMap<usize, (T, usize)>,
    next_id: usize,
}

impl<T: PartialEq> Interner<T> {
    fn new() -> Self {
        Self { entries: BTreeMap::new(), next_id: 0 }
    }

    /// Counts one more user of a value, and returns the value's id.
    fn acquire(&mut self, value: T) -> usize {
        if let Some((&id, (_, users))) = self.entries.iter_mut().find(|(_, (known, _))| *known == value) {
            *users += 1;
            return id;
        }
        let id = self.next_id;
        self.next_id += 1;
        self.entries.insert(id, (value, 1));
        id
    }

    fn release(&mut self, id: usize) {
        let (_, users) = self.entries.get_mut(&id).expect("a value is released once for each time it was acquired");
        *users -= 1;
        if *users == 0 {
            self.entries.remove(&id);
        }
    }

    fn get(&self, id: usize) -> &T {
        &self.entries[&id].0
    }

    /// The values, in the order of their ids.
    fn values(&self) -> impl ExactSizeIterator<Item = &T> {
        self.entries.values().map(|(value, _)| value)
    }
}
