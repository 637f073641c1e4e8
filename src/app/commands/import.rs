//! `ridgeline import`.

use std::path::PathBuf;

use crate::app::options::{Switch, values};
use crate::{Error, Result};

// A player knows these options too, so that one settings file serves it and the full program.
#[derive(Debug, clap::Args)]
pub(crate) struct ImportArgs {
    /// Elevation rasters in any format that GDAL reads, raw heightmaps, folders or archives of them, MBTiles, PMTiles,
    /// a folder of tiles, a {z}/{x}/{y} URL or path, or the layer.json of quantized-mesh terrain; the finest wins
    #[arg(long, value_name = "FILE", num_args = 1.., required = true)]
    dem: Vec<PathBuf>,

    /// Images to lay over the terrain, likewise
    #[arg(long, value_name = "FILE", num_args = 1..)]
    imagery: Vec<PathBuf>,

    /// OurAirports' runways.csv, and rows of your own; those that lie on the terrain are built
    #[arg(long, value_name = "CSV", num_args = 1..)]
    runways: Vec<PathBuf>,

    /// X-Plane's apt.dat, of one airport or the whole world; those that lie on the terrain overrule --runways and the map
    #[arg(long, value_name = "FILE", num_args = 1..)]
    airports: Vec<PathBuf>,

    /// Buildings, roads, water, woods and airfields: OpenStreetMap, vectors with its tags as columns, or footprints
    #[arg(long, value_name = "FILE", num_args = 1..)]
    features: Vec<PathBuf>,

    /// ESA WorldCover, NLCD, or other rasters of classes followed by a CSV table of VALUE,CLASS
    #[arg(long, value_name = "FILE", num_args = 1..)]
    land_cover: Vec<PathBuf>,

    /// Make up woods, houses and fields where the data has none [default: on with --features or --land-cover]
    #[arg(long)]
    invent: Option<Switch>,

    /// Take only this, in degrees
    #[arg(long, value_name = "SOUTH,WEST,NORTH,EAST", value_parser = values::numbers::<4>, allow_hyphen_values = true)]
    bounds: Option<[f64; 4]>,

    /// The finest level to take from tiles [default: a file's finest]
    #[arg(long, value_name = "N")]
    zoom: Option<u8>,

    /// Whom the data is owed to, to be stored and shown beside those that the sources name; may repeat
    #[arg(long, value_name = "TEXT")]
    credit: Vec<String>,

    /// The database to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,

    /// Keep the raster's own grid, on a plane; implied where it has no CRS
    #[arg(long)]
    flat: bool,

    /// Metres between posts on a plane [default: the raster's pixel size, or 1]
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    spacing: Option<f64>,

    /// Metres in one unit of height; overrides the unit that a file names [default: that unit, or 1]
    #[arg(long, value_name = "K", allow_hyphen_values = true)]
    z_scale: Option<f64>,

    /// What all the heights are measured from, whatever the files say [default: each file's own datum, or msl]
    #[arg(long)]
    heights: Option<Heights>,

    /// The elevation's CRS, such as EPSG:32610, where it names none or a wrong one; images that name none share it
    #[arg(long)]
    crs: Option<String>,

    /// How heights are packed into the elevation's colours [default: as a file says or shows]
    #[arg(long)]
    encoding: Option<Encoding>,

    /// A stored value that marks a void, beside the declared one and the usual ones
    #[arg(long, value_name = "VALUE", allow_hyphen_values = true)]
    nodata: Option<f64>,

    /// Show an image's black border, instead of what lies below it
    #[arg(long)]
    keep_black: bool,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Heights {
    /// Mean sea level
    Msl,
    /// The WGS 84 ellipsoid
    Ellipsoid,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum Encoding {
    /// Mapbox's: (65536 R + 256 G + B) / 10 - 10000 metres
    TerrainRgb,
    /// Mapzen's: 256 R + G + B / 256 - 32768 metres
    Terrarium,
    /// Japan's: 65536 R + 256 G + B centimetres, as a signed number; 128,0,0 is a void
    Gsi,
}

impl ImportArgs {
    /// Fails in a build that cannot import, and says which one can.
    pub fn check_available() -> Result<()> {
        if cfg!(feature = "gdal") {
            return Ok(());
        }
        Err(Error::usage(
            "`import` needs GDAL, which this player leaves out; import with the full program, which `vendor/setup && \
             cargo install --path . --locked` builds from Ridgeline's source, and copy the database here",
        ))
    }

    #[cfg(not(feature = "gdal"))]
    pub fn run(self) -> Result<()> {
        Self::check_available()
    }

    #[cfg(feature = "gdal")]
    pub fn run(self) -> Result<()> {
        use crate::app::{flag_names::with_flags, progress::with_bar, terminal::print};
        use crate::{Bounds, Datum, HeightEncoding, ImportOptions};

        let mut options = ImportOptions::new(self.dem, self.output);
        options.imagery = self.imagery;
        options.runways = self.runways;
        options.airports = self.airports;
        options.features = self.features;
        options.land_cover = self.land_cover;
        options.invent = self.invent.map(|switch| switch == Switch::On);
        options.flat = self.flat;
        options.spacing_m = self.spacing;
        options.z_scale = self.z_scale;
        options.datum = self.heights.map(|heights| match heights {
            Heights::Msl => Datum::Msl,
            Heights::Ellipsoid => Datum::Ellipsoid,
        });
        options.crs = self.crs;
        options.encoding = self.encoding.map(|encoding| match encoding {
            Encoding::TerrainRgb => HeightEncoding::TerrainRgb,
            Encoding::Terrarium => HeightEncoding::Terrarium,
            Encoding::Gsi => HeightEncoding::Gsi,
        });
        options.nodata = self.nodata;
        options.keep_black = self.keep_black;
        options.bounds = self.bounds.map(|[south, west, north, east]| Bounds::new(south, west, north, east));
        options.zoom = self.zoom;
        options.credits = self.credit;

        let report = with_bar("importing", |progress| crate::import(&options, progress))?;
        print(with_flags(report))
    }
}
