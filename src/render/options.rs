//! What a caller may choose about how a frame is drawn.

use super::baselines::Method;
use super::frame::FrameOptions;

/// How a view is drawn. None of this changes which vertices the view selects.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawOptions {
    /// How lines get to pixels.
    pub method: Method,
    /// Leaves the ground and the sky transparent, so that alpha is the coverage of lines and fills
    /// times their opacity.
    pub lines_only: bool,
    /// Lets a line's width vary with its distance, as the style's `min_pixels`,
    /// `min_screen_pixels`, `max_pixels`, `max_growth` and `fade_out` ask. On by default.
    pub dynamic_thickness: bool,
    /// Shows how many segments each pixel fetches, in place of the lines.
    pub heatmap: bool,
    /// Puts a dot on each vertex that is drawn. Only [`Method::Binned`] can do so. It then draws
    /// all lines from their own vertices, however far away they are.
    pub vertices: bool,
    /// [`Renderer::render`](crate::Renderer::render) draws this many samples along each side of a
    /// pixel, from 1 to 8, and averages them. Lines and ridges are antialiased without that, but
    /// the ground gets finer.
    pub supersampling: u32,
}

impl DrawOptions {
    /// Some methods have static thickness whatever the option says.
    pub(crate) fn draws_dynamic_thickness(&self) -> bool {
        self.dynamic_thickness && self.method.has_dynamic_thickness()
    }

    pub(super) fn for_frame(&self) -> FrameOptions {
        FrameOptions {
            is_binned: self.method == Method::Binned,
            lines_only: self.lines_only,
            dynamic_thickness: self.draws_dynamic_thickness(),
            heatmap: self.heatmap,
            vertices: self.vertices,
        }
    }
}

impl Default for DrawOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            lines_only: false,
            dynamic_thickness: true,
            heatmap: false,
            vertices: false,
            supersampling: 1,
        }
    }
}
