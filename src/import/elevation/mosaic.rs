//! Combines the elevation rasters into one source of heights for the database's writer.
//!
//! The terrain is a sum of height fields. The base field holds heights at the anchor's spacing. Each group of finer
//! rasters adds an *inset*: a field of its difference from the sum so far, which fades to zero just outside it. So an
//! inset keeps all its own heights, meets its surroundings without a step, and changes nothing farther off.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{DVec2, I64Vec2, Vec4};
use rayon::prelude::*;

use super::ElevationRaster;
use super::height_field::{FieldFootprint, HeightField, has_voids};
use super::vertical::SeaLevel;
use super::voids::VoidMap;
use crate::database::write::{Coverage, HeightSource, Region};
use crate::database::{Grid, MAX_HEIGHT_M};
use crate::import::layout::{GridLayout, SAME_RESOLUTION};
use crate::import::levels;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::progress::Progress;
use crate::import::raster::mosaic::{PlacedRaster, SampleLattice};
use crate::import::raster::pixels::PixelReader;
use crate::import::raster::placement::RasterPlacement;
use crate::import::raster::{DatasetPool, mosaic};
use crate::import::scratch::{ScratchArray, ScratchFile, TILE_SIZE};
use crate::{Datum, Error, Result};

/// The least and greatest width of an inset's fade, in its own posts. Between these, the fade is one anchor cell wide.
const FADE_POSTS: [i64; 2] = [4, 128];
/// The least resampling weight at which a post has data. It is low, so that every post within a pixel of data has some.
const LEAST_WEIGHT: f32 = 0.01;
/// The disk space that a post needs: its height, the coarser copies that fill voids, and a byte or more in the
/// database.
const BYTES_PER_POST: f64 = 7.0;

pub(crate) struct ElevationMosaic {
    grid: Grid,
    datum: Datum,
    /// The database's path, beside which working files are made.
    output: PathBuf,
    fields: Vec<HeightField>,
    coverage: Vec<Coverage>,
    /// How many posts had to be filled: those within a raster, and those outside all the rasters.
    pub void_posts: u64,
    pub uncovered_posts: u64,
    /// Whether any of the filled posts were taken for sea.
    pub has_sea: bool,
}

/// Rasters of about the same resolution, which make one height field.
struct ResolutionGroup {
    level: u8,
    members: Vec<usize>,
}

impl ElevationMosaic {
    pub fn new(
        layout: &GridLayout,
        sources: &[ElevationRaster],
        datum: Datum,
        output: &Path,
        progress: Progress<'_>,
    ) -> Result<Self> {
        let grid = layout.grid;
        let groups = groups(layout, sources);
        let scratch = ScratchFile::beside(output)?;
        let coverage = vec![levels::whole_terrain(&grid, layout.whole_level)];
        let mut terrain = Self {
            grid,
            datum,
            output: output.into(),
            fields: Vec::new(),
            coverage,
            void_posts: 0,
            uncovered_posts: 0,
            has_sea: false,
        };
        let footprints: Vec<FieldFootprint> =
            groups.iter().enumerate().map(|(number, group)| terrain.footprint(layout, group, number > 0)).collect();
        let posts =
            footprints.iter().flat_map(FieldFootprint::stored).map(|part| part.size().as_dvec2().element_product());
        scratch.file.require_room(posts.sum::<f64>() * BYTES_PER_POST)?;

        let datasets = DatasetPool::default();
        let copies = ScratchFile::beside(output)?;
        let pixels = progress.part(0.0, 0.3).map(&Vec::from_iter(sources), |&source| {
            PixelReader::new(source, source.raster.area(), &datasets, &copies).map(Arc::new)
        })?;
        let layers_of = |group: &ResolutionGroup| {
            let layers = |&index: &usize| {
                let pixels = &pixels[index];
                layout
                    .placements(index)
                    .map(move |place| PlacedRaster::new(pixels.clone(), sources[index].raster.size, place))
            };
            let mut layers: Vec<_> = group.members.iter().flat_map(layers).collect();
            mosaic::sort_finest_first(&mut layers);
            layers
        };
        let share = |number: usize| {
            progress.part(0.3, 1.0).part(number as f64 / groups.len() as f64, (number + 1) as f64 / groups.len() as f64)
        };
        // The finer rasters also supply the base field wherever no coarser raster has data.
        let all_layers: Vec<_> = groups.iter().flat_map(layers_of).collect();
        terrain.lay_base(layout.anchor_level, &footprints[0], &all_layers, &scratch, share(0))?;
        for (number, group) in groups.iter().enumerate().skip(1) {
            let fade_posts = fade_posts(layout, group);
            let holed = terrain.lay_inset(
                group.level,
                &footprints[number],
                &layers_of(group),
                fade_posts,
                &scratch,
                share(number),
            )?;
            terrain.confine_inset(group.level, &footprints[number], &all_layers, &holed)?;
        }
        Ok(terrain)
    }

    fn lattice(&self, level: u8) -> SampleLattice {
        SampleLattice { step: self.grid.step(level).into(), offset: 0.0, extent: self.grid.extent() }
    }

    fn footprint(&self, layout: &GridLayout, group: &ResolutionGroup, is_inset: bool) -> FieldFootprint {
        let lattice = self.lattice(group.level);
        let posts = lattice.samples_around([DVec2::ZERO, self.grid.extent()]);
        let margin = if is_inset { fade_posts(layout, group) + 1 } else { 0 };
        let part = |placement: RasterPlacement| lattice.samples_around(placement.ground).grown(margin).within(posts);
        let members = if is_inset { group.members.clone() } else { (0..layout.elevation.len()).collect() };
        let parts = members.into_iter().flat_map(|index| layout.placements(index)).map(part);
        let parts = parts.filter(|part| !part.is_empty()).collect();
        FieldFootprint { posts, parts, whole_from: (!is_inset).then(|| layout.anchor_level - layout.whole_level) }
    }

    /// Adds a height field's footprint to the coverage, at its own level and, a little wider, at each coarser level.
    fn cover(&mut self, level: u8, footprint: &FieldFootprint) {
        let mut footprint = footprint.clone();
        for level in (self.coverage[0].level + 1..=level).rev() {
            let step = f64::from(self.grid.step(level));
            for part in if footprint.whole_from.is_some() { footprint.stored() } else { footprint.parts.clone() } {
                let corners = part.grown(3).within(footprint.posts).corners().map(|corner| corner * step);
                self.coverage.push(Coverage { level, corners });
            }
            footprint = footprint.coarser();
        }
    }

    fn resample(&self, level: u8, layers: &[PlacedRaster<'_, f32>], tile: IntRect) -> Result<RasterPatch<f32>> {
        let height_m = |sum: Vec4| if sum.w >= LEAST_WEIGHT { sum.x / sum.w } else { f32::NAN };
        let patch = mosaic::sample(layers, self.lattice(level), tile)?.map(height_m);
        match patch.values.iter().find(|height_m| height_m.abs() > MAX_HEIGHT_M) {
            None => Ok(patch),
            Some(height_m) => Err(Error::input(format!(
                "a height of {height_m} m is over the limit of {MAX_HEIGHT_M} m; give its unit with `ImportOptions::z_scale`, or if it \
                 marks a void, its value with `ImportOptions::nodata`"
            ))),
        }
    }

    fn lay_base(
        &mut self,
        level: u8,
        footprint: &FieldFootprint,
        layers: &[PlacedRaster<'_, f32>],
        scratch: &Arc<ScratchFile>,
        progress: Progress<'_>,
    ) -> Result<()> {
        let heights = ScratchArray::new(scratch, f32::NAN);
        let lattice = self.lattice(level);
        let tiles = footprint.tiles();
        let missing = AtomicU64::new(0);
        let voids = AtomicU64::new(0);
        let holed = progress.map(&tiles, |&tile| {
            let patch = self.resample(level, layers, tile)?;
            heights.write(&patch)?;
            if !has_voids(&patch) {
                return Ok(None);
            }
            let near: Vec<_> =
                layers.iter().filter(|layer| !lattice.samples_around(layer.reach).within(tile).is_empty()).collect();
            let holes = || tile.points().filter(|&post| patch.at(post).is_nan());
            missing.fetch_add(holes().count() as u64, Relaxed);
            voids.fetch_add(
                holes().filter(|&post| near.iter().any(|layer| layer.contains(lattice.point(post)))).count() as u64,
                Relaxed,
            );
            Ok(Some(tile))
        })?;
        if missing.load(Relaxed) == tiles.iter().map(|tile| tile.count() as u64).sum::<u64>() {
            return Err(Error::input(
                "the elevation is all voids; check the files given to `ImportOptions::dems`, and `ImportOptions::nodata`",
            ));
        }
        self.void_posts = voids.into_inner();
        self.uncovered_posts = missing.into_inner() - self.void_posts;

        let holed: Vec<IntRect> = holed.into_iter().flatten().collect();
        let voids = self.find_voids(level, footprint, &holed, |area| heights.read(area))?;
        let mut field = HeightField::filled(level, footprint, heights, &holed)?;
        let confine_tile = |&tile: &IntRect| {
            let mut patch = field.read(level, tile)?;
            let has_sea = voids.confine(&mut patch)?;
            field.write(&patch).map(|()| has_sea)
        };
        let seas: Vec<bool> = holed.par_iter().map(confine_tile).collect::<Result<_>>()?;
        let gap_limits = voids.into_gap_limits()?;
        self.has_sea = seas.contains(&true) || gap_limits.has_sea();
        field.gap_limits = Some(gap_limits);
        if self.grid.wraps {
            self.join_fills(level, footprint, &field, layers, &holed)?;
        }
        self.fields.push(field);
        self.cover(level, footprint);
        Ok(())
    }

    /// Blends the two fills of a void that crosses the 180° seam, each of which was made from its own side alone.
    fn join_fills(
        &self,
        level: u8,
        footprint: &FieldFootprint,
        field: &HeightField,
        layers: &[PlacedRaster<'_, f32>],
        holed: &[IntRect],
    ) -> Result<()> {
        let last = footprint.posts.max.x - 1;
        let reach = TILE_SIZE.x.min(last / 4);
        let column = |x: i64| field.read(level, IntRect::new(I64Vec2::X * x, footprint.posts.max.with_x(1)));
        let [west, east] = [column(0)?, column(last)?];
        holed.par_iter().filter(|tile| tile.min.x < reach || tile.max.x > last - reach).try_for_each(|&tile| {
            let filled = field.read(level, tile)?;
            let data = self.resample(level, layers, tile)?;
            let nearness = |posts: i64| (1.0 - posts as f32 / reach as f32).max(0.0);
            field.write(&RasterPatch::from_fn(tile, |post| {
                let lean_m = (east.at(post) - west.at(post)) / 2.0 * (nearness(post.x) - nearness(last - post.x));
                filled.at(post) + if data.at(post).is_nan() { lean_m } else { 0.0 }
            }))
        })
    }

    fn find_voids(
        &self,
        level: u8,
        footprint: &FieldFootprint,
        holed_tiles: &[IntRect],
        heights: impl Fn(IntRect) -> Result<RasterPatch<f32>> + Sync,
    ) -> Result<VoidMap> {
        let sea = SeaLevel::new(&self.grid, level, self.datum)?;
        VoidMap::find(footprint, holed_tiles, heights, sea, &self.output)
    }

    /// Adds an inset's height field, and returns the tiles in which it has voids.
    fn lay_inset(
        &mut self,
        level: u8,
        footprint: &FieldFootprint,
        layers: &[PlacedRaster<'_, f32>],
        fade_posts: i64,
        scratch: &Arc<ScratchFile>,
        progress: Progress<'_>,
    ) -> Result<Vec<IntRect>> {
        let differences = ScratchArray::new(scratch, f32::NAN);
        let holed = progress.map(&footprint.tiles(), |&tile| {
            let mut patch = self.resample(level, layers, tile)?;
            patch
                .values
                .iter_mut()
                .zip(self.sum(level, tile)?.values)
                .for_each(|(height_m, below_m)| *height_m -= below_m);
            differences.write(&patch).map(|()| has_voids(&patch).then_some(tile))
        })?;
        let holed: Vec<IntRect> = holed.into_iter().flatten().collect();
        // Posts far from the data are set to zero, so that filling the voids in between makes the fade.
        let mut pinned = differences.sibling(0.0);
        holed.par_iter().try_for_each(|&tile| {
            let patch = differences.read(tile.grown(fade_posts))?;
            let distances = distances_to_data(&patch);
            pinned.write(&RasterPatch::from_fn(tile, |post| {
                if distances.at(post) < fade_posts as f32 { patch.at(post) } else { 0.0 }
            }))
        })?;
        pinned.inherit(differences);
        self.fields.push(HeightField::filled(level, footprint, pinned, &holed)?);
        self.cover(level, footprint);
        Ok(holed)
    }

    /// Clamps the fill of each void in the newest inset to the heights round its edge, which the inset knows best.
    fn confine_inset(
        &self,
        level: u8,
        footprint: &FieldFootprint,
        all_layers: &[PlacedRaster<'_, f32>],
        holed: &[IntRect],
    ) -> Result<()> {
        let known_heights = |area: IntRect| {
            let mut heights = self.sum(level, area)?;
            let data = self.resample(level, all_layers, area)?;
            // Outside the inset's footprint the fill is final, and counts as part of the void's edge.
            for post in footprint.parts.iter().flat_map(|part| part.within(area).points()) {
                if data.at(post).is_nan() {
                    heights.values[area.index(post)] = f32::NAN;
                }
            }
            Ok(heights)
        };
        let voids = self.find_voids(level, footprint, holed, known_heights)?;
        let inset = &self.fields[self.fields.len() - 1];
        holed.par_iter().filter(|&&tile| voids.are_in(tile)).try_for_each(|&tile| {
            let filled = self.sum(level, tile)?;
            let mut confined = filled.clone();
            voids.confine(&mut confined)?;
            let differences = inset.read(level, tile)?;
            inset
                .write(&RasterPatch::from_fn(tile, |post| differences.at(post) + (confined.at(post) - filled.at(post))))
        })
    }

    fn sum(&self, level: u8, area: IntRect) -> Result<RasterPatch<f32>> {
        let mut sum = self.fields[0].read(level, area)?;
        for field in &self.fields[1..] {
            for (sum, difference) in sum.values.iter_mut().zip(field.read(level, area)?.values) {
                *sum += difference;
            }
        }
        Ok(sum)
    }
}

impl HeightSource for ElevationMosaic {
    fn coverage(&self) -> Vec<Coverage> {
        self.coverage.clone()
    }

    fn read(&self, window: Region) -> Result<Vec<f32>> {
        Ok(self.sum(window.level, window.into())?.values)
    }
}

/// Groups the rasters by resolution, coarsest first. The first group has all that need no finer level than the
/// anchor's.
fn groups(layout: &GridLayout, sources: &[ElevationRaster]) -> Vec<ResolutionGroup> {
    let level = |index: usize| layout.elevation[index].1;
    let resolution_m = |index: usize| sources[index].raster.resolution_m();
    let (members, mut insets): (Vec<usize>, _) =
        (0..sources.len()).partition(|&index| level(index) == layout.anchor_level);
    insets.sort_by(|&a, &b| resolution_m(b).total_cmp(&resolution_m(a)));
    let mut groups = vec![ResolutionGroup { level: layout.anchor_level, members }];
    for peers in insets.chunk_by(|&a, &b| resolution_m(a) < resolution_m(b) * SAME_RESOLUTION) {
        let mut members = peers.to_vec();
        members.sort();
        let level = peers.iter().map(|&index| level(index)).fold(groups[groups.len() - 1].level, u8::max);
        groups.push(ResolutionGroup { level, members });
    }
    groups
}

fn fade_posts(layout: &GridLayout, group: &ResolutionGroup) -> i64 {
    (1i64 << (group.level - layout.anchor_level)).clamp(FADE_POSTS[0], FADE_POSTS[1])
}

/// Each post's distance to the nearest post with data, in posts, by a two-pass chamfer transform.
fn distances_to_data(patch: &RasterPatch<f32>) -> RasterPatch<f32> {
    let mut distances = patch.map(|height| if height.is_nan() { f32::INFINITY } else { 0.0 });
    let width = patch.width();
    let last = patch.area.size() - I64Vec2::ONE;
    for _ in 0..2 {
        let values = &mut distances.values;
        for y in 1..=last.y as usize {
            for index in y * width + 1..y * width + last.x as usize {
                let diagonal = values[index - width - 1].min(values[index - width + 1]) + std::f32::consts::SQRT_2;
                values[index] = values[index].min(values[index - 1].min(values[index - width]) + 1.0).min(diagonal);
            }
        }
        values.reverse();
    }
    distances
}
