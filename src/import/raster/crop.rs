//! Views of only the part of a raster that is wanted, so that nothing reads the rest.

use std::ffi::CString;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use gdal::errors::GdalError;
use glam::{DAffine2, DVec2, I64Vec2};

use super::crs::{Crs, CrsTransform};
use super::placement::bounds;
use super::temporary::TemporaryStorage;
use super::{Raster, open_dataset, raised, unreadable};
use crate::import::Bounds;
use crate::import::patch::IntRect;
use crate::{Error, Result};

/// The margin round a crop, which the resampling filter needs.
const MARGIN_PX: i64 = 3;
const LATTICE_CELLS: i64 = 32;

/// Crops a raster to `wanted`. The result is empty if it misses the bounds, and has two parts if its own seam crosses
/// them. `crs` overrules the raster's own CRS.
pub(crate) fn crop(raster: &Raster, crs: Option<&Crs>, wanted: Bounds) -> Result<Vec<Raster>> {
    let (Some(to_crs), Some(crs)) = (raster.to_crs, crs.or(raster.crs.as_ref()).filter(|crs| crs.is_on_earth())) else {
        let name = raster.name();
        return Err(Error::input(format!(
            "{name} is not placed on the earth, so `ImportOptions::bounds` cannot crop it; give `ImportOptions::crs`"
        )));
    };
    let [low, high] = wanted.corners();
    let nodes = IntRect::of_size(I64Vec2::splat(LATTICE_CELLS + 1)).points();
    let mut points = Vec::from_iter(nodes.map(|node| low + (high - low) * node.as_dvec2() / LATTICE_CELLS as f64));
    CrsTransform::new(&Crs::wgs84()?, crs)?.apply(&mut points, low.x);
    let shifts = crs.turn().map_or(vec![0.0], |turn| vec![-turn, 0.0, turn]);
    let window = |shift: &f64| {
        let pixels = points.iter().map(|&point| to_crs.inverse().transform_point2(point + DVec2::X * shift));
        let corners = bounds(pixels);
        let touches =
            corners[1].cmpgt(DVec2::splat(-0.5)).all() && corners[0].cmplt(raster.size.as_dvec2() - 0.5).all();
        touches.then(|| IntRect::around(corners).grown(MARGIN_PX).within(raster.area()))
    };
    let windows: Vec<IntRect> = shifts.iter().filter_map(window).collect();
    if windows.iter().map(|window| window.count()).sum::<usize>() >= raster.area().count() {
        return Ok(vec![raster.clone()]);
    }
    windows.into_iter().map(|window| view(raster, window)).collect()
}

fn view(raster: &Raster, window: IntRect) -> Result<Raster> {
    static VIEWS: AtomicU64 = AtomicU64::new(0);
    let path = format!("/vsimem/ridgeline-crop-{}.vrt", VIEWS.fetch_add(1, Relaxed));
    let fault = |cause| unreadable(raster.name.as_ref(), cause);
    let source = open_dataset(&raster.path).map_err(fault)?;
    let line = format!("-of VRT -srcwin {} {} {} {}", window.min.x, window.min.y, window.size().x, window.size().y);
    let words: Vec<CString> = line.split(' ').chain([&*path]).map(|word| CString::new(word).expect("no NUL")).collect();
    let (target, words) = words.split_last().expect("some words");
    let mut arguments = Vec::from_iter(words.iter().map(|word| word.as_ptr().cast_mut()).chain([std::ptr::null_mut()]));
    // SAFETY: the arguments are C strings that end in a null, and the source outlives the view, which closing writes
    // out.
    let mut translate = || unsafe {
        let options = gdal_sys::GDALTranslateOptionsNew(arguments.as_mut_ptr(), std::ptr::null_mut());
        let view = gdal_sys::GDALTranslate(target.as_ptr(), source.c_dataset(), options, std::ptr::null_mut());
        gdal_sys::GDALTranslateOptionsFree(options);
        gdal_sys::GDALClose(view);
        !view.is_null()
    };
    if !raised::as_warning(&raster.name, || Ok(translate())).map_err(fault)? {
        return Err(fault(GdalError::BadArgument("GDAL cannot crop it".into())));
    }
    Ok(Raster {
        path: path.clone().into(),
        size: window.size(),
        to_crs: raster.to_crs.map(|to_crs| to_crs * DAffine2::from_translation(window.min.as_dvec2())),
        backing: raster.backing.iter().cloned().chain([Arc::new(TemporaryStorage::InMemory(path))]).collect(),
        ..raster.clone()
    })
}
