//! The errors that GDAL raises in calls that nonetheless succeed.
//!
//! Some drivers report a damaged tile, fill it with zeros and carry on. Only an error handler hears of that.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::ffi::{CStr, c_char};

use gdal::errors::{GdalError, Result as GdalResult};
use gdal_sys::{CPLErr, CPLErrorNum};
use parking_lot::Mutex;

use super::address;

/// The most warnings that an import shows, since a damaged file may raise one for each tile. The rest go to the debug
/// log.
const MAX_WARNINGS: usize = 10;

struct RaisedMessage {
    class: CPLErr::Type,
    number: CPLErrorNum,
    text: String,
    is_about_pixels: bool,
}

impl RaisedMessage {
    fn is_error(&self) -> bool {
        self.class >= CPLErr::CE_Failure
    }
}

thread_local! {
    /// What GDAL has raised on this thread under a [`ErrorHandlerGuard`].
    static RAISED: RefCell<Vec<RaisedMessage>> = const { RefCell::new(Vec::new()) };
}

/// The warnings that this import has shown. Every thread opens a file for itself, and would otherwise repeat them.
static WARNED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Lets a new import give again the warnings that an earlier one gave.
pub(super) fn forget_warnings() {
    WARNED.lock().clear();
}

/// Runs a call that reads or writes pixels, and fails if GDAL raises an error, since some pixels are then wrong. A
/// warning is left for an enclosing [`as_warning`] to show.
pub(crate) fn as_error<T>(call: impl FnOnce() -> GdalResult<T>) -> GdalResult<T> {
    let (result, messages) = listen(call);
    let value = result?;
    if let Some(RaisedMessage { class, number, text, .. }) = messages.iter().find(|message| message.is_error()) {
        return Err(GdalError::CplError { class: *class, number: *number, msg: text.clone() });
    }
    let warnings = messages.into_iter().map(|message| RaisedMessage { is_about_pixels: true, ..message });
    RAISED.with_borrow_mut(|raised| raised.extend(warnings));
    Ok(value)
}

/// Runs a call that opens or describes a file, and logs GDAL's errors as warnings, since it may only have done without
/// an overview, a mask or a CRS. GDAL's own warnings, such as of unknown tags, are shown only if they are about pixels.
pub(crate) fn as_warning<T>(name: &str, call: impl FnOnce() -> GdalResult<T>) -> GdalResult<T> {
    let (result, messages) = listen(call);
    let value = result?;
    for message in messages.iter().filter(|message| message.is_error() || message.is_about_pixels) {
        warn(name, message);
    }
    Ok(value)
}

fn warn(name: &str, message: &RaisedMessage) {
    let warning = format!("GDAL says of {}: {}", address::shown(name.as_ref()), message.text);
    let mut warned = WARNED.lock();
    if warned.len() < MAX_WARNINGS && warned.insert(warning.clone()) {
        let last = if warned.len() == MAX_WARNINGS { " (no more of its messages are shown)" } else { "" };
        log::warn!("{warning}{last}");
    }
}

/// Returns the errors and warnings that GDAL raises on this thread during `call`, but for those that an inner call
/// takes.
fn listen<T>(call: impl FnOnce() -> T) -> (T, Vec<RaisedMessage>) {
    let earlier = RAISED.with_borrow(Vec::len);
    let listener = ErrorHandlerGuard::new();
    let result = call();
    drop(listener);
    (result, RAISED.with_borrow_mut(|raised| raised.split_off(earlier)))
}

/// A guard that sends GDAL's messages on this thread to [`RAISED`] for as long as it lives.
struct ErrorHandlerGuard;

impl ErrorHandlerGuard {
    fn new() -> Self {
        // SAFETY: the handler is a plain function, and GDAL's stack of handlers belongs to this thread.
        unsafe { gdal_sys::CPLPushErrorHandler(Some(record)) };
        Self
    }
}

impl Drop for ErrorHandlerGuard {
    fn drop(&mut self) {
        // SAFETY: this pops the handler that `new` pushed, on the same thread.
        unsafe { gdal_sys::CPLPopErrorHandler() };
    }
}

unsafe extern "C" fn record(class: CPLErr::Type, number: CPLErrorNum, text: *const c_char) {
    // SAFETY: GDAL passes a C string that lasts for this call.
    let text = address::scrubbed(&unsafe { CStr::from_ptr(text) }.to_string_lossy());
    log::debug!("GDAL: {text}");
    if class >= CPLErr::CE_Warning {
        RAISED.with_borrow_mut(|raised| raised.push(RaisedMessage { class, number, text, is_about_pixels: false }));
    }
}
