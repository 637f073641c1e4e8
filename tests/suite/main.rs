//! Tests through the library and the real binary. One program, so that it links once.

mod hosts;
mod http;
mod nginx;
mod queries;
mod support;
