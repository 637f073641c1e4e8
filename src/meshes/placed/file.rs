//! The two formats of a file of placed models: TOML, and GeoJSON points.

use std::path::Path;

use serde::Deserialize;
use serde_json::{Map, Value};
use toml::Spanned;

use crate::geo::{Position, Surface};
use crate::text::{Text, check_toml_string, finite_number, quoted};
use crate::{Error, Result};

const MAX_FILE_MIB: u64 = 128;
const MAX_OBJECTS: usize = 1_000_000;
const SCALES: std::ops::RangeInclusive<f64> = 1e-6..=1e6;
const HEIGHTS_M: std::ops::RangeInclusive<f64> = -12e3..=1e6;

/// One object, as its file gives it.
pub(super) struct Entry {
    pub file: String,
    /// The height counts only if the object is not `is_on_the_ground`.
    pub place: Position,
    pub is_on_the_ground: bool,
    pub heading_deg: f64,
    pub scale: f64,
}

pub(super) fn read(path: &Path, surface: Surface) -> Result<Vec<Entry>> {
    let text = Text::read(path, "file of placed models", MAX_FILE_MIB)?;
    parse(text, surface).map_err(|cause| Error::input(format!("{}, {cause}", path.display())))
}

/// The error says where the fault is, and then what it is.
pub(super) fn parse(text: Text, surface: Surface) -> Result<Vec<Entry>, String> {
    let is_json = text.content.trim_start().starts_with('{');
    let entries = if is_json { parse_geojson(&text, surface) } else { parse_toml(&text.with_plain_spaces(), surface) }?;
    if entries.len() > MAX_OBJECTS {
        return Err(format!("with {} objects, is over the limit of {MAX_OBJECTS}", entries.len()));
    }
    Ok(entries)
}

impl Entry {
    /// `at` is in the order that users write: LAT,LON or X,Y, and perhaps a height.
    fn new(file: &str, at: &[f64], heading: Option<f64>, scale: Option<f64>, surface: Surface) -> Result<Self, String> {
        let order = if surface == Surface::Flat { "X, Y" } else { "LAT, LON" };
        let place = match *at {
            [first, second] => surface.position([first, second, 0.0]),
            [first, second, height_m] => surface.position([first, second, height_m]),
            _ => return Err(format!("`at` must be [{order}] on the ground, or [{order}, HEIGHT]")),
        };
        let [most_north, most_east] = if surface == Surface::Flat { [1e8; 2] } else { [90.0, 360.0] };
        if !(place.north.abs() <= most_north && place.east.abs() <= most_east && HEIGHTS_M.contains(&place.height_m)) {
            return Err(format!("{at:?} is not a place; it must be {order}, and any height in metres"));
        }
        let (heading_deg, scale) = (heading.unwrap_or(0.0), scale.unwrap_or(1.0));
        if !(-720.0..=720.0).contains(&heading_deg) {
            return Err(format!("`heading` must be in degrees, and {heading_deg} is not"));
        }
        if !SCALES.contains(&scale) {
            return Err(format!("`scale` must be from {:e} to {:e}, not {scale}", SCALES.start(), SCALES.end()));
        }
        if file.trim().is_empty() {
            return Err("`file` must name a model".into());
        }
        check_toml_string(file).map_err(|cause| format!("`file` {cause}"))?;
        Ok(Self { file: file.into(), place, is_on_the_ground: at.len() == 2, heading_deg, scale })
    }
}

fn parse_toml(text: &Text, surface: Surface) -> Result<Vec<Entry>, String> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct File {
        #[serde(default)]
        object: Vec<Spanned<Object>>,
    }
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Object {
        file: String,
        at: Vec<f64>,
        heading: Option<f64>,
        scale: Option<f64>,
    }
    let fault = |offset: usize, cause: &str| format!("line {}: {}", text.line_at(offset), cause.replace('\n', "; "));
    let file: File = toml::from_str(&text.content).map_err(|cause| {
        let offset = cause.span().map_or(0, |span| span.start);
        fault(offset, &format!("{}{}", cause.message(), text.encoding_hint_at(offset)))
    })?;
    let entry = |object: &Spanned<Object>| {
        let Object { file, at, heading, scale } = object.get_ref();
        Entry::new(file, at, *heading, *scale, surface).map_err(|cause| fault(object.span().start, &cause))
    };
    file.object.iter().map(entry).collect()
}

/// A `FeatureCollection`, or one `Feature`.
#[derive(Deserialize)]
struct Feature {
    features: Option<Vec<Feature>>,
    geometry: Option<Geometry>,
    properties: Option<Map<String, Value>>,
    crs: Option<Value>,
}

#[derive(Deserialize)]
struct Geometry {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    coordinates: Value,
}

fn parse_geojson(text: &Text, surface: Surface) -> Result<Vec<Entry>, String> {
    let whole: Feature = serde_json::from_str(&text.content).map_err(|cause| format!("as GeoJSON: {cause:.200}"))?;
    let system = whole.crs.as_ref().and_then(|crs| crs.pointer("/properties/name")?.as_str());
    let is_wgs_84 = |name: &&str| ["CRS84", "CRS84h", ":4326", ":4979"].iter().any(|end| name.ends_with(end));
    if let Some(name) = system.filter(|name| surface != Surface::Flat && !is_wgs_84(name)) {
        return Err(format!("as GeoJSON: it is in {}; convert it with `ogr2ogr -t_srs CRS84 OUT IN`", quoted(name)));
    }
    let mut entries = Vec::new();
    for (number, feature) in whole.features.as_deref().unwrap_or(std::slice::from_ref(&whole)).iter().enumerate() {
        entries.extend(feature.entries(surface).map_err(|cause| format!("feature {}: {cause}", number + 1))?);
    }
    Ok(entries)
}

impl Feature {
    /// A property, in any case, since a shapefile's names are in capitals. A GIS writes an empty cell as null or as "".
    fn property(&self, name: &str) -> Option<&Value> {
        let (_, value) = self.properties.iter().flatten().find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
        Some(value).filter(|value| !value.is_null() && *value != "")
    }

    fn number(&self, name: &str) -> Result<Option<f64>, String> {
        let parse = |value: &Value| value.as_f64().or_else(|| finite_number(value.as_str()?));
        let number = |value: &Value| {
            parse(value).ok_or_else(|| format!("`{name}` is {}, and not a number", quoted(&value.to_string())))
        };
        self.property(name).map(number).transpose()
    }

    fn entries(&self, surface: Surface) -> Result<Vec<Entry>, String> {
        let Geometry { kind, coordinates } = self.geometry.as_ref().ok_or("it has no geometry")?;
        let points = match kind.as_str() {
            "Point" => Vec::<f64>::deserialize(coordinates).map(|point| vec![point]),
            "MultiPoint" => Vec::deserialize(coordinates),
            other => return Err(format!("it is a {}, and only points place models", quoted(other))),
        };
        let file =
            self.property("file").and_then(Value::as_str).ok_or("it has no property `file` that names a model")?;
        let (heading, scale) = (self.number("heading")?, self.number("scale")?);
        let entry = |mut at: Vec<f64>| {
            if surface != Surface::Flat && at.len() >= 2 {
                at.swap(0, 1);
            }
            // Converters give a height of zero to a point that had none.
            at.truncate(if at.get(2) == Some(&0.0) { 2 } else { 3 });
            Entry::new(file, &at, heading, scale, surface)
        };
        points.map_err(|_| "its coordinates are not numbers")?.into_iter().map(entry).collect()
    }
}
