//! The demo's tour, its traffic, its weather and its evening.

use crate::app::screen::ScreenPlan;
use crate::island::{EVENING_S, START_UNIX_S, scenic_tour, traffic};
use crate::{CloudLayer, Engine, EntityId, Ground, Position, Result, Route, ViewId, Wind};

/// The demo's routes: the eye's tour, and those of the traffic.
#[derive(Clone)]
pub(in crate::app) struct Script {
    pub tour: Route,
    /// The name of each vehicle's built-in model, and its route.
    traffic: Vec<(&'static str, Route)>,
}

impl Script {
    pub fn over(ground: &Ground) -> Result<Self> {
        let database = ground.database();
        let route = |rows: &[_]| Route::from_poses(database.surface(), rows);
        let tour = scenic_tour(database)?;
        let is_sea = |place: Position| ground.height(place).is_ok_and(|point| point.height_m <= 0.0);
        let movers = traffic(database, &tour, is_sea)?;
        Ok(Self {
            traffic: movers.iter().map(|(model, rows)| Ok((*model, route(rows)?))).collect::<Result<_>>()?,
            tour: route(&[tour.flight, tour.landing].concat())?,
        })
    }
}

/// A [`Script`] that is being played: its traffic has been added to the engine.
pub(in crate::app) struct DemoPlayback {
    traffic: Vec<(EntityId, Route)>,
    tour_s: f64,
    /// How many seconds the demo has advanced the time of day so far. `None` if the user chose the time.
    evening_s: Option<f64>,
}

impl DemoPlayback {
    /// Adds the traffic to the engine, and sets each view's time, landing light and weather unless the user has chosen
    /// them.
    pub fn start(script: Script, engine: &mut Engine, view_ids: &[ViewId], screens: &[ScreenPlan]) -> Result<Self> {
        let evening_s = engine.viewport(view_ids[0]).view.environment.time.is_none().then_some(0.0);
        for (&id, screen) in view_ids.iter().zip(screens) {
            let view = &mut engine.viewport_mut(id).view;
            view.environment.time.get_or_insert(START_UNIX_S);
            view.effects.landing_light.get_or_insert(true);
            if !screen.view.sets_weather() && view.environment.visibility_m.is_none() {
                view.weather.clouds[0] = Some(CloudLayer::new(2.0, 2300.0, 3000.0));
                view.weather.wind = Wind::new(250.0, 5.0);
            }
        }
        let mut traffic = Vec::new();
        for (name, route) in script.traffic {
            let model = engine.builtin_model(name)?;
            traffic.push((engine.add_entity(model, route.pose_at(0.0, engine.ground())?)?, route));
        }
        Ok(Self { traffic, tour_s: script.tour.duration_s(), evening_s })
    }

    pub fn move_traffic(&self, engine: &mut Engine, time_s: f64) -> Result<()> {
        for (id, route) in &self.traffic {
            engine.move_entity(*id, route.pose_now(route.lap_time_s(time_s), engine.ground())?)?;
        }
        Ok(())
    }

    /// Advances the time of day, `unix_s`, through the evening once in each lap of the tour. Only the change since the
    /// last frame is added, so that the keys that shift the time still work.
    pub fn run_clock(&mut self, unix_s: &mut Option<f64>, time_s: f64) {
        if let Some((unix_s, evening_s)) = unix_s.as_mut().zip(self.evening_s.as_mut()) {
            let now_s = EVENING_S * (time_s / self.tour_s).fract();
            *unix_s += now_s - std::mem::replace(evening_s, now_s);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use glam::{DMat3, DVec3};

    use crate::{Look, Surface};

    #[test]
    fn the_tour_clears_the_mountains_and_lands_within_five_minutes_and_no_traffic_is_underground() {
        let folder = tempfile::tempdir().unwrap();
        let database =
            crate::generate(&crate::app::demo::terrain::options(folder.path().join("island.rdg")), |_| ()).unwrap();
        let ground = Ground::new(&database);
        let script = Script::over(&ground).unwrap();
        let ground_m = |place: Position| ground.height(place).unwrap().height_m;
        let places = |route: &Route| {
            let times_s = (0..=4 * route.duration_s() as u32).map(|step| f64::from(step) / 4.0);
            Vec::from_iter(times_s.map(|time_s| route.pose_at(time_s, &ground).unwrap().position))
        };
        let tour = places(&script.tour);
        assert!(script.tour.duration_s() < 300.0, "{}", script.tour.duration_s());
        assert!(tour.iter().any(|&place| ground_m(place) > 0.4 * database.extent()[1].height_m));

        let runway = &database.runways().unwrap()[0];
        let to_runway_axes = DMat3::from_cols_array_2d(&Look::new(runway.heading_deg, 0.0, 0.0).axes()).transpose();
        let offset_m = |place| to_runway_axes * DVec3::from(Surface::Wgs84.offset_m(runway.threshold, place));
        for &place in &tour {
            let least_m = (0.045 * offset_m(place).length()).min(150.0);
            let is_on_runway = (0.0..runway.length_m).contains(&offset_m(place).x) && offset_m(place).y.abs() < 1.0;
            assert!(place.height_m - ground_m(place) > if is_on_runway { 3.5 } else { least_m }, "{place:?}");
        }
        let stop = tour[tour.len() - 1];
        assert!(stop == tour[tour.len() - 9] && stop.height_m - ground_m(stop) < 4.5);

        assert!(script.traffic.iter().any(|(model, _)| *model == "ship"));
        for (model, route) in &script.traffic {
            let mut over_terrain = places(route).into_iter().filter(|&place| ground.covers(place));
            assert_eq!(over_terrain.find(|&place| place.height_m < ground_m(place) - 0.1), None, "{model}");
        }
    }
}
