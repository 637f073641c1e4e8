//! `ridgeline info`.

use std::path::PathBuf;

use serde::Serialize;

use crate::app::{demo, progress::with_bar, terminal::print};
use crate::{Database, DatabaseInfo, Result};

#[derive(Debug, clap::Args)]
pub(crate) struct InfoArgs {
    /// A database file or URL [default: the demo terrain]
    #[arg(value_name = "DB")]
    database: Option<PathBuf>,

    /// Print one JSON object
    #[arg(long)]
    json: bool,

    /// Read the whole database, and fail if any of it is damaged
    #[arg(long)]
    verify: bool,
}

impl InfoArgs {
    pub fn run(self) -> Result<()> {
        let database = Database::open(self.database.map_or_else(demo::database, Ok)?)?;
        if self.verify {
            with_bar("verifying", |progress| database.verify(progress))?;
        }
        let info = database.info()?;
        if self.json {
            return print(serde_json::to_string(&InfoJson { info, verified: self.verify }).expect("plain data"));
        }
        print(info)?;
        if self.verify { print("verified  every chunk is sound") } else { Ok(()) }
    }
}

/// What `info --json` prints.
#[derive(Serialize)]
struct InfoJson {
    #[serde(flatten)]
    info: DatabaseInfo,
    verified: bool,
}
