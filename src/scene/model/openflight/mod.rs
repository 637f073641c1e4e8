//! Reads an OpenFlight model, of version 15.0 or later. Its degrees of freedom that hosts move become parts, and all
//! else is merged, with switches as they were saved.

mod faces;
mod palettes;
mod paths;
mod records;
mod surfaces;
#[cfg(test)]
mod tests;
mod transforms;
mod vertices;
mod visibility;

use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::path::{Path, PathBuf};

use glam::{DAffine3, DMat3, DVec3};

use self::faces::Appearance;
use self::palettes::{Palettes, Vertex};
use self::records::Node;
use self::records::opcode::*;
use self::surfaces::Surfaces;
use super::files::{check_size, read_bytes};
use super::{MAX_DEPTH, MAX_VERTICES, ModelSetup, ReadModel, ReadResult, RigidPart};
use crate::geo::FOOT_M;

/// OpenFlight has +Y forward, +Z up and +X right.
const TO_BODY_AXES: DMat3 = DMat3::from_cols(DVec3::Y, DVec3::X, DVec3::NEG_Z);
/// The most nodes that are read, counting instances each time.
const MAX_VISITS: usize = 8_000_000;
/// The most different ranges that a part's levels of detail may have.
const MAX_RANGES: usize = 1024;
const MAX_TRIANGLES: usize = MAX_VERTICES / 2;

/// A fault that refuses the whole model even if it is met in an external file, where any other costs only that file.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
struct Refusal(String);

fn refuse<T>(why: String) -> ReadResult<T> {
    Err(Refusal(why).into())
}

pub(super) fn is_named_so(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("flt"))
}

pub(super) fn read(path: &Path, setup: &ModelSetup) -> ReadResult<ReadModel> {
    parse(&read_bytes(path)?, Some(path), setup)
}

/// Reads a model from memory. With no `path`, it finds none of the files that it names.
pub(super) fn parse(bytes: &[u8], path: Option<&Path>, setup: &ModelSetup) -> ReadResult<ReadModel> {
    let mut reader = Reader::new(setup);
    let mut body = reader.read(bytes, path)?;
    setup.check_names(reader.movable.iter())?;
    vertices::weld(&mut body);
    Ok(ReadModel { body, library: reader.surfaces.library, left_out: reader.surfaces.left_out })
}

/// Lists a model's file and the files that it refers to. A model that cannot be read refers to none.
pub(super) fn files(path: &Path) -> Vec<PathBuf> {
    let setup = ModelSetup { is_for_rays: true, ..ModelSetup::default() };
    let mut reader = Reader::new(&setup);
    let _ = read_bytes(path).and_then(|bytes| reader.read(&bytes, Some(path)));
    reader.named_files.insert(path.into());
    reader.named_files.into_iter().collect()
}

/// One file of a model, which may refer to others.
struct Document<'a> {
    path: Option<&'a Path>,
    version: u32,
    unit_m: f64,
    /// The greatest distance at which one level of detail takes over from another, in the file's units.
    last_handover: f64,
    palettes: Palettes,
    vertices: HashMap<u32, Vertex>,
    /// The definitions of instances, by their numbers.
    instances: HashMap<u16, &'a Node<'a>>,
}

/// What a node takes from its ancestors.
#[derive(Clone)]
struct Inherited {
    /// The transform from the file's axes and units to the body's.
    transform: DAffine3,
    /// The distances from which the node shows.
    range_m: Range<f32>,
    opacity: f32,
    subface_depth: u32,
    depth: usize,
}

struct Reader<'a> {
    setup: &'a ModelSetup,
    surfaces: Surfaces<'a>,
    /// The names of the degrees of freedom.
    movable: BTreeSet<String>,
    /// The files that are being read, outermost first, and all those that have been named.
    open_files: Vec<PathBuf>,
    named_files: BTreeSet<PathBuf>,
    external_bytes: u64,
    visits: usize,
    triangles: usize,
}

impl<'a> Reader<'a> {
    fn new(setup: &'a ModelSetup) -> Self {
        Self {
            setup,
            surfaces: Surfaces::new(setup),
            movable: BTreeSet::new(),
            open_files: Vec::new(),
            named_files: BTreeSet::new(),
            external_bytes: 0,
            visits: 0,
            triangles: 0,
        }
    }

    fn read(&mut self, bytes: &[u8], path: Option<&Path>) -> ReadResult<RigidPart> {
        let transform = self.setup.transform * DAffine3::from_mat3(TO_BODY_AXES);
        let top = Inherited { transform, range_m: 0.0..f32::INFINITY, opacity: 1.0, subface_depth: 0, depth: 0 };
        let mut body = RigidPart::default();
        self.add_file(&records::tree(bytes)?, path, None, top, &mut body)?;
        Ok(body)
    }

    /// Adds a file, whose `inherited` transform starts from metres. `outer` is the palettes of a file that refers to it,
    /// with the flags that say which of those it uses.
    fn add_file(
        &mut self,
        header: &Node<'_>,
        path: Option<&Path>,
        outer: Option<(&Palettes, u32)>,
        mut inherited: Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        let version = header.record.word(12);
        if version < 1500 {
            return Err("it is older than OpenFlight 15.0; convert it with `osgconv IN.flt OUT.flt`".into());
        }
        let unit_m = match header.record.byte(62) {
            0 => 1.0,
            1 => 1000.0,
            4 => FOOT_M,
            5 => FOOT_M / 12.0,
            8 => 1852.0,
            code => return Err(format!("its unit of length, {code}, is none that OpenFlight knows").into()),
        };
        let own = Palettes::read(header, path);
        if let Some(path) = path.filter(|&path| self.named_files.insert(path.into())) {
            self.named_files.extend(own.textures.values().filter_map(|(name, _)| paths::find(path, name)));
        }
        let palettes = match outer {
            Some((outer, flags)) => own.overridden(outer, flags),
            None => own,
        };
        let mut instances = HashMap::new();
        find_instances(header, &mut instances);
        let last_handover = visibility::last_handover(header);
        let vertices = palettes.vertices(header);
        let document = Document { path, version, unit_m, last_handover, palettes, vertices, instances };
        inherited.transform *= DAffine3::from_scale(DVec3::splat(unit_m));
        let outer_files = self.open_files.len();
        self.open_files.extend(path.and_then(|path| path.canonicalize().ok()));
        let added = self.add_children(&document, header, &inherited, part);
        self.open_files.truncate(outer_files);
        added
    }

    fn add_children(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        inherited: &Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        let farthest = visibility::farthest_level(node);
        for child in visibility::shown_children(node) {
            let mut own = Inherited { depth: inherited.depth + 1, ..inherited.clone() };
            own.subface_depth += u32::from(child.is_subface);
            if let Some(range) = visibility::range(child, farthest, document.last_handover) {
                let unit_m = document.unit_m * self.setup.transform.matrix3.determinant().abs().cbrt();
                let [near_m, far_m] = [range.start, range.end].map(|length| (length * unit_m) as f32);
                own.range_m = near_m.max(own.range_m.start)..far_m.min(own.range_m.end);
            }
            self.add_copies(document, child, &own, part)?;
        }
        Ok(())
    }

    /// Adds a node through its matrix, as many times as it is replicated.
    fn add_copies(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        inherited: &Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        transforms::copies(node).try_for_each(|copy| {
            let own = Inherited { transform: inherited.transform * copy, ..inherited.clone() };
            self.add_node(document, node, own, part)
        })
    }

    fn add_node(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        mut inherited: Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        self.visits += 1;
        if self.visits > MAX_VISITS {
            return refuse(format!("it has over {MAX_VISITS} nodes, counting instances each time; simplify it"));
        }
        if inherited.depth > MAX_DEPTH {
            return Err(format!("it nests nodes over {MAX_DEPTH} deep, or an instance holds itself").into());
        }
        match node.record.opcode {
            _ if inherited.range_m.is_empty() => return Ok(()),
            INSTANCE_REFERENCE => {
                let definition = document.instances.get(&node.record.short(6));
                let definition = definition.ok_or("it names an instance that it does not define; export it again")?;
                return self.add_copies(document, definition, &inherited, part);
            }
            EXTERNAL_REFERENCE => return self.add_external(document, node, inherited, part),
            DEGREE_OF_FREEDOM => return self.add_degree_of_freedom(document, node, inherited, part),
            OBJECT => inherited.opacity *= faces::opacity(node.record.short(18)),
            FACE | MESH => self.add_faces(document, node, &inherited, part)?,
            LIGHT_POINT | INDEXED_LIGHT_POINT => self.leave_out("light points"),
            _ => {}
        }
        self.add_children(document, node, &inherited, part)
    }

    fn leave_out(&mut self, what: impl Into<String>) {
        self.surfaces.left_out.insert(what.into());
    }

    fn add_degree_of_freedom(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        mut inherited: Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        let (origin, current) = transforms::degree_of_freedom(&node.record);
        let pivot = inherited.transform.transform_point3(origin).as_vec3();
        inherited.transform *= current;
        let parts = self.setup.parts_of(&node.name());
        self.movable.insert(node.name());
        if parts.is_empty() || !vertices::is_near(pivot) {
            return self.add_children(document, node, &inherited, part);
        }
        let mut own = RigidPart { pivot, parts, ..RigidPart::default() };
        self.add_children(document, node, &inherited, &mut own)?;
        part.children.extend((!own.is_empty()).then_some(own));
        Ok(())
    }

    /// Adds the file that a node refers to. One that is missing or damaged is left out, but a cycle is refused.
    fn add_external(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        mut inherited: Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        let name = node.record.text(4, 200);
        // Version 15.4.1 wrote no usable flags, and means a file to use all its own palettes.
        let flags = if document.version == 1541 { u32::MAX } else { node.record.word(208) };
        inherited.transform *= DAffine3::from_scale(DVec3::splat(document.unit_m.recip()));
        match self.read_external(document, &name, flags, inherited) {
            Ok(external) => merge(part, external),
            Err(cause) if cause.is::<Refusal>() => return Err(cause),
            Err(cause) => self.leave_out(format!("external file {name} ({cause})")),
        }
        self.check_limits(part)
    }

    fn read_external(
        &mut self,
        outer: &Document<'_>,
        name: &str,
        flags: u32,
        inherited: Inherited,
    ) -> ReadResult<RigidPart> {
        if name.ends_with('>') {
            return Err("only whole files are read; save that node as one".into());
        }
        let path = outer.path.and_then(|from| paths::find(from, name)).ok_or(paths::NOT_FOUND)?;
        if self.open_files.contains(&path.canonicalize()?) {
            return refuse(format!("its external files make a cycle through {name:?}; remove that reference"));
        }
        let mut part = RigidPart::default();
        let added = read_bytes(&path).and_then(|bytes| {
            self.external_bytes += bytes.len() as u64;
            check_size(self.external_bytes).or_else(|cause| refuse(cause.to_string()))?;
            self.add_file(&records::tree(&bytes)?, Some(&path), Some((&outer.palettes, flags)), inherited, &mut part)
        });
        self.named_files.insert(path);
        added.map(|()| part)
    }

    fn check_limits(&self, part: &RigidPart) -> ReadResult<()> {
        if self.triangles > MAX_TRIANGLES || part.ranged.len() > MAX_RANGES {
            return refuse(format!(
                "it has over {MAX_TRIANGLES} triangles or {MAX_RANGES} ranges of detail; simplify it"
            ));
        }
        Ok(())
    }

    fn add_faces(
        &mut self,
        document: &Document<'_>,
        node: &Node<'_>,
        inherited: &Inherited,
        part: &mut RigidPart,
    ) -> ReadResult<()> {
        let mut look = Appearance::read(&node.record, &document.palettes, document.version);
        look.tint.w *= inherited.opacity;
        if look.is_outline {
            self.leave_out("lines and lights");
        }
        if look.is_billboard {
            self.leave_out("billboards' turning");
        }
        if node.ancillary(MULTITEXTURE).next().is_some() {
            self.leave_out("further layers of texture");
        }
        if look.is_hidden || look.is_outline {
            return Ok(());
        }
        let triangles = faces::triangles(node, &document.palettes, &document.vertices)?;
        self.triangles += triangles.len();
        self.check_limits(part)?;
        let texture = document.palettes.textures.get(&look.texture);
        let material = self.surfaces.material(texture, look.tint.w < 1.0, look.has_two_sides || look.is_billboard)?;
        for corners in triangles {
            let first = part.vertices.len() as u32;
            part.vertices.extend(vertices::placed(corners, &look, inherited.transform, inherited.subface_depth)?);
            let list = part.triangles_within(inherited.range_m.clone()).entry(material).or_default();
            list.push([first, first + 1, first + 2]);
        }
        Ok(())
    }
}

/// Adds the triangles of `other` to a part's own, and its children to the part's.
fn merge(part: &mut RigidPart, mut other: RigidPart) {
    let mut children = std::mem::take(&mut part.children);
    children.append(&mut other.children);
    part.children.push(other);
    *part = RigidPart { children, ..std::mem::take(part).flattened() };
}

fn find_instances<'a>(node: &'a Node<'a>, instances: &mut HashMap<u16, &'a Node<'a>>) {
    if node.record.opcode == INSTANCE_DEFINITION {
        instances.insert(node.record.short(6), node);
    }
    node.children.iter().for_each(|child| find_instances(child, instances));
}
