//! Free flight by mouse and keys.

use glam::{DMat3, DVec2, DVec3};
use rustc_hash::FxHashSet;
use winit::keyboard::KeyCode;

use crate::{Ground, Pose};

/// The least height of the eye above the ground.
const CLEARANCE_M: f64 = 1.5;
/// The speed in metres a second for each metre above the ground, so that the ground seems to pass at the same rate from
/// any height.
const SPEED_PER_S: f64 = 0.6;
const TURN_DEG_PER_S: f64 = 50.0;

#[derive(Default)]
pub(super) struct Pilot {
    held: FxHashSet<KeyCode>,
    /// The keys pressed since the last frame, so that a tap counts even if it began and ended between two frames.
    tapped: FxHashSet<KeyCode>,
    /// Pixels dragged since the last frame.
    dragged: DVec2,
    /// The net clicks of the mouse wheel. Each multiplies the speed by 1.25.
    throttle: f64,
}

impl Pilot {
    pub fn press(&mut self, key: KeyCode) {
        self.held.insert(key);
        self.tapped.insert(key);
    }

    pub fn release(&mut self, key: KeyCode) {
        self.held.remove(&key);
    }

    pub fn release_all(&mut self) {
        self.held.clear();
    }

    pub fn drag(&mut self, pixels: DVec2) {
        self.dragged += pixels;
    }

    pub fn scroll(&mut self, clicks: f64) {
        self.throttle = (self.throttle + clicks).clamp(-15.0, 15.0);
    }

    fn axis(&self, positive: KeyCode, negative: KeyCode) -> f64 {
        let is_down = |key: KeyCode| i8::from(self.held.contains(&key) || self.tapped.contains(&key));
        f64::from(is_down(positive) - is_down(negative))
    }

    /// Returns `pose` moved and turned by the keys and the mouse, over a frame that lasts `seconds`.
    pub fn steer(&mut self, mut pose: Pose, ground: &Ground, deg_per_px: f64, seconds: f64) -> Pose {
        use KeyCode::*;
        let arrows = DVec2::new(self.axis(ArrowRight, ArrowLeft), self.axis(ArrowDown, ArrowUp));
        let turn_deg = std::mem::take(&mut self.dragged) * deg_per_px + arrows * TURN_DEG_PER_S * seconds;
        let push = DVec3::new(self.axis(KeyW, KeyS), self.axis(KeyD, KeyA), self.axis(KeyE, KeyQ));
        self.tapped.clear();
        if turn_deg == DVec2::ZERO && push == DVec3::ZERO {
            return pose;
        }
        pose.look.heading_deg = (pose.look.heading_deg + turn_deg.x).rem_euclid(360.0);
        pose.look.pitch_deg = (pose.look.pitch_deg - turn_deg.y).clamp(-90.0, 90.0);
        pose.look.roll_deg *= (-3.0 * seconds).exp();

        let surface = ground.database().surface();
        let lowest_m = ground.database().extent()[0].height_m;
        let above_m =
            pose.position.height_m - ground.height_now(pose.position).map_or(lowest_m, |ground| ground.height_m);
        let hurry = if self.held.contains(&ShiftLeft) || self.held.contains(&ShiftRight) { 4.0 } else { 1.0 };
        let speed = SPEED_PER_S * above_m.abs().clamp(10.0, 1e7) * 1.25f64.powf(self.throttle) * hurry;
        let [forward, right, _] = pose.look.axes().map(DVec3::from);
        let step_m = DMat3::from_cols(forward, right, DVec3::Z) * push * speed * seconds;
        let position = surface.moved(pose.position, step_m.into());
        let floor_m = ground.height_now(position).map_or(f64::MIN, |ground| ground.height_m + CLEARANCE_M);
        Pose { position: position.at_height(position.height_m.max(floor_m).min(1e8)), ..pose }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Heightmap, Look, Position};

    /// A slope that rises eastward by one in two, all of it resident.
    fn slope() -> Ground {
        let folder = tempfile::tempdir().unwrap();
        let heights = Heightmap::from_fn([65, 65], |x, _| 50.0 * x as f32);
        let ground = Ground::new(&heights.flat([100.0; 2]).write(folder.path().join("slope.rdg")).unwrap());
        ground.height(Position::default()).unwrap();
        ground
    }

    fn holding(key: KeyCode) -> Pilot {
        let mut pilot = Pilot::default();
        pilot.press(key);
        pilot
    }

    #[test]
    fn flying_into_a_slope_climbs_it() {
        let ground = slope();
        let mut pilot = holding(KeyCode::KeyW);
        let mut pose = Pose { position: Position::flat(100.0, 3000.0, 300.0), look: Look::new(90.0, -30.0, 0.0) };
        for _ in 0..400 {
            pose = pilot.steer(pose, &ground, 0.1, 0.1);
            assert!(pose.position.height_m >= pose.position.east / 2.0 + CLEARANCE_M - 1e-6);
        }
        assert!(pose.position.east > 400.0);
    }

    #[test]
    fn speed_follows_height() {
        let ground = slope();
        let flown_m = |above_m: f64| {
            let pose = Pose { position: Position::flat(1000.0, 0.0, 500.0 + above_m), look: Look::default() };
            holding(KeyCode::KeyW).steer(pose, &ground, 0.1, 0.1).position.north
        };
        assert!((flown_m(2000.0) / flown_m(20.0) - 100.0).abs() < 1e-3);
    }
}
