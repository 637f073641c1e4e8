//! What every shader knows about the frame.
//!
//! Local coordinates are metres east, north and up from the eye. Grid coordinates are posts from the anchor, which is
//! the post nearest the eye. Both are small near the eye, where single precision matters.

use glam::{DMat3, DMat4, DVec2, DVec4, IVec2, Mat4, Vec2, Vec3, Vec4};

use crate::database::{Grid, MAX_PAGE_LEVEL, PAGE_TEXELS};
use crate::geo::{Camera, ECCENTRICITY_SQ, Position, Surface, prime_vertical_radius_m};
use crate::meshes::MAX_TILESETS;
use crate::render::meshes::footprints;
use crate::render::terrain::view_terrain::ViewTerrain;
use crate::render::{Shared, View};
use crate::vulkan::glsl::Declaration::{self, Float, Group, Int, Specialization, Struct, UniformBuffer};
use crate::vulkan::glsl::shader_struct;

/// A checkerboard square is this many of the terrain's widest-spaced posts across.
const CHECKER_POSTS: f64 = 8.0;
const PAGE_LEVELS: usize = MAX_PAGE_LEVEL as usize + 1;

/// What `surface.glsl` needs, and nearly every other shader.
pub(crate) const FRAME: Declaration = Group(&[
    Struct(PageOrigin::GLSL),
    UniformBuffer("frame", FrameUniforms::GLSL),
    // A constant, and not a test of the earth's radius, since lavapipe compiles a shader anew whenever a uniform that
    // steers it changes.
    Specialization("CURVED", "bool"),
    Int("PAGE_LEVELS", PAGE_LEVELS),
    Float("ECCENTRICITY_SQ", ECCENTRICITY_SQ),
]);

shader_struct! {
    /// Where the anchor lies in a level of pages: the page's column and row, and the fraction within it.
    struct PageOrigin {
        page: IVec2,
        within: Vec2,
    }
}

shader_struct! {
    /// The uniform block `frame`: the camera, and the terrain's grid relative to the eye.
    pub(crate) struct FrameUniforms {
        local_to_clip: Mat4,
        /// The transform from clip x, y and 1 to a direction in local coordinates.
        clip_to_ray: Mat4,
        /// The rotation from the world's axes to the eye's east, north and up.
        world_to_local: Mat4,
        /// The grid coordinates of the terrain's south-west and north-east posts. If the terrain goes round the earth,
        /// they are a whole turn away on each side.
        extent: Vec4,
        /// The grid rows of the two poles. A pole that the terrain does not reach has a value beyond any row.
        pole_rows: Vec2,
        /// The columns that go once round the earth, or zero if the grid does not wrap.
        turn_posts: i32,
        water_depth: i32,
        /// The eye in grid coordinates, and the spacing of the posts in radians or metres.
        eye_grid: Vec2,
        spacing: Vec2,
        /// The sine and cosine of the eye's latitude, and its height as a large part and a small one.
        eye_latitude: Vec2,
        eye_height_m: Vec2,
        /// The heights of the terrain's lowest and highest posts.
        heights_m: Vec2,
        /// The anchor within a pair of checkerboard squares, and the squares to a post.
        checker_origin: Vec2,
        checkers_per_post: f32,
        /// The ellipsoid's radius across the meridian at the eye. Zero on a plane.
        earth_radius_m: f32,
        /// This and the next four fields are copies of the [`Metric`](crate::lod::Metric)'s, for geomorphing.
        vertical: f32,
        sideways: f32,
        sideways_per_m: f32,
        softness_sq: f32,
        morph_rate: f32,
        root_pages_per_post: f32,
        /// The finest page level that is wanted at a depth of one metre, and what the texel threshold takes off any
        /// level.
        level_at_one_metre: f32,
        level_bias: f32,
        /// The finest page levels that have imagery and normals. `colour_depth` is -1 if there is no imagery.
        colour_depth: i32,
        normal_depth: i32,
        /// The finest page level that has land cover, or -1, and the level of the tiles that hold ways such as roads.
        land_depth: i32,
        way_level: i32,
        /// The distance to the near plane. Depth is this divided by the distance ahead.
        near_m: f32,
        /// 1 if the woods that the ground is guessed to have are painted, and 0 if the database has planted them.
        painted_woods: f32,
        page_origins: [PageOrigin; PAGE_LEVELS],
        /// The eye in the world's coordinates, as a large part and a small one.
        eye_world: Vec4,
        fine_eye_world: Vec3,
        footprint_count: i32,
        /// For each survey's footprint: its corner in grid coordinates, and its cells to a post.
        footprints: [Vec4; MAX_TILESETS],
    }
}

/// The post nearest the eye, from which the shaders count.
pub(crate) fn anchor(grid: &Grid, eye: Position) -> DVec2 {
    grid.point(eye).round().clamp(DVec2::ZERO, grid.extent())
}

/// The transform from the eye's east, north and up to clip x, y and w.
fn local_to_picture(camera: &Camera) -> DMat3 {
    let lens = &camera.lens;
    let DMat3 { x_axis: forward, y_axis: right, z_axis: down } = camera.pose.look.body_axes();
    let x = (2.0 * right - (lens.right + lens.left) * forward) / (lens.right - lens.left);
    let y = (2.0 * down + (lens.top + lens.bottom) * forward) / (lens.top - lens.bottom);
    DMat3::from_cols(x, y, forward).transpose()
}

impl FrameUniforms {
    pub fn new(shared: &Shared, view: &View, terrain: &ViewTerrain, near_m: f64) -> Self {
        let database = shared.database();
        let metric = terrain.lod.metric();
        let manifest = database.manifest();
        let grid = database.grid();
        let is_curved = grid.surface == Surface::Wgs84;
        let eye = view.camera.pose.position;
        let anchor = anchor(grid, eye);
        let extent = DVec4::from((-anchor, grid.extent() - anchor));
        let to_picture = local_to_picture(&view.camera);
        let [x, y, w] = [0, 1, 2].map(|row| to_picture.row(row).extend(0.0));
        let (sin_latitude, cos_latitude) = eye.north.to_radians().sin_cos();
        let rough_height_m = eye.height_m as f32;
        let root_texel_m = grid.cell_m(anchor.y).max_element() * grid.square_width(0) / PAGE_TEXELS as f64;
        let level_bias = view.sharpness.texel_threshold_px.log2();
        let checker_posts = CHECKER_POSTS * f64::from(grid.step(manifest.base_level));
        let spacing = grid.spacing.map(|spacing| if is_curved { spacing.to_radians() } else { spacing });
        let eye_world = grid.surface.world(eye);
        let (footprints, footprint_count) = footprints::placings(shared, &terrain.meshes, anchor);
        Self {
            eye_world: eye_world.as_vec3().extend(0.0),
            fine_eye_world: (eye_world - eye_world.as_vec3().as_dvec3()).as_vec3(),
            footprint_count,
            footprints,
            local_to_clip: DMat4::from_cols(x, y, DVec4::W * near_m, w).transpose().as_mat4(),
            clip_to_ray: DMat4::from_mat3(to_picture.inverse()).as_mat4(),
            world_to_local: DMat4::from_mat3(grid.surface.local_axes(eye).transpose()).as_mat4(),
            extent: if grid.wraps { extent.with_x(-grid.extent().x).with_z(grid.extent().x) } else { extent }.as_vec4(),
            pole_rows: grid.pole_rows().map(|row| row.map_or(f32::MAX, |row| (row - anchor.y) as f32)).into(),
            turn_posts: if grid.wraps { grid.cells[0] as i32 } else { 0 },
            water_depth: manifest.water_depth.map_or(-1, i32::from),
            eye_grid: (grid.point(eye) - anchor).as_vec2(),
            spacing: DVec2::from_array(spacing).as_vec2(),
            eye_latitude: Vec2::new(sin_latitude as f32, cos_latitude as f32),
            eye_height_m: Vec2::new(rough_height_m, (eye.height_m - f64::from(rough_height_m)) as f32),
            heights_m: manifest.heights_m.into(),
            checker_origin: (anchor / checker_posts % 2.0).as_vec2(),
            checkers_per_post: checker_posts.recip() as f32,
            earth_radius_m: if is_curved { prime_vertical_radius_m(sin_latitude) as f32 } else { 0.0 },
            vertical: metric.vertical as f32,
            sideways: metric.sideways as f32,
            sideways_per_m: metric.sideways_per_m as f32,
            softness_sq: metric.softness_sq as f32,
            morph_rate: if metric.morph_rate.is_finite() { metric.morph_rate as f32 } else { 0.0 },
            root_pages_per_post: grid.square_width(0).recip() as f32,
            level_at_one_metre: ((root_texel_m * view.camera.lens.focal_px()).log2() - level_bias) as f32,
            level_bias: level_bias as f32,
            colour_depth: manifest.colour_depth.map_or(-1, i32::from),
            normal_depth: manifest.normal_depth.into(),
            land_depth: manifest.land_depth.map_or(-1, i32::from),
            way_level: manifest.scenery().map_or(0, |scenery| scenery.ground_level.into()),
            near_m: near_m as f32,
            painted_woods: (!manifest.scenery().is_some_and(|scenery| scenery.has_guessed_woods)).into(),
            page_origins: std::array::from_fn(|level| {
                let pages = anchor / grid.square_width(level as u8);
                PageOrigin { page: pages.floor().as_ivec2(), within: (pages - pages.floor()).as_vec2() }
            }),
        }
    }
}
