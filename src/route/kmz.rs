//! The KML inside a KMZ file, which is a zip archive.

use std::{fmt::Display, fs::File, io::Read, path::Path};

use zip::ZipArchive;

use super::MAX_FILE_MIB;
use crate::text::Text;
use crate::{Error, Result};

/// Reads the archive's main KML file: `doc.kml`, or else the first of those least deep in folders. Also returns how
/// many other KML files there are.
pub(super) fn read(path: &Path) -> Result<(Text, usize)> {
    const LIMIT: u64 = MAX_FILE_MIB << 20;
    let name = path.display();
    let too_large = || Error::input(format!("{name} is over the {MAX_FILE_MIB} MiB limit of a route, packed or not"));
    let broken =
        |cause: &dyn Display| Error::input(format!("{name} is not a whole KMZ file ({cause}); save it as KML"));

    let file = File::open(path).map_err(|cause| Error::io("read the route", path, cause))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > LIMIT) {
        return Err(too_large());
    }
    let mut archive = ZipArchive::new(file).map_err(|cause| broken(&cause))?;
    let is_kml = |member: &String| member.to_lowercase().ends_with(".kml") && !member.starts_with("__MACOSX");
    let members: Vec<String> = archive.file_names().flatten().map(String::from).filter(is_kml).collect();
    let main = members.iter().min_by_key(|member| (*member != "doc.kml", member.matches('/').count()));
    let main = main.ok_or_else(|| broken(&"it holds no KML"))?;

    let mut bytes = Vec::new();
    let member = archive.by_name(main).map_err(|cause| broken(&cause))?;
    member.take(LIMIT + 1).read_to_end(&mut bytes).map_err(|cause| broken(&cause))?;
    if bytes.len() as u64 > LIMIT {
        return Err(too_large());
    }
    let text =
        Text::decode(&bytes).ok_or_else(|| broken(&"its KML is not text, or is UTF-16 with no byte-order mark"))?;
    Ok((text, members.len() - 1))
}
