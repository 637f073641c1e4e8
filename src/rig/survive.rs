//! Entry points for fuzzers and property tests, which check that no bytes from a host can break a frame.

use std::sync::LazyLock;

use super::{HostRig, RigOptions, parse};
use crate::{Camera, Database, Ground, Heightmap, Lens, Look, Pose, Position};

impl HostRig {
    /// Runs a DIS datagram through three frames of a fresh scene, and panics if a frame has a number that is not
    /// finite.
    pub fn survive_dis(datagram: &[u8]) {
        survive(|rig, now_s| rig.receive_dis(datagram, now_s));
    }

    /// As [`HostRig::survive_dis`], for CIGI.
    pub fn survive_cigi(datagram: &[u8]) {
        survive(|rig, now_s| rig.receive_cigi(datagram, now_s));
    }

    /// As [`HostRig::survive_dis`], for a flight model that sends `datagrams` in turn.
    pub fn survive_fdm(datagrams: &[&[u8]]) {
        survive(|rig, now_s| {
            (0..)
                .zip(datagrams)
                .for_each(|(number, datagram)| rig.receive_fdm(datagram, now_s + 0.03 * f64::from(number)))
        });
    }
}

fn survive(receive: impl Fn(&HostRig, f64)) {
    static SETTING: LazyLock<(RigOptions, Database)> = LazyLock::new(|| {
        let folder = tempfile::tempdir().expect("a temporary folder");
        let hills = Heightmap::from_fn([65, 65], |x, y| 100.0 + 60.0 * (x as f32 / 3.0).sin() * (y as f32 / 4.0).cos())
            .geodetic(Position::geodetic(37.5, -122.5, 0.0), [0.2 / 64.0; 2])
            .write(folder.path().join("hills.rdg"));
        (
            parse("--dis 127.0.0.1:0 --cigi 127.0.0.1:0 --fdm 127.0.0.1:0").expect("sound options"),
            hills.expect("a small database"),
        )
    });
    let (line, hills) = &*SETTING;
    let ground = Ground::new(hills);
    let pose = Pose { position: Position::geodetic(37.6, -122.4, 500.0), look: Look::new(0.0, -20.0, 0.0) };
    // This query loads the terrain's only block, so that the ground never has to start a loader thread.
    ground.height(pose.position).expect("a height on the terrain");
    let mut rig = HostRig::new(&ground, line, false).expect("a round terrain");
    for now_s in [0.0, 0.1, 9.0] {
        receive(&rig, now_s);
        let frame = rig.frame_at(now_s, Camera { pose, lens: Lens::new([640, 360], 90.0) });
        let Camera { pose, lens } = frame.camera;
        let numbers = [hills.surface().numbers(pose.position), pose.look.numbers(), [lens.focal_px(); 3]];
        assert!(numbers.as_flattened().iter().all(|number| number.is_finite()), "{frame:?}");
        assert!(frame.instances.iter().flatten().flatten().all(|number| number.is_finite()), "{frame:?}");
        assert!(frame.symbols.iter().flat_map(|(place, _)| place).all(|number| number.is_finite()), "{frame:?}");
        frame.weather.check().expect("weather that can be drawn");
        if now_s > 0.0 {
            rig.step(true);
        }
    }
}
