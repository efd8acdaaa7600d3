//! Writing by rename: a reader sees the old file or the new one, never a part.

use crate::error::{Error, Result};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A finished file beside its destination. Dropping it deletes it.
pub struct Staged {
    file: NamedTempFile,
    path: PathBuf,
}

impl Staged {
    pub fn write(path: &Path, fill: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<Self> {
        let stage = || {
            let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
            // Unlike a temporary file's default, `create_new` gives the permissions of any other new file.
            let file = tempfile::Builder::new()
                .prefix(".localis-")
                .suffix(".part")
                .make_in(folder, |path| std::fs::File::create_new(path))?;
            let mut writer = BufWriter::with_capacity(1 << 20, file.as_file());
            fill(&mut writer)?;
            writer.into_inner().map_err(io::IntoInnerError::into_error)?.sync_all()?;
            Ok(Self { file, path: path.to_owned() })
        };
        stage().map_err(|error| Error::writing(path, error))
    }

    pub fn commit(self) -> Result<()> {
        self.file.persist(&self.path).map(drop).map_err(|failure| Error::writing(&self.path, failure.error))
    }
}

pub fn write_file(path: &Path, bytes: &[u8]) -> Result<()> {
    Staged::write(path, |writer| writer.write_all(bytes))?.commit()
}
