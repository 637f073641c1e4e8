//! Faces and meshes: their axes, units, winding and colours.

use super::*;
use crate::scene::model::Alpha;

#[test]
fn y_is_forward_x_is_right_and_z_is_up_in_every_unit() {
    for (unit, unit_m) in [(METRES, 1.0), (1, 1000.0), (FEET, 0.3048), (5, 0.0254), (8, 1852.0)] {
        let body = read(&file(unit, &[], &[[1.0, 0.0, 0.0], [0.0, 2.0, 0.0], [0.0, 0.0, 3.0]], [triangle()])).body;
        let expected = [Vec3::Y, 2.0 * Vec3::X, -3.0 * Vec3::Z];
        for (corner, expected) in corners(&body)[0].into_iter().zip(expected) {
            assert!((corner / unit_m).abs_diff_eq(expected, 1e-6), "unit {unit}: {corner}");
        }
        assert_eq!(body.vertices[0].normal, [0.0, 0.0, -1.0]);
    }
}

#[test]
fn a_concave_face_covers_only_itself() {
    let chevron = [[0.0, 0.0, 0.0], [2.0, 1.0, 0.0], [4.0, 0.0, 0.0], [2.0, 3.0, 0.0]];
    assert_eq!(upward_areas_m2(&read(&file(METRES, &[], &chevron, [square()])).body), [2.0, 2.0]);
    assert_eq!(upward_areas_m2(&read(&file(METRES, &[], &chevron, [face(&[0, 3, 2, 1])])).body), [-2.0, -2.0]);
}

#[test]
fn strips_fans_and_polygons_all_face_the_same_way() {
    let ladder = [0.0, 1.0, 2.0].map(|x| [[x, 1.0, 0.0], [x, 0.0, 0.0]]);
    let [along, round] = [[0, 1, 2, 3, 4, 5], [3, 5, 4, 2, 0, 1]];
    for (kind, index_bytes, indices) in [(1, 1, along), (2, 2, round), (3, 4, along), (4, 2, round)] {
        let body = read(&squares([mesh(vertex_pool(ladder.as_flattened()), kind, index_bytes, &indices)])).body;
        assert_eq!(upward_areas_m2(&body), [0.5; 4], "kind {kind}");
        assert_eq!(body.vertices.len(), 6);
        for vertex in &body.vertices {
            let [forward, right, _] = vertex.position;
            assert_eq!((vertex.colour, &vertex.uv[..2]), ([0, 255, 0, 255], &[right, 1.0 - forward][..]));
        }
    }
}

#[test]
fn a_continuation_carries_on_the_record_before_it() {
    let listed = bare_face().holding([vertex_list(&[0, 1, 2, 3]).continued(12)]);
    let pooled = mesh(vertex_pool(&SQUARE).continued(50), 2, 1, &[0, 1, 2, 3]);
    assert_eq!(upward_areas_m2(&read(&squares([listed, pooled])).body), [0.5; 4]);
}

#[test]
fn a_face_takes_its_colour_from_where_its_flags_say() {
    let colours = Records::new(32, 132 + 4096).with(136, [255, 0, 254, 254]);
    let palettes = [colours, material(3, [0.2, 0.4, 1.0], 0.6)];
    let packed = || square().with(44, [0x10]).with(56, [255, 30, 20, 10]);
    for (face, colour) in [
        (square(), [255; 4]),
        (packed(), [10, 20, 30, 255]),
        (square().with(44, [0]).with(71, [128 + 50]), [100, 100, 0, 255]),
        (packed().with(48, [3]), [0, 0, 255, 255]),
        (square().with(30, [0, 3]).with(48, [2]), [51, 102, 255, 153]),
        (square().with(30, [0, 3]).with(48, [0]), [255, 255, 255, 153]),
        (Records::new(4, 28).with(18, [0x33; 2]).holding([square().with(40, [0xcc; 2])]), [255, 255, 255, 41]),
    ] {
        let model = read(&file(METRES, &palettes, &SQUARE, [face]));
        assert_eq!(model.body.vertices[0].colour, colour);
        assert_eq!(only_material(&model).0.alpha == Alpha::Blend, colour[3] < 255);
    }
}

#[test]
fn a_face_has_one_side_unless_it_says_two() {
    for (draw_type, has_two_sides) in [(0, false), (1, true)] {
        assert_eq!(only_material(&read(&squares([square().with(18, [draw_type])]))).0.has_two_sides, has_two_sides);
    }
}

#[test]
fn a_subface_lies_just_above_its_parent() {
    assert_eq!(heights_m(&read(&squares([triangle().with_subface(triangle()), triangle()])).body), [0.0, 0.003, 0.0]);
}

#[test]
fn hidden_faces_and_extensions_are_skipped_and_what_is_not_drawn_is_named() {
    let extension = Records::new(21, 24).then(square()).then(Records::new(22, 24));
    let layered = bare_face().then(Records::new(52, 8)).holding([vertex_list(&[0, 1, 2])]);
    let light_point = Records::new(111, 156).holding([vertex_list(&[0, 1, 2])]);
    let model = read(&squares([square().with(44, [0x04]), square().with(18, [2]), extension, light_point, layered]));
    assert_eq!(count(&model.body.triangles), 1);
    assert_eq!(Vec::from_iter(model.left_out), ["further layers of texture", "light points", "lines and lights"]);
}
