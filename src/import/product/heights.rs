//! Chooses the elevation among the rasters of a folder or an archive.

use super::footprints::{FootprintComparer, Overlap};
use super::{unsure, without_unplaced};
use crate::Result;
use crate::import::elevation::ElevationRaster;
use crate::import::exclusions::ExclusionLog;
use crate::import::input::{InputRaster, names};
use crate::import::layout::SAME_RESOLUTION;
use crate::import::raster::DatasetPool;

/// Two rasters of one resolution are the same survey if nine in ten of their heights differ by no more than this.
const SAME_SURVEY_M: f32 = 2.0;
/// Two rasters of different resolutions show the same terrain if their median difference is within this, plus
/// [`RELIEF_SHARE`] of the relief.
const SAME_TERRAIN_M: f32 = 50.0;
/// The tighter tolerance that replaces [`SAME_TERRAIN_M`] for a raster whose name or type suggests that it is no
/// elevation.
const SUSPECT_TERRAIN_M: f32 = 10.0;
const RELIEF_SHARE: f32 = 0.1;
/// The most distinct values that a mask or a count is expected to have.
const MAX_CLASSES: usize = 32;

/// Leaves out the rasters whose name or lack of a georeference shows that they are not elevation, without reading
/// pixels.
pub fn shortlist(inputs: Vec<InputRaster>, exclusions: &mut ExclusionLog) -> Result<Vec<InputRaster>> {
    let reason = |input: &InputRaster| {
        let what = input.name.certain_companion().filter(|_| input.is_found)?;
        Some(format!("{what}, by its name"))
    };
    let reasons = inputs.iter().map(reason).collect();
    let inputs = exclusions.sift(inputs, reasons, |input| input.raster.name());
    without_unplaced(inputs, exclusions)
}

/// Leaves out each raster for which the same folder or archive has a better one. Those that remain on one footprint
/// must agree. Rasters that the user named all stay.
pub fn choose(
    candidates: Vec<(InputRaster, ElevationRaster)>,
    datasets: &DatasetPool,
    exclusions: &mut ExclusionLog,
) -> Result<Vec<ElevationRaster>> {
    let mut comparer = FootprintComparer::new(candidates.iter().map(|(_, source)| &source.raster));
    let mut reasons: Vec<Option<String>> = vec![None; candidates.len()];
    let mut disputes = Vec::new();
    for b in 0..candidates.len() {
        for a in 0..b {
            let overlap = comparer.overlap(a, b);
            if overlap == Overlap::Little || reasons[a].is_some() || reasons[b].is_some() {
                continue;
            }
            let inputs = [&candidates[a].0, &candidates[b].0];
            if inputs[0].argument != inputs[1].argument {
                warn_of_named_companion(inputs, overlap);
                continue;
            }
            if overlap == Overlap::Nested && !is_suspect(inputs[0], inputs[1]) && !is_suspect(inputs[1], inputs[0]) {
                continue;
            }
            let first =
                DemCandidate { input: inputs[0], heights_m: comparer.probe([a, b], &candidates[a].1, datasets)? };
            let second =
                DemCandidate { input: inputs[1], heights_m: comparer.probe([b, a], &candidates[b].1, datasets)? };
            match [first.gives_way(&second, overlap), second.gives_way(&first, overlap)] {
                [Some(reason), None] => reasons[a] = Some(reason),
                [None, Some(reason)] => reasons[b] = Some(reason),
                [None, None] if overlap == Overlap::Nested || first.agrees(&second) => {}
                _ => disputes.push([a, b]),
            }
        }
    }
    // Rasters with no georeference may be neighbouring tiles, and are refused later for lacking one.
    disputes.retain(|pair| pair.iter().all(|&index| reasons[index].is_none()));
    disputes.retain(|&[a, _]| candidates[a].0.raster.to_crs.is_some());
    if let Some(&[first, _]) = disputes.first() {
        let is_rival = |&index: &usize| reasons[index].is_none() && comparer.overlap(first, index) == Overlap::Same;
        let mut rivals: Vec<usize> = (0..candidates.len()).filter(is_rival).chain(disputes[0]).collect();
        rivals.sort_unstable();
        rivals.dedup();
        return Err(unsure(rivals.iter().map(|&index| &candidates[index].0), "elevation", "`ImportOptions::dems`"));
    }
    let kept = exclusions.sift(candidates, reasons, |(input, _)| input.raster.name());
    Ok(kept.into_iter().map(|(_, source)| source).collect())
}

/// Warns if the user has named an ancillary raster, such as a mask, as elevation. A shell's `*.tif` does that.
fn warn_of_named_companion([first, second]: [&InputRaster; 2], overlap: Overlap) {
    for (own, other) in [(first, second), (second, first)] {
        if let Some(what) = named_companion(own, other).filter(|_| overlap == Overlap::Same) {
            let own = own.raster.name();
            let other = other.raster.name();
            log::warn!("{own} is used as elevation, but by its name it is {what} for {other}; if so, do not name it");
        }
    }
}

/// The kind of ancillary raster that `own` is, by the words that tell it from `other`, unless `other` seems ancillary
/// too.
fn named_companion(own: &InputRaster, other: &InputRaster) -> Option<&'static str> {
    let what =
        |own: &InputRaster, other: &InputRaster| own.name.beyond(&other.name).into_iter().find_map(names::companion);
    what(own, other).filter(|_| what(other, own).is_none())
}

fn is_suspect(own: &InputRaster, other: &InputRaster) -> bool {
    named_companion(own, other).is_some() || (own.is_8_bit && !other.is_8_bit)
}

/// A raster, with its heights at the places where it is compared with another.
struct DemCandidate<'a> {
    input: &'a InputRaster,
    heights_m: Vec<f32>,
}

impl DemCandidate<'_> {
    /// The reason to leave this raster out in favour of `other`, if there is one.
    fn gives_way(&self, other: &Self, overlap: Overlap) -> Option<String> {
        let companion = named_companion(self.input, other.input).map(|what| format!("{what}, by its name"));
        let shallow = (self.input.is_8_bit && !other.input.is_8_bit).then(|| "8-bit values, beside deeper ones".into());
        if overlap == Overlap::Nested {
            return companion.or(shallow).filter(|_| !self.is_near(other, SUSPECT_TERRAIN_M));
        }
        if companion.is_some() {
            return companion;
        }
        let own_words = self.input.name.beyond(&other.input.name);
        let other_words = other.input.name.beyond(&self.input.name);
        if self.differences_m(other).is_empty() {
            return None;
        }
        if let Some(why) = names::preference(&own_words, &other_words) {
            return Some(why.into());
        }
        if self.agrees(other) {
            return None;
        }
        if is_earlier(&own_words, &other_words) {
            return Some("an earlier edition of the same tile".into());
        }
        if own_words.iter().copied().any(names::means_heights) {
            return None;
        }
        let is_other_named = other_words.iter().copied().any(names::means_heights);
        if shallow.is_some() {
            shallow
        } else if self.holds_classes() && !other.holds_classes() {
            Some("a few whole values, as a mask or a count has".into())
        } else if is_other_named && !other.input.is_8_bit && !other.holds_classes() {
            Some(format!("it differs from {}, which is named as elevation", other.input.raster.name()))
        } else {
            None
        }
    }

    /// The absolute differences in height at the places where both rasters have one, in ascending order.
    fn differences_m(&self, other: &Self) -> Vec<f32> {
        sorted(self.heights_m.iter().zip(&other.heights_m).map(|(own, other)| (own - other).abs()))
    }

    /// Whether both rasters can be used: as copies, as the two sides of a survey's boundary, or as coarse and fine.
    fn agrees(&self, other: &Self) -> bool {
        let ratio = self.input.raster.resolution_m() / other.input.raster.resolution_m();
        if ratio.max(1.0 / ratio) > SAME_RESOLUTION {
            return self.is_near(other, SAME_TERRAIN_M) && self.holds_classes() == other.holds_classes();
        }
        let differences_m = self.differences_m(other);
        differences_m.get(differences_m.len() * 9 / 10).is_none_or(|&difference_m| difference_m <= SAME_SURVEY_M)
    }

    fn is_near(&self, other: &Self, tolerance_m: f32) -> bool {
        let differences_m = self.differences_m(other);
        let Some(&median_m) = differences_m.get(differences_m.len() / 2) else { return true };
        median_m <= tolerance_m + RELIEF_SHARE * self.relief_m().min(other.relief_m())
    }

    fn relief_m(&self) -> f32 {
        let heights_m = sorted(self.heights_m.iter().copied());
        heights_m.last().map_or(0.0, |highest_m| highest_m - heights_m[0])
    }

    fn holds_classes(&self) -> bool {
        let mut values = sorted(self.heights_m.iter().copied());
        values.dedup();
        values.len() <= MAX_CLASSES && values.iter().all(|value| value.fract() == 0.0 && (0.0..=255.0).contains(value))
    }
}

/// Sorts heights, and drops the voids.
fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.filter(|value| value.is_finite()).collect();
    values.sort_by(f32::total_cmp);
    values
}

/// Whether two names differ only in a date and `own` has the earlier, as with 3DEP's `USGS_13_n47w122_20200107`.
fn is_earlier(own: &[&str], other: &[&str]) -> bool {
    let is_date = |word: &str| word.len() == 8 && chrono::NaiveDate::parse_from_str(word, "%Y%m%d").is_ok();
    matches!((own, other), ([own], [other]) if is_date(own) && is_date(other) && own < other)
}
