//! Puts tiles together in a GeoTIFF. Heights are unpacked first, since a blend of packed colours is no height.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use glam::{DVec2, I64Vec2, Vec4};

use super::finder::{FoundTile, TileFinder};
use super::picture::TileImage;
use super::working_file::{PixelGrid, WorkingFile};
use super::{TileId, TilePyramid, centre_deg};
use crate::geo::SEMI_MAJOR_M;
use crate::import::height_encoding::{EncodingEvidence, KnownEncoding};
use crate::import::input::RasterRole;
use crate::import::patch::{IntRect, RasterPatch};
use crate::import::progress::Progress;
use crate::import::raster::Raster;
use crate::import::{HeightEncoding, ImportOptions};
use crate::{Error, Result};

/// The number of tiles that are requested from a server at once.
pub(super) const CONNECTIONS: usize = 4;
/// A guessed encoding is refused if it gives more than this share of any tile's pixels an impossible height.
const MAX_GUESSED_STRAY_SHARE: f64 = 0.1;

/// A rectangle of one level's tiles, to be put together.
pub(super) struct TileMosaic<'a> {
    finder: TileFinder<'a>,
    name: &'a str,
    zoom: u8,
    area: IntRect,
    /// The number of pixels along a tile's side.
    side: i64,
    /// How heights are packed in the tiles, or `None` for imagery.
    packing: Option<KnownEncoding>,
    /// How many tiles were replaced by an ancestor, and how many had no ancestor either.
    stand_ins: AtomicUsize,
    missing: AtomicUsize,
    notes: Vec<String>,
}

impl<'a> TileMosaic<'a> {
    /// Samples a few tiles to find their size and encoding. Returns `None` if the pyramid has no tile in `area`.
    pub fn new(
        pyramid: &'a dyn TilePyramid,
        name: &'a str,
        zoom: u8,
        area: IntRect,
        role: RasterRole,
        given: Option<HeightEncoding>,
    ) -> Result<Option<Self>> {
        let mut finder = TileFinder::new(pyramid, name);
        let samples = finder.samples(zoom, area)?;
        let Some(largest) = samples.iter().max_by_key(|picture| picture.side()) else { return Ok(None) };
        let mut packing = None;
        if role == RasterRole::Elevation {
            let declared = pyramid.metadata("encoding").as_deref().and_then(HeightEncoding::named);
            let colours: Vec<_> = samples.iter().map(|picture| picture.patch()).collect();
            let settled = KnownEncoding::settle(KnownEncoding::stated(given, declared), &colours, || {
                Some(centre_deg(zoom, area))
            });
            let settled = settled.map_err(|why| Error::input(format!("{name}: {why}")));
            let settled = settled.and_then(|packing| packing.ok_or_else(|| not_heights(name)));
            packing = Some(settled.inspect_err(|_| finder.forget_samples())?);
        }
        finder.encoding = packing.map(|packing| packing.encoding);
        let side = largest.side();
        let mut notes = Vec::new();
        if largest.border_px() > 0.0 {
            let width = largest.pixels.width();
            notes.push(format!("tiles of {width} pixels are taken for {side} and an overlap with their neighbours"));
        }
        let stand_ins = AtomicUsize::new(0);
        let missing = AtomicUsize::new(0);
        Ok(Some(Self { finder, name, zoom, area, side, packing, stand_ins, missing, notes }))
    }

    /// Writes the tiles to a working file beside the output.
    pub fn assemble(self, options: &ImportOptions, progress: Progress<'_>) -> Result<Raster> {
        let Self { zoom, area, side, .. } = self;
        let role = if self.packing.is_some() { RasterRole::Elevation } else { RasterRole::Imagery };
        let file = WorkingFile::create(&options.output, &self.pixel_grid(), role)?;
        for_each_number(area.count(), progress, |number| {
            let within = I64Vec2::new(number as i64 % area.size().x, number as i64 / area.size().x);
            let Some(values) = self.values(TileId { zoom, place: area.min + within })? else { return Ok(()) };
            if role == RasterRole::Imagery {
                return file.write_colours(within * side, &values);
            }
            let heights_m = values.map(|value| if value.w < 0.5 { f32::NAN } else { value.x / value.w });
            file.write_heights(within * side, heights_m)
        })?;
        let mut raster = file.finish(self.name)?;
        raster.unpacked_from = self.packing;
        raster.tile_notes = self.into_notes();
        Ok(raster)
    }

    fn pixel_grid(&self) -> PixelGrid {
        let half_m = std::f64::consts::PI * SEMI_MAJOR_M;
        let tile_m = 2.0 * half_m / f64::from(1u32 << self.zoom);
        let corner_m = self.area.min.as_dvec2() * tile_m - half_m;
        PixelGrid {
            size: self.area.size() * self.side,
            epsg: 3857,
            corner: DVec2::new(corner_m.x, -corner_m.y),
            pixel_side: tile_m / self.side as f64,
        }
    }

    /// A tile's heights or colours, premultiplied by the opacity in `w`. Returns `None` if neither it nor an ancestor
    /// exists.
    fn values(&self, id: TileId) -> Result<Option<RasterPatch<Vec4>>> {
        let Some(found) = self.finder.find(id)? else {
            self.missing.fetch_add(1, Relaxed);
            return Ok(None);
        };
        let mut values = self.resample(&found, id)?;
        if found.id != id {
            self.stand_ins.fetch_add(1, Relaxed);
        } else if values.values.iter().any(|value| value.w == 0.0)
            && let Some(ancestor) = self.finder.find_above(id)?
        {
            // The ancestor fills the tile's gaps, since a finer survey may end in the middle of a tile.
            let coarser = self.resample(&ancestor, id)?;
            for (value, coarser) in values.values.iter_mut().zip(coarser.values).filter(|(value, _)| value.w == 0.0) {
                *value = coarser;
            }
        }
        Ok(Some(values))
    }

    /// Resamples the part of the image `found` that lies over tile `id`.
    fn resample(&self, found: &FoundTile, id: TileId) -> Result<RasterPatch<Vec4>> {
        if let Some(packing) = self.packing {
            check_heights(&found.picture, packing)
                .map_err(|why| Error::input(format!("tile {} of {} {why}", found.id, self.name)))?;
        }
        let halvings = id.zoom - found.id.zoom;
        let part = id.place - (found.id.place << halvings);
        Ok(found.picture.resample(halvings, part, self.side, self.finder.encoding))
    }

    /// What the report says of the tiles.
    fn into_notes(self) -> Vec<String> {
        let mut notes = vec![format!("{} at zoom {}", self.area.count(), self.zoom)];
        if let count @ 1.. = self.stand_ins.into_inner() {
            notes.push(format!("{count} absent or blank, for which coarser ones stand in"));
        }
        if let count @ 1.. = self.missing.into_inner() {
            notes.push(format!("{count} absent or blank at every zoom"));
        }
        if let count @ 1.. = self.finder.placeholder_count() {
            let note = format!("{count} taken for placeholders and left out, since their heights are not the earth's");
            log::warn!("{}: {note}", self.name);
            notes.push(note);
        }
        notes.extend(self.notes);
        notes
    }
}

fn not_heights(name: &str) -> Error {
    Error::input(format!(
        "{name}: these tiles hold colours; give them to `ImportOptions::imagery`, or if heights are packed in them, add `ImportOptions::encoding`"
    ))
}

/// Says what is wrong with a picture as a tile of heights, if anything is.
fn check_heights(picture: &TileImage, KnownEncoding { encoding, evidence }: KnownEncoding) -> Result<(), String> {
    if picture.is_lossy {
        return Err("is lossy, which has ruined its heights".into());
    }
    if evidence == EncodingEvidence::Guess && encoding.stray_share(picture.colours()) > MAX_GUESSED_STRAY_SHARE {
        return Err(format!(
            "gives heights that are not the earth's as {encoding}, which others look like; add `ImportOptions::encoding`"
        ));
    }
    Ok(())
}

/// Runs `work` for each number below `count`, on one thread for each connection, until it fails.
pub(super) fn for_each_number(
    count: usize,
    progress: Progress<'_>,
    work: impl Fn(usize) -> Result<()> + Sync,
) -> Result<()> {
    let next = AtomicUsize::new(0);
    let has_failed = AtomicBool::new(false);
    let worker = || {
        loop {
            let number = next.fetch_add(1, Relaxed);
            if number >= count || has_failed.load(Relaxed) {
                return Ok(());
            }
            work(number).inspect_err(|_| has_failed.store(true, Relaxed))?;
            progress.tell(number as f64 / count as f64);
        }
    };
    std::thread::scope(|scope| {
        let workers = [(); CONNECTIONS].map(|()| scope.spawn(worker));
        workers.into_iter().try_for_each(|worker| worker.join().expect("a worker that does not panic"))
    })
}
