//! Vectors that GDAL reads, whose columns are not OpenStreetMap's tags, or which are damaged.

use gdal::vector::{Feature, Geometry, LayerAccess, LayerOptions, OGRFieldType};

use super::osm_files::{Packing, packed};
use super::*;

fn house(number: usize, columns: Value) -> Value {
    area(columns, &[square([100.0 * number as f64, 0.0], 30.0)])
}

fn lines(features: &[Value]) -> String {
    features.iter().map(|feature| format!("{feature}\n")).collect()
}

#[test]
fn overture_s_buildings_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let features = [
        house(0, json!({ "id": "a", "class": "apartments", "height": 20.0, "num_floors": 6, "is_underground": false })),
        house(1, json!({ "id": "b", "num_floors": 10, "is_underground": false, "level": -1 })),
        house(2, json!({ "id": "c", "is_underground": true })),
        house(3, json!({ "id": "d", "height": 8.0, "has_parts": true })),
        area(json!({ "building_id": "d", "height": 40.0, "min_floor": 2 }), &[square([300.0, 0.0], 10.0)]),
    ];
    let report = town(folder.path(), level, &features);
    let ground = Ground::new(&report.database);
    for (east_m, wanted_m) in [(0.0, 120.0), (100.0, 130.0), (300.0, 140.0), (310.0, 108.0)] {
        assert_roof(&ground, [east_m, 0.0], wanted_m);
    }
    assert_eq!(report_line(&report, "skipped"), "1 under the ground");
    assert!(report_line(&report, "map").contains("Overture") && report.database.credits()[0].contains("Overture"));
    assert_adds_up(&report, features.len());
}

#[test]
fn microsoft_s_footprints_are_read_under_any_of_their_names() {
    let folder = tempfile::tempdir().unwrap();
    write_terrain(folder.path(), level);
    let text = lines(&[
        house(0, json!({ "height": 20.0, "confidence": 0.9 })),
        house(1, json!({ "height": -1.0, "confidence": -1.0 })),
    ]);
    for (name, packing) in [
        ("a.geojsonl", Packing::Plain),
        ("a.json", Packing::Plain),
        ("a.csv", Packing::Plain),
        ("a.csv.gz", Packing::Gzip),
        ("a.geojsonl.bz2", Packing::Bzip2),
    ] {
        let report = import_file(folder.path(), name, packed(text.as_bytes(), packing)).unwrap();
        let ground = Ground::new(&report.database);
        assert_roof(&ground, [0.0, 0.0], 120.0);
        assert!(roof_m(&ground, [100.0, 0.0]).is_some_and(|roof_m| roof_m > 102.0), "{name}");
        assert!(
            report_line(&report, "map").contains("taken for a building") && report_line(&report, "mended").is_empty(),
            "{report}"
        );
    }

    // Footprints come in tiles, of which some may miss the terrain.
    let far = lines(&[house(900, json!({ "height": 20.0, "confidence": 0.9 }))]);
    let report = import_files(folder.path(), &[("far.geojsonl", far.into()), ("near.geojsonl", text.into())]).unwrap();
    assert!(report.to_string().contains("far.geojsonl has nothing for this terrain (1 off the terrain)"), "{report}");
}

/// Each row is a shape as GeoJSON, and its cells.
fn write_shapefile(path: &Path, columns: &[&str], rows: &[(Value, &[&str])]) {
    let mut dataset =
        gdal::DriverManager::get_driver_by_name("ESRI Shapefile").unwrap().create_vector_only(path).unwrap();
    let layer = dataset.create_layer(LayerOptions::default()).unwrap();
    layer.create_defn_fields(&Vec::from_iter(columns.iter().map(|&name| (name, OGRFieldType::OFTString)))).unwrap();
    for (shape, cells) in rows {
        let mut feature = Feature::new(layer.defn()).unwrap();
        feature.set_geometry(Geometry::from_geojson(&shape["geometry"].to_string()).unwrap()).unwrap();
        cells.iter().enumerate().for_each(|(column, cell)| feature.set_field_string(column, cell).unwrap());
        feature.create(&layer).unwrap();
    }
}

/// The folder `free`, with three of Geofabrik's layers.
fn write_geofabrik(folder: &Path) -> ImportOptions {
    let free = folder.join("free");
    std::fs::create_dir(&free).unwrap();
    let outline = |number: usize| house(number, json!({}));
    let way = |north_m: f64| line(json!({}), &[[0.0, north_m], [500.0, north_m]]);
    let buildings = Vec::from_iter((0..3).map(|number| (outline(number), &["1", "building", ""][..])));
    write_shapefile(&free.join("gis_osm_buildings_a_free_1.shp"), &["osm_id", "fclass", "type"], &buildings);
    write_shapefile(
        &free.join("gis_osm_roads_free_1.shp"),
        &["osm_id", "fclass", "oneway", "tunnel"],
        &[
            (way(50.0), &["2", "primary", "B", "F"]),
            (way(70.0), &["3", "track_grade2", "F", "F"]),
            (way(90.0), &["4", "primary", "B", "T"]),
        ],
    );
    let areas: [(Value, &[&str]); 3] =
        [(outline(4), &["5", "water"]), (outline(5), &["6", "riverbank"]), (outline(6), &["7", "forest"])];
    write_shapefile(&free.join("gis_osm_water_a_free_1.shp"), &["osm_id", "fclass"], &areas);
    write_terrain(folder, level);
    let mut options = options(folder);
    options.features.push(free);
    options
}

#[test]
fn geofabrik_s_shapefiles_are_read() {
    let folder = tempfile::tempdir().unwrap();
    let report = ridgeline::import(&write_geofabrik(folder.path()), |_| ()).unwrap();
    let drawn = "3 buildings; 2 roads and paths; 1 areas of land use; 1 areas of river; 1 lakes";
    assert_eq!([report_line(&report, "features"), report_line(&report, "skipped")], [drawn, "1 under the ground"]);
    assert!(report.database.credits()[0].contains("OpenStreetMap"));
}

#[test]
fn an_error_of_gdal_s_ends_the_import_or_is_in_the_report() {
    let folder = tempfile::tempdir().unwrap();
    let options = write_geofabrik(folder.path());
    for layer in ["buildings_a", "roads", "water_a"] {
        let table = options.features[0].join(format!("gis_osm_{layer}_free_1.dbf"));
        let whole = std::fs::read(&table).unwrap();
        std::fs::write(&table, &whole[..whole.len() - 100]).unwrap();
        let message = ridgeline::import(&options, |_| ()).unwrap_err().to_string();
        assert!(message.contains("cannot read") && message.contains("DBF"), "{layer}: {message}");
        std::fs::write(&table, whole).unwrap();
    }

    let [first, last] = [0, 1].map(|number| house(number, json!({ "building": "yes" })));
    let text = format!("{first}\n{{\"type\": \"Feature\", \"geometry\": {{,}}}}\n{last}\n");
    let report = import_file(folder.path(), "damaged.geojsonl", text).unwrap();
    assert!(report_line(&report, "map").contains("damaged.geojsonl: GDAL's error: "), "{report}");
    assert_eq!(report_line(&report, "features"), "2 buildings");
}

#[test]
fn an_object_of_several_shapes_is_counted_once() {
    let folder = tempfile::tempdir().unwrap();
    let several = |tags: Value, numbers: [usize; 3]| {
        let polygons = numbers.map(|number| house(number, json!({}))["geometry"]["coordinates"].clone());
        feature(tags, "MultiPolygon", json!(polygons))
    };
    let features = [
        several(json!({ "building": "yes", "height": 9 }), [900, 0, 1]),
        several(json!({ "natural": "water" }), [3, 4, 900]),
    ];
    let report = town(folder.path(), level, &features);
    assert_eq!(report_line(&report, "objects"), "2: 2 drawn");
    assert_roof(&Ground::new(&report.database), [100.0, 0.0], 109.0);
}
