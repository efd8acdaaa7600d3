//! The map's files as the panel lists them: their order, their edits, and the scene that they make
//! after those edits.

use super::action::Edit;
use super::controls::Controls;
use crate::camera::ViewEntry;
use crate::geometry::Bounds;
use crate::map::Map;
use crate::scene::{LineSource, SceneContents, SceneFile, StyleSource};
use crate::style::{SheetStyle, Style, Styling, has_field};
use std::ops::Range;

/// A file is known by its index in the `lines` of the scene that was loaded. It has one feature
/// layer, or several if it is a `.localis` file.
pub struct LayerFiles {
    contents: SceneContents,
    /// The files in their present order, from the one that is drawn on top.
    from_the_top: Vec<usize>,
    /// The style that each feature layer was loaded with.
    first_styles: Vec<Style>,
}

/// Returns the present style of each feature layer.
fn layer_styles(map: &Map) -> Vec<&SheetStyle> {
    let sheet = map.styles();
    sheet
        .layer_styles()
        .iter()
        .map(|&index| &sheet.styles()[index])
        .collect()
}

impl LayerFiles {
    pub fn new(contents: SceneContents, map: &Map) -> Self {
        let first_styles = layer_styles(map)
            .iter()
            .map(|shown| shown.style.clone())
            .collect();
        Self {
            from_the_top: (0..contents.file.lines.len()).collect(),
            contents,
            first_styles,
        }
    }

    pub fn files(&self) -> &[usize] {
        &self.from_the_top
    }

    pub fn name(&self, file: usize) -> String {
        self.contents.file.lines[file].name()
    }

    /// The indexes of a file's feature layers in the map.
    pub fn layers_of(&self, file: usize) -> Range<usize> {
        let first_of = |file: usize| {
            self.contents
                .layer_sources
                .partition_point(|&other| other < file)
        };
        first_of(file)..first_of(file + 1)
    }

    /// The indexes of a file's styles in the map's style sheet, each once.
    pub fn styles_of(&self, file: usize, map: &Map) -> Vec<usize> {
        let mut indexes = map.styles().layer_styles()[self.layers_of(file)].to_vec();
        indexes.sort_unstable();
        indexes.dedup();
        indexes
    }

    /// The box around a file's features, in metres.
    pub fn bounds_of(&self, file: usize, map: &Map) -> Bounds {
        Bounds::of_all(&map.lines().map_lod.layer_bounds[self.layers_of(file)])
    }

    /// Returns a file's place in the list, from 0 at the top.
    pub fn rank_of(&self, file: usize) -> usize {
        self.from_the_top
            .iter()
            .position(|&other| other == file)
            .expect("each file is listed")
    }

    /// Returns a styling for each feature layer, which draws it as it is drawn now.
    pub fn stylings(&self, map: &Map) -> Vec<Styling> {
        let mut stylings = Vec::new();
        for (shown, &file) in layer_styles(map).iter().zip(&self.contents.layer_sources) {
            stylings.push(Styling {
                style: Some(shown.style.clone()),
                is_hidden: shown.is_hidden,
                rank: self.rank_of(file),
                ..Styling::default()
            });
        }
        stylings
    }

    /// Applies an edit to `map`, if it only changes looks. If the features must be sorted into new
    /// classes, it leaves the map as it is, and returns the stylings for `Map::restyled`.
    pub fn edit(&mut self, file: usize, edit: &Edit, map: &mut Map) -> Option<Vec<Styling>> {
        let rank = self.rank_of(file);
        match edit {
            Edit::Raise if rank > 0 => self.from_the_top.swap(rank - 1, rank),
            Edit::Lower if rank + 1 < self.from_the_top.len() => {
                self.from_the_top.swap(rank, rank + 1)
            }
            _ => {}
        }
        let mut stylings = self.stylings(map);
        for layer in self.layers_of(file) {
            edit.apply(&mut stylings[layer], &self.first_styles[layer], |field| {
                has_field(&map.features().sources[layer].outline, field)
            });
        }

        if matches!(edit, Edit::Raise | Edit::Lower) {
            return Some(stylings);
        }

        let mut sheet = map.styles().clone();
        for (styling, &index) in stylings.iter().zip(map.styles().layer_styles()) {
            match &styling.style {
                Some(style) if sheet.replace_looks(index, style) => {
                    sheet.styles_mut()[index].is_hidden = styling.is_hidden
                }
                _ => return Some(stylings),
            }
        }
        // Layers that share a style must all want the same, or the last has overwritten the others.
        for (styling, &index) in stylings.iter().zip(sheet.layer_styles()) {
            let shared = &sheet.styles()[index];
            let has_style = styling
                .style
                .as_ref()
                .is_some_and(|style| style.reads_like(&shared.style));
            if !has_style || shared.is_hidden != styling.is_hidden {
                return Some(stylings);
            }
        }
        *map.styles_mut() = sheet;
        None
    }

    /// Returns a file's entry for a scene file. A style that still equals its own file is named by
    /// its path, and any other is written out in full.
    fn line_source(&self, file: usize, map: &Map) -> LineSource {
        let mut source = LineSource {
            styles: Vec::new(),
            color_by: None,
            width_by: None,
            hidden: false,
            ..self.contents.file.lines[file].clone()
        };
        for shown in &layer_styles(map)[self.layers_of(file)] {
            source.hidden |= shown.is_hidden;
            source.styles.push(match shown.style.file() {
                Some(path) if Style::read(path).is_ok_and(|read| read.reads_like(&shown.style)) => {
                    StyleSource::File(path.to_owned())
                }
                _ => StyleSource::Inline(shown.to_keep().into()),
            });
        }
        source
    }

    /// Returns the scene as it is on show, to be loaded again with other files. Those may give it
    /// another coordinate system, so its views are in degrees.
    pub fn scene_to_change(&self, controls: &Controls) -> SceneFile {
        let map = &controls.map;
        let mut views = Vec::new();
        for (name, camera) in &controls.views {
            let mut entry = ViewEntry::of(name, camera);
            if let Some(lonlat) = map.lonlat_of(camera.look_at) {
                entry.look_at = None;
                entry.look_at_lonlat = Some(lonlat);
            }
            views.push(entry);
        }
        let exaggeration = controls.view.exaggeration;
        SceneFile {
            lines: self
                .from_the_top
                .iter()
                .map(|&file| self.line_source(file, map))
                .collect(),
            style: None,
            color_by: None,
            width_by: None,
            exaggeration: (exaggeration != 1.0).then_some(exaggeration),
            views,
            ..self.contents.file.clone()
        }
    }

    /// Whether the files have the order and the styles that they were loaded with.
    fn is_as_loaded(&self, map: &Map) -> bool {
        for (layer, shown) in layer_styles(map).iter().enumerate() {
            let source = &self.contents.file.lines[self.contents.layer_sources[layer]];
            if shown.is_hidden != source.hidden
                || !shown.style.reads_like(&self.first_styles[layer])
            {
                return false;
            }
        }
        self.from_the_top.is_sorted()
    }

    /// Returns the scene as it is on show, without its views. The scene names its coordinate
    /// system, since the saved views will be given in that system.
    pub fn scene_to_save(&self, controls: &Controls) -> SceneFile {
        let loaded = &self.contents.file;
        let shown = self.scene_to_change(controls);
        SceneFile {
            crs: loaded.crs.clone().or(crs_definition(&controls.map)),
            views: Vec::new(),
            exaggeration: shown.exaggeration,
            ..if self.is_as_loaded(&controls.map) {
                loaded.clone()
            } else {
                shown
            }
        }
    }
}

/// Returns the definition of the scene's coordinate system, if it has one.
pub fn crs_definition(map: &Map) -> Option<String> {
    Some(map.features().placement.crs.as_ref()?.definition().into())
}

impl Edit {
    /// Applies the edit to one feature layer. `first_style` is the style that the layer was loaded
    /// with, and `has_field` says whether the layer has an attribute field.
    fn apply(&self, styling: &mut Styling, first_style: &Style, has_field: impl Fn(&str) -> bool) {
        let Some(mut style) = styling.style.clone() else {
            return;
        };
        let by_field = |style: &Style| [style.color_by.is_some(), style.width_by.is_some()];
        let was_by_field = by_field(&style);
        match self {
            Self::Hide(is_hidden) => styling.is_hidden = *is_hidden,
            Self::Raise | Self::Lower => {}
            Self::ColorBy(by) => style.color_by = by.clone().filter(|by| has_field(&by.field.name)),
            Self::WidthBy(by) => style.width_by = by.clone().filter(|by| has_field(&by.field.name)),
        }
        // The built-in style differs by whether a field gives the colours or the widths. So go back
        // to the first style if that fits, and otherwise leave the choice to `Map::restyled`.
        if style.is_built_in() && was_by_field != by_field(&style) {
            let first_fits = by_field(first_style) == by_field(&style);
            *styling = Styling {
                style: first_fits.then(|| first_style.clone()),
                color_by: style.color_by,
                width_by: style.width_by,
                ..styling.clone()
            };
        } else {
            styling.style = Some(style);
        }
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::scene::{LoadOptions, Origin, Recipe, Scene};
    use crate::style::ColorBy;

    const ODD_TEXT: &str = "a\"b'\n[[lines]]\\ #$(x)";

    pub fn demo_map() -> Map {
        Scene::demo(2000, 1)
            .unwrap()
            .prepare(&Default::default())
            .unwrap()
    }

    pub fn recipe_of(path: &str, load: LoadOptions) -> Recipe {
        Recipe {
            origin: Origin::File(path.into()),
            load,
            prepare: Default::default(),
        }
    }

    pub fn open(path: &std::path::Path) -> (LayerFiles, Controls) {
        let scene = Scene::load(path, &LoadOptions::default()).unwrap();
        let contents = scene.contents().clone();
        let map = scene.prepare(&Default::default()).unwrap();
        (
            LayerFiles::new(contents, &map),
            Controls::new(map.clone(), map.default_view(), Default::default()),
        )
    }

    /// Applies an edit, and returns whether the features had to be sorted into new classes.
    pub fn apply(
        layers: &mut LayerFiles,
        controls: &mut Controls,
        file: usize,
        edit: Edit,
    ) -> bool {
        let stylings = layers.edit(file, &edit, &mut controls.map);
        if let Some(stylings) = &stylings {
            controls.map = controls.map.restyled(stylings).unwrap();
        }
        stylings.is_some()
    }

    #[test]
    fn layers_are_hidden_moved_and_coloured_and_a_saved_scene_keeps_it_all() {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let line = r#"{"type": "LineString", "coordinates": [[9, 47], [9.01, 47]]}"#;
        let properties = format!("{{{ODD_TEXT:?}: {ODD_TEXT:?}}}");
        let feature =
            format!(r#"{{"type": "Feature", "properties": {properties}, "geometry": {line}}}"#);
        for name in ["a.geojson", "b.geojson", "c #'.geojson"] {
            write(name, &feature);
        }
        write("red.toml", "[[class]]\ncolor = 'red'");
        write(
            "scene.toml",
            "lines = [{ path = 'a.geojson', style = 'red.toml' }, \
             { path = 'b.geojson', style = 'red.toml' }, \"c #'.geojson\"]",
        );
        let (mut layers, mut controls) = open(&folder.path().join("scene.toml"));
        // Each step gives the file, its edit, whether the features must be sorted anew, and the
        // layer that is then on top. The first two files share their classes, which hiding one of
        // them must split.
        for (file, edit, sorts_anew, on_top) in [
            (0, Edit::Hide(true), true, 1),
            (1, Edit::Hide(true), false, 2),
            (1, Edit::Hide(false), false, 1),
            (2, Edit::Raise, true, 2),
            (2, Edit::ColorBy(Some(ColorBy::new(ODD_TEXT))), true, 2),
        ] {
            assert_eq!(apply(&mut layers, &mut controls, file, edit), sorts_anew);
            let picked = controls
                .map
                .pick(&controls.view, [960.0, 540.0], &Default::default());
            assert_eq!(picked.unwrap().unwrap().layer, on_top);
        }
        // Replacing the only view is a change too.
        assert!(!controls.has_new_views());
        controls.view.camera.tilt = 10.0;
        controls.name_view("overview");
        assert!(controls.has_new_views());
        controls.name_view(ODD_TEXT);

        let saved = folder.path().join("saved.toml");
        let scene = SceneFile {
            views: layers.scene_to_change(&controls).views,
            ..layers.scene_to_save(&controls)
        };
        scene.write(&saved, None, false).unwrap();
        let text = std::fs::read_to_string(&saved).unwrap();
        assert!(
            text.contains("style = [\"red.toml\"]")
                && !text.contains(folder.path().to_str().unwrap()),
            "{text}"
        );
        let (again, reopened) = open(&saved);
        assert_eq!(
            [0, 1, 2].map(|file| again.name(file)),
            ["a.geojson", "c #'.geojson", "b.geojson"]
        );
        assert_eq!(
            reopened.map.styles().styles(),
            controls.map.styles().styles()
        );
        assert_eq!(
            reopened.map.view_names().collect::<Vec<_>>(),
            ["overview", ODD_TEXT]
        );
    }
}
