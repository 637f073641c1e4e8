//! A Vulkan driver that passes a software driver off as hardware, so that tests take the paths that hardware takes.
//!
//! It lies below the validation layer, which therefore holds the program to the limits and queues that it reports.
//! [`REAL_DRIVER`] names the library that does the work, and [`DISGUISE`] says what to make of it.

mod adapter;
mod device;

use std::ffi::{CStr, c_char};
use std::sync::{LazyLock, Mutex};

use ash::vk;
use libloading::Library;

/// The environment variable that holds the path of the real driver's library.
pub const REAL_DRIVER: &str = "DISGUISED_DRIVER";
/// The environment variable that holds [`DISCRETE_GPU`] or [`MOLTEN_VK`].
pub const DISGUISE: &str = "DISGUISE";
/// A card with a second family of queues, which only copies.
pub const DISCRETE_GPU: &str = "discrete-gpu";
/// A Mac, with the least that MoltenVK reports on any GPU.
pub const MOLTEN_VK: &str = "moltenvk";

/// Each of these lines goes to standard error when the program first takes its path.
pub const USED_COPY_ENGINE: &str = "disguised driver: the copy engine was used";
pub const USED_ANISOTROPY: &str = "disguised driver: a sampler is anisotropic";
pub const USED_FOUR_SAMPLES: &str = "disguised driver: an image has four samples";

static IS_MOLTEN_VK: LazyLock<bool> = LazyLock::new(|| std::env::var(DISGUISE).as_deref() == Ok(MOLTEN_VK));

static LIBRARY: LazyLock<Library> = LazyLock::new(|| {
    // SAFETY: the test names a Vulkan driver.
    unsafe { Library::new(std::env::var_os(REAL_DRIVER).expect(REAL_DRIVER)) }.expect("the real driver loads")
});

fn announce_once(line: &'static str) {
    static ANNOUNCED: Mutex<Vec<&str>> = Mutex::new(Vec::new());
    let mut announced = ANNOUNCED.lock().unwrap();
    if !announced.contains(&line) {
        announced.push(line);
        eprintln!("{line}");
    }
}

/// Defines functions that stand in for the real driver's, and `hook`, which puts one in the place of the real one.
/// Within each body, the first parameter is the real function.
macro_rules! hooks {
    ($(fn $name:ident($real:ident, $($parameter:ident: $kind:ty),* $(,)?) $(-> $result:ty)? $body:block)*) => {
        $(
            #[allow(non_snake_case)]
            mod $name {
                use super::*;

                pub static REAL: std::sync::OnceLock<unsafe extern "system" fn($($kind),*) $(-> $result)?> =
                    std::sync::OnceLock::new();

                #[allow(unused_unsafe)]
                pub unsafe extern "system" fn stand_in($($parameter: $kind),*) $(-> $result)? {
                    let $real = REAL.get().expect("the real function was looked up first");
                    // SAFETY: the caller keeps Vulkan's rules for the function's arguments.
                    unsafe { $body }
                }
            }
        )*

        /// # Safety
        /// `real` must be the Vulkan function called `name`.
        #[allow(clippy::missing_transmute_annotations)]
        pub unsafe fn hook(name: &str, real: unsafe extern "system" fn()) -> vk::PFN_vkVoidFunction {
            // SAFETY: each stand-in has the signature of the function of its name.
            unsafe {
                match name {
                    $(stringify!($name) => {
                        $name::REAL.get_or_init(|| std::mem::transmute(real));
                        std::mem::transmute($name::stand_in as *const ())
                    })*
                    _ => None,
                }
            }
        }
    };
}
use hooks;

/// The stand-in for a function of the real driver's, or else that function itself.
///
/// # Safety
/// `real` must be the Vulkan function called `name`, if it is any.
unsafe fn disguised(name: *const c_char, real: vk::PFN_vkVoidFunction) -> vk::PFN_vkVoidFunction {
    let function = real?;
    // SAFETY: the caller's promise.
    unsafe {
        let name = CStr::from_ptr(name).to_str().ok()?.trim_end_matches("KHR");
        adapter::hook(name, function).or_else(|| device::hook(name, function)).or(real)
    }
}

/// # Safety
/// Only the Vulkan loader calls it.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    type Negotiate = unsafe extern "system" fn(*mut u32) -> vk::Result;
    // SAFETY: every driver exports this function, with this signature.
    unsafe { LIBRARY.get::<Negotiate>(b"vk_icdNegotiateLoaderICDInterfaceVersion").unwrap()(version) }
}

/// # Safety
/// Only the Vulkan loader calls it.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: every driver exports this function, with this signature.
    unsafe {
        let look_up = LIBRARY.get::<vk::PFN_vkGetInstanceProcAddr>(b"vk_icdGetInstanceProcAddr").unwrap();
        disguised(name, look_up(instance, name))
    }
}
