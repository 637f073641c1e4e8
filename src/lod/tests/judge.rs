//! Random terrains and cameras, and a brute-force checker of meshes that shares only geodesy with the LOD passes.

use fastrand::Rng;
use glam::{DVec2, DVec3, I64Vec2};
use rustc_hash::FxHashMap;

use crate::geo::{Camera, Frustum, Lens, Look, Pose, Position, SEMI_MAJOR_M, Surface};
use crate::{Database, Datum, GenerateOptions, Ground, Heightmap, Mesh};

pub struct Terrain {
    pub ground: Ground,
    pub posts: [usize; 2],
    heights: Vec<f32>,
    pub folder: tempfile::TempDir,
}

#[derive(Debug, Default)]
pub struct Verdict {
    pub worst_px: f64,
    pub open_edges: usize,
    pub uncovered_posts: usize,
    pub visible_posts: usize,
}

impl Terrain {
    /// Writes and opens a terrain of `posts` heights. `place` puts the heightmap on a plane or on the ellipsoid.
    pub fn new(
        posts: [usize; 2],
        place: impl Fn(Heightmap) -> Heightmap,
        mut height: impl FnMut(usize, usize) -> f32,
    ) -> Self {
        // Round to the step in which heights are stored, so that the reference heights are exactly what was stored.
        let heights: Vec<f32> =
            (0..posts[0] * posts[1]).map(|n| (height(n % posts[0], n / posts[0]) * 128.0).round() / 128.0).collect();
        let folder = tempfile::tempdir().unwrap();
        let map = place(Heightmap::from_fn(posts, |x, y| heights[y * posts[0] + x])).datum(Datum::Ellipsoid);
        Self { ground: Ground::new(&map.write(folder.path().join("terrain.rdg")).unwrap()), posts, heights, folder }
    }

    /// The whole earth, with mountain ranges, noise, and a cliff along the seam. The heights given disagree at the seam
    /// and the poles, so the reference heights are read back from the database.
    pub fn globe(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let place = |map: Heightmap| map.geodetic(Position::geodetic(-90.0, -180.0, 0.0), [360.0 / 512.0; 2]);
        let mut terrain = Self::new([513, 257], place, |x, y| {
            2e4 * (x as f32 / 9.0).sin() * (y as f32 / 7.0).cos()
                + 3e3 * random.f32()
                + 1e4 * f32::from(x < 2 && y % 40 < 20)
        });
        let root = terrain.ground.clone();
        let grid = root.database().grid();
        let height_m = |post: I64Vec2| root.height(grid.position(post.as_dvec2(), 0.0)).unwrap().height_m as f32;
        terrain.heights = terrain.all_posts().map(height_m).collect();
        terrain
    }

    /// A small island, with a runway graded into it on finer posts.
    pub fn with_airport() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let options =
            GenerateOptions { posts: 129, features: true, ..GenerateOptions::new(folder.path().join("t.rdg")) };
        let ground = Ground::new(&crate::generate(&options, |_| ()).unwrap());
        let grid = *ground.database().grid();
        let posts = grid.cells.map(|cells| cells as usize + 1);
        let place = |n: usize| grid.position(DVec2::new((n % posts[0]) as f64, (n / posts[0]) as f64), 0.0);
        let heights = (0..posts[0] * posts[1]).map(|n| ground.height(place(n)).unwrap().height_m as f32).collect();
        Self { ground, posts, heights, folder }
    }

    /// A random terrain of any aspect ratio, with waves, noise, a cliff, spikes and a flat sea. Odd seeds are on the
    /// ellipsoid.
    pub fn random(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let posts = [random.usize(70..300), random.usize(70..300)];
        let spacing_m = 10f64.powf(random.f64() * 4.0 - 0.5);
        let spacing = [spacing_m, spacing_m * (0.6 + random.f64())];
        let relief = (spacing_m * 12.0).min(2500.0) as f32;
        let corner = Position::geodetic(-75.0 + 110.0 * random.f64(), 360.0 * random.f64() - 180.0, 0.0);
        let waves: Vec<[f32; 3]> =
            (0..6).map(|_| [random.f32() - 0.5, random.f32() - 0.5, random.f32() * 6.0]).collect();
        let cliff = random.usize(..posts[0]);
        let place = |map: Heightmap| {
            if seed % 2 == 1 { map.geodetic(corner, spacing.map(|m| m / 111e3)) } else { map.flat(spacing) }
        };
        Self::new(posts, place, |x, y| {
            let wave = |(n, [a, b, phase]): (usize, &[f32; 3])| {
                ((a * x as f32 + b * y as f32) * 0.06 * 2f32.powi(n as i32) + phase).sin() / 2f32.powi(n as i32)
            };
            let rough = waves.iter().enumerate().map(wave).sum::<f32>()
                + 0.004 * random.f32()
                + f32::from(random.u16(..5000) == 0);
            relief * (rough + 0.5 * f32::from(x > cliff && y % 100 > 50)).max(-0.4)
        })
    }

    pub fn database(&self) -> &Database {
        self.ground.database()
    }

    /// Takes the geoid's height off a mesh's vertices. An exported mesh includes it, and the reference positions do
    /// not.
    pub fn in_its_datum(&self, mut mesh: Mesh) -> Mesh {
        for vertex in mesh.vertices.iter_mut().filter(|_| self.database().datum() == Datum::Msl) {
            let place = Surface::Wgs84.locate(DVec3::from(*vertex));
            *vertex = Surface::Wgs84.world(place.at_height(place.height_m - self.database().geoid_m(place))).into();
        }
        mesh
    }

    /// A post's true position in world coordinates, craters included.
    pub fn truth(&self, post: I64Vec2) -> DVec3 {
        let sink = self.ground.bowls().iter().map(|bowl| bowl.sink_m(post.as_dvec2())).fold(0.0, f32::max);
        self.database()
            .grid()
            .world(post.as_dvec2(), (self.heights[post.y as usize * self.posts[0] + post.x as usize] - sink).into())
    }

    /// A random camera, from ground level to far above, over the terrain or beyond it, that looks toward some post.
    pub fn random_camera(&self, random: &mut Rng) -> Camera {
        let grid = self.database().grid();
        let surface = self.database().surface();
        let mut post = || I64Vec2::new(random.i64(0..self.posts[0] as i64), random.i64(0..self.posts[1] as i64));
        let under = post();
        let target = post();
        let point =
            under.as_dvec2() + (DVec2::new(random.f64(), random.f64()) - 0.5) * [1.0, 1.0, 200.0][random.usize(..3)];
        let above_m = grid.cell_m(0.0).y * 0.05 * 2e4f64.powf(random.f64());
        let position = grid.position(point, surface.locate(self.truth(under)).height_m + above_m);
        let ray = surface.local_axes(position).transpose() * (self.truth(target) - surface.world(position));
        let look = Look::new(
            ray.x.atan2(ray.y).to_degrees(),
            ray.z.atan2(ray.x.hypot(ray.y)).to_degrees(),
            60.0 * random.f64() - 30.0,
        );
        Camera { pose: Pose { position, look }, lens: Lens::new([320, 200], [10.0, 60.0, 110.0][random.usize(..3)]) }
    }

    fn post_of(&self, vertex: [f64; 3]) -> I64Vec2 {
        let grid = self.database().grid();
        grid.point(grid.surface.locate(vertex.into())).round().as_i64vec2()
    }

    /// A test of whether a world point is `margin` radians inside the camera's picture, and not behind the earth.
    pub fn sight(&self, camera: &Camera) -> impl Fn(DVec3, f64) -> bool + use<> {
        let surface = self.database().surface();
        let frustum = Frustum::new(camera, surface);
        let radii = DVec3::new(SEMI_MAJOR_M, SEMI_MAJOR_M, 6_356_752.314) + self.database().extent()[0].height_m - 0.01;
        move |point, margin| {
            let start = frustum.eye / radii;
            let ray = (point - frustum.eye) / radii;
            let nearest = start + ray * (-ray.dot(start) / ray.length_squared()).clamp(0.0, 1.0);
            let hidden = surface == Surface::Wgs84 && start.length() > 1.0 && nearest.length() < 1.0;
            !hidden && frustum.clip_sphere(point, margin * point.distance(frustum.eye), Frustum::ALL_PLANES) == Some(0)
        }
    }

    /// Where the mesh draws each post, in world coordinates. `None` for a post under no triangle.
    pub fn drawn_posts(&self, mesh: &Mesh) -> Vec<Option<DVec3>> {
        self.drawn_between(mesh, &self.posts_of(mesh))
    }

    fn posts_of(&self, mesh: &Mesh) -> Vec<I64Vec2> {
        mesh.vertices.iter().map(|&vertex| self.post_of(vertex)).collect()
    }

    fn drawn_between(&self, mesh: &Mesh, posts: &[I64Vec2]) -> Vec<Option<DVec3>> {
        let mut drawn = vec![None; self.heights.len()];
        for triangle in &mesh.triangles {
            let [a, b, c] = triangle.map(|n| posts[n as usize]);
            let places = triangle.map(|n| DVec3::from(mesh.vertices[n as usize]));
            let area = (b - a).perp_dot(c - a);
            let low = a.min(b).min(c);
            let high = a.max(b).max(c);
            assert!(area > 0, "a triangle is clockwise or empty: {a} {b} {c}");
            for y in low.y..=high.y.min(self.posts[1] as i64 - 1) {
                for x in low.x..=high.x.min(self.posts[0] as i64 - 1) {
                    let post = I64Vec2::new(x, y);
                    let weights = [(b, c), (c, a), (a, b)].map(|(from, to)| (to - from).perp_dot(post - from));
                    if weights.iter().all(|&weight| weight >= 0) {
                        drawn[y as usize * self.posts[0] + x as usize] =
                            Some((0..3).map(|n| places[n] * (weights[n] as f64 / area as f64)).sum());
                    }
                }
            }
        }
        drawn
    }

    pub fn all_posts(&self) -> impl Iterator<Item = I64Vec2> + use<> {
        let [columns, rows] = self.posts.map(|count| count as i64);
        (0..rows).flat_map(move |y| (0..columns).map(move |x| I64Vec2::new(x, y)))
    }

    pub fn judge(&self, mesh: &Mesh, camera: &Camera) -> Verdict {
        self.judge_at(mesh, &self.posts_of(mesh), camera)
    }

    /// As `judge`, given the post of each of the mesh's vertices. On a seam or at a pole, a position does not tell the
    /// post.
    pub fn judge_at(&self, mesh: &Mesh, posts: &[I64Vec2], camera: &Camera) -> Verdict {
        let sees = self.sight(camera);
        let eye = self.database().surface().world(camera.pose.position);
        let mut verdict = Verdict::default();
        for (post, drawn) in self.all_posts().zip(self.drawn_between(mesh, posts)) {
            let truth = self.truth(post);
            if sees(truth, 0.0) {
                verdict.visible_posts += 1;
                verdict.uncovered_posts += usize::from(drawn.is_none());
                verdict.worst_px = verdict.worst_px.max(pixels_apart(camera, eye, truth, drawn.unwrap_or(truth)));
            }
        }

        // Copies of a vertex count as the same vertex only if they agree bit for bit.
        let mut edges = FxHashMap::<_, i32>::default();
        for triangle in &mesh.triangles {
            let [a, b, c] =
                triangle.map(|n| mesh.vertices[n as usize].map(|m| if m.abs() < 1e-8 { 0 } else { m.to_bits() }));
            for (from, to) in [(a, b), (b, c), (c, a)] {
                *edges.entry((from.min(to), from.max(to))).or_default() += if from < to { 1 } else { -1 };
            }
        }
        for (&(from, to), _) in edges.iter().filter(|((from, to), balance)| **balance != 0 && from != to) {
            let ends = [from, to].map(|bits| bits.map(f64::from_bits));
            let middle = (self.post_of(ends[0]) + self.post_of(ends[1])).as_dvec2() / 2.0;
            let grid = self.database().grid();
            let inside = grid.wraps || middle.cmpgt(DVec2::ZERO).all() && middle.cmplt(grid.extent()).all();
            verdict.open_edges += usize::from(inside && sees(DVec3::from(ends[0]).midpoint(ends[1].into()), 0.0));
        }
        verdict
    }
}

pub fn pixels_apart(camera: &Camera, eye: DVec3, a: DVec3, b: DVec3) -> f64 {
    (a - eye).cross(b - eye).length().atan2((a - eye).dot(b - eye)) * camera.lens.focal_px()
}

impl Verdict {
    pub fn is_watertight(&self) -> bool {
        self.open_edges == 0 && self.uncovered_posts == 0
    }

    /// Whether the mesh is watertight and within the tolerance. The extra thousandth allows for a morph's starting
    /// height being stored in half precision.
    pub fn holds(&self, tolerance_px: f64) -> bool {
        self.is_watertight() && self.worst_px <= tolerance_px * 1.001 + 1e-4
    }
}
