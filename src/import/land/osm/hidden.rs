//! The tags that put a mapped feature out of sight: underground, indoors, demolished or only planned.

use super::feature_kind::{FeatureKind, LineStyle};
use crate::database::WayKind;
use crate::import::land::CoverClass;
use crate::import::tags::{Tags, number};

/// The reason why a feature is not drawn, if its tags give one.
pub(crate) fn reason(tags: &Tags, kind: FeatureKind) -> Option<&'static str> {
    let is_building = matches!(kind, FeatureKind::Building(_));
    let is_tunnel = tags.is_set("tunnel") && tags.get("tunnel") != "building_passage";
    let is_buried = matches!(tags.get("location"), "underground" | "underwater");
    if is_tunnel || is_buried || is_building && is_cellar(tags) {
        Some("under the ground")
    } else if is_indoors(tags) || is_covered_water(tags, kind) {
        Some("indoors, or water under a cover")
    } else if matches!(tags.get("building"), "demolished" | "razed" | "proposed" | "planned") {
        Some("buildings that are gone, or only planned")
    } else {
        None
    }
}

/// Whether a building is wholly underground. `building:levels=0` alone does not show that, since mappers also write it
/// for a house with no upper floor.
fn is_cellar(tags: &Tags) -> bool {
    let levels_above = number(tags.get("building:levels"));
    if levels_above.is_some_and(|levels| levels > 0.0) {
        return false;
    }
    // `level` lists the floors that a feature is on, as in `-2;-1`, or gives a range of them, as in `-3--1`.
    let floors = tags.get("level").replace("--", ";-");
    let is_on_lower_floors = floors.split(';').all(|floor| number(floor).is_some_and(|floor| floor < 0.0));
    let has_only_lower_floors = levels_above == Some(0.0) && tags.is_set("building:levels:underground");
    let is_on_a_lower_layer = tags.get("layer").starts_with('-');
    is_on_lower_floors || !tags.is_set("height") && (has_only_lower_floors || is_on_a_lower_layer)
}

/// Whether a feature is indoors. On a whole building, `indoor` only says that its inside is mapped or used for sport.
fn is_indoors(tags: &Tags) -> bool {
    tags.get("location") == "indoor" || tags.is_set("indoor") && !tags.is_set("building")
}

fn is_covered_water(tags: &Tags, kind: FeatureKind) -> bool {
    let is_water = matches!(
        kind,
        FeatureKind::Land(CoverClass::Water)
            | FeatureKind::Paved(WayKind::Pool)
            | FeatureKind::Line(LineStyle { kind: WayKind::Stream, .. })
    );
    is_water && (tags.is_set("covered") || tags.get("man_made") == "reservoir_covered")
}
