//! OpenStreetMap as people get it: in any format and order, compressed, split and clipped.

use super::osm_files::{Body, Format, Osm, Packing, packed};
use super::*;

const HOUSE: [(&str, &str); 2] = [("building", "yes"), ("height", "20")];
const WATER: [(&str, &str); 1] = [("natural", "water")];

/// A house, a road, and a block with a courtyard, whose outline is in two ways.
fn hamlet() -> Osm {
    let mut osm = Osm::default();
    osm.ring(&square([0.0, 0.0], 20.0), &HOUSE);
    osm.line(&[[-200.0, 50.0], [200.0, 50.0]], &[("highway", "primary")]);
    let corners = osm.nodes(&square([100.0, 0.0], 40.0));
    let halves = [[0, 1, 2], [0, 3, 2]].map(|half| osm.add(Body::Way(half.map(|at| corners[at]).into()), &[]));
    let courtyard = osm.ring(&square([100.0, 0.0], 16.0), &[]);
    osm.multipolygon(
        &[(courtyard, "inner"), (halves[0], "outer"), (halves[1], "")],
        &[("building", "yes"), ("height", "15")],
    );
    osm
}

#[test]
fn what_overpass_and_the_download_servers_send_is_read() {
    let folder = tempfile::tempdir().unwrap();
    write_terrain(folder.path(), level);
    let mut backwards = hamlet();
    backwards.0.reverse();
    // `out body; >; out skel;` sends a way again, without its tags, if a relation has it as a member.
    let mut skeletons = hamlet();
    skeletons.0.retain_mut(|object| {
        object.tags.clear();
        matches!(object.body, Body::Way(_))
    });
    let repeated = Osm([backwards.0.clone(), skeletons.0].concat());
    for (name, bytes) in [
        ("export.osm", repeated.bytes(Format::Xml)),
        ("export.json", repeated.bytes(Format::Json)),
        ("geom.osm", hamlet().xml(true).into()),
        ("geom.json", hamlet().json(true).into()),
        ("marked.osm", format!("\u{feff}{}", hamlet().xml(false)).into()),
        ("town.osm.gz", packed(&hamlet().bytes(Format::Xml), Packing::Gzip)),
        ("town.osm.bz2", packed(&hamlet().bytes(Format::Xml), Packing::Bzip2)),
        ("joined.osm.pbf", [backwards.bytes(Format::Pbf), hamlet().bytes(Format::Pbf)].concat()),
        ("interpreter", hamlet().bytes(Format::Json)),
    ] {
        let report = import_file(folder.path(), name, bytes).unwrap();
        assert_eq!(report_line(&report, "features"), "2 buildings; 1 roads and paths", "{name}");
        let ground = Ground::new(&report.database);
        assert_roof(&ground, [0.0, 0.0], 120.0);
        assert_roof(&ground, [115.0, 0.0], 115.0);
        assert_eq!(roof_m(&ground, [100.0, 0.0]), None, "{name}");
    }
}

#[test]
fn a_download_that_is_not_whole_is_refused_with_its_cause() {
    let folder = tempfile::tempdir().unwrap();
    write_terrain(folder.path(), level);
    let cut_short = |bytes: Vec<u8>| bytes[..bytes.len() - 9].to_vec();
    let xml = hamlet().xml(false);
    let mut no_nodes = hamlet();
    no_nodes.remove_nodes(|_| true);
    let remark = "runtime error: Query timed out";
    for (name, bytes, cause) in [
        ("a.osm", xml.replace("</osm>", "").into(), "cut short"),
        ("a.osm.pbf", cut_short(hamlet().bytes(Format::Pbf)), "cut short"),
        ("a.json", cut_short(hamlet().bytes(Format::Json)), "cannot read"),
        ("a.osm.gz", cut_short(packed(xml.as_bytes(), Packing::Gzip)), "cannot read"),
        ("a.osm.bz2", cut_short(packed(xml.as_bytes(), Packing::Bzip2)), "cannot read"),
        ("a.osm", xml.replace("</osm>", &format!("<remark> {remark} </remark></osm>")).into(), remark),
        ("a.json", json!({ "elements": [], "remark": remark }).to_string().into(), remark),
        ("a.osm", xml.replacen("lat='4", "lat='north 4", 1).into(), "is not a number"),
        ("a.osm", no_nodes.bytes(Format::Xml), "3 whose nodes are not in the file"),
        ("a.osm", format!("<osm><node id='1'>{}", "<a>".repeat(40)).into(), "nested over 32 deep"),
    ] {
        let message = import_file(folder.path(), name, bytes).unwrap_err().to_string();
        assert!(message.contains(cause) && message.contains(name), "{message}");
    }
}

#[test]
fn files_that_number_their_objects_alike_keep_their_own() {
    let folder = tempfile::tempdir().unwrap();
    write_terrain(folder.path(), level);
    let mut other = Osm::default();
    other.ring(&square([500.0, 0.0], 20.0), &HOUSE);
    let files =
        [("a.osm", hamlet()), ("b.osm", other), ("c.osm", hamlet())].map(|(name, osm)| (name, osm.bytes(Format::Xml)));
    let report = import_files(folder.path(), &files).unwrap();
    assert_eq!(report_line(&report, "features"), "3 buildings; 1 roads and paths");
    assert_eq!(report_line(&report, "skipped"), "3 repeats of another object");
    assert_roof(&Ground::new(&report.database), [500.0, 0.0], 120.0);
}

#[test]
fn a_way_keeps_its_own_meaning_in_a_multipolygon_but_does_not_fill_its_holes() {
    let mut osm = Osm::default();
    let school = [0.0, 100.0].map(|east_m| (osm.ring(&square([east_m, 0.0], 20.0), &HOUSE), "outer"));
    osm.multipolygon(&school, &[("amenity", "school"), ("landuse", "residential")]);
    // The tags are on both the relation and its outline, and then, as was once the custom, on the outline alone.
    for (east_m, tags) in [(200.0, &[("building", "yes")][..]), (300.0, &[])] {
        let outline = osm.ring(&square([east_m, 0.0], 40.0), &HOUSE);
        let courtyard = osm.ring(&square([east_m, 0.0], 16.0), &[]);
        osm.multipolygon(&[(outline, "outer"), (courtyard, "inner")], tags);
    }
    let folder = tempfile::tempdir().unwrap();
    let ground = Ground::new(&osm_town(folder.path(), level, &osm).database);
    [0.0, 100.0, 215.0, 315.0].into_iter().for_each(|east_m| assert_roof(&ground, [east_m, 0.0], 120.0));
    assert_eq!([200.0, 300.0].map(|east_m| roof_m(&ground, [east_m, 0.0])), [None; 2]);
}

#[test]
fn a_clipped_extract_keeps_its_lakes_and_invents_no_road_or_wall() {
    const MISSING: i64 = 9999;
    let mut osm = Osm::default();
    // One lake runs off the terrain to the east, one round its corner, one lacks an island, and one lacks some nodes.
    let shore = osm.line(&[[6000.0, 300.0], [200.0, 300.0], [200.0, 100.0], [6000.0, 100.0]], &[]);
    osm.multipolygon(&[(shore, "outer"), (MISSING, "outer")], &WATER);
    let shore = osm.line(&[[-6000.0, 330.0], [-330.0, 330.0], [-330.0, 7000.0]], &[]);
    osm.multipolygon(&[(shore, "outer"), (MISSING, "outer")], &WATER);
    let shore = osm.ring(&circle([-200.0, 150.0], 90.0), &[]);
    osm.multipolygon(&[(shore, "outer"), (MISSING, "inner")], &WATER);
    osm.ring(&circle([300.0, -220.0], 100.0), &WATER);
    // Nothing says on which side of this shore the water is.
    let shore = osm.line(&[[-6000.0, -380.0], [0.0, -330.0], [6000.0, -380.0]], &[]);
    osm.multipolygon(&[(shore, "outer"), (MISSING, "outer")], &WATER);
    let road = [[-300.0, -50.0], [-300.0, -200.0], [-100.0, -290.0], [100.0, -200.0], [100.0, -50.0]];
    osm.line(&road, &[("highway", "primary"), ("width", "25")]);
    osm.ring(&circle([0.0, -265.0], 20.0), &HOUSE);
    osm.remove_nodes(|[_, north_m]| (-325.0..-275.0).contains(&north_m));

    let folder = tempfile::tempdir().unwrap();
    let report = osm_town(folder.path(), level, &osm);
    assert_eq!(report_line(&report, "features"), "4 lakes; 1 roads and paths");
    assert_eq!(report_line(&report, "skipped"), "2 areas whose outline cannot be closed");
    assert!(report_line(&report, "mended").starts_with("3 areas with gaps"), "{report}");
    assert_eq!(roof_m(&Ground::new(&report.database), [0.0, -262.0]), None);
    let view = View::from_above(folder.path(), [0.0, 0.0]);
    for wet_m in [[350.0, 200.0], [-400.0, 400.0], [-200.0, 150.0], [300.0, -200.0]] {
        assert!(view.is_water(wet_m), "{wet_m:?}");
    }
    assert!(!view.is_water([0.0, 0.0]) && !view.is_water([0.0, -360.0]));
    assert!(view.is_road([-300.0, -120.0]) && view.is_road([100.0, -120.0]) && !view.is_road([-100.0, -200.0]));
}

const LOT_M: f64 = 200.0;

/// Five lots each way round the terrain's middle, with a road along each row. Also returns a place on each building.
fn random_town(random: &mut fastrand::Rng) -> (Osm, Vec<[f64; 2]>) {
    let mut osm = Osm::default();
    let mut probes_m = Vec::new();
    for lot in 0..25 {
        let middle_m = [lot % 5, lot / 5].map(|number| f64::from(number - 2) * LOT_M + 30.0 * (random.f64() - 0.5));
        let height = random.u32(5..60).to_string();
        let building = [("building", "yes"), ("height", &height)];
        let outline = square(middle_m, 30.0);
        probes_m.push([middle_m[0] + 12.0, middle_m[1]]);
        match random.u8(..10) {
            0 => drop(osm.ring(&circle(middle_m, 70.0), &WATER)),
            1 => {
                let nodes = osm.nodes(&circle(middle_m, 70.0));
                let ends = [&nodes[..9], &nodes[8..17], &[&nodes[16..], &nodes[..1]].concat()];
                let shores = ends.map(|part| (osm.add(Body::Way(part.into()), &[]), "outer"));
                osm.multipolygon(&shores, &WATER);
            }
            2 => {
                let members = [(osm.ring(&outline, &[]), "outer"), (osm.ring(&square(middle_m, 12.0), &[]), "inner")];
                osm.multipolygon(&members, &building);
            }
            3 => {
                osm.ring(&outline, &building);
                osm.ring(&square(middle_m, 28.0), &[("building:part", "yes")]);
            }
            4 => {
                osm.ring(&outline, &building);
                osm.0.last_mut().unwrap().is_deleted = true;
            }
            // The same outline twice, with two heights.
            5 => drop([osm.ring(&outline, &building), osm.ring(&outline, &HOUSE)]),
            6 => {
                osm.add(Body::Node(middle_m), &[("building", "yes")]);
                osm.add(Body::Node([middle_m[0] + 2.0, middle_m[1]]), &[("building", "yes")]);
                osm.add(Body::Node([middle_m[0], middle_m[1] + 30.0]), &[("amenity", "bench")]);
            }
            // Two kinds of land of the same size, which overlap.
            7 => {
                osm.ring(&square(middle_m, 64.0), &[("natural", "sand")]);
                osm.ring(&square(middle_m, 64.0), &[("natural", "bare_rock")]);
            }
            _ => drop(osm.ring(&outline, &building)),
        }
    }
    for row in -2..2 {
        let points_m = Vec::from_iter((-12..=12).map(|step| [40.0 * f64::from(step), LOT_M * (f64::from(row) + 0.5)]));
        let road = osm.line(&points_m, &[("highway", "residential"), ("width", "12")]);
        osm.add(Body::Relation(vec![(road, "")]), &[("type", "route")]);
    }
    (osm, probes_m)
}

/// The objects that reach into a square. With `completes_ways`, its ways keep their nodes outside, as Geofabrik's do.
fn clipped(osm: &Osm, middle_m: [f64; 2], half_m: f64, completes_ways: bool) -> Osm {
    let mut kept = std::collections::HashSet::new();
    let mut completed = Vec::<i64>::new();
    for object in &osm.0 {
        let is_kept = match &object.body {
            Body::Node(at_m) => is_within(*at_m, middle_m, half_m),
            Body::Way(nodes) => nodes.iter().any(|node| kept.contains(node)),
            Body::Relation(members) => members.iter().any(|(way, _)| kept.contains(way)),
        };
        if let (Body::Way(nodes), true) = (&object.body, is_kept && completes_ways) {
            completed.extend(nodes);
        }
        kept.extend(is_kept.then_some(object.id));
    }
    kept.extend(completed);
    Osm(osm.0.iter().filter(|object| kept.contains(&object.id)).cloned().collect())
}

fn is_within(at_m: [f64; 2], middle_m: [f64; 2], half_m: f64) -> bool {
    (DVec2::from(at_m) - DVec2::from(middle_m)).abs().max_element() < half_m
}

/// Shuffles the objects, deals them out among files of random formats, gives some twice, and checks the report's sums.
fn import_scrambled(folder: &Path, osm: &Osm, random: &mut fastrand::Rng) -> ImportReport {
    let mut objects = osm.0.clone();
    objects.extend(random.choose_multiple(osm.0.iter().cloned(), 20));
    random.shuffle(&mut objects);
    let mut files = Vec::new();
    for (name, part) in ["a", "b", "c"].into_iter().zip(objects.chunks(objects.len().div_ceil(random.usize(1..=3)))) {
        let format = random.choice([Format::Xml, Format::Json, Format::Pbf]).unwrap();
        let packing = random.choice([Packing::Plain, Packing::Gzip, Packing::Bzip2]).unwrap();
        files.push((name, packed(&Osm(part.into()).bytes(format), packing)));
    }
    let report = import_files(folder, &files).unwrap();
    assert_adds_up(&report, objects.len());
    report
}

#[test]
fn seeded_towns_are_the_same_shuffled_split_compressed_and_clipped_and_their_reports_add_up() {
    const CLIP_HALF_M: f64 = 330.0;
    // A shape that the clip cuts is known only as far as its last node inside.
    const SURE_HALF_M: f64 = CLIP_HALF_M - 90.0;
    let folder = tempfile::tempdir().unwrap();
    let folder = folder.path();
    write_terrain(folder, |east_m, north_m| 100.0 + (east_m / 37.0).sin() + (north_m / 53.0).cos());
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let (osm, probes_m) = random_town(&mut random);
        let clip_m = [(); 2].map(|()| 200.0 * (random.f64() - 0.5));
        let survey = |report: ImportReport| {
            let ground = Ground::new(&report.database);
            let top = |&at_m: &[f64; 2]| ground.hit(place(at_m, 900.0), place(at_m, 0.0)).unwrap().unwrap();
            let tops = Vec::from_iter(probes_m.iter().map(top).map(|hit| (hit.obstacle, hit.position.height_m)));
            (report_line(&report, "features"), tops, View::from_above(folder, clip_m))
        };
        let report = import_file(folder, "sorted.osm", osm.bytes(Format::Xml)).unwrap();
        assert_adds_up(&report, osm.0.len());
        let (features, tops, view) = survey(report);
        assert!(tops.iter().any(|(obstacle, _)| *obstacle == Obstacle::Building), "seed {seed}");

        let (same_features, same_tops, same_view) = survey(import_scrambled(folder, &osm, &mut random));
        assert_eq!((same_features, &same_tops), (features, &tops), "seed {seed}");
        assert!(same_view.picture == view.picture, "seed {seed}");

        let part = clipped(&osm, clip_m, CLIP_HALF_M, seed % 2 == 0);
        assert!(part.0.len() < osm.0.len());
        let (_, part_tops, part_view) = survey(import_scrambled(folder, &part, &mut random));
        for ((at_m, whole), part) in probes_m.iter().zip(tops).zip(part_tops) {
            // A lake that is cut takes its level from fewer heights.
            let is_same = whole.0 == part.0 && (whole.1 - part.1).abs() < 1.0;
            assert!(is_same || !is_within(*at_m, clip_m, SURE_HALF_M), "seed {seed}, {at_m:?}: {whole:?}, {part:?}");
        }
        let mut point_m = || clip_m.map(|middle_m| middle_m + SURE_HALF_M * (2.0 * random.f64() - 1.0));
        let points_m = Vec::from_iter((0..4000).map(|_| point_m()));
        let kind = |view: &View, at_m| (view.is_water(at_m), view.is_road(at_m));
        let changed = points_m.iter().filter(|&&at_m| kind(&view, at_m) != kind(&part_view, at_m)).count();
        assert!(changed < 20, "seed {seed}: {changed} of 4000 points have changed");
    }
}
