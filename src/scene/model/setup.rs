//! How a model is to be read: its transform, what moves its parts, and what it is for.

use glam::DAffine3;

use super::builtin::{GUN, TURRET};
use super::track::AnimationDriver;

/// How a model is fitted to its use.
#[derive(Clone, Debug, Default)]
pub(crate) struct ModelSetup {
    /// The transform that is applied to the whole model, in body axes.
    pub transform: DAffine3,
    /// Names of nodes or animations, each with the part ids that move it. `turret` and `gun` need no entry.
    pub parts: Vec<(String, Vec<u32>)>,
    /// Names of nodes or animations, each with the driver that plays it.
    pub animations: Vec<(String, AnimationDriver)>,
    /// Whether all the parts are joined into one, at rest.
    pub is_rigid: bool,
    /// Whether the model is one level of a tileset, and so needs no levels of detail of its own.
    pub is_a_level: bool,
    /// Whether the model is only for ray casts, and so needs neither textures nor levels of detail.
    pub is_for_rays: bool,
    /// Whether every material is taken to hold its own light, whatever it says itself.
    pub is_all_unlit: bool,
}

impl ModelSetup {
    /// The part ids that move the node of this name.
    pub(super) fn parts_of(&self, node: &str) -> Vec<u32> {
        let listed = self.parts.iter().map(|(name, ids)| (name.as_str(), ids.as_slice()));
        let mut all = listed.chain([("turret", &TURRET[..]), ("gun", &GUN[..])]);
        all.find(|(name, _)| node.eq_ignore_ascii_case(name)).map(|(_, ids)| ids.to_vec()).unwrap_or_default()
    }

    /// Fails if the setup names a node or an animation that is not among `names`.
    pub(super) fn check_names<'a>(&self, names: impl Iterator<Item = &'a String> + Clone) -> Result<(), String> {
        let mut wanted = self.parts.iter().map(|(name, _)| name).chain(self.animations.iter().map(|(name, _)| name));
        match wanted.find(|wanted| !names.clone().any(|name| name.eq_ignore_ascii_case(wanted))) {
            Some(lacked) => {
                let known = Vec::from_iter(names.take(20).map(|name| format!("{name:.40}")));
                Err(format!("it has no node or animation {lacked:?}; it has {known:?}"))
            }
            None => Ok(()),
        }
    }
}
