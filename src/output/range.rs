//! Each pixel's distance from the eye, in main memory.

use std::path::Path;

use tiff::encoder::{TiffEncoder, colortype::Gray32Float};

use crate::{Error, Result};

/// The range to what each pixel shows.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RangeImage {
    /// The image's width and height.
    pub size_px: [u32; 2],
    /// Each pixel's distance from the eye, in rows from the top. The sky's is infinite.
    pub metres: Vec<f32>,
}

impl RangeImage {
    /// Writes the image as a TIFF file, with one band of 32-bit floats.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        let [width, height] = self.size_px;
        let mut bytes = std::io::Cursor::new(Vec::new());
        let encoded = TiffEncoder::new(&mut bytes)
            .and_then(|mut file| file.write_image::<Gray32Float>(width, height, &self.metres));
        encoded.map_err(|cause| Error::io("write", path, cause))?;
        std::fs::write(path, bytes.into_inner()).map_err(|cause| Error::io("write", path, cause))
    }
}
