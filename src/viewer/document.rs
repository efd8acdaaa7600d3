//! The map as a document: the scene file that it belongs to, whether it has unsaved edits, and
//! saving it.

use super::command::rounded;
use super::controls::Controls;
use super::layers::LayerFiles;
use crate::base::Result;
use crate::camera::{View, ViewEntry};
use crate::scene::{Origin, SceneFile, WrittenScene};
use std::path::{Path, PathBuf};

/// The name of the view that a saved scene opens with, unless the user has a view of that name.
const START: &str = "start";

/// A document outlives the reloads that add files to its map or remove them.
#[derive(Clone, Default)]
pub struct SceneDocument {
    /// The scene file that the map was opened from, or that the user last saved it as.
    pub file: Option<PathBuf>,
    /// Whether layers, styles or named views have changed since the map was opened or saved.
    pub has_unsaved_edits: bool,
    /// The name of the opening view that an earlier save has added. The next save replaces that
    /// view.
    opening_view: Option<String>,
}

impl SceneDocument {
    pub fn of(origin: &Origin) -> Self {
        let file = origin.scene_file().map(Path::to_owned);
        let opening_view = file
            .as_deref()
            .and_then(WrittenScene::read)
            .and_then(|written| written.opening_view());
        Self {
            file,
            has_unsaved_edits: false,
            opening_view,
        }
    }

    /// The same document after files have been added to its map or removed from it.
    pub fn edited(&self) -> Self {
        Self {
            has_unsaved_edits: true,
            ..self.clone()
        }
    }

    /// Keeps the present view under a name. From then on that name is the user's, even if a save
    /// had given it to the opening view.
    pub fn name_view(&mut self, controls: &mut Controls, name: &str) {
        controls.name_view(name);
        self.has_unsaved_edits = true;
        if self.opening_view.as_deref() == Some(name) {
            self.opening_view = None;
        }
    }

    /// Writes the scene as it is on show, with the present view as its first. Of the map's inputs,
    /// only a scene file may be written over.
    pub fn save(&mut self, path: &Path, layers: &LayerFiles, controls: &Controls) -> Result<()> {
        let replaced = WrittenScene::read(path);
        if replaced.is_none() {
            controls.map.info().inputs.check_output(path)?;
        }
        let earlier = replaced.or_else(|| WrittenScene::read(self.file.as_deref()?));
        let mut scene = layers.scene_to_save(controls);
        scene.views = self.views_to_save(controls, earlier.as_ref().map(|earlier| &earlier.scene));
        scene.write(path, earlier.as_ref(), true)?;
        self.has_unsaved_edits = false;
        Ok(())
    }

    /// Returns the present view under a free name, followed by the named views. A view that the
    /// `earlier` scene file describes already keeps that description, which may leave settings open
    /// or be in degrees.
    fn views_to_save(&self, controls: &Controls, earlier: Option<&SceneFile>) -> Vec<ViewEntry> {
        let map = &controls.map;
        let mut named = controls.views.clone();
        named.retain(|(name, _)| Some(name) != self.opening_view.as_ref());
        let mut free_name = START.to_owned();
        let mut number = 1;
        while named.iter().any(|(taken, _)| *taken == free_name) {
            number += 1;
            free_name = format!("{START}-{number}");
        }

        let round = |camera| {
            rounded(
                View {
                    camera,
                    ..controls.view
                },
                map,
            )
            .camera
        };
        let mut views = vec![ViewEntry::of(&free_name, &round(controls.view.camera))];
        for (name, camera) in named {
            let camera = round(camera);
            let written = earlier.iter().flat_map(|scene| &scene.views).find(|entry| {
                let described =
                    map.framing()
                        .camera(entry, View::DEFAULT_SIZE, map.info().exaggeration);
                entry.name == name && described.is_ok_and(|described| round(described) == camera)
            });
            views.push(written.cloned().unwrap_or(ViewEntry::of(&name, &camera)));
        }
        views
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::viewer::action::Edit;
    use crate::viewer::layers::tests::{apply, open};

    #[test]
    fn saving_keeps_the_users_text_and_start_view_and_replaces_only_its_own_view() {
        let folder = tempfile::tempdir().unwrap();
        let line = r#"{"type": "LineString", "coordinates": [[9, 47], [9.01, 47]]}"#;
        std::fs::write(folder.path().join("a.geojson"), line).unwrap();
        let path = folder.path().join("my.toml");
        let top = "# Mine\n\nlines = 'a.geojson' # roads\ncrs = 2056\n";
        let start =
            "\n# Where I start\n[views.start]\nlook_at_lonlat = [9.001, 47] # home\nrange = 500\n";
        std::fs::write(&path, format!("{top}{start}")).unwrap();
        let save_with_tilt =
            |tilt: f64,
             to: &Path,
             change: fn(&mut SceneDocument, &mut LayerFiles, &mut Controls)| {
                let (mut layers, mut controls) = open(&path);
                let mut document = SceneDocument::of(&Origin::File(path.clone()));
                controls.view.camera.tilt = tilt;
                change(&mut document, &mut layers, &mut controls);
                document.save(to, &layers, &controls).unwrap();
                assert!(!document.has_unsaved_edits);
                let text = std::fs::read_to_string(to).unwrap();
                assert!(
                    text.starts_with("# Mine\n")
                        && text.contains(" # roads\n")
                        && text.contains(start),
                    "{text}"
                );
                let (_, reopened) = open(to);
                let views: Vec<_> = reopened
                    .views
                    .iter()
                    .map(|(name, camera)| format!("{name} {}", camera.tilt))
                    .collect();
                (text, views.join(", "))
            };
        for tilt in [10.0, 20.0] {
            let (text, views) = save_with_tilt(tilt, &path, |_, _, _| {});
            assert!(
                text.starts_with(top) && views == format!("start-2 {tilt}, start 0"),
                "{views}: {text}"
            );
        }
        let (_, views) = save_with_tilt(30.0, &path, |document, _, controls| {
            document.name_view(controls, "start-2")
        });
        assert_eq!(views, "start-3 30, start-2 30, start 0");
        std::fs::create_dir(folder.path().join("other")).unwrap();
        let (text, views) = save_with_tilt(
            40.0,
            &folder.path().join("other/copy.toml"),
            |_, layers, controls| {
                apply(layers, controls, 0, Edit::Hide(true));
            },
        );
        assert!(
            text.contains("hidden = true") && views == "start-3 40, start-2 30, start 0",
            "{views}: {text}"
        );
    }
}
