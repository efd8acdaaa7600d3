//! Saving a scene file.

use super::file::SceneFile;
use crate::error::{Error, Result};
use crate::files::output::write_file;
use std::path::Path;

impl SceneFile {
    pub fn write(&self, path: &Path) -> Result<()> {
        let absolute = std::path::absolute(path).map_err(|error| Error::writing(path, error))?;
        let folder = absolute.parent().unwrap_or(&absolute);
        write_file(path, self.to_toml(folder)?.as_bytes())
    }
}
