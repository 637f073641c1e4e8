//! A window's swapchain. Resized, minimised and lost are ordinary states.

use std::sync::Arc;

use ash::prelude::VkResult;
use ash::{khr, vk};
use raw_window_handle::RawDisplayHandle;
use tracing::info_span;

use super::held_images::HeldImages;
use super::present_queue::{PresentQueue, QueueLimit};
use super::{Access, Commands, Device, Image, ImageDesc, Owned, SemaphoreOp, Window, WindowSurface};
use crate::stopwatch::waiting;
use crate::{Error, Result};

/// A surface that is lost this often, with no frame shown in between, will not come back.
const MAX_LOSSES: u32 = 120;
/// The longest wait for the window. A hidden one may never release an image or show one, and the hosts must still be
/// answered. So once a wait has timed out, the next ones do not wait at all, until one succeeds.
const TIMEOUT_NS: u64 = 50_000_000;

/// When a finished frame reaches the screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "_program", derive(clap::ValueEnum))]
#[non_exhaustive]
pub enum PresentMode {
    /// At the next refresh, in order: no tearing
    #[default]
    Fifo,
    /// As fifo, but a late frame is shown at once
    Relaxed,
    /// The newest at each refresh: no tearing, less delay
    Mailbox,
    /// At once: the least delay, with tearing
    Immediate,
}

impl PresentMode {
    fn follows_refresh(self) -> bool {
        matches!(self, Self::Fifo | Self::Relaxed)
    }

    fn raw(self) -> vk::PresentModeKHR {
        match self {
            Self::Fifo => vk::PresentModeKHR::FIFO,
            Self::Relaxed => vk::PresentModeKHR::FIFO_RELAXED,
            Self::Mailbox => vk::PresentModeKHR::MAILBOX,
            Self::Immediate => vk::PresentModeKHR::IMMEDIATE,
        }
    }
}

pub(crate) struct Swapchain {
    device: Arc<Device>,
    functions: khr::swapchain::Device,
    raw: vk::SwapchainKHR,
    window: Arc<dyn Window>,
    /// The window's surface. It is `None` from its loss until the next frame, by when a window that was destroyed has
    /// said so.
    surface: Option<WindowSurface>,
    losses: u32,
    mode: PresentMode,
    size: [u32; 2],
    /// The window's size when the swapchain was made. `None` once it must be made again.
    built_for: Option<[u32; 2]>,
    /// Each image, and the semaphore that says it has been drawn.
    images: Vec<(vk::Image, Owned<vk::Semaphore>)>,
    held: HeldImages,
    queue: PresentQueue,
    /// Whether the last image was acquired in time, and whether the last presentation was seen to be shown.
    gives_images: bool,
    shows_images: bool,
    /// The number of the last presentation, from 1 in each swapchain.
    present_id: u64,
    /// An image that the picture's bytes pass through if the window has no sRGB format, so that the blit does not
    /// decode them.
    undecoded: Option<Image>,
    is_srgb: bool,
    is_wayland: bool,
}

fn semaphore(device: &Arc<Device>, name: &str) -> VkResult<Owned<vk::Semaphore>> {
    // SAFETY: the default info is complete.
    Ok(device.own(unsafe { device.raw.create_semaphore(&vk::SemaphoreCreateInfo::default(), None) }?, name))
}

impl Swapchain {
    pub fn new(device: &Arc<Device>, window: Arc<dyn Window>, mode: PresentMode) -> Result<Self> {
        let surface = WindowSurface::new(&device.instance, &window)?;
        if !surface.is_shown_by(device.adapter.raw, device.graphics.family) {
            return Err(Error::graphics(format!("{} cannot draw to this window", device.adapter.name)));
        }
        Ok(Self {
            functions: khr::swapchain::Device::new(&device.instance.raw, &device.raw),
            held: HeldImages::new(device)?,
            device: device.clone(),
            raw: vk::SwapchainKHR::null(),
            is_wayland: matches!(window.display_handle().map(|it| it.as_raw()), Ok(RawDisplayHandle::Wayland(_))),
            window,
            surface: Some(surface),
            losses: 0,
            mode,
            size: [0; 2],
            built_for: None,
            images: Vec::new(),
            queue: PresentQueue::default(),
            gives_images: true,
            shows_images: true,
            present_id: 0,
            undecoded: None,
            is_srgb: true,
        })
    }

    /// The present mode to ask for. On Wayland, FIFO waits for the compositor, which says nothing to a hidden window.
    /// Mailbox has no tearing either, and never waits.
    fn raw_mode(&self) -> vk::PresentModeKHR {
        if self.is_wayland && self.mode.follows_refresh() { vk::PresentModeKHR::MAILBOX } else { self.mode.raw() }
    }

    /// Whether the display holds the frames to its rate, or they are meant to run free.
    pub fn needs_no_pacing(&self) -> bool {
        let is_held = !self.is_wayland || (self.device.present_wait.is_some() && self.shows_images);
        self.held.next().is_some() && self.gives_images && (is_held || !self.mode.follows_refresh())
    }

    /// Waits until about `wanted_frames` have yet to reach the screen, and then for an image to draw to, which a hidden
    /// window may not give. Returns how many frames are in the queue.
    pub fn wait_for_turn(&mut self, window_size: [u32; 2], wanted_frames: u32) -> Result<u32> {
        let _span = info_span!("acquire").entered();
        if self.surface.is_none() {
            self.surface = Some(WindowSurface::new(&self.device.instance, &self.window)?);
        }
        let attempt = waiting(|| self.acquire(window_size, wanted_frames));
        let queued_frames = self.survive(attempt)?.unwrap_or(0);
        if self.held.next().is_some() {
            self.fit_undecoded(window_size)?;
        }
        Ok(queued_frames)
    }

    fn acquire(&mut self, window_size: [u32; 2], wanted_frames: u32) -> VkResult<u32> {
        if self.built_for != Some(window_size) {
            self.rebuild(window_size)?;
        }
        let mut limit = QueueLimit { queued_frames: 0, held_images: 1 };
        if self.mode.follows_refresh() && (self.queue.has_present_wait || !self.is_wayland) {
            limit = self.queue.limit(wanted_frames);
            self.wait_until_shown(limit.queued_frames.into());
        }
        let timeout_ns = if self.gives_images { TIMEOUT_NS } else { 0 };
        let next_image = |fence: vk::Fence| {
            // SAFETY: the fence is unsignalled, and the limit holds no more images than the surface allows.
            let image =
                unsafe { self.functions.acquire_next_image(self.raw, timeout_ns, vk::Semaphore::null(), fence) };
            image.map(|(index, _)| index)
        };
        let filled = self.held.fill(limit.held_images, timeout_ns, next_image);
        self.gives_images = !matches!(filled, Err(vk::Result::TIMEOUT | vk::Result::NOT_READY));
        filled.map(|()| limit.queued_frames)
    }

    /// Where the driver can, waits until no more than `queued` frames have yet to reach the screen.
    fn wait_until_shown(&mut self, queued: u64) {
        let Some(functions) = &self.device.present_wait else { return };
        if self.present_id > queued {
            let timeout_ns = if self.shows_images { TIMEOUT_NS } else { 0 };
            // SAFETY: that presentation was made on this swapchain. A failure shows again when an image is acquired.
            let shown = unsafe { functions.wait_for_present(self.raw, self.present_id - queued, timeout_ns) };
            self.shows_images = shown.is_ok();
        }
    }

    /// Makes the image `undecoded` if it is needed. A change of size rebuilds the swapchain, which drops the old one.
    fn fit_undecoded(&mut self, size: [u32; 2]) -> Result<()> {
        if !self.is_srgb && self.undecoded.is_none() {
            let usage = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
            let desc = ImageDesc::new("undecoded picture", size, vk::Format::R8G8B8A8_UNORM, usage);
            self.undecoded = Some(Image::new(&self.device, desc)?);
        }
        Ok(())
    }

    /// Records the copy of a finished picture to the acquired image, if there is one. Returns the semaphore that the
    /// submission must signal.
    pub fn copy(&self, commands: &mut Commands, picture: &Image) -> Option<SemaphoreOp> {
        let (image, drawn) = &self.images[self.held.next()? as usize];
        let range = picture.desc.all_layers();
        if let Some(undecoded) = &self.undecoded {
            commands.transition(undecoded, Access::TRANSFER_READ.discarded(), Access::TRANSFER_WRITE);
            commands.copy_image(picture, undecoded);
            commands.transition(undecoded, Access::TRANSFER_WRITE, Access::TRANSFER_READ);
        }
        commands.image_barrier(*image, range, Access::PRESENT.discarded(), Access::TRANSFER_WRITE);
        commands.blit(self.undecoded.as_ref().unwrap_or(picture), *image, self.size);
        commands.image_barrier(*image, range, Access::TRANSFER_WRITE, Access::PRESENT);
        Some(SemaphoreOp::default().semaphore(**drawn).stage_mask(vk::PipelineStageFlags2::ALL_TRANSFER))
    }

    /// Shows the acquired image, if there is one. What [`Swapchain::copy`] recorded must have been submitted.
    pub fn present(&mut self) -> Result<()> {
        let Some(index) = self.held.take_next() else { return Ok(()) };
        let _span = info_span!("present").entered();
        let drawn = [*self.images[index as usize].1];
        let swapchains = [self.raw];
        let indices = [index];
        self.present_id += 1;
        let ids = [self.present_id];
        let mut numbering = vk::PresentIdKHR::default().present_ids(&ids);
        let mut info =
            vk::PresentInfoKHR::default().wait_semaphores(&drawn).swapchains(&swapchains).image_indices(&indices);
        if self.device.present_wait.is_some() {
            info = info.push_next(&mut numbering);
        }
        // SAFETY: the image was acquired, and the submission that draws it has been made.
        let attempt = waiting(|| unsafe { self.functions.queue_present(self.device.graphics.raw, &info) });
        if let Some(is_suboptimal) = self.survive(attempt)? {
            if is_suboptimal {
                self.built_for = None;
            }
            self.losses = 0;
        }
        Ok(())
    }

    /// Turns the results that a window can cause into a missed frame.
    fn survive<T>(&mut self, attempt: VkResult<T>) -> Result<Option<T>> {
        match attempt {
            Ok(value) => return Ok(Some(value)),
            Err(vk::Result::TIMEOUT | vk::Result::NOT_READY) => {}
            Err(vk::Result::ERROR_OUT_OF_DATE_KHR) => {
                self.held.release();
                self.built_for = None;
            }
            Err(vk::Result::ERROR_SURFACE_LOST_KHR) => {
                self.device.wait_idle()?;
                self.replace(vk::SwapchainKHR::null());
                self.surface = None;
                self.losses += 1;
                if self.losses == MAX_LOSSES {
                    return Err(Error::graphics("the window's surface is lost, and no new one works; start again"));
                }
            }
            Err(other) => return Err(other.into()),
        }
        Ok(None)
    }

    fn rebuild(&mut self, window_size: [u32; 2]) -> VkResult<()> {
        self.held.release();
        self.built_for = None;
        // The description comes before the wait, as it fails in every frame while the window is minimised.
        let info = self.describe(window_size)?.old_swapchain(self.raw);
        // SAFETY: only the renderer's thread uses the queues.
        unsafe { self.device.raw.device_wait_idle() }?;
        // SAFETY: the device is idle, so the old swapchain is unused, and the new one is within the surface's limits.
        let made = unsafe { self.functions.create_swapchain(&info, None) };
        // The old swapchain is retired even if making the new one failed.
        self.replace(made.unwrap_or_default());
        self.device.name(made?, "swapchain");
        // SAFETY: this only queries.
        for image in unsafe { self.functions.get_swapchain_images(self.raw) }? {
            self.device.name(image, "swapchain image");
            self.images.push((image, semaphore(&self.device, "swapchain image drawn")?));
        }
        // A driver may make more images than it was asked for.
        self.queue.images = self.images.len() as u32;
        self.size = [info.image_extent.width, info.image_extent.height];
        self.built_for = Some(window_size);
        Ok(())
    }

    /// A swapchain as near to what is wanted as the surface allows.
    fn describe(&mut self, window_size: [u32; 2]) -> VkResult<vk::SwapchainCreateInfoKHR<'static>> {
        let adapter = self.device.adapter.raw;
        let shown = self.surface.as_ref().filter(|surface| surface.is_shown_by(adapter, self.device.graphics.family));
        let surface = shown.ok_or(vk::Result::ERROR_SURFACE_LOST_KHR)?;
        // SAFETY: this only queries, as do the next two.
        let formats = unsafe { surface.functions.get_physical_device_surface_formats(adapter, surface.raw) }?;
        // SAFETY: as above.
        let modes = unsafe { surface.functions.get_physical_device_surface_present_modes(adapter, surface.raw) }?;
        // SAFETY: as above.
        let limits = unsafe { surface.functions.get_physical_device_surface_capabilities(adapter, surface.raw) }?;

        let format = choose_format(&formats).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)?;
        self.is_srgb = SRGB_FORMATS.contains(&format.format);
        if !modes.contains(&self.mode.raw()) {
            log::warn!("this display does not offer the present mode {:?}; using Fifo", self.mode);
            self.mode = PresentMode::Fifo;
        }
        let mode = Some(self.raw_mode()).filter(|mode| modes.contains(mode)).unwrap_or(self.mode.raw());
        let width = window_size[0].max(limits.min_image_extent.width).min(limits.max_image_extent.width);
        let height = window_size[1].max(limits.min_image_extent.height).min(limits.max_image_extent.height);
        if width == 0 || height == 0 {
            return Err(vk::Result::NOT_READY);
        }
        if !limits.supported_usage_flags.contains(vk::ImageUsageFlags::TRANSFER_DST) {
            return Err(vk::Result::ERROR_IMAGE_USAGE_NOT_SUPPORTED_KHR);
        }
        let most_images = if limits.max_image_count == 0 { u32::MAX } else { limits.max_image_count };
        self.queue = PresentQueue::new(limits.min_image_count, most_images, self.device.present_wait.is_some());
        // The alpha mode is opaque if that is offered. Any other will do too, since every pixel's alpha is one.
        let alpha = 1 << limits.supported_composite_alpha.as_raw().trailing_zeros();
        Ok(vk::SwapchainCreateInfoKHR::default()
            .surface(surface.raw)
            .min_image_count(self.queue.images)
            .image_format(format.format)
            .image_color_space(format.color_space)
            .image_extent(vk::Extent2D { width, height })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(limits.current_transform)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::from_raw(alpha))
            .present_mode(mode)
            .clipped(true))
    }

    fn replace(&mut self, swapchain: vk::SwapchainKHR) {
        self.held.release();
        // SAFETY: the device is idle.
        unsafe { self.functions.destroy_swapchain(self.raw, None) };
        self.raw = swapchain;
        self.images.clear();
        self.undecoded = None;
        self.present_id = 0;
        self.built_for = None;
    }
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        self.replace(vk::SwapchainKHR::null());
    }
}

const SRGB_FORMATS: [vk::Format; 2] = [vk::Format::B8G8R8A8_SRGB, vk::Format::R8G8B8A8_SRGB];

/// Chooses a format in the sRGB colour space, preferring one that encodes sRGB itself. X11 at 30 bits has none that
/// does.
fn choose_format(offers: &[vk::SurfaceFormatKHR]) -> Option<vk::SurfaceFormatKHR> {
    use vk::Format;
    let plain = [
        Format::A2R10G10B10_UNORM_PACK32,
        Format::A2B10G10R10_UNORM_PACK32,
        Format::B8G8R8A8_UNORM,
        Format::R8G8B8A8_UNORM,
        Format::R5G6B5_UNORM_PACK16,
    ];
    let wanted = |format| vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR };
    let is_offered = |wanted: &vk::SurfaceFormatKHR| {
        offers.iter().any(|offer| offer.format == wanted.format && offer.color_space == wanted.color_space)
    };
    SRGB_FORMATS.into_iter().chain(plain).map(wanted).find(is_offered)
}
