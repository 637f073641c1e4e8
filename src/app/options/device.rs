//! The options that choose the device, and how it is used.

use std::path::PathBuf;

use crate::RendererOptions;

const DEVICE: &str = "Device";

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct DeviceOptions {
    /// The GPU to use: a number from `ridgeline devices`, or part of a name [default: a discrete one]
    #[arg(long, value_name = "DEVICE", help_heading = DEVICE)]
    device: Option<String>,

    /// Run Vulkan's validation, synchronization included; any message fails the run
    #[arg(long, help_heading = DEVICE)]
    validate: bool,

    /// Decode pages on the CPU, as on a device without block compression
    #[arg(long, help_heading = DEVICE)]
    decompress_pages: bool,

    /// Take shaders from this folder, and reload them when they are edited
    #[arg(long, value_name = "DIR", help_heading = DEVICE)]
    shaders: Option<PathBuf>,
}

impl DeviceOptions {
    /// The renderer's options for this device, with the default memory budgets.
    pub fn renderer(&self) -> RendererOptions {
        let mut options = RendererOptions::default();
        options.device = self.device.clone();
        options.validate = self.validate;
        options.decompress_pages = self.decompress_pages;
        options.shader_folder = self.shaders.clone();
        options
    }
}
