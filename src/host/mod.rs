//! DIS, CIGI and FlightGear's FDM: datagrams to scene changes, queries to answers.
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
mod trail;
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

/// A host's number for a view. `None` is the one that its options name.
pub(crate) type HostView = Option<u16>;

/// How the last frame went.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Strain {
    /// It took longer than the display allows.
    pub is_overframing: bool,
    /// It lacked some of its data.
    pub is_paging: bool,
}

/// A protocol by which another program drives the scene. A frame calls its steps in the order given here.
pub(crate) trait Host: Send + Sync {
    fn protocol(&self) -> &'static str;

    /// What its [`Counts`] count.
    fn unit(&self) -> &'static str;

    fn counts(&self) -> Counts;

    /// Opens its socket.
    fn listen(&mut self, clock: Clock) -> Result<()>;

    /// Takes a datagram as if the socket had.
    #[cfg_attr(not(feature = "_program"), expect(dead_code))]
    fn receive(&self, datagram: &[u8], now_s: f64);

    /// The last datagram that it sent, or would have.
    #[cfg_attr(not(feature = "_program"), expect(dead_code))]
    fn last_sent(&self) -> &[u8] {
        &[]
    }

    /// Tells the host that a frame begins. Returns how many seconds it then waited for the host.
    fn start_frame(&mut self, _now_s: f64, _strain: Strain) -> f64 {
        0.0
    }

    /// A database that the host has chosen, once, when it is open and `place` has put it on the earth.
    fn chosen_site(&mut self, _now_s: f64, _place: &dyn Fn(&Database) -> Result<Site>) -> Option<Site> {
        None
    }

    /// The scene is about to move to a database that some host has chosen.
    fn move_to(&mut self, site: &Site, scene: &mut Scene, catalogue: &Catalogue, now_s: f64);

    /// Applies all that has arrived.
    fn update(&mut self, scene: &mut Scene, catalogue: &Catalogue, now_s: f64);

    /// Sets about the host's questions, now that the scene has advanced.
    fn answer(&mut self, _scene: &Scene, _drawn: (Environment, Weather)) {}

    /// Hears of a view that wants an eye from the hosts and has none, if there is one.
    fn note_lost_view(&mut self, _lost: Option<HostView>, _now_s: f64) {}

    /// The entity that the host has put the view on, and the eye there.
    fn eye(&self, _view: HostView, _scene: &Scene) -> Option<(EntityId, Placement)> {
        None
    }

    /// The host's own time, if it gives one. Whatever moves by itself goes by it, so that channels agree.
    fn clock_s(&self, _now_s: f64) -> Option<f64> {
        None
    }

    /// `own`, with what the host has set.
    fn lens(&self, _view: HostView, own: Lens) -> Lens {
        own
    }

    /// `own`, with what the host has set.
    fn environment(&self, _view: HostView, own: Environment, _now_s: f64) -> Environment {
        own
    }

    /// `own`, with what the host has set.
    fn weather(&self, own: Weather) -> Weather {
        own
    }

    /// Draws its symbols for a view of that size.
    fn sketch(&self, _view: HostView, _size_px: [u32; 2], _now_s: f64, _sketch: &mut Sketch) {}
}

const CIGI_NAMESPACE: u8 = 0;
const DIS_NAMESPACE: u8 = 1;
const FDM_NAMESPACE: u8 = 2;

impl EntityId {
    /// A CIGI host's entity.
    pub fn cigi(number: u16) -> Self {
        Self::new(CIGI_NAMESPACE, &[number])
    }

    /// A DIS entity, by its site, application and entity numbers.
    pub fn dis(numbers: [u16; 3]) -> Self {
        Self::new(DIS_NAMESPACE, &numbers)
    }

    /// The aircraft of a flight model.
    pub fn fdm() -> Self {
        Self::new(FDM_NAMESPACE, &[0])
    }

    #[cfg(feature = "_program")]
    pub(crate) fn is_dis(self) -> bool {
        self.numbers_in(DIS_NAMESPACE).is_some()
    }
}

/// What became of the PDUs or packets that arrived.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Counts {
    pub used: u64,
    /// Of a type that means nothing here, or of another exercise.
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
