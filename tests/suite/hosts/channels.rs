//! Several channels of one display.

use std::net::UdpSocket;

use super::cigi::UNSEEN;
use super::cigi_packets::{At, V3};
use super::dis_pdus::{AIRCRAFT, State};
use super::live::{Flight, folder_with};
use super::*;
use crate::studio::assert_thirds_match;
use crate::support::{fail, last_stats, run};

#[test]
fn three_off_axis_channels_side_by_side_are_one_wide_picture() {
    let hills = |x: usize, y: usize| 400.0 + 300.0 * (x as f32 / 17.0).sin() * (y as f32 / 11.0).cos();
    let terrain = Heightmap::from_fn([257, 257], hills)
        .geodetic(Position::geodetic(37.5, -122.5, 0.0), [0.2 / 256.0; 2])
        .imagery([512, 512], |x, y| [(x * 7 % 256) as u8, (y * 5 % 256) as u8, ((x ^ y) & 16) as u8 * 12]);
    let folder = folder_with(terrain);
    assert_thirds_match(|options| {
        run(
            folder.path(),
            &format!("render terrain.rdg -o out.png --eye 37.53,-122.43,1500 --look 20,-15,8 {options}"),
        );
        image::open(folder.path().join("out.png")).unwrap().into_rgb8()
    });
}

#[test]
fn channels_in_one_process_show_a_fast_entity_at_one_instant() {
    let folder = folder_with(heightmap(|_, _| 0.0).datum(Datum::Ellipsoid));
    // They overlap wholly, so that any difference in time would show as one in the pictures.
    std::fs::write(folder.path().join("twin.toml"), "record = 'twin'\nstats = 'twin.jsonl'").unwrap();
    let view = "--eye 37.599,-122.4,500 --look 0,0 --fov 120 --shading photo --record first --validate";
    let flight = Flight::start(folder.path(), &format!("--dis 127.0.0.1:0 {view} --channel twin.toml"));
    flight.wait_for(|stats| stats.settled);
    let velocity = north_east_down(here(0.0)).y_axis * 40.0;
    let crossing = State { velocity, algorithm: 2, ..State::new(1, AIRCRAFT, here(500.0), Look::default()) };
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&crossing.bytes(), flight.address).unwrap();
    let first = flight.wait_for(|stats| stats.entities == 1).frame;
    flight.wait_for(|stats| stats.frame > first + 20);
    flight.stop();
    let read = |name: &str, frame: u64| std::fs::read(folder.path().join(format!("{name}/{frame:06}.png"))).ok();
    let pairs = Vec::from_iter((first..first + 20).filter_map(|frame| read("first", frame).zip(read("twin", frame))));
    assert!(pairs.iter().all(|(one, other)| one == other));
    assert!(pairs.windows(2).filter(|two| two[0].0 != two[1].0).count() > 5, "it moves");
}

#[test]
fn each_channel_is_one_of_cigis_views() {
    let folder = folder_with(heightmap(|_, _| 0.0));
    std::fs::write(folder.path().join("rear.toml"), "view-id = 2\nsize = '64x64'\nstats = 'rear.jsonl'").unwrap();
    let flight = Flight::start(folder.path(), "--cigi 127.0.0.1:0 --channel rear.toml");
    let packets = [
        V3.entity(0, UNSEEN, At::Place(here(900.0)), [30.0, 0.0, 0.0]),
        V3.view_control(2, 0, 0, 0b100000, [180.0; 6]),
    ];
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&V3.datagram(1, &packets), flight.address).unwrap();
    flight.wait_for(|stats| (stats.look[0] - 30.0).abs() < 1e-6);
    flight.stop();
    assert!((last_stats(&folder.path().join("rear.jsonl")).unwrap().look[0] - 210.0).abs() < 1e-6);
}

#[test]
fn a_channel_cannot_set_what_all_share() {
    let folder = folder_with(heightmap(|_, _| 0.0));
    for (text, words) in [
        ("dis = '127.0.0.1:0'", "all channels share `dis`"),
        ("view-ofset = [9, 0]", "view-offset"),
        ("record = 'a'", "own folder"),
    ] {
        std::fs::write(folder.path().join("side.toml"), text).unwrap();
        let message = fail(folder.path(), "fly terrain.rdg --headless --frames 1 --record a --channel side.toml", 2);
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_flight_has_64_channels_and_no_more() {
    let folder = folder_with(heightmap(|_, _| 0.0));
    std::fs::write(folder.path().join("side.toml"), "view-offset = [9, 0]").unwrap();
    let fly = "fly terrain.rdg --headless --frames 1 --size 16x16 --shading photo --channel";
    run(folder.path(), &format!("{fly}{}", " side.toml".repeat(63)));
    let message = fail(folder.path(), &format!("{fly}{}", " side.toml".repeat(64)), 2);
    assert!(message.contains("at most 64 channels"), "{message}");
}

#[test]
fn a_channel_keeps_its_own_look_on_a_route_and_its_own_eye_beside_a_rider() {
    let folder = folder_with(heightmap(|_, _| 0.0));
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    let last = |name: &str| last_stats(&folder.path().join(name)).unwrap();
    write("route.csv", "time,lat,lon,alt\n0,37.6,-122.4,500\n0.1,37.601,-122.4,500");
    write("down.toml", "look = [0, -80]\nstats = 'down'");
    write("tower.toml", "eye = [37.55, -122.45, 90]\nstats = 'tower'");
    run(
        folder.path(),
        "fly terrain.rdg --headless --settle --size 32x32 --route route.csv --stats lead --channel down.toml",
    );
    assert_eq!((last("down").eye, last("down").look[1]), (last("lead").eye, -80.0));

    let flight = Flight::start(folder.path(), "--dis 127.0.0.1:0 --follow --channel tower.toml");
    let aircraft = State::new(1, AIRCRAFT, here(500.0), Look::default());
    UdpSocket::bind("127.0.0.1:0").unwrap().send_to(&aircraft.bytes(), flight.address).unwrap();
    flight.wait_for(|stats| stats.entities == 1 && (stats.eye[0] - 37.6).abs() < 0.01);
    flight.stop();
    assert_eq!(last("tower").eye, [37.55, -122.45, 90.0]);
}

#[test]
fn a_flight_that_cannot_start_spares_an_earlier_video() {
    let folder = folder_with(heightmap(|_, _| 0.0));
    std::fs::write(folder.path().join("odd.toml"), "size = '33x33'\nvideo = 'odd.ts'").unwrap();
    std::fs::write(folder.path().join("kept.ts"), "earlier").unwrap();
    for (more, status) in [("--channel odd.toml", 2), ("--record odd.toml", 1)] {
        fail(
            folder.path(),
            &format!("fly terrain.rdg --headless --frames 1 --size 32x32 --video kept.ts {more}"),
            status,
        );
        assert_eq!(std::fs::read(folder.path().join("kept.ts")).unwrap(), b"earlier");
    }
}
