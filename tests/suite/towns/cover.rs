//! Rasters of land cover.

use super::*;
use crate::support::{fail, run, stats};

/// Over the terrain's middle, with one value in the west and another in the east.
fn write_cover(folder: &Path, [west, east]: [i32; 2]) {
    let row = format!("{}{}\n", format!("{west} ").repeat(100), format!("{east} ").repeat(100));
    let header = "ncols 200\nnrows 200\nxllcorner -0.02\nyllcorner 44.98\ncellsize 0.0002\n";
    std::fs::write(folder.join("cover.asc"), format!("{header}{}", row.repeat(200))).unwrap();
}

const IMPORT: &str = "import --dem dem.asc --crs EPSG:4326 -o town.rdg --land-cover cover.asc";

/// The mean colour and the count of trees, from above a longitude.
fn look(folder: &Path, east: f64) -> ([u32; 3], u64) {
    run(folder, &format!("render town.rdg -o a.png --size 64x64 --eye 45,{east},180 --look 0,-90 --stats s.json"));
    let picture = image::open(folder.join("a.png")).unwrap().into_rgb8();
    let mean = [0, 1, 2].map(|part| picture.pixels().map(|pixel| u32::from(pixel.0[part])).sum::<u32>() / (64 * 64));
    (mean, stats(&folder.join("s.json"))[0]["trees"].as_u64().unwrap())
}

#[test]
fn a_desert_is_not_green_and_a_forest_has_trees_whichever_legend_says_so() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, |_, _| 100.0);
    std::fs::write(
        folder.join("table.csv"),
        "\u{feff}value;class\r\n0-39; Bare\r\n\r\n40-100;\"forest\" # per cent\r\n",
    )
    .unwrap();
    for (values, table, legend) in
        [([60, 10], "", "ESA WorldCover"), ([31, 42], "", "NLCD"), ([7, 64], "table.csv", "table.csv")]
    {
        write_cover(folder, values);
        let report = String::from_utf8(run(folder, &format!("{IMPORT} {table}")).stdout).unwrap();
        assert!(report.contains(&format!("with the classes of {legend}")), "{report}");
        let [(sand, none), (leaves, trees)] = [-0.01, 0.01].map(|east| look(folder, east));
        assert!(sand[0] > sand[1] && sand[1] > sand[2] && none == 0, "{legend}: {sand:?}");
        assert!(leaves[1] > leaves[0] && leaves[1] < sand[1] && trees > 100, "{legend}: {leaves:?}, {trees}");
    }
}

#[test]
fn imagery_still_shows() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, |_, _| 100.0);
    write_cover(folder, [60, 60]);
    image::RgbImage::from_pixel(64, 64, image::Rgb([40, 60, 200])).save(folder.join("photo.png")).unwrap();
    run(folder, &format!("{IMPORT} --imagery photo.png"));
    let ([red, _, blue], _) = look(folder, 0.0);
    assert!(blue > 2 * red);
}

#[test]
fn values_that_no_legend_lists_and_faulty_tables_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, |_, _| 100.0);
    write_cover(folder, [10, 64]);
    let message = fail(folder, IMPORT, 1);
    assert!(message.contains("holds 10 and 64") && message.contains("--land-cover"), "{message}");
    for (table, cause) in [
        ("10,forest\n", "holds the value 64"),
        ("10,forest\n64,jungle\n", "line 2: `jungle` is not a class"),
        ("0-70,forest\n64,bare\n", "line 2: `64` has a class already"),
        ("ten,forest\n", "line 1: `ten` is neither"),
        ("value,class\n", "has no rows"),
    ] {
        std::fs::write(folder.join("table.csv"), table).unwrap();
        let message = fail(folder, &format!("{IMPORT} table.csv"), 1);
        assert!(message.contains(cause), "{message}");
    }
    assert!(!folder.join("town.rdg").exists());
}

#[test]
fn a_mangrove_has_trees_throughout_though_a_wider_area_comes_later_in_the_map() {
    let folder = tempfile::tempdir().unwrap();
    let features = [
        area(json!({ "natural": "wetland", "wetland": "mangrove" }), &[square([0.0, 0.0], 7000.0)]),
        area(json!({ "natural": "sand" }), &[square([0.0, 0.0], 7500.0)]),
    ];
    town(folder.path(), |_, _| 100.0, &features);
    assert!(look(folder.path(), 0.001).1 > 100);
}

#[test]
fn a_town_in_the_land_cover_is_lit_though_the_map_has_one_of_its_huts() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    town(folder, |_, _| 100.0, &[area(json!({ "building": "hut" }), &[square([800.0, 30.0], 5.0)])]);
    write_cover(folder, [31, 24]);
    let [alone, with_hut] = ["", "--features map.geojson"].map(|map| {
        run(folder, &format!("{IMPORT} {map}"));
        run(folder, "render town.rdg -o a.png --size 64x64 --eye 45,0.01,900 --look 0,-90 --lights on --stats s.json");
        stats(&folder.join("s.json"))[0]["lights"].as_u64().unwrap()
    });
    assert!(alone > 500 && with_hut > alone - 20, "{alone} and {with_hut}");
}

#[test]
fn a_table_of_classes_may_have_notes_negative_values_and_its_columns_in_any_order() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, level);
    write_cover(folder, [-5, 64]);
    for table in [
        "value,class,note\n-10-20,bare,\"open, and no water\"\n21-100,forest,water\n",
        "Legend of 2021\nclass;value\nbare;-10 – -1\nforest;21-100 # trees, mostly\n",
        "name,colour,class,value\nWater,#0000ff,bare,-5\n\"Sand, old\",,forest,64\n",
    ] {
        std::fs::write(folder.join("table.csv"), table).unwrap();
        run(folder, &format!("{IMPORT} table.csv"));
        let [west, east] = [-0.01, 0.01].map(|east| look(folder, east).1);
        assert!(west == 0 && east > 100, "{table}: {west} and {east} trees");
    }
}

#[test]
fn water_is_believed_only_from_a_raster_that_shows_which_legend_it_has() {
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, level);
    for (values, name, is_guess, is_water) in [
        ([60, 80], "cover.asc", true, false),
        ([12, 11], "cover.asc", true, false),
        ([95, 80], "cover.asc", true, true),
        ([60, 80], "ESA_WorldCover_crop.asc", false, true),
    ] {
        write_cover(folder, values);
        std::fs::rename(folder.join("cover.asc"), folder.join(name)).unwrap();
        let warnings = String::from_utf8(run(folder, &IMPORT.replace("cover.asc", name)).stderr).unwrap();
        assert_eq!(warnings.contains("CSV table"), is_guess, "{values:?} in {name}: {warnings}");
        assert_eq!(View::from_above(folder, [0.0, 0.0]).is_water([300.0, 0.0]), is_water, "{values:?} in {name}");
    }
}
