//! Finds the easiest roads from one place on the island to any other.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec2, Vec2};

use super::survey::SiteSurvey;

const STEP_M: f32 = 70.0;
/// A road of this gradient costs twice as much as a level one.
const FAIR_GRADIENT: f32 = 0.05;

pub(super) struct Roads {
    side: i32,
    /// For each node of the grid, the next node on the cheapest way to the start. `None` if the node cannot be reached.
    toward_start: Vec<Option<IVec2>>,
}

impl Roads {
    /// Finds the cheapest way to `start_m` from every node of a grid, by Dijkstra's algorithm.
    pub fn from(survey: &SiteSurvey<'_>, start_m: Vec2) -> Self {
        let side = (survey.land.width_m / STEP_M) as i32 + 1;
        let mut roads = Self { side, toward_start: vec![None; (side * side) as usize] };
        let is_open = |place_m: Vec2| survey.is_dry(place_m) && !survey.airfield.keeps_clear(place_m, 250.0);
        let steps = (-2..=2)
            .flat_map(|y| (-2..=2).map(move |x| IVec2::new(x, y)))
            .filter(|step| matches!(step.length_squared(), 1 | 2 | 5));
        let start = roads.node(start_m).to_array();
        let mut frontier = BinaryHeap::from([Reverse((0u64, start, start))]);
        while let Some(Reverse((cost, node, before))) = frontier.pop() {
            let node = IVec2::from(node);
            let index = roads.index(node);
            if roads.toward_start[index].is_some() {
                continue;
            }
            roads.toward_start[index] = Some(before.into());
            let from_m = node.as_vec2() * STEP_M;
            for next in steps
                .clone()
                .map(|step| node + step)
                .filter(|next| next.min_element() >= 0 && next.max_element() < side)
            {
                let to_m = next.as_vec2() * STEP_M;
                if roads.toward_start[roads.index(next)].is_none() && is_open(to_m) && is_open(from_m.midpoint(to_m)) {
                    let run_m = from_m.distance(to_m);
                    let gradient =
                        (survey.height_m(to_m) - survey.height_m(from_m)).abs() / run_m + 0.25 * survey.slope(to_m);
                    let added = run_m * (1.0 + (gradient / FAIR_GRADIENT).powi(2));
                    frontier.push(Reverse((cost + added as u64, next.into(), node.into())));
                }
            }
        }
        roads
    }

    fn node(&self, place_m: Vec2) -> IVec2 {
        (place_m / STEP_M).round().as_ivec2().clamp(IVec2::ZERO, IVec2::splat(self.side - 1))
    }

    fn index(&self, node: IVec2) -> usize {
        (node.y * self.side + node.x) as usize
    }

    /// Lays a road from `from_m` to the start, or to where it joins a road laid earlier. Returns its points, or none if
    /// there is no way.
    pub fn lay(&mut self, from_m: Vec2) -> Vec<Vec2> {
        let mut node = self.node(from_m);
        let mut road = vec![from_m];
        loop {
            let index = self.index(node);
            let Some(next) = self.toward_start[index] else { return Vec::new() };
            road.push(node.as_vec2() * STEP_M);
            if next == node {
                return (0..3).fold(road, |road, _| rounded(&road));
            }
            // Pointing the node at itself makes any later road that reaches it end here.
            self.toward_start[index] = Some(node);
            node = next;
        }
    }
}

/// Rounds a polyline's corners by one step of Chaikin's algorithm.
fn rounded(line: &[Vec2]) -> Vec<Vec2> {
    let cuts = line.windows(2).flat_map(|pair| [0.25, 0.75].map(|share| pair[0].lerp(pair[1], share)));
    line.first().copied().into_iter().chain(cuts).chain(line.last().copied()).collect()
}
