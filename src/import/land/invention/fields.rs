//! Divides cropland into fields, each with a crop in rows. The land's pages show the same patchwork from afar.

use glam::{I64Vec2, IVec2, Vec2};

use super::Invention;
use crate::database::{Crop, WayShape};
use crate::import::land::district::District;
use crate::import::land::{CoverClass, FeatureCounts};
use crate::import::noise::Noise;
use crate::import::patch::{IntRect, RasterPatch};

/// The pattern repeats after this many texels, so that its coordinates stay exact in single precision.
const PERIOD: i64 = 1 << 14;
/// The fields of one farm, which is a square of this many texels, all run the same way.
const FARM_TEXELS: f32 = 110.0;
/// The unit vector along a side of every farm.
const FARM_AXIS: Vec2 = Vec2::new(0.94, 0.341_174_44);
const FIELD_TEXELS: Vec2 = Vec2::new(17.0, 34.0);
/// A field is cut into this many strips across and steps along, to fit it to the cropland.
const STRIPS: i32 = 6;
const STEPS: i32 = 17;
/// The uncultivated margin round a field.
const HEADLAND_TEXELS: f32 = 0.15;
const CROPS: [([u8; 3], Crop); 6] = [
    ([100, 114, 70], Crop::Rows),
    ([116, 124, 76], Crop::Cereal),
    ([150, 140, 88], Crop::Cereal),
    ([128, 110, 84], Crop::Ploughed),
    ([90, 104, 68], Crop::Rows),
    ([134, 134, 80], Crop::Cereal),
];

/// One field of the patchwork.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Field {
    farm: [i32; 2],
    cell: [i32; 2],
}

impl Field {
    /// The field at a point, which is in texels within the pattern's period.
    fn at(point: Vec2) -> Self {
        let farm = (FARM_AXIS.rotate(point) / FARM_TEXELS).floor().as_ivec2().into();
        let cell = Self { farm, cell: [0; 2] }.turn().rotate(point) / FIELD_TEXELS;
        Self { farm, cell: cell.floor().as_ivec2().into() }
    }

    /// The rotation from east and north to across the field and along it.
    fn turn(self) -> Vec2 {
        Vec2::from_angle(3.0 * Noise::fixed(4).white(self.farm.into()))
    }

    fn crop(self) -> ([u8; 3], Crop) {
        let hash = Noise::fixed(4).hash(IVec2::from(self.cell) + 977 * IVec2::from(self.farm));
        CROPS[(hash >> 8) as usize % CROPS.len()]
    }

    /// The point at these shares of the way across the field and along it, inside its headland.
    fn point(self, shares: Vec2) -> Vec2 {
        let within = HEADLAND_TEXELS + shares * (FIELD_TEXELS - 2.0 * HEADLAND_TEXELS);
        (self.turn() * Vec2::new(1.0, -1.0)).rotate(IVec2::from(self.cell).as_vec2() * FIELD_TEXELS + within)
    }
}

/// The sRGB colour of the crop at a texel.
pub(in crate::import::land) fn colour(texel: I64Vec2) -> [u8; 3] {
    Field::at((texel & (PERIOD - 1)).as_vec2()).crop().0
}

/// The triangles of a district's fields, in its metres. Imagery shows the true fields, so none is made under that.
pub(in crate::import::land) fn shapes(
    district: &District,
    invention: &Invention,
    classes: &RasterPatch<Option<CoverClass>>,
    tally: &mut FeatureCounts,
) -> Vec<WayShape> {
    if !invention.has_houses_and_fields {
        return Vec::new();
    }
    let is_photographed = invention.imagery_test(district);
    let is_crop = |texel: I64Vec2| classes.at(texel) == Some(CoverClass::Crop) && !is_photographed(texel);
    let own = district.own_texels();
    let origin = own.min & !(PERIOD - 1);
    let samples = IntRect { min: own.min / 2, max: own.max / 2 + 1 }.points().map(|node| 2 * node);
    let fields = samples.filter(|&texel| is_crop(texel)).map(|texel| Field::at((texel - origin).as_vec2()));
    let metres = |point: Vec2| district.metres(own.min) + (point - (own.min - origin).as_vec2()) * district.texel_m();
    let mut shapes = Vec::new();
    for field in std::collections::BTreeSet::from_iter(fields) {
        let at = |strip: f32, step: f32| field.point(Vec2::new(strip / STRIPS as f32, step / STEPS as f32));
        let is_sown = |strip: i32, step: i32| {
            let point = at(strip as f32 + 0.5, step as f32 + 0.5);
            Field::at(point) == field && is_crop(origin + point.round().as_i64vec2())
        };
        let (colour, crop) = field.crop();
        let across_m = metres(at(1.0, 0.0)) - metres(at(0.0, 0.0));
        let shape = WayShape::field(colour, crop, across_m);
        let sown = Vec::from_iter((0..STRIPS).map(|strip| Vec::from_iter((0..STEPS).map(|step| is_sown(strip, step)))));
        // Neighbouring strips that are sown alike make one rectangle.
        let mut strip = 0.0;
        for alike in sown.chunk_by(|a, b| a == b) {
            let last_strip = strip + alike.len() as f32;
            let mut step = 0.0;
            for run in alike[0].chunk_by(|a, b| a == b) {
                let last_step = step + run.len() as f32;
                let corners = [at(strip, step), at(last_strip, step), at(last_strip, last_step), at(strip, last_step)];
                let [a, b, c, d] = corners.map(|corner| metres(corner).into());
                let halves = [[a, b, c], [c, d, a]].map(|points_m| WayShape { points_m, ..shape });
                shapes.extend(halves.into_iter().filter(|_| run[0]));
                step = last_step;
            }
            strip = last_strip;
        }
        tally.invent("fields", district.holds(metres(field.point(Vec2::splat(0.5)))).into());
    }
    shapes
}
