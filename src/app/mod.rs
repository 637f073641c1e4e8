//! The `ridgeline` program: command line, settings, window, routes and the frame loop.

mod cli;
mod import;
mod info;
mod progress;
mod query;
mod route;
mod settings;
mod text;
mod values;

pub use cli::main;
