//! The host's requests for heights, sight lines, collisions, positions and conditions, and their answers.

pub(super) mod collisions;
pub(super) mod conditions;
pub(super) mod job;
pub(super) mod positions;
pub(super) mod query;
