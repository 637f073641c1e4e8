//! Finds and clears the black collar that a rotated or reprojected image has, when nothing declares it.

use gdal::Dataset;
use glam::I64Vec2;

use super::photo::ImageRaster;
use crate::Result;
use crate::import::patch::IntRect;
use crate::import::raster::pixels::PixelDecoder;
use crate::import::scratch::{ScratchArray, TILE_SIZE};

/// The brightest value, out of 255, that JPEG's ringing gives a black collar.
pub(crate) const LOSSY_BLACK: u8 = 16;
/// The number of steps in which each side of an image is probed.
const PLACES: i64 = 32;
/// A border with more black stretches than this has a pattern, not a collar.
const MAX_STRETCHES: usize = 6;

fn is_black([red, green, blue, _]: [u8; 4], black: u8) -> bool {
    red.max(green).max(blue) <= black
}

/// Whether an image has a collar: a few long stretches of its border, with a corner among them, are opaque black.
pub(crate) fn is_present(photo: &ImageRaster, dataset: &Dataset, black: u8) -> gdal::errors::Result<bool> {
    let is_black_at = |place: I64Vec2| {
        let colour = photo.decode(dataset, IntRect::new((photo.raster.size - 1) * place / PLACES, I64Vec2::ONE))?[0];
        gdal::errors::Result::Ok(colour[3] != 0 && is_black(colour, black))
    };
    let corners = IntRect::of_size(I64Vec2::splat(2)).points().map(|corner| is_black_at(corner * PLACES));
    if !corners.collect::<gdal::errors::Result<Vec<_>>>()?.contains(&true) {
        return Ok(false);
    }
    // The border is read from the top down, as some formats require, and stored in order round the image.
    let on_border = |place: &I64Vec2| place.min_element() == 0 || place.max_element() == PLACES;
    let along = |place: I64Vec2| if place.x >= place.y { place.x + place.y } else { 4 * PLACES - place.x - place.y };
    let mut border = [false; 4 * PLACES as usize];
    for place in IntRect::of_size(I64Vec2::splat(PLACES + 1)).points().filter(on_border) {
        border[along(place) as usize] = is_black_at(place)?;
    }
    let stretches: Vec<usize> =
        border.split(|is_black| !is_black).map(<[bool]>::len).filter(|&length| length > 2).collect();
    Ok(stretches.len() <= MAX_STRETCHES && stretches.iter().sum::<usize>() >= PLACES as usize / 4)
}

/// Makes black pixels transparent where they are connected to the border. Black shadows within the picture stay.
pub(crate) fn clear(image: &ScratchArray<[u8; 4]>, size: I64Vec2, black: u8) -> Result<()> {
    let mut bands: Vec<IntRect> = IntRect::of_size(size).pieces(TILE_SIZE.with_x(size.x)).collect();
    for is_upward in [false, true] {
        let mut was_clear = vec![true; size.x as usize];
        for &band in &bands {
            let mut patch = image.read(band)?;
            let mut rows: Vec<_> = patch.values.chunks_mut(size.x as usize).collect();
            if is_upward {
                rows.reverse();
            }
            for row in rows {
                clear_row(row, &mut was_clear, black);
            }
            image.write(&patch)?;
        }
        bands.reverse();
    }
    Ok(())
}

/// Clears each black run that touches an end of the row, or a clear pixel of the row before.
fn clear_row(row: &mut [[u8; 4]], was_clear: &mut [bool], black: u8) {
    let width = row.len();
    let mut start = 0;
    for run in row.chunk_by_mut(|&a, &b| is_black(a, black) == is_black(b, black)) {
        let columns = start..start + run.len();
        start = columns.end;
        let is_joined = columns.start == 0 || columns.end == width || was_clear[columns.clone()].contains(&true);
        if is_joined && is_black(run[0], black) {
            run.fill([0; 4]);
        }
        was_clear[columns].fill(run[0][3] == 0);
    }
}
