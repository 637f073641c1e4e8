//! A glTF file's JSON and its buffers. Nothing in it is trusted: each reference is checked as it is followed.

use std::cell::Cell;
use std::path::{Path, PathBuf};

use glam::DVec3;
use gltf::json::root::Get;
use gltf::json::{self, Index, Root};
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::precise::PreciseJson;
use super::{Result, compression, json_integers, json_limits};
use crate::scene::model::MAX_FILE_BYTES;
use crate::scene::model::files::{check_size, read_bytes};
use crate::text::without_secrets;

/// The most numbers read from one file. Its size does not bound them, since an accessor may be used many times.
const MAX_NUMBERS_READ: usize = 200_000_000;

/// Reads the file that a glTF names by a URI. The error is a phrase to follow that name.
pub(crate) type Fetch = Box<dyn Fn(&str) -> std::result::Result<Vec<u8>, String>>;

pub(crate) struct File {
    pub(super) json: Root,
    pub(super) precise: PreciseJson,
    fetch: Fetch,
    fetched_bytes: Cell<u64>,
    buffers: Vec<Vec<u8>>,
    /// The decoded bytes of each buffer view that was compressed.
    unpacked: Vec<Option<Vec<u8>>>,
    numbers_read: Cell<usize>,
}

impl File {
    pub(in crate::scene::model) fn open(path: &Path) -> Result<Self> {
        let folder = path.with_file_name("");
        let parts = split(&read_bytes(path)?)?;
        check_size(named_files(&folder, &parts.0).filter_map(|file| Some(file.metadata().ok()?.len())).sum())?;
        let fetch = move |uri: &str| -> Result<Vec<u8>> {
            let path = file_named(&folder, uri).ok_or("that is not the name of a file")?;
            if path.metadata()?.is_file() { read_bytes(&path) } else { Err("that is not a file".into()) }
        };
        Self::new(parts, Box::new(move |uri| fetch(uri).map_err(|cause| cause.to_string())))
    }

    /// Parses a `.gltf` or `.glb` file. It reaches other files through `fetch` alone.
    pub fn parse(bytes: &[u8], fetch: Fetch) -> Result<Self> {
        Self::new(split(bytes)?, fetch)
    }

    fn new((json, precise, mut blob): Parts, fetch: Fetch) -> Result<Self> {
        let mut file = Self {
            json,
            precise,
            fetch,
            fetched_bytes: Cell::new(0),
            buffers: Vec::new(),
            unpacked: Vec::new(),
            numbers_read: Cell::new(0),
        };
        for buffer in &file.json.buffers {
            // A buffer with no URI is the GLB's binary chunk, or else stands in for compressed data.
            let named = buffer.uri.as_ref().map(|uri| {
                file.fetch(uri).map_err(|cause| format!("its buffer {:.80}: {cause}", without_secrets(uri)))
            });
            file.buffers.push(named.transpose()?.or_else(|| blob.take()).unwrap_or_default());
        }
        let mut room = MAX_FILE_BYTES as usize;
        for view in &file.json.buffer_views {
            let others = view.extensions.as_ref().map(|extensions| &extensions.others);
            let packing =
                extension(others, "EXT_meshopt_compression")?.or(extension(others, "KHR_meshopt_compression")?);
            let unpack = |packing| compression::unpack_meshopt(&packing, &file.buffers, &mut room);
            file.unpacked.push(packing.map(unpack).transpose()?);
        }
        Ok(file)
    }

    /// The point that an older tile's positions are measured from, in axes whose z is up.
    pub fn centre(&self) -> DVec3 {
        self.precise.centre()
    }

    pub fn copyright(&self) -> Option<&str> {
        self.json.asset.copyright.as_deref()
    }

    pub(super) fn get<T>(&self, index: Index<T>) -> Result<&T>
    where
        Root: Get<T>,
    {
        let kind = std::any::type_name::<T>().rsplit("::").next().unwrap_or_default().to_lowercase();
        Ok(self.json.get(index).ok_or_else(|| format!("{kind} {index} is out of bounds; export it again"))?)
    }

    pub(super) fn view(&self, index: Index<json::buffer::View>) -> Result<&[u8]> {
        let view = self.get(index)?;
        match &self.unpacked[index.value()] {
            Some(bytes) => Ok(bytes),
            None => {
                slice(&self.buffers, view.buffer.value(), view.byte_offset.unwrap_or_default().0, view.byte_length.0)
            }
        }
    }

    /// The bytes that a URI names: a file beside the model, or the URI's own data.
    pub(super) fn fetch(&self, uri: &str) -> Result<Vec<u8>> {
        if uri.starts_with("data:") {
            return Ok(gltf::buffer::Data::from_source(gltf::buffer::Source::Uri(uri), Some(Path::new("")))?.0);
        }
        let bytes = (self.fetch)(uri)?;
        self.fetched_bytes.set(self.fetched_bytes.get() + bytes.len() as u64);
        check_size(self.fetched_bytes.get())?;
        Ok(bytes)
    }

    /// Counts numbers read against `MAX_NUMBERS_READ`, and fails once there are too many.
    pub(super) fn spend(&self, numbers: usize) -> Result<()> {
        self.numbers_read.set(self.numbers_read.get().saturating_add(numbers));
        if self.numbers_read.get() > MAX_NUMBERS_READ {
            return Err(format!("it holds over {MAX_NUMBERS_READ} numbers; simplify it").into());
        }
        Ok(())
    }
}

/// Lists a model's file and the files that it refers to. A model that cannot be read refers to none.
pub(in crate::scene::model) fn files(path: &Path) -> Vec<PathBuf> {
    let json = read_bytes(path).and_then(|bytes| split(&bytes)).map(|(json, ..)| json).unwrap_or_default();
    named_files(&path.with_file_name(""), &json).chain([path.into()]).collect()
}

/// Parses the extension of this name on a glTF object. `None` if the object does not have it.
pub(super) fn extension<T: DeserializeOwned>(
    others: Option<&serde_json::Map<String, Value>>,
    name: &str,
) -> Result<Option<T>> {
    let value = others.and_then(|others| others.get(name));
    Ok(value.map(T::deserialize).transpose().map_err(|cause| format!("its {name}: {cause}"))?)
}

pub(super) fn slice(buffers: &[Vec<u8>], buffer: usize, offset: u64, length: u64) -> Result<&[u8]> {
    let bytes = buffers.get(buffer).and_then(|bytes| bytes.get(offset as usize..)?.get(..length as usize));
    Ok(bytes.ok_or("a buffer view lies outside its buffer; export it again")?)
}

/// A file's JSON, the parts of that which need double precision, and any binary chunk.
type Parts = (Root, PreciseJson, Option<Vec<u8>>);

/// Parses a `.gltf` or `.glb` file.
fn split(bytes: &[u8]) -> Result<Parts> {
    const UPGRADE: &str = "it is glTF 1.0; convert it with `npx gltf-pipeline -i IN -o OUT.glb`";
    let (text, blob) = match bytes.strip_prefix(b"glTF") {
        Some([1, ..]) => return Err(UPGRADE.into()),
        // The `gltf` crate subtracts the header's 12 bytes from this length, and would overflow.
        Some([_, _, _, _, ..12, 0, 0, 0, ..]) => return Err("its header is damaged; export it again".into()),
        Some(_) => gltf::Glb::from_slice(bytes).map(|glb| (glb.json, glb.bin))?,
        None => (bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).into(), None),
    };
    json_limits::check(&text)?;
    let text = json_integers::make_plain(&text);
    let json = Root::from_slice(&text).or_else(|cause| with_optional_nodes(&text).ok_or(cause));
    let json = json.map_err(|cause| match cause.to_string() {
        // glTF 1 has objects where glTF 2 has lists.
        cause if cause.contains("map, expected a sequence") => format!("{cause}; perhaps {UPGRADE}"),
        _ if !text.trim_ascii_start().starts_with(b"{") => {
            "it is not glTF; convert it with `assimp export IN OUT.glb`".into()
        }
        cause => cause,
    })?;
    Ok((json, serde_json::from_slice(&text)?, blob.map(Vec::from)))
}

/// Parses JSON in which a scene or an animation channel has no node. glTF allows that, but the `gltf` crate does not.
fn with_optional_nodes(text: &[u8]) -> Option<Root> {
    fn list<'a>(owner: &'a mut Value, key: &str) -> Option<&'a mut Vec<Value>> {
        owner.get_mut(key)?.as_array_mut()
    }
    let mut root: Value = serde_json::from_slice(text).ok()?;
    for scene in list(&mut root, "scenes").into_iter().flatten().filter_map(Value::as_object_mut) {
        scene.entry("nodes").or_insert(Value::Array(Vec::new()));
    }
    for channels in list(&mut root, "animations").into_iter().flatten().filter_map(|own| list(own, "channels")) {
        channels.retain(|channel| channel.pointer("/target/node").is_some());
    }
    serde_json::from_value(root).ok()
}

/// The paths of the buffers and images that a model keeps in other files.
fn named_files(folder: &Path, json: &Root) -> impl Iterator<Item = PathBuf> {
    let uris = json.buffers.iter().map(|buffer| &buffer.uri).chain(json.images.iter().map(|image| &image.uri));
    uris.flatten().filter(|uri| !uri.starts_with("data:")).filter_map(|uri| file_named(folder, uri))
}

fn file_named(folder: &Path, uri: &str) -> Option<PathBuf> {
    let file = uri.strip_prefix("file://").or(uri.strip_prefix("file:")).unwrap_or(uri);
    Some(folder.join(&*urlencoding::decode(file).ok()?))
}
