//! The files that a model names: textures, and other models.

use std::path::Path;

use glam::DVec3;

use super::*;
use crate::scene::model::{Alpha, ReadResult, model_files, openflight};

const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];

fn write(folder: &Path, name: &str, bytes: &[u8]) {
    let path = folder.join(name);
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(path, bytes).unwrap();
}

fn read_in(folder: &Path, file: &Records) -> ReadResult<ReadModel> {
    write(folder, "model.flt", &file.0);
    openflight::read(&folder.join("model.flt"), &ModelSetup::default())
}

fn textured(name: &str) -> Records {
    file(METRES, &[texture(5, name)], &SQUARE, [textured_face(&[0, 1, 2, 3], 5)])
}

/// An SGI image one texel wide, from each channel's bottom and top values.
fn sgi(channels: &[[u8; 2]]) -> Vec<u8> {
    let dimensions = if channels.len() == 1 { 2 } else { 3 };
    let header = Records(vec![0; 512]).with(0, [1, 0xda, 0, 1, 0, dimensions, 0, 1, 0, 2, 0, channels.len() as u8]);
    [&header.with(19, [255]).0, channels.as_flattened()].concat()
}

/// A TGA image one texel wide, with red above blue.
fn tga() -> Vec<u8> {
    Records(vec![0; 24]).with(2, [2]).with(12, [1, 0, 2, 0, 24, 0]).with(18, [255, 0, 0, 0, 0, 255]).0
}

#[test]
fn sgi_and_tga_textures_are_the_right_way_up() {
    let folder = tempfile::tempdir().unwrap();
    for (name, image, expected, alpha) in [
        ("skin.tga", tga(), [RED, BLUE], Alpha::Opaque),
        ("skin.rgb", sgi(&[[0, 255], [0, 0], [255, 0]]), [RED, BLUE], Alpha::Opaque),
        ("skin.rgba", sgi(&[[0, 255], [0, 0], [255, 0], [0, 255]]), [RED, [0, 0, 255, 0]], Alpha::Mask(0.5)),
        ("skin.int", sgi(&[[10, 20]]), [[20, 20, 20, 255], [10, 10, 10, 255]], Alpha::Opaque),
        ("skin.inta", sgi(&[[10, 20], [0, 255]]), [[20, 20, 20, 255], [10, 10, 10, 0]], Alpha::Mask(0.5)),
    ] {
        write(folder.path(), name, &image);
        let model = read_in(folder.path(), &textured(name)).unwrap();
        let (material, texels) = only_material(&model);
        assert_eq!((&texels[..], material.alpha), (expected.as_flattened(), alpha), "{name}: {:?}", model.left_out);
        // The first corner is at OpenFlight's (0, 0), which is the bottom row.
        assert_eq!(model.body.vertices[0].uv[..2], [0.0, 1.0]);
    }
}

#[test]
fn a_path_from_another_machine_falls_back_on_its_last_parts() {
    for (named, stored) in [
        (r"C:\Work\Tank\skin.tga", "skin.tga"),
        ("C:/Work/Maps/SKIN.TGA", "maps/skin.tga"),
        ("/usr/people/skin.tga", "Textures/skin.tga"),
        (r".\maps\skin.tga", "maps/skin.tga"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), stored, &tga());
        let model = read_in(folder.path(), &textured(named)).unwrap();
        assert_eq!(only_material(&model).1, [RED, BLUE].as_flattened(), "{named}");
        assert_eq!(model_files(&folder.path().join("model.flt")).len(), 2);
    }
}

#[test]
fn a_missing_or_damaged_texture_costs_only_itself() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "cut.rgb", &sgi(&[[0, 0]; 3])[..514]);
    for name in ["lost.rgb", "cut.rgb"] {
        let model = read_in(folder.path(), &textured(name)).unwrap();
        assert_eq!((count(&model.body.triangles), model.left_out.len()), (2, 1));
        assert!(model.left_out.first().unwrap().starts_with(&format!("texture {name} (")));
    }
}

#[test]
fn an_external_file_has_its_own_units_and_folder_and_may_be_named_twice() {
    let folder = tempfile::tempdir().unwrap();
    let turret = degree_of_freedom("turret", DVec3::ZERO, [0.0; 3]).holding([triangle()]);
    write(folder.path(), "parts/hull.flt", &squares([external("deck.flt", OWN_PALETTES), turret]).0);
    write(folder.path(), "parts/deck.flt", &squares([group().then(raised(1.0)).holding([triangle()])]).0);
    let hulls = [0.0, 1250.0].map(|height| external(r"D:\fleet\parts\hull.flt", OWN_PALETTES).then(raised(height)));
    let body = read_in(folder.path(), &file(FEET, &[], &[], hulls)).unwrap().body;
    assert_eq!(heights_m(&body), [1.0, 382.0]);
    assert_eq!(upward_areas_m2(&body), [0.5; 2]);
    assert_eq!(Vec::from_iter(body.children.iter().map(|turret| -turret.pivot.z)), [0.0, 381.0]);
    assert_eq!(model_files(&folder.path().join("model.flt")).len(), 3);
}

#[test]
fn an_external_file_uses_the_palettes_that_its_reference_says() {
    let folder = tempfile::tempdir().unwrap();
    let painted =
        file(METRES, &[material(0, [0.0, 0.0, 1.0], 1.0)], &SQUARE, [square().with(30, [0, 0]).with(48, [2])]);
    write(folder.path(), "part.flt", &painted.0);
    for (flags, colour) in [(1 << 30, BLUE), (!(1 << 30), RED)] {
        let outer = file(METRES, &[material(0, [1.0, 0.0, 0.0], 1.0)], &[], [external("part.flt", flags)]);
        assert_eq!(read_in(folder.path(), &outer).unwrap().body.vertices[0].colour, colour);
    }
}

#[test]
fn a_missing_or_damaged_external_file_costs_only_itself_and_is_named_once() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "cut.flt", &squares([square()]).0[..400]);
    write(folder.path(), "old.flt", &squares([square()]).with(12, 1420u32.to_be_bytes()).0);
    write(folder.path(), "torn.flt", &squares([square(), face(&[0, 1, 9])]).0);
    for (name, cause) in [
        ("lost.flt", "not found"),
        ("cut.flt", "cut short"),
        ("old.flt", "older"),
        ("torn.flt", "not there"),
        ("torn.flt<door>", "whole files"),
    ] {
        let reference = external(name, OWN_PALETTES);
        let model = read_in(folder.path(), &squares([reference.clone(), triangle(), reference])).unwrap();
        let [warning] = &Vec::from_iter(model.left_out)[..] else { panic!("{name}") };
        assert!(warning.contains(name) && warning.contains(cause), "{warning}");
        assert_eq!(count(&model.body.triangles), 1);
    }
}

#[test]
fn a_cycle_of_external_files_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), "parts/a.flt", &squares([external("b.flt", 0)]).0);
    write(folder.path(), "parts/b.flt", &squares([external("../model.flt", 0)]).0);
    let refusal = read_in(folder.path(), &squares([square(), external("parts/a.flt", 0)])).err().unwrap().to_string();
    assert!(refusal.contains("cycle") && refusal.contains("model.flt"), "{refusal}");
}
