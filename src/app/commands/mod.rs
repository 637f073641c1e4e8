//! A file for each command: its arguments, and what it does with them.

mod bench;
mod compare;
mod fly;
mod generate;
mod import;
mod info;
mod query;
mod render;
mod selftest;

pub(super) use self::{bench::BenchArgs, compare::CompareArgs, fly::FlyArgs, generate::GenerateArgs};
pub(super) use self::{
    import::ImportArgs, info::InfoArgs, query::QueryArgs, render::RenderArgs, selftest::SelftestArgs,
};
