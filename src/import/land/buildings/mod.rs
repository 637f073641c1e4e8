//! Extrudes a district's buildings, and packs them into tiles.

mod airside;
pub(super) mod design;
pub(super) mod footprints;
pub(super) mod roof;

use glam::{DVec3, Vec2, Vec3};

use self::airside::ControlTower;
use self::design::BuildingDesign;
use self::footprints::BuildingFootprint;
use self::roof::{Quad, RoofFaceKind};
use super::FeatureCounts;
use super::district::District;
use super::osm::feature_kind::{AirfieldMark, Building, BuildingUse, STOREY_M};
use crate::database::*;
use crate::import::noise::mix;
use crate::import::polygon;

/// On a slope the eaves are at least this far above the highest ground.
const LOWEST_EAVES_M: f32 = 2.4;
/// A building whose volume is less than a cube of this side goes into a child tile, and a larger one into the
/// district's.
const LARGEST_IN_A_QUARTER_M: f64 = 9.0;
/// A canopy's slab thickness, the width of the square posts at its corners, and the least distance between those posts.
const CANOPY_SLAB_M: f32 = 0.4;
const POST_WIDTH_M: f32 = 0.25;
const POST_SPACING_M: f32 = 2.5;

pub(super) struct BuildingMesh {
    size_class: u8,
    middle_m: Vec2,
    /// Each face's attributes, and its corners in the district's metres. The `Face`'s own corners are set when it is
    /// packed.
    faces: Vec<(Face, Quad)>,
    /// The middle of each helipad on the roof, in the district's metres.
    pub pads_m: Vec<Vec3>,
}

impl BuildingMesh {
    /// Extrudes a footprint into walls and a roof. `glow` is the share of full street light that the building gets.
    pub fn raise(district: &District, footprint: &BuildingFootprint, glow: f32) -> Self {
        let pads = district.airfield_marks(AirfieldMark::RoofPad).map(|rings| rings[0][0]);
        let pads = Vec::from_iter(pads.filter(|&pad| polygon::contains(&footprint.outline, pad)));
        let purpose = airside::likely_use(district, footprint);
        let design = BuildingDesign::new(footprint, purpose, district.latitude_deg, !pads.is_empty());
        let ground_m = footprints::ground_m(district, &footprint.outline);
        let [lowest_m, highest_m] = ground_m.map(|ground_m| ground_m.max(footprint.deck_m));
        let datum_m = footprint.datum_m.unwrap_or(lowest_m);
        let tallest_roof_m = if design.height_has_roof {
            0.9 * (design.height_m - footprint.building.min_height_m).max(0.0)
        } else {
            f32::MAX
        };
        let rise_m = |width_m: f32| {
            footprint.building.roof_m.unwrap_or((design.pitch * width_m).min(0.6 * design.height_m)).min(tallest_roof_m)
        };
        let (roof, roof_m) = roof::build(&footprint.outline, design.roof, rise_m);
        let wall_m = design.height_m - if design.height_has_roof { roof_m } else { 0.0 };
        let eaves_m = (datum_m + wall_m).max(highest_m + wall_m.min(LOWEST_EAVES_M));
        let tower =
            (purpose == BuildingUse::ControlTower).then(|| ControlTower::new(&footprint.outline, datum_m, eaves_m));
        let eaves_m = tower.as_ref().map_or(eaves_m, |tower| tower.base_m);
        let raised_m = underside_m(&footprint.building, datum_m, eaves_m);
        let foot_m = raised_m.unwrap_or(lowest_m - FOUNDATION_M);

        let size_class = size_class(f64::from(polygon::area(&footprint.outline) * (wall_m + 0.5 * roof_m)).cbrt());
        let face = |(finish, colour): (Finish, [u8; 3]), flags: u8| Face {
            colour,
            finish: finish as u8,
            size_and_flags: size_class | flags,
            storey_dm: (10.0 * wall_m / (wall_m / STOREY_M).round().max(1.0)).round() as u8,
            seed: (footprint.id >> 32) as u8,
            ..Face::default()
        };
        let is_hangar = purpose == BuildingUse::Hangar;
        let doors = is_hangar.then(|| airside::wall_of_doors(district, &footprint.outline[0])).flatten();
        let mut faces = Vec::new();
        for (from, to) in footprint.outline.iter().flat_map(|ring| polygon::edges(ring)) {
            let looks = if doors == Some((from, to)) { (Finish::HangarDoors, design.wall.1) } else { design.wall };
            faces.push(match raised_m {
                Some(foot_m) => (face(looks, 0), wall(from, to, foot_m, eaves_m)),
                None => (face(looks, Face::GROUNDED), grounded_wall(district, [from, to], footprint.deck_m, eaves_m)),
            });
        }
        for (finish, quad) in tower.iter().flat_map(ControlTower::faces) {
            faces.push((face((finish, design.wall.1), 0), quad));
        }
        for (part, quad) in roof {
            let looks = match part {
                RoofFaceKind::Level => design.flat_roof,
                RoofFaceKind::Slope => design.pitched_roof,
                RoofFaceKind::Gable => (Finish::BlankWall, design.wall.1),
            };
            faces.push((face(looks, 0), quad.map(|corner| corner + Vec3::Z * eaves_m)));
        }
        for (_, [a, b, c, d]) in raised_m.map(|foot_m| roof::level(&footprint.outline, foot_m)).unwrap_or_default() {
            faces.push((face(design.flat_roof, 0), [a, d, c, b]));
        }
        // A canopy that is part of a building, and has a stated minimum height, is held up by that building and needs
        // no posts.
        let is_held_up = footprint.building.is_part && footprint.building.min_height_m > 0.0;
        if footprint.building.is_canopy && !is_held_up {
            for (from, to) in posts(&footprint.outline).iter().flat_map(|post| polygon::edges(post)) {
                faces.push((face(design.wall, Face::GROUNDED), wall(from, to, lowest_m - FOUNDATION_M, foot_m)));
            }
        }
        faces[0].0.size_and_flags |= Face::STARTS;
        let pads_m = pads.into_iter().map(|pad| pad.extend(eaves_m)).collect();
        Self { size_class, middle_m: polygon::middle(&footprint.outline[0]), faces, pads_m }.with_glow(glow)
    }

    /// A bridge's span, a pier or a tower, which is drawn from as far off as a building of this size. `None` if it has
    /// no faces.
    pub fn of_structure(faces: Vec<(Finish, [u8; 3], Quad)>, size_m: f32, seed: u8) -> Option<Self> {
        let size_class = size_class(size_m.into());
        let middle_m = faces.first()?.2[0].truncate();
        let face = |(finish, colour, quad): (Finish, [u8; 3], Quad)| {
            (Face { colour, finish: finish as u8, size_and_flags: size_class, seed, ..Face::default() }, quad)
        };
        let mut faces = Vec::from_iter(faces.into_iter().map(face));
        faces[0].0.size_and_flags |= Face::STARTS;
        Some(Self { size_class, middle_m, faces, pads_m: Vec::new() })
    }

    /// Lights every face of the mesh with this share of full street light.
    pub fn with_glow(mut self, glow: f32) -> Self {
        self.faces.iter_mut().for_each(|(face, _)| face.glow = (255.0 * glow.sqrt()) as u8);
        self
    }

    /// The mesh's highest corner.
    pub fn top_m(&self) -> Vec3 {
        let corners = self.faces.iter().flat_map(|(_, quad)| quad);
        corners.copied().max_by(|a, b| a.z.total_cmp(&b.z)).unwrap_or_default()
    }

    pub fn tile(&self, district: &District) -> Key {
        let quadrant = self.middle_m.cmpge(district.size_m / 2.0).bitmask() as usize;
        let quarter = district.key.child(quadrant);
        let is_small = size_of_class_m(self.size_class.into()) < LARGEST_IN_A_QUARTER_M;
        if is_small && district.grid.covers(quarter) { quarter } else { district.key }
    }
}

pub(super) fn wall(from: Vec2, to: Vec2, foot_m: f32, top_m: f32) -> Quad {
    [from.extend(foot_m), to.extend(foot_m), to.extend(top_m), from.extend(top_m)]
}

/// A wall whose foot follows the ground, or a pier's deck, so that the shader can fit its doors and windows to that.
fn grounded_wall(district: &District, [from, to]: [Vec2; 2], deck_m: f32, top_m: f32) -> Quad {
    /// The foot is lowered if the ground dips below the line between the wall's ends by more than this.
    const DIP_M: f32 = 0.5 * FOUNDATION_M;
    let ground_m = |share: f32| district.height_m(from.lerp(to, share)).max(deck_m);
    let ends_m = [0.0, 1.0].map(ground_m);
    let samples = (from.distance(to) / district.cell_m()).ceil();
    let shares = (1..samples as u32).map(|sample| sample as f32 / samples);
    let dips_m = shares.map(|share| mix(ends_m[0], ends_m[1], share) - ground_m(share) - DIP_M);
    let depth_m = FOUNDATION_M + dips_m.fold(0.0, f32::max);
    [from.extend(ends_m[0] - depth_m), to.extend(ends_m[1] - depth_m), to.extend(top_m), from.extend(top_m)]
}

/// The height of a building's underside, or `None` if its walls go down to the ground.
fn underside_m(building: &Building, datum_m: f32, eaves_m: f32) -> Option<f32> {
    let stated_m = datum_m + building.min_height_m;
    let slab_m = eaves_m - CANOPY_SLAB_M;
    match (building.min_height_m > 0.0, building.is_canopy) {
        (true, true) => Some(stated_m.min(slab_m)),
        (false, true) => Some(slab_m),
        (true, false) if stated_m < eaves_m => Some(stated_m),
        (_, false) => None,
    }
}

/// The outlines of the posts under a canopy, which stand just inside its corners.
fn posts(outline: &polygon::Polygon) -> Vec<[Vec2; 4]> {
    let mut posts: Vec<[Vec2; 4]> = Vec::new();
    for (corner, next) in polygon::edges(&outline[0]) {
        let along = (next - corner).normalize_or_zero() * POST_WIDTH_M;
        let inward = along.perp();
        let first = corner + along + inward;
        let has_room = posts.last().is_none_or(|last| last[0].distance(first) >= POST_SPACING_M);
        if has_room && polygon::contains(outline, first + inward) {
            posts.push([first, first + along, first + along + inward, first + inward]);
        }
    }
    posts
}

/// Packs the buildings of one tile, largest first, and returns them with their bounds.
pub(super) fn pack(
    district: &District,
    key: Key,
    mut meshes: Vec<&BuildingMesh>,
    tally: &mut FeatureCounts,
) -> (Buildings, TileBounds) {
    meshes.sort_by_key(|mesh| std::cmp::Reverse(mesh.size_class));
    let mut count = 0;
    meshes.retain(|mesh| {
        count += mesh.faces.len();
        if count > MAX_FACES {
            tally.thin("of the smallest buildings in a tile that has 262,144 faces");
        }
        count <= MAX_FACES
    });
    let Some(largest) = meshes.first() else { return Default::default() };

    let corner = district.grid.square(key)[0];
    let place = |point: Vec3| (district.point(point.truncate()) - corner).extend(point.z.into());
    let faces = meshes.iter().flat_map(|mesh| &mesh.faces);
    let places = faces.clone().flat_map(|(_, quad)| quad.map(place));
    let lattice = Quantization::over(
        places.fold([DVec3::MAX, DVec3::MIN], |[low, high], place| [low.min(place), high.max(place)]),
    );
    let faces = faces.map(|(face, quad)| Face { corners: quad.map(|point| lattice.nearest(place(point))), ..*face });
    let range_m = size_of_class_m(largest.size_class.into()) * REFERENCE_FOCAL_PX / LEAST_BUILDING_PX;
    let [low, high] = [0, u16::MAX].map(|end| lattice.point([end; 3]));
    let reach = |point: DVec3| TileBounds::of_point(corner + point.truncate(), point.z as f32, range_m);
    (Buildings { lattice, faces: faces.collect() }, reach(low).union(reach(high)))
}
