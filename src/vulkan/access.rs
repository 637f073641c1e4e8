//! The ways in which images and buffers are used. A barrier leads from one to another.

use ash::vk::{AccessFlags2 as Flags, ImageLayout, PipelineStageFlags2 as Stage};

/// One way of using a resource. A memory barrier ignores the layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub(super) stage_mask: Stage,
    pub(super) access_mask: Flags,
    pub(super) layout: ImageLayout,
}

const SHADERS: &[Stage] = &[Stage::VERTEX_SHADER, Stage::FRAGMENT_SHADER, Stage::COMPUTE_SHADER];
const TRANSFER: &[Stage] = &[Stage::ALL_TRANSFER];

impl Access {
    pub const TRANSFER_READ: Self = Self::new(TRANSFER, &[Flags::TRANSFER_READ], ImageLayout::TRANSFER_SRC_OPTIMAL);
    pub const TRANSFER_WRITE: Self = Self::new(TRANSFER, &[Flags::TRANSFER_WRITE], ImageLayout::TRANSFER_DST_OPTIMAL);
    pub const SHADER_READ: Self = Self::new(SHADERS, &[Flags::SHADER_READ], ImageLayout::SHADER_READ_ONLY_OPTIMAL);
    pub const COMPUTE_READ_WRITE: Self =
        Self::new(&[Stage::COMPUTE_SHADER], &[Flags::SHADER_READ, Flags::SHADER_WRITE], ImageLayout::GENERAL);
    /// Sampled by a later submission that waits on a semaphore. It names no shader stage, so a transfer queue takes it.
    pub const SAMPLED_AFTER_SEMAPHORE: Self =
        Self::new(&[Stage::ALL_COMMANDS], &[], ImageLayout::SHADER_READ_ONLY_OPTIMAL);
    pub const HOST_READ: Self = Self::new(&[Stage::HOST], &[Flags::HOST_READ], ImageLayout::UNDEFINED);
    pub const PRESENT: Self = Self::new(TRANSFER, &[], ImageLayout::PRESENT_SRC_KHR);
    pub const COLOUR_ATTACHMENT: Self = Self::new(
        &[Stage::COLOR_ATTACHMENT_OUTPUT],
        &[Flags::COLOR_ATTACHMENT_READ, Flags::COLOR_ATTACHMENT_WRITE],
        ImageLayout::COLOR_ATTACHMENT_OPTIMAL,
    );
    pub const DEPTH_ATTACHMENT: Self = Self::new(
        &[Stage::EARLY_FRAGMENT_TESTS, Stage::LATE_FRAGMENT_TESTS],
        &[Flags::DEPTH_STENCIL_ATTACHMENT_READ, Flags::DEPTH_STENCIL_ATTACHMENT_WRITE],
        ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    );
    /// Depth that is tested against and sampled, but not written.
    pub const DEPTH_READ: Self = Self::new(
        &[
            Stage::VERTEX_SHADER,
            Stage::EARLY_FRAGMENT_TESTS,
            Stage::LATE_FRAGMENT_TESTS,
            Stage::FRAGMENT_SHADER,
            Stage::COMPUTE_SHADER,
        ],
        &[Flags::DEPTH_STENCIL_ATTACHMENT_READ, Flags::SHADER_READ],
        ImageLayout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    );
    /// Any earlier use of an image whose contents are not wanted again.
    pub const ANY_DISCARDED: Self = Self::new(&[Stage::ALL_COMMANDS], &[Flags::MEMORY_WRITE], ImageLayout::UNDEFINED);

    const fn new(stages: &[Stage], accesses: &[Flags], layout: ImageLayout) -> Self {
        let mut access = Self { stage_mask: Stage::NONE, access_mask: Flags::NONE, layout };
        let mut index = 0;
        while index < stages.len() {
            access.stage_mask = Stage::from_raw(access.stage_mask.as_raw() | stages[index].as_raw());
            index += 1;
        }
        index = 0;
        while index < accesses.len() {
            access.access_mask = Flags::from_raw(access.access_mask.as_raw() | accesses[index].as_raw());
            index += 1;
        }
        access
    }

    /// This use with an undefined layout, so that a barrier from it discards the image's contents.
    pub const fn discarded(self) -> Self {
        self.in_layout(ImageLayout::UNDEFINED)
    }

    pub(super) const fn in_layout(self, layout: ImageLayout) -> Self {
        Self { layout, ..self }
    }
}
