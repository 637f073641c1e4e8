//! Tessellates 2D lines, fills and text into triangles to draw over a view. epaint anti-aliases the lines and lays out
//! the text.

use epaint::text::{FontDefinitions, Fonts, LayoutJob};
use epaint::{Color32, FontFamily, FontId, Mesh, PathShape, Pos2, Stroke, Tessellator, Vertex};
use glam::{Affine2, Vec2};

/// The budget of vertices for one sketch. Whatever is drawn after it is spent is left out.
const MAX_VERTICES: usize = 1 << 18;
const FONT_TEXTURE_PX: usize = 1024;
/// The largest size at which glyphs are rasterised. Taller text is scaled up from this size.
const TALLEST_FONT_PX: f32 = 128.0;

/// The transform, clip rectangle and colour that a figure is drawn with.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    /// The transform from a figure's own units, with y upward, to pixels from the view's top left.
    pub to_pixels: Affine2,
    /// The minimum and maximum corners of the clip rectangle.
    pub clip_px: [Vec2; 2],
    /// The colour in sRGB, with alpha that is not premultiplied.
    pub colour: [u8; 4],
}

impl Pen {
    /// The number of pixels to one of the figure's units.
    pub fn scale(&self) -> f32 {
        self.to_pixels.matrix2.determinant().abs().sqrt()
    }

    fn place(&self, point: Vec2) -> Pos2 {
        self.to_pixels.transform_point2(point).to_array().into()
    }

    fn ink(&self) -> Color32 {
        let [red, green, blue, alpha] = self.colour;
        Color32::from_rgba_unmultiplied(red, green, blue, alpha)
    }
}

#[derive(Default)]
pub(crate) struct Sketch {
    /// The vertices, three to a triangle, with texture coordinates in texels.
    corners: Vec<Vertex>,
    /// The fonts and their glyph atlas. Like `tessellator`, they are created on first use.
    fonts: Option<Fonts>,
    tessellator: Option<Tessellator>,
    scratch: Mesh,
    /// The number of vertices generated so far, including those clipped away, which counts against `MAX_VERTICES`.
    work: usize,
}

impl Sketch {
    pub fn clear(&mut self) {
        self.corners.clear();
        self.work = 0;
        if let Some(fonts) = &mut self.fonts {
            fonts.begin_pass(FONT_TEXTURE_PX, Default::default());
        }
    }

    pub fn is_full(&self) -> bool {
        self.work >= MAX_VERTICES
    }

    pub fn corners(&self) -> &[Vertex] {
        &self.corners
    }

    pub fn texture_size(&self) -> [usize; 2] {
        self.fonts.as_ref().map_or([1; 2], Fonts::font_image_size)
    }

    /// The glyph atlas, with one byte of coverage for each texel. `None` if it has not changed since the last call.
    pub fn new_texture(&mut self) -> Option<Vec<u8>> {
        let fonts = self.fonts.as_mut()?;
        fonts.font_image_delta().map(|_| fonts.image().pixels.iter().map(Color32::a).collect())
    }

    /// Draws a polyline. `width` is in the figure's units, but the line is always at least a pixel wide.
    pub fn line(&mut self, pen: &Pen, points: &[Vec2], width: f32, is_closed: bool) {
        let mut points = Vec::from_iter(points.iter().map(|&point| pen.place(point)));
        points.dedup();
        let stroke = Stroke::new((width * pen.scale()).max(1.0), pen.ink());
        let path = if is_closed { PathShape::closed_line(points, stroke) } else { PathShape::line(points, stroke) };
        let tessellator =
            self.tessellator.get_or_insert_with(|| Tessellator::new(1.0, Default::default(), [1; 2], Vec::new()));
        tessellator.tessellate_path(&path, &mut self.scratch);
        self.add_scratch(pen);
    }

    pub fn triangle(&mut self, pen: &Pen, corners: [Vec2; 3]) {
        self.add(pen, corners.map(|corner| Vertex { pos: pen.place(corner), uv: Pos2::ZERO, color: pen.ink() }));
    }

    /// Draws text. `anchor` is the point of the text's box that lies at the origin, as fractions from the box's top
    /// left.
    pub fn text(&mut self, pen: &Pen, text: &str, height: f32, anchor: Vec2, is_proportional: bool) {
        let asked_px = (height * pen.to_pixels.matrix2.y_axis.length()).round();
        let height_px = if asked_px > 4.0 { asked_px.min(TALLEST_FONT_PX) } else { 4.0 };
        let family = if is_proportional { FontFamily::Proportional } else { FontFamily::Monospace };
        let fonts = self
            .fonts
            .get_or_insert_with(|| Fonts::new(FONT_TEXTURE_PX, Default::default(), FontDefinitions::default()));
        let job = LayoutJob::simple(text.into(), FontId::new(height_px, family), pen.ink(), f32::INFINITY);
        let galley = fonts.with_pixels_per_point(1.0).layout_job(job);
        let origin = (anchor * Vec2::new(galley.size().x, galley.size().y)).round();
        for row in &galley.rows {
            self.scratch.append_ref(&row.visuals.mesh);
            for vertex in &mut self.scratch.vertices {
                let set_px = Vec2::new(row.pos.x + vertex.pos.x, row.pos.y + vertex.pos.y) - origin;
                vertex.pos = pen.place(set_px * Vec2::new(height, -height) / height_px);
            }
            self.add_scratch(pen);
        }
    }

    fn add_scratch(&mut self, pen: &Pen) {
        let mut mesh = std::mem::take(&mut self.scratch);
        self.work += 1;
        for corners in mesh.indices.as_chunks::<3>().0 {
            self.add(pen, corners.map(|index| mesh.vertices[index as usize]));
        }
        mesh.indices.clear();
        mesh.vertices.clear();
        self.scratch = mesh;
    }

    fn add(&mut self, pen: &Pen, triangle: [Vertex; 3]) {
        self.work += 3;
        if self.is_full() || !triangle.iter().all(|corner| corner.pos.x.abs() + corner.pos.y.abs() < 1e9) {
            return;
        }
        let [low, high] = pen.clip_px;
        let insets = |corner: &Vertex| {
            [corner.pos.x - low.x, high.x - corner.pos.x, corner.pos.y - low.y, high.y - corner.pos.y]
        };
        if triangle.iter().flat_map(insets).all(|inset| inset >= 0.0) {
            return self.corners.extend(triangle);
        }
        let polygon = (0..4).fold(triangle.to_vec(), |polygon, side| clipped(&polygon, |corner| insets(corner)[side]));
        for pair in polygon.windows(2).skip(1) {
            self.corners.extend([polygon[0], pair[0], pair[1]]);
        }
    }
}

/// Clips a convex polygon to the region where `inset` is not negative (one step of Sutherland–Hodgman).
fn clipped(polygon: &[Vertex], inset: impl Fn(&Vertex) -> f32) -> Vec<Vertex> {
    let mut kept = Vec::new();
    for (from, to) in polygon.iter().zip(polygon.iter().cycle().skip(1)) {
        kept.extend((inset(from) >= 0.0).then_some(*from));
        if (inset(from) >= 0.0) != (inset(to) >= 0.0) {
            let t = inset(from) / (inset(from) - inset(to));
            kept.push(Vertex {
                pos: from.pos.lerp(to.pos, t),
                uv: from.uv.lerp(to.uv, t),
                color: from.color.lerp_to_gamma(to.color, t),
            });
        }
    }
    kept
}
