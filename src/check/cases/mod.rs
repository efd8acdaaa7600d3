//! The cases of the check. Each is a function that draws pictures and compares them with their
//! references.
//!
//! A picture's limits leave room for what the Vulkan specification leaves to a device: its
//! rounding, and the precision of its rasterizer and of its filters. Most frames are no whole
//! number of screen tiles, so that the partial tiles at their edges are tested too.

mod device;
mod fills;
mod ground;
mod lines;
mod methods;

use super::case_run::CaseRun;
use crate::base::Result;
use crate::gpu::ArrayKind::{self, Storage, Texel};
use crate::render::Method;
use std::sync::LazyLock;

/// The function that draws a case's pictures and judges them.
type CaseFunction = Box<dyn Fn(&mut CaseRun<'_>) -> Result<()> + Send + Sync>;

pub struct CheckCase {
    pub name: &'static str,
    /// The form in which shaders read arrays. `None` takes the form that was chosen for the device.
    pub(super) arrays: Option<ArrayKind>,
    pub(super) function: CaseFunction,
}

fn case(name: &'static str, function: fn(&mut CaseRun<'_>) -> Result<()>) -> CheckCase {
    CheckCase {
        name,
        arrays: None,
        function: Box::new(function),
    }
}

/// All cases, in the order in which they run.
pub static CASES: LazyLock<Vec<CheckCase>> = LazyLock::new(|| {
    let mut cases = Vec::new();
    for (arrays, suffix) in [(Storage, "storage"), (Texel, "texel")] {
        for &method in Method::ALL {
            cases.push(CheckCase {
                name: format!("{method}-{suffix}").leak(),
                arrays: Some(arrays),
                function: Box::new(move |run| methods::streets_by(method, run)),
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
        CheckCase {
            arrays: Some(Storage),
            ..case("fill-edges-storage", fills::by_edges)
        },
        CheckCase {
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
