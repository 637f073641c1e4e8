//! Scorch marks, which show even a crater that is too small to move a post.

use glam::DVec2;

use crate::database::Key;
use crate::geo::{Camera, Frustum};
use crate::terrain::{CraterShape, Residency};

/// The most scorch marks in one picture. Those that look largest are kept.
const MAX_MARKS: usize = u128::BITS as usize;
/// A mark reaches this many radii from its crater's centre.
const SPREAD: f64 = 1.5;

/// The scorch marks that one frame shows.
#[derive(Default)]
pub(crate) struct Scorch {
    /// The marks in view, each with its radius as an angle from the eye.
    marks: Vec<(f64, CraterShape)>,
    /// The marks as `terrain.frag` reads them: a centre in grid coordinates, and the reciprocals of the radii.
    pub records: Vec<[f32; 4]>,
}

impl Scorch {
    pub fn choose(&mut self, residency: &Residency, camera: &Camera, anchor: DVec2) {
        let grid = residency.database().grid();
        let eye = camera.pose.position;
        let frustum = Frustum::new(camera, grid.surface);
        self.marks.clear();
        let is_shown =
            |bowl: &&CraterShape| bowl.pole.is_none() && bowl.touches([-bowl.radii, grid.extent() + bowl.radii]);
        for bowl in residency.bowls().iter().filter(is_shown) {
            let centre =
                grid.world(bowl.centre, residency.height_near(grid.wrapped(bowl.centre)).unwrap_or(eye.height_m));
            let radius_m = bowl.radius_m * SPREAD;
            let distance_m = centre.distance(frustum.eye);
            // The sphere has a margin, since the height of the blocks that are loaded is only approximate.
            if frustum.clip_sphere(centre, 2.0 * radius_m + 0.1 * distance_m + 50.0, Frustum::ALL_PLANES).is_some() {
                self.marks.push((radius_m / distance_m, CraterShape { radii: bowl.radii * SPREAD, ..*bowl }));
            }
        }
        if self.marks.len() > MAX_MARKS {
            self.marks.select_nth_unstable_by(MAX_MARKS, |a, b| b.0.total_cmp(&a.0));
            self.marks.truncate(MAX_MARKS);
        }
        let record = |(_, mark): &(f64, CraterShape)| {
            glam::DVec4::from((grid.offset(anchor, mark.centre), mark.radii.recip())).as_vec4().to_array()
        };
        self.records.clear();
        self.records.extend(self.marks.iter().map(record));
    }

    /// A bit for each mark that touches a block.
    pub fn on(&self, residency: &Residency, block: Key) -> [u32; 4] {
        if self.marks.is_empty() {
            return [0; 4];
        }
        let square = residency.database().grid().square(block);
        bytemuck::cast(
            self.marks.iter().zip(0..).map(|((_, mark), bit)| u128::from(mark.touches(square)) << bit).sum::<u128>(),
        )
    }
}
