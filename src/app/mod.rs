//! The `ridgeline` program: command line, settings, window, routes and the frame loop.

mod cli;
mod generate;
mod hosts;
mod hosts_options;
mod hosts_rig;
mod import;
mod info;
mod progress;
mod query;
mod route;
mod settings;
mod text;
mod values;

pub use cli::main;
pub use hosts_rig::HostRig;
