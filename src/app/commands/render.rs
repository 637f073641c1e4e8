//! `ridgeline render`: one picture, fully loaded.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use crate::app::options::{HostOptions, ViewOptions};
use crate::app::profiling::Capturer;
use crate::app::stats::{FrameReport, StatsFile};
use crate::files::check_outputs;
use crate::{Engine, Error, FrameFormat, Mesh, Result};

#[derive(Debug, clap::Args)]
pub(crate) struct RenderArgs {
    /// A database: a path or an HTTP(S) URL
    #[arg(value_name = "DB")]
    database: PathBuf,

    /// The picture to write
    #[arg(short, long, value_name = "PNG")]
    output: PathBuf,

    /// Also write the triangles that were drawn: X Y Z on a flat database, otherwise geocentric metres
    #[arg(long, value_name = "OBJ")]
    mesh: Option<PathBuf>,

    /// Also write each pixel's distance from the eye, in metres, as 32-bit floats; the sky is infinite
    #[arg(long, value_name = "FILE.tif")]
    range: Option<PathBuf>,

    #[command(flatten)]
    view: ViewOptions,
}

impl RenderArgs {
    pub fn run(self) -> Result<()> {
        check_outputs(
            [&self.output].into_iter().chain(&self.mesh).chain(&self.range).chain(self.view.outputs()),
            self.view.meshes.inputs().chain([&self.database]),
        )?;
        HostOptions::default().check(self.view.stared_entity())?;
        let ground = self.view.open(&self.database)?;
        let viewport = self.view.viewport(&ground, None)?;
        let mut engine = Engine::new(&ground, &self.view.engine())?;
        let view = engine.add_view(viewport)?;
        let mut capturer = Capturer::attach(&self.view.profiling)?;
        let ranges = self.range.as_ref().map(|_| engine.read_frames(view, FrameFormat::Range)).transpose()?;
        capturer.around(0, || engine.draw_settled(0.0))?;
        if let Some(error) = engine.shortfall(view) {
            return Err(error);
        }
        engine.picture(view)?.save(&self.output)?;
        if let Some((path, mut ranges)) = self.range.as_ref().zip(ranges) {
            ranges.next_range()?.save(path)?;
        }
        if let Some(path) = &self.mesh {
            write_obj(path, &engine.mesh(view)?).map_err(|cause| Error::io("write", path, cause))?;
        }
        if let Some(path) = &self.view.stats {
            let report = FrameReport::new(ground.database().surface(), &engine.shown(view), &engine.stats(view));
            StatsFile::create(path)?.write(&report)?;
        }
        engine.close().and(capturer.close(1))
    }
}

fn write_obj(path: &Path, mesh: &Mesh) -> io::Result<()> {
    let mut file = BufWriter::new(File::create(path)?);
    for [x, y, z] in &mesh.vertices {
        writeln!(file, "v {x:.4} {y:.4} {z:.4}")?;
    }
    for [a, b, c] in &mesh.triangles {
        writeln!(file, "f {} {} {}", a + 1, b + 1, c + 1)?;
    }
    file.flush()
}
