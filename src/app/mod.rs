//! The `ridgeline` program: command line, settings, window, routes and the frame loop.

mod bench;
mod cli;
mod compare;
mod controls;
mod demo;
mod detail_options;
mod files;
mod flight;
mod fly;
mod generate;
mod hosts;
mod hosts_options;
mod hosts_rig;
mod import;
mod info;
mod instruments;
mod pace;
mod picture_options;
mod pilot;
mod profiling;
mod progress;
mod query;
mod render;
mod route;
mod settings;
mod stats;
mod text;
mod values;
mod view_options;
mod window;

pub use cli::main;
pub use hosts_rig::HostRig;
#[cfg(fuzzing)]
pub use route::fuzzing::route as fuzz_route;
