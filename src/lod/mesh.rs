//! Runs the LOD passes without a GPU, and gives their triangles in world coordinates.

use glam::DVec2;

use super::{BlockMesh, Detail, MeshStats, Metric, RingMemory, Simd, TerrainLod};
use crate::Result;
use crate::database::{Grid, is_finest, post_at, sides_of};
use crate::geo::Camera;
use crate::terrain::{DEFAULT_GEOMETRY_BYTES, Ground, Residency, Vertex};

/// The triangles that a view draws: morphed, but not clipped to the picture or to the terrain's edge.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Mesh {
    /// The positions: X, Y and Z on a flat database, otherwise geocentric metres. A vertex shared by two blocks appears
    /// once for each.
    pub vertices: Vec<[f64; 3]>,
    /// Indices into `vertices`, anticlockwise from above.
    pub triangles: Vec<[u32; 3]>,
}

impl Mesh {
    /// Reads back what the last vertex pass wrote into `ring`.
    pub(crate) fn new(residency: &Residency, lod: &TerrainLod, ring: &[Vertex]) -> Self {
        let database = residency.database();
        let mut mesh = Self::default();
        let surface = database.surface();
        for block in lod.meshes() {
            let first = mesh.vertices.len() as u32;
            let (vertices, triangles) = block.read(ring);
            mesh.triangles.extend(triangles.iter().map(|triangle| triangle.map(|index| first + u32::from(index))));
            mesh.vertices.extend(vertices.iter().map(|&vertex| {
                let (world, point) = morphed(database.grid(), lod.metric(), block, vertex);
                let place = database.grid().position(point, 0.0);
                let lift_m = database.datum_above_ellipsoid_m(place);
                (if lift_m == 0.0 { world } else { world + surface.local_axes(place).z_axis * lift_m }).to_array()
            }));
        }
        mesh
    }
}

/// A vertex's morphed world position, as the vertex shader computes it, and its post's grid coordinates.
pub(super) fn morphed(grid: &Grid, metric: &Metric, mesh: &BlockMesh, vertex: Vertex) -> (glam::DVec3, DVec2) {
    let post = post_at(vertex.post_index());
    let step = f64::from(grid.step(mesh.key.level));
    let point = grid.square(mesh.key)[0] + DVec2::new(post[0] as f64, post[1] as f64) * step;
    let arrived = grid.world(point, vertex.height_m.into());
    let arrival = match sides_of(post) {
        _ if !is_finest(post) => u8::MAX,
        0 => mesh.arrival,
        side => mesh.side_arrival[side.trailing_zeros() as usize],
    };
    let weight = metric.morph_weight(vertex.bounds, arrived).min(f64::from(arrival) / 255.0);
    if weight == 1.0 {
        return (arrived, point);
    }
    let half_edge = vertex.half_edge() * step;
    let edge_height_m = f64::from(vertex.height_m - vertex.rise_m());
    let start = grid.world(point - half_edge, edge_height_m).midpoint(grid.world(point + half_edge, edge_height_m));
    (start.lerp(arrived, weight), point)
}

impl RingMemory for Vec<Vertex> {
    fn units(&mut self) -> &mut [Vertex] {
        self
    }

    fn grow(&mut self, units: usize) -> Result<()> {
        *self = bytemuck::zeroed_vec(units);
        Ok(())
    }
}

/// Meshes the terrain for a camera exactly as the renderer does, but into plain memory. It needs no GPU.
pub struct Mesher {
    ground: Ground,
    pub(super) residency: Residency,
    pub(super) lod: TerrainLod,
    pub(super) ring: Vec<Vertex>,
}

impl Mesher {
    /// A mesher for this ground and its craters.
    pub fn new(ground: &Ground) -> Result<Self> {
        Self::with_budget(ground, DEFAULT_GEOMETRY_BYTES)
    }

    /// As [`Mesher::new`], with a cache of up to `budget_bytes` for the terrain's blocks.
    pub fn with_budget(ground: &Ground, budget_bytes: usize) -> Result<Self> {
        let residency = Residency::new(ground, budget_bytes)?;
        let lod = TerrainLod::new(Simd::chosen());
        let ring = bytemuck::zeroed_vec(1 << 21);
        Ok(Self { ground: ground.clone(), residency, lod, ring })
    }

    /// Loads the blocks that the view needs, then runs the block pass and the vertex pass.
    ///
    /// # Errors
    /// If the camera or the tolerance is invalid, or if some block that the view needs cannot be read or does not fit
    /// the memory budget.
    pub fn refine(&mut self, camera: &Camera, detail: &Detail) -> Result<MeshStats> {
        camera.check().and(detail.check())?;
        self.residency.begin_frame(0.0);
        self.residency.set_bowls(self.ground.bowls());
        self.lod.select_settled(&mut self.residency, camera, detail);
        if !self.lod.missing().is_empty() {
            return Err(self.residency.shortfall());
        }
        self.lod.refine(&self.residency, &mut self.ring)
    }

    /// How many triangles the last view's blocks would have had, with no vertex pass.
    pub fn block_triangles(&self) -> usize {
        self.lod.block_triangles()
    }

    /// The triangles of the last [`Mesher::refine`].
    pub fn mesh(&self) -> Mesh {
        Mesh::new(&self.residency, &self.lod, &self.ring)
    }
}
