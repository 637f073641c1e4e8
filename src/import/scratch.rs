//! Sparse, tiled arrays in a temporary file, so that an import's memory does not grow with its size.

use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::Pod;
use glam::I64Vec2;
use parking_lot::RwLock;
use rustc_hash::FxHashMap;

use crate::Result;
use crate::database::write::WorkFile;
use crate::import::patch::{IntRect, RasterPatch};

pub(crate) const TILE_SIZE: I64Vec2 = I64Vec2::splat(256);

/// A temporary file in which any number of [`ScratchArray`]s keep their tiles.
pub(crate) struct ScratchFile {
    pub file: WorkFile,
    end: AtomicU64,
}

impl ScratchFile {
    pub fn beside(output: &Path) -> Result<Arc<Self>> {
        Ok(Arc::new(Self { file: WorkFile::beside(output)?, end: AtomicU64::new(0) }))
    }
}

/// An unbounded 2D array on disk, whose value is `blank` wherever no tile has been written.
pub(crate) struct ScratchArray<T> {
    scratch: Arc<ScratchFile>,
    offsets: RwLock<FxHashMap<I64Vec2, u64>>,
    blank: T,
}

impl<T: Pod> ScratchArray<T> {
    pub fn new(scratch: &Arc<ScratchFile>, blank: T) -> Self {
        Self { scratch: scratch.clone(), offsets: RwLock::default(), blank }
    }

    /// Makes an empty array that shares this array's scratch file.
    pub fn sibling(&self, blank: T) -> Self {
        Self::new(&self.scratch, blank)
    }

    /// Takes over those tiles of `sibling` that this array lacks. The two must share a scratch file.
    pub fn inherit(&mut self, sibling: Self) {
        for (tile, offset) in sibling.offsets.into_inner() {
            self.offsets.get_mut().entry(tile).or_insert(offset);
        }
    }

    /// Writes a patch, replacing every tile that it touches. The parts of those tiles outside the patch become `blank`.
    pub fn write(&self, patch: &RasterPatch<T>) -> Result<()> {
        patch.area.pieces(TILE_SIZE).try_for_each(|piece| {
            let tile = piece.min.div_euclid(TILE_SIZE);
            let values = patch.reframed(IntRect::new(tile * TILE_SIZE, TILE_SIZE), self.blank).values;
            let bytes: &[u8] = bytemuck::cast_slice(&values);
            let append = || self.scratch.end.fetch_add(bytes.len() as u64, Ordering::Relaxed);
            let offset = *self.offsets.write().entry(tile).or_insert_with(append);
            self.scratch.file.write(bytes, offset)
        })
    }

    pub fn read(&self, area: IntRect) -> Result<RasterPatch<T>> {
        self.read_coarsely(area, 0)
    }

    /// Reads every `2^halvings`th point: point p of the result is point p × `2^halvings` of the array.
    pub fn read_coarsely(&self, area: IntRect, halvings: u8) -> Result<RasterPatch<T>> {
        let mut patch = RasterPatch::filled(area, self.blank);
        let stride = 1i64 << halvings;
        for piece in area.pieces((TILE_SIZE / stride).max(I64Vec2::ONE)) {
            let tile = (piece.min * stride).div_euclid(TILE_SIZE);
            let Some(offset) = self.offsets.read().get(&tile).copied() else { continue };
            let stored = |point: I64Vec2| IntRect::new(tile * TILE_SIZE, TILE_SIZE).index(point * stride);
            let first = stored(piece.min);
            let mut values = vec![self.blank; stored(piece.max - 1) + 1 - first];
            let offset = offset + (first * size_of::<T>()) as u64;
            self.scratch.file.read(bytemuck::cast_slice_mut(&mut values), offset)?;
            for start in (piece.min.y..piece.max.y).map(|y| piece.min.with_y(y)) {
                let row = &mut patch.values[area.index(start)..][..piece.size().x as usize];
                let wanted = values[stored(start) - first..].iter().step_by(stride as usize);
                for (value, wanted) in row.iter_mut().zip(wanted) {
                    *value = *wanted;
                }
            }
        }
        Ok(patch)
    }
}
