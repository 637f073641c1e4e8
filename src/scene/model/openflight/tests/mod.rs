//! The OpenFlight reader, on files that the tests write.

mod files;
mod hierarchy;
mod polygons;
mod writer;

use glam::{Mat4, Vec3};

use self::writer::*;
use crate::scene::model::part::Triangles;
use crate::scene::model::{Material, MaterialLibrary, ModelSetup, ReadModel, RigidPart};

/// The corners of a unit square on the ground, anticlockwise from above.
const SQUARE: [[f64; 3]; 4] = [[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];

/// A file in metres whose vertices are those of [`SQUARE`].
fn squares(nodes: impl IntoIterator<Item = Records>) -> Records {
    file(METRES, &[], &SQUARE, nodes)
}

fn square() -> Records {
    face(&[0, 1, 2, 3])
}

fn triangle() -> Records {
    face(&[0, 1, 2])
}

fn raised(height: f32) -> Records {
    matrix(Mat4::from_translation(Vec3::Z * height))
}

fn read(file: &Records) -> ReadModel {
    super::parse(&file.0, None, &ModelSetup::default()).unwrap()
}

fn refusal(bytes: &[u8]) -> String {
    super::parse(bytes, None, &ModelSetup::default()).err().expect("the file is refused").to_string()
}

fn count(triangles: &Triangles) -> usize {
    triangles.values().map(Vec::len).sum()
}

/// The corners of each triangle that shows from any distance, in body axes: forward, right and down.
fn corners(part: &RigidPart) -> Vec<[Vec3; 3]> {
    let placed = |indices: &[u32; 3]| indices.map(|index| part.vertices[index as usize].position.into());
    part.triangles.values().flatten().map(placed).collect()
}

/// Each triangle's area as seen from above, which is negative if it faces down.
fn upward_areas_m2(part: &RigidPart) -> Vec<f32> {
    corners(part).iter().map(|&[a, b, c]| -0.5 * (b - a).cross(c - a).z).collect()
}

fn heights_m(part: &RigidPart) -> Vec<f32> {
    corners(part).iter().map(|[first, ..]| -first.z).collect()
}

/// The material of a model that has only one, and the RGBA texels of its texture from the top row down.
fn only_material(model: &ReadModel) -> (Material, Vec<u8>) {
    assert_eq!(model.body.triangles.len(), 1);
    let own_id = *model.body.triangles.keys().next().unwrap();
    let surfaces = MaterialLibrary::new().acquire(&model.library).unwrap();
    let texels = surfaces.textures.first().map(|(_, texture)| texture.mip_chain(false).unwrap().levels[0].to_vec());
    (surfaces.materials[own_id].1.clone(), texels.unwrap_or_default())
}

/// A file with one of nearly every record that is read. It is also the fuzzer's seed.
fn sample() -> Records {
    let colours = Records::new(32, 140).with(132, [255; 8]);
    let palettes = [colours, material(0, [1.0, 0.5, 0.5], 0.5), texture(0, "skin.rgb")];
    let turret = degree_of_freedom("turret", glam::DVec3::Z, [10.0, 20.0, 30.0]);
    let nodes = [
        instance_definition(1).holding([textured_face(&[0, 1, 2, 3], 0).with(30, [0, 0]).with_subface(triangle())]),
        level_of_detail(0.0, 100.0).holding([turret.holding([instance(1)])]),
        level_of_detail(100.0, 900.0).holding([mesh(vertex_pool(&SQUARE).continued(60), 1, 2, &[0, 1, 3, 2])]),
        switch(1, &[1, 2]).holding([square(), group().then(raised(1.0)).then(replicate(2)).holding([triangle()])]),
        external("wheel.flt", OWN_PALETTES),
    ];
    file(FEET, &palettes, &SQUARE, nodes)
}

#[test]
fn a_file_that_is_cut_short_anywhere_gives_no_model() {
    let whole = sample().0;
    assert_eq!(count(&read(&sample()).body.triangles), 3);
    let first_push = whole.windows(4).position(|head| head == [0, 10, 0, 4]).unwrap();
    for length in 0..whole.len() {
        match super::parse(&whole[..length], None, &ModelSetup::default()) {
            // A file may end after its palettes, and is then refused for having no triangles.
            Ok(model) => assert!(model.body.is_empty() && length < first_push + 4, "{length}"),
            Err(cause) => assert!(length < 2 || cause.to_string().contains("cut short"), "{length}: {cause}"),
        }
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let endless = instance_definition(1).holding([instance(1)]);
    for (file, cause) in [
        (Records(b"glTF".into()), "not OpenFlight"),
        (squares([square()]).with(12, 1420u32.to_be_bytes()), "older than"),
        (file(7, &[], &SQUARE, [square()]), "unit of length"),
        (squares([face(&[0, 1, 4])]), "vertex that is not there"),
        (squares([mesh(vertex_pool(&SQUARE), 2, 1, &[0, 1, 4])]), "vertex that is not there"),
        (squares([mesh(vertex_pool(&SQUARE), 9, 1, &[0, 1, 2])]), "kind of primitive"),
        (squares([mesh(vertex_pool(&SQUARE).with(7, [5]), 2, 1, &[0, 1, 2])]), "cut short"),
        (squares([group().then(raised(f32::NAN)).holding([square()])]), "not finite"),
        (squares([instance(1)]), "does not define"),
        (squares([endless, instance(1)]), "holds itself"),
        (squares([(0..200).fold(square(), |inner, _| group().holding([inner]))]), "128 deep"),
    ] {
        let message = refusal(&file.0);
        assert!(message.contains(cause), "{cause}: {message}");
    }
}
