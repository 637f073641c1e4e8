//! The check that the fuzz target for quantized mesh and its property test share.

use glam::I64Vec2;

use super::layer::Layer;
use super::mesh::TerrainMesh;
use super::rasterize::fill_voids;
use super::tiling;
use crate::import::patch::{IntRect, RasterPatch};

/// Reads `bytes` as a `layer.json` and as a tile, and returns whether either was accepted. Panics if a refusal is not
/// printable, if a layer lists tiles that are off the earth, or if a tile gives a height that is not within its own.
pub(crate) fn read_quantized_mesh(bytes: &[u8]) -> bool {
    let outcomes = [Layer::parse(bytes).map(check_layer), TerrainMesh::decode(bytes).map(check_mesh)];
    let mut refusals = outcomes.iter().filter_map(|outcome| outcome.as_ref().err());
    assert!(refusals.all(|why| !why.contains(char::is_control)), "{outcomes:?}");
    outcomes.iter().any(Result::is_ok)
}

fn check_layer(layer: Layer) {
    for (areas, zoom) in layer.available.iter().flatten().zip(0..) {
        assert!(areas.iter().all(|&area| !area.is_empty() && area.within(tiling::whole_level(zoom)) == area));
    }
}

fn check_mesh(mesh: TerrainMesh) {
    const CELLS: i64 = 16;
    assert!(mesh.equivalent_cells().is_finite());
    let own_m = mesh.triangles().flatten().map(|vertex| vertex.height_m);
    let [low_m, high_m] = own_m.fold([f32::MAX, f32::MIN], |[low_m, high_m], m| [low_m.min(m), high_m.max(m)]);
    // The mesh is rasterized as itself, and as a stand-in for a tile that is 24 levels finer.
    for (corner, cells) in [(0, CELLS), (-CELLS << 23, CELLS << 24)] {
        let mut heights_m = RasterPatch::filled(IntRect::of_size(I64Vec2::splat(CELLS + 1)), f32::NAN);
        fill_voids(&mut heights_m, &mesh, I64Vec2::splat(corner), cells);
        assert!(heights_m.values.iter().all(|height_m| height_m.is_nan() || (low_m..=high_m).contains(height_m)));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_damage_to_a_layer_or_a_tile_gives_heights_that_are_not_its_own() {
        crate::scene::fuzzing::damage_seeds("quantized_mesh", super::read_quantized_mesh);
    }
}
