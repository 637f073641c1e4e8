//! Reads 3D Tiles 1.0 and 1.1 into a tree of tiles. Nothing in a tileset is trusted.

mod address;
mod container;
mod content;
#[cfg(any(test, fuzzing))]
pub(super) mod fuzzing;
mod implicit;
mod instances;
mod json;
mod siting;
mod volume;

use std::sync::Arc;

use glam::{DAffine3, DMat3, DMat4, DVec3};

use self::address::{Address, Files};
use self::content::TileFiles;
use self::siting::{Siting, is_on_the_earth};
use self::volume::Volume;
use super::TilesetOptions;
use super::notices::Notices;
use super::tile::Tile;
use crate::geo::{BoundingBox, LEAST_RADIUS_M, Surface};
use crate::scene::Site;
use crate::{Error, Result};

/// How many ancestors a tile may have, with those in other files.
const MAX_DEPTH: usize = 128;
/// The most tiles in one JSON file or one subtree.
const MAX_TILES: usize = 500_000;
/// The required extensions that are read, or that change nothing in the picture.
const EXTENSIONS: [&str; 6] = [
    "3DTILES_batch_table_hierarchy",
    "3DTILES_content_gltf",
    "3DTILES_draco_point_compression",
    "3DTILES_implicit_tiling",
    "3DTILES_metadata",
    "3DTILES_multiple_contents",
];

/// The rotation that stands up a glTF whose y is up, as is usual.
const Y_TO_Z: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y);

/// What all the files of one tileset share.
struct Tileset {
    address: Address,
    /// `None` if no file may be read, as when fuzzing.
    files: Option<Files>,
    siting: Siting,
    /// Whether all its materials are taken to hold their own light.
    is_all_unlit: bool,
    notices: Arc<Notices>,
}

/// One JSON file of a tileset.
struct Document {
    tileset: Arc<Tileset>,
    address: Address,
    /// The file whose tile has this one as its content.
    parent: Option<Arc<Document>>,
    /// The rotation from the axes of the file's glTF to axes whose z is up.
    to_z_up: DMat3,
}

/// What a tile inherits from its parent.
#[derive(Clone, Copy)]
struct Inherited {
    /// The transform to geocentric metres.
    transform: DAffine3,
    error_m: f64,
    is_replaced: bool,
    depth: usize,
}

impl Inherited {
    const AT_THE_ROOT: Self = Self { transform: DAffine3::IDENTITY, error_m: f64::MAX, is_replaced: true, depth: 0 };
}

/// Reads a tileset's first file, and returns its root.
pub(super) fn open(options: &TilesetOptions, site: &Site, notices: &Arc<Notices>) -> Result<Arc<Tile>> {
    let tileset = Arc::new(Tileset::new(Address::of(&options.location)?, options, site, notices));
    let address = &tileset.address;
    let bytes = tileset.read(address)?;
    let (root, bounds) = read_document(&tileset, address, &bytes, None, Inherited::AT_THE_ROOT)?;
    if !is_on_the_earth(bounds.centre) && bounds.centre.length() + bounds.radius() < LEAST_RADIUS_M {
        let remedy = "give its root a `transform` to geocentric metres";
        return Err(refusal(address, format!("it has no place on the earth; {remedy}")));
    }
    let grid = site.ground.database().grid();
    let terrain = grid.bounding_box([glam::DVec2::ZERO, grid.extent()], site.ground.database().manifest().heights_m);
    if terrain.distance(root.bounds.centre) > root.bounds.radius() + terrain.radius() / 2.0 {
        let place = Surface::Wgs84.locate(bounds.centre);
        notices.warn(format!("{address} is at {:.4},{:.4}, far from the terrain", place.north, place.east));
    }
    Ok(root)
}

impl Tileset {
    fn new(address: Address, options: &TilesetOptions, site: &Site, notices: &Arc<Notices>) -> Self {
        Self {
            address,
            files: Some(Files::default()),
            siting: Siting { site: site.clone(), offset_m: options.offset_m },
            is_all_unlit: options.is_ground == Some(true),
            notices: notices.clone(),
        }
    }

    fn read(&self, address: &Address) -> Result<Vec<u8>> {
        self.files.as_ref().ok_or_else(|| refusal(address, "there are no other files"))?.read(address)
    }
}

fn refusal(address: &Address, cause: impl std::fmt::Display) -> Error {
    Error::input(format!("cannot use {address}: {cause}"))
}

/// Parses a JSON file. Returns its root, and the root's geocentric bounds.
fn read_document(
    tileset: &Arc<Tileset>,
    address: &Address,
    bytes: &[u8],
    parent: Option<&Arc<Document>>,
    inherited: Inherited,
) -> Result<(Arc<Tile>, BoundingBox)> {
    let read = || -> Result<_, String> {
        if !is_json(bytes) {
            return Err("it is not a tileset's JSON".into());
        }
        if std::iter::successors(parent, |own| own.parent.as_ref()).any(|own| own.address.is_same(address)) {
            return Err("it is an external tileset of itself".into());
        }
        let json::Tileset { asset, extensions_required, root } = json::parse(bytes)?;
        if let Some(name) = extensions_required.iter().find(|name| !EXTENSIONS.contains(&name.as_str())) {
            return Err(format!("it needs {name:.80}, which is not read"));
        }
        if let Some(version) = asset.version.as_ref().filter(|version| !version.starts_with(['0', '1'])) {
            return Err(format!("it is 3D Tiles {version:.20}, and only 1.0 and 1.1 are read"));
        }
        let credits = asset.extras.pointer("/cesium/credits").and_then(|credits| credits.as_array());
        let credits = credits.into_iter().flatten().filter_map(|credit| credit.get("html")?.as_str());
        credits.chain(asset.copyright.as_deref()).for_each(|credit| tileset.notices.credit(credit));
        let to_z_up = match asset.gltf_up_axis.as_deref().map(str::to_ascii_uppercase).as_deref() {
            Some("X") => DMat3::from_cols(DVec3::Z, DVec3::Y, DVec3::NEG_X),
            Some("Y") => Y_TO_Z,
            None => parent.map_or(Y_TO_Z, |parent| parent.to_z_up),
            Some("Z") => DMat3::IDENTITY,
            Some(other) => return Err(format!("its gltfUpAxis is {other:.20}, and not X, Y or Z")),
        };
        let document =
            Document { tileset: tileset.clone(), address: address.clone(), parent: parent.cloned(), to_z_up };
        TreeReader { document: Arc::new(document), tiles: 0 }.tile(&root, inherited)
    };
    read().map_err(|cause| refusal(address, cause))
}

fn is_json(bytes: &[u8]) -> bool {
    let (start, ..) = encoding_rs::UTF_8.decode(&bytes[..bytes.len().min(256)]);
    start.trim_start().starts_with('{')
}

struct TreeReader {
    document: Arc<Document>,
    tiles: usize,
}

impl TreeReader {
    fn tile(&mut self, json: &json::Tile, parent: Inherited) -> Result<(Arc<Tile>, BoundingBox), String> {
        self.tiles += 1;
        if self.tiles > MAX_TILES {
            return Err(format!("it has over {MAX_TILES} tiles; split it into external tilesets"));
        }
        let own = inherit(json, parent)?;
        let volume = Volume::new(&json.bounding_volume, &own.transform)?;
        let bounds = volume.bounds();
        let tile = match json.implicit_tiling() {
            Some(tiling) => implicit::root(&self.document, tiling, json.uris(), volume, own)?,
            None => {
                let children = json.children.iter().flatten().map(|child| Ok(self.tile(child, own)?.0));
                let children = children.collect::<Result<_, String>>()?;
                Tile { children, ..self.document.tile(&bounds, json.uris(), own) }
            }
        };
        Ok((Arc::new(tile), bounds))
    }
}

/// What a tile has of its own, or else from its parent.
fn inherit(json: &json::Tile, parent: Inherited) -> Result<Inherited, String> {
    let transform = json.transform.map_or(DAffine3::IDENTITY, |own| DAffine3::from_mat4(DMat4::from_cols_array(&own)));
    let is_replaced = match json.refine.as_deref().map(str::to_ascii_uppercase).as_deref() {
        Some("REPLACE") => true,
        Some("ADD") => false,
        Some(other) => return Err(format!("a tile's refine is {other:.20}, and not ADD or REPLACE")),
        None => parent.is_replaced,
    };
    let transform = parent.transform * transform;
    let scale = [0, 1, 2].map(|axis| transform.matrix3.col(axis).length()).into_iter().fold(0.0, f64::max);
    let error_m = json.geometric_error.map_or(parent.error_m, |error| scale * error.max(0.0));
    parent.deeper().map(|own| Inherited { transform, error_m, is_replaced, ..own })
}

impl Inherited {
    fn deeper(self) -> Result<Self, String> {
        if self.depth >= MAX_DEPTH {
            return Err(format!("its tiles nest over {MAX_DEPTH} deep"));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl Document {
    /// A tile of this file, with no children. `bounds` are geocentric.
    fn tile(self: &Arc<Self>, bounds: &BoundingBox, uris: Vec<String>, own: Inherited) -> Tile {
        let has_content = !uris.is_empty();
        let files = TileFiles { document: self.clone(), uris, bounds: *bounds, own };
        Tile {
            is_replaced: own.is_replaced,
            source: has_content.then(|| Box::new(files) as _),
            ..Tile::new(self.tileset.siting.bounds(bounds), own.error_m)
        }
    }
}
