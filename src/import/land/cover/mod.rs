//! The class and the colour of the land, and the trees that grow on it.

pub(super) mod class;
pub(super) mod paint;
pub(super) mod trees;
