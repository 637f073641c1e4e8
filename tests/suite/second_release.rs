//! A program written against the second release. It must compile and pass against every later one, so never edit it.

use std::collections::BTreeMap;
use std::net::{Ipv4Addr, SocketAddr};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use ridgeline::*;

fn is_plain<T: Clone + Copy + std::fmt::Debug + PartialEq + Send + Sync>(_: T) {}

fn is_shared<T: Send + Sync>(_: &T) {}

fn island(folder: &Path) -> Ground {
    let mut options = GenerateOptions::new(folder.join("island.rdg"));
    (options.posts, options.features) = (257, true);
    Ground::new(&generate(&options, |_: f64| ()).unwrap())
}

fn any_port() -> SocketAddr {
    (Ipv4Addr::LOCALHOST, 0).into()
}

#[allow(dead_code)]
fn it_draws_in_a_window(ground: &Ground, window: &Arc<winit::window::Window>, viewport: Viewport) -> Result<ViewId> {
    is_plain([PresentMode::Relaxed, PresentMode::Mailbox, PresentMode::Immediate]);
    Engine::for_window(ground, &EngineOptions::default(), window)?.add_window_view(viewport, window, PresentMode::Fifo)
}

#[test]
fn it_imports_and_asks_about_runways_and_buildings() {
    let folder = tempfile::tempdir().unwrap();
    let grid = folder.path().join("grid.asc");
    std::fs::write(&grid, "ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 5\n1 2\n3 4\n").unwrap();
    let mut options = ImportOptions::new([&grid], folder.path().join("grid.rdg"));
    let _: [&Vec<PathBuf>; 3] = [&options.runways, &options.features, &options.land_cover];
    let _: (Option<HeightEncoding>, Option<Bounds>, Option<u8>) = (options.encoding, options.bounds, options.zoom);
    is_plain([HeightEncoding::TerrainRgb, HeightEncoding::Terrarium]);
    let Bounds { south, west, north, east, .. } = Bounds::new(1.0, 2.0, 3.0, 4.0);
    assert_eq!([south, west, north, east], [1.0, 2.0, 3.0, 4.0]);
    (options.flat, options.credits) = (true, vec!["Ours".to_string()]);
    let ImportReport { database, used, left_out, .. } = import(&options, |_: f64| ()).unwrap();
    let _: Vec<[&String; 2]> = left_out.iter().map(|LeftOut { name, reason, .. }| [name, reason]).collect();
    assert!(used[0].contains("grid.asc") && database.credits() == ["Ours"]);

    let ground = island(folder.path());
    let end: RunwayEnd = ground.database().runways().unwrap().remove(0);
    let RunwayEnd { airport, name, threshold, heading_deg, length_m, width_m, papi, .. } = &end;
    assert!(*length_m > *width_m && (0.0..360.0).contains(heading_deg) && papi.len() == 4);
    let eye: Pose = ground.database().runway(airport, name).unwrap().approach(100.0);
    let Hit { position, obstacle, .. } =
        ground.hit(eye.position, Position { height_m: threshold.height_m - 50.0, ..*threshold }).unwrap().unwrap();
    assert!(
        position.height_m < eye.position.height_m && obstacle == Obstacle::Terrain && obstacle != Obstacle::Building
    );
    let point: GroundPoint = ground.height(*threshold).unwrap();
    assert!(point.full_resolution && ground.height_now(*threshold) == Some(point));
}

#[test]
fn it_reads_the_weather() {
    let metar = Metar::parse("LFMN 011200Z 27010KT 8000 BKN020 12/08 Q1013").unwrap();
    let _: (Option<Wind>, &Vec<CloudLayer>, &Vec<String>) = (metar.wind, &metar.clouds, &metar.ignored);
    let (mut weather, visibility_m): (Weather, Option<f64>) = metar.conditions(0.0);
    assert_eq!((visibility_m, metar.visibility_m, weather.wind.from_deg), (Some(8000.0), Some(8000.0), 270.0));
    let CloudLayer { oktas, base_m, top_m, .. } = weather.clouds[0].unwrap();
    weather.clouds = [Some(CloudLayer::new(oktas, base_m, top_m)), None, None, None];
    (weather.fog, weather.wind, weather.rain, weather.snow) =
        (Some(Fog::new(900.0, 50.0)), Wind::new(9.0, 2.0), 0.0, 0.0);
    assert_eq!(
        (weather.fog.map(|fog| [fog.visibility_m, fog.top_m]), weather.wind.speed_m_per_s),
        (Some([900.0, 50.0]), 2.0)
    );
    is_plain(weather);
}

#[test]
fn it_runs_an_engine_with_entities_and_hosts() {
    let folder = tempfile::tempdir().unwrap();
    let ground = island(folder.path());
    let pose = ground.database().runways().unwrap()[0].approach(200.0);
    let mut options = EngineOptions::default();
    (options.origin, options.sea, options.no_draw) = (None::<Position>, Some(true), false);
    (options.renderer.validate, options.renderer.feature_bytes) = (true, 1 << 26);
    let _: bool = Engine::would_use_software(&options.renderer).unwrap();
    let mut engine = Engine::new(&ground, &options.clone()).unwrap();
    is_shared(&engine);
    is_shared(&options);
    assert!(Engine::devices().unwrap().iter().any(|line| line.contains(&engine.device())));

    let mut view = View::new(Camera { pose, lens: Lens::new([64, 48], 60.0) });
    (view.shading, view.weather, view.frozen, view.render_scale) = (Shading::Photo, Weather::default(), None, 1.0);
    (view.environment.sensor_gain, view.environment.sensor_level) = (None::<f64>, None::<f64>);
    let effects = &mut view.effects;
    (effects.lights, effects.landing_light, effects.buildings, effects.trees) = (Some(true), Some(false), true, true);
    let _: (f64, [u32; 2]) = (view.time(engine.ground().database()), view.camera.lens.size_px());
    let mut viewport = Viewport::new(view);
    let mut overlay = Overlay::default();
    overlay.set_texture([1, 1], &[255]).unwrap();
    let corner = |x: f32, y: f32| OverlayVertex { position: [x, y], texel: [0.5; 2], colour: [255, 0, 255, 255] };
    (overlay.size, overlay.indices) = ([64.0, 48.0], vec![0u32, 1, 2]);
    overlay.vertices = vec![corner(0.0, 0.0), corner(9.0, 0.0), corner(0.0, 9.0)];
    (viewport.follows_hosts, viewport.host_view, viewport.marker_px) = (false, Some(1u16), 0.0);
    (viewport.overlay, viewport.channel) = (Some(overlay), Channel::default());
    (viewport.channel.turn, viewport.channel.edges_deg) = (Look::default(), None::<[f64; 4]>);
    let id: ViewId = engine.add_view(viewport.clone()).unwrap();

    let mut dis = DisOptions::new(any_port());
    (dis.address, dis.multicast_interface, dis.exercise) = (any_port(), None::<Ipv4Addr>, Some(1u8));
    (dis.smoothing_s, dis.heights, dis.clamp, dis.crater_radius_m) = (0.5, DisHeights::Msl, true, 0.0);
    (dis.timeout_s, dis.stationary_timeout_s) = (12.0, 60.0);
    let mut cigi = CigiOptions::new(any_port());
    (cigi.address, cigi.multicast_interface, cigi.host) = (any_port(), None::<Ipv4Addr>, None::<SocketAddr>);
    (cigi.version, cigi.wait, cigi.smoothing) = (CigiVersion::V3, Duration::ZERO, CigiSmoothing::Auto);
    (cigi.view_id, cigi.ownship) = (0u16, 0u16);
    (cigi.sensors, cigi.databases) = (BTreeMap::<u8, Sensor>::new(), BTreeMap::<i8, PathBuf>::new());
    let mut fdm = FdmOptions::new(any_port());
    (fdm.address, fdm.multicast_interface) = (any_port(), None::<Ipv4Addr>);
    is_plain((DisHeights::Ellipsoid, CigiVersion::V4, [CigiSmoothing::On, CigiSmoothing::Off]));
    std::fs::write(folder.path().join("models.toml"), "[[model]]\ncigi = 9\nbuiltin = 'ship'").unwrap();
    engine.load_catalogue(folder.path().join("models.toml")).unwrap();
    engine.attach_dis(&dis).and(engine.attach_cigi(&cigi)).and(engine.attach_fdm(&fdm)).unwrap();

    let loaded: ModelId = engine.load_model(concat!(env!("CARGO_MANIFEST_DIR"), "/fuzz/seeds/gltf/plain.glb")).unwrap();
    let tank: ModelId = engine.builtin_model("tank").unwrap();
    let ahead = ground.database().runways().unwrap()[0].approach(170.0);
    let [first, second]: [EntityId; 2] = [tank, loaded].map(|model| engine.add_entity(model, pose).unwrap());
    engine.move_entity(first, ahead).unwrap();
    engine.remove_entity(second);
    engine.set_effect(first, Effect::Smoke, false).unwrap();
    engine.play_effect(Effect::Explosion, ahead.position, 1.0, 0.0).unwrap();
    is_plain([Effect::Dirt, Effect::Splash, Effect::MuzzleFlash, Effect::Fire, Effect::MissileTrail]);
    is_plain([Effect::Contrail, Effect::Dust, Effect::Wake, Effect::Flare]);
    is_plain((id, loaded, [EntityId::cigi(1), EntityId::fdm()]));
    assert_eq!(EntityId::dis([1, 2, 3]).to_string(), "1:2:3");

    let mut frames: Frames = engine.read_frames(id, FrameFormat::Rgba).unwrap();
    let _: (bool, bool, Duration) = (engine.wait_for_turn().unwrap(), engine.update().unwrap(), engine.lead());
    engine.draw_settled(0.5).unwrap();
    let frame: Frame = frames.next().unwrap().unwrap();
    let picture: Picture = engine.picture(id).unwrap();
    assert_eq!(
        (frame.number(), frame.time_s(), frame.size_px(), frame.bytes().len()),
        (0u64, 0.5, [64, 48], 64 * 48 * 4)
    );
    assert!(frame.camera() == engine.shown(id).camera && frame.range().is_none() && engine.shortfall(id).is_none());
    assert!(frame.picture().unwrap().pixels == picture.pixels && picture.pixels[0] == [255, 0, 255]);
    drop((frame, frames));

    let stats: FrameStats = engine.stats(id);
    let _: [usize; 5] = [stats.pages_needed, stats.pages_uploaded, stats.batches, stats.draw_calls, stats.particles];
    let _: [usize; 4] = [stats.lights, stats.buildings, stats.trees, stats.scenery_triangles];
    let _: ([Duration; 3], Option<Duration>) = ([stats.page_time, stats.record_time, stats.cpu_time], stats.gpu_time);
    assert_eq!((stats.entities, stats.settled, stats.dropped_frames, stats.render_scale), (1, true, 0u64, 1.0));
    assert_eq!(engine.mesh(id).unwrap().triangles.len(), stats.mesh.triangles);
    let _: Vec<(&'static str, Duration)> =
        engine.pass_times(id).iter().map(|pass: &PassTime| (pass.name, pass.time)).collect();
    let label: Label = engine.labels(id).next().unwrap();
    let _: ([u8; 3], [f32; 2]) = (label.colour, label.pixel);
    assert!(label.entity == first && label.name().is_empty() && (label.range_m - 30.0).abs() < 1.0);

    assert_eq!(engine.ride_next(id, true), Some(first));
    let rider: &mut Rider = &mut engine.viewport_mut(id).rider;
    (rider.entity, rider.follows_any, rider.seat, rider.eyepoint_m) = (Some(first), false, Seat::Chase, [0.0; 3]);
    let mut gimbal = Gimbal::new(Aim::Place(ahead.position));
    (gimbal.aim, gimbal.width_m) = (Aim::Entity(first), Some(20.0));
    engine.viewport_mut(id).gimbal = Some(gimbal);
    engine.draw(0.6).unwrap();
    assert!(engine.viewport(id).rider.seat != Seat::Aboard && engine.entity_pose(first).is_some());

    let mut video = VideoOptions::new(VideoTarget::Udp(any_port()));
    (video.target, video.frame_rate) = (VideoTarget::TransportStream(folder.path().join("a.ts")), 0u32);
    (video.megabits_per_s, video.encoder) = (Some(1.0), None::<String>);
    (video.multicast_interface, video.multicast_ttl) = (None::<Ipv4Addr>, 1u8);
    let _ = (VideoTarget::Mp4(PathBuf::new()), FrameFormat::Nv12, FrameFormat::Range);
    assert_eq!(engine.start_video(id, &video).unwrap_err().kind(), ErrorKind::Usage);
    engine.stop_video(id).and(engine.remove_view(id)).and(engine.close()).unwrap();

    let (_, ranges): (Picture, RangeImage) =
        Renderer::new(&ground, &Default::default()).unwrap().render_with_range(&view).unwrap();
    assert!(ranges.size_px == [64, 48] && ranges.metres[64 * 48 - 1] < 200.0f32);
    ranges.save(folder.path().join("ranges.tif")).unwrap();
}

#[test]
fn it_runs_the_rig_and_finds_its_options_and_its_statistics() {
    let folder = tempfile::tempdir().unwrap();
    let ground = island(folder.path());
    let camera = Camera { pose: Pose::default(), lens: Lens::new([64, 48], 60.0) };
    let mut rig = HostRig::unconnected(&ground, "--dis 127.0.0.1:0 --cigi 127.0.0.1:0 --fdm 127.0.0.1:0").unwrap();
    for receive in [HostRig::receive_dis, HostRig::receive_cigi, HostRig::receive_fdm] {
        receive(&rig, &[0], 0.0);
    }
    rig.step(true);
    assert!(!rig.frame_at(0.0, camera).sent.is_empty() && rig.triangles().is_empty());
    assert_eq!((rig.entities(), rig.counts()), (0, [0u64, 0, 1, 0]));
    assert_eq!(HostRig::start(&ground, "--dis 127.0.0.1:0").unwrap().frame(camera), 0);
    let _: [fn(&[u8]); 2] = [HostRig::survive_dis, HostRig::survive_cigi];
    let _: fn(&[&[u8]]) = HostRig::survive_fdm;
    let _: fn() -> std::process::ExitCode = ridgeline::main;

    let ridgeline = |line: &str| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ridgeline"));
        String::from_utf8(command.args(line.split(' ')).current_dir(&folder).output().unwrap().stdout).unwrap()
    };
    let listed = include_str!("../data/second-release-options.txt");
    assert!(listed.matches("--").count() > 300);
    for line in listed.lines() {
        let (command, options) = line.split_once(": ").unwrap();
        let help = ridgeline(&format!("{command} --help"));
        for option in options.split(' ') {
            assert!(help.split_whitespace().any(|word| word.trim_end_matches(',') == option), "{command} {option}");
        }
    }

    let keys_of = |json: &str| serde_json::from_str::<BTreeMap<String, serde_json::Value>>(json).unwrap();
    ridgeline("fly island.rdg --headless --size 32x32 --shading photo --frames 1 --stats stats");
    let stats = keys_of(&std::fs::read_to_string(folder.path().join("stats")).unwrap());
    let keys = "frame time eye look tolerance blocks triangles vertex_tests bytes_written pages_needed pages_uploaded \
                batches block_ms vertex_ms lod_ms page_ms record_ms cpu_ms gpu_ms settled entities lights buildings \
                trees scenery_triangles particles draw_calls render_scale dropped_frames";
    assert_eq!(keys.split(' ').find(|key| !stats.contains_key(*key)), None);
    let info = keys_of(&ridgeline("info island.rdg --json"));
    let keys = "format_version bytes surface datum south_west north_east size_m posts spacing_m finest_spacing_m \
                finest_texel_m geoid_m levels blocks pages tiles buildings runways sources credits wraps verified";
    assert_eq!(keys.split(' ').find(|key| !info.contains_key(*key)), None);
}
