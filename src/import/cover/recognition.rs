//! Recognises the legend of a well-known land-cover product, when no table is given.

use gdal::{Dataset, Metadata};

use super::legend::Legend;
use crate::import::exclusions::list;
use crate::import::raster::{Raster, address};
use crate::{Error, Result};

struct CoverProduct {
    legend: Legend,
    /// The word that the product's files have in their name or metadata, in lower case and without spaces.
    word: &'static str,
    /// One of the product's values, and the colour that its palette gives that value.
    sample_colour: (usize, [i16; 3]),
    /// The product's value for water, which others such as ESA CCI and GlobeLand30 use for something else.
    water: f32,
    /// Values that identify the product, since similar products do not use them.
    own_values: &'static [f32],
}

/// Palettes of one product differ by this much in a channel, from release to release.
const COLOUR_SLACK: i16 = 8;

fn products() -> [CoverProduct; 2] {
    let world_cover = Legend::world_cover();
    let nlcd_values = &[21.0, 22.0, 23.0, 24.0, 31.0, 41.0, 42.0, 43.0, 51.0, 52.0, 73.0, 74.0, 95.0];
    [
        CoverProduct {
            legend: world_cover,
            word: "worldcover",
            sample_colour: (10, [0, 100, 0]),
            water: 80.0,
            own_values: &[95.0],
        },
        CoverProduct {
            legend: Legend::nlcd(),
            word: "nlcd",
            sample_colour: (11, [70, 107, 159]),
            water: 11.0,
            own_values: nlcd_values,
        },
    ]
}

/// Finds the legend that fits a `sample` of the raster's values. If the file does not name its product, a warning is
/// returned too, and the value for water counts only if some other value confirms the guess.
pub(super) fn recognise(raster: &Raster, dataset: &Dataset, sample: &[f32]) -> Result<(Legend, Option<String>)> {
    let name = raster.name();
    let advice = "name a CSV table after it in `ImportOptions::land_cover`, with rows such as `40-100,forest`";
    let fits = |product: &CoverProduct| sample.iter().all(|&value| product.legend.class(value).is_some());
    let candidates = Vec::from_iter(products().into_iter().filter(fits));
    let description = description(raster, dataset);
    let is_stated =
        |product: &&CoverProduct| description.contains(product.word) || product.has_palette_of(dataset) == Some(true);
    if let Some(product) = candidates.iter().find(is_stated) {
        return Ok((product.legend.clone(), None));
    }

    let has_own_value = |product: &CoverProduct| sample.iter().any(|value| product.own_values.contains(value));
    let is_possible = |product: &CoverProduct| has_own_value(product) || product.has_palette_of(dataset).is_none();
    let Some(product) = candidates.into_iter().find(is_possible) else {
        let mut values = sample.to_vec();
        values.sort_by(f32::total_cmp);
        values.dedup();
        return Err(Error::input(format!(
            "{name} is neither ESA WorldCover nor NLCD: it holds {}; {advice}",
            list(values)
        )));
    };
    let guess = format!("{name} does not say what its values mean, and is guessed to be {}", product.legend.name);
    if has_own_value(&product) {
        return Ok((product.legend, Some(format!("{guess}; if it is not, {advice}"))));
    }
    let doubt = format!(
        "{guess}, but {} is not taken for water, as other legends differ; to settle it, {advice}",
        product.water
    );
    Ok((product.legend.without(product.water), Some(doubt)))
}

/// The file's name and its metadata, in lower case and with only their letters.
fn description(raster: &Raster, dataset: &Dataset) -> String {
    let metadata = dataset.metadata_domain("").unwrap_or_default().concat();
    let text = address::file_name(&raster.path) + &metadata;
    text.to_lowercase().replace(|letter: char| !letter.is_alphabetic(), "")
}

impl CoverProduct {
    /// Whether the raster's palette is this product's, or `None` if the raster has no palette.
    fn has_palette_of(&self, dataset: &Dataset) -> Option<bool> {
        let (value, own) = self.sample_colour;
        let entry = dataset.rasterband(1).ok()?.color_table()?.entry_as_rgb(value)?;
        Some([entry.r, entry.g, entry.b].into_iter().zip(own).all(|(found, own)| (found - own).abs() <= COLOUR_SLACK))
    }
}
