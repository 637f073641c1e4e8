//! Loads a tile's files, whatever kind they prove to be.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::address::Address;
use super::{Document, Inherited, container, instances, is_json, read_document, refusal};
use crate::geo::BoundingBox;
use crate::meshes::tile::{Batch, Content, Purpose, Source, Tile};
use crate::scene::{Gltf, Model, ModelSetup, left_out_warning};
use crate::{Error, ErrorKind, Result};

/// How deep composite tiles may nest, and how many models one tile may hold.
const MAX_NESTING: usize = 8;
const MAX_MODELS: usize = 4096;
/// No model is added to a tile whose content already takes this much memory.
const MAX_BYTES: usize = 1 << 30;
/// An instance that scales volumes by less than the first or more than the second is not drawn.
const VOLUME_SCALES: std::ops::Range<f64> = 1e-18..1e18;

/// The files that are one tile's content.
pub(super) struct TileFiles {
    pub document: Arc<Document>,
    pub uris: Vec<String>,
    /// The tile's bounds, in geocentric metres.
    pub bounds: BoundingBox,
    pub own: Inherited,
}

impl Source for TileFiles {
    fn load(&self, tile: &Tile, purpose: Purpose) -> Result<Content> {
        let mut reader = ContentReader::new(self, tile, purpose);
        for uri in &self.uris {
            let address = self.document.address.join(uri)?;
            reader.add_file(&address, &self.document.tileset.read(&address)?)?;
        }
        Ok(reader.content)
    }
}

pub(super) struct ContentReader<'a> {
    files: &'a TileFiles,
    tile: &'a Tile,
    purpose: Purpose,
    /// The transform from the tile's own axes to the world.
    to_world: DAffine3,
    /// An outage that stopped one of a model's other files from being read. The model is then not damaged.
    outage: Rc<Cell<Option<Error>>>,
    pub content: Content,
}

impl<'a> ContentReader<'a> {
    pub fn new(files: &'a TileFiles, tile: &'a Tile, purpose: Purpose) -> Self {
        let to_world = files.document.tileset.siting.transform(&files.bounds) * files.own.transform;
        Self { files, tile, purpose, to_world, outage: Rc::default(), content: Content::default() }
    }

    pub fn add_file(&mut self, address: &Address, bytes: &[u8]) -> Result<()> {
        let document = &self.files.document;
        if is_json(bytes) && !is_gltf_json(bytes) {
            let (root, _) = read_document(&document.tileset, address, bytes, Some(document), self.files.own)?;
            self.content.children.push(root);
            return Ok(());
        }
        let outcome = self.add_models(address, bytes, 0);
        self.outage.take().map_or(outcome.map_err(|cause| refusal(address, cause)), Err)
    }

    fn add_models(&mut self, address: &Address, bytes: &[u8], nesting: usize) -> Result<(), String> {
        if nesting > MAX_NESTING || self.content.batches.len() >= MAX_MODELS {
            return Err(format!("it nests tiles over {MAX_NESTING} deep, or holds over {MAX_MODELS}"));
        }
        if self.content.own_bytes() + self.content.batches.iter().map(|batch| batch.model.bytes()).sum::<usize>()
            > MAX_BYTES
        {
            return Err("its models take over 1 GiB".into());
        }
        match bytes.first_chunk() {
            Some(b"b3dm") => {
                let (table, glb) = container::split(bytes, 28)?;
                self.add_mesh(address, container::first_of(glb)?, table.centre()?)
            }
            Some(b"i3dm") => self.add_instances(address, bytes),
            Some(b"cmpt") => container::inner_tiles(bytes)?
                .into_iter()
                .try_for_each(|own| self.add_models(address, own, nesting + 1)),
            Some(b"glTF") => self.add_mesh(address, bytes, DVec3::ZERO),
            Some(b"pnts") => self.leave_out("point clouds"),
            Some(b"vctr" | b"geom") => self.leave_out("vector tiles"),
            Some(b"voxl") => self.leave_out("voxels"),
            _ if is_json(bytes) => self.add_mesh(address, bytes, DVec3::ZERO),
            _ => Err("it is not b3dm, i3dm, cmpt, glTF or a tileset".into()),
        }
    }

    /// Adds a glTF whose positions are measured from `centre`, in the tile's axes.
    fn add_mesh(&mut self, address: &Address, bytes: &[u8], centre: DVec3) -> Result<(), String> {
        let gltf = self.parse(address, bytes)?;
        // The vertices are kept relative to the tile's own bounds, where single precision is enough.
        let BoundingBox { centre: origin, axes, .. } = self.tile.bounds;
        let placing = DAffine3::from_mat3_translation(axes, origin);
        let in_tile = DAffine3::from_translation(centre + gltf.centre());
        let model = self.assemble(&gltf, placing.inverse() * self.to_world * in_tile, true)?;
        self.content.batches.extend(model.map(|model| Batch::new(model, vec![placing], axes)));
        Ok(())
    }

    fn add_instances(&mut self, address: &Address, bytes: &[u8]) -> Result<(), String> {
        let (table, body) = container::split(bytes, 32)?;
        let [.., is_embedded] = container::header::<7>(bytes)?;
        let gltf = if is_embedded == 1 {
            self.parse(address, container::first_of(body)?)?
        } else {
            let uri = String::from_utf8_lossy(body);
            let address = address.join(uri.trim_matches([' ', '\0'])).map_err(|error| error.to_string())?;
            self.parse(&address, &self.fetcher()(&address)?)?
        };
        let transforms = instances::transforms(&table)?.into_iter().map(|own| self.to_world * own);
        let is_sound = |own: &DAffine3| own.is_finite() && VOLUME_SCALES.contains(&own.matrix3.determinant().abs());
        let transforms = Vec::from_iter(transforms.filter(is_sound));
        let model = self.assemble(&gltf, DAffine3::from_translation(gltf.centre()), false)?;
        let batch = |model: Arc<Model>| Batch::new(model, transforms.clone(), self.tile.bounds.axes);
        self.content.batches.extend(model.filter(|_| !transforms.is_empty()).map(batch));
        Ok(())
    }

    /// A function that reads another file of the tileset, and notes any outage.
    fn fetcher(&self) -> impl Fn(&Address) -> Result<Vec<u8>, String> + use<> {
        let (tileset, outage) = (self.files.document.tileset.clone(), self.outage.clone());
        let describe = move |error: Error| {
            let message = error.to_string();
            if error.kind() == ErrorKind::Unavailable {
                outage.set(Some(error));
            }
            message
        };
        move |address| tileset.read(address).map_err(&describe)
    }

    fn parse(&self, address: &Address, bytes: &[u8]) -> Result<Gltf, String> {
        let (base, read) = (address.clone(), self.fetcher());
        let fetch = move |uri: &str| read(&base.join(uri).map_err(|error| error.to_string())?);
        let gltf = Gltf::parse(bytes, Box::new(fetch)).map_err(|cause| cause.to_string())?;
        gltf.copyright().into_iter().for_each(|credit| self.files.document.tileset.notices.credit(credit));
        Ok(gltf)
    }

    /// Makes a rigid model of a glTF, turned so that z is up and then moved by `transform`. `None` if it has no triangles.
    fn assemble(&self, gltf: &Gltf, transform: DAffine3, is_a_level: bool) -> Result<Option<Arc<Model>>, String> {
        let document = &self.files.document;
        let setup = ModelSetup {
            transform: transform * DAffine3::from_mat3(document.to_z_up * Gltf::TO_BODY_AXES.transpose()),
            is_rigid: true,
            is_a_level,
            is_for_rays: self.purpose == Purpose::Rays,
            is_all_unlit: document.tileset.is_all_unlit,
            ..ModelSetup::default()
        };
        let (model, left_out) = Model::of_gltf(gltf, &setup)?;
        left_out.iter().try_for_each(|name| self.leave_out(name))?;
        Ok(model.map(Arc::new))
    }

    /// Names a kind of content that is not drawn, once for the whole tileset.
    fn leave_out(&self, kind: &str) -> Result<(), String> {
        let tileset = &self.files.document.tileset;
        if let Some(warning) = left_out_warning(&tileset.address, [kind.into()].into()) {
            tileset.notices.warn(warning);
        }
        Ok(())
    }
}

/// Whether some JSON is a glTF, and not a tileset, which has a `root`.
fn is_gltf_json(bytes: &[u8]) -> bool {
    #[derive(serde::Deserialize)]
    struct Members {
        root: Option<serde::de::IgnoredAny>,
        scenes: Option<serde::de::IgnoredAny>,
    }
    super::json::parse(bytes).is_ok_and(|members: Members| members.root.is_none() && members.scenes.is_some())
}
