//! CPU cache prefetching. The caches go cold between two frames at 60 Hz, and asking for many lines at once hides most
//! of the wait for each.

const LINE_BYTES: usize = 64;

/// Starts to bring every cache line of a value into the CPU's cache.
#[inline]
pub(super) fn prefetch<T: ?Sized>(value: &T) {
    let start = std::ptr::from_ref(value).cast::<i8>();
    for offset in (0..size_of_val(value) + start.addr() % LINE_BYTES).step_by(LINE_BYTES) {
        prefetch_line(start.wrapping_add(offset));
    }
}

#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn prefetch_line(line: *const i8) {
    use std::arch::x86_64::{_MM_HINT_T1, _mm_prefetch};
    #[allow(unused_unsafe)]
    // SAFETY: a prefetch never faults, whatever the address, and every x86-64 CPU has the instruction.
    unsafe {
        _mm_prefetch::<_MM_HINT_T1>(line);
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn prefetch_line(_: *const i8) {}
