//! The plane that noise and clouds are laid out on, fixed to the ground.
//!
//! The plane is the terrain's grid, scaled to metres. On a globe the scale is chosen so that every pattern meets itself
//! at the seam. Each polar cap uses the plane of the equator instead, since the grid is pinched there.

use glam::{DMat2, DMat3, DVec2};

use crate::database::Grid;
use crate::geo::Position;
use crate::render::frame::uniforms;

/// The sine of the latitude at which a polar cap begins.
pub(crate) const CAP_SINE: f64 = 0.95;
/// The plane's width on a globe, which is a multiple of every pattern's period. It is the earth's girth at 33°.
const GIRTH_M: f64 = (1 << 25) as f64;

/// How one frame's eye and grid map to the plane that noise is laid out on.
pub(crate) struct NoisePlane {
    pub m_per_post: DVec2,
    /// Where the anchor is on the grid's plane, and the eye on the cap's.
    pub anchor_m: DVec2,
    pub eye_on_cap_m: DVec2,
    /// The rotation from the eye's east, north and up to the world's axes, of which the first two are the polar cap's.
    pub local_to_cap: DMat3,
    pub is_eye_on_cap: bool,
    /// The eye on whichever plane it is on, and what turns its east and north into that plane's metres.
    pub eye_m: DVec2,
    pub local_to_plane: DMat2,
}

impl NoisePlane {
    pub fn new(grid: &Grid, eye: Position) -> Self {
        let middle_m = grid.cell_m(grid.extent().y / 2.0).max(DVec2::splat(1e-6));
        let m_per_post = if grid.wraps { middle_m.with_x(GIRTH_M / grid.extent().x) } else { middle_m };
        let point = grid.point(eye);
        let local_to_cap = grid.surface.local_axes(eye);
        let eye_on_cap_m = grid.surface.world(eye).truncate();
        let is_eye_on_cap = grid.wraps && local_to_cap.z_axis.z.abs() > CAP_SINE;
        let stretch = m_per_post / grid.cell_m(point.y).max(m_per_post / 20.0);
        Self {
            m_per_post,
            // The scale is rounded to single precision as in the shader, so that noise stays put when the anchor moves.
            anchor_m: uniforms::anchor(grid, eye) * m_per_post.as_vec2().as_dvec2(),
            eye_on_cap_m,
            local_to_cap,
            is_eye_on_cap,
            eye_m: if is_eye_on_cap { eye_on_cap_m } else { point * m_per_post },
            local_to_plane: if is_eye_on_cap { DMat2::from_mat3(local_to_cap) } else { DMat2::from_diagonal(stretch) },
        }
    }

    /// The point of the plane from which shaders count, which is near the eye.
    pub fn origin_m(&self) -> DVec2 {
        if self.is_eye_on_cap { self.eye_on_cap_m } else { self.anchor_m }
    }
}
