//! An engine's models, and the entities that the program itself moves.

use std::path::Path;

use super::Engine;
use crate::error::check_within;
use crate::geo::{Pose, Position};
use crate::scene::{Blend, Effect, EffectEvent, EntityId, ModelId, Motion, Placement};
use crate::{Error, Result};

impl Engine {
    /// Reads a TOML catalogue, which gives the hosts' entity types their models. Other types keep the built-in models.
    /// The call waits for the files and the GPU, so make it before the hosts are attached.
    pub fn load_catalogue(&mut self, path: impl AsRef<Path>) -> Result<()> {
        self.world.load_catalogue(path.as_ref())?;
        self.upload_models()
    }

    /// Loads a glTF model whose units are metres. The call waits for the file and the GPU.
    pub fn load_model(&mut self, path: impl AsRef<Path>) -> Result<ModelId> {
        let models = self.world.scene_mut().models_mut();
        let model = models.load(path.as_ref(), &Default::default(), Default::default()).map_err(Error::input)?;
        self.upload_models()?;
        Ok(model)
    }

    /// Looks up a built-in model by name, such as `tank`, `truck`, `helicopter`, `aircraft`, `airliner`, `ship` or
    /// `person`.
    pub fn builtin_model(&mut self, name: &str) -> Result<ModelId> {
        let model = ModelId::builtin(name).map_err(Error::usage)?;
        self.ensure_models()?;
        Ok(model)
    }

    pub(super) fn ensure_models(&mut self) -> Result<()> {
        if self.has_models { Ok(()) } else { self.upload_models() }
    }

    fn upload_models(&mut self) -> Result<()> {
        self.has_models = false;
        self.shared.load_models(self.world.scene().models())?;
        self.has_models = true;
        Ok(())
    }

    /// Adds an entity, which shows from the next picture and stays where it is put.
    ///
    /// # Errors
    /// If the pose is not finite, the model is not this engine's, or there are 65,536 entities already.
    pub fn add_entity(&mut self, model: ModelId, pose: Pose) -> Result<EntityId> {
        pose.check()?;
        self.ensure_models()?;
        let id = self.world.scene_mut().add_own(model)?;
        self.move_entity(id, pose)?;
        Ok(id)
    }

    /// Moves an entity to a new pose, from the next picture.
    ///
    /// # Errors
    /// If the pose is not finite, or there is no such entity.
    pub fn move_entity(&mut self, id: EntityId, pose: Pose) -> Result<()> {
        pose.check()?;
        let now_s = self.world.now_s();
        let scene = self.world.edit_scene();
        let placement = Placement::from_pose(scene.site().surface(), pose);
        let entity = scene.entity_mut(id).ok_or_else(|| Error::usage(format!("there is no entity {id}")))?;
        entity.steer(Motion::still(placement, now_s), now_s, Blend::AT_ONCE);
        Ok(())
    }

    /// Removes an entity, from the next picture. An unknown id is ignored.
    pub fn remove_entity(&mut self, id: EntityId) {
        if let Some(entity) = self.world.edit_scene().entity_mut(id) {
            entity.expires_s = f64::NEG_INFINITY;
        }
    }

    /// Starts or stops an effect on an entity, from the next picture. A brief effect plays once at each start.
    ///
    /// # Errors
    /// If there is no such entity.
    pub fn set_effect(&mut self, id: EntityId, effect: Effect, is_on: bool) -> Result<()> {
        let entity = self.world.edit_scene().entity_mut(id);
        entity.ok_or_else(|| Error::usage(format!("there is no entity {id}")))?.effects.set(effect, is_on);
        Ok(())
    }

    /// Plays an effect at a place, from the next frame. `size_m` is the radius of what bursts or burns. An effect that
    /// is not brief goes on for `seconds`.
    ///
    /// # Errors
    /// If the place is not finite, the size is not from 0.1 to 500 m, or the time is negative or over a year.
    pub fn play_effect(&mut self, effect: Effect, place: Position, size_m: f64, seconds: f64) -> Result<()> {
        Pose { position: place, ..Pose::default() }.check()?;
        check_within("size_m", size_m, 0.1..=500.0)?;
        check_within("seconds", seconds, 0.0..=3.2e7)?;
        self.ensure_models()?;
        let scene = self.world.scene_mut();
        let position = scene.site().surface().world(place);
        scene.add_effect(EffectEvent { effect, position, size_m, seconds });
        Ok(())
    }

    /// The pose of an entity, whether the program's or a host's. `None` if it is absent or has not been placed.
    pub fn entity_pose(&self, id: EntityId) -> Option<Pose> {
        let scene = self.world.scene();
        scene.placement(id).map(|placement| placement.pose(scene.site().surface()))
    }
}
