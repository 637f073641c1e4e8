//! The options that choose the detail criterion, and each paper's own parameters.

use clap::Args;

use super::{Switch, values};
use crate::{Detail, Method, MethodOptions, Roughness};

const METHODS: &str = "Other papers' methods";

#[derive(Clone, Debug, Args)]
pub(super) struct DetailOptions {
    /// The most that any post is drawn from its true place; 0 merges only coplanar triangles [default: 1, or 6 at --quality low]
    #[arg(long, value_name = "PX", value_parser = values::non_negative, allow_hyphen_values = true)]
    tolerance: Option<f64>,

    /// The detail criterion; only `continuous` keeps within the tolerance, and only it morphs
    #[arg(long, value_enum, value_name = "METHOD", default_value_t)]
    lod: Method,

    /// Slide vertices into place rather than let them pop
    #[arg(long, default_value = "on")]
    morph: Switch,

    /// For `roughness`: which error of a cell must project within the tolerance
    #[arg(long, value_enum, default_value_t, help_heading = METHODS)]
    roughness: Roughness,

    /// For `roughness`: the widest that a polygon may look
    #[arg(long, value_name = "PX", default_value_t = MethodOptions::default().polygon_px, value_parser = values::positive, help_heading = METHODS)]
    polygon_threshold: f64,

    /// For `gsd`: cells along a tile's side, a power of two
    #[arg(long, value_name = "CELLS", default_value_t = MethodOptions::default().tile_cells, value_parser = tile_cells, help_heading = METHODS)]
    gsd_tile: u32,

    /// For `gsd`: the angle by which the ground is taken to slant away
    #[arg(long, value_name = "DEG", default_value_t = MethodOptions::default().slant_deg, value_parser = values::within(0.0, 89.0), help_heading = METHODS)]
    gsd_slant: f64,

    /// For `gsd`: the share of its posts within the threshold that makes a square a plane
    #[arg(long, value_name = "SHARE", default_value_t = MethodOptions::default().planar_share, value_parser = values::within(0.5, 1.0), help_heading = METHODS)]
    gsd_planar: f64,

    /// For `gsd`: the altitude above which the outer set is drawn
    #[arg(long, value_name = "M", default_value_t = MethodOptions::default().outer_altitude_m, value_parser = values::finite, allow_hyphen_values = true, help_heading = METHODS)]
    gsd_outer_altitude: f64,

    /// For `quadtree`: the detail constant of the split value
    #[arg(long, value_name = "C", default_value_t = MethodOptions::default().split_detail, value_parser = values::positive, help_heading = METHODS)]
    quadtree_detail: f64,

    /// For `quadtree`: the node error for each unit of deviation over width; 0 splits by distance alone
    #[arg(long, value_name = "GAIN", default_value_t = MethodOptions::default().error_gain, value_parser = values::non_negative, help_heading = METHODS)]
    quadtree_error: f64,

    /// For `regions`: where the rings end, in multiples of R; nothing is drawn beyond the last
    #[arg(long, value_name = "NEAR,MIDDLE,FAR", default_value = "2,8,20", value_parser = rings, help_heading = METHODS)]
    regions_rings: [f64; 3],

    /// For `regions`: HR_RATIO, of the eye's height to a texel's width
    #[arg(long, value_name = "RATIO", default_value_t = MethodOptions::default().height_ratio, value_parser = values::positive, help_heading = METHODS)]
    regions_ratio: f64,

    /// For `regions`: texels along a cell of the mesh
    #[arg(long, value_name = "N", default_value_t = MethodOptions::default().texels_per_cell, value_parser = values::positive, help_heading = METHODS)]
    regions_texels: f64,
}

fn tile_cells(text: &str) -> values::Parsed<u32> {
    let cells = text.parse().ok().filter(|&cells: &u32| cells.is_power_of_two() && cells >= 2);
    cells.ok_or("expected a power of two, such as 512".into())
}

fn rings(text: &str) -> values::Parsed<[f64; 3]> {
    let rings = Some(values::numbers::<3>(text)?).filter(|rings| rings[0] > 0.0 && rings.is_sorted());
    rings.ok_or("expected three positive numbers, the smallest first".into())
}

impl DetailOptions {
    /// The detail that these options give, over that of a quality.
    pub fn detail(&self, mut detail: Detail) -> Detail {
        let mut options = MethodOptions::default();
        options.roughness = self.roughness;
        options.polygon_px = self.polygon_threshold;
        options.tile_cells = self.gsd_tile;
        options.slant_deg = self.gsd_slant;
        options.planar_share = self.gsd_planar;
        options.outer_altitude_m = self.gsd_outer_altitude;
        options.split_detail = self.quadtree_detail;
        options.error_gain = self.quadtree_error;
        options.rings = self.regions_rings;
        options.height_ratio = self.regions_ratio;
        options.texels_per_cell = self.regions_texels;

        detail.tolerance_px = self.tolerance.unwrap_or(detail.tolerance_px);
        detail.morph = self.morph == Switch::On;
        detail.method = self.lod;
        detail.method_options = options;
        detail
    }
}
