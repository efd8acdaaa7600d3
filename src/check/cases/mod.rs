//! The cases of the check.
//!
//! A picture's limits leave room for what the Vulkan specification leaves to a device: its
//! rounding, the precision of its rasterizer and of its filters. Most frames are no whole number of
//! tiles, so that their last row and column are tried.

mod device;
mod fills;
mod ground;
mod lines;
mod methods;

use super::trial::Trial;
use crate::base::Result;
use crate::gpu::ArrayKind::{self, Storage, Texel};
use crate::render::Method;

pub struct Case {
    pub name: &'static str,
    /// The form of array, if the case does not take the device's own.
    pub(super) arrays: Option<ArrayKind>,
    pub(super) run: fn(&mut Trial<'_>) -> Result<()>,
}

const fn case(name: &'static str, run: fn(&mut Trial<'_>) -> Result<()>) -> Case {
    Case {
        name,
        arrays: None,
        run,
    }
}

const fn case_in(
    arrays: ArrayKind,
    name: &'static str,
    run: fn(&mut Trial<'_>) -> Result<()>,
) -> Case {
    Case {
        name,
        arrays: Some(arrays),
        run,
    }
}

pub const CASES: &[Case] = &[
    case_in(Storage, "binned-storage", |trial| {
        methods::streets_by(Method::Binned, trial)
    }),
    case_in(Storage, "avd-storage", |trial| {
        methods::streets_by(Method::Avd, trial)
    }),
    case_in(Storage, "avs-storage", |trial| {
        methods::streets_by(Method::Avs, trial)
    }),
    case_in(Storage, "anvs-storage", |trial| {
        methods::streets_by(Method::Anvs, trial)
    }),
    case_in(Storage, "onvs-storage", |trial| {
        methods::streets_by(Method::Onvs, trial)
    }),
    case_in(Storage, "quads-storage", |trial| {
        methods::streets_by(Method::Quads, trial)
    }),
    case_in(Texel, "binned-texel", |trial| {
        methods::streets_by(Method::Binned, trial)
    }),
    case_in(Texel, "avd-texel", |trial| {
        methods::streets_by(Method::Avd, trial)
    }),
    case_in(Texel, "avs-texel", |trial| {
        methods::streets_by(Method::Avs, trial)
    }),
    case_in(Texel, "anvs-texel", |trial| {
        methods::streets_by(Method::Anvs, trial)
    }),
    case_in(Texel, "onvs-texel", |trial| {
        methods::streets_by(Method::Onvs, trial)
    }),
    case_in(Texel, "quads-texel", |trial| {
        methods::streets_by(Method::Quads, trial)
    }),
    case("lens", methods::lens),
    case("hidden-ground", methods::hidden_ground),
    case("straight-line", lines::straight_line),
    case("dense-lines", lines::dense_lines),
    case("far-levels", lines::far_levels),
    case("traced-lines", lines::traced_lines),
    case("dashes", lines::dashes),
    case_in(Storage, "fill-edges-storage", fills::by_edges),
    case_in(Texel, "fill-edges-texel", fills::by_edges),
    case("fill-tone", fills::by_tone),
    case("blending", fills::blending),
    case("hill-shading", ground::hill_shading),
    case("sky", ground::sky),
    case("skyline", ground::skyline),
    case("grazing-image", ground::grazing_image),
    case("paging", device::paging),
    case("growing-lists", device::growing_lists),
    case("split-frame", device::split_frame),
    case("races", device::races),
    case("timestamps", device::timestamps),
];
