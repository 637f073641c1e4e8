//! `--record`: a view's frames as PNG files, written on other threads.

use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;

use parking_lot::Mutex;

use crate::{Error, Frames, Picture, Result};

/// The most threads that write pictures. Each holds one frame, and the read-back ring has no buffers to spare for more.
const MAX_THREADS: usize = 6;

pub(super) struct Recorder {
    threads: Vec<JoinHandle<Result<()>>>,
}

impl Recorder {
    pub fn start(folder: &Path, frames: Frames) -> Result<Self> {
        let failed = |cause: std::io::Error| Error::io("record in", folder, cause);
        std::fs::create_dir_all(folder).map_err(failed)?;
        if folder.join(name(0)).exists() {
            log::warn!(
                "{} holds an earlier recording: frames replace those of their number, and the rest stay",
                folder.display()
            );
        }
        let frames = Arc::new(Mutex::new(frames));
        let start = |_| {
            let frames = frames.clone();
            let folder = folder.to_owned();
            std::thread::Builder::new().name("recorder".into()).spawn(move || write(&folder, &frames)).map_err(failed)
        };
        let count = rayon::current_num_threads().div_ceil(2).min(MAX_THREADS);
        Ok(Self { threads: (0..count).map(start).collect::<Result<_>>()? })
    }

    /// Fails if a picture could not be written.
    pub fn check(&mut self) -> Result<()> {
        self.threads.extract_if(.., |thread| thread.is_finished()).try_for_each(join)
    }

    /// Waits for the last picture to be written. The view must have stopped being read, or this never returns.
    pub fn finish(self) -> Result<()> {
        // One thread's failure must not cut the others short.
        self.threads.into_iter().map(join).fold(Ok(()), Result::and)
    }
}

fn name(number: u64) -> String {
    format!("{number:06}.png")
}

fn join(thread: JoinHandle<Result<()>>) -> Result<()> {
    thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}

fn write(folder: &Path, frames: &Mutex<Frames>) -> Result<()> {
    for frame in std::iter::from_fn(|| frames.lock().next()) {
        let frame = frame?;
        save_whole(&frame.picture().expect("a frame of colours"), folder, frame.number())?;
    }
    Ok(())
}

/// Saves a frame under a temporary name and then renames it, so that neither a kill nor a full disk leaves half a
/// picture.
fn save_whole(picture: &Picture, folder: &Path, number: u64) -> Result<()> {
    let path = folder.join(name(number));
    let draft = folder.join(format!(".{number:06}.part"));
    let rename = || std::fs::rename(&draft, &path).map_err(|cause| Error::io("write", &path, cause));
    let saved = picture.save(&draft).and_then(|()| rename());
    if saved.is_err() {
        let _ = std::fs::remove_file(&draft);
    }
    saved
}
