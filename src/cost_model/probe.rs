//! Rewrites each pipeline that the renderer makes, so that it counts its own work, and has a Radeon list it.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use parking_lot::Mutex;

use super::counters::{Counters, ShaderWork, SharedWords, Stage};
use super::listing::{self, InstructionCounts};
use super::markers::MarkedShader;
use crate::vulkan::glsl::Interface;
use crate::vulkan::{Device, Instance, PipelineDesc, Pipelines, Rewriter, ShaderSources, ShaderText};
use crate::{Error, Result};

/// The name given to the fragment shader that is added to a pipeline which draws only depth.
const DEPTH_ONLY: &str = "depth_only.frag";

/// One shader's work in a frame, with the names of its pass and its file.
pub(super) struct NamedWork {
    pub pass: &'static str,
    pub pipeline: &'static str,
    pub file: &'static str,
    pub work: ShaderWork,
}

struct ProbedShader {
    names: [&'static str; 3],
    instructions: InstructionCounts,
    counters: Counters,
}

pub(super) struct Probe {
    /// The null Radeon's pipelines, and the file that its driver reports to.
    radeon: Mutex<(Pipelines, File)>,
    shaders: Mutex<Vec<ProbedShader>>,
    scene_depth: SharedWords,
    shadow_depth: SharedWords,
}

/// Marks a shader, as a GPU would have it and not a software driver.
fn marked(shader: &ShaderText) -> MarkedShader {
    let mut marked = MarkedShader::new(&shader.source);
    marked.fix_constant("IS_SOFTWARE", false);
    marked.fix_constant("SAMPLER_IS_ANISOTROPIC", true);
    marked
}

/// Rewrites the Radeon's shaders so that their markers show in its listings.
struct ListingMarkers;

impl Rewriter for ListingMarkers {
    fn rewrite(&self, _: &'static Interface, _: &PipelineDesc, shaders: &mut Vec<ShaderText>) -> Result<()> {
        for (stage, shader) in shaders.iter_mut().enumerate() {
            shader.source = listing::source(&marked(shader), stage);
        }
        Ok(())
    }
}

impl Probe {
    /// `listings` is the file that this process has as its standard error.
    pub fn new(sources: ShaderSources, listings: &Path) -> Result<Self> {
        let radeon = Device::new(Instance::new(None, None)?, None, Some("RADV"))?;
        let pipelines = Pipelines::new(&radeon, sources.with_rewriter(Arc::new(ListingMarkers)))?;
        let mut report = File::open(listings).map_err(|cause| Error::io("read", listings, cause))?;
        std::io::Seek::seek(&mut report, std::io::SeekFrom::End(0)).map_err(Error::graphics)?;
        Ok(Self {
            radeon: Mutex::new((pipelines, report)),
            shaders: Mutex::default(),
            scene_depth: SharedWords::depth_buffer(),
            shadow_depth: SharedWords::depth_buffer(),
        })
    }

    /// All that the Radeon's driver reports as it compiles a pipeline.
    fn report_on(&self, interface: &'static Interface, desc: &PipelineDesc) -> Result<String> {
        let (pipelines, file) = &mut *self.radeon.lock();
        pipelines.get(interface, desc.clone())?;
        pipelines.collect(true)?;
        let mut report = String::new();
        file.read_to_string(&mut report).map_err(Error::graphics)?;
        Ok(report)
    }

    /// The work of each shader that has run since the last call. The GPU must be idle.
    pub fn take_work(&self) -> Vec<NamedWork> {
        self.scene_depth.clear();
        self.shadow_depth.clear();
        let work_of = |shader: &ProbedShader| {
            let [pass, pipeline, file] = shader.names;
            NamedWork { pass, pipeline, file, work: shader.counters.take(&shader.instructions) }
        };
        self.shaders.lock().iter().map(work_of).filter(|named| named.work.invocations > 0.0).collect()
    }
}

impl Rewriter for Probe {
    fn rewrite(&self, interface: &'static Interface, desc: &PipelineDesc, shaders: &mut Vec<ShaderText>) -> Result<()> {
        let report = self.report_on(interface, desc)?;
        // The report has the optimised code, so a `discard` that a constant turns off is not in it.
        let discards = ["discard", "demote"].iter().any(|name| report.contains(&format!("intrinsic {name}")));
        let depth = if desc.depth_bias { &self.shadow_depth } else { &self.scene_depth };
        let written_depth = desc.attachments.writes_depth.then_some(depth);
        if written_depth.is_some() && shaders.len() == 1 {
            shaders.push(ShaderText { file: DEPTH_ONLY, source: "#version 450\nvoid main() {}".into() });
        }
        for (number, shader) in shaders.iter_mut().enumerate() {
            let instructions = InstructionCounts::read(&report, number);
            let instructions = instructions.or((shader.file == DEPTH_ONLY).then(InstructionCounts::default));
            let instructions = instructions.ok_or_else(|| Error::graphics(format!("no listing of {}", shader.file)))?;
            let marked = marked(shader);
            let sets_coverage = discards || marked.mentions("gl_SampleMask");
            let is_late = marked.mentions("gl_FragDepth") || (written_depth.is_some() && sets_coverage);
            let stage = match shader.file.rsplit('.').next() {
                Some("vert") => Stage::Vertex,
                Some("comp") => Stage::Compute,
                _ => Stage::Fragment { written_depth, samples: desc.attachments.samples, is_late },
            };
            let counters = Counters::new(&marked);
            shader.source = counters.source(&marked, &stage);
            let names = [interface.name, desc.name, shader.file];
            self.shaders.lock().push(ProbedShader { names, instructions, counters });
        }
        Ok(())
    }
}
