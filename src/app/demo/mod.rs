//! What `fly` shows when it is given no database.

mod show;
mod terrain;

pub(super) use self::show::{DemoPlayback, Script};
pub(crate) use self::terrain::database;
