//! Detail criteria from other papers, for comparison with the default one. `docs/methods.md` describes each.
//!
//! Their errors do not nest, so blocks cannot decide alone. A [`SplitSurvey`] first asks the paper's rule which squares to
//! split, and adds the splits that those depend on by Lindstrom et al. (1996). The block pass and the vertex pass then
//! only read the result.

mod full;
mod gsd;
mod quadtree;
mod regions;
mod roughness;
mod splits;
mod square;
mod survey;
#[cfg(test)]
mod tests;

pub(super) use full::Full;
pub(super) use survey::SplitSurvey;

/// What decides which vertices are in the mesh. Only `Continuous` bounds the error, and only it morphs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Method {
    /// Lindstrom et al. 1996: vertex by vertex, with a true bound
    #[default]
    Continuous,
    /// Lindstrom et al. 1995: one resolution for each cell, from distance and roughness
    Roughness,
    /// Tsai and Chiu 2008: thresholds from the ground sample distance
    Gsd,
    /// Röttger's split value: distance over width, detail and error
    Quadtree,
    /// Rishe et al. 2005: three rings round the eye, and a cut-off
    Regions,
    /// No simplification
    Full,
}

/// How `Roughness` sums up the errors of a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum Roughness {
    /// The largest
    #[default]
    Max,
    /// The mean, which overlooks spikes
    Mean,
}

/// The parameters of the methods other than `Continuous`. The tolerance also scales every method's detail.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct MethodOptions {
    /// `Roughness`: which error of a cell is projected.
    pub roughness: Roughness,
    /// `Roughness`: the widest that a polygon may look on screen, the paper's t<sub>pd</sub>.
    pub polygon_px: f64,
    /// `Gsd`: cells along a tile's side, rounded up to a power of two.
    pub tile_cells: u32,
    /// `Gsd`: the angle r by which the ground is taken to slant away.
    pub slant_deg: f64,
    /// `Gsd`: the share of a square's posts that must be within the threshold for it to count as a plane.
    pub planar_share: f64,
    /// `Gsd`: the eye's altitude above which the paper's coarser "outer set" of meshes is drawn.
    pub outer_altitude_m: f64,
    /// `Quadtree`: the paper's "maximum detail".
    pub split_detail: f64,
    /// `Quadtree`: the factor that turns a square's deviation, divided by its width, into the paper's node error.
    pub error_gain: f64,
    /// `Regions`: where each ring ends, in multiples of the paper's R. Nothing is drawn beyond the last.
    pub rings: [f64; 3],
    /// `Regions`: the paper's HR_RATIO, the ratio of the eye's height to a texel's width.
    pub height_ratio: f64,
    /// `Regions`: the paper's Tile_Size over its Mesh_Grid_Size.
    pub texels_per_cell: f64,
}

impl Default for MethodOptions {
    fn default() -> Self {
        Self {
            roughness: Roughness::Max,
            polygon_px: 64.0,
            tile_cells: 512,
            slant_deg: 0.0,
            planar_share: 0.95,
            outer_altitude_m: 10_000.0,
            split_detail: 16.0,
            error_gain: 50.0,
            rings: [2.0, 8.0, 20.0],
            height_ratio: 400.0,
            texels_per_cell: 4.0,
        }
    }
}

impl std::fmt::Display for Method {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}
