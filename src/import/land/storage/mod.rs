//! Shapes and texels on disk, so that memory does not grow with the map.

pub(super) mod spool;
pub(super) mod store;
pub(super) mod texels;
