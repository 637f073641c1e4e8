//! Raw heightmaps, as game engines and terrain editors write them: rows of numbers, and no header.
//!
//! The layout is worked out from the file's name, its length and its numbers, and described to GDAL as a VRT.

use std::ffi::{CString, c_void};
use std::path::Path;

use gdal::errors::{GdalError, Result as GdalResult};
use gdal::{Dataset, Metadata, config};

/// The band's metadata item that says how the file was read.
const LAYOUT_KEY: &str = "HEADERLESS_LAYOUT";
/// How many runs of samples are read to judge a file's format, and how many samples each run has.
const RUNS: u64 = 64;
const RUN_LENGTH: u64 = 256;
/// Another reading of a file replaces the usual one only if it is this many times as smooth.
const CLEARLY: f64 = 1.5;
const MAX_SIDECAR_BYTES: u64 = 1 << 16;

/// The sample sizes in bytes that a file's extension allows, likeliest first. It is empty if the file is no raw
/// heightmap.
fn widths(path: &Path) -> &'static [u64] {
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "raw" => &[2, 4, 1],
        "r8" => &[1],
        "r16" | "raw16" | "u16" => &[2],
        "r32" | "raw32" | "f32" => &[4],
        _ => &[],
    }
}

pub(crate) fn is_named_so(path: &Path) -> bool {
    !widths(path).is_empty()
}

/// What a user can do about a file that [`open`] refuses.
pub(crate) const REMEDY: &str =
    "put its columns and rows in its name, as in hills_1025x513.r16, or describe it in an ENVI .hdr file";

/// Describes for the report how a raw heightmap was read. Returns `None` for any other dataset.
pub(crate) fn layout_of(dataset: &Dataset) -> Option<String> {
    dataset.rasterband(1).ok()?.metadata_item(LAYOUT_KEY, "")
}

pub(crate) fn open(path: &Path) -> GdalResult<Dataset> {
    let refusal = |msg: String| GdalError::CplError { class: gdal_sys::CPLErr::CE_Failure, number: 0, msg };
    let file = VsiFile::open(path).ok_or_else(|| refusal("it cannot be opened".into()))?;
    let RawFormat { columns, rows, number } = RawFormat::of(path, &file).map_err(refusal)?;
    let source = path.to_string_lossy().replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let (order, order_name) = if number.is_big_endian { ("MSB", "big") } else { ("LSB", "little") };
    let data_type = number.kind.gdal_name();
    let description = format!(
        r#"<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">
            <VRTRasterBand dataType="{data_type}" band="1" subClass="VRTRawRasterBand">
                <Metadata><MDI key="{LAYOUT_KEY}">{columns} x {rows} {order_name}-endian {data_type}</MDI></Metadata>
                <SourceFilename relativeToVRT="0">{source}</SourceFilename>
                <ByteOrder>{order}</ByteOrder>
            </VRTRasterBand>
        </VRTDataset>"#
    );
    // From 3.12 GDAL lets a VRT read only the files beside it, and this one is in no folder.
    const SOURCES: &str = "GDAL_VRT_RAWRASTERBAND_ALLOWED_SOURCE";
    config::set_thread_local_config_option(SOURCES, "ALL")?;
    let opened = Dataset::open(description);
    config::clear_thread_local_config_option(SOURCES)?;
    let mut dataset = opened?;
    if let Some(transform) = world_file(path) {
        dataset.set_geo_transform(&transform)?;
    }
    Ok(dataset)
}

fn world_file(path: &Path) -> Option<[f64; 6]> {
    let name = CString::new(path.to_str()?).ok()?;
    let mut transform = [0.0; 6];
    // SAFETY: both strings end in NUL, and the array has room for a geotransform.
    let is_read = unsafe { gdal_sys::GDALReadWorldFile(name.as_ptr(), c"wld".as_ptr(), transform.as_mut_ptr()) != 0 };
    is_read.then_some(transform)
}

struct RawFormat {
    columns: u64,
    rows: u64,
    number: SampleFormat,
}

impl RawFormat {
    fn of(path: &Path, file: &VsiFile) -> Result<Self, String> {
        let length = file.length;
        let fits = |&(width, [columns, rows]): &(u64, [u64; 2])| {
            length > 0 && columns.checked_mul(rows).and_then(|count| count.checked_mul(width)) == Some(length)
        };
        let widths = || widths(path).iter().copied();
        if let Some(size) = size_in_sidecar(path) {
            let misfit = || format!("its {length} bytes are not the {} x {} posts of its .json file", size[0], size[1]);
            let (width, [columns, rows]) = widths().map(|width| (width, size)).find(fits).ok_or_else(misfit)?;
            return Ok(Self { columns, rows, number: SampleFormat::of(file, width)? });
        }
        // A size in the name counts only if it fits the file's length, since it may be a tile's position, or
        // kilometres.
        let mut named = sizes_in_name(path).into_iter().flat_map(|size| widths().map(move |width| (width, size)));
        if let Some((width, [columns, rows])) = named.find(fits) {
            return Ok(Self { columns, rows, number: SampleFormat::of(file, width)? });
        }
        let square = widths().map(|width| (width, [(length / width).isqrt(); 2])).find(fits);
        let (width, [side, _]) =
            square.ok_or_else(|| format!("it has no header, and its {length} bytes make no square"))?;
        let layout = Self { columns: side, rows: side, number: SampleFormat::of(file, width)? };
        if layout.is_oblong(file) {
            return Err(format!("it has no header, and its rows do not join up as a square of {side} posts"));
        }
        Ok(layout)
    }

    /// Whether a file that is as long as a square seems not to be one. For example, 2,048 × 512 posts are as many as
    /// 1,024², and 1,024 × 512 posts of two bytes are as long as 512² of four.
    fn is_oblong(&self, file: &VsiFile) -> bool {
        let side = self.columns;
        let at_stride = |stride| self.number.roughness(file, stride);
        let is_wider = |times: u64| side > 4 * times && 4.0 * at_stride(side * times) < at_stride(side);
        // A narrower heightmap that is read as a square shows a vertical seam.
        let is_narrower = |times: u64| {
            let columns = side / times;
            let has_seam = || self.step_before(file, columns) > 4.0 * self.step_before(file, columns - 1);
            side.is_multiple_of(times) && columns > 2 && CLEARLY * at_stride(columns) < at_stride(side) && has_seam()
        };
        let halves = SampleFormat { kind: SampleType::UInt16, ..self.number };
        let has_halves =
            self.number.kind.width() == 4 && CLEARLY * halves.roughness(file, 1) < halves.roughness(file, 2);
        has_halves || (2..=4).any(|times| is_wider(times) || is_narrower(times))
    }

    /// The sum, over sampled rows, of the difference in height between `column` and the column before it.
    fn step_before(&self, file: &VsiFile, column: u64) -> f64 {
        let rows = (0..self.rows).step_by(self.rows.div_ceil(RUNS) as usize);
        let pairs = rows.map(|row| self.number.read(file, row * self.columns + column - 1, 2));
        pairs.filter_map(|pair| step(*pair.first()?, *pair.last()?)).sum()
    }
}

/// The columns and rows from a JSON sidecar. Unreal Engine writes `{"width": 1009, "height": 505, "bbp": 16}`.
fn size_in_sidecar(path: &Path) -> Option<[u64; 2]> {
    let sidecar = VsiFile::open(&path.with_extension("json"))?;
    let bytes = sidecar.read(0, MAX_SIDECAR_BYTES);
    let (text, ..) = encoding_rs::UTF_8.decode(&bytes);
    let json: serde_json::Value = serde_json::from_str(&text).ok()?;
    Some([json["width"].as_u64()?, json["height"].as_u64()?])
}

/// Each pair of numbers in a file's name that may be its columns and rows, as in `hills_1025x513.r16`.
fn sizes_in_name(path: &Path) -> Vec<[u64; 2]> {
    let name = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
    let size = |(before, after): (&str, &str)| {
        let is_no_digit = |letter: char| !letter.is_ascii_digit();
        Some([before.rsplit(is_no_digit).next()?.parse().ok()?, after.split(is_no_digit).next()?.parse().ok()?])
    };
    name.split('x').zip(name.split('x').skip(1)).filter_map(size).collect()
}

#[derive(Clone, Copy, PartialEq)]
enum SampleType {
    Byte,
    UInt16,
    Int16,
    Int32,
    Float32,
}

impl SampleType {
    fn width(self) -> u64 {
        match self {
            Self::Byte => 1,
            Self::UInt16 | Self::Int16 => 2,
            Self::Int32 | Self::Float32 => 4,
        }
    }

    fn gdal_name(self) -> &'static str {
        match self {
            Self::Byte => "Byte",
            Self::UInt16 => "UInt16",
            Self::Int16 => "Int16",
            Self::Int32 => "Int32",
            Self::Float32 => "Float32",
        }
    }
}

/// How one post is stored.
#[derive(Clone, Copy)]
struct SampleFormat {
    kind: SampleType,
    is_big_endian: bool,
}

impl SampleFormat {
    /// Chooses the format of samples of `width` bytes: the usual one, unless another gives clearly smoother ground.
    fn of(file: &VsiFile, width: u64) -> Result<Self, String> {
        let kinds: &[SampleType] = match width {
            1 => &[SampleType::Byte],
            2 => &[SampleType::UInt16, SampleType::Int16],
            _ => &[SampleType::Float32, SampleType::Int32],
        };
        let readings = kinds.iter().flat_map(|&kind| [false, true].map(|is_big_endian| Self { kind, is_big_endian }));
        let mut readings = readings.filter(|reading| reading.is_plausible(file));
        let usual = readings.next().ok_or("its numbers are heights neither as 32-bit floats nor as integers")?;
        // Eight-bit heights scaled up to sixteen would look smoother in the wrong byte order.
        if width == 2 && usual.runs(file, 0).flat_map(|(_, run)| run).all(|value| value % 256.0 == 0.0) {
            return Ok(usual);
        }
        let smoother = |best: Self, rival: Self| {
            if CLEARLY * rival.roughness(file, 1) < best.roughness(file, 1) { rival } else { best }
        };
        Ok(readings.fold(usual, smoother))
    }

    /// Whether nine in ten samples, voids aside, could be heights. In the wrong format, 32 bits give vast or tiny
    /// numbers.
    fn is_plausible(self, file: &VsiFile) -> bool {
        let is_void = |value: &f64| value.is_nan() || *value < -1e38 || *value == 0.0;
        let values: Vec<f64> = self.runs(file, 0).flat_map(|(_, run)| run).filter(|value| !is_void(value)).collect();
        let strays = values.iter().filter(|value| !(1e-12..1e7).contains(&value.abs())).count();
        strays * 10 <= values.len()
    }

    /// The mean absolute difference between samples that are `stride` apart.
    fn roughness(self, file: &VsiFile, stride: u64) -> f64 {
        let mut steps = Vec::new();
        for (first, run) in self.runs(file, stride) {
            let others = self.read(file, first + stride, RUN_LENGTH);
            steps.extend(run.into_iter().zip(others).filter_map(|(own, other)| step(own, other)));
        }
        steps.iter().sum::<f64>() / steps.len() as f64
    }

    /// Reads runs of samples that start all over the file, except in its last `margin` samples. Each comes with its
    /// first index.
    fn runs(self, file: &VsiFile, margin: u64) -> impl Iterator<Item = (u64, Vec<f64>)> {
        let count = (file.length / self.kind.width()).saturating_sub(margin);
        // The runs are spread by the golden ratio, so that they do not all start in one column.
        let first = move |run: u64| ((run as f64 * 0.618_033_988_75).fract() * count as f64) as u64;
        let mut firsts: Vec<u64> = (0..RUNS).map(first).collect();
        firsts.sort();
        firsts.into_iter().map(move |first| (first, self.read(file, first, RUN_LENGTH)))
    }

    fn read(self, file: &VsiFile, first: u64, count: u64) -> Vec<f64> {
        let width = self.kind.width();
        let value = |bytes: &[u8]| {
            let push = |bits: u32, byte: &u8| bits << 8 | u32::from(*byte);
            let bits = if self.is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) };
            match self.kind {
                SampleType::Byte | SampleType::UInt16 => f64::from(bits),
                SampleType::Int16 => f64::from(bits as i16),
                SampleType::Int32 => f64::from(bits as i32),
                SampleType::Float32 => f64::from(f32::from_bits(bits)),
            }
        };
        file.read(first * width, count * width).chunks_exact(width as usize).map(value).collect()
    }
}

/// The absolute difference between two samples, or `None` if one is a void.
fn step(from: f64, to: f64) -> Option<f64> {
    Some((to - from).abs()).filter(|step| *step < 1e30)
}

/// A file that is opened through GDAL's virtual file system, so that it may be in an archive.
struct VsiFile {
    handle: *mut gdal_sys::VSILFILE,
    length: u64,
}

impl VsiFile {
    fn open(path: &Path) -> Option<Self> {
        const SEEK_END: i32 = 2;
        let name = CString::new(path.to_str().filter(|_| !path.is_dir())?).ok()?;
        // SAFETY: both strings end in NUL, and the handle is used only if it is not null.
        unsafe {
            let handle = gdal_sys::VSIFOpenL(name.as_ptr(), c"rb".as_ptr());
            if handle.is_null() {
                return None;
            }
            gdal_sys::VSIFSeekL(handle, 0, SEEK_END);
            Some(Self { handle, length: gdal_sys::VSIFTellL(handle) })
        }
    }

    /// Reads `count` bytes at `offset`, or fewer at the end of the file.
    fn read(&self, offset: u64, count: u64) -> Vec<u8> {
        const SEEK_SET: i32 = 0;
        let mut bytes = vec![0; count.min(self.length.saturating_sub(offset)) as usize];
        // SAFETY: the handle is open, and the buffer has room for as many bytes as are asked for.
        let read_count = unsafe {
            gdal_sys::VSIFSeekL(self.handle, offset.min(self.length), SEEK_SET);
            gdal_sys::VSIFReadL(bytes.as_mut_ptr().cast::<c_void>(), 1, bytes.len(), self.handle)
        };
        bytes.truncate(read_count);
        bytes
    }
}

impl Drop for VsiFile {
    fn drop(&mut self) {
        // SAFETY: the handle is open, and is not used again.
        unsafe { gdal_sys::VSIFCloseL(self.handle) };
    }
}
