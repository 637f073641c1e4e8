//! The scene graph, views, time of day and weather.

mod environment;

pub(crate) use environment::{Environment, Sensor};
