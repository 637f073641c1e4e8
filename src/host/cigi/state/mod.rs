//! What the host has set, and what is known of the host itself.

pub(super) mod cadence;
pub(super) mod databases;
pub(super) mod entities;
pub(super) mod peer;
pub(super) mod rates;
pub(super) mod symbols;
pub(super) mod view;
pub(super) mod weather;
