//! Chimneys, water towers, lighthouses, masts, cranes and wind turbines.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3};

use super::{
    CONCRETE, Colour, DistrictStrand, FOUNDATION_M, LIT_HEIGHT_M, STEEL, Solid, Structures, WARNING_RED, WHITE,
};
use crate::database::{Light, StrandKind};
use crate::import::land::lamps::Lamp;
use crate::import::land::osm::feature_kind::FeatureKind;
use crate::import::land::osm::structure_kind::{Tower, TowerKind};
use crate::import::polygon;

const SOOT: Colour = [52, 50, 48];
const CRANE_YELLOW: Colour = [214, 168, 40];

/// The colour of a tall mast at a share of its height. It has seven bands, with red at the top and the bottom.
fn banded(share: f32) -> Colour {
    if ((7.0 * share) as u32).is_multiple_of(2) { WARNING_RED } else { WHITE }
}

/// Where a tower stands and how large it is.
struct TowerSite {
    foot_m: Vec3,
    height_m: f32,
    /// The radius of the mapped outline, if it has one.
    radius_m: Option<f32>,
    /// A direction that differs from tower to tower.
    ahead: Vec2,
}

impl Structures<'_> {
    pub(super) fn add_towers(&mut self) {
        for object in self.district.objects.iter().filter(|object| object.is_own) {
            let FeatureKind::Tower(Tower { kind, height_m, rotor_m }) = object.kind else { continue };
            let place_m = polygon::middle(&object.rings[0]);
            let usual_m = match kind {
                TowerKind::Chimney | TowerKind::Crane => 35.0,
                TowerKind::WaterTower | TowerKind::Mast => 30.0,
                TowerKind::Lighthouse | TowerKind::Solid => 18.0,
                TowerKind::Turbine => rotor_m.map_or(125.0, |rotor_m| 1.4 * rotor_m),
                TowerKind::Support(_) => continue,
            };
            let site = TowerSite {
                foot_m: place_m.extend(self.district.height_m(place_m)),
                height_m: height_m.unwrap_or(usual_m),
                radius_m: (object.rings[0].len() > 2).then(|| (polygon::area(&object.rings[..1]).abs() / PI).sqrt()),
                ahead: Vec2::from_angle((object.id >> 48) as f32),
            };
            match kind {
                TowerKind::Chimney => self.add_chimney(&site),
                TowerKind::WaterTower => self.add_water_tower(&site),
                TowerKind::Lighthouse | TowerKind::Solid => self.add_solid_tower(&site, kind == TowerKind::Lighthouse),
                TowerKind::Mast => self.add_mast(&site),
                TowerKind::Crane => self.add_crane(&site),
                TowerKind::Turbine => self.add_turbine(&site, rotor_m),
                TowerKind::Support(_) => {}
            }
        }
    }

    fn add_turned(&mut self, site: &TowerSite, profile: &[(f32, f32, Colour)]) {
        let mut solid = Solid::default();
        solid.add_turned(site.foot_m, profile);
        let widest_m = profile.iter().map(|step| step.0).fold(0.0, f32::max);
        // A tower shows as a line until it is well under a pixel wide.
        self.add_solid(solid, (4.0 * widest_m).min(site.height_m));
    }

    fn add_chimney(&mut self, site: &TowerSite) {
        let &TowerSite { height_m, .. } = site;
        let foot_m = site.radius_m.unwrap_or(0.6 + 0.035 * height_m);
        let radius_m = |share: f32| foot_m * (1.0 - 0.4 * share);
        let step = |share: f32, colour: Colour| (radius_m(share), share * height_m, colour);
        let [first, second] = if height_m < LIT_HEIGHT_M { [CONCRETE; 2] } else { [WARNING_RED, WHITE] };
        let profile = [
            (foot_m, -FOUNDATION_M, CONCRETE),
            step(0.7, CONCRETE),
            step(0.8, first),
            step(0.9, second),
            step(1.0, first),
            (0.0, height_m, SOOT),
        ];
        self.add_turned(site, &profile);
        self.add_obstruction_lights(site.foot_m, height_m, radius_m);
    }

    fn add_water_tower(&mut self, site: &TowerSite) {
        let &TowerSite { height_m, .. } = site;
        let tank_m = site.radius_m.unwrap_or(0.2 * height_m);
        let shaft_m = 0.32 * tank_m;
        let profile = [
            (1.2 * shaft_m, -FOUNDATION_M, CONCRETE),
            (shaft_m, 0.62 * height_m, CONCRETE),
            (tank_m, 0.82 * height_m, WHITE),
            (tank_m, 0.96 * height_m, WHITE),
            (0.0, height_m, CONCRETE),
        ];
        self.add_turned(site, &profile);
        self.add_obstruction_lights(site.foot_m, height_m, |_| 0.0);
    }

    fn add_solid_tower(&mut self, site: &TowerSite, is_lighthouse: bool) {
        const BEACON: Light = Light { period_ms: 5000, duty: 30, ..Light::new(Light::WHITE, 5e4) };
        let &TowerSite { height_m, .. } = site;
        let foot_m = site.radius_m.unwrap_or(1.2 + 0.045 * height_m);
        let [wall, cap] = if is_lighthouse { [WHITE, WARNING_RED] } else { [CONCRETE; 2] };
        let profile = [
            (foot_m, -FOUNDATION_M, wall),
            (0.7 * foot_m, 0.82 * height_m, wall),
            (foot_m, 0.85 * height_m, wall),
            (0.55 * foot_m, 0.85 * height_m, wall),
            (0.55 * foot_m, 0.95 * height_m, SOOT),
            (0.0, height_m, cap),
        ];
        self.add_turned(site, &profile);
        if is_lighthouse {
            self.lamps.push(Lamp::bare(site.foot_m + Vec3::Z * (height_m + 0.3), BEACON));
        } else {
            self.add_obstruction_lights(site.foot_m, height_m, |share| foot_m * (1.0 - 0.3 * share));
        }
    }

    /// A low mast stands by itself, and a tall one has guys.
    fn add_mast(&mut self, site: &TowerSite) {
        const TALLEST_UNGUYED_M: f32 = 80.0;
        const GUY_SPACING_M: f32 = 45.0;
        let &TowerSite { foot_m, height_m, ahead, .. } = site;
        let is_guyed = height_m > TALLEST_UNGUYED_M;
        let half_m = |share: f32| if is_guyed { 0.9 } else { 0.35 + 0.045 * height_m * (1.0 - share).powi(2) };
        let colour = |share: f32| if height_m < LIT_HEIGHT_M { STEEL } else { banded(share) };
        self.add_truss(
            [foot_m - Vec3::Z * FOUNDATION_M, foot_m + Vec3::Z * height_m],
            ahead.extend(0.0),
            half_m,
            colour,
        );
        let levels = (height_m / GUY_SPACING_M).round();
        for way in (0..3).map(|side| ahead.rotate(Vec2::from_angle(TAU * side as f32 / 3.0))) {
            let aerial_m = foot_m + (way * (half_m(0.9) + 0.5)).extend(0.9 * height_m);
            self.add_strut([aerial_m - Vec3::Z, aerial_m + Vec3::Z], 0.16, WHITE);
            for share in (1..=levels as u32).filter(|_| is_guyed).map(|level| 0.95 * level as f32 / levels) {
                let anchor_m = foot_m.truncate() + way * (0.6 * share * height_m).min(120.0);
                let anchor_m = anchor_m.extend(self.district.height_m(anchor_m) - 0.5);
                self.add_wire([foot_m + Vec3::Z * share * height_m, anchor_m], 0.015, 0.0);
            }
        }
        self.add_obstruction_lights(foot_m, height_m, half_m);
    }

    fn add_crane(&mut self, site: &TowerSite) {
        let &TowerSite { foot_m, height_m, ahead, .. } = site;
        let jib_m = (1.1 * height_m).min(70.0);
        let pivot_m = foot_m + Vec3::Z * 0.85 * height_m;
        let top_m = foot_m + Vec3::Z * height_m;
        let [tip_m, tail_m] = [1.0, -0.3].map(|share| pivot_m + (ahead * share * jib_m).extend(0.0));
        let narrowing = |share: f32| 0.8 * (7.0 * (1.02 - share)).min(1.0);
        self.add_truss([foot_m - Vec3::Z * FOUNDATION_M, top_m], ahead.extend(0.0), narrowing, |_| CRANE_YELLOW);
        self.add_truss([tail_m, tip_m], Vec3::Z, |_| 0.5, |_| CRANE_YELLOW);
        self.add_strut([tail_m - Vec3::Z, tail_m.lerp(pivot_m, 0.2) - Vec3::Z], 0.9, CONCRETE);
        self.add_wire([top_m, tail_m], 0.03, 0.0);
        self.add_wire([top_m, pivot_m.lerp(tip_m, 0.7)], 0.03, 0.0);
        let trolley_m = pivot_m.lerp(tip_m, 0.55);
        self.add_wire([trolley_m, trolley_m - Vec3::Z * 0.3 * height_m], 0.02, 0.0);
        self.add_obstruction_lights(foot_m, height_m, |_| 0.0);
    }

    /// The mapped height of a turbine is that of its highest blade's tip.
    fn add_turbine(&mut self, site: &TowerSite, rotor_m: Option<f32>) {
        let blade_m = rotor_m.map_or(0.35 * site.height_m, |rotor_m| (rotor_m / 2.0).min(0.45 * site.height_m));
        let hub_m = site.height_m - blade_m;
        let hub = site.foot_m + Vec3::Z * hub_m;
        self.add_turned(site, &[(0.05 * blade_m, -FOUNDATION_M, WHITE), (0.028 * blade_m, hub_m, WHITE)]);
        let mut add = |run_m: Vec3, radii: [f32; 2], kind: StrandKind| {
            let radii_m = radii.map(|share| share * blade_m);
            self.strands.push(DistrictStrand { ends_m: [hub, hub + run_m], radii_m, colour: WHITE, kind });
        };
        add(Vec3::Y * 0.1 * blade_m, [0.042, 0.036], StrandKind::Nacelle);
        for (sine, cosine) in (0..3).map(|blade| (TAU * blade as f32 / 3.0 + site.ahead.x).sin_cos()) {
            add(Vec3::new(sine, 0.0, cosine) * blade_m, [0.032, 0.007], StrandKind::Blade);
        }
        self.add_obstruction_lights(site.foot_m, hub_m + 0.04 * blade_m, |_| 0.0);
    }
}
