//! NetCDF, placed and read by its CF attributes.

use super::*;
use crate::{Datum, Surface};

type Attributes = &'static [(&'static str, &'static str)];

const EAST: Attributes = &[("units", "degrees_east")];
const NORTH: Attributes = &[("units", "degrees_north")];

struct Variable {
    name: &'static str,
    attributes: Attributes,
    values: Vec<f64>,
}

fn axis(name: &'static str, attributes: Attributes, first: f64, step: f64, count: u32) -> Variable {
    Variable { name, attributes, values: (0..count).map(|index| first + step * f64::from(index)).collect() }
}

/// An import of a classic NetCDF file, which is written here because GDAL would add a CRS and reorder the axes.
fn netcdf(rows: Variable, columns: Variable, attributes: Attributes, value: impl Fn(f64, f64) -> f64) -> TestImport {
    let word = |number: usize| (number as u32).to_be_bytes().to_vec();
    let text =
        |text: &str| [word(text.len()), text.into(), vec![0; text.len().next_multiple_of(4) - text.len()]].concat();
    let list = |tag: usize, items: Vec<Vec<u8>>| [word(tag), word(items.len()), items.concat()].concat();
    let attribute_list = |items: Attributes| {
        list(12, items.iter().map(|(key, value)| [text(key), word(2), text(value)].concat()).collect())
    };
    let values = rows.values.iter().flat_map(|&row| columns.values.iter().map(move |&column| (row, column)));
    let heights = Variable { name: "z", attributes, values: values.map(|(row, column)| value(row, column)).collect() };
    let variables = [(&rows, vec![0]), (&columns, vec![1]), (&heights, vec![0, 1])];
    let header = |mut offset: usize| {
        let mut entries = Vec::new();
        for (variable, dimensions) in &variables {
            let shape = [word(dimensions.len()), dimensions.iter().flat_map(|&number| word(number)).collect()].concat();
            let storage = [word(6), word(8 * variable.values.len()), word(offset)].concat();
            entries.push([text(variable.name), shape, attribute_list(variable.attributes), storage].concat());
            offset += 8 * variable.values.len();
        }
        let dimensions = [&rows, &columns].map(|axis| [text(axis.name), word(axis.values.len())].concat());
        let globals = attribute_list(&[("Conventions", "CF-1.6")]);
        [b"CDF\x01".to_vec(), word(0), list(10, dimensions.into()), globals, list(11, entries)].concat()
    };
    let mut bytes = header(header(0).len());
    bytes.extend(variables.iter().flat_map(|(variable, _)| &variable.values).flat_map(|value| value.to_be_bytes()));

    let mut job = TestImport::new();
    job.options.dems.push(job.path("relief.nc"));
    std::fs::write(&job.options.dems[0], bytes).unwrap();
    job
}

fn slope_m(latitude: f64, longitude: f64) -> f64 {
    100.0 * (latitude - 40.0) + 10.0 * (longitude - 10.0)
}

#[test]
fn axes_in_degrees_put_it_on_the_earth_however_they_are_named_and_ordered() {
    let namings: [[(&str, Attributes); 2]; 5] = [
        [("lat", NORTH), ("lon", EAST)],
        [("a", &[("units", "degreeN")]), ("b", &[("units", "degree_E")])],
        [("a", &[("standard_name", "latitude")]), ("b", &[("standard_name", "longitude")])],
        [("Latitude", &[("units", "degrees")]), ("Longitude", &[("units", "degrees")])],
        [("lat", &[]), ("lon", &[])],
    ];
    for [north, east] in namings {
        for (first, step) in [(40.0, 0.25), (42.0, -0.25)] {
            let latitudes = || axis(north.0, north.1, first, step, 9);
            let longitudes = || axis(east.0, east.1, 10.0, 0.5, 7);
            let usual = netcdf(latitudes(), longitudes(), &[], slope_m);
            let transposed = netcdf(longitudes(), latitudes(), &[], |longitude, latitude| slope_m(latitude, longitude));
            for imported in [usual.run(), transposed.run()] {
                assert_eq!(imported.database.grid().cells, [6, 8], "{north:?}");
                imported.assert_height([12.5, 40.25], slope_m(40.25, 12.5), 1e-6);
            }
        }
    }
}

#[test]
fn a_named_variable_and_longitudes_past_the_date_line_are_placed() {
    let mut job = netcdf(axis("lat", NORTH, 40.0, 1.0, 4), axis("lon", EAST, 178.0, 1.0, 6), &[], slope_m);
    job.options.dems = vec![format!("NETCDF:\"{}\":z", job.options.dems[0].display()).into()];
    job.run().assert_height([-178.0, 41.0], slope_m(41.0, 182.0), 1e-6);
}

#[test]
fn heights_mean_what_their_attributes_say() {
    let cases: [(Attributes, f64, Datum); 8] = [
        (&[("units", "m"), ("positive", "down")], -980.665, Datum::Msl),
        (&[("standard_name", "sea_floor_depth_below_geoid")], -980.665, Datum::Msl),
        (&[("standard_name", "sea_floor_depth"), ("positive", "up")], 980.665, Datum::Msl),
        (&[("units", "feet"), ("positive", "Down")], -298.907, Datum::Msl),
        (&[("standard_name", "surface_geopotential"), ("units", "m2 s-2")], 100.0, Datum::Msl),
        (&[("standard_name", "height_above_reference_ellipsoid")], 980.665, Datum::Ellipsoid),
        (
            &[("standard_name", "height_above_reference_ellipsoid"), ("long_name", "Elevation relative to sea level")],
            980.665,
            Datum::Msl,
        ),
        (&[("standard_name", "height_above_mean_sea_level")], 980.665, Datum::Msl),
    ];
    for (attributes, expected_m, datum) in cases {
        let job = netcdf(axis("lat", NORTH, 40.0, 0.1, 5), axis("lon", EAST, 10.0, 0.1, 5), attributes, |_, _| 980.665);
        let imported = job.run();
        imported.assert_height([10.2, 40.2], expected_m, 0.01);
        assert_eq!(imported.database.datum(), datum, "{attributes:?}");
    }
}

#[test]
fn axes_in_kilometres_are_not_degrees_or_metres() {
    let rows = axis("y", &[("standard_name", "projection_y_coordinate"), ("units", "km")], 0.0, 2.0, 5);
    let columns = axis("x", &[("standard_name", "projection_x_coordinate"), ("units", "km")], 0.0, 2.0, 9);
    let imported = netcdf(rows, columns, &[], |y, x| 10.0 * y + x).run();
    assert_eq!(imported.database.surface(), Surface::Flat);
    imported.assert_height([14e3, 2e3], 34.0, 1e-6);
}

#[test]
fn an_unevenly_spaced_axis_is_refused() {
    let latitudes = Variable { name: "lat", attributes: NORTH, values: vec![40.0, 40.02, 40.05, 40.1, 40.17, 40.26] };
    let refusal = netcdf(latitudes, axis("lon", EAST, 10.0, 0.1, 5), &[], slope_m).refusal();
    assert!(refusal.contains("unevenly spaced along `lat`"), "{refusal}");
}
