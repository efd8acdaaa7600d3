//! The list of all *methods* of drawing lines. `binned` is the main one, and the others are the
//! *baselines* that it is measured against: the LOCALIS paper's renderer, and plain quads.
//!
//! To add one, write a file here with a function `describe`, and give it a line in the list below.
//! The new method then shows in the commands `render`, `view`, `bench` and `check`.
//! `docs/design/adding-a-method.md` has a worked example.

mod loading;

pub use loading::{Loading, SharedResources};
#[cfg(test)]
pub use paper::QuadtreeGrid;

use super::line_method::LineMethod;
use crate::base::Result;
use std::fmt::{self, Display};

/// Declares each file as a module, and each of its methods as a variant of `Method`. The text after
/// a variant is its documentation, and its line in `--help`.
macro_rules! methods {
    ($(mod $file:ident { $($variant:ident: $help:tt),+ })+) => {
        $(mod $file;)+

        /// How lines get to pixels.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[derive(serde::Serialize, serde::Deserialize)]
        #[cfg_attr(feature = "app", derive(clap::ValueEnum), value(rename_all = "lower"))]
        #[serde(rename_all = "lowercase")]
        #[non_exhaustive]
        pub enum Method {
            /// The fast path, which sorts the visible segments into screen tiles in each frame
            #[default]
            Binned,
            $($(#[doc = $help] $variant,)+)+
        }

        impl Method {
            pub(crate) const ALL: &[Self] = &[Self::Binned, $($(Self::$variant,)+)+];

            /// The method's description, or `None` for `binned`.
            pub(crate) fn baseline(self) -> Option<Baseline> {
                match self {
                    Self::Binned => None,
                    $($(Self::$variant)|+ => Some($file::describe(self)),)+
                }
            }
        }
    };
}

methods! {
    mod paper {
        Avd: "The paper's renderer: all possible segments, a visibility check, dynamic thickness",
        Avs: "Like avd, but with static thickness",
        Anvs: "Like avs, but with no visibility check, so it draws all levels of detail at once",
        Onvs: "Like anvs, but with only the original segments"
    }
    mod quads { Quads: "The forward baseline, which draws a quad for each original segment" }
}

/// What the rest of the program has to know of a baseline.
pub(crate) struct Baseline {
    /// The method's name in the viewer's menu.
    pub title: &'static str,
    /// Whether a line's width can grow and fade with its distance, as the style asks.
    pub has_dynamic_thickness: bool,
    /// Whether the lines' widths are built into the index, so that new widths need a new one.
    pub indexes_by_width: bool,
    /// Whether segments are drawn as geometry of their own, and not draped for each pixel. Such
    /// geometry overlaps at joins and lies level on slopes, so `check` allows it a larger error.
    pub is_forward: bool,
    /// Builds the method's *index*, by which it finds segments, and uploads it.
    pub load: fn(&mut Loading<'_>) -> Result<Box<dyn LineMethod>>,
}

impl Method {
    pub(crate) fn title(self) -> &'static str {
        self.baseline().map_or("Fast", |baseline| baseline.title)
    }

    pub(crate) fn has_dynamic_thickness(self) -> bool {
        self.baseline()
            .is_none_or(|baseline| baseline.has_dynamic_thickness)
    }

    pub(crate) fn indexes_by_width(self) -> bool {
        self.baseline()
            .is_some_and(|baseline| baseline.indexes_by_width)
    }

    pub(crate) fn is_forward(self) -> bool {
        self.baseline().is_some_and(|baseline| baseline.is_forward)
    }
}

impl Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&format!("{self:?}").to_lowercase())
    }
}
