//! The `ridgeline` program: command line, settings, window, routes and the frame loop.

mod cli;

pub use cli::main;
