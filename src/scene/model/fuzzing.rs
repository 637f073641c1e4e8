//! The check that the model readers' fuzz targets and their property tests share.

use super::{Craft, Gltf, Model, ModelSetup, Models, Node, ReadModel, ReadResult, openflight};

/// Reads `bytes` as a glTF model, and returns whether it was accepted. Panics if an accepted model could not be drawn.
pub(crate) fn read_model(bytes: &[u8]) -> bool {
    let no_files = Box::new(|_: &str| Err("there are no other files".into()));
    is_drawn(Gltf::parse(bytes, no_files).and_then(|file| file.assemble(&ModelSetup::default())))
}

/// As [`read_model`], for an OpenFlight model.
pub(crate) fn read_openflight(bytes: &[u8]) -> bool {
    is_drawn(openflight::parse(bytes, None, &ModelSetup::default()))
}

fn is_drawn(read: ReadResult<ReadModel>) -> bool {
    let Some(ReadModel { body, library, .. }) = read.ok().filter(|read| !read.body.is_empty()) else { return false };
    let mut models = Models::builtin();
    let model = Model::new(body, library, Craft::None, true);
    let id = models.add(&model).expect("a model that was read fits an empty scene");
    let geometry = &models[id].geometry;
    assert!(geometry.vertices.iter().flat_map(|vertex| [vertex.position, vertex.normal]).flatten().all(f32::is_finite));
    assert!(geometry.triangles.iter().flatten().all(|&index| (index as usize) < geometry.vertices.len()));
    let mut materials = geometry.meshes.iter().flat_map(|mesh| &mesh.primitives);
    assert!(materials.all(|(material, _)| *material < models[id].surfaces.materials.len()));
    check(&geometry.root);
    true
}

fn check(node: &Node) {
    assert!(node.pivot.is_finite() && !node.radius_m.is_nan());
    assert!(node.track.iter().all(|track| [0.0, 0.37, 1.0].iter().all(|&share| track.transform(share).is_finite())));
    node.children.iter().for_each(check);
}

#[test]
fn no_damage_to_a_model_makes_one_that_cannot_be_drawn() {
    damage_seeds("gltf", read_model);
    damage_seeds("openflight", read_openflight);
}

/// Damages each seed of a fuzz target in many ways. `read` must accept the seed, and some of those but not all.
#[cfg(test)]
pub(crate) fn damage_seeds(target: &str, read: fn(&[u8]) -> bool) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut outcomes = [0; 2];
    for seed in std::fs::read_dir(format!("{}/fuzz/seeds/{target}", env!("CARGO_MANIFEST_DIR"))).unwrap() {
        let sound = std::fs::read(seed.unwrap().path()).unwrap();
        assert!(read(&sound));
        for _ in 0..2000 {
            let mut damaged = sound.clone();
            for _ in 0..random.usize(1..4) {
                let byte = &mut damaged[random.usize(..sound.len())];
                *byte = if byte.is_ascii_digit() { random.u8(b'0'..=b'9') } else { random.u8(..) };
            }
            outcomes[usize::from(read(&damaged))] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{target}: {outcomes:?}");
}
