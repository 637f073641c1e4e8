//! From images to the colours of the pages.

mod collar;
pub(super) mod mosaic;
pub(super) mod photo;
pub(super) mod slivers;
pub(super) mod tone;
