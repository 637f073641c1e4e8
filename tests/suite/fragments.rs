//! The count of fragments, by pass and in the statistics.

use ridgeline::{Camera, EngineOptions, Ground, Heightmap, Lens, Look, Pose, Position, View, Viewport};

use crate::studio::{Validated, hills};
use crate::support::{run, stats};

const PIXELS: u64 = 320 * 180;

/// A rasterizer may count the whole of each small block of pixels that a triangle touches.
fn is_about(count: u64, pixels: u64) -> bool {
    (pixels..pixels * 5 / 4).contains(&count)
}

#[test]
fn each_pass_is_given_its_own_fragments_though_they_share_a_rendering_scope() {
    let folder = tempfile::tempdir().unwrap();
    let plain = Heightmap::from_fn([65, 65], |_, _| 10.0).flat([100.0; 2]).write(folder.path().join("plain.rdg"));
    let mut engine = Validated::new(&Ground::new(&plain.unwrap()), EngineOptions::default());
    for (pitch_deg, filling, hidden) in [(-90.0, "terrain", "sky"), (90.0, "sky", "terrain")] {
        let pose = Pose { position: Position::flat(3000.0, 3100.0, 60.0), look: Look::new(0.0, pitch_deg, 0.0) };
        let mut view = View::new(Camera { pose, lens: Lens::new([320, 180], 60.0) });
        view.effects.samples = Some(1);
        let view_id = engine.add_view(Viewport::new(view)).unwrap();
        engine.draw_settled(0.0).unwrap();
        engine.picture(view_id).unwrap();

        let passes = engine.pass_times(view_id);
        let count = |name| passes.iter().find(|pass| pass.name == name).map_or(0, |pass| pass.fragments.unwrap());
        assert!(is_about(count(filling), PIXELS) && is_about(count("tone mapping"), PIXELS), "{passes:?}");
        assert!(hidden == "sky" || count(hidden) == 0, "{passes:?}");
        assert_eq!(count("atmosphere"), 0);
        assert_eq!(engine.stats(view_id).fragments, passes.iter().map(|pass| pass.fragments).sum());
    }
}

#[test]
fn the_statistics_have_fragments_once_the_gpu_has_finished_a_frame() {
    let folder = hills();
    run(folder.path(), "fly terrain.rdg --headless --settle --frames 4 --size 320x180 --stats stats.jsonl");
    let frames = stats(&folder.path().join("stats.jsonl"));
    assert_eq!(frames[0].get("fragments"), Some(&serde_json::Value::Null));
    assert!(frames[3]["fragments"].as_u64().unwrap() >= 2 * PIXELS, "{}", frames[3]);
}
