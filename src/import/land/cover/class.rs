//! The kinds of land: what each looks like, and what grows on it.

use serde::{Deserialize, Serialize};

use crate::import::tags::Tags;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::import) enum CoverClass {
    Forest,
    Broadleaf,
    Conifer,
    Mangrove,
    Orchard,
    Park,
    Scrub,
    Grass,
    Crop,
    Wetland,
    Moss,
    Built,
    Industrial,
    Bare,
    Rock,
    Sand,
    Snow,
    Water,
}

pub(crate) struct ClassTraits {
    /// The colour of the ground between any trees, in sRGB.
    pub colour: [u8; 3],
    /// The share of the ground that is under trees, and their usual height.
    pub canopy: f32,
    pub tree_m: u8,
}

impl CoverClass {
    /// Every class, with the name that a user's table of classes gives it.
    pub const ALL: [(Self, &str); 18] = [
        (Self::Forest, "forest"),
        (Self::Broadleaf, "broadleaf"),
        (Self::Conifer, "conifer"),
        (Self::Mangrove, "mangrove"),
        (Self::Orchard, "orchard"),
        (Self::Park, "park"),
        (Self::Scrub, "scrub"),
        (Self::Grass, "grass"),
        (Self::Crop, "crop"),
        (Self::Wetland, "wetland"),
        (Self::Moss, "moss"),
        (Self::Built, "built"),
        (Self::Industrial, "industrial"),
        (Self::Bare, "bare"),
        (Self::Rock, "rock"),
        (Self::Sand, "sand"),
        (Self::Snow, "snow"),
        (Self::Water, "water"),
    ];

    pub(crate) fn traits(self) -> ClassTraits {
        let (colour, canopy, tree_m) = match self {
            Self::Forest | Self::Broadleaf => ([74, 88, 48], 1.0, 19),
            Self::Conifer => ([64, 72, 48], 1.0, 23),
            Self::Mangrove => ([66, 74, 52], 1.0, 9),
            Self::Orchard => ([102, 116, 62], 0.55, 6),
            Self::Park => ([90, 118, 58], 0.25, 13),
            Self::Scrub => ([128, 120, 84], 0.35, 3),
            Self::Grass => ([110, 124, 68], 0.004, 9),
            Self::Crop => ([124, 126, 76], 0.0, 0),
            Self::Wetland => ([84, 102, 66], 0.06, 3),
            Self::Moss => ([118, 116, 92], 0.0, 0),
            Self::Built => ([106, 112, 76], 0.2, 10),
            Self::Industrial => ([132, 128, 118], 0.015, 8),
            Self::Bare => ([178, 154, 120], 0.0, 0),
            Self::Rock => ([120, 114, 108], 0.0, 0),
            Self::Sand => ([200, 186, 154], 0.0, 0),
            Self::Snow => ([220, 224, 230], 0.0, 0),
            // This colour shows only on the banks, and where a lake is smaller than a pixel.
            Self::Water => ([66, 76, 72], 0.0, 0),
        };
        ClassTraits { colour, canopy, tree_m }
    }

    pub(crate) fn of_area(tags: &Tags) -> Option<Self> {
        let named = |key: &str| {
            Some(match (key, tags.get(key)) {
                (_, "wood" | "forest") => match tags.get("leaf_type") {
                    "broadleaved" => Self::Broadleaf,
                    "needleleaved" => Self::Conifer,
                    _ => Self::Forest,
                },
                (_, "water" | "reservoir" | "riverbank" | "dock") if tags.is_set("intermittent") => Self::Sand,
                (_, "water" | "reservoir" | "riverbank" | "dock") => Self::Water,
                (_, "orchard" | "plant_nursery") => Self::Orchard,
                (_, "park" | "garden" | "cemetery" | "village_green") => Self::Park,
                (_, "scrub" | "heath" | "vineyard") => Self::Scrub,
                (_, "grass" | "grassland" | "meadow" | "golf_course" | "recreation_ground") => Self::Grass,
                (_, "farmland" | "allotments") => Self::Crop,
                (_, "wetland") if tags.get("wetland") == "mangrove" => Self::Mangrove,
                (_, "wetland") if tags.get("wetland") == "swamp" => Self::Forest,
                (_, "wetland" | "mud") => Self::Wetland,
                (_, "fell" | "tundra") => Self::Moss,
                ("landuse", "residential" | "farmyard" | "religious") => Self::Built,
                ("landuse", "industrial" | "commercial" | "retail" | "railway" | "port") => Self::Industrial,
                (_, "construction" | "brownfield" | "landfill" | "desert") => Self::Bare,
                (_, "bare_rock" | "scree" | "shingle" | "quarry") => Self::Rock,
                (_, "beach" | "sand" | "dune") => Self::Sand,
                (_, "glacier") => Self::Snow,
                _ => return None,
            })
        };
        ["natural", "waterway", "landuse", "leisure"].into_iter().find_map(named)
    }
}
