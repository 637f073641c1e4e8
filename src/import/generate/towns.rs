//! The island's town and villages, and the roads between them, as a map would have them.

use fastrand::Rng;
use glam::{IVec2, Vec2};

use super::roads::Roads;
use super::survey::{MapWriter, SiteSurvey, TagList};
use crate::Result;
use crate::import::noise::Noise;

/// The radius of the town, and then of each village. On a small island they are limited to an eighth of its width.
const RADII_M: [f32; 6] = [1150.0, 450.0, 380.0, 330.0, 280.0, 250.0];
/// The size of a city block, between the centre lines of its streets.
const BLOCK_M: Vec2 = Vec2::new(104.0, 68.0);
/// The distance from a street's centre line to the walls along it.
const SETBACK_M: f32 = 8.0;
/// The least distance from a building's middle to a main road.
const ROAD_ROOM_M: f32 = 17.0;

struct Town {
    middle_m: Vec2,
    radius_m: f32,
    /// The unit direction of the street grid's x axis.
    onward: Vec2,
    noise: Noise,
}

pub(super) fn draw(survey: &SiteSurvey<'_>, noise: Noise, chart: &mut MapWriter<'_>) -> Result<()> {
    let towns = sites(survey, noise);
    let gate_m = survey.airfield.draw(chart)?;
    let Some(first) = towns.first() else { return Ok(()) };
    let mut roads = Roads::from(survey, first.middle_m);
    let ends = gate_m.into_iter().chain(towns[1..].iter().map(|town| town.middle_m));
    let main_roads = Vec::from_iter(ends.map(|end_m| roads.lay(end_m)).filter(|road| !road.is_empty()));
    for (number, road) in main_roads.iter().enumerate() {
        chart.line(&[("highway", if number < 2 { "primary" } else { "secondary" })], road)?;
    }
    towns.iter().try_for_each(|town| town.draw(survey, &main_roads.concat(), chart))
}

/// Sites the town and then each village, in turn, where there is most ground to build on. Low ground near the airport
/// is preferred, and the town weighs that nearness most.
fn sites(survey: &SiteSurvey<'_>, noise: Noise) -> Vec<Town> {
    const PLACES: i32 = 96;
    let width_m = survey.land.width_m;
    let places = (0..PLACES * PLACES)
        .map(|number| (Vec2::new((number % PLACES) as f32, (number / PLACES) as f32) + 0.5) / PLACES as f32 * width_m);
    let places = Vec::from_iter(places.filter(|&place_m| survey.can_build(place_m)));
    let mut towns: Vec<Town> = Vec::new();
    for (number, radius_m) in (0..).zip(RADII_M.map(|radius_m| radius_m.min(width_m / 8.0))) {
        let worth = |&middle_m: &Vec2| {
            let spiral = (0..48)
                .map(|turn| middle_m + Vec2::from_angle(2.4 * turn as f32) * radius_m * (turn as f32 / 48.0).sqrt());
            let room = spiral.filter(|&place_m| survey.can_build(place_m)).count() as f32;
            let remoteness = survey.airfield.approach_m().distance(middle_m) / if number == 0 { 350.0 } else { 1500.0 };
            room - remoteness - survey.height_m(middle_m) / 60.0
        };
        let is_apart = |place_m: &&Vec2| {
            towns.iter().all(|town| town.middle_m.distance(**place_m) > 2.0 * (town.radius_m + radius_m) + 500.0)
        };
        let best =
            places.iter().filter(is_apart).map(|place_m| (worth(place_m), *place_m)).max_by(|a, b| a.0.total_cmp(&b.0));
        let noise = noise.channel(40 + number);
        let onward = Vec2::from_angle(3.0 * noise.white(IVec2::ZERO));
        towns.extend(best.map(|(_, middle_m)| Town { middle_m, radius_m, onward, noise }));
    }
    towns
}

impl Town {
    /// The position of the street crossing at `node` of the town's grid. Noise displaces it, so that the streets bend.
    fn place_m(&self, node: IVec2) -> Vec2 {
        let plan_m = node.as_vec2() * BLOCK_M;
        let bend = |channel: u32| self.noise.channel(channel).smooth(plan_m / 520.0);
        self.middle_m + self.onward.rotate(plan_m + 60.0 * Vec2::new(bend(1), bend(2)))
    }

    /// How far out of the town a place is: 0 in the middle, and 1 at the ragged edge.
    fn outwardness(&self, place_m: Vec2) -> f32 {
        place_m.distance(self.middle_m) / self.radius_m
            * (1.0 + 0.45 * self.noise.smooth(place_m / (0.6 * self.radius_m)))
    }

    fn draw(&self, survey: &SiteSurvey<'_>, main_roads: &[Vec2], chart: &mut MapWriter<'_>) -> Result<()> {
        let reach = (1.6 * self.radius_m / BLOCK_M).as_ivec2() + 1;
        let corners = |node: IVec2| [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|step| self.place_m(node + step));
        let is_block = |node: IVec2| {
            corners(node).iter().all(|&corner| self.outwardness(corner) < 1.0 && survey.can_build(corner))
        };
        let near_roads = Vec::from_iter(main_roads.iter().copied().filter(|&place_m| self.outwardness(place_m) < 1.2));
        for node in (-reach.y..=reach.y).flat_map(|y| (-reach.x..=reach.x).map(move |x| IVec2::new(x, y))) {
            for (step, row) in [(IVec2::X, node.y), (IVec2::Y, node.x)] {
                if is_block(node) || is_block(node - (IVec2::ONE - step)) {
                    let kind = if row % 5 == 0 { "tertiary" } else { "residential" };
                    chart.line(&[("highway", kind)], &[self.place_m(node), self.place_m(node + step)])?;
                }
            }
            if is_block(node) {
                let block = Block {
                    corners: corners(node),
                    main_roads: &near_roads,
                    random: Rng::with_seed(self.noise.hash(node).into()),
                };
                let bustle = (1.0 - self.outwardness(self.place_m(node))) * self.radius_m / RADII_M[0];
                block.draw(bustle, node == IVec2::ONE, chart)?;
            }
        }
        Ok(())
    }
}

struct Block<'a> {
    /// The street crossings at the city block's corners, in anticlockwise order.
    corners: [Vec2; 4],
    main_roads: &'a [Vec2],
    random: Rng,
}

impl Block<'_> {
    /// Adds this city block's land use and buildings to the map. `bustle` sets how built up it is: 1 in the middle of
    /// the town, less in a village, and 0 at the edge.
    fn draw(mut self, bustle: f32, has_church: bool, chart: &mut MapWriter<'_>) -> Result<()> {
        let luck = self.random.f32();
        if has_church || luck < 0.07 {
            chart.area(&[("leisure", "park")], &self.corners)?;
            return if has_church {
                self.building(&[("building", "church")], [0.3, 0.36], [0.7, 0.64], chart)
            } else {
                Ok(())
            };
        }
        chart.area(&[("landuse", if bustle > 0.55 { "retail" } else { "residential" })], &self.corners)?;
        if luck > 0.95 {
            chart.area(&[("amenity", "parking")], &self.rectangle([0.62, 0.03], [0.94, 0.8]))?;
            return self.building(&[("building", "retail")], [0.12, 0.2], [0.58, 0.8], chart);
        }
        if bustle > 0.55 {
            chart.area(&[("highway", "pedestrian")], &self.corners)?;
        }
        let edge = SETBACK_M / BLOCK_M;
        let lots = if bustle > 0.75 {
            3
        } else if bustle > 0.5 {
            4
        } else {
            5
        };
        for (lot, is_far_side) in (0..lots).flat_map(|lot| [(lot, false), (lot, true)]) {
            let [from, to] = [lot, lot + 1].map(|end| edge.x + (1.0 - 2.0 * edge.x) * end as f32 / lots as f32);
            let storeys = match self.random.f32() {
                luck if bustle > 0.75 && luck > 0.8 => 9.0 + 60.0 * (luck - 0.8),
                luck => 1.5 + 5.0 * bustle * (0.6 + 0.5 * luck),
            };
            let levels = format!("{storeys:.0}");
            let (tags, gap, depth): (TagList<'_>, f32, f32) = match bustle {
                0.75.. => (&[("building", "office"), ("building:levels", &levels)], 0.01, 0.3),
                0.5.. => (&[("building", "apartments"), ("building:levels", &levels)], 0.0, 0.2),
                _ if self.random.f32() > 0.7 + 1.5 * bustle => continue,
                _ => (&[("building", "house")], 0.02 + 0.018 * self.random.f32(), 0.11 + 0.04 * self.random.f32()),
            };
            let front = edge.y + if bustle < 0.5 { 0.06 * self.random.f32() } else { 0.0 };
            let [near, far] = if is_far_side { [1.0 - front - depth, 1.0 - front] } else { [front, front + depth] };
            self.building(tags, [from + gap, near], [to - gap, far], chart)?;
        }
        Ok(())
    }

    /// The corners of a rectangle within the city block, given two opposite corners as shares of the block's sides.
    fn rectangle(&self, [west, south]: [f32; 2], [east, north]: [f32; 2]) -> [Vec2; 4] {
        let [a, b, c, d] = self.corners;
        [[west, south], [east, south], [east, north], [west, north]].map(|[x, y]| a.lerp(b, x).lerp(d.lerp(c, x), y))
    }

    fn building(&self, tags: TagList<'_>, low: [f32; 2], high: [f32; 2], chart: &mut MapWriter<'_>) -> Result<()> {
        let outline = self.rectangle(low, high);
        let room_m = ROAD_ROOM_M.max(outline[0].distance(outline[2]) / 2.0 + 7.0);
        let is_in_the_road =
            self.main_roads.iter().any(|place_m| place_m.distance(outline[0].midpoint(outline[2])) < room_m);
        if is_in_the_road { Ok(()) } else { chart.area(tags, &outline) }
    }
}
