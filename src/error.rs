//! The library's one error type. Every message is a single line that names the cause and, if there is one, the remedy.

use std::{fmt::Display, path::Path};

/// The result of anything in this library that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What sort of thing went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// An argument or option that cannot work.
    Usage,
    /// A file that is readable but whose content cannot be used.
    Input,
    /// A file or socket could not be read or written.
    Io,
    /// A server did not answer. Trying again may work.
    Unavailable,
    /// A database fails its checks.
    Damaged,
    /// A place that the database does not cover.
    OffTerrain,
    /// The Vulkan driver, the device or the window system failed.
    Graphics,
}

/// A failure, with a message fit to show to the user.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// What sort of thing went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// An error of any kind, for a program that reports its own failures as the library does. Control characters in the
    /// message are spelt out, so that text from a file cannot steer a terminal.
    pub fn new(kind: ErrorKind, message: impl Display) -> Self {
        Self { kind, message: crate::text::printable(message) }
    }

    /// An error of the kind [`ErrorKind::Usage`].
    pub fn usage(message: impl Display) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// An error of the kind [`ErrorKind::Input`].
    pub fn input(message: impl Display) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn damaged(message: impl Display) -> Self {
        Self::new(ErrorKind::Damaged, message)
    }

    /// An error of the kind [`ErrorKind::Graphics`].
    pub fn graphics(message: impl Display) -> Self {
        Self::new(ErrorKind::Graphics, message)
    }

    /// An I/O error with the message "cannot `action` `path`: `cause`".
    pub fn io(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::new(ErrorKind::Io, format!("cannot {action} {}: {cause}", path.display()))
    }
}

/// Returns a usage error if the option called `name` is outside `range`, or is NaN.
pub(crate) fn check_within(name: &str, value: f64, range: std::ops::RangeInclusive<f64>) -> Result<()> {
    if range.contains(&value) {
        return Ok(());
    }
    Err(Error::usage(format!("`{name}` must be from {} to {}, not {value}", range.start(), range.end())))
}
