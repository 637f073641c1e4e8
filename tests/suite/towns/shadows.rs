//! The cached shadows of buildings and trees: when they are drawn, and that keeping them changes no picture.

use ridgeline::{Camera, Database, Engine, EngineOptions, Lens, Look, Pose, View, ViewId, Viewport};

use super::picture::village;
use super::*;
use crate::studio::{Validated, difference};

/// 17:30 UTC on 21 June 2025, when the shadows are long.
const EVENING_S: f64 = 1_750_527_000.0;

fn open(folder: &Path) -> Validated {
    Validated::new(&Ground::new(&Database::open(folder.join("town.rdg")).unwrap()), EngineOptions::default())
}

fn view_from(north_m: f64, heading_deg: f64) -> View {
    let [east, north] = degrees(&[120.0, north_m]);
    let pose = Pose { position: Position { east, north, height_m: 125.0 }, look: Look::new(heading_deg, -30.0, 0.0) };
    let mut view = View::new(Camera { pose, lens: Lens::new([160, 90], 60.0) });
    view.environment.time = Some(EVENING_S);
    view
}

/// A view's last picture, and whether buildings' shadows were drawn for it.
fn picture_and_redrawing(engine: &mut Engine, id: ViewId) -> (Vec<[u8; 3]>, bool) {
    let picture = engine.picture(id).unwrap();
    (picture.pixels, engine.pass_times(id).iter().any(|pass| pass.name == "building shadows"))
}

fn fresh_picture(folder: &Path, view: View) -> Vec<[u8; 3]> {
    let mut engine = open(folder);
    let id = engine.add_view(Viewport::new(view)).unwrap();
    engine.draw_settled(0.0).unwrap();
    picture_and_redrawing(&mut engine, id).0
}

#[test]
fn the_maps_are_kept_until_the_eye_or_the_sun_moves_and_leave_no_trace_of_the_past() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    let mut engine = open(folder.path());
    let id = engine.add_view(Viewport::new(view_from(0.0, 0.0))).unwrap();
    let mut draw = |view: View| {
        engine.viewport_mut(id).view = view;
        engine.draw_settled(0.0).unwrap();
        picture_and_redrawing(&mut engine, id)
    };
    assert!(draw(view_from(0.0, 0.0)).1);
    assert!(!draw(view_from(0.0, 90.0)).1, "a turn of the head");

    let mut later = view_from(80.0, 0.0);
    later.environment.time = Some(EVENING_S + 1800.0);
    for view in [view_from(80.0, 0.0), later] {
        let (picture, was_redrawn) = draw(view);
        assert!(was_redrawn);
        assert!(difference(&picture, &fresh_picture(folder.path(), view)) < 0.1);
    }
}

#[test]
fn a_live_flight_seldom_draws_the_maps_and_ends_with_the_settled_picture() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    let mut engine = open(folder.path());
    let id = engine.add_view(Viewport::new(view_from(0.0, 0.0))).unwrap();
    engine.draw_settled(0.0).unwrap();
    let mut redrawn = 0;
    let mut picture = Vec::new();
    for frame in 1..=60 {
        engine.viewport_mut(id).view = view_from(f64::from(frame), 0.0);
        engine.draw(f64::from(frame)).unwrap();
        let was_redrawn;
        (picture, was_redrawn) = picture_and_redrawing(&mut engine, id);
        redrawn += u32::from(was_redrawn);
    }
    assert!((1..15).contains(&redrawn), "{redrawn} of 60 frames");

    let mut shadowless = view_from(60.0, 0.0);
    shadowless.effects.entity_shadows = false;
    let [settled, shadowless] = [view_from(60.0, 0.0), shadowless].map(|view| fresh_picture(folder.path(), view));
    assert!(difference(&picture, &settled) < 0.1 * difference(&picture, &shadowless));
}

#[test]
fn channels_from_one_eye_draw_the_maps_once_between_them() {
    let folder = tempfile::tempdir().unwrap();
    village(folder.path());
    let mut engine = open(folder.path());
    let views = [view_from(60.0, 0.0), view_from(60.0, 60.0), view_from(200.0, 180.0)];
    let ids = views.map(|view| engine.add_view(Viewport::new(view)).unwrap());
    engine.draw_settled(0.0).unwrap();
    let drawn = ids.map(|id| picture_and_redrawing(&mut engine, id));
    assert_eq!(drawn.each_ref().map(|(_, was_redrawn)| *was_redrawn), [true, false, true]);
    for (view, (picture, _)) in views.into_iter().zip(&drawn) {
        assert!(difference(picture, &fresh_picture(folder.path(), view)) < 0.1);
    }
}

#[test]
fn buildings_and_their_shadows_keep_their_places_when_the_tile_pool_grows() {
    let folder = tempfile::tempdir().unwrap();
    // The pool starts at 1 MiB. The village fits that, and the city 5 km to its north does not.
    let house = |lot: i32, north_m: f64| {
        let at_m = [f64::from(lot % 120) * 12.0, north_m + f64::from(lot / 120) * 12.0];
        area(json!({ "building": "yes", "height": 20 }), &[square(at_m, 8.0)])
    };
    let houses = (0..240).map(|lot| house(lot, -2600.0)).chain((0..120 * 80).map(|lot| house(lot, 2400.0)));
    town(folder.path(), |_, _| 100.0, &Vec::from_iter(houses));
    let mut engine = open(folder.path());
    let village = view_from(-2630.0, 0.0);
    let id = engine.add_view(Viewport::new(village)).unwrap();
    let pictures = [village, view_from(2370.0, 0.0), village].map(|view| {
        engine.viewport_mut(id).view = view;
        engine.draw_settled(0.0).unwrap();
        assert!(engine.stats(id).buildings > 0);
        picture_and_redrawing(&mut engine, id).0
    });
    assert!(pictures[0] == pictures[2] && pictures[0] != pictures[1]);
}
