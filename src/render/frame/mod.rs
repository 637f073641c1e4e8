//! What a frame is made of: its phases, the passes that join them, and the images that they draw into.

pub(super) mod attachments;
pub(super) mod near_plane;
pub(super) mod pass;
pub(super) mod pass_instance;
pub(super) mod phase;
pub(super) mod pipeline_key;
pub(super) mod recorder;
pub(super) mod registry;
pub(super) mod targets;
pub(super) mod uniforms;
