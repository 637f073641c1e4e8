//! Raw heightmaps.

use super::*;

type Encode = fn(f64) -> Vec<u8>;

const U16: Encode = |height| (height as u16).to_le_bytes().into();

/// Smooth test heights, which are whole numbers from 100 to 2,100.
fn hills(x: usize, y: usize) -> f64 {
    (1100.0 + 1000.0 * (x as f64 / 11.0).sin() * (y as f64 / 14.0 + 1.0).cos()).round()
}

fn raw(name: &str, [columns, rows]: [usize; 2], encode: Encode) -> TestImport {
    let mut job = TestImport::new();
    job.options.dems.push(job.path(name));
    let bytes = (0..columns * rows).flat_map(|index| encode(hills(index % columns, index / columns)));
    std::fs::write(&job.options.dems[0], Vec::from_iter(bytes)).unwrap();
    job
}

#[track_caller]
fn assert_hills(job: &TestImport, [columns, rows]: [usize; 2], expected_m: impl Fn(f64) -> f64) {
    let imported = job.run();
    assert_eq!(imported.database.grid().cells.map(|cells| cells as usize + 1), [columns, rows]);
    for (x, y) in [(0, 0), (17, 5), (50, 3), (columns - 1, rows - 1)] {
        imported.assert_height([x as f64, (rows - 1 - y) as f64], expected_m(hills(x, y)), 0.01);
    }
}

#[test]
fn the_size_the_type_and_the_byte_order_are_worked_out() {
    type Stored = fn(f64) -> f64;
    let cases: [(&str, Encode, Stored); 12] = [
        ("a.r16", U16, |h| h),
        ("R&D <1>.RAW", U16, |h| h),
        ("mac.raw", |h| (h as u16).to_be_bytes().into(), |h| h),
        ("full.r16", |h| (h as u16 * 31).to_le_bytes().into(), |h| h * 31.0),
        ("scaled.r16", |h| (h as u16 / 10 * 256).to_le_bytes().into(), |h| (h / 10.0).floor() * 256.0),
        ("signed.raw", |h| (h as i16 - 900).to_le_bytes().into(), |h| h - 900.0),
        ("signed_mac.raw", |h| (h as i16 - 900).to_be_bytes().into(), |h| h - 900.0),
        ("a.r32", |h| (h as f32 / 7.0).to_le_bytes().into(), |h| h / 7.0),
        ("whole.raw", |h| (h as f32).to_le_bytes().into(), |h| h),
        ("mac.r32", |h| (h as f32 / 7.0).to_be_bytes().into(), |h| h / 7.0),
        ("integer.r32", |h| (h as i32 - 900).to_le_bytes().into(), |h| h - 900.0),
        ("a.r8", |h| vec![(h / 10.0) as u8], |h| (h / 10.0).floor()),
    ];
    for (name, encode, expected_m) in cases {
        for side in [65, 128] {
            println!("{name}, {side}");
            assert_hills(&raw(name, [side; 2], encode), [side; 2], expected_m);
        }
    }
    let job = raw("a.r16", [65; 2], U16).set(|options| options.spacing_m = Some(4.0));
    let imported = job.set(|options| options.z_scale = Some(0.5)).run();
    imported.assert_height([68.0, 256.0], hills(17, 0) / 2.0, 0.0);
    assert!(imported.report.to_string().contains("65 x 65 little-endian UInt16"), "{}", imported.report);
}

#[test]
fn an_oblong_needs_its_size_in_its_name_or_beside_it() {
    // Files of all these sizes but the first are as long as some square heightmap.
    for size in [[129, 65], [256, 64], [64, 256], [128, 64]] {
        let job = raw("hills.raw", size, U16);
        assert!(job.refusal().contains("columns and rows in its name"), "{size:?}: {}", job.refusal());
        std::fs::write(
            job.path("hills.json"),
            format!(r#"{{"width": {}, "height": {}, "bbp": 16}}"#, size[0], size[1]),
        )
        .unwrap();
        assert_hills(&job, size, |h| h);
        assert_hills(&raw(&format!("box_2x3_{}x{}.raw", size[0], size[1]), size, U16), size, |h| h);
    }
    let job = raw("hills.raw", [129, 65], U16);
    std::fs::write(
        job.path("hills.hdr"),
        "ENVI\nsamples = 129\nlines = 65\nbands = 1\ndata type = 12\nbyte order = 0\n",
    )
    .unwrap();
    assert_hills(&job, [129, 65], |h| h);
}

#[test]
fn a_world_file_places_it() {
    let job = raw("hills.r16", [65; 2], U16).set(|options| options.crs = Some(WGS84.into()));
    std::fs::write(job.path("hills.wld"), "0.001\n0\n0\n-0.001\n8\n46\n").unwrap();
    job.run().assert_height([8.017, 45.995], hills(17, 5), 1e-4);
}

#[test]
fn what_is_no_heightmap_is_refused() {
    let junk: Encode = |height| fastrand::Rng::with_seed(height as u64).u32(..).to_le_bytes().into();
    assert!(raw("junk.r32", [65; 2], junk).refusal().contains("neither as 32-bit floats"));
    assert!(raw("empty.r16", [0; 2], U16).refusal().contains("0 bytes"));
    assert!(raw("dot.r16", [1; 2], U16).refusal().contains("2 x 2"));
    assert!(raw("long_5000000x1.r8", [5_000_000, 1], |_| vec![0]).refusal().contains("the limit is 4194304"));
    let job = raw("hills.r16", [65; 2], U16);
    std::fs::write(job.path("hills.json"), r#"{"width": 64, "height": 64}"#).unwrap();
    assert!(job.refusal().contains(".json file"), "{}", job.refusal());
}
