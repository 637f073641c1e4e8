//! The DIS, CIGI and FlightGear FDM protocols, which turn datagrams into scene changes and answer a host's queries.
//!
//! A [`Link`] carries each protocol's datagrams to its [`Decoder`], on a thread of its own if they come from a socket.
//! The decoder leaves what it understood in an inbox that the frame swaps out, for the jobs in `roles.rs`. Every queue
//! and table has a limit, so no sender can stall a frame or fill the memory.

mod catalogue;
mod cigi;
mod clock;
mod dis;
mod fdm;
mod fields;
mod ignored;
mod link;
mod roles;
mod sender_clock;
mod velocity;
mod warnings;

pub(crate) use self::catalogue::Catalogue;
use self::catalogue::EntityType;
pub(crate) use self::cigi::Cigi;
pub use self::cigi::{CigiOptions, CigiSmoothing, CigiVersion};
pub use self::clock::Clock;
pub(crate) use self::dis::Dis;
pub use self::dis::{DisHeights, DisOptions};
pub(crate) use self::fdm::Fdm;
pub use self::fdm::FdmOptions;
pub(crate) use self::link::{Decoder, Link};
pub(crate) use self::roles::{FrameStatus, HostView, Responder, SceneDriver, ViewDirector};
use crate::scene::EntityId;

/// A protocol by which another program drives the scene.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Protocol {
    /// Distributed Interactive Simulation, IEEE 1278.1.
    Dis,
    /// The Common Image Generator Interface.
    Cigi,
    /// FlightGear's native flight dynamics model packets.
    Fdm,
}

impl Protocol {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Dis => "DIS",
            Self::Cigi => "CIGI",
            Self::Fdm => "FDM",
        }
    }

    /// The plural noun for what the protocol's [`Counts`] count.
    pub(crate) fn unit(self) -> &'static str {
        match self {
            Self::Dis => "PDUs",
            Self::Cigi => "packets",
            Self::Fdm => "datagrams",
        }
    }
}

/// An attached host: the link that brings its datagrams, and the driver that applies them.
pub(crate) struct Host {
    pub link: Link,
    pub driver: Box<dyn SceneDriver>,
}

const CIGI_NAMESPACE: u8 = 0;
const DIS_NAMESPACE: u8 = 1;
const FDM_NAMESPACE: u8 = 2;

impl EntityId {
    /// The id of a CIGI host's entity, from its CIGI number.
    pub fn cigi(number: u16) -> Self {
        Self::new(CIGI_NAMESPACE, &[number])
    }

    /// The id of a DIS entity, from its site, application and entity numbers.
    pub fn dis(numbers: [u16; 3]) -> Self {
        Self::new(DIS_NAMESPACE, &numbers)
    }

    /// The id of a flight model's aircraft.
    pub fn fdm() -> Self {
        Self::new(FDM_NAMESPACE, &[0])
    }

    /// The protocol of the host that owns the entity, or `None` if the program added it.
    pub fn protocol(self) -> Option<Protocol> {
        let owners = [(CIGI_NAMESPACE, Protocol::Cigi), (DIS_NAMESPACE, Protocol::Dis), (FDM_NAMESPACE, Protocol::Fdm)];
        owners.into_iter().find_map(|(namespace, protocol)| self.numbers_in(namespace).map(|_| protocol))
    }
}

/// How many of the PDUs or packets that arrived were used, and how many were dropped for each reason.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub used: u64,
    /// The number that were of an unsupported type, or from another DIS exercise.
    pub skipped: u64,
    pub malformed: u64,
    pub over_limit: u64,
}

impl std::fmt::Display for Counts {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let Self { used, skipped, malformed, over_limit } = self;
        write!(formatter, "{used} used, {skipped} skipped, {malformed} malformed, {over_limit} over a limit")
    }
}
