//! The one error type: what went wrong, where, and what to do about it.

use super::address::without_keys;
use std::fmt::{self, Display};
use std::io;
use std::path::{Path, PathBuf};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Messages show these names in the place of a path, for data that comes from no file.
pub const FEATURES_IN_MEMORY: &str = "<features>";
pub const HEIGHTS_IN_MEMORY: &str = "<height grid>";

/// The remedy for an error of the kind `OutOfMemory`.
pub const MORE_MEMORY: &str = "Close other programs, raise the limit on memory, or use less data";

/// What went wrong, for a program that handles failures by their kind.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, or the folder to write one into, does not exist.
    NotFound,
    /// The system could not read or write a file.
    Io,
    /// Lines, heights, an image, a scene or a style are damaged or wrong, or do not fit each other.
    InvalidData,
    /// A value that was given is out of range, or names something that is not there.
    InvalidArgument,
    /// A coordinate system is missing, unknown or unsuitable, or does not reach the data.
    CoordinateSystem,
    /// The request is sound, but this version or this method cannot do it.
    Unsupported,
    /// The data or the frame exceeds a fixed limit.
    TooLarge,
    /// There is no usable Vulkan device, or a layer that was asked for is missing.
    NoDevice,
    /// The Vulkan device has no room. Less data or a smaller frame may still fit.
    OutOfDeviceMemory,
    /// A Vulkan call failed, or the device was lost.
    Device,
    /// The validation layers gave a message.
    Validation,
    /// The host has no memory left.
    OutOfMemory,
    /// A server cannot be reached, does not answer in time, or refuses the request.
    Network,
}

/// The error of every fallible call in this crate. It prints as `file: cause. Remedy.`
///
/// The wording is for people and may change. A program should decide by [`Error::kind`].
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    path: Option<PathBuf>,
    cause: String,
    remedy: String,
}

macro_rules! constructors {
    ($($name:ident: $kind:ident,)*) => {
        $(pub(crate) fn $name(cause: impl Display, remedy: impl Display) -> Self {
            let (cause, remedy) = (cause.to_string(), remedy.to_string());
            Self { kind: ErrorKind::$kind, path: None, cause, remedy }
        })*
    };
}

impl Error {
    // `cause` starts in lower case and `remedy` in upper case, and neither ends in a full stop. A
    // remedy names a setting through `super::settings`.
    constructors! {
        not_found: NotFound,
        io: Io,
        invalid_data: InvalidData,
        invalid_argument: InvalidArgument,
        coordinate_system: CoordinateSystem,
        unsupported: Unsupported,
        too_large: TooLarge,
        no_device: NoDevice,
        out_of_device_memory: OutOfDeviceMemory,
        device: Device,
        validation: Validation,
        out_of_memory: OutOfMemory,
        network: Network,
    }

    /// The `Error` that is wrapped in an `io::Error`, if any. A server's failure travels through
    /// `io::Read` in this way.
    pub(crate) fn carried_by(error: &io::Error) -> Option<Self> {
        error.get_ref()?.downcast_ref().cloned()
    }

    /// Explains a failure to read the file at `path`.
    pub(crate) fn reading(path: &Path, error: io::Error) -> Self {
        if let Some(own) = Self::carried_by(&error) {
            return own;
        }
        let failure = match error.kind() {
            io::ErrorKind::NotFound => Self::not_found("no such file", "Check the path"),
            io::ErrorKind::UnexpectedEof => {
                Self::invalid_data("the file is truncated", "Copy or download it again")
            }
            io::ErrorKind::OutOfMemory => {
                Self::out_of_memory("there is not enough memory to read it", MORE_MEMORY)
            }
            _ => Self::io(
                format!("cannot read it: {error}"),
                "Check that it is a file that you may read",
            ),
        };
        failure.in_file(path)
    }

    pub(crate) fn no_thread(error: impl Display) -> Self {
        Self::out_of_memory(
            format!("there is not enough memory to start a thread ({error})"),
            MORE_MEMORY,
        )
    }

    /// Explains a failure to write the file at `path`.
    pub(crate) fn writing(path: &Path, error: io::Error) -> Self {
        let cause = format!("cannot write it: {error}");
        let failure = match error.kind() {
            io::ErrorKind::NotFound => {
                Self::not_found(cause, "Create its folder, or choose another")
            }
            io::ErrorKind::StorageFull
            | io::ErrorKind::FileTooLarge
            | io::ErrorKind::QuotaExceeded => {
                Self::io(cause, "Free some space, or write to another disk")
            }
            _ => Self::io(cause, "Choose a file in a folder that you may write to"),
        };
        failure.in_file(path)
    }

    /// Names the file at fault, unless a more specific one is named already. A web address loses
    /// its access keys here.
    pub(crate) fn in_file(self, path: &Path) -> Self {
        self.in_any_file(Some(path))
    }

    /// Does what `in_file` does, for data that may not have come from a file.
    pub(crate) fn in_any_file(mut self, path: Option<&Path>) -> Self {
        self.path = self.path.or_else(|| path.map(without_keys));
        self
    }

    /// Says which part of the file is at fault.
    pub(crate) fn within(mut self, part: impl Display) -> Self {
        self.cause = format!("{part}: {}", self.cause);
        self
    }

    /// Adds another way out to the remedy.
    pub(crate) fn or_else_try(mut self, remedy: impl Display) -> Self {
        self.remedy += &format!(". {remedy}");
        self
    }

    /// Changes the kind to `InvalidData`, for a wrong value that came from a file and not from the
    /// caller.
    pub(crate) fn into_invalid_data(mut self) -> Self {
        self.kind = ErrorKind::InvalidData;
        self
    }

    /// What kind of failure this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The file at fault. It is `None` if no file is at fault, as for data that was given in
    /// memory.
    pub fn path(&self) -> Option<&Path> {
        self.path
            .as_deref()
            .filter(|&path| path != FEATURES_IN_MEMORY && path != HEIGHTS_IN_MEMORY)
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(formatter, "{}: ", path.display())?;
        }
        write!(formatter, "{}. {}.", self.cause, self.remedy)
    }
}

impl std::error::Error for Error {}

/// The first 80 characters of a text that may be long, for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(80) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
