//! What the targets in `fuzz/` call. It exists only under `cargo fuzz`.

use std::sync::LazyLock;

#[cfg(feature = "gdal")]
pub use crate::import::airport::apt_dat::fuzzing::apt_dat;
pub use crate::route::fuzzing::route;
use crate::{Crater, Ground, Heightmap, Position};

/// Damages a small database as `input` says, reads all of it, and panics if an answer is not finite.
pub fn database(input: &[u8]) {
    static SOUND: LazyLock<Vec<u8>> = LazyLock::new(|| {
        let folder = tempfile::tempdir().unwrap();
        let hills = Heightmap::from_fn([70, 9], |x, y| ((x * x + 7 * y) % 50) as f32);
        hills.geodetic(Position::geodetic(46.0, 7.0, 0.0), [0.001; 2]).write(folder.path().join("hills.rdg")).unwrap();
        std::fs::read(folder.path().join("hills.rdg")).unwrap()
    });
    let Ok(database) = crate::database::fuzzing::open_edited(&SOUND, input) else { return };
    let _ = database.verify(|_| ());
    let ground = Ground::new(&database);
    let grid = database.grid();
    let [near, middle, far] =
        [(0.0, 60.0), (0.3, 0.0), (1.0, 20.0)].map(|(share, height_m)| grid.position(grid.extent() * share, height_m));
    let _ = ground.dig(Crater::new(middle, 500.0, 10.0));
    for place in [near, middle, far] {
        assert!(database.geoid_m(place).is_finite());
        if let Ok(answer) = ground.height(place) {
            assert!(answer.height_m.is_finite() && answer.normal.iter().all(|part| part.is_finite()), "{answer:?}");
        }
    }
    if let Ok(Some(hit)) = ground.sight(near, far) {
        assert!(database.surface().numbers(hit).iter().all(|number| number.is_finite()), "{hit:?}");
    }
}

/// Reads a glTF model, and panics if it could not be drawn.
pub fn gltf(input: &[u8]) {
    crate::scene::fuzzing::read_model(input);
}

/// Reads an OpenFlight model, and panics if it could not be drawn.
pub fn openflight(input: &[u8]) {
    crate::scene::fuzzing::read_openflight(input);
}

/// Reads quantized-mesh terrain's `layer.json` or one of its tiles, and panics if that could not be imported.
#[cfg(feature = "gdal")]
pub fn quantized_mesh(input: &[u8]) {
    crate::import::tiles::quantized_mesh::fuzzing::read_quantized_mesh(input);
}

/// Reads a tile, and panics if what it holds is not finite.
pub fn tile(input: &[u8]) {
    crate::terrain::fuzzing::read_tile(input);
}

/// Reads a file of placed models, and panics if it places one nowhere.
pub fn placed(input: &[u8]) {
    crate::meshes::placed(input);
}

/// Reads one of a tileset's files, and panics if what it holds could not be drawn.
pub fn tileset(input: &[u8]) {
    crate::meshes::tileset(input);
}
