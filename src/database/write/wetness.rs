//! Presents a source of wetness as a layer of texels for the page writer.

use super::normals::{LEVELS_PER_PAGE, page_coverage};
use super::{Coverage, ImagerySource, Region, WaterSource};
use crate::Result;

pub(super) struct Wetness<'a> {
    pub source: &'a dyn WaterSource,
    pub post_coverage: &'a [Coverage],
}

impl ImagerySource for Wetness<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        [page_coverage(self.post_coverage), self.source.coverage()].concat()
    }

    fn read(&self, window: Region) -> Result<Vec<[u8; 4]>> {
        let wetness = self.source.read(Region { level: window.level + LEVELS_PER_PAGE, ..window }, 0.5)?;
        Ok(wetness.into_iter().map(|wetness| [wetness, 0, 0, 255]).collect())
    }
}
