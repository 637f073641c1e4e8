//! Pipeline layouts, and descriptor sets whose bindings are filled by name.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use ash::vk;

use super::glsl::Interface;
use super::{Device, Owned};
use crate::{Error, Result};

/// A unique id of a buffer or image. A Vulkan handle would not do, since drivers reuse handles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct ResourceId(u64);

impl ResourceId {
    pub fn new() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Self(NEXT.fetch_add(1, Relaxed))
    }
}

/// What a binding points to. The buffer or image must outlive the frame that binds it.
#[derive(Clone, Copy)]
pub(crate) struct Resource {
    pub(super) id: ResourceId,
    pub(super) info: ResourceInfo,
}

#[derive(Clone, Copy)]
pub(super) enum ResourceInfo {
    Buffer(vk::DescriptorBufferInfo),
    Image(vk::DescriptorImageInfo),
}

/// The buffers and images that one frame's passes can bind, by their names in the shaders.
#[derive(Default)]
pub(crate) struct Resources(Vec<(&'static str, Resource)>);

impl Resources {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn add(&mut self, name: &'static str, resource: Resource) {
        self.0.push((name, resource));
    }

    /// Finds a resource by name. `place` is the index where it was last found, which is tried first and then updated.
    fn find(&self, name: &'static str, place: &mut usize) -> Option<Resource> {
        if self.0.get(*place).is_none_or(|(known, _)| *known != name) {
            *place = self.0.iter().position(|(known, _)| *known == name)?;
        }
        Some(self.0[*place].1)
    }
}

struct SetLayout {
    raw: Owned<vk::DescriptorSetLayout>,
    bindings: Vec<(&'static str, vk::DescriptorType)>,
}

impl SetLayout {
    fn new(device: &Arc<Device>, name: &str, bindings: Vec<(&'static str, vk::DescriptorType)>) -> Result<Self> {
        let mut described = Vec::new();
        for (&(_, kind), number) in bindings.iter().zip(0..) {
            let binding = vk::DescriptorSetLayoutBinding::default().binding(number).descriptor_type(kind);
            described.push(binding.descriptor_count(1).stage_flags(PipelineLayout::STAGES));
        }
        let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&described);
        // SAFETY: the info is complete.
        let raw = device.own(unsafe { device.raw.create_descriptor_set_layout(&info, None) }?, name);
        Ok(Self { raw, bindings })
    }
}

/// A pass's pipeline layout: its own descriptor set, any set that changes from draw to draw, and push constants.
pub(crate) struct PipelineLayout {
    pub(super) raw: Owned<vk::PipelineLayout>,
    pub(super) interface: &'static Interface,
    sets: Vec<SetLayout>,
}

impl PipelineLayout {
    pub(super) const STAGES: vk::ShaderStageFlags = vk::ShaderStageFlags::from_raw(
        vk::ShaderStageFlags::VERTEX.as_raw()
            | vk::ShaderStageFlags::FRAGMENT.as_raw()
            | vk::ShaderStageFlags::COMPUTE.as_raw(),
    );
    /// The size of push constants that every Vulkan device supports.
    const PUSH_BYTES: u32 = 128;
    /// Lavapipe 22.3 writes out of bounds, and may then crash, if a branch depends on a fourth uniform buffer.
    const MOST_UNIFORM_BUFFERS: usize = 3;

    pub(super) fn new(device: &Arc<Device>, interface: &'static Interface) -> Result<Self> {
        let bindings = interface.bindings();
        let uniform_buffers = bindings.iter().flatten().filter(|(_, kind)| *kind == vk::DescriptorType::UNIFORM_BUFFER);
        assert!(
            uniform_buffers.count() <= Self::MOST_UNIFORM_BUFFERS,
            "too many uniform buffers in {}",
            interface.name
        );
        let sets = bindings.into_iter().map(|bindings| SetLayout::new(device, interface.name, bindings));
        let sets = sets.collect::<Result<Vec<_>>>()?;
        let set_layouts = Vec::from_iter(sets.iter().map(|set| *set.raw));
        let push = [vk::PushConstantRange { stage_flags: Self::STAGES, offset: 0, size: Self::PUSH_BYTES }];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&set_layouts).push_constant_ranges(&push);
        // SAFETY: the info is complete.
        let raw = device.own(unsafe { device.raw.create_pipeline_layout(&info, None) }?, interface.name);
        Ok(Self { raw, interface, sets })
    }
}

pub(crate) struct DescriptorSet {
    pub(super) raw: vk::DescriptorSet,
    pub(super) layout: Arc<PipelineLayout>,
    number: usize,
    /// For each binding, the resource that it points to, and that resource's last index among the [`Resources`].
    written: Vec<(ResourceId, usize)>,
    _pool: Owned<vk::DescriptorPool>,
}

impl DescriptorSet {
    pub fn new(layout: &Arc<PipelineLayout>) -> Result<Self> {
        Self::numbered(layout, 0)
    }

    /// Makes a set for an interface's `PerDraw` bindings. It also serves other interfaces that have the same ones.
    pub fn per_draw(layout: &Arc<PipelineLayout>) -> Result<Self> {
        Self::numbered(layout, 1)
    }

    fn numbered(layout: &Arc<PipelineLayout>, number: usize) -> Result<Self> {
        let set = &layout.sets[number];
        let device = &layout.raw.device;
        let name = layout.interface.name;
        // A pool may not be empty, though a set may.
        let kinds = set.bindings.iter().map(|&(_, kind)| kind).chain([vk::DescriptorType::UNIFORM_BUFFER]);
        let sizes: Vec<_> = kinds.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: 1 }).collect();
        let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
        // SAFETY: the info is complete.
        let pool = device.own(unsafe { device.raw.create_descriptor_pool(&info, None) }?, name);

        let set_layouts = [*set.raw];
        let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(*pool).set_layouts(&set_layouts);
        // SAFETY: the pool has room for the set, which goes with it.
        let raw = unsafe { device.raw.allocate_descriptor_sets(&info) }?[0];
        device.name(raw, name);
        Ok(Self {
            raw,
            layout: layout.clone(),
            number,
            written: vec![Default::default(); set.bindings.len()],
            _pool: pool,
        })
    }

    /// Points each binding at the resource of its name, writing only those that change. The GPU must not be using it.
    pub fn update(&mut self, resources: &Resources) -> Result<()> {
        let layout = &self.layout;
        for ((&(name, kind), (id, place)), number) in
            layout.sets[self.number].bindings.iter().zip(&mut self.written).zip(0..)
        {
            let resource = resources.find(name, place).ok_or_else(|| {
                Error::graphics(format!("the pass `{}` reads `{name}`, which no pass provides", layout.interface.name))
            })?;
            if *id == resource.id {
                continue;
            }
            *id = resource.id;
            let write = vk::WriteDescriptorSet::default().dst_set(self.raw).dst_binding(number).descriptor_type(kind);
            let write = match &resource.info {
                ResourceInfo::Buffer(info) => write.buffer_info(std::slice::from_ref(info)),
                ResourceInfo::Image(info) => write.image_info(std::slice::from_ref(info)),
            };
            // SAFETY: the resource is alive, and the set is idle.
            unsafe { layout.raw.device.raw.update_descriptor_sets(&[write], &[]) };
        }
        Ok(())
    }
}
