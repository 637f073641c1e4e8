//! Chooses the imagery among the rasters of a folder or an archive, and among the bands of a scene however they come.

use super::footprints::{FootprintComparer, Overlap};
use super::{scenes, unsure, without_unplaced};
use crate::Result;
use crate::import::exclusions::ExclusionLog;
use crate::import::imagery::photo::ImageRaster;
use crate::import::input::bands::SpectralBand;
use crate::import::input::{InputRaster, names};
use crate::import::layout::SAME_RESOLUTION;
use crate::import::raster::DatasetPool;

/// Two pictures are copies if nine in ten of their pixels differ by at most this, out of 255. One may be a JPEG.
const SAME_COLOUR: u8 = 24;

/// Stacks single bands into pictures, and leaves out each image for which there is a better one of the same ground.
pub fn choose(inputs: Vec<InputRaster>, exclusions: &mut ExclusionLog) -> Result<Vec<InputRaster>> {
    let inputs = without_unplaced(inputs, exclusions)?;
    // A hillshade or a preview is accepted as imagery if its folder has nothing better.
    let reason = |input: &InputRaster| {
        let what = input.name.certain_companion().filter(|_| input.is_found)?;
        let is_better =
            |other: &InputRaster| other.argument == input.argument && other.name.certain_companion().is_none();
        inputs.iter().any(is_better).then(|| format!("{what}, by its name"))
    };
    let reasons = inputs.iter().map(reason).collect();
    let inputs = exclusions.sift(inputs, reasons, |input| input.raster.name());
    let inputs = scenes::join(inputs, exclusions)?;

    let comparer = FootprintComparer::new(inputs.iter().map(|input| &input.raster));
    let mut reasons: Vec<Option<String>> = vec![None; inputs.len()];
    for own in 0..inputs.len() {
        let is_rival =
            |&other: &usize| other != own && reasons[other].is_none() && comparer.overlap(own, other) == Overlap::Same;
        reasons[own] = (0..inputs.len()).filter(is_rival).find_map(|other| gives_way(&inputs[own], &inputs[other]));
    }
    let mut kept = Vec::new();
    for (input, reason) in inputs.into_iter().zip(reasons) {
        match reason {
            Some(reason) => input.parts.iter().for_each(|part| exclusions.overrule(part, &reason)),
            None => kept.push(input),
        }
    }
    Ok(kept)
}

/// How many times finer `own` is than `other`, given that both have the same footprint.
fn fineness(own: &InputRaster, other: &InputRaster) -> f64 {
    (own.raster.size.as_dvec2() / other.raster.size.as_dvec2()).element_product().sqrt()
}

/// The reason to leave out `own` in favour of `other`, which has the same footprint, if there is one.
fn gives_way(own: &InputRaster, other: &InputRaster) -> Option<String> {
    let own_words = own.name.beyond(&other.name);
    let other_words = other.name.beyond(&own.name);
    // `ortho` marks an ancillary raster among elevation, but is just what is wanted among imagery.
    let companion =
        |words: &[&str]| words.iter().filter(|&&word| word != "ortho").find_map(|word| names::companion(word));
    let is_false = |words: &[&str]| words.iter().copied().any(names::means_false_colour);
    let is_other_sound = companion(&other_words).is_none() && !is_false(&other_words);
    let is_same_product = own.is_found && own.argument == other.argument;
    let other_name = other.raster.name();

    if !own.is_coloured() && other.is_coloured() && is_other_sound {
        // A shell's `*.jp2` names every layer of a scene.
        let is_layer = companion(&own_words).is_some() || SpectralBand::of_words(own.name.stem_words()).is_some();
        return (is_same_product || is_layer).then(|| "one band, beside a picture in colour".into());
    }
    if !is_same_product {
        return None;
    }
    if is_other_sound {
        if let Some(what) = companion(&own_words) {
            return Some(format!("{what}, by its name"));
        }
        if is_false(&own_words) && other.is_coloured() {
            return Some("false colour, by its name".into());
        }
        let is_ready_made = other.is_coloured() && other.parts.len() == 1;
        if own.parts.len() > 1 && is_ready_made && fineness(own, other) < SAME_RESOLUTION {
            return Some(format!("a band, beside the finished picture {other_name}"));
        }
    }
    if !own.is_coloured() && !own.is_8_bit && own_words.iter().copied().any(names::means_heights) {
        return Some("elevation, by its name".into());
    }
    let is_copy = own_words.iter().chain(&other_words).all(|word| names::is_resolution(word));
    (is_copy && fineness(other, own) > SAME_RESOLUTION).then(|| format!("a coarser copy of {other_name}"))
}

/// Refuses images of one folder or archive that cover each other, so that only the order of their names would decide
/// which is seen. It also refuses three or more grey images of one footprint, which are more likely bands.
pub fn check_none_is_hidden(inputs: &[&InputRaster], photos: &[&ImageRaster], datasets: &DatasetPool) -> Result<()> {
    let mut comparer = FootprintComparer::new(inputs.iter().map(|input| &input.raster));
    for top in (0..inputs.len()).rev() {
        let is_below = |&index: &usize| {
            let ratio = fineness(inputs[top], inputs[index]);
            comparer.overlap(top, index) == Overlap::Same && ratio.max(1.0 / ratio) < SAME_RESOLUTION
        };
        let pile: Vec<usize> = (0..=top).filter(is_below).collect();
        let may_be_bands = pile.iter().filter(|&&index| !inputs[index].is_coloured()).count() >= 3;
        for &below in pile.iter().filter(|&&index| index != top) {
            if inputs[below].argument != inputs[top].argument && !may_be_bands {
                continue;
            }
            let upper = comparer.probe([top, below], photos[top], datasets)?;
            let lower = comparer.probe([below, top], photos[below], datasets)?;
            if hides(photos[top], &upper, &lower) {
                return Err(unsure(
                    pile.iter().map(|&index| inputs[index]),
                    "picture, or which colour",
                    "`ImportOptions::imagery`",
                ));
            }
        }
    }
    Ok(())
}

/// Whether the upper picture differs from the lower, and has no gap for it to fill.
fn hides(photo: &ImageRaster, upper: &[[u8; 4]], lower: &[[u8; 4]]) -> bool {
    let is_gap = |&[red, green, blue, alpha]: &[u8; 4]| {
        alpha == 0 || photo.collar_black.is_some_and(|black| red.max(green).max(blue) <= black)
    };
    let fills_gap = |(upper, lower): (&[u8; 4], &[u8; 4])| is_gap(upper) && !is_gap(lower);
    let differs = |(upper, lower): &(&[u8; 4], &[u8; 4])| (0..3).any(|i| upper[i].abs_diff(lower[i]) > SAME_COLOUR);
    let pairs = || upper.iter().zip(lower);
    !pairs().any(fills_gap) && pairs().filter(differs).count() * 10 > upper.len()
}
