//! Adds models to an engine, and removes them.

use std::path::{Path, PathBuf};

use super::Engine;
use crate::host::Catalogue;
use crate::scene::{Model, ModelId};
use crate::{Error, Result};

impl Engine {
    /// Reads a TOML catalogue, which gives the hosts' entity types their models. Other types keep the built-in models.
    /// The call waits for the files and the GPU, so make it before the hosts are attached.
    pub fn load_catalogue(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.world.load_catalogue(path.as_ref())?;
        self.wait_for_models()
    }

    /// Lists the files that [`Engine::load_catalogue`] would read: the catalogue, its models, and their buffers and
    /// textures. A program can check that it is about to write over none of them.
    pub fn catalogue_files(path: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        Catalogue::files(path.as_ref())
    }

    /// Loads a model, as [`Model::read`] does. The call waits for the file and the GPU; during a flight, use
    /// [`Engine::add_model`].
    pub fn load_model(&mut self, path: impl AsRef<Path>) -> Result<ModelId> {
        let models = self.world.scene_mut().models_mut();
        let model = models.load(path.as_ref(), &Default::default(), Default::default()).map_err(Error::input)?;
        self.wait_for_models().inspect_err(|_| self.world.scene_mut().models_mut().remove(model))?;
        Ok(model)
    }

    /// Adds a model without waiting. It goes to the GPU while later frames are drawn, and until it is there its
    /// entities are not drawn and [`FrameStats::settled`](crate::FrameStats::settled) is false.
    /// [`Engine::draw_settled`] waits for it.
    ///
    /// # Errors
    /// If the engine's models would have over 2 GiB of meshes, 2 GiB of textures or 4,096 different materials.
    pub fn add_model(&mut self, model: &Model) -> Result<ModelId> {
        let id = self.world.scene_mut().models_mut().add(model).map_err(Error::input)?;
        self.has_models = true;
        Ok(id)
    }

    /// Removes a model without waiting. Its memory is freed once the frames in flight have finished.
    ///
    /// # Errors
    /// If the model is not this engine's, is built in or is the catalogue's, or if an entity still has it.
    pub fn remove_model(&mut self, model: ModelId) -> Result<()> {
        self.check_model(model)?;
        if model.is_builtin() || self.world.catalogue().uses(model) {
            return Err(Error::usage("a model that is built in or is in the catalogue cannot be removed"));
        }
        self.world.edit_scene().remove_model(model)
    }

    /// Looks up a built-in model by name, such as `tank`, `truck`, `helicopter`, `aircraft`, `airliner`, `ship` or
    /// `person`.
    pub fn builtin_model(&mut self, name: &str) -> Result<ModelId> {
        let model = ModelId::builtin(name).map_err(Error::usage)?;
        self.ensure_models()?;
        Ok(model)
    }

    pub(super) fn check_model(&self, model: ModelId) -> Result<()> {
        if self.world.scene().models().has(model) {
            return Ok(());
        }
        Err(Error::usage("that model has been removed, or is not one of this engine's"))
    }

    /// Puts the built-in models on the GPU, and waits for that, unless the GPU follows the scene's models already.
    pub(super) fn ensure_models(&mut self) -> Result<()> {
        if self.has_models { Ok(()) } else { self.wait_for_models() }
    }

    fn wait_for_models(&mut self) -> Result<()> {
        self.has_models = true;
        self.shared.update_models(self.world.scene().models(), true)
    }
}
