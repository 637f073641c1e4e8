//! The options for listening to a DIS exercise.

use std::net::{Ipv4Addr, SocketAddr};

use crate::Result;
use crate::error::check_within;

const DAY_S: f64 = 86_400.0;

/// What DIS senders' heights are measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum DisHeights {
    /// The WGS 84 ellipsoid, as the standard says.
    Ellipsoid,
    /// Mean sea level.
    Msl,
}

/// The options for listening to a DIS exercise, which [`Engine::attach_dis`](crate::Engine::attach_dis) takes.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct DisOptions {
    /// The UDP address to listen on. 0.0.0.0 hears broadcasts too. If it is a multicast address, the group is joined.
    pub address: SocketAddr,
    /// The address of the local interface on which to join a multicast group. `None` lets the system choose.
    pub multicast_interface: Option<Ipv4Addr>,
    /// The only exercise id to accept. `None` accepts every exercise.
    pub exercise: Option<u8>,
    /// How long a correction to dead reckoning takes, up to 10 s.
    pub smoothing_s: f64,
    /// The datum that senders' heights are measured from.
    pub heights: DisHeights,
    /// Whether to stand land entities on the ground, float ships, and keep aircraft out of the ground.
    pub clamp: bool,
    /// How long an entity may go without an update before it is removed, from 0.1 s to a day.
    pub timeout_s: f64,
    /// The time-out for a stationary entity of DIS version 7, which may send far less often. From 0.1 s to a day.
    pub stationary_timeout_s: f64,
    /// The radius of the crater from a detonation that gives no explosive mass, up to 100 m. Zero turns all craters
    /// off.
    pub crater_radius_m: f64,
}

impl DisOptions {
    /// The default options for listening at `address`: the standard's time-outs, half a second of smoothing, clamping,
    /// and craters of 4 m.
    pub fn new(address: SocketAddr) -> Self {
        Self {
            address,
            multicast_interface: None,
            exercise: None,
            smoothing_s: 0.5,
            heights: DisHeights::Ellipsoid,
            clamp: true,
            timeout_s: 12.0,
            stationary_timeout_s: 144.0,
            crater_radius_m: 4.0,
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        check_within("DisOptions::smoothing_s", self.smoothing_s, 0.0..=10.0)?;
        check_within("DisOptions::timeout_s", self.timeout_s, 0.1..=DAY_S)?;
        check_within("DisOptions::stationary_timeout_s", self.stationary_timeout_s, 0.1..=DAY_S)?;
        check_within("DisOptions::crater_radius_m", self.crater_radius_m, 0.0..=100.0)
    }
}
