//! Saving a scene file, so that all that its author wrote and that has not changed stays as it is.

mod merge;
#[cfg(test)]
mod tests;

use super::file::{SceneFile, StyleSource};
use crate::base::{Error, Result};
use crate::files::output::{write_file, write_private_file};
use crate::text::read_text;
use merge::{decor_of, merged, raw, with_comments_of};
use std::path::{Path, PathBuf};
use toml_edit::DocumentMut;

/// This comment tells the view that saving has added from those that the user has named.
const OPENING_VIEW_MARK: &str =
    "# Saving in the viewer replaces this view, unless this comment is removed.";

/// A scene file as its author has written it.
pub struct WrittenScene {
    pub scene: SceneFile,
    /// The file's absolute path.
    path: PathBuf,
    text: String,
}

impl WrittenScene {
    /// Reads a scene file. Returns `None` unless the file holds a valid scene.
    pub fn read(path: &Path) -> Option<Self> {
        if !path.is_file() {
            return None;
        }
        let path = std::path::absolute(path).ok()?;
        let text = read_text(&path).ok()?;
        Some(Self {
            scene: SceneFile::parse(&text, &path).ok()?,
            path,
            text,
        })
    }

    /// The name of the view that an earlier save has added.
    pub fn opening_view(&self) -> Option<String> {
        let document: DocumentMut = self.text.parse().ok()?;
        let (_, views) = document
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case("views"))?;
        let (name, view) = views.as_table_like()?.iter().next()?;
        let is_marked = raw(decor_of(view)?.suffix()).contains(OPENING_VIEW_MARK);
        is_marked.then(|| name.to_owned())
    }

    /// This file's text, changed so that it describes `new` when it lies at `path`. Returns `None`
    /// if the changes cannot be merged into the text.
    fn changed_to(&self, new: &SceneFile, path: &Path) -> Option<String> {
        let old_form = plain_form(&self.scene, &self.path)?;
        let text = merged(
            &self.text,
            &old_form,
            &plain_form(&new.sharing_style_like(&self.scene), path)?,
        )?;
        let folder = path.parent()?;
        let says_the_same = SceneFile::parse(&text, path).ok()?.to_toml(folder).ok()?
            == new.to_toml(folder).ok()?;
        says_the_same.then_some(text)
    }

    fn has_windows_line_ends(&self) -> bool {
        std::fs::read(&self.path).is_ok_and(|bytes| bytes.contains(&b'\r'))
    }
}

/// The scene as the program writes it, except that a style that is written out for all files stays
/// at the top.
fn plain_form(scene: &SceneFile, path: &Path) -> Option<DocumentMut> {
    let folder = path.parent()?;
    let Some(StyleSource::Inline(style)) = &scene.style else {
        return scene.to_toml(folder).ok()?.parse().ok();
    };
    let rest = SceneFile {
        style: None,
        ..scene.clone()
    }
    .to_toml(folder)
    .ok()?;
    format!("{rest}\n[style]\n{}", style.to_toml_under("style."))
        .parse()
        .ok()
}

impl SceneFile {
    /// Writes the scene with the comments and the layout of `earlier`. `has_opening_view` says that
    /// its first view is no view of the user's, and is to be replaced by the next save.
    ///
    /// A web address may hold an access key, so only its owner may read the file, unless the file
    /// that it replaces had all these addresses already.
    pub fn write(
        &self,
        path: &Path,
        earlier: Option<&WrittenScene>,
        has_opening_view: bool,
    ) -> Result<()> {
        let absolute = std::path::absolute(path).map_err(|error| Error::writing(path, error))?;
        let mut text = self.to_toml(absolute.parent().unwrap_or(&absolute))?;
        if let Some(earlier) = earlier {
            text = earlier.changed_to(self, &absolute).unwrap_or(text);
            text = with_comments_of(&earlier.text.replace(OPENING_VIEW_MARK, ""), text);
        }
        text = text.replace(&format!(" {OPENING_VIEW_MARK}"), "");
        if has_opening_view {
            text = with_first_view_marked(&text).unwrap_or(text);
        }
        if earlier.is_some_and(WrittenScene::has_windows_line_ends) {
            text = text.replace('\n', "\r\n");
        }
        let replaced = WrittenScene::read(path)
            .map(|replaced| replaced.text)
            .unwrap_or_default();
        if addresses(&text).all(|address| replaced.contains(address)) {
            write_file(path, text.as_bytes())
        } else {
            write_private_file(path, text.as_bytes())
        }
    }

    /// This scene in another form: if `model` writes one style out for all its files, so does the
    /// result, as far as it can.
    fn sharing_style_like(&self, model: &Self) -> Self {
        let mut scene = self.clone();
        if !matches!(model.style, Some(StyleSource::Inline(_)))
            || self.lines.iter().any(|own| own.styles.is_empty())
        {
            return scene;
        }
        let mut heirs = self.lines.iter().filter(|source| {
            model
                .lines
                .iter()
                .any(|old| old.styles.is_empty() && old.name() == source.name())
        });
        let Some([shared @ StyleSource::Inline(_)]) = heirs.next().map(|own| &own.styles[..])
        else {
            return scene;
        };
        for source in &mut scene.lines {
            if source.styles == std::slice::from_ref(shared) {
                source.styles.clear();
            }
        }
        scene.style = Some(shared.clone());
        scene
    }
}

/// Adds `OPENING_VIEW_MARK` to the first view. Returns `None` if that view has no line of its own
/// to take a comment.
fn with_first_view_marked(text: &str) -> Option<String> {
    let mut document: DocumentMut = text.parse().ok()?;
    let (_, views) = document
        .iter_mut()
        .find(|(key, _)| key.get().eq_ignore_ascii_case("views"))?;
    let (_, view) = views.as_table_mut()?.iter_mut().next()?;
    let decor = match view {
        toml_edit::Item::Table(table) => table.decor_mut(),
        other => other.as_value_mut()?.decor_mut(),
    };
    decor.set_suffix(format!("{} {OPENING_VIEW_MARK}", raw(decor.suffix())));
    Some(document.to_string())
}

/// The words of a text that hold a web address, in comments too.
fn addresses(text: &str) -> impl Iterator<Item = &str> {
    let words =
        text.split(|letter: char| letter.is_whitespace() || letter == '"' || letter == '\'');
    words.filter(|word| {
        ["http://", "https://"]
            .iter()
            .any(|scheme| word.to_ascii_lowercase().contains(scheme))
    })
}
