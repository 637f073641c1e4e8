//! The check that the glTF reader's fuzz target and its property test share.

use super::gltf::{File, assemble};
use super::{Craft, MaterialLibrary, Model, ModelSetup, Models, Node};

/// Reads `bytes` as a glTF model, and returns whether it was accepted. Panics if an accepted model could not be drawn.
pub(crate) fn read_model(bytes: &[u8]) -> bool {
    let mut library = MaterialLibrary::new();
    let setup = ModelSetup::default();
    let Ok(file) = File::parse(bytes, "/nonexistent".into()) else { return false };
    let Ok((body, _)) = assemble(&file, &setup, &mut library) else { return false };
    let mut models = Models::builtin();
    let id = models.add(&Model::new(body, library, Craft::None)).expect("a model that was read fits an empty scene");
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
    let mut random = fastrand::Rng::with_seed(1);
    let mut outcomes = [0; 2];
    for seed in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/gltf")).unwrap() {
        let sound = std::fs::read(seed.unwrap().path()).unwrap();
        assert!(read_model(&sound));
        for _ in 0..2000 {
            let mut damaged = sound.clone();
            for _ in 0..random.usize(1..4) {
                let byte = &mut damaged[random.usize(..sound.len())];
                *byte = if byte.is_ascii_digit() { random.u8(b'0'..=b'9') } else { random.u8(..) };
            }
            outcomes[usize::from(read_model(&damaged))] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "{outcomes:?}");
}
