//! The check that the fuzz target for tilesets and its property test share.

use std::sync::{Arc, LazyLock};

use glam::{DMat3, DVec3};

use super::content::{ContentReader, TileFiles};
use super::{Address, Document, Inherited, Tileset, Volume, implicit};
use crate::meshes::TilesetOptions;
use crate::meshes::tile::{Content, Purpose, Tile};
use crate::scene::{Sea, Site};
use crate::{Ground, Heightmap, Position};

/// Reads `bytes` as a tile's content, as a tileset or as a subtree, and returns whether it was accepted. Panics if what
/// was accepted could not be culled or met by a ray.
pub(crate) fn tileset(bytes: &[u8]) -> bool {
    static DOCUMENT: LazyLock<Arc<Document>> = LazyLock::new(|| {
        let folder = tempfile::tempdir().unwrap();
        let plain = Heightmap::from_fn([9, 9], |_, _| 0.0).geodetic(Position::geodetic(0.0, 0.0, 0.0), [0.001; 2]);
        let ground = Ground::new(&plain.write(folder.path().join("plain.rdg")).unwrap());
        let site = Site::new(&ground, Position::default(), Sea::Absent);
        let address = Address::File(folder.path().join("tileset.json"));
        // Content may name any file of this machine, or any server, and the fuzzer is to reach none.
        let tileset =
            Tileset { files: None, ..Tileset::new(address.clone(), &TilesetOptions::new(""), &site, &Arc::default()) };
        let tileset = Arc::new(tileset);
        Arc::new(Document { tileset, address, parent: None, to_z_up: DMat3::IDENTITY })
    });
    let volume = Volume::Box(DVec3::X * 6_378_137.0, DMat3::IDENTITY * 100.0);
    let own = Inherited::AT_THE_ROOT;
    let tile = DOCUMENT.tile(&volume.bounds(), Vec::new(), own);
    let content = if bytes.starts_with(b"subt") {
        implicit::parse_subtree(&DOCUMENT, volume, bytes)
    } else {
        let files = TileFiles { document: DOCUMENT.clone(), uris: Vec::new(), bounds: volume.bounds(), own };
        let mut reader = ContentReader::new(&files, &tile, Purpose::Picture);
        reader.add_file(&Address::File("content".into()), bytes).map(|()| reader.content)
    };
    content.inspect(check_content).is_ok()
}

fn check_content(content: &Content) {
    for batch in &content.batches {
        assert!(batch.bounds.centre.is_finite() && batch.bounds.half_size.is_finite() && batch.scale > 0.0);
        let mut reach = 1.0;
        batch.meet([batch.bounds.centre + 100.0, DVec3::splat(-200.0)], &mut reach);
        assert!((0.0..=1.0).contains(&reach));
    }
    content.children.iter().for_each(|child| check_tile(child));
}

fn check_tile(tile: &Tile) {
    assert!(tile.bounds.centre.is_finite() && tile.bounds.half_size.is_finite() && tile.bounds.axes.is_finite());
    assert!(tile.error_m >= 0.0);
    tile.children.iter().for_each(|child| check_tile(child));
}

#[test]
fn no_damage_to_a_tileset_makes_one_that_cannot_be_drawn() {
    crate::scene::fuzzing::damage_seeds("tileset", tileset);
}
