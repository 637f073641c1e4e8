//! Meshes belong to the world: they stop sight lines, can be landed on, take the terrain's place, and share its light.

use super::*;
use crate::support::wait_until;
use crate::towns::{area, place, square, town};

/// Writes a random tile and its descendants, and adds the triangles of its finest level to `finest`.
fn random_tile(
    folder: &Path,
    random: &mut fastrand::Rng,
    [low, high]: [DVec3; 2],
    depth: u32,
    finest: &mut Vec<[DVec3; 3]>,
) -> Value {
    let point = |random: &mut fastrand::Rng| low + (high - low) * DVec3::new(random.f64(), random.f64(), random.f64());
    let name = format!("{}.glb", random.u64(..));
    let points = Vec::from_iter((0..18).map(|_| point(random).as_vec3().as_dvec3()));
    let triangles = Vec::from_iter((0..6).map(|number| [0, 1, 2].map(|corner| 3 * number + corner)));
    put(folder, &name, Mesh { points: points.clone(), triangles, ..Mesh::default() }.glb());
    let child = |_| {
        let first = low + 0.4 * (point(random) - low);
        random_tile(folder, random, [first, first + 0.6 * (high - low)], depth + 1, finest)
    };
    let children = Vec::from_iter((0..3u32.saturating_sub(depth)).map(child));
    let is_replaced = random.bool();
    if !is_replaced || children.is_empty() {
        finest.extend(points.as_chunks::<3>().0);
    }
    let tile = json!({ "boundingVolume": box_volume(low, high), "geometricError": 9, "content": { "uri": name },
        "refine": if is_replaced { "REPLACE" } else { "ADD" }, "children": children });
    if depth == 0 || random.bool() {
        return tile;
    }
    put(folder, &format!("{name}.json"), json!({ "root": tile }).to_string());
    json!({ "boundingVolume": box_volume(low, high), "geometricError": 9, "content": { "uri": format!("{name}.json") } })
}

/// The share of a segment at which it first meets one of some triangles.
fn brute_force(triangles: &[[DVec3; 3]], from: DVec3, to: DVec3) -> Option<f64> {
    let meet = |&[a, b, c]: &[DVec3; 3]| {
        let [u, v, t] = (glam::DMat3::from_cols(b - a, c - a, from - to).inverse() * (from - a)).into();
        (u >= 0.0 && v >= 0.0 && u + v <= 1.0 && (0.0..=1.0).contains(&t)).then_some(t)
    };
    triangles.iter().filter_map(meet).reduce(f64::min)
}

#[test]
fn sight_lines_and_surfaces_agree_with_brute_force_on_random_tilesets() {
    let mut hits = [0; 2];
    for seed in 0..6 {
        let folder = tempfile::tempdir().unwrap();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut finest = Vec::new();
        let root = random_tile(folder.path(), &mut random, [DVec3::ZERO, DVec3::splat(200.0)], 0, &mut finest);
        write_tileset(folder.path(), MIDDLE, root);
        let mut options = tileset_options(folder.path());
        // Every other tileset is too large for the cache.
        options.memory_bytes = if seed % 2 == 0 { 1 << 20 } else { 80_000 };
        let ground = plain(folder.path(), -50.0).with_meshes(&options).unwrap();
        for _ in 0..150 {
            let [from, to] = [(); 2].map(|()| DVec3::new(random.f64(), random.f64(), random.f64()) * 240.0 - 20.0);
            let found = ground.sight(at(from.into()), at(to.into())).unwrap();
            let found = found.map(|hit| DVec3::from(Surface::Wgs84.offset_m(MIDDLE, hit)));
            let wanted = brute_force(&finest, from, to).map(|share| from.lerp(to, share));
            assert!(
                found.zip(wanted).map_or(found == wanted, |(a, b)| a.distance(b) < 0.01),
                "{found:?}, not {wanted:?}"
            );

            let [top, bottom] =
                [900.0, -50.0].map(|height_m| Surface::Wgs84.offset_m(MIDDLE, at(from.into()).at_height(height_m)));
            let highest_m = brute_force(&finest, top.into(), bottom.into()).map(|share| 900.0 - 950.0 * share);
            let surface = ground.surface(at(from.into())).unwrap();
            assert!((surface.height_m - highest_m.unwrap_or(-50.0)).abs() < 0.01, "{surface:?}, not {highest_m:?}");
            assert_eq!(surface.object == Obstacle::Tileset, highest_m.is_some());
            hits = [hits[0] + usize::from(wanted.is_some()), hits[1] + usize::from(highest_m.is_some())];
        }
    }
    assert!(hits.iter().all(|count| (100..700).contains(count)), "{hits:?}");
}

#[test]
fn a_survey_takes_the_place_of_higher_terrain_and_of_its_buildings_and_trees() {
    let folder = tempfile::tempdir().unwrap();
    let features = [
        area(json!({ "building": "yes", "height": "30" }), &[square([30.0, 0.0], 20.0)]),
        area(json!({ "building": "yes", "height": "30" }), &[square([300.0, 0.0], 20.0)]),
        area(json!({ "natural": "wood" }), &[square([-50.0, 0.0], 80.0)]),
    ];
    let bare = Ground::new(&town(folder.path(), |_, _| 100.0, &features).database);
    let middle = place([0.0; 2], 80.0);
    let survey = Survey { levels: 2, width_m: 400.0, cells: 64, texels: 16 };
    survey.write(folder.path(), middle.at_height(80.0 + bare.database().geoid_m(middle)));
    let ground = bare.with_meshes(&tileset_options(folder.path())).unwrap();
    let true_m = |at_m: [f64; 2]| 80.0 + Survey::height_m(at_m.into());

    let surface = ground.surface(place([30.0, 0.0], 0.0)).unwrap();
    assert!(
        (surface.height_m - true_m([30.0, 0.0])).abs() < 0.1 && surface.material == SurfaceMaterial::Tileset,
        "{surface:?}"
    );
    assert_eq!(ground.surface(place([300.0, 0.0], 0.0)).unwrap().object, Obstacle::Building);
    assert_eq!(ground.sight(place([-150.0, 0.0], 95.0), place([150.0, 0.0], 95.0)).unwrap(), None);
    // A line that leaves the survey under the terrain meets the terrain there.
    let hit = ground.hit(place([0.0, 0.0], 95.0), place([0.0, 600.0], 95.0)).unwrap().unwrap();
    assert!(
        hit.obstacle == Obstacle::Terrain && Surface::Wgs84.distance_m(hit.position, place([0.0, 200.0], 95.0)) < 2.0
    );

    let view = view_from(place([0.0; 2], 300.0), 0.0, -90.0);
    let highest_m = |ground: &Ground| {
        let points = Rig::new(ground, view).draw(true);
        points.into_iter().map(|point| at(point.into()).height_m).fold(f64::MIN, f64::max)
    };
    assert!(highest_m(&bare) > 129.0 && highest_m(&ground) < 80.1 + Survey::RELIEF_M);
    // Between the survey's edge and the higher terrain is a gap, through which the sea is not to show.
    let mut outward = view_from(place([0.0, 120.0], 104.0), 0.0, 0.0);
    outward.effects.sea = Some(true);
    let mut rig = Rig::new(&ground, outward);
    let [_, green, blue] = colour_at(&rig.picture(), &outward, place([0.0, 200.0], 96.0));
    assert!(green > blue, "{green}, {blue}");
    let mut options = tileset_options(folder.path());
    options.tilesets[0].is_ground = Some(false);
    assert_eq!(
        bare.with_meshes(&options).unwrap().surface(place([30.0, 0.0], 0.0)).unwrap().object,
        Obstacle::Building
    );

    let mut engine = Engine::new(&ground, &EngineOptions::default()).unwrap();
    let model = engine.builtin_model("truck").unwrap();
    let truck = engine.add_entity(model, Pose { position: place([60.0, 70.0], 0.0), look: Look::default() }).unwrap();
    let mut appearance = engine.appearance(truck).unwrap();
    appearance.clamp = GroundClamping::Upright;
    engine.set_appearance(truck, &appearance).unwrap();
    wait_until("the truck stands on the survey", || {
        engine.update().unwrap();
        (engine.entity_pose(truck).unwrap().position.height_m - true_m([60.0, 70.0])).abs() < 0.1
    });
}

#[test]
fn meshes_cast_and_take_shadows_and_take_haze_and_night() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    // A lit slab hangs over the edge of an unlit floor, and the sun is high.
    put(folder, "floor.glb", Mesh::cuboid([-100.0, -100.0, 0.0], [0.0, 100.0, 1.0]).coloured([0.3; 3]).unlit().glb());
    put(folder, "slab.glb", Mesh::cuboid([-20.0, -15.0, 10.0], [20.0, 15.0, 11.0]).coloured([0.3; 3]).glb());
    let volume = box_volume(DVec3::splat(-100.0), DVec3::splat(100.0));
    write_tileset(
        folder,
        MIDDLE,
        json!({ "boundingVolume": volume, "contents": [{ "uri": "floor.glb" }, { "uri": "slab.glb" }] }),
    );
    let mut options = tileset_options(folder);
    options.tilesets[0].is_ground = Some(false);
    let mut view = view_from(at([0.0, -60.0, 8.0]), 0.0, -5.0);
    const MIDSUMMER_NOON_S: f64 = 1_750_505_520.0;
    view.environment.time = Some(MIDSUMMER_NOON_S);
    view.effects.ground_detail = false;
    let mut rig = Rig::new(&plain(folder, 0.9).with_meshes(&options).unwrap(), view);
    let green =
        |picture: &Picture, at_m: [f64; 2]| f64::from(colour_at(picture, &view, at([at_m[0], at_m[1], 1.0]))[1]);
    let by_day = rig.picture();
    for east_m in [-8.0, 8.0] {
        assert!(green(&by_day, [east_m, 0.0]) < 0.85 * green(&by_day, [east_m, -30.0]), "no shadow at {east_m}");
    }
    rig.view().environment.time = Some(MIDSUMMER_NOON_S + 43_200.0);
    assert!(green(&rig.picture(), [-8.0, -30.0]) < 0.4 * green(&by_day, [-8.0, -30.0]));
    rig.view().environment = view.environment;
    rig.view().weather.fog = Some(Fog::new(15.0, 200.0));
    let in_fog = rig.picture();
    assert!((green(&in_fog, [-8.0, 0.0]) - green(&in_fog, [8.0, 0.0])).abs() < 3.0);
    assert!((green(&by_day, [-8.0, 0.0]) - green(&by_day, [8.0, 0.0])).abs() > 10.0);
}
