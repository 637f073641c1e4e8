//! The scene and all that drives it: the half of a frame that needs no GPU.

mod resolve;

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use tracing::info_span;

use super::{EngineOptions, Viewport};
use crate::geo::{Position, Surface};
use crate::host::{
    Catalogue, Cigi, CigiOptions, Clock, Dis, DisOptions, Fdm, FdmOptions, FrameStatus, Host, Link, Protocol,
    Responder, ViewDirector,
};
use crate::scene::{Models, Scene, Sea, Site, Viewpoint};
use crate::terrain::Ground;
use crate::{Error, Result};

pub(crate) struct World {
    scene: Scene,
    catalogue: Catalogue,
    hosts: Vec<Host>,
    clock: Clock,
    /// Whether hosts are attached with no sockets.
    is_offline: bool,
    siting: SiteOptions,
    /// When the scene was last brought up to date.
    updated_s: f64,
    /// The first view's viewpoint in the last frame, which sets how closely entities follow the ground.
    viewpoint: Option<Viewpoint>,
    /// The viewpoint that was used when the scene was last brought up to date.
    updated_for: Viewpoint,
    /// Whether the program has changed an entity since the scene was last brought up to date.
    is_edited: bool,
}

/// The options that place a database on the earth and decide its sea. They also apply to databases that a host chooses.
#[derive(Clone, Copy)]
struct SiteOptions {
    origin: Option<Position>,
    sea: Option<bool>,
}

impl SiteOptions {
    fn site(self, ground: &Ground) -> Result<Site> {
        Ok(Site::new(ground, self.origin.unwrap_or_default(), Sea::of(ground.database(), self.sea)?))
    }

    /// Fails for a flat database with no origin, since hosts give their positions on the real earth.
    fn check_for_hosts(self, ground: &Ground) -> Result<()> {
        let database = ground.database();
        if database.surface() == Surface::Flat && self.origin.is_none() {
            let name = database.name();
            return Err(Error::usage(format!(
                "{name} is flat; say where it lies on the earth with `EngineOptions::origin` LAT,LON"
            )));
        }
        Ok(())
    }
}

impl World {
    pub fn new(ground: &Ground, options: &EngineOptions) -> Result<Self> {
        let siting = SiteOptions { origin: options.origin, sea: options.sea };
        Ok(Self {
            scene: Scene::new(Models::builtin(), siting.site(ground)?),
            catalogue: Catalogue::builtin(),
            hosts: Vec::new(),
            clock: options.clock.clone(),
            is_offline: options.offline,
            siting,
            updated_s: 0.0,
            viewpoint: None,
            updated_for: Viewpoint::default(),
            is_edited: false,
        })
    }

    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    pub fn scene_mut(&mut self) -> &mut Scene {
        &mut self.scene
    }

    /// The scene, for changes to entities that the current frame must show. Entities are placed again before the draw.
    pub fn edit_scene(&mut self) -> &mut Scene {
        self.is_edited = true;
        &mut self.scene
    }

    /// Places any edited entities again, and advances animations and particles to the shared clock's time `clock_s`.
    pub fn animate(&mut self, clock_s: f64) {
        self.is_edited |= self.scene.set_wave_clock(clock_s);
        self.apply_edits();
        self.scene.animate(clock_s);
    }

    /// Places the entities again, if the program has changed any since they were last placed.
    pub fn apply_edits(&mut self) {
        if self.is_edited {
            self.place_entities();
        }
    }

    fn place_entities(&mut self) {
        self.scene.advance(self.updated_s, &self.updated_for);
        self.is_edited = false;
    }

    pub fn catalogue(&self) -> &Catalogue {
        &self.catalogue
    }

    /// The links of the attached hosts, in the order of their attaching.
    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.hosts.iter().map(|host| &host.link)
    }

    pub fn link(&self, protocol: Protocol) -> Option<&Link> {
        self.links().find(|link| link.protocol == protocol)
    }

    fn directors(&self) -> impl Iterator<Item = &dyn ViewDirector> {
        self.hosts.iter().filter_map(|host| host.driver.director())
    }

    /// The time by the engine's clock. Hosts and entities are timed by it, whatever time the frames are given.
    pub fn now_s(&self) -> f64 {
        self.clock.now_s()
    }

    /// The time that all channels share, which drives animations: a host's time, or else the clock's UTC.
    pub fn shared_clock_s(&self) -> f64 {
        let hosts_time_s = self.directors().find_map(|host| host.clock_s(self.updated_s));
        hosts_time_s.unwrap_or_else(|| self.clock.utc_s(self.updated_s))
    }

    pub fn load_catalogue(&mut self, path: &Path) -> Result<()> {
        self.catalogue = Catalogue::read(path, self.scene.models_mut())?;
        Ok(())
    }

    pub fn add_dis(&mut self, options: &DisOptions) -> Result<()> {
        self.add_host(Dis::host(options, self.scene.site())?, options.address, options.multicast_interface)
    }

    pub fn add_cigi(&mut self, options: &CigiOptions) -> Result<()> {
        // Offline, the same datagrams must give the same replies, so queries may not finish in their own time.
        let host = Cigi::host(options, self.scene.site().ground.database(), !self.is_offline)?;
        self.add_host(host, options.address, options.multicast_interface)
    }

    pub fn add_fdm(&mut self, options: &FdmOptions) -> Result<()> {
        self.add_host(Fdm::host(), options.address, options.multicast_interface)
    }

    fn add_host(&mut self, mut host: Host, address: SocketAddr, interface: Option<Ipv4Addr>) -> Result<()> {
        self.siting.check_for_hosts(&self.scene.site().ground)?;
        if self.link(host.link.protocol).is_some() {
            return Err(Error::usage(format!("a {} host is attached already", host.link.protocol.name())));
        }
        if !self.is_offline {
            host.link.listen(address, interface, self.clock.clone())?;
        }
        self.hosts.push(host);
        Ok(())
    }

    /// Exchanges datagrams with the hosts, and brings the scene to `now_s` plus any time spent waiting for them.
    /// Returns the new ground if a host has changed the database.
    pub fn update<'a>(
        &mut self,
        now_s: f64,
        status: FrameStatus,
        viewports: impl Iterator<Item = &'a mut Viewport>,
    ) -> Option<Ground> {
        let now_s = now_s + self.start_frame(now_s, status);
        let _span = info_span!("hosts and entities").entered();
        let left_site = self.follow_chosen_database(now_s);
        for host in &mut self.hosts {
            host.driver.update(&mut self.scene, &self.catalogue, now_s);
        }

        let mut viewports = viewports.peekable();
        let surface = self.scene.site().surface();
        let first_eye = viewports.peek().map(|first| Viewpoint::new(&first.view.camera, surface));
        self.updated_for = self.viewpoint.take().or(first_eye).unwrap_or_default();
        self.updated_s = now_s;
        if let Some(first) = viewports.peek() {
            self.scene.set_weather(&self.conditions(first).1);
        }
        self.scene.set_wave_clock(self.shared_clock_s());
        self.place_entities();

        let mut lost_view = None;
        let mut drawn = None;
        for viewport in viewports {
            if let Some(left_site) = &left_site {
                let position = &mut viewport.view.camera.pose.position;
                *position = self.scene.site().import_msl(left_site.export_msl(*position));
                viewport.view.frozen = None;
            }
            viewport.rider.follow(&self.scene);
            if viewport.follows_hosts {
                lost_view = lost_view.or(self.mount(viewport).is_none().then_some(viewport.host_view));
                drawn.get_or_insert_with(|| self.conditions(viewport));
            }
        }
        for host in responders(&mut self.hosts) {
            host.answer(&self.scene, drawn.unwrap_or_default());
            host.note_lost_view(lost_view, now_s);
        }
        left_site.map(|_| self.scene.site().ground.clone())
    }

    /// Tells the hosts that a frame begins. Returns the seconds spent waiting for their replies.
    fn start_frame(&mut self, now_s: f64, status: FrameStatus) -> f64 {
        let mut waited_s = 0.0;
        for Host { link, driver } in &mut self.hosts {
            link.begin_frame();
            waited_s += driver.responder().map_or(0.0, |responder| responder.start_frame(link, now_s, status));
        }
        waited_s
    }

    /// Moves the scene and the hosts to the database that a host has chosen, if any has. Returns the previous site.
    fn follow_chosen_database(&mut self, now_s: f64) -> Option<Site> {
        let place = |database: &_| {
            let before = &self.scene.site().ground;
            let ground = before.over(database);
            self.siting.check_for_hosts(&ground)?;
            self.siting.site(&ground.with_meshes_of(before)?)
        };
        let site = responders(&mut self.hosts).find_map(|host| host.chosen_site(now_s, &place))?;
        for host in &mut self.hosts {
            host.driver.move_to(&site, &mut self.scene, &self.catalogue, now_s);
        }
        let left_site = self.scene.site().clone();
        self.scene.move_to(site);
        self.viewpoint = None;
        Some(left_site)
    }

    /// Logs how many of each host's packets were used or dropped.
    pub fn log_counts(&self) {
        for link in self.links() {
            log::info!("{} {}: {}", link.protocol.name(), link.protocol.unit(), link.decoder.counts());
        }
    }
}

fn responders(hosts: &mut [Host]) -> impl Iterator<Item = &mut dyn Responder> {
    hosts.iter_mut().filter_map(|host| host.driver.responder())
}
