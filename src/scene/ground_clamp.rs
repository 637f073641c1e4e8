//! Ground clamping: stands entities on the ground, on a bridge, or on the water and its waves.
//!
//! A height query costs more than all else that is done for an entity in a frame. So each entity caches the plane of
//! the ground under it, and queries again only when it has moved far enough for the plane's error to show.

use glam::{DQuat, DVec3, Mat3A, Quat, Vec3, Vec3A};

use super::Site;
use crate::geo::Position;

/// How long a cached ground plane stays valid. Even a parked entity queries again, since a crater may have been dug.
const LIFETIME_S: f64 = 1.0;
/// Half the side of the square that a vehicle stands on.
const HALF_WHEELBASE_M: f64 = 1.5;
/// The apparent size of a wheelbase below which a vehicle takes the slope of the one triangle under it.
const WHEELBASE_PX: f64 = 8.0;
/// The clearance above which an aircraft caches no ground plane.
const AIRBORNE_M: f64 = 10.0;
/// The fraction of its clearance that an aircraft may fly before it queries the ground again.
const AIRBORNE_STRIDE: f64 = 0.25;
/// An entity finds a deck that is up to this far above where it was, or else above the height that its host gives.
const STEP_UP_M: f64 = 2.5;
/// An entity that has moved farther than this since its last query may have left the deck that it was on.
const LONGEST_STRIDE_M: f64 = 40.0;

/// How an entity follows the ground.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Clamp {
    #[default]
    Off,
    /// The entity stays `above_m` over the surface, and keeps its own attitude.
    Height { above_m: f32 },
    /// The entity stays `above_m` over the surface. It keeps its heading, and takes the slope's pitch and roll with
    /// `lean` added.
    Slope { above_m: f32, lean: Quat },
    /// The entity stands upright on the surface and keeps only its heading, like a person or a building.
    Upright,
    /// The entity floats on the water, even where no water is drawn, and keeps its own attitude.
    Afloat,
    /// The entity moves freely, but never goes under the ground or the water.
    Above,
    /// The entity moves freely, but never rises above the water.
    Below,
}

impl Clamp {
    pub const ON_THE_GROUND: Self = Self::Slope { above_m: 0.0, lean: Quat::IDENTITY };
}

/// The cached plane of the ground under an entity.
#[derive(Clone, Copy, Debug)]
pub(super) struct GroundClamp {
    point: DVec3,
    up: Vec3,
    /// The normal, scaled so that its dot product with an offset from `point` is the height above the plane.
    /// Zero where there is no terrain.
    gradient: Vec3,
    /// How far an airborne entity may move before the ground must be queried again.
    leeway_m: f32,
    expires_s: f64,
    /// Whether the plane was found from full-resolution data, and so shows which deck the entity is on.
    is_sure: bool,
    /// The share of their height that waves have here, how far they lift the entity, and how they tilt the gradient.
    openness: f32,
    heave_m: f32,
    sway: Vec3,
}

impl GroundClamp {
    pub const UNKNOWN: Self = Self {
        point: DVec3::ZERO,
        up: Vec3::ZERO,
        gradient: Vec3::ZERO,
        leeway_m: 0.0,
        expires_s: f64::NEG_INFINITY,
        is_sure: false,
        openness: 0.0,
        heave_m: 0.0,
        sway: Vec3::ZERO,
    };

    /// Queries the ground anew for an entity at `position`, where a pixel spans `pixel_m`. Returns the new plane, and
    /// the number of height queries that it took.
    pub fn renewed(&self, site: &Site, position: DVec3, clamp: Clamp, pixel_m: f64, now_s: f64) -> (Self, usize) {
        let surface = site.surface();
        let place = surface.locate(position);
        let aloft = |clearance_m: f64| Self {
            point: position,
            leeway_m: (AIRBORNE_STRIDE * clearance_m) as f32,
            expires_s: now_s + LIFETIME_S,
            ..Self::UNKNOWN
        };
        let waiting = Self { point: position, expires_s: now_s, ..Self::UNKNOWN };

        // An entity above the database's highest point needs no terrain to be loaded.
        let highest_m = f64::from(site.ground.database().manifest().heights_m[1]);
        let clearance_m = place.height_m - highest_m.max(site.water_m(place, false).unwrap_or(highest_m));
        if clamp == Clamp::Above && clearance_m > AIRBORNE_M {
            return (aloft(clearance_m), 1);
        }
        if clamp == Clamp::Below && site.water_m(place, true).is_none() {
            return (aloft(0.0), 1);
        }
        let Some(under) = site.top_now(place, matches!(clamp, Clamp::Afloat | Clamp::Below)) else {
            return (if site.ground.covers(place) { waiting } else { aloft(0.0) }, 1);
        };
        // The terrain says nothing of where a survey's ground is, so an aircraft over one keeps its host's height.
        if clamp == Clamp::Above && site.ground.is_surveyed(place) {
            return (aloft(0.0), 1);
        }
        if clamp == Clamp::Above {
            let clearance_m = place.height_m - under.height_m;
            if clearance_m > AIRBORNE_M {
                return (aloft(clearance_m), 1);
            }
            // Coarse terrain fills valleys, so clamping to it would push a low aircraft up. Wait for full resolution.
            if !under.full_resolution && self.height_m(position) >= 0.0 {
                return (waiting, 1);
            }
        }
        let is_standing = matches!(clamp, Clamp::Height { .. } | Clamp::Slope { .. } | Clamp::Upright);
        let last_m = self.last_height_m(position).map(|above_m| place.height_m - above_m);
        let ceiling_m = last_m.unwrap_or(place.height_m) + STEP_UP_M;
        let ground_m = under.height_m;
        let under = if is_standing { site.ground.deck_now(place, under, ceiling_m) } else { under };
        // An entity that may be on a bridge, or about to be, stays on its plane until the data there has loaded.
        if is_standing && site.ground.has_decks() && !under.full_resolution && last_m.is_some() {
            return (Self { expires_s: now_s, ..*self }, 1);
        }
        let is_on_deck = under.height_m != ground_m;
        let mut slope = DVec3::from_array(under.normal) / under.normal[2].max(1e-3);
        let mut queries = 1;
        // Sample the slope across the wheelbase, since one triangle's slope would jolt the entity at every edge.
        if matches!(clamp, Clamp::Slope { .. }) && !is_on_deck && 2.0 * HALF_WHEELBASE_M > WHEELBASE_PX * pixel_m {
            let [east, north] = surface.metres_per_unit(place.north).map(|metres| HALF_WHEELBASE_M / metres.max(1.0));
            let height_m = |east: f64, north: f64| {
                let wheel = Position { east: place.east + east, north: place.north + north, ..place };
                site.top_now(wheel, false).map_or(under.height_m, |point| point.height_m)
            };
            slope.x = (height_m(-east, 0.0) - height_m(east, 0.0)) / (2.0 * HALF_WHEELBASE_M);
            slope.y = (height_m(0.0, -north) - height_m(0.0, north)) / (2.0 * HALF_WHEELBASE_M);
            queries += 4;
        }
        let may_float = site.waves.is_some() && under.height_m == 0.0 && !matches!(clamp, Clamp::Above | Clamp::Below);
        let openness = if may_float { site.openness(place, false) } else { 0.0 };
        queries += 16 * usize::from(may_float);
        let axes = surface.local_axes(place);
        let ground_clamp = Self {
            point: position + axes.z_axis * (under.height_m - place.height_m),
            up: axes.z_axis.as_vec3(),
            gradient: (axes * slope).as_vec3(),
            leeway_m: 0.0,
            expires_s: if under.full_resolution { now_s + LIFETIME_S } else { now_s },
            is_sure: under.full_resolution,
            openness: openness as f32,
            ..Self::UNKNOWN
        };
        (ground_clamp, queries)
    }

    /// The height of `position` above the cached plane, if that is sure and near enough to go by.
    fn last_height_m(&self, position: DVec3) -> Option<f64> {
        let stride_m =
            (position - self.point).reject_from_normalized(self.up.as_dvec3().normalize_or(DVec3::Z)).length();
        (self.is_sure && stride_m < LONGEST_STRIDE_M).then(|| self.height_m(position))
    }

    pub fn is_on_open_sea(&self) -> bool {
        self.openness > 0.0
    }

    /// Lifts and tilts the plane by the waves under a hull that is `distance_m` from the eye. Returns how far that has
    /// moved the plane.
    pub fn ride_waves(&mut self, site: &Site, position: DVec3, hull_m: f64, distance_m: f64) -> DVec3 {
        let before_m = self.heave_m;
        (self.heave_m, self.sway) = (0.0, Vec3::ZERO);
        if let Some(field) = site.waves.as_ref().filter(|field| distance_m < field.reach_m()) {
            let place = site.surface().locate(position);
            let share = f64::from(self.openness) * field.share_at(distance_m);
            let (height_m, slope) = field.surface(site.wave_plane_m(place), site.clock_s, hull_m);
            self.heave_m = (share * height_m) as f32;
            self.sway = (site.surface().local_axes(place) * (-share * slope).extend(0.0)).as_vec3();
        }
        (self.up * (self.heave_m - before_m)).as_dvec3()
    }

    /// Whether the cached plane is still valid for an entity at `position`. `stride_sq` is the square of the horizontal
    /// distance, in metres, that the entity may move on one plane.
    pub fn serves(&self, position: DVec3, stride_sq: f64, now_s: f64) -> bool {
        let offset = (position - self.point).as_vec3();
        let stride = offset - self.up * offset.dot(self.up);
        now_s < self.expires_s && f64::from(stride.length_squared()) <= stride_sq.max(self.leeway_m.powi(2).into())
    }

    pub fn stand(&self, position: DVec3, clamp: Clamp) -> DVec3 {
        let lift_m = match clamp {
            Clamp::Off => return position,
            Clamp::Height { above_m } | Clamp::Slope { above_m, .. } => f64::from(above_m) - self.height_m(position),
            Clamp::Upright | Clamp::Afloat => -self.height_m(position),
            Clamp::Above => -self.height_m(position).min(0.0),
            Clamp::Below => -self.height_m(position).max(0.0),
        };
        position + self.up.as_dvec3() * (lift_m + f64::from(self.heave_m))
    }

    /// The height of `position` above the cached plane, or zero if there is no plane.
    fn height_m(&self, position: DVec3) -> f64 {
        (position - self.point).dot(self.gradient.as_dvec3())
    }

    /// The entity's body axes once it is tilted to the slope or stood upright. `None` if it keeps its own attitude.
    pub fn tilt(&self, attitude: DQuat, clamp: Clamp) -> Option<Mat3A> {
        let (gradient, lean) = match clamp {
            Clamp::Slope { lean, .. } => (self.gradient + self.sway, lean),
            Clamp::Afloat if self.sway != Vec3::ZERO => {
                let rocking = Quat::from_rotation_arc(self.up, (self.up + self.sway).normalize());
                return Some(Mat3A::from_quat(rocking * attitude.as_quat()));
            }
            Clamp::Upright => (self.up, Quat::IDENTITY),
            _ => return None,
        };
        let ahead = attitude.as_quat() * Vec3A::X;
        let forward = (ahead - Vec3A::from(self.up) * ahead.dot(gradient.into())).try_normalize()?;
        let down = Vec3A::from(-gradient).try_normalize()?;
        let axes = Mat3A::from_cols(forward, down.cross(forward), down);
        Some(if lean == Quat::IDENTITY { axes } else { axes * Mat3A::from_quat(lean) })
    }
}

/// The budget of height queries for ground clamping in one frame, which entities share in turn.
#[derive(Clone, Copy, Debug)]
pub(super) struct ClampBudget {
    /// How far an entity may move on one cached plane, in pixels as seen from the eye. It grows when queries are many,
    /// so that the budget goes to keeping near entities accurate.
    pub stride_px: f64,
    /// The index of the first entity that may query. Entities that miss their turn keep their cached planes, and go
    /// first in the next frame.
    first: usize,
    queries: usize,
}

impl ClampBudget {
    pub const NEW: Self = Self { stride_px: 1.0, first: 0, queries: 0 };
    const USUAL_QUERIES: usize = 300;
    const MOST_QUERIES: usize = 1000;

    pub fn admits(&self, entity: usize) -> bool {
        entity >= self.first && !self.is_spent()
    }

    fn is_spent(&self) -> bool {
        self.queries >= Self::MOST_QUERIES
    }

    pub fn spend(&mut self, queries: usize, entity: usize) {
        self.queries += queries;
        self.first = entity + 1;
    }

    pub fn end_frame(&mut self) {
        let change = if self.queries > Self::USUAL_QUERIES { 1.1 } else { 0.98 };
        let first = if self.is_spent() { self.first } else { 0 };
        *self = Self { stride_px: (self.stride_px * change).clamp(1.0, 32.0), first, queries: 0 };
    }
}
