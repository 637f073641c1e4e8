//! Finds the rasters to import in a product: a folder or archive whose data comes with ancillary rasters of the same
//! ground, such as counts, masks and previews. It chooses by their names and values, and refuses where neither decides.

mod footprints;
pub(super) mod heights;
pub(super) mod pictures;
mod scenes;
pub(super) mod search;
pub(super) mod variables;

use super::exclusions::{ExclusionLog, list};
use super::input::{InputRaster, names};
use crate::{Error, Result};

/// Leaves out each raster, such as a thumbnail, that was found with no georeference beside rasters that have one.
fn without_unplaced(inputs: Vec<InputRaster>, exclusions: &mut ExclusionLog) -> Result<Vec<InputRaster>> {
    let placed: Vec<&InputRaster> = inputs.iter().filter(|input| input.raster.to_crs.is_some()).collect();
    let mut reasons = Vec::new();
    for input in &inputs {
        let mut neighbours = placed.iter().filter(|other| other.argument == input.argument).peekable();
        if !input.is_found || input.raster.to_crs.is_some() || neighbours.peek().is_none() {
            reasons.push(None);
            continue;
        }
        let is_like = |other: &&&InputRaster| {
            other.raster.driver == input.raster.driver
                && other.bands.len() == input.bands.len()
                && other.is_8_bit == input.is_8_bit
                && (other.raster.size == input.raster.size || !input.is_8_bit)
        };
        let is_companion = input.name.stem_words().iter().any(|word| names::companion(word).is_some());
        if let Some(tile) = neighbours.find(is_like).filter(|_| !is_companion) {
            let name = input.raster.name();
            let tile = tile.raster.name();
            return Err(Error::input(format!(
                "{name} has no georeference, though it is like {tile}; give it a world file, or move it away"
            )));
        }
        reasons.push(Some("no georeference, beside rasters that have one".into()));
    }
    Ok(exclusions.sift(inputs, reasons, |input| input.raster.name()))
}

fn unsure<'a>(rivals: impl IntoIterator<Item = &'a InputRaster>, what: &str, option: &str) -> Error {
    let names = list(rivals.into_iter().map(|input| input.raster.name()));
    Error::input(format!(
        "{names} cover the same ground, and nothing shows which is the {what}; give {option} the files to use"
    ))
}
