//! Runs the pacer and the swapchain's limits against a modelled display that shows frames in order.

use super::Pacer;
use crate::lod::FRAMES_IN_FLIGHT;
use crate::vulkan::PresentQueue;

#[derive(Clone, Copy, Debug)]
struct Display {
    hertz: f64,
    tells_its_rate: bool,
    queue: PresentQueue,
}

#[derive(Clone, Copy, Debug)]
struct Frame {
    began_s: f64,
    submitted_s: f64,
    drawn_s: f64,
    predicted_s: f64,
    /// The number of the refresh that shows the frame.
    refresh: u32,
}

fn displays() -> Vec<Display> {
    let mut displays = Vec::new();
    for hertz in [60.0, 120.0] {
        for tells_its_rate in [false, true] {
            for (least_images, has_present_wait) in [(2, false), (3, false), (2, true), (3, true), (4, true)] {
                let queue = PresentQueue::new(least_images, 8, has_present_wait);
                displays.push(Display { hertz, tells_its_rate, queue });
            }
        }
    }
    displays
}

impl Display {
    fn shown_s(&self, frame: &Frame) -> f64 {
        f64::from(frame.refresh) / self.hertz
    }

    /// Flies for six seconds. `shares_at` gives the CPU's and the GPU's time as shares of a refresh.
    fn fly(&self, shares_at: impl Fn(f64) -> [f64; 2]) -> Vec<Frame> {
        let mut pacer = Pacer::default();
        let mut random = fastrand::Rng::with_seed(29);
        let mut frames: Vec<Frame> = Vec::new();
        let mut times_s: Vec<[f64; 2]> = Vec::new();
        let mut held_images = 0;
        while frames.last().is_none_or(|last| last.began_s < 6.0) {
            let before = |count: u32| frames.iter().rev().nth(count as usize);
            let shown_s = |count: u32| before(count).map_or(0.0, |frame| self.shown_s(frame));
            let cpu_s = times_s.last().map_or(0.0, |times| times[0]);
            let gpu_s = times_s.iter().rev().nth(FRAMES_IN_FLIGHT).map_or(0.0, |times| times[1]);
            let limit =
                self.queue.limit(pacer.frames_to_queue(cpu_s + gpu_s, self.tells_its_rate.then_some(self.hertz)));
            held_images = limit.held_images.max(held_images);

            let cpu_is_free_s = before(0).map_or(0.0, |last| last.submitted_s);
            let slot_is_free_s = before(FRAMES_IN_FLIGHT as u32 - 1).map_or(0.0, |frame| frame.drawn_s);
            let images_are_free_s = shown_s(self.queue.images - 1 - held_images);
            let present_is_seen_s = if self.queue.has_present_wait { shown_s(limit.queued_frames) } else { 0.0 };
            let waits_s = [cpu_is_free_s, slot_is_free_s, images_are_free_s, present_is_seen_s];
            let began_s = waits_s.into_iter().fold(0.0, f64::max) + 2e-4 * random.f64();
            let predicted_s = pacer.seen_at_s(began_s, Some(limit.queued_frames));

            let [cpu_s, gpu_s] = shares_at(began_s).map(|share| share / self.hertz * (0.97 + 0.06 * random.f64()));
            let submitted_s = began_s + cpu_s;
            let drawn_s = before(0).map_or(0.0, |last| last.drawn_s).max(submitted_s) + gpu_s;
            let refresh = ((drawn_s * self.hertz).ceil() as u32).max(before(0).map_or(0, |last| last.refresh + 1));
            frames.push(Frame { began_s, submitted_s, drawn_s, predicted_s, refresh });
            times_s.push([cpu_s, gpu_s]);
            held_images -= 1;
        }
        frames
    }
}

/// The CPU's and the GPU's shares of a refresh, for frames that fit.
const LOADS: [[f64; 2]; 6] = [[0.05, 0.1], [0.06, 0.45], [0.12, 0.6], [0.12, 0.93], [0.55, 0.45], [0.9, 0.9]];

fn missed_refreshes(frames: &[Frame], from_s: f64) -> u32 {
    let pairs = frames.windows(2).filter(|pair| pair[0].began_s >= from_s);
    pairs.map(|pair| pair[1].refresh - pair[0].refresh - 1).sum()
}

#[test]
fn a_frame_that_fits_holds_the_rate_and_is_seen_when_predicted() {
    for display in displays() {
        for load in LOADS {
            let frames = display.fly(|_| load);
            assert_eq!(missed_refreshes(&frames, 0.1), 0, "{display:?} at {load:?}");
            for frame in frames.iter().filter(|frame| frame.began_s > 3.0) {
                let error = (frame.predicted_s - display.shown_s(frame)) * display.hertz;
                assert!(error.abs() < 0.1, "{display:?} at {load:?}: {error} refreshes out");
            }
        }
    }
}

#[test]
fn the_rate_is_back_within_a_second_of_a_slow_spell() {
    for display in displays() {
        for load in LOADS {
            for slow in [[0.1, 1.9], [1.9, 0.1], [3.0, 8.0]] {
                let frames = display.fly(|time_s| if (2.0..3.0).contains(&time_s) { slow } else { load });
                assert!(missed_refreshes(&frames, 2.0) > 20);
                assert_eq!(missed_refreshes(&frames, 4.0), 0, "{display:?} at {load:?} after {slow:?}");
            }
        }
    }
}

#[test]
fn a_growing_load_lengthens_the_queue_with_no_miss_and_no_jump_in_time() {
    for display in displays() {
        let frames = display.fly(|time_s| [0.1, 0.9 - (time_s - 4.0).abs().min(1.0) * 0.8]);
        assert_eq!(missed_refreshes(&frames, 0.1), 0, "{display:?}");
        for pair in frames.windows(2).filter(|pair| pair[0].began_s > 2.0) {
            let step = (pair[1].predicted_s - pair[0].predicted_s) * display.hertz;
            assert!((step - 1.0).abs() < 0.1, "{display:?}: a step of {step} refreshes at {} s", pair[0].began_s);
        }
    }
}

#[test]
fn a_packet_is_shown_within_two_refreshes() {
    for display in displays() {
        let can_empty_queue = display.queue.has_present_wait || display.queue.least_images == 2;
        for load in LOADS {
            let is_light = load[0] + load[1] < if display.tells_its_rate { 0.55 } else { 0.25 };
            for pair in display.fly(|_| load).windows(2).filter(|pair| pair[0].began_s > 2.0) {
                // The unluckiest packet comes just after one frame has read the sockets, and is read by the next.
                let [since_arrival, since_read] =
                    [pair[0], pair[1]].map(|frame| (display.shown_s(&pair[1]) - frame.began_s) * display.hertz);
                assert!(since_read <= 2.0, "{display:?} at {load:?}: {since_read} refreshes");
                if is_light && can_empty_queue {
                    assert!(since_arrival <= 2.0, "{display:?} at {load:?}: {since_arrival} refreshes");
                }
            }
        }
    }
}

#[test]
fn time_goes_forward_however_unevenly_frames_begin() {
    let mut random = fastrand::Rng::with_seed(30);
    let mut pacer = Pacer::default();
    let mut now_s = 0.0;
    let mut last_seen_s = 0.0;
    for frame in 0..20_000 {
        now_s += random.choice([0.001, 0.017, 0.045, 0.3]).unwrap() * (0.5 + random.f64());
        let seen_s = pacer.seen_at_s(now_s, Some(random.u32(0..3)));
        assert!(seen_s > last_seen_s, "frame {frame} is seen at {seen_s} s, after one at {last_seen_s} s");
        assert!((now_s..now_s + 0.3).contains(&seen_s), "frame {frame} begins at {now_s} s, to be seen at {seen_s} s");
        last_seen_s = seen_s;
    }
}
