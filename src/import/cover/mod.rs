//! Rasters of land cover.

mod legend;
mod recognition;

use std::path::{Path, PathBuf};

use gdal::Metadata;
use glam::{DVec2, I64Vec2, Vec2};

use self::legend::Legend;
use super::land::{CoverClass, LandCover};
use super::layout::GridLayout;
use super::noise::Noise;
use super::patch::{IntRect, RasterPatch, bounds, touch};
use super::raster::placement::RasterPlacement;
use super::raster::{DatasetPool, Raster, open_dataset, unreadable};
use crate::{Error, Result};

/// The most pixels to read along a side. A larger window is subsampled as it is read.
const WIDEST_READ: i64 = 768;

struct PlacedCoverRaster {
    raster: Raster,
    placement: RasterPlacement,
    legend: Legend,
    nodata: Option<f32>,
}

pub(super) struct CoverRasters<'a> {
    /// The rasters in order of priority, highest first.
    rasters: Vec<PlacedCoverRaster>,
    datasets: &'a DatasetPool,
    /// The width of the quadtree's root square, in grid coordinates.
    root_width: f64,
    has_stretched: bool,
    /// Notes for the report, on which legend each raster was read with.
    pub notes: Vec<String>,
    pub credits: Vec<String>,
}

impl<'a> CoverRasters<'a> {
    /// Opens land-cover rasters. A table among the `paths` describes the rasters just before it. `anchor` is the widest
    /// elevation raster, whose CRS applies to those that name none.
    pub fn open(
        paths: &[PathBuf],
        layout: &mut GridLayout,
        anchor: &Raster,
        datasets: &'a DatasetPool,
    ) -> Result<Self> {
        let root_width = layout.grid.square_width(0);
        let mut cover = Self {
            rasters: Vec::new(),
            datasets,
            root_width,
            has_stretched: false,
            notes: Vec::new(),
            credits: Vec::new(),
        };
        let is_table = |path: &PathBuf| {
            path.extension().is_some_and(|extension| {
                ["csv", "tsv", "txt"].iter().any(|known| extension.eq_ignore_ascii_case(known))
            })
        };
        for group in paths.split_inclusive(is_table) {
            let (rasters, table) = match group {
                [table] if is_table(table) => {
                    return Err(Error::usage(format!(
                        "{} follows no raster; in `ImportOptions::land_cover`, put a table after the rasters that it describes",
                        table.display()
                    )));
                }
                [rasters @ .., table] if is_table(table) => (rasters, Some(Legend::read(table)?)),
                rasters => (rasters, None),
            };
            rasters.iter().try_for_each(|path| cover.add(path, table.as_ref(), layout, anchor))?;
        }
        if let Some(note) = cover.notes.first().filter(|_| cover.rasters.is_empty()) {
            return Err(Error::input(format!("{note}; check the files of `ImportOptions::land_cover` and their CRS")));
        }
        // Finer rasters win, and among those of about the same resolution, the last named wins.
        cover.rasters.reverse();
        cover.rasters.sort_by_key(|placed| placed.placement.pixel_size().element_product().log(1.5).round() as i64);
        Ok(cover)
    }

    fn add(&mut self, path: &Path, table: Option<&Legend>, layout: &mut GridLayout, anchor: &Raster) -> Result<()> {
        let dataset = open_dataset(path).map_err(|cause| unreadable(path, cause))?;
        let mut raster = Raster::new(path, &dataset)?;
        if dataset.raster_count() >= 3 {
            return Err(Error::input(format!(
                "{} holds colours, not classes; give it to `ImportOptions::imagery`",
                raster.name()
            )));
        }
        raster.crs = raster.crs.or(anchor.crs.clone());
        // Overviews may have averaged the classes, unless the band has a palette, for which GDAL picks single pixels.
        raster.shuns_overviews = dataset.rasterband(1).is_ok_and(|band| band.color_table().is_none());
        let is_stretched = raster.to_crs.is_none() || anchor.to_crs.is_none();
        if is_stretched && std::mem::replace(&mut self.has_stretched, true) {
            return Err(Error::input(format!(
                "{} would be stretched over the terrain, and hide the land cover before it; give both a georeference",
                raster.name()
            )));
        }
        let placements = match is_stretched {
            true => vec![RasterPlacement::stretched(&raster, [DVec2::ZERO, layout.grid.extent()])],
            false => layout.place_image(&raster)?,
        };
        let Some(first) = placements.first() else {
            self.notes.push(format!("{} misses the terrain", raster.name()));
            return Ok(());
        };
        let nodata = dataset.rasterband(1).ok().and_then(|band| band.no_data_value()).map(|value| value as f32);
        let (legend, doubt) = match table {
            Some(table) => (table.clone(), None),
            None => {
                let mut sample = read(self.datasets, &raster, first.pixels().within(raster.area()))?.0.values;
                sample.retain(|&value| Some(value) != nodata && !value.is_nan());
                recognition::recognise(&raster, &dataset, &sample)?
            }
        };
        let stretched = if is_stretched { ", stretched over the terrain" } else { "" };
        self.notes.push(format!("{}, with the classes of {}{stretched}", raster.name(), legend.name));
        doubt.iter().for_each(|doubt| log::warn!("{doubt}"));
        self.notes.extend(doubt);
        self.credits.extend(dataset.metadata_item("copyright", "").or(raster.credit.clone()));
        self.rasters.extend(placements.into_iter().map(|placement| PlacedCoverRaster {
            raster: raster.clone(),
            placement,
            legend: legend.clone(),
            nodata,
        }));
        Ok(())
    }

    /// These rasters as a source of classes, or `None` if there are none.
    pub fn as_land_cover(&self) -> Option<&dyn LandCover> {
        (!self.rasters.is_empty()).then_some(self)
    }

    /// Every file that GDAL reads for the land cover.
    pub fn files(&self) -> impl Iterator<Item = &PathBuf> {
        self.rasters.iter().flat_map(|placed| &placed.raster.files)
    }
}

/// Reads a window of a raster, subsampled if it is large. Also returns how many of the raster's pixels each value
/// spans.
fn read(datasets: &DatasetPool, raster: &Raster, area: IntRect) -> Result<(RasterPatch<f32>, DVec2)> {
    let size = area.size().min(I64Vec2::splat(WIDEST_READ));
    let pair = |size: I64Vec2| (size.x as usize, size.y as usize);
    let values = datasets.with(raster, |dataset| {
        let corner = (area.min.x as isize, area.min.y as isize);
        let read = || dataset.rasterband(1)?.read_as(corner, pair(area.size()), pair(size), None);
        Ok(super::raster::raised::as_error(read)?.into_shape_and_vec().1)
    })?;
    Ok((RasterPatch { area: IntRect::of_size(size), values }, area.size().as_dvec2() / size.as_dvec2()))
}

/// A noise offset for sampling, in pixels, so that the boundaries between classes look natural and not stepped.
fn wander(pixel: DVec2) -> DVec2 {
    const PERIOD: i32 = 4096;
    let point = (pixel / 1.6).rem_euclid(DVec2::splat(PERIOD.into())).as_vec2();
    let aside = |channel: u32| {
        Noise::fixed(channel).tiled(point, PERIOD) + 0.4 * Noise::fixed(channel + 1).tiled(4.0 * point, PERIOD)
    };
    (0.55 * Vec2::new(aside(20), aside(22))).as_dvec2()
}

impl PlacedCoverRaster {
    /// Gives this raster's class to each of the `points` that has no class yet.
    fn fill(&self, datasets: &DatasetPool, points: &[DVec2], classes: &mut [Option<CoverClass>]) -> Result<()> {
        let [low, high] = self.placement.ground;
        let own = self.raster.area();
        let pixel = |point: &DVec2| {
            let is_over = point.cmpge(low).all() && point.cmple(high).all();
            Some(self.placement.pixel(*point) + 0.5).filter(|pixel| is_over && own.contains(pixel.floor().as_i64vec2()))
        };
        let pixels = Vec::from_iter(points.iter().map(pixel));
        let area = IntRect::around(bounds(pixels.iter().flatten().copied())).grown(2).within(own);
        if area.is_empty() {
            return Ok(());
        }
        let (values, span) = read(datasets, &self.raster, area)?;
        let is_plain = values.values.iter().all(|&value| value == values.values[0]);
        let mut last = (f32::NAN, None);
        for (pixel, class) in pixels.into_iter().zip(classes).filter(|(_, class)| class.is_none()) {
            let Some(pixel) = pixel else { continue };
            let pixel = if is_plain { pixel } else { pixel + wander(pixel) };
            let value = values.at(((pixel - area.min.as_dvec2()) / span).as_i64vec2());
            if value != last.0 {
                last = (value, self.class(value)?);
            }
            *class = last.1;
        }
        Ok(())
    }

    fn class(&self, value: f32) -> Result<Option<CoverClass>> {
        let blank = (value.is_nan() || Some(value) == self.nodata).then_some(None);
        blank.or(self.legend.class(value)).ok_or_else(|| {
            Error::input(format!(
                "{} holds the value {value}, which {} does not list; give it a class in a table, or `none`",
                self.raster.name(),
                self.legend.name
            ))
        })
    }
}

impl LandCover for CoverRasters<'_> {
    fn footprints(&self) -> Vec<([DVec2; 2], f64)> {
        let footprint = |placed: &PlacedCoverRaster| {
            (
                placed.placement.ground.map(|corner| corner / self.root_width),
                placed.placement.pixel_size().max_element() / self.root_width,
            )
        };
        self.rasters.iter().map(footprint).collect()
    }

    fn classes(&self, points: &[DVec2]) -> Result<Vec<Option<CoverClass>>> {
        let points = Vec::from_iter(points.iter().map(|point| point * self.root_width));
        let corners = bounds(points.iter().copied());
        let overlaps = |placed: &&PlacedCoverRaster| touch(placed.placement.ground, corners);
        let mut classes = vec![None; points.len()];
        self.rasters
            .iter()
            .filter(overlaps)
            .try_for_each(|placed| placed.fill(self.datasets, &points, &mut classes))?;
        Ok(classes)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn classes_are_not_read_from_overviews_that_have_averaged_them() {
        let folder = tempfile::tempdir().unwrap();
        let dem = folder.path().join("dem.asc");
        std::fs::write(&dem, "ncols 2\nnrows 2\nxllcenter -0.01\nyllcenter 44.99\ncellsize 0.02\n9 9\n9 9\n").unwrap();
        let driver = gdal::DriverManager::get_driver_by_name("GTiff").unwrap();
        let mut cover = driver.create_with_band_type::<u8, _>(folder.path().join("cover.tif"), 2000, 2000, 1).unwrap();
        cover.set_geo_transform(&[-0.01, 1e-5, 0.0, 45.01, 0.0, -1e-5]).unwrap();
        let stripes = Vec::from_iter((0..2000 * 2000).map(|pixel| if pixel % 7 < 3 { 10u8 } else { 60 }));
        cover
            .rasterband(1)
            .unwrap()
            .write((0, 0), (2000, 2000), &mut gdal::raster::Buffer::new((2000, 2000), stripes))
            .unwrap();
        cover.build_overviews("AVERAGE", &[2, 4], &[]).unwrap();
        drop(cover);
        let mut options = crate::ImportOptions::new([dem], folder.path().join("t.rdg"));
        options.crs = Some("EPSG:4326".into());
        options.land_cover.push(folder.path().join("cover.tif"));
        assert!(crate::import(&options, |_| ()).unwrap().to_string().contains("WorldCover"));
    }
}
