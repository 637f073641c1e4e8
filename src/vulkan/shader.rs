//! GLSL to SPIR-V, through shaderc: from the sources built into the program, or from a folder that is being edited.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use ash::vk::ShaderStageFlags as Stage;
use include_dir::{Dir, File, include_dir};
use shaderc::{CompileOptions, EnvVersion, ResolvedInclude, ShaderKind, TargetEnv};

use super::PipelineDesc;
use super::glsl::{INTERFACE_FILE, Interface};
use crate::{Error, Result};

static BUILT_IN: Dir<'_> = include_dir!("$CARGO_MANIFEST_DIR/shaders");

const ENDINGS: [&str; 4] = ["vert", "frag", "comp", "glsl"];

/// The GLSL of one of a pipeline's shaders.
pub(crate) struct ShaderText {
    pub file: &'static str,
    pub source: String,
}

/// Changes a pipeline's shaders before they are compiled, as the cost model does to count their work.
pub(crate) trait Rewriter: Send + Sync {
    fn rewrite(&self, interface: &'static Interface, desc: &PipelineDesc, shaders: &mut Vec<ShaderText>) -> Result<()>;
}

/// Where shaders come from.
#[derive(Clone)]
pub(crate) struct ShaderSources {
    /// The user's folder, and its subfolders that are named like the built-in ones. Empty if there is none.
    folders: Vec<PathBuf>,
    pub(super) rewriter: Option<Arc<dyn Rewriter>>,
}

impl ShaderSources {
    /// Files in `folder` take the place of the built-in ones of the same name.
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        if let Some(folder) = folder {
            folder.read_dir().map_err(|cause| Error::io("read the shaders in", folder, cause))?;
        }
        let mirror = |top: &Path| Vec::from_iter(with_subfolders(&BUILT_IN).iter().map(|own| top.join(own.path())));
        Ok(Self { folders: folder.map(mirror).unwrap_or_default(), rewriter: None })
    }

    #[cfg(any(test, feature = "cost-model"))]
    pub fn with_rewriter(self, rewriter: Arc<dyn Rewriter>) -> Self {
        Self { rewriter: Some(rewriter), ..self }
    }

    /// When a shader in the user's folder was last changed.
    pub(super) fn newest_edit(&self) -> Option<SystemTime> {
        let entries = self.folders.iter().flat_map(|folder| folder.read_dir().into_iter().flatten().flatten());
        let is_shader =
            |path: &PathBuf| path.extension().is_some_and(|ending| ENDINGS.iter().any(|own| ending == *own));
        let shaders = entries.map(|entry| entry.path()).filter(is_shader);
        shaders.filter_map(|path| path.metadata().ok()?.modified().ok()).max()
    }

    /// A shader's source text. A shader is known by its file's name alone, whichever folder it is in.
    fn text(&self, name: &str) -> Result<String, String> {
        let edited = self.folders.iter().find_map(|folder| std::fs::read_to_string(folder.join(name)).ok());
        let built_in = || Some(built_in_files().find(|file| file.path().ends_with(name))?.contents_utf8()?.to_owned());
        edited.or_else(built_in).ok_or_else(|| format!("there is no shader called {name}"))
    }

    /// A shader's text, before its includes are expanded.
    pub(super) fn shader(&self, file: &'static str) -> Result<ShaderText> {
        Ok(ShaderText { file, source: self.text(file).map_err(Error::graphics)? })
    }

    /// Optimising is left to the driver, and the source is kept for debuggers to show.
    fn options<'a>(&'a self, interface: &'a str) -> Result<CompileOptions<'a>> {
        let mut options = CompileOptions::new().map_err(Error::graphics)?;
        options.set_target_env(TargetEnv::Vulkan, EnvVersion::Vulkan1_2 as u32);
        options.set_generate_debug_info();
        options.set_include_callback(|included, _, _, _| {
            let content = if included == INTERFACE_FILE { interface.into() } else { self.text(included)? };
            Ok(ResolvedInclude { resolved_name: included.into(), content })
        });
        Ok(options)
    }

    /// Expands a shader's includes, and takes out its comments. `interface` is the text of [`INTERFACE_FILE`].
    pub(super) fn preprocess(
        &self,
        compiler: &shaderc::Compiler,
        file: &'static str,
        interface: &str,
    ) -> Result<ShaderText> {
        let expanded = compiler.preprocess(&self.shader(file)?.source, file, "main", Some(&self.options(interface)?));
        Ok(ShaderText { file, source: expanded.map_err(|cause| refusal(file, &cause))?.as_text() })
    }

    /// Compiles a shader to SPIR-V. `interface` is the text of [`INTERFACE_FILE`].
    pub(super) fn compile(
        &self,
        compiler: &shaderc::Compiler,
        shader: &ShaderText,
        interface: &str,
    ) -> Result<Vec<u32>> {
        let ShaderText { file, source } = shader;
        let kind = match stage_of(file) {
            Stage::VERTEX => ShaderKind::Vertex,
            Stage::COMPUTE => ShaderKind::Compute,
            _ => ShaderKind::Fragment,
        };
        let compiled = compiler.compile_into_spirv(source, kind, file, "main", Some(&self.options(interface)?));
        Ok(compiled.map_err(|cause| refusal(file, &cause))?.as_binary().to_vec())
    }
}

fn refusal(file: &str, cause: &shaderc::Error) -> Error {
    Error::graphics(format!("{file} does not compile: {}", cause.to_string().trim_end()))
}

fn with_subfolders(folder: &'static Dir<'static>) -> Vec<&'static Dir<'static>> {
    std::iter::once(folder).chain(folder.dirs().flat_map(with_subfolders)).collect()
}

fn built_in_files() -> impl Iterator<Item = &'static File<'static>> {
    with_subfolders(&BUILT_IN).into_iter().flat_map(Dir::files)
}

/// The stage of a shader, by the ending of its file.
pub(super) fn stage_of(name: &str) -> Stage {
    match name.rsplit_once('.') {
        Some((_, "vert")) => Stage::VERTEX,
        Some((_, "comp")) => Stage::COMPUTE,
        _ => Stage::FRAGMENT,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_shaders_have_one_name() {
        let mut names = Vec::from_iter(built_in_files().map(|file| file.path().file_name()));
        names.sort();
        assert!(names.len() > 50);
        assert_eq!(names.windows(2).find(|pair| pair[0] == pair[1]), None);
    }

    #[test]
    fn a_shader_is_replaced_from_its_own_subfolder_or_from_the_top() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::create_dir(folder.path().join("sky")).unwrap();
        std::fs::write(folder.path().join("sky/sky.frag"), "nested").unwrap();
        std::fs::write(folder.path().join("terrain.frag"), "flat").unwrap();
        std::fs::write(folder.path().join("sky/aurora.glsl"), "new").unwrap();
        let sources = ShaderSources::new(Some(folder.path())).unwrap();
        let texts = ["sky.frag", "terrain.frag", "aurora.glsl"].map(|name| sources.text(name).unwrap());
        assert_eq!(texts, ["nested", "flat", "new"]);
        assert!(sources.text("terrain.vert").unwrap().starts_with("#version"));
    }
}
