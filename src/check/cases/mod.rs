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
use std::sync::LazyLock;

/// The function that draws a case's pictures and judges them.
type Run = Box<dyn Fn(&mut Trial<'_>) -> Result<()> + Send + Sync>;

pub struct Case {
    pub name: &'static str,
    /// The form in which shaders read arrays, if the case does not take the device's own.
    pub(super) arrays: Option<ArrayKind>,
    pub(super) run: Run,
}

fn case(name: &'static str, run: fn(&mut Trial<'_>) -> Result<()>) -> Case {
    Case {
        name,
        arrays: None,
        run: Box::new(run),
    }
}

pub static CASES: LazyLock<Vec<Case>> = LazyLock::new(|| {
    let mut cases = Vec::new();
    for (arrays, suffix) in [(Storage, "storage"), (Texel, "texel")] {
        for &method in Method::ALL {
            cases.push(Case {
                name: format!("{method}-{suffix}").leak(),
                arrays: Some(arrays),
                run: Box::new(move |trial| methods::streets_by(method, trial)),
            });
        }
    }
    cases.extend([
        case("lens", methods::lens),
        case("hidden-ground", methods::hidden_ground),
        case("straight-line", lines::straight_line),
        case("dense-lines", lines::dense_lines),
        case("far-levels", lines::far_levels),
        case("traced-lines", lines::traced_lines),
        case("dashes", lines::dashes),
        Case {
            arrays: Some(Storage),
            ..case("fill-edges-storage", fills::by_edges)
        },
        Case {
            arrays: Some(Texel),
            ..case("fill-edges-texel", fills::by_edges)
        },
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
    ]);
    cases
});
