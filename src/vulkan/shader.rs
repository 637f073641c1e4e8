//! GLSL to SPIR-V, through shaderc: from the sources built into the program, or from a folder that is being edited.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::{Error, Result};

macro_rules! built_in {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../shaders/", $name)))),*] };
}

/// Each file of `shaders/`, with its text.
const BUILT_IN: &[(&str, &str)] = built_in![
    "air.glsl",
    "air_glow.frag",
    "air_march.glsl",
    "air_skylight.frag",
    "air_sun_depth.frag",
    "air_view.frag",
    "apron.frag",
    "apron.glsl",
    "apron.vert",
    "cover.glsl",
    "display.glsl",
    "frame.glsl",
    "ground.glsl",
    "horizon.frag",
    "light.glsl",
    "lighting.glsl",
    "model.frag",
    "model.vert",
    "model_shadow.vert",
    "noise.glsl",
    "overlay.frag",
    "overlay.vert",
    "pages.glsl",
    "shadows.glsl",
    "sky.frag",
    "sky.vert",
    "surface.glsl",
    "table.vert",
    "terrain.frag",
    "terrain.vert",
    "windows.glsl",
];

pub(crate) struct Shaders {
    compiler: shaderc::Compiler,
    folder: Option<PathBuf>,
    newest_edit: Option<SystemTime>,
}

impl Shaders {
    /// Files in `folder` take the place of the built-in ones of the same name.
    pub fn new(folder: Option<&Path>) -> Result<Self> {
        if let Some(folder) = folder {
            folder.read_dir().map_err(|cause| Error::io("read the shaders in", folder, cause))?;
        }
        let mut shaders = Self {
            compiler: shaderc::Compiler::new().map_err(Error::graphics)?,
            folder: folder.map(Into::into),
            newest_edit: None,
        };
        shaders.were_edited();
        Ok(shaders)
    }

    /// Whether a file in the folder has changed since this was last asked.
    pub fn were_edited(&mut self) -> bool {
        let Some(folder) = &self.folder else { return false };
        let newest = BUILT_IN.iter().filter_map(|(name, _)| folder.join(name).metadata().ok()?.modified().ok()).max();
        std::mem::replace(&mut self.newest_edit, newest) != newest
    }

    fn source(&self, name: &str) -> std::result::Result<String, String> {
        let edited = self.folder.as_ref().and_then(|folder| std::fs::read_to_string(folder.join(name)).ok());
        let built_in = || BUILT_IN.iter().find(|(file, _)| *file == name).map(|(_, text)| text.to_string());
        edited.or_else(built_in).ok_or_else(|| format!("there is no shader called {name}"))
    }

    /// Compiles a `.vert` or `.frag` file. The driver optimises; the source is kept for debuggers to show.
    pub fn compile(&self, name: &str) -> Result<Vec<u32>> {
        let mut options = shaderc::CompileOptions::new().map_err(Error::graphics)?;
        options.set_target_env(shaderc::TargetEnv::Vulkan, shaderc::EnvVersion::Vulkan1_2 as u32);
        options.set_generate_debug_info();
        options.set_include_callback(|name, _, _, _| {
            Ok(shaderc::ResolvedInclude { resolved_name: name.into(), content: self.source(name)? })
        });
        let kind = if name.ends_with(".vert") { shaderc::ShaderKind::Vertex } else { shaderc::ShaderKind::Fragment };
        let compiled = self.compiler.compile_into_spirv(
            &self.source(name).map_err(Error::graphics)?,
            kind,
            name,
            "main",
            Some(&options),
        );
        Ok(compiled
            .map_err(|error| Error::graphics(format!("{name} does not compile: {}", error.to_string().trim_end())))?
            .as_binary()
            .to_vec())
    }
}

#[cfg(test)]
impl Shaders {
    /// The name and offset of each member of a block, read from a shader's SPIR-V.
    pub fn member_offsets(&self, shader: &str, block: &str) -> Vec<(String, usize)> {
        const NAME: u32 = 5;
        const MEMBER_NAME: u32 = 6;
        const MEMBER_DECORATE: u32 = 72;
        const OFFSET: u32 = 35;
        let text = |words: &[u32]| {
            std::ffi::CStr::from_bytes_until_nul(bytemuck::cast_slice(words)).unwrap().to_string_lossy().into_owned()
        };
        let code = self.compile(shader).unwrap();
        let (mut rest, mut id, mut members) = (&code[5..], 0, Vec::new());
        while let Some(words) = rest.first().and_then(|first| rest.split_off(..(first >> 16) as usize)) {
            match (words[0] & 0xffff, &words[1..]) {
                (NAME, [target, name @ ..]) if text(name) == block => id = *target,
                (MEMBER_NAME, [target, _, name @ ..]) if *target == id => members.push((text(name), 0)),
                (MEMBER_DECORATE, &[target, member, OFFSET, offset]) if target == id => {
                    members[member as usize].1 = offset as usize
                }
                _ => {}
            }
        }
        members
    }
}
