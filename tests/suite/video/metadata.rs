//! MISB ST 0601, and the gimbal that it tells of.

use glam::DVec2;
use serde_json::Value;

use super::*;
use crate::support::{run, source};

/// Each packet of a settled flight, by tag.
fn packets(folder: &Path, options: &str) -> Vec<Value> {
    run(folder, &format!("{FLY} --settle --video flight.ts {options}"));
    output(&mut tool(folder, "ffmpeg -y -i flight.ts -map 0:d -c copy -f data flight.klv"));
    let mut python = crate::support::python();
    serde_json::from_str(&output(python.arg(source("tests/suite/video/read_klv.py")).arg(folder.join("flight.klv"))))
        .unwrap()
}

#[track_caller]
fn number(packet: &Value, tag: u8) -> f64 {
    packet[tag.to_string()].as_f64().unwrap_or_else(|| panic!("tag {tag} of {packet}"))
}

/// The latitude in one tag, and the longitude in the next.
fn place(packet: &Value, tag: u8) -> DVec2 {
    DVec2::new(number(packet, tag), number(packet, tag + 1))
}

#[test]
fn markers_lie_within_a_pixel_of_where_the_centre_and_the_corners_are_said_to_be() {
    let folder = folder();
    let [packet] = &packets(folder.path(), &format!("{VIEW} --frames 1"))[..] else { panic!("not one packet") };
    let centre = place(packet, 23);
    let places = [centre, place(packet, 82), place(packet, 84), place(packet, 86), place(packet, 88)];
    for (corner, tag) in places[1..].iter().zip([26, 28, 30, 32]) {
        assert!(corner.abs_diff_eq(centre + place(packet, tag), 3e-6));
    }
    let paint = |x: usize, y: usize| {
        let texel = DVec2::new(46.0, 7.0) + (DVec2::new(y as f64, x as f64) + 0.5) * 0.032 / 2048.0;
        [255 * u8::from(places.iter().any(|marker| marker.distance(texel) < 2e-4)); 3]
    };
    hills().imagery([2048, 2048], paint).write(folder.path().join("marked.rdg")).unwrap();
    // With a margin of 20 pixels, so that the whole of a marker at a corner is seen.
    let fov_deg = 2.0 * (20f64.to_radians().tan() * 360.0 / 320.0).atan().to_degrees();
    let view = VIEW.replace("--fov 40", &format!("--fov {fov_deg}"));
    run(folder.path(), &format!("render marked.rdg -o marked.png --size 360x220 --shading photo {view}"));
    let picture = image::open(folder.path().join("marked.png")).unwrap().into_luma8();
    for wanted in [[180.0, 110.0], [20.0, 20.0], [340.0, 20.0], [340.0, 200.0], [20.0, 200.0]].map(DVec2::from) {
        let white = picture
            .enumerate_pixels()
            .filter(|pixel| pixel.2[0] > 180)
            .map(|(x, y, _)| DVec2::new(x.into(), y.into()) + 0.5);
        let near = Vec::from_iter(white.filter(|pixel| pixel.distance(wanted) < 18.0));
        let found = near.iter().sum::<DVec2>() / near.len() as f64;
        assert!(found.distance(wanted) < 1.0, "{found} is not {wanted}");
    }
}

#[test]
fn a_gimbal_holds_its_place_and_its_width_while_the_platform_flies_its_route() {
    let folder = folder();
    let packets = packets(
        folder.path(),
        "--route route.csv --frames 30 --stare 46.02,7.01 --stare-width 400 --time 2025-06-01T12:00:00Z",
    );
    assert_eq!(packets.len(), 30);
    for (packet, frame) in packets.iter().zip(0..) {
        assert!((number(packet, 2) - 1_748_779_200.0 - f64::from(frame) / 60.0).abs() < 1e-5);
        assert!(place(packet, 23).abs_diff_eq(DVec2::new(46.02, 7.01), 1e-6), "{packet}");
        assert!((number(packet, 22) - 400.0).abs() < 0.5, "{packet}");
        let minimum_set = [1, 2, 3, 48, 65, 94].into_iter().chain(5..=7).chain(10..=25);
        assert!(minimum_set.into_iter().all(|tag| !packet[tag.to_string()].is_null()), "{packet}");
    }
    for (tag, wanted) in [(5, 20.0), (6, -12.0), (7, 10.0), (13, 46.004), (14, 7.016), (15, 900.0)] {
        assert!((number(&packets[0], tag) - wanted).abs() < if tag == 15 { 0.2 } else { 0.005 }, "tag {tag}");
    }
    assert!((320.0..330.0).contains(&number(&packets[0], 18)), "it looks to the left: {}", packets[0]);
}

#[test]
fn what_looks_at_the_sky_is_marked_as_off_the_earth_or_left_out() {
    let folder = folder();
    let packet = &packets(folder.path(), "--eye 46.004,7.016,600 --look 0,2 --fov 90 --frames 1")[0];
    let item = |tag: u8| &packet[tag.to_string()];
    assert!([21, 22, 25, 96].into_iter().all(|tag| item(tag).is_null()), "{packet}");
    assert!([23, 26, 30, 82, 84].into_iter().all(|tag| item(tag) == "off_earth"), "{packet}");
    assert!([86, 88].into_iter().all(|tag| item(tag).is_number()), "{packet}");
}

#[test]
fn a_width_and_a_height_beyond_their_usual_tags_are_in_the_extended_ones() {
    let folder = folder();
    let packet = &packets(folder.path(), "--eye 46.016,7.016,25000 --look 0,-90 --fov 90 --frames 1")[0];
    assert!(packet["22"].is_null() && packet["15"].is_null(), "{packet}");
    // Sea level is about 50 m above the ellipsoid in the Alps.
    assert!((25_045.0..25_055.0).contains(&number(packet, 104)), "{packet}");
    assert!((number(packet, 96) - 2.0 * number(packet, 21)).abs() < 0.3, "{packet}");
}

#[test]
fn a_strict_verifier_passes_the_stream_at_any_rate_and_each_frame_has_its_metadatas_time() {
    let folder = folder();
    let folder = folder.path();
    for (frame_rate, frames) in [(60, 20), (10, 31), (5, 61), (2, 61)] {
        let packets = packets(folder, &format!("{VIEW} --shading photo --video-fps {frame_rate} --frames {frames}"));
        // It holds the stream to ST 0902, ST 0604 and ST 1402, whose clock references are at most 100 ms apart.
        let mut verifier = Command::new(source("target/venv/bin/stanag4609-verify"));
        let verdict = verifier.arg(folder.join("flight.ts")).output().expect("run vendor/setup-python");
        assert!(verdict.status.success(), "{}", String::from_utf8_lossy(&verdict.stdout));

        output(&mut tool(folder, "ffmpeg -y -i flight.ts -map 0:v -c copy flight.h264"));
        let mut python = crate::support::python();
        let json = output(python.arg(source("tests/suite/video/read_stamps.py")).arg(folder.join("flight.h264")));
        let stamps_us: Vec<u64> = serde_json::from_str(&json).unwrap();
        assert_eq!(stamps_us, Vec::from_iter(packets.iter().map(|packet| (number(packet, 2) * 1e6).round() as u64)));
    }
}
