//! Clouds, fog, reports and effects, judged by the pictures that they give.

mod clouds;
mod effects;
mod fog;
mod metar;
mod metar_grammar;

use ridgeline::{
    Camera, CloudLayer, EngineOptions, Ground, Heightmap, Lens, Look, Picture, Pose, Position, View, ViewId, Viewport,
};

use crate::studio::{Validated, difference};

const SPACING_M: f64 = 500.0;
/// From the terrain's edge to its middle.
const HALF_M: f64 = 64.0 * SPACING_M;

/// A flat database of one colour, under validation. Places are metres east and north of its middle, and a height.
struct Land {
    engine: Validated,
    view: ViewId,
}

impl Land {
    fn new(colour: [u8; 3], height_m: impl Fn(f64, f64) -> f64) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let from_middle_m = |post: usize| post as f64 * SPACING_M - HALF_M;
        let heights = Heightmap::from_fn([129, 129], |x, y| height_m(from_middle_m(x), from_middle_m(y)) as f32);
        let database = heights.flat([SPACING_M; 2]).imagery([128; 2], |_, _| colour).write(folder.path().join("t.rdg"));
        let mut options = EngineOptions::default();
        options.sea = Some(false);
        let mut engine = Validated::new(&Ground::new(&database.unwrap()), options);
        let view = engine.add_view(Viewport::new(looking([0.0, 0.0, 100.0], 0.0, 0.0))).unwrap();
        Self { engine, view }
    }

    fn level(colour: [u8; 3]) -> Self {
        Self::new(colour, |_, _| 0.0)
    }

    fn see(&mut self, view: View, time_s: f64) -> Picture {
        self.engine.viewport_mut(self.view).view = view;
        self.engine.draw_settled(time_s).unwrap();
        self.engine.picture(self.view).unwrap()
    }
}

fn place([east_m, north_m, height_m]: [f64; 3]) -> Position {
    Position::flat(HALF_M + east_m, HALF_M + north_m, height_m)
}

fn looking(eye_m: [f64; 3], heading_deg: f64, pitch_deg: f64) -> View {
    let pose = Pose { position: place(eye_m), look: Look::new(heading_deg, pitch_deg, 0.0) };
    let mut view = View::new(Camera { pose, lens: Lens::new([240, 160], 60.0) });
    view.effects.ground_detail = false;
    view
}

fn under(mut view: View, oktas: f64, base_m: f64, top_m: f64) -> View {
    view.weather.clouds[0] = Some(CloudLayer::new(oktas, base_m, top_m));
    view
}
