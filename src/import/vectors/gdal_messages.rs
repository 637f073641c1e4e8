//! Catches every error and warning that GDAL raises during a call. GDAL itself remembers only the last, and often
//! returns as if nothing had happened.

use std::ffi::{CStr, c_char};

use gdal_sys::{CPLErr, CPLErrorNum};

use crate::import::raster::address;

/// The most errors, and the most warnings, that are kept. One call may raise a message for each feature of a file.
const MOST_KEPT: usize = 8;

#[derive(Default)]
pub(super) struct GdalMessages {
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
    /// The number of errors and warnings, including those that are not kept.
    pub count: u64,
}

impl GdalMessages {
    /// Runs `call`, and returns what GDAL raised on this thread meanwhile.
    pub fn during<T>(call: impl FnOnce() -> T) -> (T, Self) {
        let mut messages = Self::default();
        // SAFETY: `messages` outlives the handler, which `MessageCaptureGuard` removes even if `call` panics.
        unsafe { gdal_sys::CPLPushErrorHandlerEx(Some(catch), (&raw mut messages).cast()) };
        let handler = MessageCaptureGuard;
        let result = call();
        drop(handler);
        (result, messages)
    }

    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        other.errors.into_iter().for_each(|text| keep(&mut self.errors, text));
        other.warnings.into_iter().for_each(|text| keep(&mut self.warnings, text));
    }
}

fn keep(texts: &mut Vec<String>, text: String) {
    if texts.len() < MOST_KEPT && !texts.contains(&text) {
        texts.push(text);
    }
}

struct MessageCaptureGuard;

impl Drop for MessageCaptureGuard {
    fn drop(&mut self) {
        // SAFETY: it removes the handler that `GdalMessages::during` pushed on this thread.
        unsafe { gdal_sys::CPLPopErrorHandler() }
    }
}

/// # Safety
/// Only GDAL calls it, as the handler that [`GdalMessages::during`] pushed.
unsafe extern "C" fn catch(class: CPLErr::Type, _: CPLErrorNum, message: *const c_char) {
    // SAFETY: the handler's data are the messages, which nothing else uses meanwhile, and GDAL passes a C string.
    let (messages, message) =
        unsafe { (&mut *gdal_sys::CPLGetErrorHandlerUserData().cast::<GdalMessages>(), CStr::from_ptr(message)) };
    let text = address::scrubbed(&message.to_string_lossy());
    log::debug!("GDAL: {text}");
    if class >= CPLErr::CE_Warning {
        messages.count += 1;
        keep(if class == CPLErr::CE_Warning { &mut messages.warnings } else { &mut messages.errors }, text);
    }
}
