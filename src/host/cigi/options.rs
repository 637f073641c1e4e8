//! How to serve a CIGI host.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::time::Duration;

use crate::error::check_within;
use crate::scene::Sensor;
use crate::{Error, Result};

/// A version of the Common Image Generator Interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum CigiVersion {
    /// 3.3.
    V3,
    /// 4.0.
    V4,
}

/// When to extrapolate for a CIGI host that has not asked for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum CigiSmoothing {
    /// If the host is asynchronous.
    Auto,
    /// Always.
    On,
    /// Never.
    Off,
}

/// For [`Engine::attach_cigi`](crate::Engine::attach_cigi).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CigiOptions {
    /// Where to listen. A multicast address is joined.
    pub address: SocketAddr,
    /// This machine's address on the network where a multicast group is joined.
    pub multicast_interface: Option<Ipv4Addr>,
    /// Where to answer, if not to where the host sends from.
    pub host: Option<SocketAddr>,
    /// What to speak until a host is heard.
    pub version: CigiVersion,
    /// How long a frame waits for a synchronous host's reply to its Start of Frame, up to a second.
    pub wait: Duration,
    /// When to extrapolate.
    pub smoothing: CigiSmoothing,
    /// The host's number for each view that has no [`Viewport::host_view`](crate::Viewport::host_view).
    pub view_id: u16,
    /// The entity that the view is on until View Control says otherwise.
    pub ownship: u16,
    /// What each sensor id shows. Otherwise 1 is night vision, and any other thermal.
    pub sensors: BTreeMap<u8, Sensor>,
    /// The databases that IG Control can choose, numbered from 1.
    pub databases: BTreeMap<i8, PathBuf>,
}

impl CigiOptions {
    /// For an asynchronous host of either version, with view 0 on entity 0.
    pub fn new(address: SocketAddr) -> Self {
        Self {
            address,
            multicast_interface: None,
            host: None,
            version: CigiVersion::V3,
            wait: Duration::ZERO,
            smoothing: CigiSmoothing::Auto,
            view_id: 0,
            ownship: 0,
            sensors: BTreeMap::new(),
            databases: BTreeMap::new(),
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        if self.host == Some(self.address) {
            return Err(Error::usage(
                "`CigiOptions::host` must be the host's address, not the one that `CigiOptions::address` listens on",
            ));
        }
        if self.databases.keys().any(|&number| number < 1) {
            return Err(Error::usage("`CigiOptions::databases` are numbered from 1 to 127"));
        }
        check_within("CigiOptions::wait", self.wait.as_secs_f64(), 0.0..=1.0)
    }
}
