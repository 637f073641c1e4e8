//! `ridgeline info`.

use std::{fmt, path::PathBuf};

use serde::Serialize;

use crate::app::{demo, progress::with_bar, terminal::print};
use crate::database::PAGE_TEXELS;
use crate::{Database, Datum, Result, RunwayEnd, Surface};

#[derive(Debug, clap::Args)]
pub(crate) struct InfoArgs {
    /// A database file or URL [default: the demo terrain]
    #[arg(value_name = "DB")]
    database: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Read the whole database, and fail if any of it is damaged
    #[arg(long)]
    verify: bool,
}

impl InfoArgs {
    pub fn run(self) -> Result<()> {
        let database = Database::open(self.database.map_or_else(demo::database, Ok)?)?;
        if self.verify {
            with_bar("verifying", |progress| database.verify(progress))?;
        }
        let summary = Summary { verified: self.verify, ..Summary::of(&database)? };
        if self.json { print(serde_json::to_string(&summary).expect("plain data")) } else { print(summary) }
    }
}

/// What `info` prints about a database. Pairs are east, then north. Sizes on the ground are measured at the terrain's
/// middle.
#[derive(Serialize)]
pub(super) struct Summary {
    format_version: u32,
    bytes: u64,
    surface: Surface,
    datum: Datum,
    /// The south-west corner at the lowest height, as `LAT,LON,ALT` or `X,Y,Z`. `north_east` is at the highest.
    south_west: [f64; 3],
    north_east: [f64; 3],
    size_m: [f64; 2],
    posts: [u32; 2],
    spacing_m: [f64; 2],
    finest_spacing_m: [f64; 2],
    finest_texel_m: Option<[f64; 2]>,
    geoid_m: Option<f64>,
    levels: u8,
    blocks: u64,
    pages: u64,
    tiles: u64,
    buildings: u64,
    runways: Vec<RunwayEnd>,
    sources: Vec<String>,
    credits: Vec<String>,
    /// Whether the terrain goes right round the earth.
    wraps: bool,
    verified: bool,
}

impl Summary {
    pub fn of(database: &Database) -> Result<Self> {
        let manifest = database.manifest();
        let grid = database.grid();
        let [south_west, north_east] = database.extent().map(|corner| grid.surface.numbers(corner));
        let middle = grid.extent() / 2.0;
        let step = grid.step(manifest.base_level);
        let cell_m = grid.cell_m(middle.y);
        Ok(Self {
            format_version: database.format_version(),
            bytes: database.file_bytes(),
            surface: grid.surface,
            datum: manifest.datum,
            south_west,
            north_east,
            size_m: (cell_m * grid.extent()).into(),
            posts: grid.cells.map(|cells| cells / step + 1),
            spacing_m: (cell_m * f64::from(step)).into(),
            finest_spacing_m: cell_m.into(),
            finest_texel_m: manifest
                .colour_depth
                .map(|level| (cell_m * grid.square_width(level) / PAGE_TEXELS as f64).into()),
            geoid_m: manifest.geoid.as_ref().map(|_| database.geoid_m(grid.position(middle, 0.0))),
            levels: grid.depth + 1,
            blocks: manifest.block_count,
            pages: manifest.page_count,
            tiles: manifest.tiles.map_or(0, |tiles| tiles.count),
            buildings: database.building_count(),
            runways: database.runways()?,
            sources: manifest.sources.clone(),
            credits: manifest.credits.clone(),
            wraps: grid.wraps,
            verified: false,
        })
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pair_m = |[east, north]: [f64; 2]| format!("{east:.2} x {north:.2} m");
        let low = self.south_west;
        let high = self.north_east;
        if self.surface == Surface::Flat {
            writeln!(out, "surface   a plane, x 0 to {:.2} m, y 0 to {:.2} m", high[0], high[1])?;
        } else {
            writeln!(
                out,
                "surface   WGS 84, latitude {:.6} to {:.6}, longitude {:.6} to {:.6}",
                low[0], high[0], low[1], high[1]
            )?;
        }
        writeln!(out, "size      {:.2} x {:.2} km", self.size_m[0] / 1e3, self.size_m[1] / 1e3)?;
        writeln!(out, "posts     {} x {}, {} apart", self.posts[0], self.posts[1], pair_m(self.spacing_m))?;
        if self.finest_spacing_m != self.spacing_m {
            writeln!(out, "insets    down to {}", pair_m(self.finest_spacing_m))?;
        }
        let datum = if self.datum == Datum::Msl { "sea level" } else { "the ellipsoid" };
        writeln!(out, "heights   {:.2} to {:.2} m above {datum}", low[2], high[2])?;
        if let Some(geoid_m) = self.geoid_m {
            writeln!(out, "geoid     sea level is {geoid_m:.2} m above the ellipsoid (EGM96)")?;
        }
        writeln!(
            out,
            "imagery   {}",
            self.finest_texel_m.map_or("none".into(), |texel| format!("texels down to {}", pair_m(texel)))
        )?;
        if !self.runways.is_empty() {
            writeln!(out, "runways   {}", name_runways(&self.runways))?;
        }
        if self.buildings > 0 {
            writeln!(out, "buildings {}", self.buildings)?;
        }
        if !self.sources.is_empty() {
            writeln!(out, "sources   {}", self.sources.join(", "))?;
        }
        for credit in &self.credits {
            writeln!(out, "credit    {credit}")?;
        }
        let megabytes = self.bytes as f64 / 1e6;
        let Self { format_version, blocks, levels, pages, .. } = self;
        write!(
            out,
            "file      {megabytes:.1} MB, format {format_version}: {blocks} blocks in {levels} levels, {pages} pages"
        )?;
        if self.tiles > 0 {
            write!(out, ", {} tiles", self.tiles)?;
        }
        if self.verified { write!(out, "\nverified  every chunk is sound") } else { Ok(()) }
    }
}

fn name_runways(ends: &[RunwayEnd]) -> String {
    const MOST_NAMED: usize = 12;
    let (pairs, _) = ends.as_chunks();
    let name = |[first, last]: &[RunwayEnd; 2]| format!("{} {}/{}", first.airport, first.name, last.name);
    let names = pairs.iter().take(MOST_NAMED).map(name).collect::<Vec<_>>().join(", ");
    match pairs.len().saturating_sub(MOST_NAMED) {
        0 => names,
        more => format!("{names} and {more} more, which --json lists"),
    }
}
