//! Culls the scene graph into lists of mesh instances. Each node's bounding sphere encloses its children's, so a
//! frustum plane that a sphere lies wholly inside is not tested again for that node's descendants.

use bytemuck::{Pod, Zeroable};
use glam::{Affine3A, DVec3, Vec3};

use super::entity::Clocks;
use super::model::{Geometry, Node};
use super::{Entity, EntityId, ModelId, Name, Scene, StoredModel};
use crate::geo::{Camera, Frustum, Surface};

/// The sRGB tint of a model at each level of damage, from intact to destroyed.
const TINTS: [[u8; 3]; 4] = [[255; 3], [215, 210, 205], [160, 152, 146], [70, 62, 58]];
/// The smallest projected radius at which a model's node is drawn.
const LEAST_RADIUS_PX: f32 = 0.25;
/// How far a model's level of detail may stray from its finest, on screen.
const ERROR_PX: f32 = 1.0;

/// The eye that instances are positioned relative to, and that decides their level of detail.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Viewpoint {
    pub eye: DVec3,
    /// The angle that one pixel subtends.
    pub pixel_rad: f64,
    /// The width of a marker. An entity that would look narrower is drawn as a marker instead.
    pub marker_px: f32,
    /// The entity that the eye is inside, which is not drawn.
    pub inside: Option<EntityId>,
}

impl Viewpoint {
    pub fn new(camera: &Camera, surface: Surface) -> Self {
        let eye = surface.world(camera.pose.position);
        Self { eye, pixel_rad: camera.lens.focal_px().recip(), marker_px: 0.0, inside: None }
    }

    /// The square of a pixel's width at a point in the world, in square metres.
    pub(super) fn pixel_sq(&self, point: DVec3) -> f64 {
        point.distance_squared(self.eye) * self.pixel_rad * self.pixel_rad
    }
}

/// One instance of a mesh, in the layout that the vertex shader reads.
#[derive(Clone, Copy, Debug, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Instance {
    /// The rows of the transform from the mesh to the world's axes, with the eye as origin.
    pub rows: [[f32; 4]; 3],
    /// An sRGB tint that multiplies the mesh's colour, and then the opacity.
    pub tint: [u8; 4],
}

impl Instance {
    fn new(transform: Affine3A, tint: [u8; 4]) -> Self {
        let axes = transform.matrix3.transpose();
        let origin = transform.translation;
        let rows = [axes.x_axis.extend(origin.x), axes.y_axis.extend(origin.y), axes.z_axis.extend(origin.z)];
        Self { rows: rows.map(Into::into), tint }
    }

    fn ball(centre: Vec3, radius: f32, tint: [u8; 4]) -> Self {
        let rows = [[radius, 0.0, 0.0, centre.x], [0.0, radius, 0.0, centre.y], [0.0, 0.0, radius, centre.z]];
        Self { rows, tint }
    }
}

/// The mesh instances that one view sees. Reuse the list from frame to frame to avoid allocating.
#[derive(Debug, Default)]
pub(crate) struct DrawList {
    /// Each model's instances, by [`ModelId::slot`].
    by_slot: Vec<ModelInstances>,
    /// The models that may have instances. Listing them keeps a frame's cost apart from how many models are loaded.
    models: Vec<ModelId>,
    /// The indices in `Scene::spheres` of the entities in view that have lights. The lights show even when the entity
    /// is too small to draw.
    pub(super) craft: Vec<u32>,
    /// The distance from the eye to the nearest listed entity's bounding sphere. It is negative inside one.
    pub nearest_m: f32,
}

impl DrawList {
    /// Each visible mesh, as its model and its number there, with its instances.
    pub fn batches(&self) -> impl Iterator<Item = (ModelId, usize, &[Instance])> {
        let meshes_of = |&model: &ModelId| {
            let meshes = self.by_slot[model.slot()].by_mesh.iter().enumerate();
            meshes.map(move |(mesh, instances)| (model, mesh, instances.as_slice()))
        };
        self.models.iter().flat_map(meshes_of).filter(|(.., instances)| !instances.is_empty())
    }

    fn clear(&mut self, slots: usize) {
        for model in self.models.drain(..) {
            let lists = &mut self.by_slot[model.slot()];
            lists.is_listed = false;
            lists.by_mesh.iter_mut().for_each(Vec::clear);
        }
        self.by_slot.resize_with(slots, Default::default);
        self.craft.clear();
        self.nearest_m = f32::INFINITY;
    }

    /// The lists for the instances of each of a model's meshes.
    fn lists_for(&mut self, model: &StoredModel) -> &mut [Vec<Instance>] {
        let lists = &mut self.by_slot[model.id.slot()];
        if !lists.is_listed {
            lists.is_listed = true;
            lists.by_mesh.resize_with(model.geometry.meshes.len(), Vec::new);
            self.models.push(model.id);
        }
        &mut lists.by_mesh
    }
}

/// One model's instances in a [`DrawList`].
#[derive(Debug, Default)]
struct ModelInstances {
    by_mesh: Vec<Vec<Instance>>,
    /// Whether the model is in [`DrawList::models`].
    is_listed: bool,
}

/// What an overlay needs to name an entity.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Label {
    /// The id of the labelled entity.
    pub entity: EntityId,
    name: Name,
    /// The sRGB colour of the entity's force: friendly, opposing, neutral or other.
    pub colour: [u8; 3],
    /// The top of the entity's bounding sphere, in pixels from the picture's top left corner.
    pub pixel: [f32; 2],
    /// The entity's distance from the eye.
    pub range_m: f64,
}

impl Label {
    /// The entity's call sign, in printable ASCII. It may be empty.
    pub fn name(&self) -> &str {
        self.name.as_str()
    }
}

impl Scene {
    /// Fills `list` with the instances that lie in a volume. `clip` tests a sphere against the volume, as
    /// [`Frustum::clip_sphere`] does.
    pub fn cull(&self, viewpoint: &Viewpoint, clip: impl Fn(DVec3, f64, u8) -> Option<u8>, list: &mut DrawList) {
        list.clear(self.models.slots().len());
        let inside = viewpoint.inside.and_then(|id| self.indices.get(&id)).map(|&index| index as u32);
        for (sphere, number) in self.spheres.iter().zip(0..).filter(|(sphere, _)| Some(sphere.entity) != inside) {
            let offset = (sphere.centre - viewpoint.eye).as_vec3();
            let distance_m = offset.length();
            let pixel_m = distance_m * viewpoint.pixel_rad as f32;
            let marker_m = viewpoint.marker_px / 2.0 * pixel_m;
            let Some(planes) = clip(sphere.centre, sphere.radius_m.max(marker_m).into(), Frustum::ALL_PLANES) else {
                continue;
            };
            list.nearest_m = list.nearest_m.min(distance_m - sphere.radius_m);
            if sphere.has_lamps {
                list.craft.push(number);
            }
            if sphere.radius_m < marker_m {
                let marker = Instance::ball(offset, marker_m, sphere.marker_colour);
                list.lists_for(&self.models[ModelId::MARKER])[0].push(marker);
                continue;
            }
            let entity = &self.entities[sphere.entity as usize];
            let Some(model) = entity.model else { continue };
            let [red, green, blue] = TINTS[usize::from(entity.damage.min(Entity::DESTROYED))];
            let model = &self.models[model];
            let walk = ModelCuller {
                entity,
                geometry: &model.geometry,
                error_m: ERROR_PX * (distance_m - sphere.radius_m) * viewpoint.pixel_rad as f32,
                clip: &clip,
                eye: viewpoint.eye,
                clocks: self.clocks,
                slack_m: self.slack_m(entity),
                least_radius_m: LEAST_RADIUS_PX * pixel_m,
                tint: [red, green, blue, entity.opacity],
            };
            let body = Affine3A { matrix3: self.axes(entity), translation: offset.into() };
            walk.visit(&model.geometry.root, body, planes, list.lists_for(model));
        }
    }

    /// A label for each entity whose origin is in a camera's frustum, whether or not terrain hides it.
    pub fn labels(&self, camera: Camera) -> impl Iterator<Item = Label> {
        let surface = self.site.surface();
        let lens = camera.lens;
        let frustum = Frustum::new(&camera, surface);
        let to_body = camera.pose.world_axes(surface).transpose();
        self.spheres.iter().filter_map(move |sphere| {
            frustum.clip_sphere(sphere.centre, 0.0, Frustum::ALL_PLANES)?;
            let seen = to_body * (sphere.centre - frustum.eye);
            let radius_m = f64::from(sphere.radius_m);
            let across = (seen.y / seen.x - lens.left) / (lens.right - lens.left);
            let down = (lens.top + (seen.z - radius_m) / seen.x) / (lens.top - lens.bottom);
            let pixel = [across as f32 * lens.size_px[0] as f32, down as f32 * lens.size_px[1] as f32];
            let Entity { id, name, force, .. } = self.entities[sphere.entity as usize];
            (seen.length() > radius_m).then_some(Label {
                entity: id,
                name,
                colour: force.colour(),
                pixel,
                range_m: seen.length(),
            })
        })
    }
}

/// The state for culling the tree of nodes in one entity's model.
struct ModelCuller<'a, Clip> {
    entity: &'a Entity,
    geometry: &'a Geometry,
    /// How far a level of detail may stray from the model.
    error_m: f32,
    clip: &'a Clip,
    eye: DVec3,
    clocks: Clocks,
    slack_m: f32,
    least_radius_m: f32,
    tint: [u8; 4],
}

impl<Clip: Fn(DVec3, f64, u8) -> Option<u8>> ModelCuller<'_, Clip> {
    fn visit(&self, node: &Node, transform: Affine3A, planes: u8, by_mesh: &mut [Vec<Instance>]) {
        if node.radius_m < self.least_radius_m {
            return;
        }
        if let Some(mesh) = node.mesh {
            by_mesh[self.geometry.level_within(mesh, self.error_m)].push(Instance::new(transform, self.tint));
        }
        for child in &node.children {
            let Some(local) = self.entity.part_transform(child, self.clocks) else { continue };
            let transform = transform * local;
            let centre = self.eye + transform.translation.as_dvec3();
            let radius_m = child.radius_m + self.slack_m;
            if let Some(planes) = if planes == 0 { Some(0) } else { (self.clip)(centre, radius_m.into(), planes) } {
                self.visit(child, transform, planes, by_mesh);
            }
        }
    }
}
