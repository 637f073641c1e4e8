//! Chooses the height, roof and colours that a building's tags do not give, from its use, its area and its latitude.

use fastrand::Rng;

use super::footprints::BuildingFootprint;
use crate::database::Finish;
use crate::import::land::osm::feature_kind::{BuildingUse, RoofShape, STOREY_M};
use crate::import::polygon;

pub(in crate::import::land) type Colour = [u8; 3];

/// The usual look of buildings in a belt of latitude.
struct RegionalStyle {
    walls: &'static [Colour],
    pitched_roofs: &'static [Colour],
    pitched_finish: Finish,
    /// The share of houses that have a pitched roof, and that roof's rise over run.
    pitched_share: f32,
    pitch: f32,
    /// A building with no stated height gains about one storey for each such width.
    width_per_storey_m: f32,
}

const TROPICAL: RegionalStyle = RegionalStyle {
    walls: &[
        [214, 208, 194],
        [226, 222, 212],
        [168, 164, 156],
        [142, 138, 132],
        [206, 188, 152],
        [196, 170, 150],
        [168, 190, 190],
    ],
    pitched_roofs: &[
        [150, 152, 152],
        [176, 178, 178],
        [128, 92, 72],
        [142, 84, 64],
        [112, 108, 102],
        [92, 112, 134],
        [138, 120, 104],
    ],
    pitched_finish: Finish::MetalRoof,
    pitched_share: 0.6,
    pitch: 0.35,
    width_per_storey_m: 16.0,
};

const WARM: RegionalStyle = RegionalStyle {
    walls: &[
        [228, 220, 202],
        [224, 204, 168],
        [216, 184, 140],
        [220, 190, 170],
        [232, 228, 220],
        [204, 196, 182],
        [206, 160, 130],
    ],
    pitched_roofs: &[[168, 104, 76], [154, 96, 72], [180, 122, 90], [146, 102, 82], [160, 112, 88]],
    pitched_finish: Finish::TiledRoof,
    pitched_share: 0.85,
    pitch: 0.42,
    width_per_storey_m: 5.5,
};

const COOL: RegionalStyle = RegionalStyle {
    walls: &[
        [222, 218, 208],
        [150, 96, 76],
        [170, 120, 94],
        [206, 192, 164],
        [178, 174, 166],
        [214, 200, 150],
        [132, 88, 72],
    ],
    pitched_roofs: &[[78, 80, 86], [96, 94, 94], [140, 80, 62], [112, 76, 64], [66, 66, 70]],
    pitched_finish: Finish::TiledRoof,
    pitched_share: 0.95,
    pitch: 0.75,
    width_per_storey_m: 7.0,
};

const FLAT_ROOFS: [Colour; 5] = [[146, 143, 136], [122, 120, 116], [168, 164, 154], [104, 103, 102], [150, 138, 122]];
const SHEET_METAL: [Colour; 4] = [[176, 180, 182], [150, 156, 162], [196, 194, 184], [128, 140, 150]];
const PALE_CONCRETE: Colour = [212, 210, 203];
/// A building wider than this gets a flat roof, unless it is a hall or a place of worship, or its tags give a shape.
const WIDEST_PITCHED_M: f32 = 21.0;

pub(crate) struct BuildingDesign {
    /// The height above the building's base: to the top of the roof if `height_has_roof`, and otherwise to the eaves.
    pub height_m: f32,
    pub height_has_roof: bool,
    pub roof: RoofShape,
    /// The roof's rise over run, which applies unless the tags give the roof's height.
    pub pitch: f32,
    pub wall: (Finish, Colour),
    pub pitched_roof: (Finish, Colour),
    pub flat_roof: (Finish, Colour),
}

impl BuildingDesign {
    /// A building that `carries_a_pad` for helicopters has a flat roof.
    pub fn new(footprint: &BuildingFootprint, purpose: BuildingUse, latitude_deg: f32, carries_a_pad: bool) -> Self {
        let building = &footprint.building;
        let style = match latitude_deg.abs() {
            ..24.0 => &TROPICAL,
            ..46.0 => &WARM,
            _ => &COOL,
        };
        let mut random = Rng::with_seed(footprint.id);
        let mut pick = |colours: &[Colour]| {
            let shade = 0.9 + 0.16 * random.f32();
            colours[random.usize(..colours.len())].map(|part| (f32::from(part) * shade) as u8)
        };
        let [wall, pitched, flat, metal] = [style.walls, style.pitched_roofs, &FLAT_ROOFS, &SHEET_METAL].map(&mut pick);
        let [size_luck, roof_luck, kind_luck] = [(); 3].map(|()| random.f32());

        // The width is limited by area over perimeter, so that a long, narrow building is no taller than a short one.
        let area_m2 = polygon::area(&footprint.outline);
        let width_m = area_m2.sqrt().min(4.4 * area_m2 / polygon::perimeter(&footprint.outline[0]));
        let purpose = match purpose {
            BuildingUse::Unknown if width_m < 3.5 => BuildingUse::Shed,
            BuildingUse::Unknown if width_m > 70.0 && building.levels.is_none() => BuildingUse::Hall,
            known => known,
        };
        let by_width = (width_m.min(36.0) / style.width_per_storey_m * (0.55 + 0.75 * size_luck)).round().max(1.0);
        let usual_m = match purpose {
            // A filling station's canopy must clear a lorry.
            _ if building.is_canopy => (0.5 * width_m).clamp(2.8, 5.5),
            BuildingUse::Shed | BuildingUse::SeaWall => (0.3 * width_m).clamp(2.5, 9.0),
            BuildingUse::Hall => (0.22 * width_m).clamp(4.5, 12.0),
            BuildingUse::Hangar => (0.25 * width_m).clamp(5.0, 24.0),
            BuildingUse::Terminal => (0.25 * width_m).clamp(6.0, 16.0),
            BuildingUse::ControlTower => 22.0,
            BuildingUse::Worship => (0.5 * width_m).clamp(4.5, 20.0),
            BuildingUse::House => by_width.min(2.0) * STOREY_M,
            BuildingUse::Flats | BuildingUse::Offices => (by_width + 1.0) * STOREY_M,
            BuildingUse::Unknown => by_width * STOREY_M,
        };
        let counted_m = building.levels.map(|levels| levels.max(1.0) * STOREY_M);
        let height_m =
            building.height_m.or(counted_m).unwrap_or(usual_m + building.min_height_m).max(footprint.least_m);

        // A building with a stated height gets a flat roof at that height, unless the roof's shape is stated too.
        let is_level = matches!(purpose, BuildingUse::Terminal | BuildingUse::ControlTower | BuildingUse::SeaWall);
        let may_pitch = building.height_m.is_none() && !building.is_part && height_m < 20.0 && !is_level;
        let is_hall = matches!(purpose, BuildingUse::Hall | BuildingUse::Hangar);
        let suits_pitch = purpose == BuildingUse::Worship || width_m < WIDEST_PITCHED_M || is_hall && width_m < 50.0;
        let usual_roof = match roof_luck / style.pitched_share {
            _ if !(may_pitch && suits_pitch) => RoofShape::Flat,
            ..0.5 => RoofShape::Gabled,
            ..1.0 if is_hall => RoofShape::Gabled,
            ..1.0 => RoofShape::Hipped,
            _ => RoofShape::Flat,
        };
        let finish = match purpose {
            _ if building.is_canopy => Finish::BlankWall,
            BuildingUse::Shed | BuildingUse::ControlTower => Finish::BlankWall,
            BuildingUse::SeaWall => Finish::Concrete,
            BuildingUse::Hall | BuildingUse::Hangar => Finish::ShedWall,
            BuildingUse::Terminal => Finish::TerminalWall,
            BuildingUse::Offices if kind_luck < 0.6 && height_m > 8.0 => Finish::GlassWall,
            _ if height_m > 45.0 && kind_luck < 0.4 => Finish::GlassWall,
            _ if height_m > 13.0 && kind_luck < 0.75 => Finish::BlockWall,
            _ => Finish::HouseWall,
        };
        let usual_wall = if is_level {
            PALE_CONCRETE
        } else if is_hall {
            metal
        } else {
            wall
        };
        Self {
            height_m,
            height_has_roof: building.height_m.is_some(),
            roof: if carries_a_pad { RoofShape::Flat } else { building.roof.unwrap_or(usual_roof) },
            pitch: if is_hall { 0.18 } else { style.pitch },
            wall: (finish, building.wall_colour.unwrap_or(usual_wall)),
            pitched_roof: match is_hall {
                true => (Finish::MetalRoof, building.roof_colour.unwrap_or(metal)),
                false => (style.pitched_finish, building.roof_colour.unwrap_or(pitched)),
            },
            flat_roof: (Finish::FlatRoof, building.roof_colour.unwrap_or(flat)),
        }
    }
}
