//! Tests through the library and the real binary. One program, so that it links once.

mod damage;
mod commands;
mod geometry;
mod hosts;
mod http;
mod import;
mod nginx;
mod paging;
mod queries;
mod support;
