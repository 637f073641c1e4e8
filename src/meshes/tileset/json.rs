//! The parts of `tileset.json` that are read.

use serde::Deserialize;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Tileset {
    #[serde(default)]
    pub asset: Asset,
    #[serde(default)]
    pub extensions_required: Vec<String>,
    pub root: Tile,
}

#[derive(Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Asset {
    pub version: Option<String>,
    /// The axis that is up in the tileset's glTF, where that is not the usual Y.
    pub gltf_up_axis: Option<String>,
    pub copyright: Option<String>,
    #[serde(default)]
    pub extras: serde_json::Value,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Tile {
    pub bounding_volume: BoundingVolume,
    pub geometric_error: Option<f64>,
    pub refine: Option<String>,
    pub transform: Option<[f64; 16]>,
    content: Option<Content>,
    contents: Option<Vec<Content>>,
    pub children: Option<Vec<Tile>>,
    implicit_tiling: Option<ImplicitTiling>,
    extensions: Option<Box<TileExtensions>>,
}

/// What version 1.0 had as extensions, and version 1.1 has as members of a tile.
#[derive(Deserialize)]
struct TileExtensions {
    #[serde(rename = "3DTILES_implicit_tiling")]
    implicit_tiling: Option<ImplicitTiling>,
    #[serde(rename = "3DTILES_multiple_contents")]
    multiple_contents: Option<MultipleContents>,
}

#[derive(Deserialize)]
struct MultipleContents {
    #[serde(alias = "content")]
    contents: Vec<Content>,
}

impl Tile {
    /// The URI of each of the tile's contents.
    pub fn uris(&self) -> Vec<String> {
        let extended = self.extensions.iter().flat_map(|all| &all.multiple_contents).flat_map(|own| &own.contents);
        let contents = self.content.iter().chain(self.contents.iter().flatten()).chain(extended);
        contents
            .filter_map(|content| content.uri.clone().or(content.url.clone()))
            .filter(|uri| !uri.is_empty())
            .collect()
    }

    pub fn implicit_tiling(&self) -> Option<&ImplicitTiling> {
        self.implicit_tiling.as_ref().or(self.extensions.as_ref().and_then(|all| all.implicit_tiling.as_ref()))
    }
}

#[derive(Deserialize)]
pub(super) struct BoundingVolume {
    #[serde(rename = "box")]
    pub oriented_box: Option<[f64; 12]>,
    pub region: Option<[f64; 6]>,
    pub sphere: Option<[f64; 4]>,
}

/// Old files say `url` for `uri`, and some say both.
#[derive(Deserialize)]
struct Content {
    uri: Option<String>,
    url: Option<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct ImplicitTiling {
    pub subdivision_scheme: Scheme,
    pub subtree_levels: u32,
    pub available_levels: Option<u32>,
    /// The extension's name for one less than `available_levels`.
    pub maximum_level: Option<u32>,
    pub subtrees: Subtrees,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum Scheme {
    Quadtree,
    Octree,
}

#[derive(Deserialize)]
pub(super) struct Subtrees {
    pub uri: String,
}

/// Parses JSON that may start with a byte-order mark, and be padded with spaces or zeros.
pub(super) fn parse<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> Result<T, String> {
    let text = crate::text::Text::decode(bytes).ok_or("it is not JSON")?;
    serde_json::from_str(&text.content).map_err(|cause| format!("{cause:.200}"))
}
