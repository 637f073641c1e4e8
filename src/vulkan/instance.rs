//! The Vulkan instance, with the validation layer and its messages.

use std::ffi::{CStr, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ash::{ext, khr, vk};
use raw_window_handle::RawDisplayHandle;

use crate::{Error, Result};

const VALIDATION_LAYER: &CStr = c"VK_LAYER_KHRONOS_validation";
pub(super) const NO_DRIVER: &str =
    "no Vulkan driver was found; install your GPU's driver, or mesa-vulkan-drivers and libvulkan1 to draw on the CPU";

pub(crate) struct Instance {
    pub(super) raw: ash::Instance,
    pub(super) entry: ash::Entry,
    pub(super) has_debug_names: bool,
    messenger: Option<vk::DebugUtilsMessengerEXT>,
    /// The count of validation messages. It is shared, so that those raised while things are destroyed are counted too.
    messages: Arc<AtomicUsize>,
}

impl Instance {
    /// Loads Vulkan. `display` is needed to draw in a window. `messages`, if given, turns validation on and counts what
    /// it reports.
    pub fn new(display: Option<RawDisplayHandle>, messages: Option<Arc<AtomicUsize>>) -> Result<Arc<Self>> {
        // SAFETY: the loader is trusted, and `entry` outlives everything made from it.
        let entry = unsafe { ash::Entry::load() }.map_err(|_| Error::graphics(NO_DRIVER))?;
        // SAFETY: this only queries.
        let offered = unsafe { entry.enumerate_instance_extension_properties(None) }?;
        // SAFETY: as above.
        let layers = unsafe { entry.enumerate_instance_layer_properties() }?;
        let has_debug_names = offered.iter().any(|offer| offer.extension_name_as_c_str() == Ok(ext::debug_utils::NAME));
        let mut extensions =
            display.map(ash_window::enumerate_required_extensions).transpose()?.unwrap_or_default().to_vec();
        extensions.extend(has_debug_names.then_some(ext::debug_utils::NAME.as_ptr()));

        let validate = messages.is_some();
        let messages = messages.unwrap_or_default();
        if validate && !layers.iter().any(|layer| layer.layer_name_as_c_str() == Ok(VALIDATION_LAYER)) {
            return Err(Error::graphics(
                "`RendererOptions::validate` needs the Vulkan validation layer; install vulkan-validationlayers",
            ));
        }
        let application =
            vk::ApplicationInfo::default().application_name(c"ridgeline").api_version(vk::API_VERSION_1_3);
        let mut info = vk::InstanceCreateInfo::default().application_info(&application);
        // Without this the loader hides MoltenVK.
        let portability = khr::portability_enumeration::NAME;
        if cfg!(target_vendor = "apple")
            && offered.iter().any(|offer| offer.extension_name_as_c_str() == Ok(portability))
        {
            extensions.push(portability.as_ptr());
            info = info.flags(vk::InstanceCreateFlags::ENUMERATE_PORTABILITY_KHR);
        }
        let layer = [VALIDATION_LAYER.as_ptr()];
        let checks = [vk::ValidationFeatureEnableEXT::SYNCHRONIZATION_VALIDATION];
        let mut features = vk::ValidationFeaturesEXT::default().enabled_validation_features(&checks);
        if validate {
            extensions.push(ext::validation_features::NAME.as_ptr());
            info = info.enabled_layer_names(&layer).push_next(&mut features);
        }
        // SAFETY: all that `info` points to is alive.
        let raw =
            unsafe { entry.create_instance(&info.enabled_extension_names(&extensions), None) }.map_err(|result| {
                match result {
                    vk::Result::ERROR_INCOMPATIBLE_DRIVER | vk::Result::ERROR_EXTENSION_NOT_PRESENT => {
                        Error::graphics(NO_DRIVER)
                    }
                    other => other.into(),
                }
            })?;
        let mut instance = Self { raw, entry, has_debug_names, messenger: None, messages };
        if validate {
            instance.listen()?;
        }
        Ok(Arc::new(instance))
    }

    fn listen(&mut self) -> Result<()> {
        use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
        // General messages are the loader's, about other drivers on the machine.
        let info = vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Kind::VALIDATION | Kind::PERFORMANCE)
            .pfn_user_callback(Some(report))
            .user_data(Arc::as_ptr(&self.messages).cast_mut().cast());
        // SAFETY: the counter outlives the messenger.
        self.messenger = Some(unsafe {
            ext::debug_utils::Instance::new(&self.entry, &self.raw).create_debug_utils_messenger(&info, None)
        }?);
        Ok(())
    }
}

unsafe extern "system" fn report(
    _: vk::DebugUtilsMessageSeverityFlagsEXT,
    _: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    counter: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: the layer passes its message.
    let message = unsafe { (*data).message_as_c_str() };
    // SAFETY: the layer passes the counter that `listen` gave it.
    let counter = unsafe { &*counter.cast::<AtomicUsize>() };
    let message = message.unwrap_or_default().to_string_lossy();
    if !is_advice_against_the_general_layout(&message) {
        counter.fetch_add(1, Relaxed);
        log::error!("{message}");
    }
    vk::FALSE
}

/// Whether a message is the advice against the general layout that old validation layers give on every copy. An image
/// whose layers are filled while others are sampled through one view must keep one layout
/// (VUID-VkDescriptorImageInfo-imageLayout-00344), and only the general one allows both.
fn is_advice_against_the_general_layout(message: &str) -> bool {
    message.contains("For optimal performance") && message.contains("TRANSFER_DST_OPTIMAL instead of GENERAL")
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: everything made from the instance holds an `Arc` of it, so is gone.
        unsafe {
            if let Some(messenger) = self.messenger {
                ext::debug_utils::Instance::new(&self.entry, &self.raw).destroy_debug_utils_messenger(messenger, None);
            }
            self.raw.destroy_instance(None);
        }
    }
}
