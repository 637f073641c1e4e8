//! Models come and go during a flight without stopping it, and compressed textures stay compressed.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::{Arc, mpsc};

use serde_json::json;

use super::{Engine, EngineOptions, ViewId, Viewport};
use crate::stopwatch::waited;
use crate::{Camera, Ground, Heightmap, Lens, Look, Model, Pose, Position, Shading, View};

/// A validating engine whose one view looks north from 10 m up, with no lighting.
fn engine(folder: &Path, decompress_pages: bool) -> (Engine, ViewId) {
    let plain = Heightmap::from_fn([65, 65], |_, _| 0.0).flat([10.0; 2]);
    let ground = Ground::new(&plain.write(folder.join("plain.rdg")).unwrap());
    let mut options = EngineOptions::default();
    options.renderer.validate = true;
    options.renderer.decompress_pages = decompress_pages;
    let mut engine = Engine::new(&ground, &options).unwrap();
    let mut view = View::new(Camera { pose: ahead(0.0), lens: Lens::new([64, 64], 60.0) });
    view.shading = Shading::Photo;
    let view = engine.add_view(Viewport { marker_px: 0.0, ..Viewport::new(view) }).unwrap();
    (engine, view)
}

fn ahead(distance_m: f64) -> Pose {
    Pose { position: Position::flat(300.0, 100.0 + distance_m, 10.0), look: Look::default() }
}

fn middle_pixel(engine: &mut Engine, view: ViewId) -> [u8; 3] {
    engine.picture(view).unwrap().pixels[32 * 64 + 32]
}

fn gpu_bytes(engine: &Engine) -> u64 {
    engine.shared.gpu.device.allocated_bytes()
}

/// Reads a model of one upright square, 2 m wide, that is covered by a texture file in `folder`.
fn square(folder: &Path, texture: &str) -> Model {
    let corners: [[f32; 2]; 6] = [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 0.0], [1.0, 1.0], [0.0, 1.0]];
    let vertices = corners.map(|[u, v]| [2.0 * u - 1.0, 2.0 * v - 1.0, 0.0, u, v]);
    std::fs::write(folder.join("square.bin"), bytemuck::bytes_of(&vertices)).unwrap();
    let accessor =
        |offset, kind| json!({"bufferView": 0, "byteOffset": offset, "componentType": 5126, "count": 6, "type": kind});
    let model = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0, "TEXCOORD_0": 1}, "material": 0}]}],
        "materials": [{"doubleSided": true, "pbrMetallicRoughness": {"baseColorTexture": {"index": 0}}}],
        "textures": [{"source": 0}],
        "images": [{"uri": texture}],
        "accessors": [accessor(0, "VEC3"), accessor(12, "VEC2")],
        "bufferViews": [{"buffer": 0, "byteLength": 120, "byteStride": 20}],
        "buffers": [{"uri": "square.bin", "byteLength": 120}],
    });
    std::fs::write(folder.join("square.gltf"), model.to_string()).unwrap();
    Model::read(folder.join("square.gltf")).unwrap()
}

fn colour_of(number: usize) -> [u8; 3] {
    [40 + (number % 10) as u8 * 20, 40 + (number / 10 % 10) as u8 * 20, 40 + (number / 100) as u8 * 20]
}

fn coloured_square(folder: &Path, number: usize) -> Model {
    image::RgbImage::from_pixel(64, 64, colour_of(number).into()).save(folder.join("colour.png")).unwrap();
    square(folder, "colour.png")
}

fn is_near(found: [u8; 3], wanted: [u8; 3]) -> bool {
    found.iter().zip(wanted).all(|(found, wanted)| found.abs_diff(wanted) <= 3)
}

#[test]
fn a_thousand_models_are_loaded_and_freed_while_no_frame_waits() {
    const MODELS: usize = 1000;
    const AT_ONCE: usize = 40;
    let folder = tempfile::tempdir().unwrap();
    let (mut engine, view) = engine(folder.path(), false);
    let tank = engine.builtin_model("tank").unwrap();
    engine.add_entity(tank, ahead(90.0)).unwrap();
    (0..4).for_each(|_| engine.draw_settled(0.0).unwrap());
    let bytes_before = gpu_bytes(&engine);

    let (sender, read) = mpsc::sync_channel(AT_ONCE);
    let path = folder.path().to_owned();
    let reader =
        std::thread::spawn(move || (0..MODELS).try_for_each(|number| sender.send(coloured_square(&path, number))));
    let mut shown = VecDeque::new();
    let mut added = Vec::new();
    let mut most_bytes = 0;
    let mut colours_checked = 0;
    let mut time_s = 0.0;
    while added.len() < MODELS || !shown.is_empty() {
        engine.wait_for_turn().unwrap();
        let waited_before = waited();
        // New models come in rounds. Each round is drawn until it is resident, and then the oldest models go.
        if engine.stats(view).settled {
            let keep = if added.len() < MODELS { AT_ONCE / 2 } else { 0 };
            for (entity, model) in shown.drain(..shown.len().saturating_sub(keep)) {
                engine.remove_entity(entity);
                engine.remove_model(model).unwrap();
            }
            for model in read.try_iter().take(AT_ONCE / 2) {
                let id = engine.add_model(&model).unwrap();
                let nearest = ahead(14.0 - 0.01 * added.len() as f64);
                shown.push_back((engine.add_entity(id, nearest).unwrap(), id));
                let stored = &engine.world.scene().models()[id];
                added.push((Arc::downgrade(&stored.geometry), Arc::downgrade(&stored.surfaces.textures[0].1)));
            }
        }
        time_s += 1.0 / 60.0;
        engine.viewport_mut(view).view.camera.pose.look.roll_deg = time_s;
        engine.draw(time_s).unwrap();
        assert_eq!(waited(), waited_before, "a frame waited, with {} models added", added.len());

        most_bytes = most_bytes.max(gpu_bytes(&engine));
        if engine.stats(view).settled && !shown.is_empty() {
            let found = middle_pixel(&mut engine, view);
            assert!(is_near(found, colour_of(added.len() - 1)), "model {} is {found:?}", added.len() - 1);
            colours_checked += 1;
        }
    }
    reader.join().unwrap().unwrap();
    (0..4).for_each(|_| engine.draw_settled(0.0).unwrap());

    assert!(colours_checked >= MODELS / AT_ONCE, "{colours_checked}");
    let texture_bytes = 64 * 64 * 4;
    assert!((10 * texture_bytes..300 * texture_bytes).contains(&(most_bytes - bytes_before)), "{most_bytes}");
    assert_eq!(gpu_bytes(&engine), bytes_before);
    assert!(added.iter().all(|(geometry, texture)| geometry.strong_count() + texture.strong_count() == 0));
    engine.close().unwrap();
}

#[test]
fn a_model_can_be_removed_before_it_has_arrived_and_its_slot_used_again() {
    let folder = tempfile::tempdir().unwrap();
    let (mut engine, view) = engine(folder.path(), false);
    let [first, second] = [1, 888].map(|number| coloured_square(folder.path(), number));
    for _ in 0..20 {
        let brief = engine.add_model(&first).unwrap();
        engine.draw(0.0).unwrap();
        engine.remove_model(brief).unwrap();
    }
    let kept = engine.add_model(&second).unwrap();
    engine.add_entity(kept, ahead(5.0)).unwrap();
    engine.draw_settled(0.0).unwrap();
    assert!(is_near(middle_pixel(&mut engine, view), colour_of(888)));
    engine.close().unwrap();
}

/// A square KTX2 file of UASTC blocks, with one mip level for each of `colours`, from the largest.
fn ktx2(side: u32, colours: &[[u8; 3]]) -> Vec<u8> {
    let descriptor_offset = 80 + 24 * colours.len() as u32;
    let header = [0, 1, side, side, 0, 0, 1, colours.len() as u32, 0, descriptor_offset, 44, 0, 0, 0, 0, 0, 0];
    // The descriptor says UASTC, sRGB, and blocks of 4 x 4 texels in 16 bytes.
    let descriptor = [44, 0, 40 << 16 | 2, 2 << 16 | 1 << 8 | 166, 0x0303, 16, 0, 127 << 16, 0, 0, u32::MAX];
    let mut file = [b"\xabKTX 20\xbb\r\n\x1a\n", bytemuck::cast_slice::<u32, u8>(&header)].concat();
    let mut blocks = Vec::new();
    for (level, &[red, green, blue]) in colours.iter().enumerate() {
        // UASTC's mode 8, whose code is 0x17, is a block of one colour.
        let block = u128::from(u32::from_le_bytes([red, green, blue, 255])) << 5 | 0x17;
        let bytes = block.to_le_bytes().repeat((side >> level).div_ceil(4).pow(2) as usize);
        let place = [descriptor_offset as usize + 44 + blocks.len(), bytes.len(), bytes.len()];
        file.extend(place.iter().flat_map(|&number| (number as u64).to_le_bytes()));
        blocks.extend(bytes);
    }
    [&file, bytemuck::cast_slice(&descriptor), &blocks[..]].concat()
}

#[test]
fn a_ktx2_texture_stays_compressed_and_keeps_its_mip_levels() {
    const SIDE: u32 = 512;
    const RED: [u8; 3] = [250, 0, 0];
    const BLUE: [u8; 3] = [0, 0, 250];
    let folder = tempfile::tempdir().unwrap();
    let shown = |colours: &[[u8; 3]], decompress: bool| {
        let (mut engine, view) = engine(folder.path(), decompress);
        engine.builtin_model("tank").unwrap();
        engine.draw_settled(0.0).unwrap();
        let bytes_before = gpu_bytes(&engine);
        std::fs::write(folder.path().join("colour.ktx2"), ktx2(SIDE, colours)).unwrap();
        let model = engine.add_model(&square(folder.path(), "colour.ktx2")).unwrap();
        engine.add_entity(model, ahead(10.0)).unwrap();
        engine.draw_settled(0.0).unwrap();
        let bytes_per_texel = (gpu_bytes(&engine) - bytes_before) as f64 / f64::from(SIDE * SIDE);
        let colour = middle_pixel(&mut engine, view);
        engine.close().unwrap();
        (colour, bytes_per_texel)
    };
    // The square is 11 pixels wide, so it shows the sixth level or so. Levels that the file lacks come from its last.
    let every_level = [[RED; 3].as_slice(), &[BLUE; 7]].concat();
    for (colours, wanted) in [(&every_level[..], BLUE), (&[RED, BLUE], BLUE), (&[RED], RED)] {
        let (colour, bytes_per_texel) = shown(colours, false);
        assert!(is_near(colour, wanted) && bytes_per_texel < 1.5, "{colour:?} in {bytes_per_texel} bytes a texel");
    }
    let (colour, bytes_per_texel) = shown(&[RED], true);
    assert!(is_near(colour, RED) && bytes_per_texel > 5.0, "{colour:?} in {bytes_per_texel} bytes a texel");
}
