//! The land's colour, use and wetness for the database's writer: from disk within districts, and computed outside them.

use std::path::Path;
use std::sync::Arc;

use glam::{DVec2, I64Vec2};
use parking_lot::RwLock;
use rustc_hash::FxHashSet;

use crate::Result;
use crate::database::write::{Coverage, ImagerySource, LEVELS_PER_PAGE, Region, WaterSource};
use crate::database::{DRY, Grid, Key, TIDAL};
use crate::import::land::cover::paint;
use crate::import::land::district_output::DistrictOutput;
use crate::import::land::{CoverClass, LandCover};
use crate::import::levels;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::scratch::{ScratchArray, ScratchFile, TILE_SIZE};

/// The value that marks a texel with no stored wetness. A real wetness of 1 is stored as `DRY`.
const UNKNOWN: u8 = 1;
/// The disk space that one district needs: 9 bytes for each of its texels.
const DISTRICT_BYTES: f64 = 9.0 * 65_536.0;

pub(crate) struct LandTexels<'a> {
    grid: Grid,
    level: u8,
    cover: Option<&'a dyn LandCover>,
    /// The water that was found from the heights alone, and the wetness that applies if there is no such source.
    surveyed: Option<&'a dyn WaterSource>,
    usual_wetness: u8,
    scratch: Arc<ScratchFile>,
    colours: ScratchArray<[u8; 4]>,
    land_use: ScratchArray<[u8; 4]>,
    wetness: ScratchArray<u8>,
    districts: RwLock<FxHashSet<Key>>,
    /// The districts in which the map or the land cover has changed the water.
    wet_districts: RwLock<FxHashSet<Key>>,
    /// The coverage of the land-cover rasters that are too wide to be split into districts.
    pub far_coverage: Vec<Coverage>,
}

impl<'a> LandTexels<'a> {
    pub fn new(
        (grid, level): (Grid, u8),
        cover: Option<&'a dyn LandCover>,
        surveyed: Option<&'a dyn WaterSource>,
        has_sea: bool,
        districts: usize,
        output: &Path,
    ) -> Result<Self> {
        let scratch = ScratchFile::beside(output)?;
        scratch.file.require_room(districts as f64 * DISTRICT_BYTES)?;
        Ok(Self {
            grid,
            level,
            cover,
            surveyed,
            usual_wetness: if has_sea { TIDAL } else { DRY },
            colours: ScratchArray::new(&scratch, [0; 4]),
            land_use: ScratchArray::new(&scratch, [0; 4]),
            wetness: ScratchArray::new(&scratch, UNKNOWN),
            scratch,
            districts: RwLock::default(),
            wet_districts: RwLock::default(),
            far_coverage: Vec::new(),
        })
    }

    pub(in crate::import::land) fn add(&self, key: Key, built: &DistrictOutput, has_changed_water: bool) -> Result<()> {
        // Free space is checked as districts are added. Their number is not known beforehand, since open sea needs
        // none.
        self.scratch.file.require_room(DISTRICT_BYTES * rayon::current_num_threads() as f64)?;
        self.districts.write().insert(key);
        self.colours.write(&built.colours)?;
        self.land_use.write(&built.land_use)?;
        if has_changed_water {
            self.wet_districts.write().insert(key);
            self.wetness.write(&built.wetness.map(|wetness| if wetness == UNKNOWN { DRY } else { wetness }))?;
        }
        Ok(())
    }

    /// The sources of the land's colour and of its use, in that order.
    pub fn page_sources(&self) -> [LandPageSource<'_>; 2] {
        [true, false].map(|is_colour| LandPageSource { layers: self, is_colour })
    }

    pub fn has_land(&self) -> bool {
        !self.districts.read().is_empty() || !self.far_coverage.is_empty()
    }

    pub fn has_water(&self) -> bool {
        !self.wet_districts.read().is_empty()
    }

    /// The land-cover rasters' classes at the texels of `area`, on the page level `level`.
    pub fn classes(&self, level: u8, area: IntRect) -> Result<RasterPatch<Option<CoverClass>>> {
        let Some(cover) = self.cover else { return Ok(RasterPatch::filled(area, None)) };
        let width = levels::texel_width(&self.grid, level) / self.grid.square_width(0);
        let points = Vec::from_iter(area.points().map(|texel| (texel.as_dvec2() + 0.5) * width));
        Ok(RasterPatch { area, values: cover.classes(&points)? })
    }

    /// The wetness that the heights alone give, at texels of the districts' level. Any west or south of the terrain are
    /// left out.
    pub fn surveyed_wetness(&self, area: IntRect) -> Result<RasterPatch<u8>> {
        let area = IntRect { min: area.min.max(I64Vec2::ZERO), ..area };
        Ok(RasterPatch { area, values: self.surveyed(area.region(self.level + LEVELS_PER_PAGE), 0.5)? })
    }

    fn surveyed(&self, window: Region, offset: f64) -> Result<Vec<u8>> {
        self.surveyed.map_or_else(
            || Ok(vec![self.usual_wetness; window.width * window.height]),
            |water| water.read(window, offset),
        )
    }

    fn squares(&self, keys: &FxHashSet<Key>) -> Vec<Coverage> {
        keys.iter().map(|&key| Coverage { level: key.level, corners: self.grid.square(key) }).collect()
    }
}

/// The land's colour or its land use, as a source of pages.
pub(crate) struct LandPageSource<'a> {
    layers: &'a LandTexels<'a>,
    is_colour: bool,
}

impl ImagerySource for LandPageSource<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        [self.layers.squares(&self.layers.districts.read()), self.layers.far_coverage.clone()].concat()
    }

    fn read(&self, window: Region) -> Result<Vec<[u8; 4]>> {
        let layers = self.layers;
        let texel_m = (levels::texel_width(&layers.grid, window.level) * layers.grid.cell_m(0.0).y) as f32;
        let mut texels = RasterPatch::filled(window.into(), [0; 4]);
        for piece in IntRect::from(window).pieces(TILE_SIZE) {
            let square = (piece.min / TILE_SIZE).as_uvec2();
            if layers.districts.read().contains(&Key { level: window.level, x: square.x, y: square.y }) {
                texels.paste(&if self.is_colour { &layers.colours } else { &layers.land_use }.read(piece)?);
                continue;
            }
            let classes = layers.classes(window.level, piece)?;
            texels.paste(&RasterPatch::from_fn(piece, |texel| match classes.at(texel) {
                class if self.is_colour => paint::colour(class, texel, texel_m),
                Some(CoverClass::Built) => paint::land_use(0.1, 0.3, 0.1, CoverClass::Built.traits().canopy),
                class => paint::land_use(0.0, 0.0, 0.0, paint::canopy(class, texel)),
            }));
        }
        Ok(texels.values)
    }
}

impl WaterSource for LandTexels<'_> {
    fn coverage(&self) -> Vec<Coverage> {
        [self.squares(&self.wet_districts.read()), self.surveyed.map(WaterSource::coverage).unwrap_or_default()]
            .concat()
    }

    fn read(&self, window: Region, offset: f64) -> Result<Vec<u8>> {
        let mut values = self.surveyed(window, offset)?;
        let area = IntRect::from(window);
        let own_level = self.level + LEVELS_PER_PAGE;
        let doublings = own_level.saturating_sub(window.level);
        let scale = 0.5f64.powi(window.level.saturating_sub(own_level).into());
        // Points are interpolated between texel centres, or taken from every few texels if the window is coarser.
        let place = |point: DVec2| if doublings > 0 { point } else { (point + offset) * scale - 0.5 };
        let known = self.wetness.read_coarsely(IntRect::around(area.corners().map(place)), doublings)?;
        if known.values.iter().all(|&wetness| wetness == UNKNOWN) {
            return Ok(values);
        }
        for (point, value) in area.points().zip(&mut values) {
            let place = place(point.as_dvec2());
            let share = (place - place.floor()).as_vec2();
            let corner = |x: i64, y: i64| match known.at(place.floor().as_i64vec2() + I64Vec2::new(x, y)) {
                UNKNOWN => f32::from(*value),
                wetness => f32::from(wetness),
            };
            let [south, north] = [0, 1].map(|y| corner(0, y) + (corner(1, y) - corner(0, y)) * share.x);
            *value = (south + (north - south) * share.y).round() as u8;
        }
        Ok(values)
    }
}
