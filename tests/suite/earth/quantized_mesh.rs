//! Quantized-mesh terrain as a source of elevation, from a folder and from a server.

use std::io::Write;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;
use ridgeline::{Database, Datum, Ground};
use serde_json::{Value, json};
use tempfile::TempDir;

use super::height_m;
use super::mesh_layers::*;
use crate::servers::{Listener, read_head};
use crate::support::{command, fail};

const PARENT: Tile = [11, 2127, 1547];
/// The parent's children, but for the north-east one.
const CHILDREN: [Tile; 3] = [[12, 4254, 3094], [12, 4255, 3094], [12, 4254, 3095]];
const ALL: [Tile; 4] = [PARENT, CHILDREN[0], CHILDREN[1], CHILDREN[2]];
/// Points in the parent's quarters, in the order of its children.
const QUARTERS: [[f64; 2]; 4] = [[0.13, 0.31], [0.83, 0.07], [0.29, 0.91], [0.71, 0.62]];

/// A slope that is 100 m higher at each zoom, so that a height shows which tile gave it.
fn slope_m(zoom: u32, [north, east]: [f64; 2]) -> f64 {
    100.0 * f64::from(zoom) + 900.0 * (north - 46.0) + 400.0 * (east - 7.0)
}

fn sloping(tile: Tile) -> Vec<u8> {
    mesh(tile, 3, |place| slope_m(tile[0], place))
}

/// A folder whose `mesh` holds a layer of [`ALL`], of which one tile is gzipped.
fn hillside() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    write_layer(folder.path(), &layer(&ALL));
    ALL.into_iter().for_each(|tile| write_tile(folder.path(), tile, &sloping(tile)));
    write_tile(folder.path(), CHILDREN[0], &gzip(&sloping(CHILDREN[0])));
    folder
}

/// The layer of [`hillside`] with other values for some keys.
fn edited(changes: Value) -> Value {
    let mut layer = layer(&ALL);
    layer.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    layer
}

/// Imports with the cache in the folder. Returns the database, and all that the program printed.
fn import(folder: &Path, options: &str) -> (Database, String) {
    let mut import = command(folder, &format!("import -o t.rdg --dem {options}"));
    let output = import.env("XDG_CACHE_HOME", folder.join("cache")).output().unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(output.status.success(), "{said}");
    (Database::open(folder.join("t.rdg")).unwrap(), said)
}

/// Asserts the zoom of the tile that gave each of the [`QUARTERS`] its height.
#[track_caller]
fn assert_zooms(database: &Database, zooms: [u32; 4]) {
    let ground = Ground::new(database);
    for (share, zoom) in QUARTERS.into_iter().zip(zooms) {
        let place = place_deg(PARENT, share);
        let error_m = height_m(&ground, place[0], place[1]) - slope_m(zoom, place);
        assert!(error_m.abs() < 0.05, "{share:?} is {error_m} m out");
    }
}

#[test]
fn the_finest_tiles_give_the_heights_and_coarser_ones_fill_in() {
    let folder = hillside();
    for source in ["mesh", "mesh/layer.json", "mesh --crs EPSG:32632"] {
        let (database, said) = import(folder.path(), source);
        assert_zooms(&database, [12, 12, 12, 11]);
        assert_eq!(database.datum(), Datum::Ellipsoid);
        assert_eq!(database.credits(), ["Hill Survey"]);
        assert!(said.contains("1 for which coarser") && said.contains("from the ellipsoid"), "{said}");
        assert!(!said.contains("left out"), "{said}");
        let [low, high] = database.extent().map(|corner| [corner.north, corner.east]);
        let corners = [place_deg(PARENT, [0.0; 2]), place_deg(PARENT, [1.0; 2])];
        assert!([low, high].concat().iter().zip(corners.concat()).all(|(own, true_deg)| (own - true_deg).abs() < 1e-9));
    }
}

#[test]
fn options_choose_the_datum_the_zoom_and_the_place() {
    let folder = hillside();
    let (database, _) = import(folder.path(), "mesh --heights msl --zoom 11");
    assert_eq!(database.datum(), Datum::Msl);
    assert_zooms(&database, [11; 4]);

    let [[south, west], [north, east]] = [[0.6; 2], [0.9; 2]].map(|share| place_deg(PARENT, share));
    let (database, said) = import(folder.path(), &format!("mesh --bounds {south},{west},{north},{east}"));
    assert!(said.contains("1 tile at zoom 11"), "{said}");
    assert!((database.extent()[0].north - south).abs() < 0.002);
    assert!(
        fail(folder.path(), "import -o u.rdg --dem mesh --bounds 10,10,11,11", 1).contains("no tile for that place")
    );
}

#[test]
fn a_tile_with_32_bit_indices_keeps_its_detail() {
    const CELLS: u32 = 256;
    let folder = tempfile::tempdir().unwrap();
    let ripples_m = |[north, east]: [f64; 2]| 500.0 + 5.0 * (4000.0 * north).sin() * (3000.0 * east).sin();
    write_layer(folder.path(), &layer(&[PARENT]));
    write_tile(folder.path(), PARENT, &mesh(PARENT, CELLS, ripples_m));
    let ground = Ground::new(&import(folder.path(), "mesh").0);
    for post in 1..CELLS {
        let place = place_deg(PARENT, [post, post * 7 % CELLS].map(|post| f64::from(post) / f64::from(CELLS)));
        assert!((height_m(&ground, place[0], place[1]) - ripples_m(place)).abs() < 0.1, "{place:?}");
    }
}

#[test]
fn bounds_may_cross_the_date_line_and_two_tiles_make_a_globe() {
    let folder = tempfile::tempdir().unwrap();
    let tiles = [[0, 0, 0], [0, 1, 0], [9, 0, 200], [9, 1023, 200]];
    write_layer(folder.path(), &layer(&tiles));
    for (tile, level_m) in tiles.into_iter().zip([100.0, 200.0, 300.0, 400.0]) {
        write_tile(folder.path(), tile, &mesh(tile, 2, |_| level_m));
    }
    for (options, east, expected_m) in
        [("--zoom 0", 90.0, [100.0, 200.0]), ("--bounds -19.6,179.7,-19.4,-179.7", 179.8, [300.0, 400.0])]
    {
        let ground = Ground::new(&import(folder.path(), &format!("mesh {options}")).0);
        assert_eq!([-east, east].map(|east| height_m(&ground, -19.5, east).round()), expected_m);
    }
}

#[test]
fn slippy_map_names_count_from_the_north_whichever_way_the_list_does() {
    let folder = tempfile::tempdir().unwrap();
    let from_north = |[zoom, x, y]: Tile| [zoom, x, (1 << zoom) - 1 - y];
    ALL.into_iter().for_each(|tile| write_tile(folder.path(), from_north(tile), &sloping(tile)));
    let northern_list = &layer(&ALL.map(from_north))["available"];
    for changes in [json!({"schema": "slippyMap"}), json!({"scheme": "slippyMap", "available": northern_list})] {
        write_layer(folder.path(), &edited(changes));
        assert_zooms(&import(folder.path(), "mesh").0, [12, 12, 12, 11]);
    }
    // Without its `scheme`, the layer would be mirrored in the equator.
    write_layer(folder.path(), &edited(json!({"available": northern_list})));
    let message = fail(folder.path(), "import -o u.rdg --dem mesh", 1);
    assert!(message.contains("belongs at 4") && message.contains("`scheme`"), "{message}");
}

#[test]
fn tiles_that_are_not_listed_are_found_from_their_parents() {
    let folder = hillside();
    for tile in (0..PARENT[0]).map(|zoom| [zoom, PARENT[1] >> (11 - zoom), PARENT[2] >> (11 - zoom)]) {
        write_tile(folder.path(), tile, &mesh(tile, 1, |_| 0.0));
    }
    let coarse_list = &layer(&[PARENT])["available"];
    for changes in [json!({"available": null}), json!({"available": coarse_list, "metadataAvailability": 10})] {
        write_layer(folder.path(), &edited(changes));
        let (database, said) = import(folder.path(), "mesh");
        assert_zooms(&database, [12, 12, 12, 11]);
        assert!(!said.contains("missing"), "{said}");
    }
}

#[test]
fn a_missing_or_damaged_tile_costs_only_itself_and_one_warning() {
    let folder = hillside();
    let sound = sloping(CHILDREN[1]);
    let with = |offset: usize, field: &[u8]| [&sound[..offset], field, &sound[offset + field.len()..]].concat();
    let first_index = 92 + 16 * 6 + 4;
    for (bytes, cause) in [
        (None, "is missing"),
        (Some(sound[..sound.len() - 20].to_vec()), "is cut short"),
        (Some(gzip(&sound)[..60].to_vec()), "is damaged gzip"),
        (Some(gzip(&vec![0; 17 << 20])), "unpacks to over 16 MiB"),
        (Some(vec![0; 17 << 20]), "is unreadable"),
        (Some(with(24, &f32::NAN.to_le_bytes())), "is not a quantized mesh"),
        (Some(with(88, &[255; 4])), "claims 4294967295 vertices"),
        (Some(with(92, &[1, 0])), "has a vertex outside"),
        (Some(with(first_index, &[9, 0])), "names a vertex"),
        (Some(sloping([12, 4300, 3094])), "belongs at"),
    ] {
        match bytes {
            Some(bytes) => write_tile(folder.path(), CHILDREN[1], &bytes),
            None => std::fs::remove_file(folder.path().join("mesh/12/4255/3094.terrain")).unwrap(),
        }
        let (database, said) = import(folder.path(), "mesh");
        assert_zooms(&database, [12, 11, 12, 11]);
        assert_eq!(said.matches("tile 12/4255/3094").count(), 1, "{said}");
        assert!(said.contains(&format!("of mesh {cause}")) && said.contains("1 missing or damaged"), "{said}");
    }
}

#[test]
fn a_layer_that_cannot_be_read_rightly_is_refused_with_the_cause() {
    let folder = hillside();
    let beyond = json!([[{"startX": 5, "startY": 0, "endX": 6, "endY": 0}]]);
    let mut world = vec![json!([]); 12];
    world.push(json!([{"startX": 0, "startY": 0, "endX": 8191, "endY": 4095}]));
    for (layer, status, cause) in [
        (edited(json!({"projection": "EPSG:3857"})), 1, "EPSG:3857"),
        (edited(json!({"format": "heightmap-1.0"})), 1, "heightmap-1.0"),
        (edited(json!({"scheme": "quadkey"})), 1, "quadkey"),
        (edited(json!({"tiles": []})), 1, "no `tiles`"),
        (edited(json!({"tiles": ["{s}/{z}/{x}/{y}.terrain"]})), 1, "no other field"),
        (edited(json!({"tiles": ["{z}/{x}/{y}.qm"]})), 1, "no other tile can be used"),
        (edited(json!({"available": beyond})), 1, "at zoom 0"),
        (edited(json!({"available": world})), 2, "33554432 tiles"),
        (json!("terrain"), 1, "line 1"),
    ] {
        write_layer(folder.path(), &layer);
        let message = fail(folder.path(), "import -o u.rdg --dem mesh", status);
        assert!(message.contains(cause), "{message}");
    }
    write_layer(folder.path(), &layer(&ALL));
    assert!(fail(folder.path(), "import -o u.rdg --dem mesh --imagery mesh", 2).contains("no pictures"));
    assert!(fail(folder.path(), "import -o u.rdg --dem mesh/{z}/{x}/{y}.terrain", 2).contains("layer.json"));
}

/// Serves a folder's files under `/SECRET`, to requests that have the key. Also returns the targets that are asked for.
fn serve(folder: &Path) -> (Listener, Arc<Mutex<Vec<String>>>) {
    let folder = folder.to_owned();
    let targets = Arc::new(Mutex::new(Vec::new()));
    let log = targets.clone();
    let server = Listener::start(move |mut client| {
        while let Some(request) = read_head(&client).first() {
            let target = request.split(' ').nth(1).unwrap();
            log.lock().push(target.to_owned());
            let (path, query) = target.split_once('?').unwrap_or((target, ""));
            let (status, body) = match std::fs::read(folder.join(path.strip_prefix("/SECRET/").unwrap_or("none"))) {
                _ if !query.contains("key=SECRET") => ("401 Unauthorized", Vec::new()),
                Ok(body) if body.starts_with(&[0x1f, 0x8b]) => ("200 OK\r\ncontent-encoding: gzip", body),
                Ok(body) => ("200 OK", body),
                Err(_) => ("404 Not Found", Vec::new()),
            };
            let head = format!("HTTP/1.1 {status}\r\ncontent-length: {}\r\n\r\n", body.len());
            let _ = client.write_all(&[head.as_bytes(), &body].concat());
        }
    });
    (server, targets)
}

fn layer_url(server: &Listener) -> String {
    format!("http://{}/SECRET/mesh/layer.json?key=SECRET", server.address)
}

#[test]
fn a_server_is_asked_once_for_each_sound_tile_and_its_key_stays_secret() {
    let folder = hillside();
    let (server, targets) = serve(folder.path());
    std::fs::write(folder.path().join("mesh/layer.json"), gzip(layer(&ALL).to_string().as_bytes())).unwrap();
    write_tile(folder.path(), CHILDREN[1], b"<html>Try again later</html>");
    let (database, said) = import(folder.path(), &layer_url(&server));
    assert_zooms(&database, [12, 11, 12, 11]);
    assert_eq!(said.matches("tile 12/4255/3094").count(), 1, "{said}");
    assert_eq!(std::mem::take(&mut *targets.lock()).iter().filter(|target| target.contains("/12/")).count(), 3);
    let info = crate::support::output(&mut command(folder.path(), "info t.rdg --json"));
    assert!(!(said + &info).contains("SECRET"));

    write_tile(folder.path(), CHILDREN[1], &sloping(CHILDREN[1]));
    assert_zooms(&import(folder.path(), &layer_url(&server)).0, [12, 12, 12, 11]);
    assert_eq!(targets.lock()[1..], ["/SECRET/mesh/12/4255/3094.terrain?v=1.1.0&key=SECRET"]);
}

#[test]
fn a_layer_from_a_server_names_no_local_file_and_gives_no_other_server_its_key() {
    let folder = hillside();
    let (server, _) = serve(folder.path());
    let (other, other_targets) = serve(folder.path());
    let local = format!("{}/mesh/{{z}}/{{x}}/{{y}}.terrain", folder.path().display());
    for (changes, status, cause) in [
        (json!({"tiles": [format!("file://{local}")]}), 1, "no http or https URL"),
        (json!({"tiles": [local]}), 1, "is missing"),
        (json!({"tiles": [format!("//{}/{{z}}/{{x}}/{{y}}", other.address)]}), 1, "401"),
        (json!({"available": null}), 2, "--bounds"),
    ] {
        write_layer(folder.path(), &edited(changes));
        let message = fail(folder.path(), &format!("import -o u.rdg --dem {}", layer_url(&server)), status);
        assert!(message.contains(cause) && !message.contains("SECRET"), "{message}");
    }
    let other_targets = other_targets.lock().concat();
    assert!(other_targets.contains("/12/") && !other_targets.contains("SECRET"), "{other_targets}");
}
