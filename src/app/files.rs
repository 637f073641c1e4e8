//! Checks a command's outputs before it does any work.

use std::path::PathBuf;

use crate::{Error, Result};

/// Refuses an output that would replace an input or another output, or whose folder is missing.
pub(super) fn check_outputs<'a>(
    outputs: impl IntoIterator<Item = Option<&'a PathBuf>>,
    inputs: impl IntoIterator<Item = Option<&'a PathBuf>>,
) -> Result<()> {
    let mut taken: Vec<&PathBuf> = inputs.into_iter().flatten().collect();
    for output in outputs.into_iter().flatten() {
        if let Some(other) =
            taken.iter().find(|&&other| other == output || same_file::is_same_file(other, output).unwrap_or(false))
        {
            return Err(Error::usage(format!(
                "writing {} would replace {}; choose another name",
                output.display(),
                other.display()
            )));
        }
        if let Some(folder) = output.parent().filter(|folder| !folder.as_os_str().is_empty() && !folder.is_dir()) {
            return Err(Error::io("write", output, format!("there is no folder {}; make it first", folder.display())));
        }
        taken.push(output);
    }
    Ok(())
}
