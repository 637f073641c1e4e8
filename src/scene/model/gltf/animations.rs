//! A file's animations, as curves for each node that they move.

use std::collections::HashMap;

use glam::Vec4;
use gltf::json::Animation;
use gltf::json::animation::{self, Property};

use super::file::File;
use super::{ModelSetup, Result, is_named, rest_of, valid};
use crate::scene::model::track::{AnimationDriver, Curve, Interpolation};

const MAX_KEYS: usize = 1_000_000;

/// What one animation does to one node.
pub(super) struct NodeAnimation {
    animation: usize,
    pub drive: AnimationDriver,
    pub span_s: [f32; 2],
    /// The curves of the node's scale, rotation and translation, for those that are animated.
    pub curves: [Option<Curve>; 3],
}

/// Reads the animations, by the index of the node that they move. If several move one node, the first is used.
pub(super) fn read(file: &File, setup: &ModelSetup) -> Result<HashMap<usize, NodeAnimation>> {
    let mut by_node: HashMap<usize, NodeAnimation> = HashMap::new();
    let mut keys = 0;
    for (number, animation) in file.json.animations.iter().enumerate() {
        let span_s = span_s(file, animation)?;
        for channel in &animation.channels {
            let property = valid(&channel.target.path)?;
            let moved = [Property::Scale, Property::Rotation, Property::Translation];
            let drive = drive(setup, [&animation.name, &file.get(channel.target.node)?.name]);
            let Some(slot) =
                moved.iter().position(|&known| known == property).filter(|_| drive != AnimationDriver::Off)
            else {
                continue;
            };
            let node = channel.target.node;
            if by_node.get(&node.value()).is_some_and(|animated| animated.animation != number) {
                continue;
            }
            let sampler = animation.samplers.get(channel.sampler.value()).ok_or("an animation lacks a sampler")?;
            let curve = curve(file, sampler)?;
            // Blender keys every bone in every action, whether it moves or not.
            let rest = rest_of(file.get(node)?)[slot];
            if curve.values.iter().all(|value| value.abs_diff_eq(rest, 1e-5)) {
                continue;
            }
            keys += curve.times_s.len();
            let fresh = NodeAnimation { animation: number, drive, span_s, curves: Default::default() };
            by_node.entry(node.value()).or_insert(fresh).curves[slot] = Some(curve);
            if keys > MAX_KEYS {
                return Err(format!("its animations have over {MAX_KEYS} keys; simplify them").into());
            }
        }
    }
    Ok(by_node)
}

/// Chooses what plays an animation: the catalogue's entry for it or its node, or else what their names suggest.
fn drive(setup: &ModelSetup, names: [&Option<String>; 2]) -> AnimationDriver {
    let chosen = setup.animations.iter().find(|(wanted, _)| names.iter().any(|name| is_named(name, wanted)));
    let part = setup.parts.iter().find(|(wanted, _)| is_named(names[0], wanted));
    let driven = part.map(|(_, ids)| AnimationDriver::Part { ids: ids.clone(), is_reversed: false });
    let guess = || names.into_iter().flatten().find_map(|name| AnimationDriver::guess(name));
    chosen.map(|(_, drive)| drive.clone()).or(driven).or_else(guess).unwrap_or(AnimationDriver::Loop)
}

fn span_s(file: &File, animation: &Animation) -> Result<[f32; 2]> {
    let mut span_s = [f32::MAX, f32::MIN];
    for sampler in &animation.samplers {
        for [time_s] in file.elements(sampler.input, None)? {
            span_s = [span_s[0].min(time_s), span_s[1].max(time_s)];
        }
    }
    let is_sound = animation.samplers.is_empty() || span_s.iter().all(|time_s| time_s.abs() < 1e9);
    if is_sound { Ok(span_s) } else { Err("an animation's times are not finite; export it again".into()) }
}

fn curve(file: &File, sampler: &animation::Sampler) -> Result<Curve> {
    let times_s = file.elements::<1>(sampler.input, None)?.into_flattened();
    let values = Vec::from_iter(file.elements(sampler.output, Some(0.0))?.into_iter().map(Vec4::from_array));
    let (interpolation, values_per_key) = match valid(&sampler.interpolation)? {
        animation::Interpolation::Step => (Interpolation::Step, 1),
        animation::Interpolation::Linear => (Interpolation::Linear, 1),
        animation::Interpolation::CubicSpline => (Interpolation::Cubic, 3),
    };
    let are_finite = values.iter().all(|value| value.is_finite()) && times_s.iter().all(|time_s| time_s.is_finite());
    if values.len() != values_per_key * times_s.len() || !times_s.is_sorted() || !are_finite {
        return Err("an animation's keys are out of order, not finite, or too few; export it again".into());
    }
    Ok(Curve { times_s, values, interpolation })
}
