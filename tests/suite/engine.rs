//! The public engine, as another program would use it.

use std::net::UdpSocket;
use std::path::Path;
use std::time::Instant;

use ridgeline::{Camera, Ground, Heightmap, Lens, Look, Picture, Pose, Position, Shading, View};
use ridgeline::{CigiOptions, DisOptions, Engine, EngineOptions, ErrorKind, Renderer, ViewId, Viewport};

use crate::studio::{difference, rough};
use crate::support::PATIENCE;

fn fields(folder: &Path) -> Ground {
    let plain = Heightmap::from_fn([129, 129], |_, _| 0.0).flat([10.0; 2]);
    let photo = plain.imagery([1024; 2], |x, y| [40 + (x / 64 * 7) as u8, 160 + (y / 64 * 5) as u8, 40]);
    Ground::new(&photo.write(folder.join("fields.rdg")).unwrap())
}

fn validating(ground: &Ground) -> Engine {
    let mut options = EngineOptions::default();
    options.renderer.validate = true;
    Engine::new(ground, &options).unwrap()
}

fn at(x: f64, y: f64, z: f64, heading_deg: f64, pitch_deg: f64) -> Pose {
    Pose { position: Position::flat(x, y, z), look: Look::new(heading_deg, pitch_deg, 0.0) }
}

fn view(pose: Pose, shading: Shading) -> View {
    let mut view = View::new(Camera { pose, lens: Lens::new([160, 120], 60.0) });
    view.shading = shading;
    view
}

fn settled_picture(engine: &mut Engine, view: ViewId) -> Picture {
    engine.draw_settled(0.0).unwrap();
    engine.picture(view).unwrap()
}

fn differing_pixels(first: &Picture, second: &Picture) -> usize {
    first.pixels.iter().zip(&second.pixels).filter(|(first, second)| first != second).count()
}

#[test]
fn an_engine_and_a_renderer_can_go_to_another_thread() {
    fn is_send_and_sync<T: Send + Sync>() {}
    is_send_and_sync::<Engine>();
    is_send_and_sync::<Renderer>();
    let folder = tempfile::tempdir().unwrap();
    let mut engine = validating(&fields(folder.path()));
    let id = engine.add_view(Viewport::new(view(at(640.0, 100.0, 90.0, 0.0, -30.0), Shading::Mask))).unwrap();
    let (picture, engine) = std::thread::spawn(move || (settled_picture(&mut engine, id), engine)).join().unwrap();
    engine.close().unwrap();
    assert_eq!(picture.pixels.last(), Some(&[255; 3]));
}

#[test]
fn views_on_one_device_share_their_pages_and_draw_what_each_would_alone() {
    let folder = tempfile::tempdir().unwrap();
    let ground = fields(folder.path());
    let mut engine = validating(&ground);
    let views = [(0.0, Shading::Photo), (0.0, Shading::Lit), (25.0, Shading::Photo)]
        .map(|(heading_deg, shading)| view(at(640.0, 300.0, 60.0, heading_deg, -30.0), shading));
    let ids = views.map(|view| engine.add_view(Viewport::new(view)).unwrap());
    engine.draw_settled(0.0).unwrap();

    let [first, twin, turned] = ids.map(|id| engine.stats(id));
    assert!(first.pages_needed > 3 && first.pages_uploaded == first.pages_needed, "{first:?}");
    assert_eq!((twin.pages_needed, twin.pages_uploaded), (first.pages_needed, 0));
    assert!(turned.pages_uploaded < turned.pages_needed, "{turned:?}");
    for (id, view) in ids.into_iter().zip(views) {
        let alone = Renderer::new(&ground, &Default::default()).unwrap().render(&view).unwrap();
        assert_eq!(differing_pixels(&engine.picture(id).unwrap(), &alone), 0);
    }
    engine.remove_view(ids[0]).unwrap();
    engine.draw(0.1).unwrap();
    engine.close().unwrap();
}

#[test]
fn an_entity_can_be_added_moved_ridden_and_removed() {
    let folder = tempfile::tempdir().unwrap();
    let mut engine = validating(&fields(folder.path()));
    let id = engine.add_view(Viewport::new(view(at(640.0, 600.0, 8.0, 0.0, -15.0), Shading::Photo))).unwrap();
    let bare = settled_picture(&mut engine, id);

    let model = engine.builtin_model("tank").unwrap();
    let tank = engine.add_entity(model, at(640.0, 630.0, 0.0, 90.0, 0.0)).unwrap();
    let near = differing_pixels(&settled_picture(&mut engine, id), &bare);
    engine.move_entity(tank, at(640.0, 660.0, 0.0, 90.0, 0.0)).unwrap();
    let far = differing_pixels(&settled_picture(&mut engine, id), &bare);
    assert!(far > 30 && near > 3 * far, "{near} pixels, and then {far}");
    assert_eq!(engine.labels(id).map(|label| label.entity).collect::<Vec<_>>(), [tank]);

    engine.viewport_mut(id).rider.entity = Some(tank);
    engine.viewport_mut(id).rider.eyepoint_m = [2.0, 0.0, -3.0];
    let eye = engine.shown(id).camera.pose.position;
    assert!((eye.east - 642.0).abs() + (eye.north - 660.0).abs() + (eye.height_m - 3.0).abs() < 1e-6, "{eye:?}");
    engine.viewport_mut(id).rider.entity = None;

    engine.remove_entity(tank);
    assert_eq!(differing_pixels(&settled_picture(&mut engine, id), &bare), 0);
    assert_eq!(engine.move_entity(tank, Pose::default()).unwrap_err().kind(), ErrorKind::Usage);
    assert!(engine.builtin_model("tonk").unwrap_err().to_string().contains("tank"));
    engine.close().unwrap();
}

#[test]
fn a_live_frame_waits_for_nothing_and_settles_in_the_end() {
    let folder = tempfile::tempdir().unwrap();
    let mut engine = validating(&fields(folder.path()));
    let id = engine.add_view(Viewport::new(view(at(640.0, 300.0, 20.0, 0.0, -30.0), Shading::Photo))).unwrap();
    let start = Instant::now();
    engine.draw(0.0).unwrap();
    assert!(!engine.stats(id).settled && engine.stats(id).mesh.triangles > 0);
    while !engine.stats(id).settled {
        assert!(start.elapsed() < PATIENCE);
        engine.draw(start.elapsed().as_secs_f64()).unwrap();
    }
    let live = engine.picture(id).unwrap();
    engine.draw_settled(start.elapsed().as_secs_f64()).unwrap();
    assert_eq!(differing_pixels(&live, &engine.picture(id).unwrap()), 0);
    engine.close().unwrap();
}

#[test]
fn a_settled_frame_is_whole_though_live_frames_have_left_data_fading_in() {
    let folder = tempfile::tempdir().unwrap();
    let hills = Heightmap::from_fn([513, 513], rough).flat([10.0; 2]);
    let photo = hills.imagery([2048; 2], |x, y| [if (x / 4 + y / 4) % 2 == 0 { 250 } else { 20 }, 120, 40]);
    let ground = Ground::new(&photo.write(folder.path().join("hills.rdg")).unwrap());
    let [fresh, after_live_frames] = [0, 50].map(|live_frames| {
        let mut engine = validating(&ground);
        let view = engine.add_view(Viewport::new(view(at(2500.0, 2000.0, 200.0, 0.0, -30.0), Shading::Photo))).unwrap();
        // The clock stands still, so whatever arrives never finishes fading in.
        for _ in 0..live_frames {
            engine.draw(0.0).unwrap();
        }
        let picture = settled_picture(&mut engine, view);
        assert!(engine.shortfall(view).is_none() && engine.stats(view).settled);
        engine.close().unwrap();
        picture
    });
    assert!(difference(&fresh.pixels, &after_live_frames.pixels) < 0.1);
}

#[test]
fn a_program_can_attach_hosts_and_hears_of_faults_in_its_own_terms() {
    let folder = tempfile::tempdir().unwrap();
    let ground = fields(folder.path());
    let any_port = "127.0.0.1:0".parse().unwrap();
    let message = validating(&ground).attach_dis(&DisOptions::new(any_port)).unwrap_err().to_string();
    assert!(message.contains("EngineOptions::origin") && !message.contains("--"), "{message}");

    let mut options = EngineOptions::default();
    options.origin = Some(Position::geodetic(46.0, 7.0, 0.0));
    let mut engine = Engine::new(&ground, &options).unwrap();
    let mut dis = DisOptions::new(any_port);
    dis.timeout_s = f64::NAN;
    assert!(engine.attach_dis(&dis).unwrap_err().to_string().contains("timeout_s"));

    let host = UdpSocket::bind(any_port).unwrap();
    host.set_read_timeout(Some(PATIENCE)).unwrap();
    let mut cigi = CigiOptions::new(any_port);
    cigi.host = Some(host.local_addr().unwrap());
    engine.attach_cigi(&cigi).unwrap();
    assert!(engine.attach_cigi(&cigi).is_err());
    engine.draw(0.0).unwrap();
    let mut datagram = [0; 64];
    host.recv(&mut datagram).unwrap();
    const START_OF_FRAME: u8 = 101;
    assert_eq!(datagram[0], START_OF_FRAME);
}

/// The tone mapping is a pass like any other, so a shader in its place shows what a later pass can read.
#[test]
fn a_later_pass_can_read_the_depth_and_light_brighter_than_white() {
    let folder = tempfile::tempdir().unwrap();
    let sky = "#version 460\nlayout(location = 0) out vec4 colour;\nvoid main() { colour = vec4(100.0); }";
    let probe = r#"#version 460
        #include "interface.glsl"
        layout(location = 0) out vec4 colour;
        void main() {
            float distance_m = frame.near_m / texelFetch(scene_depth, ivec2(gl_FragCoord.xy), 0).r;
            float brightness = texelFetch(scene_colour, ivec2(gl_FragCoord.xy), 0).r;
            colour = vec4(abs(distance_m - 250.0) < 0.01, brightness == 100.0, 0.0, 1.0);
        }"#;
    std::fs::write(folder.path().join("sky.frag"), sky).unwrap();
    std::fs::write(folder.path().join("tone_map.frag"), probe).unwrap();
    let mut options = EngineOptions::default();
    options.renderer.shader_folder = Some(folder.path().into());
    options.renderer.validate = true;
    let mut engine = Engine::new(&fields(folder.path()), &options).unwrap();
    for (pitch_deg, expected) in [(-90.0, [255, 0, 0]), (80.0, [0, 255, 0])] {
        let id = engine.add_view(Viewport::new(view(at(640.0, 640.0, 250.0, 0.0, pitch_deg), Shading::Lit))).unwrap();
        assert!(settled_picture(&mut engine, id).pixels.iter().all(|&pixel| pixel == expected));
    }
    engine.close().unwrap();
}

#[test]
fn a_live_frame_keeps_its_old_shading_until_the_new_one_is_compiled() {
    let folder = tempfile::tempdir().unwrap();
    let mut engine = validating(&fields(folder.path()));
    let id = engine.add_view(Viewport::new(view(at(640.0, 640.0, 200.0, 0.0, -90.0), Shading::Mask))).unwrap();
    settled_picture(&mut engine, id);
    engine.viewport_mut(id).view.shading = Shading::Lit;
    engine.draw(0.0).unwrap();
    assert!(!engine.stats(id).settled && engine.picture(id).unwrap().pixels.iter().all(|&pixel| pixel == [255; 3]));
    let start = Instant::now();
    while !engine.stats(id).settled {
        assert!(start.elapsed() < PATIENCE);
        engine.draw(start.elapsed().as_secs_f64()).unwrap();
    }
    assert!(engine.picture(id).unwrap().pixels.iter().all(|&[red, green, _]| green > red));
    engine.close().unwrap();
}

#[test]
fn a_smaller_render_scale_gives_the_same_picture_and_mesh_but_softer() {
    let folder = tempfile::tempdir().unwrap();
    let mut engine = validating(&fields(folder.path()));
    for shading in [Shading::Lit, Shading::Photo] {
        let id = engine.add_view(Viewport::new(view(at(640.0, 300.0, 160.0, 20.0, -25.0), shading))).unwrap();
        let whole = settled_picture(&mut engine, id);
        let triangles = engine.stats(id).mesh.triangles;
        for scale in [0.77, 0.5, 1.0] {
            engine.viewport_mut(id).view.render_scale = scale;
            let scaled = settled_picture(&mut engine, id);
            let parts = whole.pixels.as_flattened().iter().zip(scaled.pixels.as_flattened());
            let mean = parts.map(|(a, b)| f64::from(a.abs_diff(*b))).sum::<f64>() / (3.0 * 160.0 * 120.0);
            assert!(mean < 2.5 && (mean > 0.05) == (scale < 1.0), "{mean} at {scale}");
            assert_eq!((engine.stats(id).mesh.triangles, engine.stats(id).render_scale), (triangles, scale));
        }
    }
    engine.close().unwrap();
}

#[test]
fn views_that_outgrow_the_page_pool_only_together_still_sharpen() {
    let folder = tempfile::tempdir().unwrap();
    let ground = fields(folder.path());
    let views = [[250.0, 250.0], [1000.0, 250.0], [600.0, 1000.0]]
        .map(|[x, y]| view(at(x, y, 150.0, 0.0, -90.0), Shading::Photo));
    let mut options = EngineOptions::default();
    options.renderer.uploads_per_frame = 1;
    options.renderer.texture_pages = Some(7);
    let mut engine = Engine::new(&ground, &options).unwrap();
    let ids = views.map(|view| engine.add_view(Viewport::new(view)).unwrap());
    engine.draw_settled(0.0).unwrap();
    let needed = ids.map(|id| engine.stats(id).pages_needed);
    assert!(needed.iter().all(|&pages| pages <= 7) && needed.iter().sum::<usize>() > 14, "{needed:?}");
    for frame in 1..=30 {
        engine.draw(f64::from(frame) / 60.0).unwrap();
    }
    assert_eq!(ids.map(|id| engine.stats(id).settled), [true; 3]);
}
