//! The window, its keys and its overlay, under Xvfb.

pub mod desk;
mod desktops;

use std::net::UdpSocket;

use image::RgbImage;

use self::desk::Desk;
use crate::studio::hills;
use crate::support::{last_stats, run};

const VIEW: &str = "--eye 300,300,400 --look 45,-20";

/// The share of the pixels that differ, in a part of two pictures given in shares of their width and height.
fn changed(before: &RgbImage, after: &RgbImage, [left, top, right, bottom]: [f64; 4]) -> f64 {
    let width = f64::from(before.width());
    let height = f64::from(before.height());
    let inside = before.enumerate_pixels().filter(|&(x, y, _)| {
        (left..right).contains(&(f64::from(x) / width)) && (top..bottom).contains(&(f64::from(y) / height))
    });
    let differences: Vec<bool> = inside.map(|(x, y, pixel)| pixel != after.get_pixel(x, y)).collect();
    differences.iter().filter(|&&differs| differs).count() as f64 / differences.len() as f64
}

const WHOLE: [f64; 4] = [0.0, 0.0, 1.0, 1.0];

#[test]
fn keys_and_the_mouse_take_over_from_a_route_and_fly_the_camera() {
    let folder = hills();
    let route = "time,x,y,z,heading,pitch\n0,300,300,400,0,0\n1000,1300,300,400,0,0\n";
    std::fs::write(folder.path().join("route.csv"), route).unwrap();
    let desk = Desk::open(folder, "--route route.csv --size 320x200 --shading mask");
    assert!(desk.press("h").eye[0] < desk.after(2).eye[0], "the route goes on under the help");
    let start = desk.press("space");
    assert_eq!(desk.after(2).eye, start.eye);

    desk.act("keydown w");
    let ahead = desk.stats(|stats| stats.eye[1] > 340.0);
    assert!((ahead.eye[0] - start.eye[0]).abs() < 1e-6 && (ahead.eye[2] - 400.0).abs() < 1e-6);
    desk.act("keyup w keydown e");
    desk.stats(|stats| stats.eye[2] > 420.0);
    desk.act("keyup e mousemove --window WINDOW 100 50 mousedown 1 mousemove --window WINDOW 200 100 mouseup 1");
    let per_px_deg = (30f64.to_radians().tan() / 160.0).to_degrees();
    desk.stats(|stats| (stats.look[0] - 100.0 * per_px_deg).hypot(stats.look[1] + 50.0 * per_px_deg) < 0.01);
    desk.quit();
}

#[test]
fn the_overlay_answers_its_keys_and_the_printed_view_draws_the_same_picture() {
    let mut desk = Desk::open(hills(), &format!("{VIEW} --size 640x400 --shading checker --validate"));
    let readings = [0.03, 0.05, 0.25, 0.3];
    let keys = [0.7, 0.05, 0.95, 0.5];
    desk.press("l");
    let at_first = desk.screenshot();
    desk.press("Tab");
    let clean = desk.screenshot();
    assert!(changed(&clean, &at_first, readings) > 0.4 && changed(&clean, &at_first, keys) == 0.0);
    desk.press("h");
    let with_keys = desk.screenshot();
    assert!(changed(&clean, &with_keys, readings) == 0.0 && changed(&clean, &with_keys, keys) > 0.4);

    desk.press("h bracketright bracketright m v Right period");
    let screenshot = desk.screenshot();
    let _ = desk.press("p");
    let options = desk.line("out", "--eye");
    assert!(options.contains("--tolerance 2.0000 --lod roughness") && options.contains("--shading wireframe"));
    assert!(options.contains("T08:45:00Z"), "{options}");
    run(desk.folder.path(), &format!("render terrain.rdg -o again.png {options}"));
    let again = image::open(desk.folder.path().join("again.png")).unwrap().into_rgb8();
    assert!(changed(&screenshot, &again, WHOLE) < 0.002 && changed(&screenshot, &clean, WHOLE) > 0.2);
    desk.quit();
}

#[test]
fn a_frozen_mesh_stays_as_the_eye_leaves() {
    let desk = Desk::open(hills(), &format!("{VIEW} --size 320x200 --shading mask --overlay off"));
    let fine = desk.press("space");
    let coarse = desk.press("bracketright bracketright");
    assert!(coarse.tolerance == 2.0 && coarse.triangles < fine.triangles);
    let frozen = desk.press("f");
    desk.act("keydown e");
    desk.stats(|stats| stats.eye[2] > 900.0);
    desk.act("keyup e");
    assert_eq!(desk.after(2).triangles, frozen.triangles);
    assert_ne!(desk.press("f g").triangles, frozen.triangles);
    desk.press("F12");
    assert!(desk.quit().contains("start from RenderDoc"));
}

#[test]
fn a_window_that_is_resized_and_hidden_carries_on_and_validation_is_silent() {
    let mut desk = Desk::open(hills(), &format!("{VIEW} --size 160x100 --validate --msaa 4 --quality high"));
    let mut random = fastrand::Rng::with_seed(3);
    for round in 0..24 {
        let [width, height] = if round % 8 == 3 { [1, 1] } else { [random.u32(2..200), random.u32(2..120)] };
        desk.act(&format!("windowsize WINDOW {} 50 windowsize WINDOW {width} {height}", width + 7));
        desk.after(random.u64(0..4));
        if round % 8 == 5 {
            desk.act("windowunmap --sync WINDOW");
            desk.after(5);
            desk.act("windowmap --sync WINDOW");
        }
    }
    desk.act("windowsize --sync WINDOW 64 40 windowfocus --sync WINDOW");
    desk.press("Tab l");
    desk.stats(|stats| stats.frame >= 300);
    let picture = desk.screenshot();
    assert!(picture.dimensions() == (64, 40) && picture.pixels().all(|pixel| pixel.0 != [0; 3]));
    assert_eq!(desk.quit().trim(), "saved ridgeline-0001.png");
}

#[test]
fn a_recording_is_clean_unless_the_overlay_is_asked_for() {
    let options = format!("{VIEW} --size 320x200 --shading mask --settle");
    let desk = Desk::open(hills(), &format!("{options} --record window"));
    desk.after(3);
    let folder = desk.folder.path();
    run(folder, &format!("fly terrain.rdg --headless --frames 3 {options} --record plain"));
    run(folder, &format!("fly terrain.rdg --headless --frames 3 {options} --record asked --overlay on"));
    let third = |name: &str| image::open(folder.join(name).join("000002.png")).unwrap().into_rgb8();
    assert!(third("window") == third("plain") && changed(&third("plain"), &third("asked"), WHOLE) > 0.1);
    desk.quit();
}

#[test]
fn each_channel_has_a_window_of_its_own_and_follows_the_keys() {
    let folder = hills();
    std::fs::write(folder.path().join("side.toml"), "view-offset = [60, 0]\nsize = '90x70'\nstats = 'side'").unwrap();
    let desk = Desk::open(folder, "--eye 300,300,400 --look 10,0 --size 160x100 --validate --channel side.toml");
    assert!(desk.act("search --name ^Ridgeline,.channel.1$ getwindowgeometry").contains("90x70"));
    desk.act("keydown e");
    desk.stats(|stats| stats.eye[2] > 420.0);
    desk.act("keyup e");
    let first = desk.after(4);
    let side = last_stats(&desk.folder.path().join("side")).unwrap();
    assert!((side.eye[2] - first.eye[2]).abs() < 1e-6 && (side.look[0] - 70.0).abs() < 1e-6, "{side:?}");
    desk.quit();
}

#[test]
fn a_hosts_entity_is_labelled_only_when_asked() {
    let options = "--eye 1000,500,300 --look 0,0 --size 320x200 --shading mask --origin 0,0 --dis 127.0.0.1:0";
    let mut desk = Desk::open(hills(), options);
    let address = desk.line("log", "listening for").rsplit(' ').next().unwrap().to_owned();
    desk.press("space");
    let empty = desk.screenshot();
    let host = UdpSocket::bind("127.0.0.1:0").unwrap();
    assert!(empty.pixels().all(|pixel| pixel.0 == [0; 3] || pixel.0 == [255; 3]));

    // An Entity State PDU for an aircraft 500 m dead ahead, where geocentric x is up, y east and z north.
    let mut pdu = [0; 144];
    pdu[..20].copy_from_slice(&[7, 1, 1, 1, 0, 0, 0, 0, 0, 144, 0, 0, 0, 1, 0, 1, 0, 1, 1, 0]);
    pdu[20..22].copy_from_slice(&[1, 2]);
    pdu[48..72].copy_from_slice([6_378_437.0, 1000.0, 1000.0].map(f64::to_be_bytes).as_flattened());
    pdu[128..134].copy_from_slice(b"\x01EAGLE");
    let mut picture_after = |keys: &str| {
        host.send_to(&pdu, &address).unwrap();
        desk.press(keys);
        desk.screenshot()
    };
    let plain = picture_after("space");
    let labelled = picture_after("l");
    let over_it = [0.4, 0.4, 0.6, 0.47];
    assert!(changed(&empty, &plain, over_it) == 0.0 && changed(&plain, &labelled, over_it) > 0.1);
    assert_eq!(changed(&plain, &labelled, [0.0, 0.55, 1.0, 1.0]), 0.0);
    desk.quit();
}
