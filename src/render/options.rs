//! What a caller may choose about a frame.

use std::fmt::{self, Display};

/// How lines get to pixels.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
#[cfg_attr(feature = "app", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Method {
    /// The fast path: segments are selected and binned to screen tiles in each frame
    #[default]
    Binned,
    /// The paper's renderer: all possible segments, the visibility check, and dynamic thickness
    Avd,
    /// As avd, with static thickness
    Avs,
    /// As avs, with no visibility check, so that all levels of detail are drawn at once
    Anvs,
    /// As anvs, with only the original segments
    Onvs,
    /// The forward baseline: a quad for each original segment
    Quads,
}

impl Method {
    pub(crate) fn has_dynamic_thickness(self) -> bool {
        !matches!(self, Self::Avs | Self::Anvs | Self::Onvs)
    }

    /// Whether the lines' widths are built into its index, as in the paper.
    pub(crate) fn indexes_by_width(self) -> bool {
        matches!(self, Self::Avd | Self::Avs | Self::Anvs | Self::Onvs)
    }
}

impl Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}

/// How a view is drawn. None of this changes which vertices it selects.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct DrawOptions {
    /// How lines get to pixels.
    pub method: Method,
    /// Leaves the ground and the sky transparent, so that alpha is the coverage of lines and fills
    /// times their opacity.
    pub lines_only: bool,
    /// Honours the style's `min_pixels`, `max_growth` and `fade_out`. On by default.
    pub dynamic_thickness: bool,
    /// Shows how many segments each pixel fetches, in place of the lines.
    pub heatmap: bool,
    /// Puts a dot on each vertex that is drawn. Only [`Method::Binned`] can, and it then draws no
    /// far levels.
    pub vertices: bool,
    /// [`Renderer::render`](crate::Renderer::render) draws this many samples along each side of a
    /// pixel, from 1 to 8, and averages them. Lines and ridges are antialiased without that, but
    /// the ground gets finer.
    pub supersampling: u32,
}

impl DrawOptions {
    pub(crate) fn shows_ground(&self) -> bool {
        !self.heatmap && !self.lines_only
    }

    /// Some methods have static thickness whatever the option says.
    pub(crate) fn draws_dynamic_thickness(&self) -> bool {
        self.dynamic_thickness && self.method.has_dynamic_thickness()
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
