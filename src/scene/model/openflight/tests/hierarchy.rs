//! The nodes above faces: matrices, instances, switches, levels of detail and degrees of freedom.

use glam::{DAffine3, DVec3};

use super::*;
use crate::scene::model::{Craft, GUN, Model, TURRET, openflight};

fn ranges_m(part: &RigidPart) -> Vec<(f32, f32, usize)> {
    part.ranged.iter().map(|(range_m, triangles)| (range_m.start, range_m.end, count(triangles))).collect()
}

#[test]
fn matrices_apply_from_the_inside_out_in_the_files_units() {
    let turned = group().then(matrix(Mat4::from_rotation_z(90f32.to_radians()))).holding([triangle()]);
    let moved = group().then(matrix(Mat4::from_translation(10.0 * Vec3::X))).holding([turned]);
    let corner = corners(&read(&file(FEET, &[], &SQUARE, [moved])).body)[0][1];
    assert!(corner.abs_diff_eq(0.3048 * Vec3::new(1.0, 10.0, 0.0), 1e-6), "{corner}");
}

#[test]
fn a_mirrored_face_still_faces_out() {
    let mirrored = group().then(matrix(Mat4::from_scale(Vec3::new(-1.0, 1.0, 1.0)))).holding([square()]);
    assert_eq!(upward_areas_m2(&read(&squares([mirrored])).body), [0.5; 2]);
}

#[test]
fn a_replicated_node_goes_through_its_matrix_once_more_each_time() {
    let stack = group().then(raised(2.0)).then(replicate(2)).holding([triangle()]);
    assert_eq!(heights_m(&read(&squares([stack])).body), [0.0, 2.0, 4.0]);
}

#[test]
fn an_instance_shows_only_where_it_is_named() {
    let definition = instance_definition(7).then(raised(0.5)).holding([triangle()]);
    let nodes = [definition, instance(7).then(raised(1.0)), group().then(raised(2.0)).holding([instance(7)])];
    assert_eq!(heights_m(&read(&squares(nodes)).body), [1.5, 2.5]);
}

#[test]
fn a_switch_shows_its_current_mask_and_a_flip_book_its_first_frame() {
    let shown_m = |parent: Records| {
        let frames = [1.0, 2.0, 3.0].map(|height| instance(1).then(raised(height)));
        let children = [instance_definition(1).holding([triangle()])].into_iter().chain(frames);
        heights_m(&read(&squares([parent.holding(children)])).body)
    };
    assert_eq!(shown_m(switch(0, &[0b010, 0b101])), [2.0]);
    assert_eq!(shown_m(switch(1, &[0b010, 0b101])), [1.0, 3.0]);
    assert_eq!(shown_m(group().with(16, [0x40])), [1.0]);
}

#[test]
fn levels_of_detail_keep_their_ranges_and_the_coarsest_never_vanishes() {
    let fine = level_of_detail(0.0, 1000.0).holding([square()]);
    let coarse = level_of_detail(1000.0, 5000.0).holding([triangle()]);
    let siblings = [fine, coarse];
    let cousins = siblings.clone().map(|level| group().holding([level]));
    for levels in [siblings, cousins] {
        let file = file(FEET, &[], &SQUARE, levels);
        let body = read(&file).body;
        assert_eq!(count(&body.triangles), 0);
        assert_eq!(ranges_m(&body), [(0.0, 304.8, 2), (304.8, f32::INFINITY, 1)]);

        let doubled = ModelSetup { transform: DAffine3::from_scale(DVec3::splat(2.0)), ..ModelSetup::default() };
        assert_eq!(ranges_m(&openflight::parse(&file.0, None, &doubled).unwrap().body)[0], (0.0, 609.6, 2));
    }
}

#[test]
fn a_level_within_another_shows_only_where_both_do() {
    let inner = [level_of_detail(0.0, 50.0).holding([square()]), level_of_detail(50.0, 500.0).holding([triangle()])];
    let outer = [level_of_detail(0.0, 100.0).holding(inner), level_of_detail(100.0, 900.0).holding([square()])];
    assert_eq!(ranges_m(&read(&squares(outer)).body), [(0.0, 50.0, 2), (50.0, 100.0, 1), (100.0, f32::INFINITY, 2)]);
}

#[test]
fn a_part_that_is_only_in_a_coarse_level_has_an_empty_finest_mesh() {
    let turret = degree_of_freedom("turret", DVec3::ZERO, [0.0; 3]).holding([triangle()]);
    let levels = [level_of_detail(0.0, 100.0).holding([square()]), level_of_detail(100.0, 900.0).holding([turret])];
    let ReadModel { body, library, .. } = read(&squares(levels));
    let geometry = Model::new(body, library, Craft::None, true).geometry;
    geometry.build_bvhs();
    assert_eq!(geometry.finest_triangles(), 2);
    let turret = &geometry.meshes[geometry.root.children[0].mesh.unwrap()];
    assert_eq!(geometry.meet(turret, [DVec3::new(0.1, 0.9, -1.0), DVec3::Z], &mut 9.0), None);
}

#[test]
fn degrees_of_freedom_that_hosts_move_are_parts_and_the_rest_are_merged() {
    let gun = degree_of_freedom("GUN", DVec3::new(0.0, 2.0, 3.0), [0.0; 3]).holding([triangle()]);
    let hatch = degree_of_freedom("commander_hatch", DVec3::X, [0.0; 3]).holding([triangle()]);
    let turret = degree_of_freedom("turret", DVec3::Z, [0.0; 3]).holding([square(), gun, hatch]);
    let file = squares([triangle(), turret]);
    let body = read(&file).body;
    let [turret] = &body.children[..] else { panic!("{body:?}") };
    let [gun] = &turret.children[..] else { panic!("{turret:?}") };
    assert_eq!((&turret.parts[..], turret.pivot, count(&turret.triangles)), (&TURRET[..], Vec3::NEG_Z, 3));
    assert_eq!((&gun.parts[..], gun.pivot, count(&gun.triangles)), (&GUN[..], Vec3::new(2.0, 0.0, -3.0), 1));

    let with_part = |name: &str| {
        let setup = ModelSetup { parts: vec![(name.into(), vec![9])], ..ModelSetup::default() };
        openflight::parse(&file.0, None, &setup)
    };
    assert_eq!(with_part("commander_hatch").unwrap().body.children[0].children[1].parts, [9]);
    assert!(with_part("door").err().unwrap().to_string().contains("commander_hatch"));
    assert!(read(&squares([degree_of_freedom("gun", DVec3::ZERO, [0.0; 3])])).body.is_empty());
}

#[test]
fn a_degree_of_freedom_rests_as_it_was_saved_with_yaw_applied_before_pitch() {
    // Yaw takes the corner that is 1 m right of the origin to 1 m ahead of it, and pitch then to 1 m above it.
    let posed = degree_of_freedom("dish", DVec3::Y, [90.0, 0.0, 90.0]).holding([triangle()]);
    let corner = corners(&read(&squares([posed])).body)[0][2];
    assert!(corner.abs_diff_eq(Vec3::new(1.0, 0.0, -1.0), 1e-6), "{corner}");
}
