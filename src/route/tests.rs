use super::*;

const PLAIN: &str = "time,lat,lon,alt,heading,pitch,roll
0,46.66,-121.92,2600,28,-4,0
60.5,46.73,-121.86,3000,28,-4,0
120,46.785,-121.77,3800.5,60,-6,20
";

fn parse(bytes: impl AsRef<[u8]>, surface: Surface) -> Result<Route> {
    let text = Text::decode(bytes.as_ref()).ok_or(Error::input("not text"))?;
    Route::parse(&text.content, surface).map_err(|fault| fault.into_error("route.csv"))
}

pub(super) fn at(route: &Route, time_s: f64) -> [f64; 6] {
    let Pose { position, look } = route.pose_over(time_s, |place| Ok(place.east / 10.0)).unwrap();
    [position.east, position.north, position.height_m, look.heading_deg, look.pitch_deg, look.roll_deg]
}

#[track_caller]
pub(super) fn assert_close(found: [f64; 6], expected: [f64; 6], tolerance: f64) {
    assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance), "{found:?} is not {expected:?}");
}

fn each_line(change: impl Fn(usize, &str) -> String) -> String {
    PLAIN.lines().enumerate().map(|(index, line)| change(index, line) + "\n").collect()
}

fn with_header(header: &str) -> String {
    each_line(|index, line| if index == 0 { header } else { line }.into())
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn windows_1252(text: &str) -> Vec<u8> {
    encoding_rs::WINDOWS_1252.encode(text).0.into()
}

#[test]
fn a_character_that_is_not_utf_8_is_refused_where_it_could_change_a_number() {
    let in_radians = with_header("time,lat,lon,alt,heading_rad,pitch,roll").replace(",28,", ",28°,");
    for text in [PLAIN.replace("-121.92", "–121.92"), PLAIN.replace("time", "time (µs)"), in_radians] {
        let message = parse(windows_1252(&text), Surface::Wgs84).unwrap_err().to_string();
        assert!(message.contains("line ") && message.contains("save the file as UTF-8"), "{message}");
    }
}

#[test]
fn every_way_of_saving_a_route_gives_the_same_flight() {
    let european = PLAIN.replace(',', ";").replace('.', ",");
    let quote_all =
        |line: &str, mark| format!("\"{}\"", line.replace(',', "\";\"").replace('.', mark).replace(';', ","));
    let texts = [
        format!("\u{feff}{PLAIN}"),
        PLAIN.replace('\n', "\r\n"),
        PLAIN.replace('\n', "\r"),
        PLAIN.trim_end().into(),
        PLAIN.to_uppercase(),
        PLAIN.replace(',', "\t"),
        PLAIN.replace(',', " , "),
        PLAIN.replace(',', "   "),
        format!("# {}", PLAIN.replace(',', " ")),
        PLAIN.replace(',', ";"),
        format!("sep=;\n{european}"),
        european.replace(';', "\t"),
        european.replace("2600", "2.600").replace("3800", "3 800"),
        PLAIN.replace("2600", "\"2,600\"").replace('-', "−"),
        PLAIN.replace("46.66,-121.92", "46°39'36\"N,121.92 W").replace("3000", "3 km").replace(",28,", ",28°,"),
        PLAIN.replace("\n0,", "\n09:59:00,").replace("60.5,", "10:00:00.5,").replace("120,", "10:01:00,"),
        PLAIN
            .replace("\n0,", "\n2024-06-01T23:59:00Z,")
            .replace("60.5,", "2024-06-02 02:00:00.5+02:00,")
            .replace("120,", "2024/06/02 00:01:00,"),
        each_line(|_, line| quote_all(line, ".")),
        each_line(|_, line| quote_all(line, ",")),
        each_line(|_, line| line.rsplit(',').collect::<Vec<_>>().join(",")),
        each_line(|_, line| format!("{line},,\n\n,,,,,,")),
        each_line(|index, line| format!("{},{line}", if index == 0 { "note,course" } else { "\"a, b\nc\",7" })),
        format!("Flight of time, with lat lon alt and heading,,,\n\n# time, lat, lon, alt\n{PLAIN}# the end\n"),
        with_header("Time (s),Latitude,lng,Altitude [m MSL],Yaw,pitch_deg,Bank (°)"),
        with_header("time,lat,lon,alt,heading,pitch,roll\nms,deg,deg,[M],°,-,")
            .replace("60.5,", "60500,")
            .replace("120,", "120000,"),
        with_header("time_ms,lat,lon,alt,heading,pitch,roll").replace("60.5,", "60500,").replace("120,", "120000,"),
    ];
    let marked = format!("\u{feff}{european}");
    let encoded = [
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        windows_1252(&european.replace("3800", "3\u{a0}800").replace(";28;", ";28°;").replace("roll", "roll (°)")),
        windows_1252(&PLAIN.replace("46.66,", "46°39’36”N,")),
        [b"H\xf6henflug\n", PLAIN.as_bytes()].concat(),
    ];
    let plain = parse(PLAIN, Surface::Wgs84).unwrap();
    assert_close(at(&plain, 60.5), [-121.86, 46.73, 3000.0, 28.0, -4.0, 0.0], 0.0);
    for bytes in texts.map(String::into_bytes).into_iter().chain(encoded) {
        let shown = String::from_utf8_lossy(&bytes);
        let route = parse(&bytes, Surface::Wgs84).unwrap_or_else(|error| panic!("{error} in\n{shown}"));
        assert_eq!(route.duration_s(), 120.0, "{shown}");
        for time_s in [0.0, 17.0, 60.5, 99.0, 120.0] {
            assert_close(at(&route, time_s), at(&plain, time_s), 1e-9);
        }
    }
}

#[test]
fn what_is_wrong_or_ambiguous_gets_the_file_line_and_cause() {
    let cases = [
        (PLAIN.replace("\n60.5", "\n\n\n0"), "line 5: the time, 0 s, is not after"),
        (PLAIN.replace("3000", "high"), "line 3: `alt` is `high`, which is not a number"),
        (PLAIN.replace("3000", "NaN"), "line 3: `alt` is `NaN`"),
        (PLAIN.replace("3000", "1e300"), "line 3: a number is too large"),
        (PLAIN.replace("60.5", "1717234200000"), "line 3: the time is too large"),
        (PLAIN.replace("3000", ""), "line 3: `alt` is empty"),
        (PLAIN.replace("3000", "\"3000"), "line 3: a quotation mark is never closed"),
        (PLAIN.replace("60.5", "#N/A"), "line 3: `time` is `#N/A`"),
        (PLAIN.replace("60.5", "1:00"), "line 3: the time `1:00` is unclear"),
        (PLAIN.replace("60.5", "01/02/2024 10:00:00"), "line 3: the time `01/02/2024 10:00:00` is unclear"),
        (PLAIN.replace('.', ","), "line 2: the row has 9 cells and the header 7"),
        ("time,lat,lon,alt\n0,46,7,\"2,600\"\n".into(), "line 2: `alt` is `2,600`, which may be thousands"),
        (with_header("time,lon,lat,alt,heading,pitch,roll"), "line 2: latitude -121.92"),
        (with_header("time,x,y,z,heading,pitch,roll"), "line 1: the route has `x` and `y`"),
        (with_header("time,lat,lon,alt,agl,pitch,roll"), "line 1: `alt` and `agl` give the same thing"),
        (with_header("time,lat,lon,alt,heading (mil),pitch,roll"), "line 1: the unit of `heading (mil)` is unknown"),
        (
            with_header("time,lat,lon,alt,heading,pitch,roll\ns,,,m,mil"),
            "line 2: the unit of `heading (mil)` is unknown",
        ),
        (with_header("when,lat,lon,alt,heading,pitch,roll"), "line 1: the header has no `time` column"),
        (with_header(""), "no line names the columns"),
        (String::new(), "no line names the columns"),
        ("time,lat,lon,alt\n".into(), "it has no rows"),
        ("<gpx>\n<trkpt lat='1' lon='x'/></gpx>".into(), "line 2: `lon` is `x`"),
        ("<gpx>\n<trkpt></gpx>".into(), "line 2: the XML is broken"),
        ("<kml/>".into(), "no track or route points"),
        ("<a>".repeat(100_000), "the XML is broken"),
    ];
    for (text, expected) in cases {
        let message = parse(&text, Surface::Wgs84).unwrap_err().to_string();
        assert!(message.starts_with("route.csv") && message.contains(expected), "{message} lacks {expected}");
    }
}

#[test]
fn heights_can_be_in_feet_and_above_the_ground() {
    let route = parse("t,x,y,Height AGL (ft),heading\n5,100,0,100,90\n15,300,0,100,90\n", Surface::Flat).unwrap();
    assert_close(at(&route, 5.0), [200.0, 0.0, 20.0 + 30.48, 90.0, 0.0, 0.0], 1e-9);
    let absolute = parse(PLAIN, Surface::Wgs84).unwrap();
    assert!(absolute.pose_over(1.0, |_| Err(Error::input("the ground was asked"))).is_ok());
}

#[test]
fn angles_and_longitude_turn_the_shorter_way() {
    let route = parse("time,lat,lon,alt,heading,pitch,roll\n0,0,179,0,350,0,170\n4,0,-179,0,10,0,-170", Surface::Wgs84);
    let route = route.unwrap();
    assert_close(at(&route, 1.0), [179.5, 0.0, 0.0, 355.0, 0.0, 175.0], 1e-9);
    assert_close(at(&route, 3.0), [-179.5, 0.0, 0.0, 5.0, 0.0, -175.0], 1e-9);
    assert_close(at(&route, 9.0), [-179.0, 0.0, 0.0, 10.0, 0.0, -170.0], 1e-9);
}

#[test]
fn the_curve_is_smooth_holds_still_and_never_overshoots() {
    let text = "time,x,y,z\n0,0,0,500\n3,90,0,10\n20,300,400,10\n25,300,400,10\n26,310,400,300\n40,900,0,305\n";
    let route = parse(text, Surface::Flat).unwrap();
    for time_s in [3.0, 20.0, 25.0, 26.0] {
        let [before, now, after] = [-1e-6, 0.0, 1e-6].map(|step| at(&route, time_s + step));
        for axis in 0..3 {
            let jump = ((after[axis] - now[axis]) - (now[axis] - before[axis])) / 1e-6;
            assert!(jump.abs() < 0.01, "the speed jumps by {jump} at {time_s} s");
        }
    }
    assert_eq!(at(&route, 22.0)[..3], [300.0, 400.0, 10.0]);
    for step in 0..4000 {
        let [now, next] = [step, step + 1].map(|step| at(&route, f64::from(step) / 100.0));
        assert!((10.0..=500.0).contains(&now[2]));
        assert!(((next[3] - now[3] + 180.0).rem_euclid(360.0) - 180.0).abs() < 5.0, "a jerk at step {step}");
    }
}

#[test]
fn without_a_heading_the_eye_looks_along_the_path() {
    let row = |step: i32| {
        let (sin, cos) = f64::from(step * 10).to_radians().sin_cos();
        format!("{step},{},{},{}\n", 1000.0 * sin, 1000.0 * cos, f64::from(step) * 10.0)
    };
    let route = parse(format!("time,x,y,z\n{}", (0..36).map(row).collect::<String>()), Surface::Flat).unwrap();
    let (sin, cos) = 123f64.to_radians().sin_cos();
    assert_close(at(&route, 12.3), [1000.0 * sin, 1000.0 * cos, 123.0, 213.0, 3.28, 0.0], 0.5);
}

#[test]
fn a_gpx_track_is_flown_with_or_without_times_and_elevations() {
    let timed = r#"
        <?xml version="1.0" encoding="UTF-8"?>
        <gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="1" lon="1"/><trk><trkseg>
        <trkpt lat="60" lon="10"><ele>900</ele><time>2024-06-01T09:30:00Z</time></trkpt>
        <trkpt lat="60" lon="10.001"><ele>900</ele><time>2024-06-01T09:30:00Z</time></trkpt>
        <trkpt lat="0" lon="0"/></trkseg><trkseg>
        <trkpt lat="60.01" lon="10.02"><ele>900</ele><time>2024-06-01T11:30:20+02:00</time></trkpt>
        </trkseg></trk></gpx>"#;
    let route = parse(timed, Surface::Wgs84).unwrap();
    assert_eq!(route.duration_s(), 20.0);
    assert_close(at(&route, 10.0), [10.01, 60.005, 900.0, 45.0, 0.0, 0.0], 0.1);
    assert!(parse(timed, Surface::Flat).unwrap_err().to_string().contains("flat database"));

    let planned = parse("<gpx><rte><rtept lat='0' lon='10'/><rtept lat='0' lon='9.99'/></rte></gpx>", Surface::Wgs84);
    let planned = planned.unwrap();
    assert!((planned.duration_s() - 1113.19 / 50.0).abs() < 0.01);
    assert_close(at(&planned, 0.0), [10.0, 0.0, 101.0, 270.0, 0.0, 0.0], 1e-9);
}

#[test]
fn a_route_from_poses_starts_at_its_first() {
    let pose = |x| Pose { position: Position::flat(x, 2.0, 3.0), ..Pose::default() };
    let route = Route::from_poses(Surface::Flat, &[(10.0, pose(0.0)), (12.0, pose(8.0))]).unwrap();
    assert_close(at(&route, 0.5), [2.0, 2.0, 3.0, 0.0, 0.0, 0.0], 1e-12);
    assert!(Route::from_poses(Surface::Flat, &[(0.0, pose(f64::NAN))]).is_err());
}

#[test]
fn mangled_routes_are_refused_or_stay_finite() {
    let mut random = fastrand::Rng::with_seed(9);
    let alphabet = "0123456789,;.\"'\n\t -e:°N#<(".as_bytes();
    let mut accepted = 0;
    for _ in 0..3000 {
        let mut bytes = PLAIN.as_bytes().to_vec();
        for _ in 0..random.usize(1..5) {
            let at = random.usize(..bytes.len());
            bytes.splice(at..at + random.usize(..2), random.choice(alphabet).copied());
        }
        if let Ok(route) = parse(&bytes, Surface::Wgs84) {
            accepted += 1;
            assert!(at(&route, route.duration_s() * random.f64()).iter().all(|value| value.is_finite()));
        }
    }
    assert!(accepted > 100);
}
