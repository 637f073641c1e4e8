//! The check that the fuzz target for files of placed models and its property test share.

use crate::geo::Surface;
use crate::text::Text;

/// Parses `bytes`, and returns whether they were accepted. Panics if an accepted object has no place in the world.
pub(crate) fn placed(bytes: &[u8]) -> bool {
    let Some(Ok(entries)) = Text::decode(bytes).map(|text| super::file::parse(text, Surface::Wgs84)) else {
        return false;
    };
    for entry in entries {
        assert!(Surface::Wgs84.world(entry.place).is_finite() && entry.heading_deg.is_finite() && entry.scale > 0.0);
    }
    true
}

#[test]
fn no_damage_to_a_file_places_a_model_nowhere() {
    crate::scene::fuzzing::damage_seeds("placed", placed);
}
