//! A raster file: its size, where it lies, and handles through which threads read it.

pub(super) mod address;
pub(super) mod cf;
pub(super) mod crop;
pub(super) mod crs;
pub(super) mod georeference;
pub(super) mod headerless;
pub(super) mod mosaic;
pub(super) mod pixels;
pub(super) mod placement;
pub(super) mod raised;
pub(super) mod temporary;
pub(super) mod units;
pub(super) mod vertical_datum;

use std::path::{Path, PathBuf};
use std::{ffi::CStr, fs::File, io::Read, sync::Arc, sync::Once};

use gdal::raster::{GdalType, RasterBand};
use gdal::{Dataset, DatasetOptions, GdalOpenFlags, Metadata, errors::GdalError};
use glam::{DAffine2, DVec2, I64Vec2};
use parking_lot::Mutex;

use self::crs::{Crs, CrsTransform};
use self::georeference::Georeference;
use self::temporary::TemporaryStorage;
use super::height_encoding::KnownEncoding;
use super::patch::IntRect;
use crate::database::watchdog::warn_if_slow;
use crate::{Error, Result};

/// The most pixels along a side: three times round the earth at one arc second.
const MAX_SIDE: usize = 1 << 22;
/// The most pixels in one of the file's own tiles or strips, which GDAL decodes whole.
const MAX_BLOCK_PIXELS: usize = 1 << 28;
/// The size of GDAL's block cache. By default GDAL would take a twentieth of the machine's memory.
const BLOCK_CACHE_BYTES: i64 = 256 << 20;
/// The most datasets that are kept open while unused, which is well within the usual limit on open files.
const MAX_IDLE_HANDLES: usize = 64;

/// Limits GDAL's cache, and sends its messages to the debug log. Failures come back from its calls, or through
/// [`raised`].
pub(super) fn configure_gdal() {
    raised::forget_warnings();
    static ONCE: Once = Once::new();
    ONCE.call_once(|| {
        gdal::config::set_error_handler(|_, _, message| log::debug!("GDAL: {}", address::scrubbed(message)));
        let is_unset = |key| gdal::config::get_config_option(key, "").is_ok_and(|value| value.is_empty());
        if is_unset("GDAL_CACHEMAX") {
            // SAFETY: the function takes any size, on any thread.
            unsafe { gdal_sys::GDALSetCacheMax64(BLOCK_CACHE_BYTES) };
        }
        // GDAL would leave an index beside a gzip file, pass off a truncated JPEG as whole, and keep quiet about the
        // vertical datum of a GeoTIFF 1.0. It would also wait for ever for a server that trickles or is silent.
        for (key, value) in [
            ("CPL_VSIL_GZIP_WRITE_PROPERTIES", "NO"),
            ("GDAL_ERROR_ON_LIBJPEG_WARNING", "YES"),
            ("GTIFF_REPORT_COMPD_CS", "YES"),
            ("GDAL_HTTP_CONNECTTIMEOUT", "10"),
            ("GDAL_HTTP_LOW_SPEED_LIMIT", "1000"),
            ("GDAL_HTTP_LOW_SPEED_TIME", "20"),
        ] {
            if is_unset(key) {
                gdal::config::set_config_option(key, value).expect("none holds a NUL");
            }
        }
    });
}

pub(super) fn open_dataset(path: &Path) -> gdal::errors::Result<Dataset> {
    open_with(path, None)
}

fn open_with(path: &Path, open_options: Option<&[&str]>) -> gdal::errors::Result<Dataset> {
    let open_flags = GdalOpenFlags::GDAL_OF_RASTER | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
    // GDAL would take the start of a name such as `http:a.tif` for a protocol, or for a driver's prefix.
    let has_colon = path.to_string_lossy().contains(':');
    let location = if has_colon && path.exists() { Path::new(".").join(path) } else { path.into() };
    let open = || Dataset::open_ex(&location, DatasetOptions { open_flags, open_options, ..Default::default() });
    match watched(&address::shown(path), open) {
        Err(_) if headerless::is_named_so(path) => headerless::open(path),
        opened => opened,
    }
}

/// Makes calls to GDAL about a raster, and warns of the errors that it raises and of a server that is slow.
fn watched<T>(name: &str, calls: impl FnOnce() -> gdal::errors::Result<T>) -> gdal::errors::Result<T> {
    let run = || raised::as_warning(name, calls);
    if address::is_remote(name.as_ref()) { warn_if_slow(name, run) } else { run() }
}

/// The error for a raster that cannot be read: GDAL's message on one line, and a remedy.
pub(super) fn unreadable(path: &Path, cause: GdalError) -> Error {
    let cause = match cause {
        GdalError::CplError { msg, .. } | GdalError::NullPointer { msg, .. } => msg,
        other => other.to_string(),
    };
    let cause = address::scrubbed(&cause);
    let remedy = match path.extension() {
        _ if path.to_str().is_none() => "its path is not UTF-8, so rename it",
        _ if address::is_remote(path) => "check the address, and that it is a whole raster",
        Some(extension) if extension.eq_ignore_ascii_case("hgt") => {
            "an SRTM cell must be whole, and named as in N46W122.hgt"
        }
        _ if headerless::is_named_so(path) => headerless::REMEDY,
        _ if has_byte_order_mark(path) => "it starts with a byte-order mark, so save it as ANSI or plain UTF-8",
        _ => "check that it is a whole raster in a format that GDAL reads",
    };
    Error::input(format!("cannot read {}: {}; {remedy}", address::shown(path), cause.trim_end_matches('.')))
}

fn has_byte_order_mark(path: &Path) -> bool {
    let mut start = [0; 3];
    let is_read = path.is_file() && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok();
    is_read && encoding_rs::Encoding::for_bom(&start).is_some()
}

#[derive(Clone, Debug)]
pub(super) struct Raster {
    /// The path, or the text of a VRT, that GDAL opens.
    pub path: PathBuf,
    /// The raster's name in messages.
    pub name: String,
    /// Every file that GDAL reads for the raster.
    pub files: Vec<PathBuf>,
    pub size: I64Vec2,
    pub block_size: I64Vec2,
    pub driver: String,
    /// The transform from pixel coordinates, in which pixel centres are whole numbers, to the CRS, if it is
    /// georeferenced.
    pub to_crs: Option<DAffine2>,
    pub crs: Option<Crs>,
    /// The credit or copyright notice that the file gives.
    pub credit: Option<String>,
    /// For a raster that was assembled from web tiles, how their heights were packed.
    pub unpacked_from: Option<KnownEncoding>,
    /// For a raster that was assembled from web tiles, the report's notes on them.
    pub tile_notes: Vec<String>,
    pub backing: Vec<Arc<TemporaryStorage>>,
    /// Whether to ignore the raster's overviews, because its values are classes, which they may have averaged.
    pub shuns_overviews: bool,
}

impl Raster {
    pub fn new(path: &Path, dataset: &Dataset) -> Result<Self> {
        let refuse = |why: String| Err(Error::input(format!("{} {why}", address::shown(path))));
        let Ok(band) = dataset.rasterband(1) else {
            return refuse("holds no raster; give an elevation file or an image".into());
        };
        let (columns, rows) = dataset.raster_size();
        let (block_columns, block_rows) = band.block_size();
        if columns.max(rows) > MAX_SIDE {
            return refuse(format!("is {columns} x {rows} pixels, and the limit is {MAX_SIDE} a side; crop it"));
        }
        if block_columns * block_rows > MAX_BLOCK_PIXELS {
            return refuse(format!(
                "is stored in pieces of {block_columns} x {block_rows} pixels, over the limit of {MAX_BLOCK_PIXELS}; \
                 tile it with `gdal_translate -co TILED=YES`"
            ));
        }
        let Georeference { to_crs, mut crs } = Georeference::of(path, dataset)?;
        if to_crs.is_some_and(|to_crs| !to_crs.is_finite() || !to_crs.inverse().is_finite()) {
            return refuse("has a georeference whose pixels have no size; mend it with `gdal_edit.py -a_ullr`".into());
        }
        if to_crs.is_none() && !dataset.gcps().is_empty() {
            return refuse("is placed only by control points; rectify it with `gdalwarp`".into());
        }
        // SAFETY: the dataset is open, and GDAL hands over the list.
        let mut listed = unsafe { take_paths(gdal_sys::GDALGetFileList(dataset.c_dataset())) };
        // GDAL reads the world file beside a PNG, a JPEG or a TIFF, but not the `.prj` that comes with it.
        let prj = ["prj", "PRJ"].map(|extension| path.with_extension(extension)).into_iter().find(|prj| prj.is_file());
        if let Some(prj) = prj.filter(|_| crs.is_none() && to_crs.is_some()) {
            crs = Crs::of_prj(&prj)?;
            listed.push(prj);
        }
        Ok(Self {
            path: path.into(),
            name: address::shown(path),
            files: listed.iter().map(PathBuf::as_path).chain([path]).map(file_on_disk).collect(),
            size: I64Vec2::new(columns as i64, rows as i64),
            block_size: I64Vec2::new(block_columns as i64, block_rows as i64).max(I64Vec2::ONE),
            driver: dataset.driver().short_name(),
            to_crs,
            crs,
            credit: dataset.metadata_item("TIFFTAG_COPYRIGHT", ""),
            unpacked_from: None,
            tile_notes: Vec::new(),
            backing: Vec::new(),
            shuns_overviews: false,
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether the raster was assembled from web tiles, whose format settles their CRS and their unit.
    pub fn is_from_tiles(&self) -> bool {
        !self.tile_notes.is_empty()
    }

    pub fn area(&self) -> IntRect {
        IntRect::of_size(self.size)
    }

    /// The transform from pixels to the CRS. Without a georeference, pixels are a unit wide and the first row is the
    /// northern.
    pub fn transform(&self) -> DAffine2 {
        self.to_crs.unwrap_or(DAffine2::from_scale(DVec2::new(1.0, -1.0)))
    }

    /// The raster's centre, in its CRS.
    pub fn centre(&self) -> DVec2 {
        self.transform().transform_point2((self.size - 1).as_dvec2() / 2.0)
    }

    /// The longitude and latitude of the raster's centre, if it has a place on the earth.
    pub fn centre_deg(&self) -> Option<DVec2> {
        let crs = self.crs.as_ref().filter(|crs| crs.is_on_earth())?;
        let mut centre = [self.centre()];
        CrsTransform::new(crs, &Crs::wgs84().ok()?).ok()?.apply(&mut centre, 0.0);
        Some(centre[0])
    }

    /// The distance on the ground between columns and between rows, at the raster's centre.
    pub fn pixel_m(&self) -> DVec2 {
        let unit_m = self.crs.as_ref().map_or(DVec2::ONE, |crs| crs.metres_per_unit(self.centre().y));
        let axes = self.transform().matrix2;
        DVec2::new((axes.x_axis * unit_m).length(), (axes.y_axis * unit_m).length())
    }

    /// The side of a square as large as a pixel.
    pub fn resolution_m(&self) -> f64 {
        self.pixel_m().element_product().sqrt()
    }
}

/// The archive behind a path such as `/vsizip/{tiles.zip}/north.tif`. Any other path is returned as it is.
fn file_on_disk(path: &Path) -> PathBuf {
    let Some((_, inner)) = path.to_str().and_then(|text| text.strip_prefix("/vsi")?.split_once('/')) else {
        return path.into();
    };
    let inner = inner.strip_prefix('{').and_then(|rest| rest.rsplit_once('}')).map_or(inner, |(archive, _)| archive);
    file_on_disk(inner.as_ref()).ancestors().find(|file| file.is_file()).unwrap_or(path).into()
}

/// Copies and frees one of GDAL's lists of strings.
///
/// # Safety
/// `list` is null, or such a list that nothing else will use.
unsafe fn take_paths(list: *mut *mut std::ffi::c_char) -> Vec<PathBuf> {
    // SAFETY: the list holds as many C strings as `CSLCount` says, and they are copied before it is freed.
    unsafe {
        let path = |index| PathBuf::from(CStr::from_ptr(*list.add(index)).to_string_lossy().as_ref());
        let paths = (0..gdal_sys::CSLCount(list) as usize).map(path).collect();
        gdal_sys::CSLDestroy(list);
        paths
    }
}

pub(super) fn read_band<T: GdalType + Copy>(band: &RasterBand<'_>, area: IntRect) -> gdal::errors::Result<Vec<T>> {
    let size = (area.size().x as usize, area.size().y as usize);
    let pixels = raised::as_error(|| band.read_as((area.min.x as isize, area.min.y as isize), size, size, None))?;
    Ok(pixels.into_shape_and_vec().1)
}

/// A pool of open datasets, each lent to one thread at a time as GDAL requires. The longest idle is closed first.
#[derive(Default)]
pub(super) struct DatasetPool {
    idle: Mutex<Vec<(PathBuf, Dataset)>>,
}

impl DatasetPool {
    pub fn with<T>(&self, raster: &Raster, read: impl FnOnce(&Dataset) -> gdal::errors::Result<T>) -> Result<T> {
        let fault = |cause| unreadable(raster.name.as_ref(), cause);
        let mut idle = self.idle.lock();
        let found = idle.iter().rposition(|(path, _)| *path == raster.path).map(|index| idle.remove(index).1);
        drop(idle);
        let options = raster.shuns_overviews.then_some(&["OVERVIEW_LEVEL=NONE"][..]);
        let dataset = found.map_or_else(|| open_with(&raster.path, options), Ok).map_err(fault)?;
        let result = watched(&raster.name, || read(&dataset)).map_err(fault)?;
        let mut idle = self.idle.lock();
        if idle.len() >= MAX_IDLE_HANDLES.max(2 * rayon::current_num_threads()) {
            idle.remove(0);
        }
        idle.push((raster.path.clone(), dataset));
        Ok(result)
    }
}
