//! Joins the files that each hold one band of a scene into a picture.

use glam::DVec2;

use super::footprints::{FootprintComparer, Overlap};
use crate::import::exclusions::{ExclusionLog, list};
use crate::import::input::bands::{self, COLOURS, Satellite, SpectralBand};
use crate::import::input::{BandInfo, InputRaster, names};
use crate::import::raster::Raster;
use crate::{Error, Result};

/// The files of one satellite scene: each one's index among the inputs, and its spectral band.
type SceneBands = Vec<(usize, SpectralBand)>;

/// Replaces each scene's files with one colour picture, and leaves out its other bands. A scene that lacks red, green
/// or blue is an error, unless a colour picture covers it.
pub(super) fn join(mut inputs: Vec<InputRaster>, exclusions: &mut ExclusionLog) -> Result<Vec<InputRaster>> {
    let comparer = FootprintComparer::new(inputs.iter().map(|input| &input.raster));
    let mut reasons: Vec<Option<String>> = vec![None; inputs.len()];
    let mut pictures = Vec::new();
    for scene in scenes(&inputs, &comparer) {
        let is_cover =
            |index: usize| inputs[index].is_coloured() && comparer.overlap(index, scene[0].0) == Overlap::Same;
        let chosen = match colours(&scene, &inputs) {
            Ok(chosen) => Some(chosen),
            Err(_) if (0..inputs.len()).any(is_cover) => None,
            Err(error) => return Err(error),
        };
        for &(index, _) in &scene {
            reasons[index] = Some("another band of the scene than the finest red, green and blue".into());
        }
        if let Some(chosen) = chosen {
            pictures.push((chosen[0], stack(chosen.map(|index| &inputs[index]))?));
        }
    }
    // The green and blue files are logged as left out here. The log drops those entries when it is closed, as they are
    // used.
    for (index, picture) in pictures {
        inputs[index] = picture;
        reasons[index] = None;
    }
    Ok(exclusions.sift(inputs, reasons, |input| input.raster.name()))
}

fn light(input: &InputRaster) -> Option<SpectralBand> {
    let [band] = &input.bands[..] else { return None };
    if input.is_coloured() || input.name.certain_companion().is_some() {
        return None;
    }
    let own = band.light.filter(|light| matches!(light, SpectralBand::Colour(_)));
    let by_name = || SpectralBand::of_words(input.name.stem_words());
    let by_folder = || SpectralBand::of_word(input.name.folder_word()?);
    own.or_else(by_name).or_else(by_folder).or(band.light)
}

/// The words of a file's path that all the files of its scene share.
fn scene_words(input: &InputRaster) -> Vec<&str> {
    let tells_bands_apart = |word: &str| {
        let is_small_number = word.len() <= 2 && word.parse::<u8>().is_ok();
        SpectralBand::of_word(word).is_some()
            || bands::initial(word).is_some()
            || names::is_resolution(word)
            || is_small_number
    };
    input.name.words.iter().map(String::as_str).filter(|word| !tells_bands_apart(word)).collect()
}

/// Groups into scenes the files of different bands on one footprint, that are named alike or declare their own colours.
/// Tiles named `B1`, `B2` and `B3` lie apart, and so are no scene.
fn scenes(inputs: &[InputRaster], comparer: &FootprintComparer<'_>) -> Vec<SceneBands> {
    let mut scenes: Vec<SceneBands> = Vec::new();
    for (index, input) in inputs.iter().enumerate() {
        let Some(light) = light(input) else { continue };
        let belongs = |scene: &&mut SceneBands| {
            let first = &inputs[scene[0].0];
            let is_new_light = || scene.iter().all(|&(_, other)| other != light);
            let both_say =
                [first, input].iter().all(|input| matches!(input.bands[0].light, Some(SpectralBand::Colour(_))));
            let both_named = !first.is_found && !input.is_found;
            comparer.overlap(scene[0].0, index) == Overlap::Same
                && (scene_words(first) == scene_words(input) || ((both_say || both_named) && is_new_light()))
        };
        match scenes.iter_mut().find(belongs) {
            Some(scene) => scene.push((index, light)),
            None => scenes.push(vec![(index, light)]),
        }
    }
    scenes.retain(|scene| scene.iter().any(|&(_, light)| light != scene[0].1));
    scenes
}

/// The indices of a scene's finest red, green and blue files.
fn colours(scene: &SceneBands, inputs: &[InputRaster]) -> Result<[usize; 3]> {
    let lights: Vec<SpectralBand> = scene.iter().map(|&(_, light)| light).collect();
    let satellite = Satellite::named(&inputs[scene[0].0].name.words);
    let numbering = bands::numbering(satellite, &lights);
    let mut chosen = [0; 3];
    for (colour, chosen) in chosen.iter_mut().enumerate() {
        let files = scene.iter().filter(|(_, light)| light.colour(numbering) == Some(colour));
        let finest = files.map(|&(index, _)| index).max_by_key(|&index| inputs[index].raster.size.x);
        *chosen = finest.ok_or_else(|| {
            let files = list(scene.iter().map(|&(index, _)| inputs[index].raster.name()));
            let cause = match (satellite, numbering) {
                (Some(Satellite::LandsatMss), _) => "Landsat's MSS has no blue; name one band, to show it grey".into(),
                (_, Some(_)) => format!("none is {}; add that band, or name one, to show it grey", COLOURS[colour]),
                (_, None) => "no satellite is named to number them by; end three names in red, green and blue".into(),
            };
            Error::input(format!("{files} are bands of one scene, but {cause}"))
        })?;
    }
    Ok(chosen)
}

/// Stacks three files of one band each into a virtual raster, on the grid of the finest.
fn stack(files: [&InputRaster; 3]) -> Result<InputRaster> {
    let names = files.map(|input| input.raster.name().to_string());
    let finest = files.into_iter().max_by_key(|input| input.raster.size.x).expect("there are three");
    if !files.iter().all(|input| is_aligned(&input.raster, &finest.raster) && input.data_type == finest.data_type) {
        return Err(Error::input(format!(
            "{} are bands of one scene, but differ in extent or type; join them with `gdalbuildvrt -separate`",
            list(&names)
        )));
    }
    let [columns, rows] = finest.raster.size.to_array();
    let mut xml = format!(r#"<VRTDataset rasterXSize="{columns}" rasterYSize="{rows}">"#);
    for (input, colour) in files.into_iter().zip(COLOURS) {
        let path = input.raster.path.to_string_lossy().replace('&', "&amp;").replace('<', "&lt;");
        let [own_columns, own_rows] = input.raster.size.to_array();
        let nodata = input.bands[0].nodata.map(|value| format!("<NoDataValue>{value}</NoDataValue>"));
        xml += &format!(
            r#"<VRTRasterBand dataType="{}"><ColorInterp>{colour}</ColorInterp>{}<SimpleSource>
                 <SourceFilename shared="0">{path}</SourceFilename><SourceBand>1</SourceBand>
                 <SrcRect xOff="0" yOff="0" xSize="{own_columns}" ySize="{own_rows}"/>
                 <DstRect xOff="0" yOff="0" xSize="{columns}" ySize="{rows}"/>
               </SimpleSource></VRTRasterBand>"#,
            input.data_type.name(),
            nodata.unwrap_or_default(),
        );
    }
    xml += "</VRTDataset>";

    let lights: Vec<SpectralBand> = files.into_iter().filter_map(light).collect();
    let mut picture = finest.clone();
    picture.raster.path = xml.into();
    picture.raster.name = names.join(" + ");
    picture.bands = (0..3).map(|colour| BandInfo { light: Some(SpectralBand::Colour(colour)), nodata: None }).collect();
    picture.satellite = finest.satellite.or(bands::is_padded(&lights).then_some(Satellite::Sentinel2));
    picture.parts = names.into();
    Ok(picture)
}

/// Whether the corners of `finest` are within half a pixel of those of `raster`.
fn is_aligned(raster: &Raster, finest: &Raster) -> bool {
    let (Some(own), Some(other)) = (raster.to_crs, finest.to_crs) else { return raster.size == finest.size };
    [DVec2::ZERO, DVec2::ONE].into_iter().all(|corner| {
        let in_crs = other.transform_point2(corner * finest.size.as_dvec2() - 0.5);
        let pixel = own.inverse().transform_point2(in_crs);
        pixel.abs_diff_eq(corner * raster.size.as_dvec2() - 0.5, 0.51)
    })
}
