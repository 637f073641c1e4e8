//! Rasters whose geotransform does not give east first.

use super::*;

/// Saves a raster as a VRT in EPSG:4326, whose first axis is latitude, with the given axis mapping.
fn vrt(job: &TestImport, name: &str, draft: TestRaster, mapping: &str, transform: [f64; 6]) -> PathBuf {
    let (columns, rows) = draft.0.raster_size();
    let band = |number| {
        let data_type = draft.0.rasterband(number).unwrap().band_type().name();
        format!(
            r#"<VRTRasterBand dataType="{data_type}" band="{number}"><SimpleSource>
            <SourceFilename relativeToVRT="1">{name}.tif</SourceFilename><SourceBand>{number}</SourceBand>
            </SimpleSource></VRTRasterBand>"#
        )
    };
    let bands: String = (1..=draft.0.raster_count()).map(band).collect();
    let transform = transform.map(|term| term.to_string()).join(",");
    let text = format!(
        r#"<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">
        <SRS dataAxisToSRSAxisMapping="{mapping}">EPSG:4326</SRS><GeoTransform>{transform}</GeoTransform>{bands}
        </VRTDataset>"#
    );
    draft.save(job.path(format!("{name}.tif")));
    let path = job.path(format!("{name}.vrt"));
    std::fs::write(&path, text).unwrap();
    path
}

#[test]
fn elevation_and_imagery_lie_where_their_axis_mapping_says() {
    // Each case gives the longitude and latitude of pixel 30, 4, and of pixel 5, 4.
    for (mapping, transform, places) in [
        ("2,1", [8.0, 0.01, 0.0, 46.0, 0.0, -0.01], [[8.305, 45.955], [8.055, 45.955]]),
        ("1,2", [46.0, 0.01, 0.0, 8.0, 0.0, -0.01], [[7.955, 46.305], [7.955, 46.055]]),
        ("1,2", [46.0, 0.0, -0.01, 8.0, 0.01, 0.0], [[8.305, 45.955], [8.055, 45.955]]),
        // No latitude is 120, so the mapping is a mistake.
        ("1,2", [120.0, 0.01, 0.0, 46.0, 0.0, -0.01], [[120.305, 45.955], [120.055, 45.955]]),
    ] {
        let mut job = TestImport::new();
        let halves = TestRaster::new([40, 20], |x, _| if x < 20 { [200u8, 30, 30] } else { [30, 30, 200] });
        job.options.dems = vec![vrt(&job, "dem", TestRaster::heights([40, 20], rough), mapping, transform)];
        job.options.imagery = vec![vrt(&job, "photo", halves, mapping, transform)];
        let imported = job.run();
        imported.assert_height(places[0], rough(30, 4).into(), 1e-6);
        imported.assert_colour(places[0], [30, 30, 200]);
        imported.assert_colour(places[1], [200, 30, 30]);
    }
}
