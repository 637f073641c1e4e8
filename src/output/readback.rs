//! Copies what a view last drew to main memory. It waits for the GPU, so it is not for a live frame.

use super::Picture;
use crate::lod::Mesh;
use crate::render::{Gpu, Shared, ViewRenderer};
use crate::vulkan::{Buffer, Commands};
use crate::{Error, Result};

pub(crate) fn read_picture(gpu: &Gpu, view: &ViewRenderer) -> Result<Picture> {
    let image = view.picture().ok_or_else(|| Error::usage("this view has no picture, since it has not been drawn"))?;
    let size_px = image.desc.size;
    let bytes = 4 * size_px[0] as usize * size_px[1] as usize;
    let copy = read(gpu, bytes, |commands, copy| commands.copy_from_image(image, copy))?;
    Ok(Picture::from_rgba(size_px, copy.contents()))
}

/// Reads back the terrain mesh that a view last drew. The GPU copies the mesh ring first, since that may be
/// write-combined memory across a bus, which the CPU would take seconds to read.
pub(crate) fn read_mesh(shared: &Shared, view: &ViewRenderer) -> Result<Mesh> {
    let ring = view.mesh_ring();
    let mut copy = read(&shared.gpu, ring.bytes(), |commands, copy| commands.copy_buffer(ring, copy, 0))?;
    Ok(view.mesh(shared, copy.mapped()))
}

fn read(gpu: &Gpu, bytes: usize, record_copy: impl FnOnce(&mut Commands, &Buffer)) -> Result<Buffer> {
    let copy = Buffer::readback(&gpu.device, bytes)?;
    gpu.run_once(|commands| commands.read_back(|commands| record_copy(commands, &copy)))?;
    Ok(copy)
}
