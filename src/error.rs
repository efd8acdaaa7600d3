//! The one error type: what went wrong, where, and what to do about it.

use std::fmt::{self, Display};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

/// The result of every fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A failure, printed as `file: cause. Remedy.`
#[derive(Debug, Clone)]
pub struct Error {
    path: Option<PathBuf>,
    cause: String,
    remedy: String,
}

impl Error {
    /// `cause` starts in lower case and `remedy` in upper case; neither ends in a full stop.
    pub(crate) fn new(cause: impl Display, remedy: impl Display) -> Self {
        Self { path: None, cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub(crate) fn file(path: &Path, cause: impl Display, remedy: impl Display) -> Self {
        Self::new(cause, remedy).in_file(path)
    }

    pub(crate) fn reading(path: &Path, error: std::io::Error) -> Self {
        match error.kind() {
            ErrorKind::NotFound => Self::file(path, "no such file", "Check the path"),
            ErrorKind::UnexpectedEof => Self::file(path, "the file is truncated", "Copy or download it again"),
            _ => Self::file(path, format!("cannot read it: {error}"), "Check that it is a file that you may read"),
        }
    }

    pub(crate) fn writing(path: &Path, error: std::io::Error) -> Self {
        let remedy = match error.kind() {
            ErrorKind::NotFound => "Create its folder, or choose another",
            ErrorKind::StorageFull | ErrorKind::FileTooLarge | ErrorKind::QuotaExceeded => {
                "Free some space, or write to another disk"
            }
            _ => "Choose a file in a folder that you may write to",
        };
        Self::file(path, format!("cannot write it: {error}"), remedy)
    }

    /// Names the file at fault, unless a more specific one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// `in_file`, for what may not have come from a file.
    pub(crate) fn in_any_file(mut self, path: Option<&Path>) -> Self {
        self.path = self.path.or(path.map(Path::to_owned));
        self
    }

    /// Says which part of the file is at fault.
    pub(crate) fn within(self, part: impl Display) -> Self {
        Self { cause: format!("{part}: {}", self.cause), ..self }
    }

    /// The file at fault, if there is one.
    pub fn path(&self) -> Option<&Path> {
        self.path.as_deref()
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
