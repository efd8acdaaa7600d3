//! The choices that are made for a device. Every branch on the kind of device reads them, so that
//! the environment can send any device down the paths that another would take.

use crate::base::{Error, Result, excerpt};
use serde::{Deserialize, Serialize};
use std::fmt::{self, Display};

pub const PATHS_VARIABLE: &str = "LOCALIS_PATHS";
pub const ARRAYS_VARIABLE: &str = "LOCALIS_ARRAYS";

/// The kind of device whose shader paths and policies are taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum CodePaths {
    Gpu,
    /// A driver that runs shaders on the host, as lavapipe does.
    Cpu,
}

/// How shaders reach the large arrays. Drivers differ by orders of magnitude in which kind may be
/// larger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ArrayKind {
    Storage,
    Texel,
}

/// Who makes one atomic operation to append to a list: a whole subgroup, or each invocation.
/// `shaders/binned/queues.glsl` has a form for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Appending {
    Subgroup,
    Invocation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DeviceChoices {
    pub paths: CodePaths,
    pub arrays: ArrayKind,
    /// The most samples of the ground image that a pixel takes at a grazing angle. It is at least
    /// 2.
    pub image_samples: u32,
    pub appending: Appending,
}

impl DeviceChoices {
    /// Whether shaders are to reach arrays through storage buffers where they can, and the lanes of
    /// a subgroup to share their loads. That pays only on a CPU. `shaders/common/arrays.glsl` says
    /// more.
    pub fn prefers_windows(&self) -> bool {
        self.paths == CodePaths::Cpu && self.appending == Appending::Subgroup
    }
}

impl Display for DeviceChoices {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths = format!("{:?}", self.paths).to_uppercase();
        let arrays = format!("{:?}", self.arrays).to_lowercase();
        let appending = format!("{:?}", self.appending).to_lowercase();
        write!(
            formatter,
            "the paths of a {paths}, lines in {arrays} buffers, up to {} samples of an image, one \
                     atomic for each {appending}",
            self.image_samples
        )
    }
}

/// Choices that the user has made in place of the device's own.
#[derive(Clone, Copy, Debug, Default)]
pub struct Overrides {
    pub paths: Option<CodePaths>,
    pub arrays: Option<ArrayKind>,
}

impl Overrides {
    pub fn from_environment() -> Result<Self> {
        Ok(Self {
            paths: read_variable(
                PATHS_VARIABLE,
                [("gpu", CodePaths::Gpu), ("cpu", CodePaths::Cpu)],
            )?,
            arrays: read_variable(
                ARRAYS_VARIABLE,
                [("storage", ArrayKind::Storage), ("texel", ArrayKind::Texel)],
            )?,
        })
    }
}

/// Reads an environment variable that may name one of `values`. A misspelt value is an error, since
/// a benchmark would otherwise silently time the wrong path.
fn read_variable<T: Copy>(name: &str, values: [(&str, T); 2]) -> Result<Option<T>> {
    let text = std::env::var_os(name).unwrap_or_default();
    let text = text.to_string_lossy();
    if text.trim().is_empty() {
        return Ok(None);
    }
    for (spelling, value) in values {
        if text.trim().eq_ignore_ascii_case(spelling) {
            return Ok(Some(value));
        }
    }
    Err(Error::invalid_argument(
        format!("the environment variable {name} is \"{}\"", excerpt(&text)),
        format!("Set it to {} or {}, or unset it", values[0].0, values[1].0),
    ))
}
