//! Chooses the database's grid from the elevation rasters, and places every raster on it.

pub(super) mod projector;

use glam::{DAffine2, DMat2, DVec2};

use self::projector::VectorProjector;
use super::imagery::slivers::SliverMirror;
use super::raster::Raster;
use super::raster::crs::{Crs, CrsTransform};
use super::raster::placement::{BoundingBox, RasterPlacement, TerrainSpace, bounds, overlap};
use super::{Bounds, levels};
use crate::database::Grid;
use crate::database::write::Coverage;
use crate::{Error, Result, Surface};

/// The distance from a pixel's centre to its edge, a little short so that a raster that ends on the date line does not
/// wrap.
const EDGE_PX: f64 = 0.499_999;
/// Rasters whose resolutions are within this ratio count as tiles of one survey.
pub(crate) const SAME_RESOLUTION: f64 = 1.1;
/// A terrain that goes right round the earth and spans this much latitude is extended to both poles.
const WHOLE_EARTH_DEG: f64 = 120.0;

pub(crate) struct GridLayout {
    pub grid: Grid,
    /// The index of the anchor, the widest elevation raster, which sets the grid's spacing; and the level of its posts.
    pub anchor: usize,
    pub anchor_level: u8,
    pub keeps_posts: bool,
    /// The finest level that covers the whole terrain. It is the anchor's level, unless the rasters lie far apart.
    pub whole_level: u8,
    /// For each elevation raster: where it lies in grid coordinates, and the level that holds all its detail.
    pub elevation: Vec<(RasterPlacement, u8)>,
    space: TerrainSpace,
    /// Whether the anchor has a georeference.
    is_placed: bool,
    /// The south-west and north-east posts, in `space`.
    ground: BoundingBox,
}

impl GridLayout {
    /// Chooses a grid that spans the elevation `rasters`. On a plane, `spacing_m` replaces the anchor's own pixel size.
    pub fn new(rasters: &[&Raster], surface: Surface, spacing_m: Option<f64>, crop: Option<Bounds>) -> Result<Self> {
        let anchor = widest(rasters);
        let keeps_posts =
            surface == Surface::Flat || (is_in_upright_degrees(rasters[anchor]) && shifts_as_one(rasters[anchor])?);
        let mut space = match surface {
            Surface::Flat => TerrainSpace::new(rasters[anchor].crs.clone(), upright_axes(rasters[anchor])),
            _ if keeps_posts => TerrainSpace::new(rasters[anchor].crs.clone(), DAffine2::IDENTITY),
            _ => TerrainSpace::new(Some(Crs::wgs84()?), DAffine2::IDENTITY),
        };
        let (footprints, placements) = place_together(&mut space, rasters)?;
        let mut union = bounds(footprints.iter().flatten().copied());
        if let Some(crop) = crop.filter(|_| surface == Surface::Wgs84) {
            union = crop.cut(union, placements[anchor].pixel_size() * if keeps_posts { 0.51 } else { 0.0 });
        }
        let (first_post, step, cells) = if keeps_posts {
            let own_step = rasters[anchor].transform().matrix2.abs() * DVec2::ONE;
            extend_lattice(footprints[anchor][0], if surface == Surface::Flat { DVec2::ONE } else { own_step }, union)
        } else {
            let finest_peer_m = rasters[anchor].resolution_m() / SAME_RESOLUTION;
            let peers = placements.iter().zip(rasters).filter(|(_, raster)| raster.resolution_m() > finest_peer_m);
            let step = peers.map(|(placement, _)| placement.pixel_size()).fold(DVec2::INFINITY, DVec2::min);
            let cells = ((union[1] - union[0]) / step).ceil();
            (union[0], (union[1] - union[0]) / cells, cells)
        };

        if surface == Surface::Wgs84 && Grid::goes_round(union[1].x - union[0].x, step.x) {
            let is_cropped = crop.is_some_and(|crop| crop.south > -85.0 || crop.north < 85.0);
            let latitudes = latitudes(union, step.y, is_cropped, rasters[anchor])?;
            let mut cells = DVec2::new(360.0, latitudes[1] - latitudes[0]) / step;
            if !keeps_posts && latitudes == [-90.0, 90.0] {
                // Mercator's rows grow ever denser toward the poles, so the number of rows is capped.
                cells.y = cells.y.min(cells.x);
            }
            let is_peer = |raster: &Raster| {
                !keeps_posts && raster.resolution_m() > rasters[anchor].resolution_m() / SAME_RESOLUTION
            };
            let members = placements.into_iter().zip(rasters.iter().map(|raster| is_peer(raster)));
            return Self::round(space, anchor, latitudes, cells, members.collect());
        }

        let halvings: Vec<u8> =
            placements.iter().map(|p| levels::halvings((step / p.pixel_size()).max_element())).collect();
        let finest = halvings.iter().copied().max().unwrap_or(0);
        let doublings = doublings_over_gaps(&placements, cells * step);
        let stride = f64::from(doublings).exp2();
        let whole_cells = (cells / stride).ceil();
        let (origin, spacing) = match surface {
            Surface::Flat => (DVec2::ZERO, spacing_m.map_or(rasters[anchor].pixel_m(), DVec2::splat)),
            _ => (origin_on_wgs84(&space, first_post, union, rasters[anchor])?, step),
        };
        let posts = (whole_cells + 1.0).as_u64vec2().to_array();
        let grid =
            Grid::new(surface, origin.into(), (spacing * stride).into(), posts, finest.saturating_add(doublings))?;

        let anchor_level = grid.depth - finest;
        let ground = [first_post, first_post + whole_cells * stride * step];
        let on_grid = placements.into_iter().map(|placement| placement.moved(|point| to_grid(&grid, ground, point)));
        let elevation = on_grid.zip(halvings.iter().map(|halvings| anchor_level + halvings)).collect();
        Ok(Self {
            grid,
            anchor,
            anchor_level,
            keeps_posts,
            whole_level: anchor_level - doublings,
            elevation,
            space,
            is_placed: rasters[anchor].to_crs.is_some(),
            ground,
        })
    }

    /// Lays out a grid that goes right round the earth. Each of the `members` is a raster's placement, and whether that
    /// raster is kept at the anchor's level instead of getting a finer one.
    fn round(
        space: TerrainSpace,
        anchor: usize,
        latitudes: [f64; 2],
        cells: DVec2,
        members: Vec<(RasterPlacement, bool)>,
    ) -> Result<Self> {
        let coarse = Grid::round(-180.0, latitudes, cells, 0)?;
        let halvings = |(placement, is_peer): &(RasterPlacement, bool)| {
            if *is_peer {
                0
            } else {
                levels::halvings((DVec2::from(coarse.spacing) / placement.pixel_size()).max_element())
            }
        };
        let grid = Grid::round(-180.0, latitudes, cells, members.iter().map(halvings).max().unwrap_or(0))?;
        let ground = [DVec2::new(-180.0, latitudes[0]), DVec2::new(180.0, latitudes[1])];
        let on_grid = |member: &(RasterPlacement, bool)| {
            (member.0.clone().moved(|point| to_grid(&grid, ground, point)), coarse.depth + halvings(member))
        };
        let elevation = members.iter().map(on_grid).collect();
        let anchor_level = coarse.depth;
        Ok(Self {
            grid,
            anchor,
            anchor_level,
            keeps_posts: false,
            whole_level: anchor_level,
            elevation,
            space,
            is_placed: true,
            ground,
        })
    }

    /// The placements of one elevation raster. On a grid that wraps, a raster near the seam is also placed 360° away.
    pub fn placements(&self, index: usize) -> impl Iterator<Item = RasterPlacement> {
        let placement = &self.elevation[index].0;
        let turn = self.grid.extent().x;
        let [west, east] = placement.ground.map(|corner| corner.x / turn);
        let turns = if self.grid.wraps { (-0.05 - east).ceil() as i32..=(1.05 - west).floor() as i32 } else { 0..=0 };
        turns.map(move |turns| placement.clone().moved(|point| point + DVec2::X * turn * f64::from(turns)))
    }

    /// The footprint of each elevation raster in grid coordinates, with the level that holds its detail.
    pub fn surveys(&self) -> Vec<Coverage> {
        let survey = |index: usize| {
            self.placements(index)
                .map(move |placement| Coverage { level: self.elevation[index].1, corners: placement.ground })
        };
        (0..self.elevation.len()).flat_map(survey).collect()
    }

    /// Where an image lies in grid coordinates: nowhere if it misses the terrain, and twice if it is a map of the world
    /// whose edge crosses the terrain.
    pub fn place_image(&mut self, raster: &Raster) -> Result<Vec<RasterPlacement>> {
        let projection = self.space.project(raster)?;
        let footprint = projection.footprint_near(self.ground, EDGE_PX)?;
        let shifts = self.space.turn().map_or(vec![0.0], |turn| vec![0.0, -turn, turn]);
        let place = |shift: DVec2| {
            let shared = overlap(footprint, self.ground.map(|corner| corner - shift))?;
            Some(projection.place(shared).moved(|point| to_grid(&self.grid, self.ground, point + shift)))
        };
        Ok(shifts.iter().filter_map(|&shift| place(DVec2::X * shift)).collect())
    }

    /// Finds the slivers that the elevation `rasters` leave along the terrain's edges by being rotated against the
    /// grid. Returns `None` if the grid keeps the anchor's own posts, or wraps.
    pub fn slivers(&mut self, rasters: &[&Raster]) -> Result<Option<SliverMirror>> {
        if self.keeps_posts || self.grid.wraps {
            return Ok(None);
        }
        let anchor = self.space.project(rasters[self.anchor])?;
        let middle = self.ground[0].midpoint(self.ground[1]);
        // The terrain's longitudes run on past the date line.
        let near_terrain = |point: DVec2| point + DVec2::X * 360.0 * ((middle.x - point.x) / 360.0).round();
        let mut outlines = Vec::new();
        for raster in rasters {
            outlines.extend(self.space.project(raster)?.outline());
        }
        let on_grid = |point| to_grid(&self.grid, self.ground, point);
        let to_pixels = anchor.place(self.ground).moved(on_grid);
        let back = anchor.place_inverse(bounds(anchor.to_pixels(outlines)), |point| on_grid(near_terrain(point)));
        Ok(SliverMirror::new(to_pixels, back))
    }

    pub fn is_on_earth(&self) -> bool {
        self.is_placed && self.space.crs.as_ref().is_some_and(Crs::is_on_earth)
    }

    /// Makes the transform from vectors in `crs` to grid coordinates. Vectors with no CRS are taken to be in the
    /// terrain's.
    pub fn projector(&self, crs: Option<&Crs>) -> Result<VectorProjector> {
        let conversion = match (crs, &self.space.crs) {
            (Some(from), Some(to)) if from.is_on_earth() && to.is_on_earth() && !from.is_same(to) => {
                Some(CrsTransform::new(from, to)?)
            }
            _ => None,
        };
        let [first, last] = self.ground;
        let to_grid = DAffine2::from_scale(self.grid.extent() / (last - first)) * DAffine2::from_translation(-first);
        let from_metres = DAffine2::from_scale(DVec2::from(self.grid.spacing).recip());
        Ok(VectorProjector {
            conversion,
            to_grid: if self.is_placed { to_grid * self.space.to_crs.inverse() } else { from_metres },
            middle: self.space.to_crs.transform_point2(first.midpoint(last)).x,
            turn: self.space.crs.as_ref().and_then(Crs::turn),
        })
    }

    /// Describes the extents of an image and of the terrain in the same coordinates, for an error message.
    pub fn describe_extents(&mut self, raster: &Raster) -> Result<[String; 2]> {
        let footprint = self.space.project(raster)?.footprint(EDGE_PX)?;
        Ok([footprint, self.ground].map(|corners| {
            let [low, high] = bounds(corners.map(|corner| self.space.to_crs.transform_point2(corner)));
            match self.space.turn() {
                Some(_) => format!("latitude {:.4} to {:.4}, longitude {:.4} to {:.4}", low.y, high.y, low.x, high.x),
                None => format!("x {:.1} to {:.1}, y {:.1} to {:.1}", low.x, high.x, low.y, high.y),
            }
        }))
    }
}

/// The southern and northern latitudes of a terrain that goes right round the earth. An edge near a pole is moved to
/// it.
fn latitudes([low, high]: BoundingBox, step_deg: f64, is_cropped: bool, anchor: &Raster) -> Result<[f64; 2]> {
    if low.y.abs().max(high.y.abs()) > 90.001 {
        return Err(beyond_a_pole(anchor));
    }
    let reach_deg = if high.y - low.y >= WHOLE_EARTH_DEG && !is_cropped { 180.0 } else { 1.01 * step_deg };
    Ok([(low.y, -90.0), (high.y, 90.0)].map(|(own, pole)| if (own - pole).abs() <= reach_deg { pole } else { own }))
}

fn beyond_a_pole(raster: &Raster) -> Error {
    Error::input(format!(
        "{} claims latitudes beyond a pole; give its true CRS with `ImportOptions::crs`",
        raster.name()
    ))
}

fn to_grid(grid: &Grid, [first, last]: BoundingBox, point: DVec2) -> DVec2 {
    (point - first) / (last - first) * grid.extent()
}

/// The index of the raster with the largest area. Among those within 1% of that area, the coarsest wins, and then the
/// first.
fn widest(rasters: &[&Raster]) -> usize {
    let area_m2 = |index: usize| (rasters[index].pixel_m() * rasters[index].size.as_dvec2()).element_product();
    let largest_m2 = (0..rasters.len()).map(area_m2).fold(0.0, f64::max);
    let wide = (0..rasters.len()).rev().filter(|&index| area_m2(index) >= 0.99 * largest_m2);
    wide.max_by(|&a, &b| rasters[a].resolution_m().total_cmp(&rasters[b].resolution_m())).unwrap_or(0)
}

fn is_in_upright_degrees(raster: &Raster) -> bool {
    let axes = raster.transform().matrix2;
    let has_rows_along_parallels = axes.x_axis.y == 0.0 && axes.y_axis.x == 0.0;
    let has_rows_along_meridians = axes.x_axis.x == 0.0 && axes.y_axis.y == 0.0;
    raster.crs.as_ref().and_then(Crs::turn) == Some(360.0) && (has_rows_along_parallels || has_rows_along_meridians)
}

/// Whether the shift from a raster's horizontal datum to WGS 84 is the same all over the raster, to within a post.
fn shifts_as_one(raster: &Raster) -> Result<bool> {
    let Some(crs) = &raster.crs else { return Ok(true) };
    let [first, last] = raster.area().corners();
    let transform = raster.transform();
    let pixels = [first.midpoint(last), first, last, first.with_x(last.x), last.with_x(first.x)];
    let points = pixels.map(|pixel| transform.transform_point2(pixel));
    let mut shifted = points;
    CrsTransform::new(crs, &Crs::wgs84()?)?.apply(&mut shifted, points[0].x);
    let strays = |index: usize| {
        (shifted[index] - points[index] - (shifted[0] - points[0]))
            .abs()
            .cmpgt(transform.matrix2.abs() * DVec2::ONE)
            .any()
    };
    Ok(!(1..points.len()).any(strays))
}

/// The raster's own column and row axes, flipped as needed so that a map drawn on them is not mirrored.
fn upright_axes(raster: &Raster) -> DAffine2 {
    let DAffine2 { matrix2: axes, translation } = raster.transform();
    let east = axes.x_axis * 1f64.copysign(axes.x_axis.x);
    let north = axes.y_axis * 1f64.copysign(east.perp_dot(axes.y_axis));
    DAffine2::from_mat2_translation(DMat2::from_cols(east, north), translation)
}

/// Returns the footprint of each raster's posts, and each raster's placement, all on the same side of the date line.
fn place_together(space: &mut TerrainSpace, rasters: &[&Raster]) -> Result<(Vec<BoundingBox>, Vec<RasterPlacement>)> {
    let mut footprints = Vec::new();
    let mut placements = Vec::new();
    for raster in rasters {
        let projection = space.project(raster)?;
        footprints.push(projection.footprint(0.0)?);
        placements.push(projection.place(projection.footprint(EDGE_PX)?));
    }
    let Some(turn) = space.turn() else { return Ok((footprints, placements)) };
    // The terrain starts at whichever raster's western edge makes it narrowest.
    let shift = |start: f64, footprint: &BoundingBox| DVec2::X * turn * ((start - footprint[0].x) / turn - 1e-9).ceil();
    let width = |start: f64| footprints.iter().map(|f| (f[1] + shift(start, f)).x - start).fold(0.0, f64::max);
    let starts = footprints.iter().map(|footprint| (width(footprint[0].x), footprint[0].x));
    let start = starts.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |(_, start)| start);
    let shifted = footprints.iter().zip(placements).map(|(footprint, placement)| {
        let shift = shift(start, footprint);
        (footprint.map(|corner| corner + shift), placement.moved(|point| point + shift))
    });
    Ok(shifted.unzip())
}

/// The first post, the step and the count of cells of the lattice through `post` that spans `ground`.
fn extend_lattice(post: DVec2, step: DVec2, ground: BoundingBox) -> (DVec2, DVec2, DVec2) {
    // An inset that ends with the anchor's outermost pixels, half a step beyond their centres, adds no row.
    let first = ((ground[0] - post) / step + 0.51).floor();
    let last = ((ground[1] - post) / step - 0.51).ceil();
    (post + first * step, step, last - first)
}

/// How many times to double the base spacing when rasters lie far apart, so that the gaps need no more posts than the
/// rasters.
fn doublings_over_gaps(placements: &[RasterPlacement], size: DVec2) -> u8 {
    let covered: f64 = placements.iter().map(|p| (p.ground[1] - p.ground[0]).element_product()).sum();
    (size.element_product() / covered).log(4.0) as u8
}

/// The grid's origin on WGS 84. Posts that are kept from another datum all move by that datum's shift at the centre.
fn origin_on_wgs84(space: &TerrainSpace, first_post: DVec2, ground: BoundingBox, anchor: &Raster) -> Result<DVec2> {
    let centre = ground[0].midpoint(ground[1]);
    let mut shifted = [centre];
    if let Some(crs) = &space.crs {
        CrsTransform::new(crs, &Crs::wgs84()?)?.apply(&mut shifted, centre.x);
    }
    let origin = first_post + (shifted[0] - centre);
    if !origin.is_finite() || ground[0].y.abs().max(ground[1].y.abs()) > 90.001 {
        return Err(beyond_a_pole(anchor));
    }
    Ok(origin.with_x(origin.x - 360.0 * ((origin.x + 180.0) / 360.0 + 1e-9).floor()))
}
