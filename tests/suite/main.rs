//! Tests through the library and the real binary. One program, so that it links once.

mod damage;
mod hosts;
mod http;
mod import;
mod nginx;
mod queries;
mod support;
