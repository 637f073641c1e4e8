//! The `ridgeline` program: command line, settings, keys and the overlay. It is a client of the engine.

// Outside the crate, where this module is also compiled, a non-exhaustive struct can be filled in no other way.
#![allow(clippy::field_reassign_with_default)]

mod cli;
mod commands;
mod demo;
mod flag_names;
mod flight;
mod help;
mod hud;
mod lead;
mod options;
mod pace;
mod profiling;
mod progress;
mod recorder;
mod screen;
mod selftest;
mod settings;
mod stats;
mod summary;
mod terminal;
mod timeline;
#[cfg(feature = "_window")]
mod window;
mod workers;

#[cfg(any(test, feature = "cost-model"))]
pub(crate) use self::{
    demo::database as demo_database,
    options::ViewOptions,
    selftest::{crowd::Crowd, scenes::Island, scenes::SceneName},
};
pub use cli::main;
pub(crate) use flag_names::with_flags;
pub(crate) use options::{ChannelOptions, HostOptions};
