//! The files of the map's styles while it is on show: watching them, and saving what the legend has changed.

use crate::error::Result;
use crate::files::output::write_file;
use crate::style::{Style, StyleSheet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The first free name of the form `localis-STEM-1.EXTENSION` in the working folder.
pub fn free_name(stem: &str, extension: &str) -> PathBuf {
    let names = (1..).map(|number: u64| PathBuf::from(format!("localis-{stem}-{number}.{extension}")));
    names.into_iter().find(|name| name.symlink_metadata().is_err()).expect("the numbers do not end")
}

/// When a file was changed, and its size. It is `None` while the file is missing.
type Stamp = Option<(SystemTime, u64)>;

fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|file| Some((file.modified().ok()?, file.len())))
}

struct Watched {
    /// The style as it was read, written out. That tells whether the legend has changed it since.
    text: String,
    when_read: Stamp,
    when_last_seen: Stamp,
}

/// One entry for each style of the map.
pub struct StyleFiles(Vec<Watched>);

pub enum Change {
    Looks,
    /// Features belong to other classes now, so the map has to be prepared again.
    Classes,
}

impl StyleFiles {
    pub fn watch(sheet: &StyleSheet) -> Self {
        let watch = |style: &Style| {
            let now = style.file().and_then(stamp);
            Watched { text: style.to_toml(), when_read: now, when_last_seen: now }
        };
        Self(sheet.styles().iter().map(|s| &s.style).map(watch).collect())
    }

    /// Reads a file that has changed and then stayed the same for one call, since editors write in several steps.
    pub fn reload(&mut self, sheet: &mut StyleSheet) -> Result<Option<Change>> {
        for (position, watched) in self.0.iter_mut().enumerate() {
            let Some(path) = sheet.styles()[position].style.file() else { continue };
            let now = stamp(path);
            let has_settled = std::mem::replace(&mut watched.when_last_seen, now) == now;
            if !has_settled || watched.when_read == now {
                continue;
            }
            watched.when_read = now;
            let style = Style::read(path)?;
            if !sheet.replace_looks(position, &style) {
                return Ok(Some(Change::Classes));
            }
            watched.text = style.to_toml();
            return Ok(Some(Change::Looks));
        }
        Ok(None)
    }

    /// Whether the legend has changed a look since its style was read.
    pub fn differ_from(&self, sheet: &StyleSheet) -> bool {
        self.0.iter().zip(sheet.styles().iter().map(|s| &s.style)).any(|(watched, style)| watched.text != style.to_toml())
    }
}

/// Writes each style to a new file.
pub fn save(sheet: &StyleSheet) -> Result<Vec<PathBuf>> {
    let save = |style: &Style| {
        let path = free_name("style", "toml");
        write_file(&path, style.to_toml().as_bytes()).map(|()| path)
    };
    sheet.styles().iter().map(|s| &s.style).map(save).collect()
}
