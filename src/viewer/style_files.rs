//! The style files of the map on show: reloading them when they change, and saving the styles as
//! the legend has edited them.

use super::watch::{FileStamp, Watch, stamp};
use crate::base::Result;
use crate::files::output::write_file;
use crate::style::{Style, StyleSheet};
use std::path::PathBuf;

/// Returns the first free name of the form `localis-STEM-1.EXTENSION` in the working folder.
pub fn free_name(stem: &str, extension: &str) -> PathBuf {
    (1u64..)
        .map(|number| PathBuf::from(format!("localis-{stem}-{number}.{extension}")))
        .find(|name| name.symlink_metadata().is_err())
        .expect("the numbers do not end")
}

struct Watched {
    path: PathBuf,
    /// What the file held when it was last read. Whatever differs from this on the map was changed
    /// in the window.
    read: Option<Style>,
    watch: Watch<FileStamp>,
}

/// One entry for each file that a style of the map is from.
pub struct StyleFiles(Vec<Watched>);

/// The new content of a style file, and what the file held before.
pub struct Reloaded {
    earlier: Option<Style>,
    style: Style,
}

impl StyleFiles {
    pub fn watch(sheet: &StyleSheet) -> Self {
        let mut paths: Vec<_> = sheet
            .styles()
            .iter()
            .filter_map(|shown| shown.style.file())
            .collect();
        paths.sort_unstable();
        paths.dedup();
        let watched = paths.into_iter().map(|path| Watched {
            path: path.to_owned(),
            watch: Watch::new(stamp(path)),
            read: Style::read(path).ok(),
        });
        Self(watched.collect())
    }

    /// Reads the first file that has changed, if any has.
    pub fn reload(&mut self) -> Result<Option<Reloaded>> {
        for file in &mut self.0 {
            if file.watch.has_changed(stamp(&file.path)) {
                let style = Style::read(&file.path)?;
                let earlier = file.read.replace(style.clone());
                return Ok(Some(Reloaded { earlier, style }));
            }
        }
        Ok(None)
    }
}

impl Reloaded {
    /// Returns the style that replaces `shown`, if `shown` is from this file. The hidden classes,
    /// and the fields that give colours and widths, stay as they are on the map unless the file has
    /// changed them too.
    pub fn in_place_of(&self, shown: &Style) -> Option<Style> {
        if self.style.file() != shown.file() {
            return None;
        }
        let mut style = self.style.clone();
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
                    .find(|other| other.name == class.name)
                    .map(|other| other.look.hidden)
            };
            if is_hidden_in(earlier) == Some(class.look.hidden) {
                class.look.hidden = is_hidden_in(shown).unwrap_or(class.look.hidden);
            }
        }
        Some(style)
    }
}

/// Writes each style to a new file in the working folder, and returns the files' names.
pub fn save(sheet: &StyleSheet) -> Result<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for style in sheet.styles() {
        let path = free_name("style", "toml");
        write_file(&path, style.to_keep().to_toml().as_bytes())?;
        paths.push(path);
    }
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::style::ColorBy;

    #[test]
    fn a_reload_keeps_what_the_window_has_changed_unless_the_file_changes_it_too() {
        let style = |[a, b, c]: [&str; 3]| {
            let text = format!(
                "[[class]]\nname = 'a'\n{a}\n\
                 [[class]]\nname = 'b'\n{b}\n\
                 [[class]]\nname = 'c'\n{c}\n"
            );
            Style::parse(&text).unwrap()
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
