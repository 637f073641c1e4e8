//! What a steady frame costs, in counts that hold on any device.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::{Engine, EngineOptions, ViewId, Viewport};
use crate::{Camera, Ground, Heightmap, Lens, Look, Pose, Position, View};

thread_local! {
    static COUNTED: Cell<bool> = const { Cell::new(false) };
}
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);

/// A global allocator that counts the allocations of threads that have set `COUNTED`.
struct Counting;

// SAFETY: every call is forwarded unchanged to the system allocator, which upholds the trait's contract.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.fetch_add(COUNTED.get().into(), Relaxed);
        // SAFETY: the caller upholds the contract of `GlobalAlloc::alloc`, and `layout` is passed on unchanged.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: the caller guarantees that `pointer` came from `alloc` with this layout, and so from `System`.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// An engine that gives the GPU no work, with one view.
fn idle_engine(ground: &Ground, texture_pages: Option<u32>, lens: Lens) -> (Engine, ViewId) {
    let mut options = EngineOptions { no_draw: true, ..Default::default() };
    options.renderer.texture_pages = texture_pages;
    let mut engine = Engine::new(ground, &options).unwrap();
    let view = engine.add_view(Viewport::new(View::new(Camera { pose: Pose::default(), lens }))).unwrap();
    (engine, view)
}

#[test]
fn a_steady_frame_allocates_nothing_and_draws_its_terrain_in_one_call() {
    let folder = tempfile::tempdir().unwrap();
    let hills = Heightmap::from_fn([513, 513], |x, y| 90.0 * (x as f32 / 19.0).sin() * (y as f32 / 11.0).cos());
    let hills = hills.flat([20.0; 2]).imagery([1024, 1024], |x, y| [x as u8, y as u8, 0]);
    let ground = Ground::new(&hills.write(folder.path().join("t.rdg")).unwrap());
    let (mut engine, view) = idle_engine(&ground, None, Lens::new([640, 360], 60.0));
    let at = |x: f64, y: f64| Pose { position: Position::flat(x, y, 400.0), look: Look::new(45.0, -10.0, 0.0) };
    let model = engine.builtin_model("helicopter").unwrap();
    let helicopter = engine.add_entity(model, at(0.0, 0.0)).unwrap();
    let mut frames = 0;
    // Each lap flies back and forth along one line, so that once its data has loaded, later laps need nothing new.
    let mut lap = || {
        let before = ALLOCATIONS.load(Relaxed);
        let mut written = 0;
        for step in 0..64i32 {
            let x = 2000.0 + f64::from((step - 32).abs());
            engine.viewport_mut(view).view.camera.pose = at(x, 2000.0);
            engine.move_entity(helicopter, at(x + 50.0, 2050.0)).unwrap();
            frames += 1;
            engine.draw(f64::from(frames) / 60.0).unwrap();
            let stats = engine.stats(view);
            assert_eq!(stats.batches, 1);
            written += if stats.settled { stats.mesh.bytes_written } else { 0 };
        }
        (ALLOCATIONS.load(Relaxed) - before, written)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).start_handler(|_| COUNTED.set(true)).build().unwrap();
    pool.install(|| {
        let mut quiet_laps = 0;
        let mut allocations = Vec::new();
        while quiet_laps < 5 && allocations.len() < 500 {
            let (count, written) = lap();
            quiet_laps = if count == 0 && written > 0 { quiet_laps + 1 } else { 0 };
            allocations.push(count);
        }
        assert!(allocations[0] > 0 && quiet_laps == 5, "allocations in each lap: {allocations:?}");
    });
}

#[test]
fn the_first_frame_in_batches_compiles_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let map = Heightmap::from_fn([65, 65], |_, _| 0.0).imagery([1024, 1024], |_, _| [90; 3]);
    let ground = Ground::new(&map.write(folder.path().join("t.rdg")).unwrap());
    let (mut engine, view) = idle_engine(&ground, Some(4), Lens::new([1024, 1024], 60.0));
    let [far, near] = [9000.0, 60.0].map(|height_m| {
        let pose = Pose { position: Position::flat(32.0, 32.0, height_m), look: Look::new(0.0, -90.0, 0.0) };
        engine.viewport_mut(view).view.camera.pose = pose;
        engine.draw_settled(0.0).unwrap();
        (engine.stats(view).batches > 1, engine.shared.gpu.pipelines.count())
    });
    assert_eq!((far.0, near), (false, (true, far.1)));
}
