//! A finished picture in main memory.

use std::path::Path;

use crate::{Error, Result};

/// A picture that was drawn.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Picture {
    /// The picture's width and height.
    pub size_px: [u32; 2],
    /// The pixels' sRGB colours, in rows from the top.
    pub pixels: Vec<[u8; 3]>,
}

impl Picture {
    pub(super) fn from_rgba(size_px: [u32; 2], bytes: &[u8]) -> Self {
        Self { size_px, pixels: bytes.as_chunks().0.iter().map(|&[red, green, blue, _]| [red, green, blue]).collect() }
    }

    /// Writes the picture as a PNG file.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, self.size_px[0], self.size_px[1]);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let encoded = encoder.write_header().and_then(|mut writer| writer.write_image_data(self.pixels.as_flattened()));
        encoded.map_err(|cause| Error::io("write", path, cause))?;
        std::fs::write(path, bytes).map_err(|cause| Error::io("write", path, cause))
    }
}
