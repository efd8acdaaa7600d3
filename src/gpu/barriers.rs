//! What a barrier waits for, and what waits for it.

use super::Image;
use ash::vk::{self, AccessFlags2 as Access, ImageLayout as Layout, PipelineStageFlags2 as Stage};

/// One side of a barrier: pipeline stages, and all the accesses that the passes make in them.
#[derive(Clone, Copy)]
pub struct Use(Stage, Access);

impl Use {
    const SHADER: Access = Access::from_raw(
        Access::SHADER_READ.as_raw()
            | Access::SHADER_WRITE.as_raw()
            | Access::UNIFORM_READ.as_raw(),
    );

    pub const ANY: Self =
        Self(Stage::ALL_COMMANDS, Access::MEMORY_READ).and(Self(Stage::NONE, Access::MEMORY_WRITE));
    /// Orders execution only, and makes no memory visible.
    pub(super) const EVERY_STAGE: Self = Self(Stage::ALL_COMMANDS, Access::NONE);
    pub const HOST: Self = Self(Stage::HOST, Access::HOST_READ);
    pub const TRANSFER: Self =
        Self(Stage::TRANSFER, Access::TRANSFER_READ).and(Self(Stage::NONE, Access::TRANSFER_WRITE));
    /// Includes reading the size of an indirect dispatch.
    pub const COMPUTE: Self = Self(Stage::COMPUTE_SHADER, Self::SHADER)
        .and(Self(Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ));
    /// Includes reading the number of vertices of an indirect draw.
    pub const VERTEX: Self = Self(Stage::VERTEX_SHADER, Self::SHADER)
        .and(Self(Stage::DRAW_INDIRECT, Access::INDIRECT_COMMAND_READ));
    pub const FRAGMENT: Self = Self(Stage::FRAGMENT_SHADER, Self::SHADER);
    pub const COLOR_TARGET: Self = Self(
        Stage::COLOR_ATTACHMENT_OUTPUT,
        Access::COLOR_ATTACHMENT_READ,
    )
    .and(Self(Stage::NONE, Access::COLOR_ATTACHMENT_WRITE));
    pub const DEPTH_TARGET: Self = Self(
        Stage::EARLY_FRAGMENT_TESTS,
        Access::DEPTH_STENCIL_ATTACHMENT_READ,
    )
    .and(Self(
        Stage::LATE_FRAGMENT_TESTS,
        Access::DEPTH_STENCIL_ATTACHMENT_WRITE,
    ));

    pub const fn and(self, other: Self) -> Self {
        Self(
            Stage::from_raw(self.0.as_raw() | other.0.as_raw()),
            Access::from_raw(self.1.as_raw() | other.1.as_raw()),
        )
    }
}

/// A change of an image's layout, with its uses before and after.
#[derive(Clone, Copy)]
pub struct Transition<'a> {
    pub image: &'a Image,
    pub from: (Layout, Use),
    pub to: (Layout, Use),
}

pub fn memory_barrier(from: Use, to: Use) -> vk::MemoryBarrier2<'static> {
    vk::MemoryBarrier2::default()
        .src_stage_mask(from.0)
        .src_access_mask(from.1)
        .dst_stage_mask(to.0)
        .dst_access_mask(to.1)
}

pub fn image_barrier(
    image: vk::Image,
    range: vk::ImageSubresourceRange,
    (old_layout, from): (Layout, Use),
    (new_layout, to): (Layout, Use),
) -> vk::ImageMemoryBarrier2<'static> {
    vk::ImageMemoryBarrier2::default()
        .src_stage_mask(from.0)
        .src_access_mask(from.1)
        .dst_stage_mask(to.0)
        .dst_access_mask(to.1)
        .old_layout(old_layout)
        .new_layout(new_layout)
        .image(image)
        .subresource_range(range)
}
