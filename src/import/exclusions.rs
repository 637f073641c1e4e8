//! Records which rasters an import does not use, and why.

use std::fmt::Display;

/// A raster that was named or found, and is not in the database.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct LeftOut {
    /// The raster's path, as GDAL writes it for a member of an archive or a variable of a file.
    pub name: String,
    /// Why the raster was left out, for the user to read.
    pub reason: String,
}

#[derive(Default)]
pub(crate) struct ExclusionLog {
    left_out: Vec<LeftOut>,
}

impl ExclusionLog {
    pub fn leave_out(&mut self, name: impl Display, reason: impl Display) {
        self.left_out.push(LeftOut { name: name.to_string(), reason: reason.to_string() });
    }

    /// Leaves a raster out for `reason`, which replaces any reason given before.
    pub fn overrule(&mut self, name: &str, reason: &str) {
        self.left_out.retain(|entry| entry.name != name);
        self.leave_out(name, reason);
    }

    /// Leaves out each item that has a reason, and returns the rest.
    pub fn sift<T>(&mut self, items: Vec<T>, reasons: Vec<Option<String>>, name: impl Fn(&T) -> &str) -> Vec<T> {
        let mut kept = Vec::new();
        for (item, reason) in items.into_iter().zip(reasons) {
            match reason {
                Some(reason) => self.leave_out(name(&item), reason),
                None => kept.push(item),
            }
        }
        kept
    }

    pub fn first(&self) -> Option<&LeftOut> {
        self.left_out.first()
    }

    /// Returns each raster that was left out once, sorted by name. Those in `used` are dropped from the list, since one
    /// folder may be searched for both elevation and imagery.
    pub fn close(mut self, used: &[String]) -> Vec<LeftOut> {
        let used = std::collections::HashSet::<&String>::from_iter(used);
        self.left_out.retain(|entry| !used.contains(&entry.name));
        self.left_out.sort_by(|a, b| a.name.cmp(&b.name));
        self.left_out.dedup_by(|a, b| a.name == b.name);
        self.left_out
    }
}

/// Joins names for a message, as in "a, b and c". A long list is cut short, and says how many more there are.
pub(crate) fn list(names: impl IntoIterator<Item = impl Display>) -> String {
    const MOST: usize = 12;
    let names: Vec<String> = names.into_iter().map(|name| name.to_string()).collect();
    match &names[..] {
        [] => String::new(),
        [only] => only.clone(),
        _ if names.len() > MOST => format!("{} and {} more", names[..MOST].join(", "), names.len() - MOST),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}
