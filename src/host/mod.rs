//! The DIS, CIGI and FlightGear FDM protocols, which turn datagrams into scene changes and answer a host's queries.
//!
//! Each protocol reads its socket on a thread of its own, and leaves what it understood in an inbox that the frame
//! swaps out. Every queue and table has a limit, so no sender can stall a frame or fill the memory.

mod catalogue;
mod cigi;
mod clock;
mod dis;
mod fdm;
mod fields;
mod ignored;
mod socket;
mod velocity;
mod warnings;

pub(crate) use self::catalogue::Catalogue;
use self::catalogue::EntityType;
pub(crate) use self::cigi::Cigi;
pub use self::cigi::{CigiOptions, CigiSmoothing, CigiVersion};
pub(crate) use self::clock::Clock;
pub(crate) use self::dis::Dis;
pub use self::dis::{DisHeights, DisOptions};
pub(crate) use self::fdm::Fdm;
pub use self::fdm::FdmOptions;
use crate::geo::Lens;
use crate::scene::{EntityId, Environment, Placement, Scene, Site, Sketch, Weather};
use crate::{Database, Result};

/// A host's id for a view. `None` means the default view id in the host's options.
pub(crate) type HostView = Option<u16>;

/// The status of the last frame, which CIGI reports to its host.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct FrameStatus {
    /// Whether the frame took longer than the display's refresh period.
    pub is_overframing: bool,
    /// Whether the frame was drawn while some of its data was still missing or fading in.
    pub is_paging: bool,
}

/// A protocol by which another program drives the scene. Each frame calls the methods from `start_frame` to
/// `note_lost_view` in the order declared here.
pub(crate) trait Host: Send + Sync {
    fn protocol(&self) -> &'static str;

    /// The plural noun for what the protocol's [`Counts`] count, such as "packets".
    fn unit(&self) -> &'static str;

    fn counts(&self) -> Counts;

    /// Opens the protocol's socket, and starts the thread that reads it.
    fn listen(&mut self, clock: Clock) -> Result<()>;

    /// Handles a datagram as if it had arrived on the socket at `now_s`.
    #[cfg_attr(not(feature = "_program"), expect(dead_code))]
    fn receive(&self, datagram: &[u8], now_s: f64);

    /// The last datagram that was sent to the host, or that would have been sent if a socket were open.
    #[cfg_attr(not(feature = "_program"), expect(dead_code))]
    fn last_sent(&self) -> &[u8] {
        &[]
    }

    /// Tells the host that a frame begins. Returns the seconds spent waiting for the host's reply.
    fn start_frame(&mut self, _now_s: f64, _strain: FrameStatus) -> f64 {
        0.0
    }

    /// Returns the site of a database that the host has chosen, once, when the database is open and `place` has put it
    /// on the earth. Otherwise `None`.
    fn chosen_site(&mut self, _now_s: f64, _place: &dyn Fn(&Database) -> Result<Site>) -> Option<Site> {
        None
    }

    /// Prepares for the scene's move to `site`, a database that this host or another has chosen.
    fn move_to(&mut self, site: &Site, scene: &mut Scene, catalogue: &Catalogue, now_s: f64);

    /// Applies to the scene everything that has arrived since the last frame.
    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64);

    /// Starts to answer the host's queries. It is called after the scene has advanced to the frame's time.
    fn answer(&mut self, _scene: &Scene, _drawn: (Environment, Weather)) {}

    /// Reports the first view, if any, that follows the hosts but has no entity to put its eye on.
    fn note_lost_view(&mut self, _lost: Option<HostView>, _now_s: f64) {}

    /// The entity that the host has attached a view to, and the eye's placement in the world. `None` if the host
    /// directs no view or has not placed that entity.
    fn eye(&self, _view: HostView, _scene: &Scene) -> Option<(EntityId, Placement)> {
        None
    }

    /// The host's own time at our time `now_s`, if the host gives one. Animations use it, so that channels agree.
    fn clock_s(&self, _now_s: f64) -> Option<f64> {
        None
    }

    /// Returns a view's lens `own`, overridden by whatever the host has set.
    fn lens(&self, _view: HostView, own: Lens) -> Lens {
        own
    }

    /// Returns a view's environment `own`, overridden by whatever the host has set.
    fn environment(&self, _view: HostView, own: Environment, _now_s: f64) -> Environment {
        own
    }

    /// Returns a view's weather `own`, overridden by whatever the host has set.
    fn weather(&self, own: Weather) -> Weather {
        own
    }

    /// Adds the host's 2D symbols for a view to `sketch`.
    fn sketch(&self, _view: HostView, _size_px: [u32; 2], _now_s: f64, _sketch: &mut Sketch) {}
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

    #[cfg(feature = "_program")]
    pub(crate) fn is_dis(self) -> bool {
        self.numbers_in(DIS_NAMESPACE).is_some()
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
