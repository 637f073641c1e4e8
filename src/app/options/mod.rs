//! The groups of options that commands share, and the parsers of their values.

mod channel;
mod crater;
mod detail;
mod device;
mod framing;
mod gimbal;
mod hosts;
mod lights;
mod meshes;
mod picture;
mod recording;
pub(super) mod values;
mod view;
pub(super) mod weather;

pub(crate) use self::device::DeviceOptions;
pub(crate) use self::{channel::ChannelOptions, crater::CraterOption, hosts::HostOptions};
pub(crate) use self::{recording::RecordingOptions, values::Switch, view::ViewOptions};
pub(crate) use meshes::MeshArgs;
