//! glTF as it is published: compression, animation and materials.

use std::net::UdpSocket;
use std::path::Path;

use image::RgbImage;
use serde_json::{Value, json};

use super::dis_pdus::{AIRCRAFT, State};
use super::live::{Flight, folder_with};
use super::models::{catalogue, write_model};
use super::*;
use crate::support::source;

/// One red model in five encodings: a square, and another above it that turns by 90° a second.
const SEEDS: [&str; 5] = ["plain", "meshopt", "draco", "ktx2", "skinned_sparse"];

fn seed(name: &str) -> String {
    format!("file = '{}'", source(&format!("fuzz/seeds/gltf/{name}.glb")).display())
}

fn rig(entry: &str, state: &State) -> HostRig {
    let folder = tempfile::tempdir().unwrap();
    let models = catalogue(folder.path(), &format!("[[model]]\ndis = '1'\n{entry}"));
    let rig =
        HostRig::unconnected(&ellipsoid(), &format!("--dis 127.0.0.1:0 --dis-clamp off --marker-size 0 {models}"))
            .unwrap();
    rig.receive_dis(&state.bytes(), 0.0);
    rig
}

fn parked() -> State {
    State::new(1, AIRCRAFT, here(500.0), Look::default())
}

/// The middle of each triangle at a time.
fn centres(rig: &mut HostRig, now_s: f64) -> Vec<DVec3> {
    rig.frame_at(now_s, own_camera());
    rig.triangles().iter().map(|corners| corners.map(DVec3::from).iter().sum::<DVec3>() / 3.0).collect()
}

fn are_alike(these: &[DVec3], those: &[DVec3]) -> bool {
    these.len() == those.len() && these.iter().all(|this| those.iter().any(|that| this.distance(*that) < 0.01))
}

#[test]
fn every_encoding_gives_the_same_triangles_in_the_same_motion() {
    let mut plain = rig(&seed("plain"), &parked());
    let wanted = [0.0, 0.5, 1.0].map(|now_s| (now_s, centres(&mut plain, now_s)));
    assert!(wanted[0].1.len() == 16 && !are_alike(&wanted[0].1, &wanted[2].1));
    for name in SEEDS {
        let mut rig = rig(&seed(name), &parked());
        assert!(wanted.iter().all(|(now_s, wanted)| are_alike(&centres(&mut rig, *now_s), wanted)), "{name}");
    }
}

#[test]
fn a_host_can_move_an_animation_as_its_gear() {
    let turning = centres(&mut rig(&seed("plain"), &parked()), 0.0);
    let as_gear = |position: f32, now_s| {
        let state = State { parts: vec![(3072 + 1, position)], ..parked() };
        centres(&mut rig(&format!("{}\nanimations = {{ Rotor = 'gear-down' }}", seed("plain")), &state), now_s)
    };
    assert!(are_alike(&as_gear(0.0, 0.0), &as_gear(0.0, 0.7)) && !are_alike(&as_gear(0.0, 0.0), &as_gear(0.5, 0.0)));
    assert!(are_alike(&as_gear(0.0, 0.0), &turning));
}

#[test]
fn built_in_rotors_and_propellers_turn_and_an_airliners_gear_retracts() {
    for (name, turns) in [("helicopter", true), ("light-aircraft", true), ("airliner", false)] {
        let mut rig = rig(&format!("builtin = '{name}'"), &parked());
        assert_eq!(are_alike(&centres(&mut rig, 0.0), &centres(&mut rig, 0.013)), !turns, "{name}");
    }
    let up = -north_east_down(here(0.0)).z_axis;
    let lowest_m = |position: f32| {
        let mut rig = rig("builtin = 'airliner'", &State { parts: vec![(3072 + 1, position)], ..parked() });
        centres(&mut rig, 0.0).iter().map(|centre| centre.dot(up)).fold(f64::MAX, f64::min)
    };
    assert!(lowest_m(0.0) > lowest_m(1.0) + 0.3);
}

/// A model 20 times its size, 111 m from the eye, that faces it on a heading of 180°.
fn picture(folder: &Path, entry: &str, heading_deg: f64, options: &str) -> RgbImage {
    let models = catalogue(folder, &format!("[[model]]\ndis = '1'\nscale = 20\n{entry}"));
    let view =
        "--dis 127.0.0.1:0 --dis-clamp off --eye 37.599,-122.4,520 --look 0,0 --fov 40 --settle --record . --validate";
    let flight = Flight::start(folder, &format!("{view} {models} {options}"));
    let state = State::new(1, AIRCRAFT, here(500.0), Look::new(heading_deg, 0.0, 0.0));
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&state.bytes(), flight.address).unwrap();
    let frame = flight.wait_for(|stats| stats.entities == 1 && stats.settled).frame;
    flight.stop();
    image::open(folder.join(format!("{frame:06}.png"))).unwrap().into_rgb8()
}

#[test]
fn textures_survive_every_encoding() {
    let folder = folder_with(heightmap(|_, _| 0.0).datum(Datum::Ellipsoid));
    for name in ["meshopt", "draco", "ktx2"] {
        let [red, green, blue] = picture(folder.path(), &seed(name), 180.0, "--shading photo").get_pixel(40, 20).0;
        assert!(red > 250 && green < 5 && blue < 5, "{name}");
    }
}

#[test]
fn alpha_modes_sides_and_emission_are_as_the_material_says() {
    let folder = folder_with(heightmap(|_, _| 0.0).datum(Datum::Ellipsoid));
    let model = write_model(folder.path());
    let colour = |material: Value, heading_deg: f64, options: &str| {
        let mut model = model.clone();
        model["materials"][0] = material;
        std::fs::write(folder.path().join("model.gltf"), model.to_string()).unwrap();
        picture(folder.path(), "file = 'model.gltf'", heading_deg, options).get_pixel(30, 20).0
    };
    let red = |mode: &str, alpha: f64| json!({"alphaMode": mode, "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, alpha]}});
    let flat = |material, heading_deg| colour(material, heading_deg, "--shading photo");
    assert_eq!(flat(red("OPAQUE", 1.0), 0.0), [0; 3], "its back is not drawn");
    assert_eq!([flat(red("OPAQUE", 0.1), 180.0), flat(red("MASK", 0.6), 180.0)], [[255, 0, 0]; 2]);
    assert_eq!(flat(red("MASK", 0.4), 180.0), [0; 3]);
    let blended = flat(red("BLEND", 0.5), 180.0);
    assert!(blended[0].abs_diff(188) <= 2, "{blended:?} is not half of the light");

    let at_night = |material| colour(material, 180.0, "--time 2025-01-29T08:00:00Z");
    let glowing = at_night(json!({"emissiveFactor": [0, 1, 0]}));
    assert!(glowing[1] > 150 && at_night(red("OPAQUE", 1.0))[0] < 60, "{glowing:?}");
}

#[test]
fn an_empty_scene_and_an_animation_that_points_at_no_node_are_left_out() {
    let folder = tempfile::tempdir().unwrap();
    let mut model = write_model(folder.path());
    model["scenes"] = json!([{"nodes": [0]}, {}]);
    let channel = json!({"sampler": 0, "target": {"path": "pointer"}});
    let key = json!({"bufferView": 0, "byteOffset": 48, "componentType": 5126, "count": 1, "type": "SCALAR"});
    model["accessors"].as_array_mut().unwrap().push(key);
    model["animations"] = json!([{"channels": [channel], "samplers": [{"input": 2, "output": 2}]}]);
    let path = folder.path().join("model.gltf");
    std::fs::write(&path, model.to_string()).unwrap();
    assert_eq!(centres(&mut rig(&format!("file = '{}'", path.display()), &parked()), 0.0).len(), 4);
}

#[test]
fn glass_shows_in_front_of_a_cloud() {
    let folder = folder_with(heightmap(|_, _| 0.0).datum(Datum::Ellipsoid));
    let mut model = write_model(folder.path());
    model["materials"][0] =
        json!({"alphaMode": "BLEND", "pbrMetallicRoughness": {"baseColorFactor": [1, 0, 0, 0.8], "metallicFactor": 0}});
    std::fs::write(folder.path().join("model.gltf"), model.to_string()).unwrap();
    let [red, green, _] = picture(folder.path(), "file = 'model.gltf'", 180.0, "--cloud 8,560,900").get_pixel(30, 20).0;
    assert!(red > green.saturating_add(15), "{red} {green}");
}

#[test]
fn an_animation_that_only_holds_a_node_at_rest_leaves_it_to_the_one_that_moves_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut model = write_model(folder.path());
    let times_and_places = [0f32, 1.0, 0.5, 1.0, 3.0, 0.5, 1.0, 3.0, 0.5, 9.0, 3.0];
    std::fs::write(folder.path().join("keys.bin"), bytemuck::cast_slice(&times_and_places)).unwrap();
    let mut add = |list: &str, item: Value| model[list].as_array_mut().unwrap().push(item);
    add("buffers", json!({"uri": "keys.bin", "byteLength": 44}));
    add("bufferViews", json!({"buffer": 1, "byteLength": 44}));
    for (offset, kind) in [(0, "SCALAR"), (8, "VEC3"), (20, "VEC3")] {
        add(
            "accessors",
            json!({"bufferView": 1, "byteOffset": offset, "componentType": 5126, "count": 2, "type": kind}),
        );
    }
    let animation = |name: &str, output: u32| {
        let channel = json!({"sampler": 0, "target": {"node": 1, "path": "translation"}});
        json!({"name": name, "channels": [channel], "samplers": [{"input": 2, "output": output}]})
    };
    model["animations"] = json!([animation("Gear", 3), animation("Propeller", 4)]);
    let path = folder.path().join("model.gltf");
    std::fs::write(&path, model.to_string()).unwrap();
    let mut rig = rig(&format!("file = '{}'", path.display()), &parked());
    assert!(!are_alike(&centres(&mut rig, 0.0), &centres(&mut rig, 0.5)));
}

/// The number of its triangles, or why it is refused.
fn load(folder: &Path, json: &str) -> Result<usize, String> {
    std::fs::write(folder.join("model.gltf"), json).unwrap();
    let models = catalogue(folder, "[[model]]\ndis = '1'\nfile = 'model.gltf'");
    let options = format!("--dis 127.0.0.1:0 --dis-clamp off --marker-size 0 {models}");
    let mut rig = HostRig::unconnected(&ellipsoid(), &options).map_err(|error| error.to_string())?;
    rig.receive_dis(&parked().bytes(), 0.0);
    Ok(centres(&mut rig, 0.0).len())
}

#[test]
fn an_integer_may_be_written_with_a_point_or_an_exponent() {
    fn as_floats(value: &mut Value) {
        match value {
            Value::Number(number) => *value = json!(number.as_f64()),
            Value::Array(items) => items.iter_mut().for_each(as_floats),
            Value::Object(members) => members.values_mut().for_each(as_floats),
            _ => {}
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let mut model = write_model(folder.path());
    model["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]["extensions"]["KHR_texture_transform"] =
        json!({"texCoord": 0});
    // What looks like a number within a string stays as it is.
    std::fs::rename(folder.path().join("model.bin"), folder.path().join("v 3.0.bin")).unwrap();
    model["buffers"][0]["uri"] = json!("v 3.0.bin");
    as_floats(&mut model);
    let json = model.to_string();
    assert!(json.contains("5126.0") && json.contains(r#""count":4.0"#));
    assert_eq!(load(folder.path(), &json), Ok(4));
    assert_eq!(load(folder.path(), &json.replace("5126.0", "5.126E+3").replace(":80.0", ":8e1")), Ok(4));
    assert!(load(folder.path(), &json.replace(r#""count":4.0"#, r#""count":4.5"#)).unwrap_err().contains("4.5"));
}

#[test]
fn a_texture_that_names_no_image_leaves_its_material_its_own_colour() {
    let folder = folder_with(heightmap(|_, _| 0.0).datum(Datum::Ellipsoid));
    let mut model = write_model(folder.path());
    model["textures"] = json!([{}, {"extensions": {"MSFT_texture_dds": {"source": 0}}}]);
    model["materials"][0]["pbrMetallicRoughness"]["baseColorFactor"] = json!([0, 0, 1, 1]);
    model["materials"][0]["normalTexture"] = json!({"index": 1});
    std::fs::write(folder.path().join("model.gltf"), model.to_string()).unwrap();
    assert_eq!(
        picture(folder.path(), "file = 'model.gltf'", 180.0, "--shading photo").get_pixel(30, 20).0,
        [0, 0, 255]
    );
}

#[test]
fn nodes_may_be_nested_as_deep_as_the_manual_says() {
    let folder = tempfile::tempdir().unwrap();
    let mut model = write_model(folder.path());
    let mut nested = |ancestors: usize| {
        let chain = (1..=ancestors).map(|child| json!({"children": [child]}));
        model["nodes"] = chain.chain([json!({"mesh": 0})]).collect();
        load(folder.path(), &model.to_string())
    };
    assert_eq!(nested(128), Ok(2));
    for ancestors in [129, 50_000] {
        assert!(nested(ancestors).unwrap_err().contains("over 128 deep"));
    }
}

#[test]
fn materials_count_toward_their_limit_as_the_manual_says() {
    let folder = tempfile::tempdir().unwrap();
    let mut model = write_model(folder.path());
    let mut with_materials = |count: u32, material: &dyn Fn(u32) -> Value| {
        let primitive = |number| json!({"attributes": {"POSITION": 0}, "mode": 5, "material": number});
        model["nodes"] = json!([{"mesh": 0}]);
        model["meshes"][0]["primitives"] = (0..count).map(primitive).collect();
        model["materials"] = (0..count).map(material).collect();
        load(folder.path(), &model.to_string())
    };
    let glowing = |number: u32| json!({"emissiveFactor": [f64::from(number) / 5000.0, 0, 0]});
    let painted =
        |number: u32| json!({"pbrMetallicRoughness": {"baseColorFactor": [f64::from(number) / 5000.0, 0, 0, 1]}});
    assert_eq!(with_materials(5000, &|number| glowing(number % 4096)), Ok(10_000));
    assert!(with_materials(4097, &glowing).unwrap_err().contains("over 4096 different materials"));
    assert_eq!(with_materials(5000, &painted), Ok(10_000));
}
