//! Writes the library's `tracing` spans as the Trace Event JSON that Perfetto opens, allocating nothing as it goes.

use std::cell::{Cell, RefCell};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use parking_lot::Mutex;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::{Error, Result};

static TIMELINE: Mutex<Option<Timeline>> = Mutex::new(None);

thread_local! {
    /// This thread's row in the timeline, counted from 1. It is 0 until the thread's first span is written.
    static ROW: Cell<u32> = const { Cell::new(0) };
    /// A stack of the times at which this thread entered its open spans.
    static STARTS: RefCell<Vec<Instant>> = const { RefCell::new(Vec::new()) };
}

struct Timeline {
    file: BufWriter<File>,
    path: PathBuf,
    start: Instant,
    rows: u32,
    /// The spans' names. A span's id is the index of its name plus one.
    names: Vec<&'static str>,
    /// The result of writing so far. After the first error, nothing more is written.
    written: io::Result<()>,
}

pub(super) fn start(path: &Path) -> Result<()> {
    let file = File::create(path).map_err(|cause| Error::io("write", path, cause))?;
    let mut file = BufWriter::with_capacity(1 << 16, file);
    let written = file.write_all(br#"[{"ph":"M","pid":1,"name":"process_name","args":{"name":"ridgeline"}}"#);
    let timeline = Timeline { file, path: path.into(), start: Instant::now(), rows: 0, names: Vec::new(), written };
    *TIMELINE.lock() = Some(timeline);
    tracing::subscriber::set_global_default(SpanWriter).map_err(|cause| Error::io("trace to", path, cause))
}

/// Completes the trace file, if one was started.
pub(super) fn finish() -> Result<()> {
    let Some(Timeline { mut file, path, written, .. }) = TIMELINE.lock().take() else { return Ok(()) };
    let closed = written.and_then(|()| file.write_all(b"\n]\n")).and_then(|()| file.flush());
    closed.map_err(|cause| Error::io("write", &path, cause))
}

impl Timeline {
    fn id_of(&mut self, name: &'static str) -> u64 {
        let place = self.names.iter().position(|known| *known == name).unwrap_or(self.names.len());
        if place == self.names.len() {
            self.names.push(name);
        }
        place as u64 + 1
    }

    fn write(&mut self, id: u64, start: Instant, end: Instant) -> io::Result<()> {
        if ROW.get() == 0 {
            self.add_row()?;
        }
        let row = ROW.get();
        let name = self.names[id as usize - 1];
        let [start_us, length_us] = [start - self.start, end - start].map(|time| time.as_nanos() as f64 / 1e3);
        writeln!(self.file, ",")?;
        write!(self.file, r#"{{"ph":"X","pid":1,"tid":{row},"name":"{name}","ts":{start_us},"dur":{length_us}}}"#)
    }

    fn add_row(&mut self) -> io::Result<()> {
        self.rows += 1;
        ROW.set(self.rows);
        let args = serde_json::json!({ "name": std::thread::current().name().unwrap_or("thread") });
        writeln!(self.file, ",")?;
        write!(self.file, r#"{{"ph":"M","pid":1,"tid":{},"name":"thread_name","args":{args}}}"#, self.rows)
    }
}

struct SpanWriter;

impl Subscriber for SpanWriter {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_span() && metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        Id::from_u64(TIMELINE.lock().as_mut().map_or(1, |timeline| timeline.id_of(span.metadata().name())))
    }

    fn enter(&self, _: &Id) {
        STARTS.with_borrow_mut(|starts| starts.push(Instant::now()));
    }

    fn exit(&self, span: &Id) {
        let end = Instant::now();
        let Some(start) = STARTS.with_borrow_mut(Vec::pop) else { return };
        if let Some(timeline) = TIMELINE.lock().as_mut().filter(|timeline| timeline.written.is_ok()) {
            timeline.written = timeline.write(span.into_u64(), start, end);
        }
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn event(&self, _: &Event<'_>) {}
}
