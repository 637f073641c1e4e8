//! CIGI's packets, and their bytes in versions 3 and 4.

pub(super) mod names;
pub(super) mod packet;
pub(super) mod read;
pub(super) mod write;
