//! `ridgeline generate`.

use std::path::PathBuf;

use crate::app::{options::values, progress::with_bar, terminal::print};
use crate::{GenerateOptions, Position, Result};

#[derive(Debug, clap::Args)]
pub(crate) struct GenerateArgs {
    /// The database to write
    #[arg(short, long, value_name = "DB")]
    output: PathBuf,

    /// Posts along each side, 20 m apart or closer
    #[arg(long, value_name = "N", default_value_t = GenerateOptions::new("").posts, allow_negative_numbers = true)]
    posts: u32,

    /// The same seed and size give the same terrain
    #[arg(long, value_name = "N", default_value_t = 1, allow_negative_numbers = true)]
    seed: i128,

    /// The middle of the terrain [default: 44,-28, in the Atlantic]
    #[arg(long, value_name = "LAT,LON", value_parser = values::numbers::<2>, allow_hyphen_values = true)]
    at: Option<[f64; 2]>,

    /// Give the island an airport, ZZZZ, and towns, roads and trees
    #[arg(long)]
    features: bool,
}

impl GenerateArgs {
    pub fn run(self) -> Result<()> {
        let mut options = GenerateOptions::new(self.output);
        options.posts = self.posts;
        options.seed = self.seed as u64;
        options.features = self.features;
        if let Some([latitude_deg, longitude_deg]) = self.at {
            options.centre = Position::geodetic(latitude_deg, longitude_deg, 0.0);
        }
        print(with_bar("generating", |progress| crate::generate(&options, progress))?.info()?)
    }
}
