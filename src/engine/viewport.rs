//! The settings that a program gives one of an engine's views.

use crate::Result;
use crate::error::check_within;
use crate::render::{Overlay, View};
use crate::scene::{Channel, Gimbal, Rider};

/// The settings of one of an [`Engine`](super::Engine)'s views. Any of them may be changed between frames.
///
/// The eye is on the rider's entity if there is one, or else where a host puts it, or else at the view's own pose.
/// While the eye is on an entity, the view's own pose follows it, so the eye stays in place if the entity goes. The
/// gimbal and then the channel turn the eye.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Viewport {
    /// The camera, and what to draw and how. In a window, the camera's lens should have the window's size.
    pub view: View,
    /// The direction and frustum of the view's screen, in a display that has several.
    pub channel: Channel,
    /// The entity that the eye rides or chases, if any.
    pub rider: Rider,
    /// A gimbal that keeps the view pointed at a target, if any.
    pub gimbal: Option<Gimbal>,
    /// Whether hosts may set the view's eye, lens, time of day, weather and sensor, and draw symbols over it.
    pub follows_hosts: bool,
    /// The view's CIGI view id. `None` means [`CigiOptions::view_id`](crate::CigiOptions::view_id).
    pub host_view: Option<u16>,
    /// The width of a marker. An entity that would look narrower is drawn as a marker instead.
    pub marker_px: f64,
    /// The program's own 2D overlay, which is drawn over the picture.
    pub overlay: Option<Overlay>,
    /// The refresh rate of the monitor that the view's window is on, from 1 to 2,000. If it is known, more frames can
    /// be shown at the very next refresh.
    pub refresh_hz: Option<f64>,
}

impl Viewport {
    /// A viewport that follows the hosts, rides nothing, and has markers four pixels wide.
    pub fn new(view: View) -> Self {
        Self {
            view,
            channel: Channel::default(),
            rider: Rider::default(),
            gimbal: None,
            follows_hosts: true,
            host_view: None,
            marker_px: 4.0,
            overlay: None,
            refresh_hz: None,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        self.view.check()?;
        self.refresh_hz.iter().try_for_each(|&hertz| check_within("Viewport::refresh_hz", hertz, 1.0..=2000.0))?;
        self.channel.check()?;
        self.rider.check()?;
        self.gimbal.iter().try_for_each(Gimbal::check)?;
        self.overlay.iter().try_for_each(Overlay::check)
    }
}
