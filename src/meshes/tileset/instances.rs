//! The instances of an `i3dm`.

use glam::{DAffine3, DMat3, DVec2, DVec3};

use super::container::FeatureTable;
use crate::geo::Surface;

/// The most instances in one `i3dm`.
const MAX_INSTANCES: usize = 1_000_000;
const QUANTIZED_RANGE: f64 = 65_535.0;

/// The transform of each instance, from its model's axes with z up to its tile's.
pub(super) fn transforms(table: &FeatureTable<'_>) -> Result<Vec<DAffine3>, String> {
    let count = table.numbers::<u32>("INSTANCES_LENGTH", 1)?.ok_or("it has no INSTANCES_LENGTH")?[0] as usize;
    if count > MAX_INSTANCES {
        return Err(format!("it has over {MAX_INSTANCES} instances"));
    }
    let centre = table.centre()?;
    let positions = positions(table, count)?;
    let turns = directions(table, "NORMAL_RIGHT", count)?.zip(directions(table, "NORMAL_UP", count)?);
    let scales = table.numbers::<f32>("SCALE", count)?;
    let stretches = table.vectors::<f32>("SCALE_NON_UNIFORM", count)?;
    let is_upright = table.is_set("EAST_NORTH_UP");
    let transform = |number: usize| {
        let position = centre + positions[number];
        let axes = match &turns {
            Some((rights, ups)) => DMat3::from_cols(rights[number], ups[number], rights[number].cross(ups[number])),
            None if is_upright => Surface::Wgs84.local_axes(Surface::Wgs84.locate(position)),
            None => DMat3::IDENTITY,
        };
        let scale = scales.as_ref().map_or(1.0, |scales| scales[number]);
        let stretch = stretches.as_ref().map_or(DVec3::ONE, |stretches| stretches[number]);
        DAffine3::from_mat3_translation(axes * DMat3::from_diagonal(scale * stretch), position)
    };
    Ok((0..count).map(transform).collect())
}

fn positions(table: &FeatureTable<'_>, count: usize) -> Result<Vec<DVec3>, String> {
    if let Some(positions) = table.vectors::<f32>("POSITION", count)? {
        return Ok(positions);
    }
    let quantized = table.vectors::<u16>("POSITION_QUANTIZED", count)?.ok_or("its instances have no positions")?;
    let volume = table.vector("QUANTIZED_VOLUME_OFFSET")?.zip(table.vector("QUANTIZED_VOLUME_SCALE")?);
    let (offset, size) = volume.ok_or("its quantized positions have no volume")?;
    Ok(quantized.into_iter().map(|steps| offset + steps * size / QUANTIZED_RANGE).collect())
}

/// Unit vectors that are stored under `name`, or else in octahedral form.
fn directions(table: &FeatureTable<'_>, name: &str, count: usize) -> Result<Option<Vec<DVec3>>, String> {
    if let Some(directions) = table.vectors::<f32>(name, count)? {
        return Ok(Some(directions));
    }
    let unfold = |pair: &[f64]| {
        let flat = DVec2::from_slice(pair) / QUANTIZED_RANGE * 2.0 - 1.0;
        let z = 1.0 - flat.abs().element_sum();
        let folded = (1.0 - DVec2::new(flat.y, flat.x).abs()).copysign(flat);
        if z < 0.0 { folded } else { flat }.extend(z).normalize()
    };
    let pairs = table.numbers::<u16>(&format!("{name}_OCT32P"), 2 * count)?;
    Ok(pairs.map(|pairs| pairs.chunks_exact(2).map(unfold).collect()))
}
