//! What a reader left out of a route or made up for it, to be told to the user.

use std::fmt::Display;

#[derive(Clone, Debug, Default)]
pub(super) struct Notes(pub Vec<String>);

impl Notes {
    pub fn say(&mut self, note: impl Display) {
        self.0.push(note.to_string());
    }

    /// Notes that `count` of `thing` were left out, and why. Notes nothing if `count` is zero.
    pub fn left_out(&mut self, count: usize, thing: &str, why: &str) {
        if count > 0 {
            self.say(format!("{} left out: {why}", counted(count, thing)));
        }
    }
}

/// A count with its noun, such as `1 point`, `2 points` or `2 markers or polygons`.
pub(super) fn counted(count: usize, thing: &str) -> String {
    if count == 1 { format!("1 {thing}") } else { format!("{count} {}s", thing.replace(" or ", "s or ")) }
}
