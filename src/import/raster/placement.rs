//! Where a raster lies in the terrain's space, and which of its pixels is at each point.

use std::rc::Rc;

use glam::{DAffine2, DVec2, I64Vec2};

use super::Raster;
use super::crs::{Crs, CrsTransform};
pub(crate) use crate::import::patch::bounds;
use crate::import::patch::{IntRect, RasterPatch};
use crate::{Error, Result};

/// A rectangle's least and greatest corner.
pub(crate) type BoundingBox = [DVec2; 2];

/// The greatest error that interpolation may have against PROJ's exact transform.
const TOLERANCE_PX: f64 = 0.02;
const MAX_LATTICE_CELLS: i64 = 512;

pub(crate) fn overlap(first: BoundingBox, second: BoundingBox) -> Option<BoundingBox> {
    Some([first[0].max(second[0]), first[1].min(second[1])]).filter(|[low, high]| low.cmplt(*high).all())
}

fn lattice([low, high]: BoundingBox, cells: i64) -> RasterPatch<DVec2> {
    RasterPatch::from_fn(IntRect::of_size(I64Vec2::splat(cells + 1)), |node| {
        low + (high - low) * node.as_dvec2() / cells as f64
    })
}

/// The coordinates in which the terrain's grid is regular and upright.
pub(crate) struct TerrainSpace {
    pub crs: Option<Crs>,
    pub to_crs: DAffine2,
    /// The transforms to and from each CRS met so far. PROJ is slow to find one, and a mosaic has many files.
    conversions: Vec<(Crs, Rc<[CrsTransform; 2]>)>,
}

impl TerrainSpace {
    pub fn new(crs: Option<Crs>, to_crs: DAffine2) -> Self {
        Self { crs, to_crs, conversions: Vec::new() }
    }

    /// The width of 360° of longitude in this space, if its x axis runs along parallels.
    pub fn turn(&self) -> Option<f64> {
        Some(self.crs.as_ref()?.turn()? / self.to_crs.matrix2.x_axis.length())
    }

    pub fn project<'a>(&mut self, raster: &'a Raster) -> Result<RasterProjection<'a>> {
        let conversions = match (&self.crs, &raster.crs) {
            (Some(own), Some(other)) if own.is_on_earth() && other.is_on_earth() && !own.is_same(other) => {
                if !self.conversions.iter().any(|(known, _)| known.is_same(other)) {
                    let both_ways = [CrsTransform::new(own, other)?, CrsTransform::new(other, own)?];
                    self.conversions.push((other.clone(), Rc::new(both_ways)));
                }
                self.conversions.iter().find(|(known, _)| known.is_same(other)).map(|(_, both_ways)| both_ways.clone())
            }
            _ => None,
        };
        Ok(RasterProjection {
            raster,
            space_to_crs: self.to_crs,
            space_turn: self.crs.as_ref().and_then(Crs::turn),
            conversions,
        })
    }
}

/// The exact transform between the terrain's space and a raster's pixels.
pub(crate) struct RasterProjection<'a> {
    raster: &'a Raster,
    space_to_crs: DAffine2,
    space_turn: Option<f64>,
    conversions: Option<Rc<[CrsTransform; 2]>>,
}

impl RasterProjection<'_> {
    fn convert(&self, mut points: Vec<DVec2>, from: DAffine2, way: usize, longitude: f64, to: DAffine2) -> Vec<DVec2> {
        for point in points.iter_mut() {
            *point = from.transform_point2(*point);
        }
        if let Some(conversions) = &self.conversions {
            conversions[way].apply(&mut points, longitude);
        }
        let inverse = to.matrix2.inverse();
        points.iter().map(|&point| inverse * (point - to.translation)).collect()
    }

    pub fn to_pixels(&self, points: Vec<DVec2>) -> Vec<DVec2> {
        self.convert(points, self.space_to_crs, 0, self.raster.centre().x, self.raster.transform())
    }

    fn to_space(&self, pixels: Vec<DVec2>) -> Vec<DVec2> {
        let mut centre = [self.raster.centre()];
        if let Some(conversions) = &self.conversions {
            conversions[1].apply(&mut centre, 0.0);
        }
        self.convert(pixels, self.raster.transform(), 1, centre[0].x, self.space_to_crs)
    }

    /// The bounding box, in the terrain's space, of the raster's pixel centres and `margin_px` beyond them.
    pub fn footprint(&self, margin_px: f64) -> Result<BoundingBox> {
        let [first, last] = self.raster.area().corners();
        self.footprint_of([first - margin_px, last + margin_px])
    }

    /// The footprint of only the part of the raster near `ground`, since a map of the whole world has none in a UTM
    /// zone.
    pub fn footprint_near(&self, ground: BoundingBox, margin_px: f64) -> Result<BoundingBox> {
        let [low, high] = bounds(self.to_pixels(lattice(ground, 32).values));
        let [first, last] = self.raster.area().corners();
        match overlap([low - 2.0, high + 2.0], [first - margin_px, last + margin_px]) {
            Some(pixels) if self.space_turn.is_none() => self.footprint_of(pixels),
            _ => self.footprint(margin_px),
        }
    }

    fn footprint_of(&self, pixels: BoundingBox) -> Result<BoundingBox> {
        let cells = if self.conversions.is_some() { 32 } else { 1 };
        let mut corners = bounds(self.to_space(lattice(pixels, cells).values));
        if let (Some(turn), None) = (self.space_turn, self.raster.crs.as_ref().and_then(Crs::turn)) {
            // A projected raster with a pole inside it spans every longitude.
            for latitude in [-turn / 4.0, turn / 4.0] {
                let in_space = |east| self.space_to_crs.inverse().transform_point2(DVec2::new(east, latitude));
                let pole = [in_space(-turn / 2.0), in_space(turn / 2.0)];
                let pixel = self.to_pixels(vec![in_space(0.0)])[0];
                if self.conversions.is_some() && pixel.cmpgt(pixels[0]).all() && pixel.cmplt(pixels[1]).all() {
                    corners = bounds(corners.map(|corner| corner.with_x(pole[0].x)).into_iter().chain(pole));
                }
            }
        }
        if !corners[0].is_finite() {
            let name = self.raster.name();
            return Err(Error::input(format!(
                "the coordinates of {name} do not fit its CRS; give the right one with `ImportOptions::crs`"
            )));
        }
        Ok(corners)
    }

    /// Points all along the raster's outer edge, in the terrain's space.
    pub fn outline(&self) -> Vec<DVec2> {
        const CELLS: i64 = 8;
        let [first, last] = self.raster.area().corners();
        let pixels = lattice([first - 0.5, last + 0.5], CELLS);
        let on_edge = pixels.area.points().filter(|node| node.min_element() == 0 || node.max_element() == CELLS);
        self.to_space(on_edge.map(|node| pixels.at(node)).collect())
    }

    /// Approximates the inverse transform: from a rectangle of `pixels` to the terrain's space, and then through
    /// `convert`.
    pub fn place_inverse(&self, pixels: BoundingBox, convert: impl Fn(DVec2) -> DVec2) -> RasterPlacement {
        const CELLS: i64 = 128;
        let RasterPatch { area, values } = lattice(pixels, CELLS);
        RasterPlacement { ground: pixels, nodes: RasterPatch { area, values: self.to_space(values) }.map(convert) }
    }

    /// Approximates the transform over `ground`, by a lattice that is just fine enough for [`TOLERANCE_PX`].
    pub fn place(&self, ground: BoundingBox) -> RasterPlacement {
        let exact = |cells| {
            let points = lattice(ground, cells);
            (RasterPatch { area: points.area, values: self.to_pixels(points.values.clone()) }, points)
        };
        // Thirds are tested too, since midpoints miss a map that bends both ways, as Mercator's does about the equator.
        let thirds = exact(3);
        let mut placement = RasterPlacement { ground, nodes: exact(1).0 };
        while placement.cells() < MAX_LATTICE_CELLS {
            let finer = exact(2 * placement.cells());
            // A point that PROJ refuses fails this test, so the lattice is refined and the damage stays in a small
            // cell.
            let agrees = |(&point, &pixel): (&DVec2, &DVec2)| placement.pixel(point).distance(pixel) < TOLERANCE_PX;
            let is_close =
                [&finer, &thirds].iter().all(|(pixels, points)| points.values.iter().zip(&pixels.values).all(agrees));
            placement.nodes = finer.0;
            if is_close {
                break;
            }
        }
        placement
    }
}

/// An interpolated transform from a rectangle of ground to a raster's pixel coordinates. It is fast, and gives the same
/// result on every thread and in every window.
#[derive(Clone)]
pub(crate) struct RasterPlacement {
    pub ground: BoundingBox,
    nodes: RasterPatch<DVec2>,
}

impl RasterPlacement {
    /// Stretches the whole of a raster over `ground`, with its first row to the north.
    pub fn stretched(raster: &Raster, ground: BoundingBox) -> Self {
        let edge = raster.size.as_dvec2() - 0.5;
        Self { ground, nodes: lattice([edge.with_x(-0.5), edge.with_y(-0.5)], 1) }
    }

    /// Converts the placement's ground to other coordinates. `convert` may only shift and scale.
    pub fn moved(self, convert: impl Fn(DVec2) -> DVec2) -> Self {
        Self { ground: self.ground.map(convert), ..self }
    }

    fn cells(&self) -> i64 {
        self.nodes.area.max.x - 1
    }

    #[inline]
    pub fn pixel(&self, point: DVec2) -> DVec2 {
        let along = (point - self.ground[0]) / (self.ground[1] - self.ground[0]) * self.cells() as f64;
        let cell = along.as_i64vec2().clamp(I64Vec2::ZERO, I64Vec2::splat(self.cells() - 1));
        let share = along - cell.as_dvec2();
        let south = self.nodes.area.index(cell);
        let row = |west: usize| self.nodes.values[west].lerp(self.nodes.values[west + 1], share.x);
        row(south).lerp(row(south + self.nodes.width()), share.y)
    }

    /// The rectangle of pixels that lies over the placement's ground.
    pub fn pixels(&self) -> IntRect {
        IntRect::around(bounds(self.nodes.values.iter().copied()))
    }

    /// The size of a pixel on the ground: the longest steps east and north that skip no pixel.
    pub fn pixel_size(&self) -> DVec2 {
        let cell = (self.ground[1] - self.ground[0]) / self.cells() as f64;
        let pixels_per_cell = [I64Vec2::X, I64Vec2::Y].map(|step| {
            let starts = IntRect { max: self.nodes.area.max - step, ..self.nodes.area }.points();
            let mut lengths: Vec<f64> =
                starts.map(|node| self.nodes.at(node).distance(self.nodes.at(node + step))).collect();
            lengths.retain(|length| length.is_finite());
            lengths.sort_by(f64::total_cmp);
            // The 95th percentile stands for the longest, since a cell across a projection's cut spans the whole
            // raster.
            lengths.get(lengths.len() * 95 / 100).copied().unwrap_or(1.0)
        });
        cell / DVec2::from_array(pixels_per_cell)
    }
}
