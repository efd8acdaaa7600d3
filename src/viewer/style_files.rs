//! The files of the map's styles while it is on show: watching them, and saving what the legend has
//! changed.

use crate::base::Result;
use crate::files::output::write_file;
use crate::style::{SheetStyle, Style, StyleSheet};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The first free name of the form `localis-STEM-1.EXTENSION` in the working folder.
pub fn free_name(stem: &str, extension: &str) -> PathBuf {
    let names =
        (1..).map(|number: u64| PathBuf::from(format!("localis-{stem}-{number}.{extension}")));
    names
        .into_iter()
        .find(|name| name.symlink_metadata().is_err())
        .expect("the numbers do not end")
}

/// When a file was changed, and its size. It is `None` while the file is missing.
pub type Stamp = Option<(SystemTime, u64)>;

pub fn stamp(path: &Path) -> Stamp {
    path.metadata()
        .ok()
        .and_then(|file| Some((file.modified().ok()?, file.len())))
}

struct Watched {
    path: PathBuf,
    /// What the file held when it was last read. What differs from this on the map was changed in
    /// the window.
    read: Option<Style>,
    when_read: Stamp,
    when_last_seen: Stamp,
}

/// One entry for each file that a style of the map is from.
pub struct StyleFiles(Vec<Watched>);

/// The new content of a style file.
pub struct Reloaded {
    earlier: Option<Style>,
    style: Style,
}

impl StyleFiles {
    pub fn watch(sheet: &StyleSheet) -> Self {
        let mut paths: Vec<_> = sheet
            .styles()
            .iter()
            .filter_map(|own| own.style.file())
            .collect();
        paths.sort_unstable();
        paths.dedup();
        let watch = |path: &Path| {
            let now = stamp(path);
            Watched {
                path: path.to_owned(),
                read: Style::read(path).ok(),
                when_read: now,
                when_last_seen: now,
            }
        };
        Self(paths.into_iter().map(watch).collect())
    }

    /// Reads a file that has changed and then stayed the same for one call, since editors write in
    /// several steps.
    pub fn reload(&mut self) -> Result<Option<Reloaded>> {
        for watched in &mut self.0 {
            let now = stamp(&watched.path);
            let has_settled = std::mem::replace(&mut watched.when_last_seen, now) == now;
            if has_settled && std::mem::replace(&mut watched.when_read, now) != now {
                let style = Style::read(&watched.path)?;
                return Ok(Some(Reloaded {
                    earlier: watched.read.replace(style.clone()),
                    style,
                }));
            }
        }
        Ok(None)
    }
}

impl Reloaded {
    /// The style that takes the place of one on the map, if that is from this file. What has been
    /// hidden, and the fields that give colours and widths, stay as they are on the map unless the
    /// file has changed them.
    pub fn in_place_of(&self, shown: &Style) -> Option<Style> {
        let mut style = Some(self.style.clone()).filter(|style| style.file() == shown.file())?;
        let earlier = self.earlier.as_ref().unwrap_or(&self.style);
        if earlier.color_by == style.color_by {
            style.color_by = shown.color_by.clone();
        }
        if earlier.width_by == style.width_by {
            style.width_by = shown.width_by.clone();
        }
        for class in &mut style.classes {
            let is_hidden_in = |other: &Style| {
                other
                    .classes
                    .iter()
                    .find(|own| own.name == class.name)
                    .map(|own| own.look.hidden)
            };
            if is_hidden_in(earlier) == Some(class.look.hidden) {
                class.look.hidden = is_hidden_in(shown).unwrap_or(class.look.hidden);
            }
        }
        Some(style)
    }
}

/// Writes each style to a new file.
pub fn save(sheet: &StyleSheet) -> Result<Vec<PathBuf>> {
    let save = |own: &SheetStyle| {
        let path = free_name("style", "toml");
        write_file(&path, own.to_keep().to_toml().as_bytes()).map(|()| path)
    };
    sheet.styles().iter().map(save).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::style::ColorBy;

    #[test]
    fn a_reload_keeps_what_the_window_has_changed_unless_the_file_changes_it_too() {
        let style = |keys: [&str; 3]| {
            let class = |(name, keys)| format!("[[class]]\nname = '{name}'\n{keys}\n");
            Style::parse(
                &["a", "b", "c"]
                    .into_iter()
                    .zip(keys)
                    .map(class)
                    .collect::<String>(),
            )
            .unwrap()
        };
        let mut shown = style(["hidden = true", "", "hidden = true"]);
        shown.color_by = Some(ColorBy::new("kind"));
        let reloaded = Reloaded {
            earlier: Some(style(["", "", "hidden = true"])),
            style: style(["width = '9m'", "hidden = true", ""]),
        };
        let new = reloaded.in_place_of(&shown).unwrap();
        assert_eq!(
            new.classes
                .iter()
                .map(|class| class.look.hidden)
                .collect::<Vec<_>>(),
            [true, true, false]
        );
        assert!(new.color_by == shown.color_by && new.classes[0].look.width.value() == 9.0);
    }
}
