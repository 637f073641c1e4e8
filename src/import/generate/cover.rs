//! The generated terrain's colours, unshaded: sea, beach, meadow, forest, scree, rock and snow.
//!
//! How well each cover suits the ground is worked out at the posts. Each texel then tips that balance with fine noise,
//! which gives ragged edges for little work.

use glam::{DVec2, I64Vec2, IVec2, Vec2, Vec3A, Vec4};

use super::field::Field;
use super::landform::Landform;
use super::rivers::Rivers;
use crate::import::land::CoverClass;
use crate::import::noise::{Noise, ease};
use crate::import::patch::{IntRect, RasterPatch, bounds};

const DEEP_WATER: Vec3A = Vec3A::new(20.0, 50.0, 72.0);
const SHALLOW_SEA: Vec3A = Vec3A::new(46.0, 94.0, 100.0);
const SHALLOW_LAKE: Vec3A = Vec3A::new(48.0, 104.0, 110.0);
const RIVER: Vec3A = Vec3A::new(66.0, 108.0, 116.0);
const SAND: Vec3A = Vec3A::new(156.0, 150.0, 128.0);
const MEADOWS: [Vec3A; 2] = [Vec3A::new(72.0, 98.0, 54.0), Vec3A::new(114.0, 120.0, 74.0)];
const HEATHS: [Vec3A; 2] = [Vec3A::new(80.0, 94.0, 60.0), Vec3A::new(120.0, 114.0, 82.0)];
const FORESTS: [Vec3A; 2] = [Vec3A::new(32.0, 51.0, 38.0), Vec3A::new(56.0, 76.0, 44.0)];
const SCREE: Vec3A = Vec3A::new(140.0, 138.0, 130.0);
const ROCKS: [Vec3A; 2] = [Vec3A::new(76.0, 78.0, 80.0), Vec3A::new(120.0, 116.0, 108.0)];
const SNOW: Vec3A = Vec3A::new(236.0, 240.0, 245.0);

const GRAIN_SIDE: i64 = 512;

pub(super) struct Cover<'a> {
    land: &'a Landform,
    rivers: Rivers,
    /// The heights, blurred to remove gullies and spurs.
    smooth_m: Field,
    /// The height of the highest summit, or 600 m if that is more. The belts of vegetation are shares of it.
    alpine_m: f32,
    /// A tiling texture of four channels of noise, from the finest to the broadest.
    grain: RasterPatch<Vec4>,
    noise: Noise,
}

/// The candidate colours at one place, and how well each kind of ground cover suits that place.
#[derive(Clone, Copy, Default)]
struct CoverSample {
    open: Vec3A,
    forest: Vec3A,
    rock: Vec3A,
    water: Vec3A,
    /// How well forest, scree, rock and snow suit the place, in that order. A cover takes over where its value is
    /// positive.
    suits: Vec4,
    depth_m: f32,
}

impl CoverSample {
    #[inline]
    fn lerp(&self, other: &Self, share: f32) -> Self {
        Self {
            open: self.open.lerp(other.open, share),
            forest: self.forest.lerp(other.forest, share),
            rock: self.rock.lerp(other.rock, share),
            water: self.water.lerp(other.water, share),
            suits: self.suits.lerp(other.suits, share),
            depth_m: self.depth_m + (other.depth_m - self.depth_m) * share,
        }
    }

    #[inline]
    fn colour(&self, grain: Vec4) -> Vec3A {
        let tips = Vec4::new(0.5 * grain.x + grain.z, grain.w, grain.y + 0.7 * grain.w, 0.4 * grain.y - 0.6 * grain.z);
        let shares = ((self.suits + tips) * Vec4::new(4.0, 1.0, 2.5, 4.0) + 0.5).clamp(Vec4::ZERO, Vec4::ONE);
        let ground = (self.open * (1.0 + 0.08 * grain.x + 0.07 * grain.y + 0.1 * grain.w))
            .lerp(SCREE * (1.0 + 0.07 * grain.x + 0.06 * grain.z), shares.y)
            .lerp(self.rock * (1.0 + 0.1 * grain.x + 0.25 * grain.y), shares.z)
            .lerp(self.forest * (1.0 + 0.4 * grain.x + 0.15 * grain.y), shares.x)
            .lerp(SNOW * (1.0 + 0.015 * grain.w), shares.w);
        ground.lerp(self.water, (self.depth_m + 0.5 + 0.5 * grain.z).clamp(0.0, 1.0))
    }
}

impl<'a> Cover<'a> {
    pub fn new(land: &'a Landform, noise: Noise) -> Self {
        let grain = RasterPatch::from_fn(IntRect::of_size(I64Vec2::splat(GRAIN_SIDE)), |texel| {
            let octave = |channel, width: i64| {
                noise.channel(channel).tiled((texel.as_vec2() + 0.3) / width as f32, (GRAIN_SIDE / width) as i32)
            };
            let speckle = noise.white(texel.as_ivec2()) - 0.5;
            let pair = |channel, width| octave(channel, 2 * width) * 0.6 + octave(channel + 1, width) * 0.45;
            Vec4::new(speckle + 0.5 * octave(1, 2), pair(2, 2), pair(4, 4), pair(6, 8) + 0.3 * octave(8, 4))
        });
        let smooth_m = land.heights_m.blurred(40.0 / land.cell_m());
        Self { land, rivers: Rivers::new(land), smooth_m, alpine_m: land.heights_m.highest().max(600.0), grain, noise }
    }

    fn site(&self, node: IVec2) -> CoverSample {
        let land = self.land;
        let cell_m = self.land.cell_m();
        let height_m = land.heights_m.at(node);
        let depth_m = land.depths_m.at(node);
        let water = if height_m < 0.5 { SHALLOW_SEA } else { SHALLOW_LAKE }
            .lerp(DEEP_WATER, depth_m.max(0.0) / (depth_m.max(0.0) + 18.0));
        if depth_m > 30.0 {
            return CoverSample { open: water, water, suits: Vec4::splat(-2.0), depth_m, ..CoverSample::default() };
        }
        let rise = |field: &Field, step| (field.at(node + step) - field.at(node - step)) / (2.0 * cell_m);
        let gradient = |field| Vec2::new(rise(field, IVec2::X), rise(field, IVec2::Y));
        // The slope is that of the steeper side, since a central difference would make every crest look level.
        let steeper = |step| {
            (land.heights_m.at(node + step) - height_m).abs().max((land.heights_m.at(node - step) - height_m).abs())
        };
        let slope = Vec2::new(steeper(IVec2::X), steeper(IVec2::Y)).length() / cell_m;
        let hillside = gradient(&self.smooth_m);
        let spur = ((height_m - self.smooth_m.at(node)) / 14.0).clamp(-1.5, 1.5);
        let gully = ease(2e3, 6e4, land.drainage.catchments.at(node) * cell_m * cell_m);
        let point_m = node.as_vec2() * cell_m;
        let broad = self.noise.channel(20).fractal(point_m / 2600.0, 2);
        let patchy = self.noise.channel(21).fractal(point_m / 420.0, 3);

        // Slopes that face north are as cold as higher ground.
        let cold = height_m / self.alpine_m + 0.04 * broad + 0.02 * patchy - 0.05 * hillside.y.clamp(-1.0, 1.0);
        let valley_floor = ease(0.2, 0.04, hillside.length());
        let beach = ease(1.8, 0.4, height_m + 1.5 * patchy);
        let chute = gully * ease(0.35, 0.7, hillside.length());
        let forest = (1.1 + 0.9 * patchy + 0.5 * broad - 1.7 * valley_floor - 1.3 * chute - 4.0 * beach)
            .min((0.36 - cold) * 16.0 + 0.6 * spur - 1.5 * chute)
            .min((1.45 - slope) * 5.0);
        let scree = (cold - 0.54) * 9.0 + 1.3 * chute - 0.4 * spur + 0.4 * patchy + 1.2 * (slope - 0.9);
        let rock = (slope - 1.25) * 3.5 + (cold - 0.48) * 4.5 + 0.9 * spur + 0.5 * patchy - 0.8 * chute;
        let snow = ((cold - 0.55) * 11.0 - 1.3 * spur).min((1.3 - slope) * 3.5 + (cold - 0.57) * 9.0 - 0.9 * spur);

        let vary = |[first, second]: [Vec3A; 2], share: f32| first.lerp(second, (0.5 + share).clamp(0.0, 1.0));
        let grass = vary(MEADOWS, 0.6 * patchy - 0.4 * gully)
            .lerp(vary(HEATHS, 0.5 * patchy + 0.25 * spur + 0.3 * broad), ease(0.2, 0.45, cold));
        let strata = self.noise.channel(22).smooth(Vec2::new(height_m / 45.0 + point_m.x / 400.0, broad));
        CoverSample {
            open: grass.lerp(SAND, beach),
            forest: vary(FORESTS, 0.3 - 2.0 * cold - 0.45 * patchy + 0.4 * broad),
            rock: vary(ROCKS, 0.25 * strata + 0.4 * broad + 0.4 * patchy),
            water,
            suits: Vec4::new(forest, scree, rock, snow).clamp(Vec4::splat(-3.0), Vec4::splat(3.0)),
            depth_m,
        }
    }

    /// The land cover class at each place: forest, water for a lake, or `None`. It is quickest when the places lie
    /// close together.
    pub fn classes(&self, places_m: &[DVec2]) -> Vec<Option<CoverClass>> {
        let in_nodes = |place_m: &DVec2| place_m / f64::from(self.land.cell_m());
        let traits = |node: I64Vec2| {
            let site = self.site(node.as_ivec2());
            let is_lake = self.land.heights_m.at(node.as_ivec2()) > 0.5;
            Vec2::new(site.suits.x.min(-site.suits.w).min(-site.depth_m), if is_lake { site.depth_m } else { -4.0 })
        };
        let nodes = IntRect::around(bounds(places_m.iter().map(in_nodes))).grown(1);
        // The nodes round the places are worked out together, unless the places are so sparse that most would go
        // unused.
        let known = (nodes.count() < 2 * places_m.len()).then(|| RasterPatch::from_fn(nodes, traits));
        let class = |place_m: &DVec2| {
            let place = in_nodes(place_m);
            let node = place.floor().as_i64vec2();
            let share = (place - place.floor()).as_vec2();
            let row = |known: &RasterPatch<Vec2>, y: i64| {
                known.at(node + I64Vec2::new(0, y)).lerp(known.at(node + I64Vec2::new(1, y)), share.x)
            };
            let Vec2 { x: forest, y: lake } =
                known.as_ref().map_or_else(|| traits(node), |known| row(known, 0).lerp(row(known, 1), share.y));
            (lake > 0.0).then_some(CoverClass::Water).or((forest > 0.0).then_some(CoverClass::Forest))
        };
        places_m.iter().map(class).collect()
    }

    /// Returns the RGBA colours of `texels`, row by row. Texel (0, 0) has its corner at the terrain's south-west
    /// corner.
    pub fn paint(&self, texels: IntRect, texel_m: f32) -> Vec<[u8; 4]> {
        let nodes_per_texel = texel_m / self.land.cell_m();
        let in_nodes = |texel: i64| (texel as f32 + 0.5) * nodes_per_texel;
        let node_of = |texel: I64Vec2| texel.map(|texel| in_nodes(texel) as i64);
        let nodes = IntRect { min: node_of(texels.min), max: node_of(texels.max - 1) + 2 };
        let sites = RasterPatch::from_fn(nodes, |node| self.site(node.as_ivec2()));
        let streams = self.rivers.draw(texels, texel_m);

        let mut colours = Vec::with_capacity(texels.count());
        for y in texels.min.y..texels.max.y {
            let south = &sites.values[nodes.index(nodes.min.with_y(in_nodes(y) as i64))..];
            let between = south.iter().zip(&south[sites.width()..2 * sites.width()]);
            let row: Vec<CoverSample> = between.map(|(south, north)| south.lerp(north, in_nodes(y).fract())).collect();
            colours.extend((texels.min.x..texels.max.x).map(|x| {
                let texel = I64Vec2::new(x, y);
                let node = in_nodes(x) as i64;
                let west = (node - nodes.min.x) as usize;
                let site = row[west].lerp(&row[west + 1], in_nodes(x) - node as f32);
                let mut colour = site.colour(self.grain.values[self.grain.area.index(texel & (GRAIN_SIDE - 1))]);
                let stream = streams.values[texels.index(texel)];
                if stream > 0.0 && site.depth_m < 0.0 && site.suits.w < 0.0 {
                    colour = colour.lerp(SCREE, stream.min(1.0) * 0.6).lerp(RIVER, (stream - 1.0).max(0.0));
                }
                [colour.x as u8, colour.y as u8, colour.z as u8, 255]
            }));
        }
        colours
    }
}
