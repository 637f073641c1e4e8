//! Each form that a tileset may take puts its meshes in the same place, and each fault costs only itself.

use std::io::Write;

use super::writer::{padded, words};
use super::*;
use crate::nginx::Nginx;

/// Every form gives this box, whose sides all differ, so that no wrong turn leaves it as it was.
const LOW: [f64; 3] = [10.0, 20.0, 0.0];
const HIGH: [f64; 3] = [16.0, 30.0, 25.0];

fn container(magic: &str, more_words: &[u8], table: Value, binary: &[u8], body: &[u8]) -> Vec<u8> {
    let (text, binary) = (padded(table.to_string().into(), b' '), padded(binary.into(), 0));
    let batch_table = b"{}      ";
    let lengths = words([text.len(), binary.len(), batch_table.len(), 0]);
    let rest = [&lengths, more_words, &text, &binary, batch_table, &padded(body.into(), b' ')].concat();
    [magic.as_bytes(), &words([1, 12 + rest.len()]), &rest].concat()
}

fn b3dm(table: Value, glb: &[u8]) -> Vec<u8> {
    container("b3dm", &[], table, &[], glb)
}

fn i3dm(table: Value, binary: &[u8], body: &[u8]) -> Vec<u8> {
    container("i3dm", &words([body.starts_with(b"glTF").into()]), table, binary, body)
}

fn cmpt(tiles: &[Vec<u8>]) -> Vec<u8> {
    [&b"cmpt"[..], &words([1, 16 + tiles.concat().len(), tiles.len()]), &tiles.concat()].concat()
}

fn subtree(json: Value, binary: &[u8]) -> Vec<u8> {
    let (text, binary) = (padded(json.to_string().into(), b' '), padded(binary.into(), 0));
    [&b"subt"[..], &words([1, text.len(), 0, binary.len(), 0]), &text, &binary].concat()
}

fn tile(uri: &str) -> Value {
    let volume = box_volume(DVec3::new(-64.0, -64.0, 0.0), DVec3::splat(64.0));
    json!({ "boundingVolume": volume, "geometricError": 0, "refine": "ADD", "content": { "uri": uri } })
}

fn with(mut tile: Value, members: Value) -> Value {
    tile.as_object_mut().unwrap().extend(members.as_object().unwrap().clone());
    tile
}

fn parent_of(children: &[Value]) -> Value {
    with(tile(""), json!({ "geometricError": 500, "content": null, "children": children }))
}

#[track_caller]
fn assert_has_the_box(ground: &Ground, form: &str) {
    let inside = DVec3::from(LOW).midpoint(HIGH.into());
    for (axis, side, wanted_m) in
        [(0, -1.0, LOW[0]), (0, 1.0, HIGH[0]), (1, -1.0, LOW[1]), (1, 1.0, HIGH[1]), (2, 1.0, HIGH[2])]
    {
        let hit = ground.hit(at((inside + 200.0 * side * DVec3::AXES[axis]).into()), at(inside.into())).unwrap();
        let hit = hit.filter(|hit| hit.obstacle == Obstacle::Tileset).unwrap_or_else(|| panic!("{form}: {hit:?}"));
        let found_m = Surface::Wgs84.offset_m(MIDDLE, hit.position)[axis];
        assert!((found_m - wanted_m).abs() < 0.005, "{form}: {found_m} along axis {axis}, and not {wanted_m}");
    }
}

/// Each form's name, and the bytes of its one file of content.
fn contents() -> Vec<(&'static str, Vec<u8>)> {
    let whole = Mesh::cuboid(LOW, HIGH).glb();
    let at_origin = Mesh::cuboid([0.0; 3], [6.0, 10.0, 25.0]);
    let with_extension = |gltf: &mut Value| gltf["extensions"] = json!({ "CESIUM_RTC": { "center": LOW } });
    let with_instances = |table: Value, binary: &[u8], mesh: Mesh| {
        i3dm(with(json!({ "INSTANCES_LENGTH": 1 }), table), binary, &mesh.glb())
    };
    // These are turned a quarter to the left, so that x points north, and stretched.
    let unturned = || Mesh::cuboid([0.0, -3.0, 0.0], [5.0, 0.0, 2.5]);
    let turned = json!({ "POSITION": { "byteOffset": 0 }, "NORMAL_RIGHT": { "byteOffset": 12 },
        "NORMAL_UP": { "byteOffset": 24 }, "SCALE": [2], "SCALE_NON_UNIFORM": [1, 1, 5], "RTC_CENTER": [4, 0, 0] });
    let floats = [6f32, 20.0, 0.0, 0.0, 1.0, 0.0, -1.0, 0.0, 0.0];
    let quantized = json!({ "POSITION_QUANTIZED": { "byteOffset": 0 }, "QUANTIZED_VOLUME_OFFSET": [0, 20, -5],
        "QUANTIZED_VOLUME_SCALE": [10, 7, 5], "NORMAL_RIGHT_OCT32P": { "byteOffset": 6 },
        "NORMAL_UP_OCT32P": { "byteOffset": 10 }, "SCALE_NON_UNIFORM": [2, 2, 10] });
    let shorts = [65535u16, 0, 65535, 32768, 65535, 0, 32768];
    let mut zipped = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    zipped.write_all(&b3dm(json!({}), &whole)).unwrap();
    let elsewhere = b3dm(json!({}), &Mesh::cuboid([-30.0; 3], [-20.0; 3]).glb());
    vec![
        ("glb", whole.clone()),
        ("gzip", zipped.finish().unwrap()),
        ("RTC_CENTER", b3dm(json!({ "BATCH_LENGTH": 0, "RTC_CENTER": LOW }), &at_origin.glb())),
        ("CESIUM_RTC", b3dm(json!({}), &at_origin.glb_with(with_extension))),
        ("cmpt", cmpt(&[elsewhere, cmpt(&[b3dm(json!({}), &whole)])])),
        ("i3dm", with_instances(turned, bytemuck::cast_slice(&floats), unturned())),
        ("quantized", with_instances(quantized, bytemuck::cast_slice(&shorts), unturned())),
    ]
}

#[test]
fn every_kind_of_content_lands_on_its_place_for_rays_and_in_the_picture() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let ground = plain(folder, -1.0);
    put(folder, "a box.glb", Mesh::cuboid([0.0; 3], [6.0, 10.0, 25.0]).glb());
    let external = ("external", i3dm(json!({ "INSTANCES_LENGTH": 1, "POSITION": LOW }), &[], b"a%20box.glb"));
    for (form, bytes) in contents().into_iter().chain([external]) {
        put(folder, "content", bytes);
        write_tileset(folder, MIDDLE, tile("content?v=2"));
        let ground = ground.with_meshes(&tileset_options(folder)).unwrap();
        assert_has_the_box(&ground, form);
        if ["glb", "i3dm"].contains(&form) {
            let mut view = view_from(at([-30.0, -20.0, 50.0]), 45.0, -30.0);
            view.shading = Shading::Photo;
            let raised = Vec::from_iter(Rig::new(&ground, view).draw(true).into_iter().filter(|point| point.z > 0.0));
            let outside_m = |point: &DVec3| (DVec3::from(LOW) - point).max(point - DVec3::from(HIGH)).max_element();
            let worst_m = raised.iter().map(|point| outside_m(point).abs()).fold(0.0, f64::max);
            assert!(raised.len() > 300 && worst_m < 0.02, "{form}: {} pixels, {worst_m} m", raised.len());
        }
    }
}

#[test]
fn every_kind_of_tree_leads_to_its_finest_content() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let ground = plain(folder, -1.0);
    let check = |form: &str, root: Value| {
        write_tileset(folder, MIDDLE, root);
        assert_has_the_box(&ground.with_meshes(&tileset_options(folder.join("tileset.json"))).unwrap(), form);
    };
    put(folder, "box.glb", Mesh::cuboid(LOW, HIGH).glb());
    put(folder, "coarse.glb", Mesh::cuboid([0.0; 3], [40.0; 3]).glb());
    check("url", with(tile(""), json!({ "content": { "url": "box.glb" } })));
    check("replace", with(tile("coarse.glb"), json!({ "refine": "REPLACE", "children": [tile("box.glb")] })));
    put(folder, "far.glb", Mesh::cuboid([-30.0; 3], [-20.0; 3]).glb());
    check(
        "contents",
        with(tile(""), json!({ "content": null, "contents": [{ "uri": "far.glb" }, { "uri": "box.glb" }] })),
    );
    let (north, east) = (MIDDLE.north.to_radians(), MIDDLE.east.to_radians());
    let region = json!({ "region": [east, north, east + 1e-5, north + 1e-5, 0, 30] });
    check("region", with(tile("box.glb"), json!({ "boundingVolume": region })));
    check("sphere", with(tile("box.glb"), json!({ "boundingVolume": { "sphere": [13, 25, 12, 15] } })));

    // The external tileset has z up, and is moved by two transforms.
    std::fs::create_dir(folder.join("inner")).unwrap();
    put(folder, "inner/box.glb", Mesh::cuboid([0.0, -12.5, 0.0], [3.0, 0.0, 5.0]).glb());
    let doubled = json!({ "transform": [2, 0, 0, 0, 0, 2, 0, 0, 0, 0, 2, 0, 0, 20, 0, 1] });
    let inner = json!({ "asset": { "version": "1.0", "gltfUpAxis": "Z" }, "root": with(tile("box.glb"), doubled) });
    put(folder, "inner/set.json", format!("\u{feff}{inner}"));
    let moved = json!({ "transform": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 10, 0, 0, 1] });
    check("external", parent_of(&[with(tile("inner/set.json"), moved.clone())]));
    put(folder, "inner/last.json", json!({ "root": inner["root"] }).to_string());
    let outer = json!({ "asset": { "gltfUpAxis": "Z" }, "root": tile("last.json") });
    put(folder, "inner/set.json", outer.to_string());
    check("inherited axis", parent_of(&[with(tile("inner/set.json"), moved)]));

    // The box is in tile 2/2/2 of a quadtree, and in 2/2/2/1 of an octree, whose bottom is at -32 m here.
    for (scheme, first_bits, child_bit, z) in [("QUADTREE", [0b1_0001, 0], 12, 0), ("OCTREE", [0b1_0001, 0], 28, 1)] {
        let mut bits = [0u8; 16];
        bits[..2].copy_from_slice(&first_bits);
        bits[8 + child_bit / 8] |= 1 << (child_bit % 8);
        let views = json!([{ "buffer": 0, "byteLength": 2 }, { "buffer": 0, "byteOffset": 8, "byteLength": 8 }]);
        let first = json!({ "buffers": [{ "byteLength": 16 }], "bufferViews": views, "tileAvailability": { "bitstream": 0 },
            "contentAvailability": [{ "constant": 0 }], "childSubtreeAvailability": { "bitstream": 1 } });
        put(folder, "0.0.0.0.subtree", subtree(first, &bits));
        let last = json!({ "tileAvailability": { "constant": 1 }, "contentAvailability": [{ "constant": 1 }],
            "childSubtreeAvailability": { "constant": 0 } });
        put(folder, &format!("2.2.2.{z}.subtree"), last.to_string());
        std::fs::copy(folder.join("box.glb"), folder.join(format!("2-2-2-{z}.glb"))).unwrap();
        let tiling = json!({ "subdivisionScheme": scheme, "subtreeLevels": 2, "availableLevels": 3,
            "subtrees": { "uri": "{level}.{x}.{y}.{z}.subtree" } });
        let volume = box_volume(DVec3::new(-64.0, -64.0, -32.0), DVec3::new(64.0, 64.0, 96.0));
        check(
            scheme,
            with(tile("{level}-{x}-{y}-{z}.glb"), json!({ "implicitTiling": tiling, "boundingVolume": volume })),
        );
    }
}

#[test]
fn a_tilesets_heights_are_above_the_ellipsoid_on_any_database_and_can_be_offset() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    put(folder, "box.glb", Mesh::cuboid(LOW, HIGH).glb());
    let origin = crate::towns::place([0.0; 2], 300.0);
    write_tileset(folder, origin, tile("box.glb"));
    let database = crate::towns::town(
        folder,
        |_, _| 100.0,
        &[crate::towns::line(json!({ "highway": "path" }), &[[0.0; 2], [9.0; 2]])],
    )
    .database;
    let geoid_m = database.geoid_m(origin);
    assert!(geoid_m > 40.0);
    let roof = Surface::Wgs84.moved(origin, [13.0, 25.0, 0.0]);
    let query = format!(
        "query town.rdg surface {},{} --json --tileset tileset.json --tileset-offset -3",
        roof.north, roof.east
    );
    let answer: Value = serde_json::from_slice(&run(folder, &query).stdout).unwrap();
    assert!(
        (answer["height"].as_f64().unwrap() - (322.0 - geoid_m)).abs() < 0.005 && answer["object"] == "tileset",
        "{answer}"
    );

    let flat =
        Ground::new(&Heightmap::from_fn([65, 65], |_, _| 0.0).flat([10.0; 2]).write(folder.join("flat.rdg")).unwrap());
    assert!(fail(folder, "query flat.rdg surface 5,5 --tileset tileset.json", 2).contains("--origin"));
    let mut options = tileset_options(folder);
    options.origin = Some(Surface::Wgs84.moved(origin, [-100.0, -200.0, 0.0]).at_height(290.0));
    let surface = flat.with_meshes(&options).unwrap().surface(Position::flat(113.0, 225.0, 0.0)).unwrap();
    assert!((surface.height_m - 35.0).abs() < 0.005, "{surface:?}");
}

#[test]
fn a_bad_tile_costs_only_itself_with_one_warning_that_names_it() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    plain(folder, -1.0);
    let whole = b3dm(json!({}), &Mesh::cuboid(LOW, HIGH).glb());
    put(folder, "box.b3dm", &whole);
    put(folder, "cut.b3dm", &whole[..200]);
    put(folder, "page.b3dm", "<html>Sign in</html>");
    put(folder, "one.pnts", container("pnts", &[], json!({}), &[], &[]));
    put(folder, "two.pnts", container("pnts", &[], json!({}), &[], &[]));
    put(folder, "loop.json", json!({ "root": tile("./tileset.json") }).to_string());
    let names = ["box.b3dm", "absent.glb", "cut.b3dm", "page.b3dm", "one.pnts", "two.pnts", "loop.json"];
    write_tileset(folder, MIDDLE, parent_of(&names.map(tile)));
    let line = "render plain.rdg -o out.png --size 64x36 --shading photo --eye 45.999,7,50 --look 0,-20 --tileset . --stats stats.json";
    let log = String::from_utf8(run(folder, line).stderr).unwrap();
    for wanted in [
        "absent.glb",
        "cut.b3dm: it is cut short",
        "page.b3dm: it is not b3dm",
        "without its point clouds",
        "tileset of itself",
    ] {
        assert_eq!(log.matches(wanted).count(), 1, "{wanted}: {log}");
    }
    assert_eq!(log.lines().count(), 5, "{log}");
    assert_eq!(crate::support::stats(&folder.join("stats.json"))[0]["mesh_triangles"], 12);
}

#[test]
fn a_tileset_that_cannot_be_used_is_refused_with_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let ground = plain(folder, 0.0);
    let placed =
        |members: Value| with(with(tile("box.glb"), json!({ "transform": frame_at(MIDDLE).to_cols_array() })), members);
    let tiling = json!({ "subdivisionScheme": "QUADTREE", "subtreeLevels": 2, "availableLevels": 99, "subtrees": { "uri": "a" } });
    for (text, cause) in [
        (json!({ "root": tile("box.glb") }), "no place on the earth"),
        (json!({ "asset": { "version": "1.1" } }), "missing field `root`"),
        (
            json!({ "root": placed(json!({})), "extensionsRequired": ["3DTILES_bounding_volume_S2"] }),
            "needs 3DTILES_bounding_volume_S2",
        ),
        (
            json!({ "root": placed(json!({ "boundingVolume": { "region": [7, 46, 7.1, 46.1, 0, 9] } })) }),
            "not in radians",
        ),
        (json!({ "root": placed(json!({ "refine": "MERGE" })) }), "not ADD or REPLACE"),
        (json!({ "root": placed(json!({ "implicitTiling": tiling })) }), "1 to 32 levels"),
        (json!("a string"), "not a tileset's JSON"),
    ] {
        put(folder, "tileset.json", text.to_string());
        let message = ground.with_meshes(&tileset_options(folder)).unwrap_err().to_string();
        assert!(message.contains("tileset.json") && message.contains(cause), "{message}");
    }
}

#[test]
fn a_servers_key_goes_with_each_request_but_into_no_message_and_its_files_can_name_no_local_one() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    plain(folder, -1.0);
    put(folder, "box.glb", Mesh::cuboid(LOW, HIGH).glb());
    put(folder, "taller.glb", Mesh::cuboid(LOW, [16.0, 30.0, 50.0]).glb());
    let local = format!("file://{}", folder.join("taller.glb").display());
    put(folder, "named.i3dm", i3dm(json!({ "INSTANCES_LENGTH": 1, "POSITION": [0, 0, 0] }), &[], local.as_bytes()));
    put(
        folder,
        "signed.glb",
        Mesh::cuboid(LOW, HIGH).glb_with(|gltf| gltf["buffers"][0]["uri"] = "absent.bin?key=sesame".into()),
    );
    let uris = ["signed.glb", "box.glb?v=1", "absent.glb", &local, &local["file://".len()..], "named.i3dm"];
    write_tileset(folder, MIDDLE, parent_of(&uris.map(tile)));
    let server = Nginx::serve(folder, "", "gzip on; gzip_types *; if ($arg_key != sesame) { return 403; }");
    let roof = at([13.0, 25.0, 0.0]);
    let query = |key: &str| {
        format!(
            "query plain.rdg surface {},{} --tileset {}?key={key}",
            roof.north,
            roof.east,
            server.url("tileset.json")
        )
    };
    let output = run(folder, &query("sesame"));
    let (answer, log) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!((answer.trim().parse::<f64>().unwrap() - 25.0).abs() < 0.01, "{answer}");
    assert!(
        log.matches("not an HTTP URL").count() == 2 && log.matches("404").count() == 3 && !log.contains("sesame"),
        "{log}"
    );
    let refusal = fail(folder, &query("wrong"), 1);
    assert!(refusal.contains("403") && !refusal.contains("wrong"), "{refusal}");
}

#[test]
fn older_photogrammetry_with_a_shader_of_its_own_shows_its_texture_and_is_a_survey() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let mut mesh = Mesh::sheet(2, |share| (share * 128.0 - 64.0).extend(0.0));
    let red = image::RgbImage::from_pixel(2, 2, image::Rgb([200, 0, 0]));
    red.write_to(&mut std::io::Cursor::new(&mut mesh.png), image::ImageFormat::Png).unwrap();
    let glb = mesh.glb_with(|gltf| {
        gltf["extensionsRequired"] = json!(["KHR_techniques_webgl"]);
        gltf["materials"][0] =
            json!({ "extensions": { "KHR_techniques_webgl": { "values": { "u_diffuse": { "index": 0 } } } } });
    });
    put(folder, "old.b3dm", b3dm(json!({}), &glb));
    write_tileset(folder, MIDDLE, tile("old.b3dm"));
    let mut view = view_from(at([0.0, 0.0, 50.0]), 0.0, -90.0);
    view.shading = Shading::Photo;
    let picture = Rig::new(&plain(folder, 10.0).with_meshes(&tileset_options(folder)).unwrap(), view).picture();
    assert_eq!(colour_at(&picture, &view, MIDDLE), [200, 0, 0]);
}

#[test]
fn a_parent_gives_way_to_the_meshes_under_an_empty_child_and_to_children_far_smaller_than_itself() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    put(folder, "heavy.glb", Mesh::sheet(60, |share| (share * 50.0).extend(1.0)).glb());
    put(folder, "box.glb", Mesh::cuboid(LOW, HIGH).glb());
    let empty = with(parent_of(&[(); 9].map(|()| tile("box.glb"))), json!({ "geometricError": 0.001 }));
    write_tileset(
        folder,
        MIDDLE,
        with(tile("heavy.glb"), json!({ "refine": "REPLACE", "geometricError": 50, "children": [empty] })),
    );
    let mut options = tileset_options(folder);
    options.memory_bytes = 1 << 20;
    let mut view = view_from(at([0.0, -200.0, 50.0]), 0.0, -10.0);
    view.shading = Shading::Photo;
    let mut rig = Rig::new(&plain(folder, -1.0).with_meshes(&options).unwrap(), view);
    rig.draw(true);
    assert_eq!(rig.stats().mesh_triangles, 9 * 12);
}
