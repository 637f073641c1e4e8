//! Tests of the GPX, KML and IGC readers.

use super::tests::{assert_close, at};
use super::*;

/// The length of a thousandth of a degree along the equator.
const STEP_M: f64 = 111.319_49;

/// Parses a route, and returns it with its notes joined into one text.
fn read(text: &str) -> (Route, String) {
    let draft = RouteBuilder::parse(text, Surface::Wgs84).unwrap();
    let notes = draft.notes.0.join("\n");
    (draft.finish().unwrap(), notes)
}

fn refusal(text: &str) -> String {
    Route::parse(text, Surface::Wgs84).unwrap_err().into_error("track").to_string()
}

/// A GPX track of `count` points eastward along the equator from 10° E. The closures give each point's elevation and
/// time.
fn gpx(count: u32, elevation_m: impl Fn(u32) -> Option<u32>, time_s: impl Fn(u32) -> Option<u32>) -> String {
    let point = |index| {
        let elevation = elevation_m(index).map(|metres| format!("<ele>{metres}</ele>")).unwrap_or_default();
        let time = time_s(index).map(|s| format!("<time>2024-05-01T10:{:02}:{:02}Z</time>", s / 60, s % 60));
        format!("<trkpt lat='0' lon='10.{index:03}'>{elevation}{}</trkpt>\n", time.unwrap_or_default())
    };
    format!("<gpx><trk><trkseg>\n{}</trkseg></trk></gpx>", (0..count).map(point).collect::<String>())
}

fn kml(content: &str) -> String {
    format!(
        "<kml xmlns='http://www.opengis.net/kml/2.2' xmlns:gx='http://www.google.com/kml/ext/2.2'>\n{content}</kml>"
    )
}

fn line(mode: &str, coordinates: &str) -> String {
    format!("<Placemark><LineString>{mode}<coordinates>{coordinates}</coordinates></LineString></Placemark>")
}

const ABSOLUTE: &str = "<altitudeMode>absolute</altitudeMode>";

#[test]
fn points_without_a_time_are_flown_at_the_pace_of_the_others() {
    for timed in [[27, 28, 29], [0, 1, 2], [3, 10, 20]] {
        let (route, notes) = read(&gpx(30, |_| Some(900), |index| timed.contains(&index).then_some(2 * index)));
        assert!((route.duration_s() - 58.0).abs() < 1e-3, "{timed:?}");
        for index in [0.0, 5.0, 29.0] {
            assert_close(at(&route, 2.0 * index), [10.0 + index / 1e3, 0.0, 900.0, 90.0, 0.0, 0.0], 1e-6);
        }
        assert!(notes.contains("the time of 27 points"), "{notes}");
    }
}

#[test]
fn one_time_for_a_whole_track_counts_as_none_and_a_fast_logger_keeps_every_point() {
    for text in [gpx(11, |_| Some(900), |_| Some(7)), gpx(11, |_| Some(900), |index| (index == 4).then_some(7))] {
        let (route, notes) = read(&text);
        assert!((route.duration_s() - 10.0 * STEP_M / 50.0).abs() < 1e-3);
        assert!(notes.contains("only one time"), "{notes}");
    }
    let (route, _) = read(&gpx(20, |index| Some(900 + index % 2), |index| Some(index / 5)));
    assert!((route.duration_s() - 3.8).abs() < 1e-3);
    assert_eq!(at(&route, 4.0)[..3], [10.019, 0.0, 901.0]);
}

#[test]
fn elevations_that_are_all_zero_or_few_count_as_none_and_gaps_among_many_are_bridged() {
    for (text, note) in
        [(gpx(5, |_| Some(0), Some), "all zero"), (gpx(5, |index| (index == 1).then_some(7), Some), "only 1 of 5")]
    {
        let (route, notes) = read(&text);
        // The ground's height in these tests is a tenth of the longitude, so 1 m here.
        assert_eq!(at(&route, 0.0)[2], 101.0);
        assert!(notes.contains(note), "{notes}");
    }
    let (route, notes) = read(&gpx(6, |index| (index % 3 != 0).then_some(500 + 10 * index), Some));
    assert_close(
        [0.0, 1.0, 2.0, 3.0, 4.0, 5.0].map(|s| at(&route, s)[2]),
        [510.0, 510.0, 520.0, 530.0, 540.0, 550.0],
        1e-6,
    );
    assert!(notes.contains("the elevation of 2 points"), "{notes}");
}

#[test]
fn every_reader_counts_what_it_leaves_out() {
    let extras = "<wpt lat='1' lon='1'/><rte><rtept lat='1' lon='1'/><rtept lat='1' lon='2'/></rte>\
                  <trk><trkseg><trkpt lat='0' lon='0'><ele>0</ele></trkpt>";
    let track = gpx(9, |_| Some(900), |index| Some(index.max(1))).replace("<trk><trkseg>", extras);
    let table = "A flight\ntime,lat,lon,alt,haeding\n0,1,2,3,4\n0,1,2,3,4\n# 1,1,2,3,4\n,,,,9\n\n2,1,3,3,4\n";
    for (text, expected) in [
        (
            &*track,
            &["2 route points left", "1 waypoint left", "1 point left out: logged", "1 point left out: at the"][..],
        ),
        (table, &["1 row left out: the same", "3 lines left out", "1 column left out: `haeding`"]),
    ] {
        let notes = read(text).1;
        assert!(expected.iter().all(|note| notes.contains(note)), "{notes}");
        assert_eq!(notes.lines().count(), expected.len(), "{notes}");
    }
    assert_eq!(read(&gpx(9, |_| Some(900), Some)).1, "");
    assert_eq!(read("time,lat,lon,alt\n0,1,2,3\n\n,,,\n").1, "");
}

#[test]
fn a_kml_line_is_flown_as_its_altitude_mode_says() {
    for (mode, height_m, note) in [
        (ABSOLUTE, 700.0, "no times"),
        ("<altitudeMode>relativeToGround</altitudeMode>", 701.0, "no times"),
        ("<gx:altitudeMode>relativeToSeaFloor</gx:altitudeMode>", 701.0, "no times"),
        ("<altitudeMode>clampToGround</altitudeMode>", 101.0, "3 altitudes left out: clamped"),
        ("", 101.0, "3 altitudes left out: clamped"),
    ] {
        let (route, notes) = read(&kml(&line(mode, "\n 10,0,700 10.001, 0 ,700<!-- a note -->\n\t10.002,0,700\n")));
        assert!((route.duration_s() - 2.0 * STEP_M / 50.0).abs() < 1e-3);
        assert_close(at(&route, 0.0), [10.0, 0.0, height_m, 90.0, 0.0, 0.0], 1e-6);
        assert!(notes.contains(note), "{notes}");
    }
    let (route, notes) = read(&kml(&(line("", "10,0,5 10.001,0") + &line(ABSOLUTE, "10.001,0,700 10.002,0,700"))));
    assert_eq!([at(&route, 0.0)[2], at(&route, 99.0)[0]], [700.0, 10.002]);
    assert!(notes.contains("2 lines") && notes.contains("1 altitude left out: in another"), "{notes}");
}

#[test]
fn a_kml_track_keeps_its_times_and_wins_over_a_line() {
    let tracks = format!(
        "<Placemark><gx:MultiTrack>{ABSOLUTE}
           <gx:Track><when>2024-05-01T10:00:00Z</when><when>2024-05-01T10:00:05Z</when>
             <gx:coord>14 46 1500</gx:coord><gx:coord/></gx:Track>
           <gx:Track><when>2024-05-01T12:01:00+02:00</when><gx:coord>14 46.01 1600</gx:coord></gx:Track>
         </gx:MultiTrack></Placemark><Placemark><Point/></Placemark>"
    );
    let (route, notes) = read(&kml(&(line("", "1,1 2,2") + &tracks)));
    assert_eq!(route.duration_s(), 60.0);
    assert_close(at(&route, 30.0), [14.0, 46.005, 1550.0, 0.0, 5.14, 0.0], 0.01);
    for note in ["1 line left out", "1 point left out: no coordinates", "1 marker or polygon left out"] {
        assert!(notes.contains(note), "{notes}");
    }
}

#[test]
fn an_igc_flight_passes_midnight_in_any_hemisphere() {
    let flight = "AXXX001\nHFDTEDATE:010524,01\nI013638FXA\nC4601000N00743200Estart\n\
                  B2359400000000N00000000EV0000000000999\n\
                  B2359503330000S07015000WA0200002010004\n\
                  B2359453330000S07015000WA0200002010004\n\
                  LXXX a note\n\
                  B0000103330600S07015000WA-001202050004\n\
                  B00002033306";
    let (route, notes) = read(flight);
    assert_eq!(route.duration_s(), 20.0);
    assert_eq!(at(&route, 0.0)[..3], [-70.25, -33.5, 2010.0]);
    assert_eq!(at(&route, 20.0)[..3], [-70.25, -33.51, 2050.0]);
    for note in
        ["1 record left out: cut short or malformed, first on line 10", "no 3D fix", "1 point left out: earlier"]
    {
        assert!(notes.contains(note), "{notes}");
    }
    let (route, notes) = read(&flight.replace("02010004", "00000004").replace("02050004", "00000004"));
    assert_eq!([at(&route, 0.0)[2], at(&route, 20.0)[2]], [2000.0, -12.0]);
    assert!(notes.contains("pressure altitudes"), "{notes}");
}

#[test]
fn a_track_that_cannot_be_flown_gets_the_line_and_the_cause() {
    for (text, expected) in [
        (kml(&line("", "10,0\n10,x")), "line 3: `latitude` is `x`"),
        (kml(&line("", "10,5,46,2,700")), "line 2: `10,5,46,2` is not a longitude"),
        (kml(&line("", "46,-121")), "line 2: latitude -121"),
        (kml(&line("", "")), "no points"),
        (kml(&line("<altitudeMode>high</altitudeMode>", "1,1")), "line 2: the altitude mode `high`"),
        (kml("<gx:Track><when>2024-05-01T10:00:00Z</when></gx:Track>"), "line 2: the track has 1 time for 0 places"),
        (kml("<gx:Track>\n<when>noon</when></gx:Track>"), "line 3: the time `noon`"),
        (kml("<NetworkLink/>"), "only links to other files"),
        (kml(&line("", &"1,1 ".repeat(MAX_ROWS + 1))), "up to 1000000 points"),
        ("AXXX\nHFDTE010524\nB1000\n".into(), "line 3: it has no whole fix"),
    ] {
        assert!(refusal(&text).contains(expected), "{} lacks {expected}", refusal(&text));
    }
}

#[test]
fn mangled_tracks_are_refused_or_stay_finite() {
    let mut random = fastrand::Rng::with_seed(13);
    let igc = "HFDTE010524\nB1000004601000N00743200EA0200002010\nB1001004601060N00743200EA0200002010\n";
    let samples = [gpx(4, Some, |index| (index > 1).then_some(index)), line(ABSOLUTE, "1,2,3 4,5,6\n7,8"), igc.into()];
    for sample in samples {
        let mut accepted = 0;
        for _ in 0..2000 {
            let mut text = sample.clone();
            let at = random.usize(..text.len());
            text.replace_range(
                at..at + random.usize(..2),
                random.choice(["0", "9", ",", "-", "e99", "é", " ", ""]).unwrap(),
            );
            if let Ok(route) = Route::parse(&text, Surface::Wgs84) {
                accepted += 1;
                assert!(
                    super::tests::at(&route, route.duration_s() * random.f64()).iter().all(|value| value.is_finite())
                );
            }
        }
        assert!(accepted > 100);
    }
}
