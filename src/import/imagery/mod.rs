//! Decodes images, and combines them into the colours of the database's pages.

mod collar;
pub(super) mod mosaic;
pub(super) mod photo;
pub(super) mod slivers;
pub(super) mod tone;
