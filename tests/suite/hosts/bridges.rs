//! Clamped entities on a bridge and under it.

use serde_json::json;

use super::dis_pdus::{SHIP, State};
use super::*;
use crate::towns::{line, place, town};

const TRUCK: [u8; 8] = [1, 1, 0, 225, 7, 0, 0, 0];
const BANK_M: f64 = 40.0;

/// A strait runs north and south between two banks, with a beach at the foot of each. A bridge crosses it.
fn strait(folder: &std::path::Path) -> Ground {
    let height_m = |east_m: f64, _| match east_m.abs() {
        ..100.0 => -30.0,
        ..300.0 => 3.0,
        _ => BANK_M,
    };
    let roads = [
        line(json!({ "highway": "primary" }), &[[-1000.0, 0.0], [-330.0, 0.0]]),
        line(json!({ "highway": "primary", "bridge": "yes" }), &[[-330.0, 0.0], [330.0, 0.0]]),
        line(json!({ "highway": "primary" }), &[[330.0, 0.0], [1000.0, 0.0]]),
    ];
    Ground::new(&town(folder, height_m, &roads).database)
}

#[test]
fn a_dis_truck_drives_over_a_bridge_while_a_ship_and_another_truck_pass_under_it() {
    let folder = tempfile::tempdir().unwrap();
    let ground = strait(folder.path());
    // Each has a start, a heading, a speed and the height that it must keep. All are under or over the bridge at 25 s,
    // and the sender's heights are some metres out.
    let movers = [
        (TRUCK, [-500.0, 0.0], 90.0, 20.0, BANK_M),
        (SHIP, [0.0, -200.0], 0.0, 8.0, 0.0),
        (TRUCK, [200.0, -200.0], 0.0, 8.0, 3.0),
    ];
    for (watched, &(.., wanted_m)) in movers.iter().enumerate() {
        let options = format!("--dis 127.0.0.1:0 --attach 1:2:{} --dis-heights msl --sea on", watched + 1);
        let mut rig = HostRig::unconnected(&ground, &options).unwrap();
        for tenth in 0..500 {
            let now_s = f64::from(tenth) / 10.0;
            for (id, &(kind, start_m, heading_deg, speed, height_m)) in (1..).zip(&movers).filter(|_| tenth % 20 == 0) {
                let way = glam::DVec2::from(f64::to_radians(heading_deg).sin_cos());
                let at = place((glam::DVec2::from(start_m) + way * speed * now_s).into(), height_m - 4.0);
                let state = State::new(id, kind, at, Look::new(heading_deg, 0.0, 0.0));
                rig.receive_dis(&State { velocity: state.axes.x_axis * speed, stamp_s: now_s, ..state }.bytes(), now_s);
            }
            let eye = eye_at(&mut rig, now_s).position;
            // What a frame needs is loaded on other threads. These queries load it now.
            ground.height(eye).unwrap();
            ground.hit(eye.at_height(500.0), eye.at_height(-50.0)).unwrap();
            assert!(tenth < 20 || (eye.height_m - wanted_m).abs() < 1.0, "entity {watched} is at {eye:?} at {now_s} s");
        }
    }
}
