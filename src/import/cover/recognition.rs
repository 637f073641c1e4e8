//! Tells which well-known legend a raster of land cover has, when no table says.

use gdal::{Dataset, Metadata};

use super::legend::Legend;
use crate::import::job::ledger::list;
use crate::import::raster::{Raster, address};
use crate::{Error, Result};

struct Product {
    legend: Legend,
    /// Its files have this in their name or their metadata, in lower case and without spaces.
    word: &'static str,
    /// One of its values, and the colour that its palette gives that.
    sample_colour: (usize, [i16; 3]),
    /// Its value for water, which other products use for something else. ESA CCI and GlobeLand30 are such products.
    water: f32,
    /// Those of its values that no such product has.
    own_values: &'static [f32],
}

/// Palettes of one product differ by this much in a channel, from release to release.
const COLOUR_SLACK: i16 = 8;

fn products() -> [Product; 2] {
    let world_cover = Legend::world_cover();
    let nlcd_values = &[21.0, 22.0, 23.0, 24.0, 31.0, 41.0, 42.0, 43.0, 51.0, 52.0, 73.0, 74.0, 95.0];
    [
        Product {
            legend: world_cover,
            word: "worldcover",
            sample_colour: (10, [0, 100, 0]),
            water: 80.0,
            own_values: &[95.0],
        },
        Product {
            legend: Legend::nlcd(),
            word: "nlcd",
            sample_colour: (11, [70, 107, 159]),
            water: 11.0,
            own_values: nlcd_values,
        },
    ]
}

/// The legend that fits a sample of the raster's values. If the file does not say that it is that product, there is a warning
/// too, and water is believed only if some value shows that the guess is right.
pub(super) fn recognise(raster: &Raster, dataset: &Dataset, sample: &[f32]) -> Result<(Legend, Option<String>)> {
    let name = raster.name();
    let advice = "name a CSV table after it in `ImportOptions::land_cover`, with rows such as `40-100,forest`";
    let fits = |product: &Product| sample.iter().all(|&value| product.legend.class(value).is_some());
    let candidates = Vec::from_iter(products().into_iter().filter(fits));
    let description = description(raster, dataset);
    let is_stated =
        |product: &&Product| description.contains(product.word) || product.has_palette_of(dataset) == Some(true);
    if let Some(product) = candidates.iter().find(is_stated) {
        return Ok((product.legend.clone(), None));
    }

    let has_own_value = |product: &Product| sample.iter().any(|value| product.own_values.contains(value));
    let is_possible = |product: &Product| has_own_value(product) || product.has_palette_of(dataset).is_none();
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

impl Product {
    /// `None` if the raster has no palette.
    fn has_palette_of(&self, dataset: &Dataset) -> Option<bool> {
        let (value, own) = self.sample_colour;
        let entry = dataset.rasterband(1).ok()?.color_table()?.entry_as_rgb(value)?;
        Some([entry.r, entry.g, entry.b].into_iter().zip(own).all(|(found, own)| (found - own).abs() <= COLOUR_SLACK))
    }
}
