//! Which way a pyramid counts its rows. The wrong reading mirrors a place in the equator.

use super::{TileId, tiles_within};
use crate::import::Bounds;
use crate::import::patch::IntRect;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum RowOrder {
    /// Rows count from the north, as in web maps. This scheme is called XYZ.
    FromNorth,
    /// Rows count from the south, as in the Tile Map Service (TMS) and MBTiles.
    FromSouth,
}

impl std::fmt::Display for RowOrder {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::FromNorth => "from the north (XYZ)",
            Self::FromSouth => "from the south (TMS)",
        })
    }
}

/// How well a pyramid's tiles agree with some bounds, from worst to best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum BoundsFit {
    Apart,
    Overlapping,
    /// The tiles' rows lie within those of the bounds, or the other way round.
    Nested,
}

impl RowOrder {
    pub fn opposite(self) -> Self {
        match self {
            Self::FromNorth => Self::FromSouth,
            Self::FromSouth => Self::FromNorth,
        }
    }

    /// Converts a tile's row between the stored order and the order from the north, in either direction.
    pub fn convert(self, id: TileId) -> TileId {
        match self {
            Self::FromNorth => id,
            Self::FromSouth => id.flipped(),
        }
    }

    /// Converts a rectangle of tiles between the stored row order and the order from the north, in either direction.
    pub fn convert_area(self, zoom: u8, area: IntRect) -> IntRect {
        let side = 1 << zoom;
        match self {
            Self::FromNorth => area,
            Self::FromSouth => {
                IntRect { min: area.min.with_y(side - area.max.y), max: area.max.with_y(side - area.min.y) }
            }
        }
    }

    /// How a rectangle of stored tiles would agree with `bounds`, if its rows counted this way.
    pub fn fit(self, zoom: u8, stored: IntRect, bounds: Bounds) -> BoundsFit {
        let held = self.convert_area(zoom, stored);
        let fit = |wanted: IntRect| match held.within(wanted) {
            shared if shared.is_empty() => BoundsFit::Apart,
            shared if shared.size().y == held.size().y.min(wanted.size().y) => BoundsFit::Nested,
            _ => BoundsFit::Overlapping,
        };
        tiles_within(bounds, zoom).into_iter().map(fit).max().unwrap_or(BoundsFit::Apart)
    }

    /// Returns this row order, unless the opposite one agrees better with the bounds that the pyramid states.
    pub fn checked_against(self, zoom: u8, stored: IntRect, stated: Bounds) -> Self {
        let is_other_better = self.opposite().fit(zoom, stored, stated) > self.fit(zoom, stored, stated);
        if is_other_better { self.opposite() } else { self }
    }
}

/// Parses the `bounds` of a pyramid's metadata: west, south, east and north. Returns `None` if they are not valid.
pub(super) fn stated_bounds(text: &str) -> Option<Bounds> {
    let numbers = text.trim_matches(['[', ']', ' ']).split(',').map(|number| number.trim().parse().ok());
    let [west, south, east, north] = numbers.collect::<Option<Vec<f64>>>()?[..] else { return None };
    Some(Bounds::new(south, west, north, east)).filter(|bounds| bounds.check().is_ok())
}
