//! Sparse, tiled arrays in a nameless temporary file, so that memory stays level and a killed import leaves nothing.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use bytemuck::Pod;
use glam::I64Vec2;
use parking_lot::RwLock;
use rustc_hash::FxHashMap;

use super::patch::{Area, Patch};
use crate::database::{read_at, write_at};
use crate::{Error, Result};

pub(super) const TILE_SIZE: I64Vec2 = I64Vec2::splat(256);

pub(super) struct Scratch {
    folder: PathBuf,
    file: File,
    end: AtomicU64,
}

impl Scratch {
    /// Works beside `output`, because the system's temporary folder is often small, or in memory.
    pub fn beside(output: &Path) -> Result<Arc<Self>> {
        let folder = output.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(".".as_ref());
        let file = tempfile::tempfile_in(folder).map_err(|cause| {
            Error::io("write", output, format!("{}; name a folder that exists and is writable", cause.kind()))
        })?;
        Ok(Arc::new(Self { folder: folder.into(), file, end: AtomicU64::new(0) }))
    }

    /// Fails unless the disk has this much room.
    pub fn require(&self, bytes: f64) -> Result<()> {
        match fs4::available_space(&self.folder) {
            Ok(free) if (free as f64) < bytes => {
                let (needed_gb, free_gb) = (bytes / 1e9, free as f64 / 1e9);
                Err(self.fault(format!("the import needs about {needed_gb:.2} GB and the disk has {free_gb:.2} GB")))
            }
            _ => Ok(()),
        }
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Error {
        Error::io("work in", &self.folder, format!("{cause}; free some space, or write to another disk"))
    }
}

/// An endless array that is `blank` wherever no tile has been written.
pub(super) struct Plane<T> {
    scratch: Arc<Scratch>,
    offsets: RwLock<FxHashMap<I64Vec2, u64>>,
    blank: T,
}

impl<T: Pod> Plane<T> {
    pub fn new(scratch: &Arc<Scratch>, blank: T) -> Self {
        Self { scratch: scratch.clone(), offsets: RwLock::default(), blank }
    }

    /// An empty plane in the same file.
    pub fn sibling(&self, blank: T) -> Self {
        Self::new(&self.scratch, blank)
    }

    /// Takes over the tiles of a sibling that this plane lacks.
    pub fn inherit(&mut self, sibling: Self) {
        for (tile, offset) in sibling.offsets.into_inner() {
            self.offsets.get_mut().entry(tile).or_insert(offset);
        }
    }

    /// Replaces every tile that the patch touches.
    pub fn write(&self, patch: &Patch<T>) -> Result<()> {
        patch.area.pieces(TILE_SIZE).try_for_each(|piece| {
            let tile = piece.min.div_euclid(TILE_SIZE);
            let values = patch.reframed(Area::new(tile * TILE_SIZE, TILE_SIZE), self.blank).values;
            let bytes: &[u8] = bytemuck::cast_slice(&values);
            let append = || self.scratch.end.fetch_add(bytes.len() as u64, Ordering::Relaxed);
            let offset = *self.offsets.write().entry(tile).or_insert_with(append);
            write_at(&self.scratch.file, bytes, offset).map_err(|cause| self.scratch.fault(cause))
        })
    }

    pub fn read(&self, area: Area) -> Result<Patch<T>> {
        self.read_coarsely(area, 0)
    }

    /// Point p of the result is point p × `2^halvings` of the plane.
    pub fn read_coarsely(&self, area: Area, halvings: u8) -> Result<Patch<T>> {
        let (mut patch, stride) = (Patch::filled(area, self.blank), 1i64 << halvings);
        for piece in area.pieces((TILE_SIZE / stride).max(I64Vec2::ONE)) {
            let tile = (piece.min * stride).div_euclid(TILE_SIZE);
            let Some(offset) = self.offsets.read().get(&tile).copied() else { continue };
            let stored = |point: I64Vec2| Area::new(tile * TILE_SIZE, TILE_SIZE).index(point * stride);
            let first = stored(piece.min);
            let mut values = vec![self.blank; stored(piece.max - 1) + 1 - first];
            let offset = offset + (first * size_of::<T>()) as u64;
            read_at(&self.scratch.file, bytemuck::cast_slice_mut(&mut values), offset)
                .map_err(|cause| self.scratch.fault(cause))?;
            for start in (piece.min.y..piece.max.y).map(|y| piece.min.with_y(y)) {
                let row = &mut patch.values[area.index(start)..][..piece.size().x as usize];
                let wanted = values[stored(start) - first..].iter().step_by(stride as usize);
                row.iter_mut().zip(wanted).for_each(|(value, wanted)| *value = *wanted);
            }
        }
        Ok(patch)
    }
}
