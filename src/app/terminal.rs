//! Standard output, standard error and the log. All that the program prints goes through here.

use std::fmt::Display;
use std::io::{ErrorKind, Write};

use super::flag_names::with_flags;
use crate::text::printable;
use crate::{Error, Result};

/// Writes a line of results to standard output. A reader that has gone away is no error.
pub(super) fn print(line: impl Display) -> Result<()> {
    match writeln!(std::io::stdout(), "{}", printable(line)) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::io("write to", "standard output".as_ref(), cause))
        }
        _ => Ok(()),
    }
}

/// Writes to standard error, with the library's field names replaced by command-line flags. It adds no line feed.
pub(super) fn complain(text: impl Display) {
    eprint!("{}", with_flags(printable(text)));
}

pub(super) fn start_log() {
    env_logger::Builder::from_env(env_logger::Env::new().filter_or("RIDGELINE_LOG", "ridgeline=info"))
        .format(|out, record| {
            let prefix = match record.level() {
                log::Level::Error => "error: ",
                log::Level::Warn => "warning: ",
                _ => "",
            };
            writeln!(out, "{prefix}{}", with_flags(printable(record.args())))
        })
        .init();
}
