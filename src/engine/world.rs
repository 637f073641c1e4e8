//! The scene and all that drives it: the half of a frame that needs no GPU.

use std::path::Path;
use std::time::UNIX_EPOCH;

use tracing::info_span;

use super::Viewport;
use crate::geo::{Camera, Frustum, Pose, Position, Surface};
use crate::host::{Catalogue, Cigi, CigiOptions, Clock, Dis, DisOptions, Fdm, FdmOptions, FrameStatus, Host};
use crate::render::View;
use crate::scene::{DrawList, EntityId, Environment, Models, Placement, Scene, Sea, Site, Sketch, Viewpoint, Weather};
use crate::terrain::Ground;
use crate::{Error, Result};

/// The least height above the ground of an eye that rides a flight model's aircraft.
const EYE_CLEARANCE_M: f64 = 0.25;

pub(crate) struct World {
    scene: Scene,
    catalogue: Catalogue,
    hosts: Vec<Box<dyn Host>>,
    clock: Clock,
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

/// A view resolved for one frame, after its rider, the hosts, its gimbal and its channel have been applied.
pub(crate) struct ResolvedView {
    pub view: View,
    /// The entity that the eye is on, and the eye's world placement before the gimbal and the channel turn it.
    mount: Option<(EntityId, Placement)>,
    /// The placement of the entity that carries the eye. With no such entity, it is the eye's own before any turn.
    pub platform: Placement,
    /// The landing light's position and its aircraft's attitude. `None` if the light is off.
    pub landing_light: Option<Placement>,
}

impl World {
    pub fn new(ground: &Ground, origin: Option<Position>, sea: Option<bool>) -> Result<Self> {
        let siting = SiteOptions { origin, sea };
        Ok(Self {
            scene: Scene::new(Models::builtin(), siting.site(ground)?),
            catalogue: Catalogue::builtin(),
            hosts: Vec::new(),
            clock: Clock::start(),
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
        if self.is_edited {
            self.place_entities();
        }
        self.scene.animate(clock_s);
    }

    fn place_entities(&mut self) {
        self.scene.advance(self.updated_s, &self.updated_for);
        self.is_edited = false;
    }

    pub fn hosts(&self) -> impl Iterator<Item = &dyn Host> {
        self.hosts.iter().map(Box::as_ref)
    }

    /// The real seconds since the world was created. Hosts are timed by this clock, whatever time the frames are given.
    pub fn now_s(&self) -> f64 {
        self.clock.now_s()
    }

    /// The time that all channels share, which drives animations: a host's time, or else the system's UTC.
    pub fn shared_clock_s(&self) -> f64 {
        let utc_s = || UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64() + (self.updated_s - self.now_s());
        self.hosts().find_map(|host| host.clock_s(self.updated_s)).unwrap_or_else(utc_s)
    }

    pub fn load_catalogue(&mut self, path: &Path) -> Result<()> {
        self.catalogue = Catalogue::read(path, self.scene.models_mut())?;
        Ok(())
    }

    /// Attaches a DIS host. If `listens` is false, no socket is opened, and datagrams must be given to
    /// [`Host::receive`].
    pub fn add_dis(&mut self, options: &DisOptions, listens: bool) -> Result<()> {
        self.add_host(Box::new(Dis::new(options, self.scene.site())?), listens)
    }

    pub fn add_cigi(&mut self, options: &CigiOptions, listens: bool) -> Result<()> {
        self.add_host(Box::new(Cigi::new(options, self.scene.site().ground.database())?), listens)
    }

    pub fn add_fdm(&mut self, options: &FdmOptions, listens: bool) -> Result<()> {
        self.add_host(Box::new(Fdm::new(options)), listens)
    }

    fn add_host(&mut self, mut host: Box<dyn Host>, listens: bool) -> Result<()> {
        self.siting.check_for_hosts(&self.scene.site().ground)?;
        if self.hosts().any(|other| other.protocol() == host.protocol()) {
            return Err(Error::usage(format!("a {} host is attached already", host.protocol())));
        }
        if listens {
            host.listen(self.clock)?;
        }
        self.hosts.push(host);
        Ok(())
    }

    /// Exchanges datagrams with the hosts, and brings the scene to `now_s` plus any time spent waiting for them.
    /// Returns the new ground if a host has changed the database.
    pub fn update<'a>(
        &mut self,
        now_s: f64,
        strain: FrameStatus,
        viewports: impl Iterator<Item = &'a mut Viewport>,
    ) -> Option<Ground> {
        let waited_s: f64 = self.hosts.iter_mut().map(|host| host.start_frame(now_s, strain)).sum();
        let now_s = now_s + waited_s;
        let _span = info_span!("hosts and entities").entered();
        let left_site = self.follow_chosen_database(now_s);
        for host in &mut self.hosts {
            host.update(&mut self.scene, &self.catalogue, now_s);
        }

        let mut viewports = viewports.peekable();
        let surface = self.scene.site().surface();
        let first_eye = viewports.peek().map(|first| Viewpoint::new(&first.view.camera, surface));
        self.updated_for = self.viewpoint.take().or(first_eye).unwrap_or_default();
        self.updated_s = now_s;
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
        for host in &mut self.hosts {
            host.answer(&self.scene, drawn.unwrap_or_default());
            host.note_lost_view(lost_view, now_s);
        }
        left_site.map(|_| self.scene.site().ground.clone())
    }

    /// Moves the scene and the hosts to the database that a host has chosen, if any has. Returns the previous site.
    fn follow_chosen_database(&mut self, now_s: f64) -> Option<Site> {
        let place = |database: &_| {
            let ground = self.scene.site().ground.over(database);
            self.siting.check_for_hosts(&ground)?;
            self.siting.site(&ground)
        };
        let site = self.hosts.iter_mut().find_map(|host| host.chosen_site(now_s, &place))?;
        for host in &mut self.hosts {
            host.move_to(&site, &mut self.scene, &self.catalogue, now_s);
        }
        let left_site = self.scene.site().clone();
        self.scene.move_to(site);
        self.viewpoint = None;
        Some(left_site)
    }

    /// The hosts that a view follows.
    fn hosts_of(&self, viewport: &Viewport) -> impl Iterator<Item = &dyn Host> {
        self.hosts().take(if viewport.follows_hosts { usize::MAX } else { 0 })
    }

    /// The entity that a view's eye is on, and the eye's world placement. The view's rider takes precedence over the
    /// hosts.
    fn mount(&self, viewport: &Viewport) -> Option<(EntityId, Placement)> {
        let hosts_eye = || self.hosts_of(viewport).find_map(|host| host.eye(viewport.host_view, &self.scene));
        let (entity, eye) = viewport.rider.eye(&self.scene).or_else(hosts_eye)?;
        // A flight model is never told our ground's height, so its aircraft may well be under the ground.
        Some((entity, if entity == EntityId::fdm() { self.above_ground(eye) } else { eye }))
    }

    fn above_ground(&self, eye: Placement) -> Placement {
        let site = self.scene.site();
        let place = site.surface().locate(eye.position);
        match site.top_over_m(place.at_height(place.height_m - EYE_CLEARANCE_M)) {
            Some(top_m) => {
                Placement { position: site.surface().world(place.at_height(top_m + EYE_CLEARANCE_M)), ..eye }
            }
            None => eye,
        }
    }

    fn conditions(&self, viewport: &Viewport) -> (Environment, Weather) {
        self.hosts_of(viewport).fold(
            (viewport.view.environment, viewport.view.weather),
            |(environment, weather), host| {
                (host.environment(viewport.host_view, environment, self.updated_s), host.weather(weather))
            },
        )
    }

    /// Draws the hosts' symbols for a view.
    pub fn sketch(&self, viewport: &Viewport, sketch: &mut Sketch) {
        sketch.clear();
        for host in self.hosts_of(viewport) {
            host.sketch(viewport.host_view, viewport.view.camera.lens.size_px(), self.updated_s, sketch);
        }
    }

    pub fn direct(&self, viewport: &Viewport) -> ResolvedView {
        let surface = self.scene.site().surface();
        let mount = self.mount(viewport);
        let mut view = viewport.view;
        (view.environment, view.weather) = self.conditions(viewport);
        view.camera.lens =
            self.hosts_of(viewport).fold(view.camera.lens, |lens, host| host.lens(viewport.host_view, lens));
        let pose: Pose = mount.map_or(view.camera.pose, |(_, eye)| eye.pose(surface));
        let ahead = Camera { pose, ..view.camera };
        view.camera =
            viewport.channel.camera(viewport.gimbal.map_or(ahead, |gimbal| gimbal.camera(ahead, &self.scene)), surface);
        let platform =
            mount.and_then(|(entity, _)| self.scene.placement(entity)).unwrap_or(Placement::from_pose(surface, pose));
        view.origin = view.origin.or(self.siting.origin);
        view.effects.sea = view.effects.sea.or(self.siting.sea);
        let landing_light = match (view.effects.landing_light, mount) {
            (Some(false), _) | (None, None) => None,
            (None, Some((entity, _))) if !self.scene.has_landing_light(entity) => None,
            _ => Some(platform),
        };
        ResolvedView { view, mount, platform, landing_light }
    }

    /// Resolves a view for this frame, and culls the entities into `seen`.
    pub fn look(&mut self, viewport: &mut Viewport, seen: &mut DrawList) -> ResolvedView {
        let _span = info_span!("cull entities").entered();
        let surface = self.scene.site().surface();
        let directed = self.direct(viewport);
        let ResolvedView { view, mount, .. } = directed;
        let mut viewpoint = Viewpoint { marker_px: viewport.marker_px as f32, ..Viewpoint::new(&view.camera, surface) };
        if let Some((entity, eye)) = mount {
            viewport.view.camera.pose = eye.pose(surface);
            viewpoint.inside = self.scene.encloses(entity, eye.position).then_some(entity);
        }
        let frustum = Frustum::new(&view.camera, surface);
        self.scene.cull(&viewpoint, |centre, radius_m, planes| frustum.clip_sphere(centre, radius_m, planes), seen);
        self.viewpoint.get_or_insert(viewpoint);
        directed
    }

    /// Logs how many of each host's packets were used or dropped.
    pub fn log_counts(&self) {
        for host in &self.hosts {
            log::info!("{} {}: {}", host.protocol(), host.unit(), host.counts());
        }
    }
}
