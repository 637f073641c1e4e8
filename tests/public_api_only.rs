//! Compiles the program outside the library, so that the compiler proves it to need nothing but the public API.
//!
//! The program's paths that begin with `crate::` lead here, where there is only what the library exports, and a copy of
//! the plumbing for text, files and RenderDoc. There is nothing to run: `cargo check --test public_api_only` is the test.
#![allow(dead_code, unused_imports)]

use ridgeline::*;

#[path = "../src/app/mod.rs"]
mod app;
#[path = "../src/capture.rs"]
mod capture;
#[path = "../src/files.rs"]
mod files;
#[path = "../src/text.rs"]
mod text;
