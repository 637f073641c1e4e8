//! All that a host can do to an entity, done through the library instead. Stale ids are errors.

use std::path::Path;

use ridgeline::*;

struct Stage {
    engine: Engine,
    view: ViewId,
    clock: Clock,
    tank: EntityId,
}

fn at(x: f64, y: f64, z: f64) -> Pose {
    Pose { position: Position::flat(x, y, z), look: Look::default() }
}

impl Stage {
    /// A tank that faces north at 300, 300, seen from the south, on ground that is level at 0 m west of 400 m and rises
    /// by one in two east of it.
    fn new(folder: &Path) -> Self {
        let slope = Heightmap::from_fn([65, 65], |x, _| 5.0 * x.saturating_sub(40) as f32).flat([10.0; 2]);
        let ground = Ground::new(&slope.write(folder.join("slope.rdg")).unwrap());
        ground.height(Position::flat(0.0, 0.0, 0.0)).unwrap();
        let clock = Clock::manual(0.0);
        let mut options = EngineOptions::default();
        options.renderer.validate = true;
        options.clock = clock.clone();
        let mut engine = Engine::new(&ground, &options).unwrap();
        let mut view = View::new(Camera { pose: at(300.0, 285.0, 2.0), lens: Lens::new([160, 120], 60.0) });
        view.shading = Shading::Photo;
        let view = engine.add_view(Viewport::new(view)).unwrap();
        let model = engine.builtin_model("tank").unwrap();
        let tank = engine.add_entity(model, at(300.0, 300.0, 0.0)).unwrap();
        Self { engine, view, clock, tank }
    }

    fn picture(&mut self) -> Vec<[u8; 3]> {
        self.engine.draw_settled(0.0).unwrap();
        self.engine.picture(self.view).unwrap().pixels
    }

    fn dress(&mut self, change: impl FnOnce(&mut Appearance)) -> Result<()> {
        let mut appearance = self.engine.appearance(self.tank)?;
        change(&mut appearance);
        self.engine.set_appearance(self.tank, &appearance)
    }

    /// Whether the tank stops a line that passes down through a place.
    fn covers(&mut self, x: f64, y: f64) -> bool {
        let hit = self.engine.sight(Position::flat(x, y, 50.0), Position::flat(x, y, -1.0), None).unwrap().unwrap();
        hit.object == SceneObject::Entity(self.tank)
    }

    #[track_caller]
    fn assert_at(&mut self, entity: EntityId, wanted: [f64; 3]) {
        self.engine.draw_settled(0.0).unwrap();
        let found = self.engine.entity_pose(entity).unwrap().position;
        assert!(Surface::Flat.distance_m(found, Surface::Flat.position(wanted)) < 0.01, "{found:?}");
    }
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, cause: &str) {
    let error = result.map(drop).unwrap_err();
    assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(cause), "{error}");
}

#[test]
fn a_turret_turns_in_the_picture_and_for_sight_lines() {
    let folder = tempfile::tempdir().unwrap();
    let mut stage = Stage::new(folder.path());
    let at_rest = stage.picture();
    assert_eq!([stage.covers(300.0, 304.5), stage.covers(303.5, 300.0)], [true, false]);

    let mut turned = Articulation::default();
    turned.turn.heading_deg = 90.0;
    stage.engine.articulate(stage.tank, Articulation::TURRET, turned).unwrap();
    let beside = (-10..=10).any(|step| stage.covers(303.5, 300.0 + 0.1 * f64::from(step)));
    assert_eq!([stage.covers(300.0, 304.5), beside], [false, true]);
    assert!(stage.picture() != at_rest);

    stage.engine.articulate(stage.tank, Articulation::TURRET, Articulation::default()).unwrap();
    assert!(stage.picture() == at_rest);
    turned.progress = f64::NAN;
    assert_refused(stage.engine.articulate(stage.tank, Articulation::GEAR, turned), "progress");
    (0..63).for_each(|part| stage.engine.articulate(stage.tank, 100 + part, Articulation::default()).unwrap());
    assert_refused(stage.engine.articulate(stage.tank, 99, Articulation::default()), "64");
    stage.engine.close().unwrap();
}

#[test]
fn a_sight_line_stops_at_the_nearer_of_an_entity_and_the_ground_and_leaves_its_source() {
    let folder = tempfile::tempdir().unwrap();
    let Stage { mut engine, tank, .. } = Stage::new(folder.path());
    let [west, east] = [200.0, 600.0].map(|x| Position::flat(x, 300.0, 1.0));
    let hit = engine.sight(west, east, None).unwrap().unwrap();
    assert!(hit.object == SceneObject::Entity(tank) && (97.0..99.5).contains(&hit.range_m), "{hit:?}");
    assert!((hit.position.east - 200.0 - hit.range_m).abs() < 1e-6);

    let hillside = engine.sight(west, east, Some(tank)).unwrap().unwrap();
    assert!(hillside.object == SceneObject::Fixed(Obstacle::Terrain) && (hillside.range_m - 202.0).abs() < 0.05);
    // Enough lines are cast for a BVH to be built, which must not outlive the move.
    (0..30).for_each(|_| assert_eq!(engine.sight(west, east, None).unwrap(), Some(hit)));
    engine.move_entity(tank, at(500.0, 300.0, 0.0)).unwrap();
    assert_eq!(engine.sight(west, east, None).unwrap(), Some(hillside));
    engine.move_entity(tank, at(250.0, 300.0, 0.0)).unwrap();
    assert!(engine.sight(west, east, None).unwrap().unwrap().range_m < 50.0);
}

#[test]
fn an_entity_can_be_named_damaged_faded_hidden_and_given_another_model() {
    let folder = tempfile::tempdir().unwrap();
    let mut stage = Stage::new(folder.path());
    let light = |pixels: &[[u8; 3]]| pixels.as_flattened().iter().map(|&level| u64::from(level)).sum::<u64>();
    let differing = |a: &[[u8; 3]], b: &[[u8; 3]]| a.iter().zip(b).filter(|(a, b)| a != b).count();
    let intact = stage.picture();
    stage.dress(|appearance| (appearance.name, appearance.force) = ("ALPHA 1".into(), Force::Opposing)).unwrap();
    stage.dress(|appearance| appearance.damage = 3).unwrap();
    assert!(light(&stage.picture()) < light(&intact) - 10_000);
    let label = stage.engine.labels(stage.view).next().unwrap();
    assert!(label.name() == "ALPHA 1" && label.colour[0] > 200, "{label:?}");

    stage.dress(|appearance| (appearance.damage, appearance.is_visible) = (0, false)).unwrap();
    let empty = stage.picture();
    stage.dress(|appearance| (appearance.opacity, appearance.is_visible) = (0.5, true)).unwrap();
    let share = differing(&stage.picture(), &empty) as f64 / differing(&intact, &empty) as f64;
    assert!((0.4..0.6).contains(&share), "{share}");

    let before = stage.engine.appearance(stage.tank).unwrap();
    assert_refused(stage.dress(|appearance| appearance.damage = 4), "damage");
    assert_refused(stage.dress(|appearance| appearance.opacity = f32::NAN), "opacity");
    for name in ["TWELVE CHARS", "né", "a\x1b[2J"] {
        assert_refused(stage.dress(|appearance| (appearance.name, appearance.damage) = (name.into(), 1)), "name");
    }
    assert_eq!(stage.engine.appearance(stage.tank).unwrap(), before);

    let person = stage.engine.builtin_model("person").unwrap();
    stage.engine.set_model(stage.tank, person).unwrap();
    assert!(!stage.covers(301.2, 300.0) && stage.covers(300.0, 300.0));
    stage.engine.close().unwrap();
}

#[test]
fn lamps_can_be_switched() {
    let folder = tempfile::tempdir().unwrap();
    let mut stage = Stage::new(folder.path());
    stage.engine.viewport_mut(stage.view).view.shading = Shading::Lit;
    let [off, on] = [false, true].map(|position| {
        let mut lamps = LampSwitches::default();
        lamps.position = position;
        stage.dress(|appearance| appearance.lamps = Some(lamps)).unwrap();
        stage.engine.viewport_mut(stage.view).view.effects.lights = Some(true);
        stage.engine.draw_settled(0.0).unwrap();
        stage.engine.stats(stage.view).lights
    });
    assert!(off == 0 && on > 0, "{off} and {on}");
}

#[test]
fn an_entity_drives_up_a_slope_by_the_engines_clock_with_another_on_its_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut stage = Stage::new(folder.path());
    let tank = stage.tank;
    let person = stage.engine.builtin_model("person").unwrap();
    let rider = stage.engine.add_entity(person, at(0.0, 0.0, 0.0)).unwrap();
    stage.engine.attach_entity(rider, tank, [-2.0, 1.0, -1.5], Look::default()).unwrap();
    stage.assert_at(rider, [301.0, 298.0, 1.5]);

    stage.dress(|appearance| appearance.clamp = GroundClamping::Height).unwrap();
    stage.engine.set_velocity(tank, [10.0, 0.0, 0.0]).unwrap();
    stage.clock.set(15.0).unwrap();
    stage.assert_at(tank, [450.0, 300.0, 25.0]);
    stage.assert_at(rider, [451.0, 298.0, 26.5]);
    stage.dress(|appearance| appearance.clamp = GroundClamping::Slope).unwrap();
    stage.engine.draw_settled(0.0).unwrap();
    let roll_deg = stage.engine.entity_pose(tank).unwrap().look.roll_deg;
    assert!((roll_deg + 0.5f64.atan().to_degrees()).abs() < 0.1, "{roll_deg}");

    assert_refused(stage.engine.attach_entity(tank, rider, [0.0; 3], Look::default()), "carries");
    assert_refused(stage.engine.set_velocity(tank, [f64::NAN; 3]), "velocity");
    assert_refused(stage.clock.set(14.0), "14");
    assert_refused(Clock::default().set(1.0), "manual");
    stage.engine.remove_entity(tank);
    assert_eq!(stage.engine.entity_pose(rider), None);
    stage.engine.close().unwrap();
}

#[test]
fn a_stale_id_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    let Stage { mut engine, view, tank, .. } = Stage::new(folder.path());
    let file = Model::read(crate::support::source("fuzz/seeds/gltf/plain.glb")).unwrap();
    let model = engine.add_model(&file).unwrap();
    engine.set_model(tank, model).unwrap();
    assert_refused(engine.remove_model(model), "remove the entity first");
    let builtin = engine.builtin_model("ship").unwrap();
    assert_refused(engine.remove_model(builtin), "built in");

    // Each of these is stale at once, before any frame has been drawn.
    engine.remove_entity(tank);
    assert_refused(engine.move_entity(tank, Pose::default()), "no entity");
    assert_refused(engine.set_effect(tank, Effect::Smoke, true), "no entity");
    assert_refused(engine.appearance(tank), "no entity");
    engine.remove_model(model).unwrap();
    let successor = engine.add_model(&file).unwrap();
    assert_refused(engine.add_entity(model, Pose::default()), "removed");
    assert_refused(engine.remove_model(model), "removed");
    engine.draw_settled(0.0).unwrap();

    let other_folder = tempfile::tempdir().unwrap();
    let mut other = Stage::new(other_folder.path());
    other.engine.add_model(&file).unwrap();
    assert_refused(other.engine.add_entity(successor, Pose::default()), "not one of this engine's");
    engine.remove_view(view).unwrap();
    for stale in [view, other.view] {
        assert!(!engine.has_view(stale) && engine.shortfall(stale).is_some());
        assert_refused(engine.remove_view(stale), "view");
        assert_refused(engine.picture(stale), "view");
        assert_refused(engine.mesh(stale), "view");
        assert_refused(engine.read_frames(stale, FrameFormat::Rgba), "view");
        assert_refused(engine.start_video(stale, &VideoOptions::new(VideoTarget::Mp4("never.mp4".into()))), "view");
        assert_refused(engine.stop_video(stale), "view");
    }
    engine.close().unwrap();
}

#[test]
fn a_model_round_the_eye_keeps_its_parts_in_order_high_above_the_ground() {
    let folder = tempfile::tempdir().unwrap();
    let mut stage = Stage::new(folder.path());
    stage.engine.move_entity(stage.tank, at(300.0, 300.0, 500.0)).unwrap();
    let view = &mut stage.engine.viewport_mut(stage.view).view;
    view.shading = Shading::Lit;
    view.camera.pose = at(300.0, 299.5, 501.7);
    let plain = stage.picture();
    // A view whose ranges are read has its near plane where it is nearest.
    let _ranges = stage.engine.read_frames(stage.view, FrameFormat::Range).unwrap();
    assert!(stage.picture() == plain);
}
