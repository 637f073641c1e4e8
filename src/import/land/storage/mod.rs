//! Shapes and texels on disk, so that memory does not grow with the map.

pub(super) mod atlas;
pub(super) mod layers;
pub(super) mod spool;
