//! `ridgeline query`.

use std::path::PathBuf;

use serde_json::json;

use crate::app::options::{CraterOption, MeshArgs, values};
use crate::app::terminal::print;
use crate::{Database, Error, Ground, Position, Result, Surface};

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
enum QueryKind {
    /// The height of the ground at LAT,LON
    Height,
    /// Whether the ground, a building, a structure or a mesh hides one LAT,LON,ALT from another
    Sight,
    /// The height of the highest thing to land on at LAT,LON: the ground, water, a roof or a mesh
    Surface,
}

/// A list of numbers given as one argument. Clap would take a field of plain `Vec` type for an argument that repeats.
type Numbers = Vec<f64>;

#[derive(Debug, clap::Args)]
pub(crate) struct QueryArgs {
    /// The database: a file or an HTTP(S) URL
    #[arg(value_name = "DB")]
    database: PathBuf,
    question: QueryKind,
    /// LAT,LON for a height or a surface, or the eye's LAT,LON,ALT for a sight line; X,Y and X,Y,Z on a flat database
    #[arg(value_parser = values::list, allow_hyphen_values = true)]
    place: Numbers,

    /// The far end of a sight line
    #[arg(value_parser = values::numbers::<3>, allow_hyphen_values = true)]
    target: Option<[f64; 3]>,

    /// Answer in JSON, with the normal for a height, and what a surface is
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    craters: CraterOption,

    #[command(flatten)]
    meshes: MeshArgs,
}

impl QueryArgs {
    pub fn run(self) -> Result<()> {
        match (self.question, &self.place[..], self.target) {
            (QueryKind::Height, &[first, second] | &[first, second, _], None) => self.height([first, second, 0.0]),
            (QueryKind::Sight, &[first, second, third], Some(target)) => self.sight([first, second, third], target),
            (QueryKind::Surface, &[first, second] | &[first, second, _], None) => self.surface([first, second, 0.0]),
            (QueryKind::Surface, ..) => {
                Err(Error::usage("`surface` takes one place: LAT,LON, or X,Y on a flat database"))
            }
            (QueryKind::Height, ..) => {
                Err(Error::usage("`height` takes one place: LAT,LON, or X,Y on a flat database"))
            }
            (QueryKind::Sight, ..) => {
                Err(Error::usage("`sight` takes two positions: each LAT,LON,ALT, or X,Y,Z on a flat database"))
            }
        }
    }

    fn open(&self) -> Result<(Ground, Surface)> {
        let database = Database::open(&self.database)?;
        let ground = self.meshes.stand_on(Ground::new(&database), None)?;
        self.craters.dig(&ground)?;
        Ok((ground, database.surface()))
    }

    fn height(&self, place: [f64; 3]) -> Result<()> {
        let (ground, surface) = self.open()?;
        let answer = ground.height(values::position(surface, place)?)?;
        let height_m = rounded(answer.height_m, METRE_DECIMALS);
        if self.json {
            print(json!({ "height": height_m, "normal": answer.normal.map(|part| rounded(part, 6)) }))
        } else {
            print(height_m)
        }
    }

    fn surface(&self, place: [f64; 3]) -> Result<()> {
        let (ground, surface) = self.open()?;
        let answer = ground.surface(values::position(surface, place)?)?;
        let height_m = rounded(answer.height_m, METRE_DECIMALS);
        if self.json {
            let normal = answer.normal.map(|part| rounded(part, 6));
            let (object, material) = (answer.object.name(), answer.material.name());
            print(json!({ "height": height_m, "normal": normal, "object": object, "material": material }))
        } else {
            print(height_m)
        }
    }

    fn sight(&self, from: [f64; 3], to: [f64; 3]) -> Result<()> {
        let (ground, surface) = self.open()?;
        let hit = ground.hit(values::position(surface, from)?, values::position(surface, to)?)?;
        let object = hit.map(|hit| hit.obstacle.name());
        match hit.map(|hit| printable(surface, hit.position)) {
            hit if self.json => print(json!({ "visible": hit.is_none(), "hit": hit, "object": object })),
            Some([first, second, height_m]) => print(format_args!("blocked at {first},{second},{height_m}")),
            None => print("visible"),
        }
    }
}

/// Decimal places to print. For metres and for degrees alike, the last place is about a tenth of a millimetre.
const METRE_DECIMALS: i32 = 4;
const DEGREE_DECIMALS: i32 = 9;

fn printable(surface: Surface, position: Position) -> [f64; 3] {
    let [first, second, height_m] = surface.numbers(position);
    let decimals = if surface == Surface::Flat { METRE_DECIMALS } else { DEGREE_DECIMALS };
    [rounded(first, decimals), rounded(second, decimals), rounded(height_m, METRE_DECIMALS)]
}

fn rounded(number: f64, decimals: i32) -> f64 {
    let scale = 10f64.powi(decimals);
    // Adding zero turns −0 into 0.
    (number * scale).round() / scale + 0.0
}
