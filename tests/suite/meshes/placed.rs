//! Models that a file stands in the world.

use std::fmt::Write;

use super::*;
use crate::support::wait_until;
use crate::towns::{area, place, square, town};

/// A wall 10 m high, from its origin to 20 m ahead of it. Ahead is glTF's +Z, which the writer takes from -y.
fn wall() -> Vec<u8> {
    Mesh::cuboid([-1.0, -20.0, 0.0], [1.0, 0.0, 10.0]).glb()
}

fn object(file: &str, place: Position, more: &str) -> String {
    format!("[[object]]\nfile = '{file}'\nat = [{}, {}]\n{more}\n", place.north, place.east)
}

fn with_file(ground: &Ground, path: &Path) -> Result<Ground> {
    let mut options = MeshOptions::default();
    options.placed.push(path.into());
    ground.with_meshes(&options)
}

#[test]
fn toml_and_geojson_stand_a_model_on_the_ground_or_at_its_height_with_its_heading_and_scale() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let ground = plain(folder, 500.0);
    put(folder, "wall.glb", wall());
    let aloft = at([0.0, 300.0, 0.0]);
    let toml = format!(
        "{}[[object]]\nfile = 'wall.glb'\nat = [{}, 7, 600]",
        object("wall.glb", MIDDLE, "heading = 90\nscale = 2"),
        aloft.north
    );
    let point = |coordinates: Value, properties: Value| json!({ "type": "Feature", "geometry": { "type": "Point", "coordinates": coordinates }, "properties": properties });
    let features = [
        point(json!([7, 46, 0]), json!({ "FILE": "wall.glb", "Heading": "90", "scale": 2, "fid": 1 })),
        point(json!([7, aloft.north, 600]), json!({ "file": "wall.glb", "heading": null, "scale": "" })),
    ];
    let geojson = json!({ "type": "FeatureCollection", "features": features }).to_string();
    for text in [format!("\u{feff}{}", toml.replace('\n', "\r\n")), geojson] {
        put(folder, "site", text);
        let ground = with_file(&ground, &folder.join("site")).unwrap();
        let places_m = [[39.0, 0.0], [41.0, 0.0], [-1.0, 0.0], [0.0, 319.0], [0.0, 299.0]];
        let surfaces = places_m.map(|[east_m, north_m]| ground.surface(at([east_m, north_m, 0.0])).unwrap());
        assert_eq!(surfaces.map(|surface| surface.height_m.round()), [520.0, 500.0, 500.0, 610.0, 500.0]);
        assert_eq!(surfaces[0].object.name(), "model");
    }
}

#[test]
fn a_model_replaces_the_building_that_it_covers_until_its_file_is_saved_without_it() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let building = |east_m: f64| area(json!({ "building": "yes", "height": "30" }), &[square([east_m, 0.0], 20.0)]);
    let bare = Ground::new(&town(folder, |_, _| 100.0, &[building(-40.0), building(0.0), building(40.0)]).database);
    put(folder, "hall.glb", Mesh::cuboid([-9.0, -9.0, 0.0], [9.0, 9.0, 12.0]).glb());
    put(folder, "mast.glb", Mesh::cuboid([-1.0, -1.0, 0.0], [1.0, 1.0, 12.0]).glb());
    // The mast is too small to replace its building, and the hall in the air is too high.
    let others = object("mast.glb", place([0.0; 2], 0.0), "")
        + &format!("[[object]]\nfile = 'hall.glb'\nat = [45, {}, 160]\n", place([40.0, 0.0], 0.0).east);
    put(folder, "site.toml", object("hall.glb", place([-39.0, 1.0], 0.0), "") + &others);
    let ground = with_file(&bare, &folder.join("site.toml")).unwrap();
    let top_m = |east_m: f64| {
        ground.sight(place([east_m, 3.0], 150.0), place([east_m, 3.0], 0.0)).unwrap().unwrap().height_m.round()
    };
    assert_eq!([-40.0, 0.0, 40.0].map(top_m), [112.0, 130.0, 130.0]);
    let mut rig = Rig::new(&ground, view_from(place([0.0, -200.0], 150.0), 0.0, -10.0));
    rig.draw(true);
    assert_eq!((rig.stats().buildings, rig.stats().mesh_triangles), (2, 36));

    put(folder, "site.toml", others);
    wait_until("the building is back", || {
        rig.draw(false);
        (rig.stats().buildings, rig.stats().mesh_triangles) == (3, 24)
    });
    assert_eq!(top_m(-40.0), 130.0);
}

#[test]
fn a_fault_in_the_file_is_refused_by_its_line_and_a_bad_model_costs_only_itself() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let ground = plain(folder, 0.0);
    put(folder, "wall.glb", wall());
    let good = object("wall.glb", MIDDLE, "");
    let feature =
        |geometry: &str| format!(r#"{{"features": [{{"properties": {{"file": "a"}}, "geometry": {geometry}}}]}}"#);
    for (text, cause) in [
        (format!("{good}[[object]]\nfile = 'a'\nat = [46]"), "line 5: `at` must be [LAT, LON]"),
        (format!("{good}headng = 4"), "line 5: unknown field `headng`"),
        (format!("{good}scale = 0"), "`scale` must be from"),
        (format!("{good}heading = nan"), "`heading` must be in degrees"),
        (object("wall.glb", Position::geodetic(5e6, 4e5, 0.0), ""), "is not a place"),
        (feature(r#"{"type": "Polygon", "coordinates": []}"#), "feature 1: it is a `Polygon`"),
        (r#"{"crs": {"properties": {"name": "EPSG:32632"}}, "features": []}"#.into(), "it is in `EPSG:32632`"),
    ] {
        put(folder, "site.toml", text);
        let message = with_file(&ground, &folder.join("site.toml")).unwrap_err().to_string();
        assert!(message.contains("site.toml") && message.contains(cause), "{message}");
    }

    let swapped = object("wall.glb", Position::geodetic(7.0, 46.0, 0.0), "");
    put(folder, "site.toml", object("absent.glb", MIDDLE, "").repeat(3) + &swapped + &good);
    let output = run(folder, "query plain.rdg surface 46.0001,7 --place site.toml");
    let log = String::from_utf8(output.stderr).unwrap();
    assert_eq!(String::from_utf8(output.stdout).unwrap().trim(), "10");
    assert!(
        log.lines().count() == 2 && log.contains("absent.glb") && log.contains("1 of 5 objects are left out"),
        "{log}"
    );
    assert!(fail(folder, "render plain.rdg --place site.toml -o site.toml", 2).contains("would replace"));
}

#[test]
fn thousands_of_models_take_a_few_draws_and_are_culled_and_simplified() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    let dome = |share: DVec2| (share * 8.0 - 4.0).extend(4.0 - 8.0 * (share - 0.5).length_squared());
    put(folder, "dome.glb", Mesh::sheet(32, dome).glb());
    let mut text = String::new();
    for number in 0..10_000 {
        let offset_m = [number % 100, number / 100].map(|along| 20.0 * f64::from(along) - 1000.0);
        write!(text, "{}", object("dome.glb", at([offset_m[0], offset_m[1], 0.0]), "")).unwrap();
    }
    put(folder, "site.toml", text);
    let bare = plain(folder, 0.0);
    let stats = |ground: &Ground, heading: f64| {
        let mut view = view_from(at([0.0, -1100.0, 100.0]), heading, -10.0);
        view.shading = Shading::Photo;
        let mut rig = Rig::new(ground, view);
        let on_domes = rig.draw(true).iter().filter(|point| (0.5..4.1).contains(&point.z)).count();
        (rig.stats(), on_domes)
    };
    let ground = with_file(&bare, &folder.join("site.toml")).unwrap();
    let (seen, on_domes) = stats(&ground, 0.0);
    assert!(on_domes > 500 && seen.draw_calls == stats(&bare, 0.0).0.draw_calls + 1, "{on_domes}: {seen:?}");
    assert!(
        (20_000..400_000).contains(&seen.mesh_triangles) && seen.mesh_bytes < 4 << 20 && seen.mesh_tiles < 20,
        "{seen:?}"
    );
    assert_eq!(stats(&ground, 180.0).0.mesh_triangles, 0);
}
