//! A timeline of the CPU's work, in the Trace Event JSON that Perfetto opens. While it is off, a span is one load.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Instant;

use parking_lot::Mutex;

use crate::{Error, Result};

static RECORDING: AtomicBool = AtomicBool::new(false);
static TIMELINE: Mutex<Option<Timeline>> = Mutex::new(None);

thread_local! {
    /// This thread's row in the timeline, from 1, once it has one.
    static ROW: Cell<u32> = const { Cell::new(0) };
}

struct Timeline {
    file: BufWriter<File>,
    path: PathBuf,
    start: Instant,
    rows: u32,
    /// The first failure, after which nothing more is written.
    written: io::Result<()>,
}

/// Ends when it is dropped.
#[must_use]
pub(crate) struct Span(Option<(&'static str, Instant)>);

#[inline]
pub(crate) fn span(name: &'static str) -> Span {
    Span(RECORDING.load(Relaxed).then(|| (name, Instant::now())))
}

impl Drop for Span {
    #[inline]
    fn drop(&mut self) {
        if let Some((name, start)) = self.0 {
            record(name, start, Instant::now());
        }
    }
}

#[cold]
fn record(name: &str, start: Instant, end: Instant) {
    if let Some(timeline) = TIMELINE.lock().as_mut().filter(|timeline| timeline.written.is_ok()) {
        timeline.written = timeline.write(name, start, end);
    }
}

impl Timeline {
    fn write(&mut self, name: &str, start: Instant, end: Instant) -> io::Result<()> {
        if ROW.get() == 0 {
            self.rows += 1;
            ROW.set(self.rows);
            let args = serde_json::json!({ "name": std::thread::current().name().unwrap_or("thread") });
            write!(
                self.file,
                ",\n{{\"ph\":\"M\",\"pid\":1,\"tid\":{},\"name\":\"thread_name\",\"args\":{args}}}",
                self.rows
            )?;
        }
        let [start_us, length_us] = [start - self.start, end - start].map(|time| time.as_nanos() as f64 / 1e3);
        let row = ROW.get();
        write!(
            self.file,
            ",\n{{\"ph\":\"X\",\"pid\":1,\"tid\":{row},\"name\":\"{name}\",\"ts\":{start_us},\"dur\":{length_us}}}"
        )
    }
}

pub(crate) fn start(path: &Path) -> Result<()> {
    let file = File::create(path).map_err(|cause| Error::io("write", path, cause))?;
    let mut file = BufWriter::with_capacity(1 << 16, file);
    let written = file.write_all(br#"[{"ph":"M","pid":1,"name":"process_name","args":{"name":"ridgeline"}}"#);
    *TIMELINE.lock() = Some(Timeline { file, path: path.into(), start: Instant::now(), rows: 0, written });
    RECORDING.store(true, Relaxed);
    Ok(())
}

/// Completes the file, if one was started.
pub(crate) fn finish() -> Result<()> {
    RECORDING.store(false, Relaxed);
    let Some(Timeline { mut file, path, written, .. }) = TIMELINE.lock().take() else { return Ok(()) };
    let closed = written.and_then(|()| file.write_all(b"\n]\n")).and_then(|()| file.flush());
    closed.map_err(|cause| Error::io("write", &path, cause))
}
