//! Adds the features of a file that GDAL reads to a map. Each layer of such a file is a table with a shape in each row.

use std::collections::hash_map::Entry;
use std::fs::File;
use std::io::{BufRead, Write};
use std::path::{Path, PathBuf};

use rustc_hash::FxHashMap;
use serde::de::IgnoredAny;

use super::columns::ColumnMapping;
use super::gdal_messages::GdalMessages;
use super::source::{OgrFeature, VectorDataset};
use super::stream::{DecompressedStream, virtual_path};
use super::{VectorReport, unreadable};
use crate::files::folder_of;
use crate::import::land::{Completeness, FeatureMap, reason};
use crate::import::layout::GridLayout;
use crate::import::layout::projector::VectorProjector;
use crate::import::raster::address;
use crate::import::raster::crs::Crs;
use crate::import::shape::Shape;
use crate::{Error, Result};

struct VectorLayer {
    columns: ColumnMapping,
    projector: VectorProjector,
    /// Whether the layer holds OSM relations that are not areas. They are skipped, since their members come separately
    /// too.
    is_grouping: bool,
}

/// Adds a file's features to `map`. `stream` is the file's content, if the path names a single file.
pub(super) fn read(
    path: &Path,
    stream: Option<DecompressedStream<'_>>,
    layout: &GridLayout,
    map: &mut FeatureMap,
    output: &Path,
    remarks: &mut VectorReport,
) -> Result<()> {
    let name = address::shown(path);
    let is_sequence = stream.as_ref().is_some_and(|stream| is_geojson_sequence(stream.head(), path));
    let unpacked =
        stream.filter(|stream| stream.is_compressed).map(|stream| DecompressedCopy::new(stream, path, output));
    let unpacked = unpacked.transpose()?;
    let readable = unpacked.as_ref().map_or_else(|| virtual_path(path), |unpacked| unpacked.path.clone());
    let readable = if is_sequence { format!("GeoJSONSeq:{}", readable.display()).into() } else { readable };
    let mut source = VectorDataset::open(&readable, &name)?;

    let mut layers = FxHashMap::default();
    while let Some(feature) = source.next()? {
        let layer = match layers.entry(feature.layer) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let layer = VectorLayer::of(&feature, layout)?;
                remarks.credits.extend(layer.columns.credit());
                let note = layer.columns.guess().map(|guess| format!("{name}: {guess}"));
                remarks.notes.extend(note.filter(|note| !remarks.notes.contains(note)));
                new.insert(layer)
            }
        };
        map.tally.objects += 1;
        layer.add(&feature, map)?;
    }
    remarks.notes.extend(notes_on(source.messages(), &name));
    Ok(())
}

/// Whether a file has a GeoJSON feature on each line. GDAL must be told so: it reads only the first line of some such
/// files, and takes Microsoft's for CSV because they are named `.csv`.
fn is_geojson_sequence(head: &[u8], path: &Path) -> bool {
    let starts_an_object = |text: &[u8]| text.trim_ascii_start().starts_with(b"{");
    let mut values = serde_json::Deserializer::from_slice(head).into_iter::<IgnoredAny>();
    let has_a_second = matches!(values.next(), Some(Ok(_))) && starts_an_object(&head[values.byte_offset()..]);
    let is_named_csv = [".csv", ".csv.gz", ".csv.bz2"].iter().any(|suffix| address::file_name(path).ends_with(suffix));
    starts_an_object(head) && (has_a_second || is_named_csv)
}

impl VectorLayer {
    fn of(feature: &OgrFeature<'_>, layout: &GridLayout) -> Result<Self> {
        let columns = ColumnMapping::new(&feature.column_names());
        let projector = layout.projector(feature.spatial_ref().and_then(Crs::new).as_ref())?;
        let is_grouping =
            columns.is_from_osm && ["other_relations", "multilinestrings"].contains(&&*feature.layer_name());
        Ok(Self { columns, projector, is_grouping })
    }

    fn add(&self, feature: &OgrFeature<'_>, map: &mut FeatureMap) -> Result<()> {
        if self.is_grouping {
            map.tally.skip(reason::GROUPING);
            return Ok(());
        }
        let Some(mut shapes) = feature.shapes() else {
            map.tally.skip(reason::TOO_LARGE);
            return Ok(());
        };
        let tags = self.columns.tags(|column| feature.value(column), shapes.first());
        if tags.is_empty() {
            map.tally.skip(reason::NOT_DRAWN);
            return Ok(());
        }
        for shape in &mut shapes {
            match shape {
                Shape::Point(point) => self.projector.apply(&mut [std::slice::from_mut(point)]),
                Shape::Line(line) => self.projector.apply(&mut [line]),
                Shape::Area(rings) => {
                    self.projector.apply(&mut Vec::from_iter(rings.iter_mut().map(Vec::as_mut_slice)))
                }
            }
        }
        map.add_object(&tags, shapes, Completeness::Whole)
    }
}

/// Lines for the report on the errors and warnings after which GDAL went on reading.
fn notes_on(messages: &GdalMessages, name: &str) -> Vec<String> {
    if !messages.errors.is_empty() {
        log::warn!("GDAL could not read all of {name}; the report gives its errors");
    }
    let errors = messages.errors.iter().map(|text| format!("{name}: GDAL's error: {text}"));
    let warnings = messages.warnings.iter().map(|text| format!("{name}: GDAL's warning: {text}"));
    let mut notes = Vec::from_iter(errors.chain(warnings));
    if messages.count > notes.len() as u64 {
        notes.push(format!("{name}: GDAL raised {} errors and warnings in all", messages.count));
    }
    notes
}

/// An unpacked copy of a compressed file, since GDAL's drivers seek, and go by a file's name. It is deleted when
/// dropped.
struct DecompressedCopy {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl DecompressedCopy {
    fn new(stream: DecompressedStream<'_>, packed: &Path, output: &Path) -> Result<Self> {
        let name = address::shown(packed);
        let no_room = |cause| Error::io(&format!("unpack {name} beside"), output, cause);
        let folder = tempfile::tempdir_in(folder_of(output)).map_err(no_room)?;
        let file_name = PathBuf::from(address::file_name(packed));
        let has_suffix =
            file_name.extension().is_some_and(|it| it.eq_ignore_ascii_case("gz") || it.eq_ignore_ascii_case("bz2"));
        let path = folder.path().join(if has_suffix { file_name.with_extension("") } else { file_name });

        let mut file = File::create(&path).map_err(no_room)?;
        let mut stream = stream.buffered();
        loop {
            let bytes = stream.fill_buf().map_err(|cause| unreadable(&name, cause))?;
            if bytes.is_empty() {
                return Ok(Self { path, _folder: folder });
            }
            file.write_all(bytes).map_err(no_room)?;
            let count = bytes.len();
            stream.consume(count);
        }
    }
}
