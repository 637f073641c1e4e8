//! One file of vectors, a feature at a time, with every error that GDAL raises on the way.

use std::ffi::{CStr, c_char, c_void};
use std::path::Path;
use std::ptr::null_mut;

use gdal::spatial_ref::SpatialRef;
use gdal::{Dataset, DatasetOptions, GdalOpenFlags};
use gdal_sys::{OGRFeatureH, OGRGeometryH, OGRLayerH, OGRwkbGeometryType as Type};
use glam::DVec2;

use super::gdal_messages::GdalMessages;
use super::unreadable;
use crate::Result;
use crate::import::land::MAX_SHAPE_POINTS;
use crate::import::shape::Shape;

/// The deepest that geometry collections may be nested.
const MAX_NESTING: usize = 8;

pub(super) struct VectorDataset {
    dataset: Dataset,
    name: String,
    /// The layer of the latest feature.
    layer: Option<LayerId>,
    /// The errors and warnings after which GDAL went on reading.
    messages: GdalMessages,
}

/// The identity of one layer of a dataset.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct LayerId(OGRLayerH);

pub(super) struct OgrFeature<'a> {
    handle: OGRFeatureH,
    pub layer: LayerId,
    _source: std::marker::PhantomData<&'a VectorDataset>,
}

impl VectorDataset {
    /// Opens a file of vectors. `name` is what messages call it.
    pub fn open(path: &Path, name: &str) -> Result<Self> {
        let open_flags = GdalOpenFlags::GDAL_OF_VECTOR | GdalOpenFlags::GDAL_OF_VERBOSE_ERROR;
        let options = DatasetOptions { open_flags, ..Default::default() };
        let (dataset, messages) = GdalMessages::during(|| Dataset::open_ex(path, options));
        let dataset =
            dataset.map_err(|cause| unreadable(name, messages.errors.first().unwrap_or(&cause.to_string())))?;
        Ok(Self { dataset, name: name.into(), layer: None, messages })
    }

    /// Reads the next feature. An error that costs one feature is kept among the [`VectorDataset::messages`]. An error
    /// that ends a layer is returned, since there is no telling how much was lost.
    pub fn next(&mut self) -> Result<Option<OgrFeature<'_>>> {
        let mut layer = null_mut();
        // SAFETY: the dataset is open, and each pointer is null or to a value of ours.
        let (handle, messages) = GdalMessages::during(|| unsafe {
            gdal_sys::GDALDatasetGetNextFeature(self.dataset.c_dataset(), &mut layer, null_mut(), None, null_mut())
        });
        let feature =
            (!handle.is_null()).then(|| OgrFeature { handle, layer: LayerId(layer), _source: Default::default() });
        let has_ended_a_layer = feature.is_none() || self.layer.is_some_and(|before| before != LayerId(layer));
        if let Some(cause) = messages.errors.first().filter(|_| has_ended_a_layer) {
            return Err(unreadable(&self.name, cause));
        }
        self.layer = Some(LayerId(layer));
        self.messages.add(messages);
        Ok(feature)
    }

    pub fn messages(&self) -> &GdalMessages {
        &self.messages
    }
}

/// # Safety
/// `string` must be null, or a C string.
unsafe fn text(string: *const c_char) -> String {
    // SAFETY: the caller guarantees that a pointer which is not null is a C string.
    if string.is_null() { String::new() } else { unsafe { CStr::from_ptr(string) }.to_string_lossy().into_owned() }
}

impl OgrFeature<'_> {
    pub fn column_names(&self) -> Vec<String> {
        // SAFETY: the feature is alive, and each column is below its count of fields.
        unsafe {
            let name =
                |column| text(gdal_sys::OGR_Fld_GetNameRef(gdal_sys::OGR_F_GetFieldDefnRef(self.handle, column)));
            (0..gdal_sys::OGR_F_GetFieldCount(self.handle)).map(name).collect()
        }
    }

    pub fn layer_name(&self) -> String {
        // SAFETY: the layer lives as long as the dataset.
        unsafe { text(gdal_sys::OGR_L_GetName(self.layer.0)) }
    }

    /// The CRS of the feature's layer.
    pub fn spatial_ref(&self) -> Option<SpatialRef> {
        // SAFETY: the layer lives as long as the dataset, and its system is copied.
        unsafe {
            let own = gdal_sys::OGR_L_GetSpatialRef(self.layer.0);
            if own.is_null() { None } else { SpatialRef::from_c_obj(own).ok() }
        }
    }

    /// The value in one of [`OgrFeature::column_names`].
    pub fn value(&self, column: usize) -> Option<String> {
        // SAFETY: the feature is alive, and GDAL checks the column.
        unsafe {
            let is_set = gdal_sys::OGR_F_IsFieldSetAndNotNull(self.handle, column as i32) != 0;
            is_set.then(|| text(gdal_sys::OGR_F_GetFieldAsString(self.handle, column as i32)))
        }
    }

    /// The feature's shapes, in its layer's coordinates. Returns `None` if they have too many points, or are nested too
    /// deep.
    pub fn shapes(&self) -> Option<Vec<Shape>> {
        let mut shapes = Vec::new();
        let mut room = MAX_SHAPE_POINTS;
        // SAFETY: the geometry is the feature's, or null. Its straightened copy is ours to destroy.
        unsafe {
            let own = gdal_sys::OGR_F_GetGeometryRef(self.handle);
            if own.is_null() || gdal_sys::OGR_G_HasCurveGeometry(own, 0) == 0 {
                gather(own, MAX_NESTING, &mut room, &mut shapes)?;
            } else {
                let straight = gdal_sys::OGR_G_GetLinearGeometry(own, 0.0, null_mut());
                let gathered = gather(straight, MAX_NESTING, &mut room, &mut shapes);
                gdal_sys::OGR_G_DestroyGeometry(straight);
                gathered?;
            }
        }
        Some(shapes)
    }
}

impl Drop for OgrFeature<'_> {
    fn drop(&mut self) {
        // SAFETY: GDAL gave this value ownership of the feature, which is not used again.
        unsafe { gdal_sys::OGR_F_Destroy(self.handle) }
    }
}

/// Appends a geometry's points, lines and polygons to `shapes`. `room` counts down the points that may still be taken.
///
/// # Safety
/// The geometry is null or alive.
unsafe fn gather(geometry: OGRGeometryH, nesting: usize, room: &mut usize, shapes: &mut Vec<Shape>) -> Option<()> {
    // SAFETY: the geometry is null or alive, and each member's index is below its count of members.
    unsafe {
        if geometry.is_null() || gdal_sys::OGR_G_IsEmpty(geometry) != 0 {
            return Some(());
        }
        let members =
            || (0..gdal_sys::OGR_G_GetGeometryCount(geometry)).map(|at| gdal_sys::OGR_G_GetGeometryRef(geometry, at));
        match gdal_sys::OGR_GT_Flatten(gdal_sys::OGR_G_GetGeometryType(geometry)) {
            Type::wkbPoint => shapes.extend(points(geometry, room)?.pop().map(Shape::Point)),
            Type::wkbLineString => shapes.push(Shape::Line(points(geometry, room)?)),
            Type::wkbPolygon => {
                shapes.push(Shape::Area(members().map(|ring| points(ring, room)).collect::<Option<_>>()?))
            }
            _ => members().try_for_each(|member| gather(member, nesting.checked_sub(1)?, room, shapes))?,
        }
    }
    Some(())
}

/// # Safety
/// The geometry is a live point, line or ring.
unsafe fn points(geometry: OGRGeometryH, room: &mut usize) -> Option<Vec<DVec2>> {
    const STRIDE: i32 = size_of::<DVec2>() as i32;
    // SAFETY: `points` has room for as many points as the geometry has.
    unsafe {
        let count = usize::try_from(gdal_sys::OGR_G_GetPointCount(geometry)).ok()?;
        *room = room.checked_sub(count)?;
        let mut points = vec![DVec2::ZERO; count.max(1)];
        let xs = points.as_mut_ptr().cast::<f64>();
        gdal_sys::OGR_G_GetPoints(
            geometry,
            xs.cast::<c_void>(),
            STRIDE,
            xs.add(1).cast::<c_void>(),
            STRIDE,
            null_mut(),
            0,
        );
        points.truncate(count);
        Some(points)
    }
}
