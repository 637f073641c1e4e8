//! Still pictures of bare terrain: an engine with one view, which waits for its data.

use super::{Engine, EngineOptions, ViewId, Viewport};
use crate::Result;
use crate::geo::{Camera, Lens, Pose};
use crate::lod::Mesh;
use crate::output::{Picture, RangeImage};
use crate::render::{FrameFormat, RendererOptions, View};
use crate::terrain::Ground;

/// Draws pictures of a terrain with Vulkan. An [`Engine`] adds entities, hosts, windows and live frames.
pub struct Renderer {
    engine: Engine,
    view: ViewId,
}

impl Renderer {
    /// Creates a renderer that draws off screen, and needs no display.
    pub fn new(ground: &Ground, options: &RendererOptions) -> Result<Self> {
        let mut engine = Engine::new(ground, &EngineOptions { renderer: options.clone(), ..Default::default() })?;
        engine.reuses_frames = false;
        let any_camera = Camera { pose: Pose::default(), lens: Lens::new([1, 1], 60.0) };
        let view = engine.add_view(Viewport::new(View::new(any_camera)))?;
        Ok(Self { engine, view })
    }

    /// Loads all that a view needs, and draws it.
    ///
    /// # Errors
    /// If the camera or the tolerance makes no sense, if some of what it needs cannot be read or does not fit the
    /// memory budgets, or if the device fails.
    pub fn render(&mut self, view: &View) -> Result<Picture> {
        self.engine.viewport_mut(self.view).view = *view;
        self.engine.draw_settled(0.0)?;
        match self.engine.shortfall(self.view) {
            Some(error) => Err(error),
            None => self.engine.picture(self.view),
        }
    }

    /// As [`Renderer::render`], with each pixel's distance from the eye.
    pub fn render_with_range(&mut self, view: &View) -> Result<(Picture, RangeImage)> {
        self.engine.viewport_mut(self.view).view = *view;
        let mut frames = self.engine.read_frames(self.view, FrameFormat::Range)?;
        let picture = self.render(view)?;
        Ok((picture, frames.next_range()?))
    }

    /// The terrain's triangles in the last picture. If the device has failed there are none, and the cause is logged.
    pub fn mesh(&mut self) -> Mesh {
        self.engine.mesh(self.view).unwrap_or_else(|error| {
            log::error!("cannot read the mesh back: {error}");
            Mesh::default()
        })
    }

    /// Shuts the renderer down. Returns an error if Vulkan validation reported anything, or if the device failed.
    /// Dropping the renderer shuts it down without that report.
    pub fn close(self) -> Result<()> {
        self.engine.close()
    }
}
