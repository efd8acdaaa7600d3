//! The files of the map as the panel lists them, and the scene that they make as they now are.

use super::action::Edit;
use super::controls::Controls;
use crate::camera::{Camera, ViewEntry};
use crate::geometry::Bounds;
use crate::map::Map;
use crate::scene::{LineSource, SceneContents, SceneFile, StyleSource};
use crate::style::{SheetStyle, Style, Styling, has_field};
use std::ops::Range;

/// A file is known by its place in the scene that was loaded. It has one layer, or in a `.localis`
/// file perhaps several.
pub struct Layers {
    contents: SceneContents,
    from_the_top: Vec<usize>,
    /// The style that each layer was loaded with.
    first_styles: Vec<Style>,
}

impl Layers {
    pub fn new(contents: SceneContents, map: &Map) -> Self {
        let sheet = map.styles();
        let first_styles = sheet
            .layer_styles()
            .iter()
            .map(|&place| sheet.styles()[place].style.clone())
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

    pub fn layers_of(&self, file: usize) -> Range<usize> {
        let first_of = |file: usize| {
            self.contents
                .layer_sources
                .partition_point(|&other| other < file)
        };
        first_of(file)..first_of(file + 1)
    }

    /// The places of its styles in the map's sheet, each once.
    pub fn styles_of(&self, file: usize, map: &Map) -> Vec<usize> {
        let mut places = map.styles().layer_styles()[self.layers_of(file)].to_vec();
        places.sort_unstable();
        places.dedup();
        places
    }

    /// In metres.
    pub fn bounds_of(&self, file: usize, map: &Map) -> Bounds {
        Bounds::of_all(&map.lines().map_lod.layer_bounds[self.layers_of(file)])
    }

    /// One for each layer, which draws it as it is drawn now.
    pub fn stylings(&self, map: &Map) -> Vec<Styling> {
        let styling = |(&place, file): (&usize, &usize)| {
            let SheetStyle {
                style, is_hidden, ..
            } = &map.styles().styles()[place];
            let rank = self
                .from_the_top
                .iter()
                .position(|other| other == file)
                .expect("each file is listed");
            Styling {
                style: Some(style.clone()),
                is_hidden: *is_hidden,
                rank,
                ..Styling::default()
            }
        };
        map.styles()
            .layer_styles()
            .iter()
            .zip(&self.contents.layer_sources)
            .map(styling)
            .collect()
    }

    /// Carries an edit out, if that needs no new index. Otherwise it returns the stylings to sort
    /// the map by.
    pub fn edit(&mut self, file: usize, edit: &Edit, map: &mut Map) -> Option<Vec<Styling>> {
        let place = self.from_the_top.iter().position(|other| *other == file)?;
        match edit {
            Edit::Raise if place > 0 => self.from_the_top.swap(place - 1, place),
            Edit::Lower if place + 1 < self.from_the_top.len() => {
                self.from_the_top.swap(place, place + 1)
            }
            _ => {}
        }
        let mut stylings = self.stylings(map);
        for layer in self.layers_of(file) {
            edit.apply(&mut stylings[layer], &self.first_styles[layer], |field| {
                has_field(&map.features().sources[layer].outline, field)
            });
        }

        // Layers that share a style must all want the same.
        let mut sheet = map.styles().clone();
        for (layer, &place) in map.styles().layer_styles().iter().enumerate() {
            let is_taken = stylings[layer]
                .style
                .as_ref()
                .is_some_and(|style| sheet.replace_looks(place, style));
            sheet.styles_mut()[place].is_hidden = stylings[layer].is_hidden;
            if !is_taken {
                return Some(stylings);
            }
        }
        let has_its_wish = |(styling, &place): (&Styling, &usize)| {
            let own = &sheet.styles()[place];
            own.is_hidden == styling.is_hidden
                && styling
                    .style
                    .as_ref()
                    .is_some_and(|style| style.reads_like(&own.style))
        };
        if matches!(edit, Edit::Raise | Edit::Lower)
            || !stylings.iter().zip(sheet.layer_styles()).all(has_its_wish)
        {
            return Some(stylings);
        }
        *map.styles_mut() = sheet;
        None
    }

    fn line_source(&self, file: usize, map: &Map) -> LineSource {
        let styles = || {
            map.styles().layer_styles()[self.layers_of(file)]
                .iter()
                .map(|&place| &map.styles().styles()[place])
        };
        let source_of = |own: &SheetStyle| {
            let is_unchanged = |path: &&std::path::Path| {
                Style::read(path).is_ok_and(|read| read.reads_like(&own.style))
            };
            match own.style.file().filter(is_unchanged) {
                Some(path) => StyleSource::File(path.to_owned()),
                None => StyleSource::Inline(own.to_keep().into()),
            }
        };
        LineSource {
            styles: styles().map(source_of).collect(),
            color_by: None,
            width_by: None,
            hidden: styles().any(|own| own.is_hidden),
            ..self.contents.file.lines[file].clone()
        }
    }

    /// The scene as it is on show, to be loaded again with other files. Those may give it another
    /// coordinate system, so its views are in degrees.
    pub fn scene_to_change(&self, controls: &Controls) -> SceneFile {
        let map = &controls.map;
        let entry = |(name, camera): &(String, Camera)| match map.lonlat_of(camera.look_at) {
            None => ViewEntry::of(name, camera),
            lonlat => ViewEntry {
                look_at: None,
                look_at_lonlat: lonlat,
                ..ViewEntry::of(name, camera)
            },
        };
        SceneFile {
            lines: self
                .from_the_top
                .iter()
                .map(|&file| self.line_source(file, map))
                .collect(),
            style: None,
            color_by: None,
            width_by: None,
            exaggeration: Some(controls.view.exaggeration).filter(|factor| *factor != 1.0),
            views: controls.views.iter().map(entry).collect(),
            ..self.contents.file.clone()
        }
    }

    /// Whether the files have the order and the styles that they were loaded with.
    fn is_as_loaded(&self, map: &Map) -> bool {
        let sheet = map.styles();
        let is_same = |(layer, &place): (usize, &usize)| {
            let SheetStyle {
                style, is_hidden, ..
            } = &sheet.styles()[place];
            let source = &self.contents.file.lines[self.contents.layer_sources[layer]];
            *is_hidden == source.hidden && style.reads_like(&self.first_styles[layer])
        };
        self.from_the_top.is_sorted() && sheet.layer_styles().iter().enumerate().all(is_same)
    }

    /// The scene as it is on show, without its views. It names its coordinate system, in which
    /// those will be given.
    pub fn scene_to_save(&self, controls: &Controls) -> SceneFile {
        let loaded = &self.contents.file;
        let shown = self.scene_to_change(controls);
        let chosen_crs = controls
            .map
            .features()
            .placement
            .crs
            .as_ref()
            .map(|crs| crs.definition().to_owned());
        SceneFile {
            crs: loaded.crs.clone().or(chosen_crs),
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

impl Edit {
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
        // A built-in style is another one where a field gives the colours or the widths.
        if style.is_built_in() && was_by_field != by_field(&style) {
            let as_at_first =
                Some(first_style.clone()).filter(|first| by_field(first) == by_field(&style));
            *styling = Styling {
                style: as_at_first,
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
    use crate::camera::View;
    use crate::scene::{LoadOptions, PrepareOptions, Scene};
    use crate::style::ColorBy;

    const ODD_TEXT: &str = "a\"b'\n[[lines]]\\ #$(x)";

    pub fn open(path: &std::path::Path) -> (Layers, Controls) {
        let scene = Scene::load(path, &LoadOptions::default()).unwrap();
        let contents = scene.contents().clone();
        let map = scene.prepare(&PrepareOptions::default()).unwrap();
        (
            Layers::new(contents, &map),
            Controls::new(map.clone(), map.default_view(), Default::default()),
        )
    }

    /// Returns whether the features had to be sorted anew.
    pub fn apply(layers: &mut Layers, controls: &mut Controls, file: usize, edit: Edit) -> bool {
        let stylings = layers.edit(file, &edit, &mut controls.map);
        stylings
            .map(|stylings| controls.map = controls.map.restyled(&stylings).unwrap())
            .is_some()
    }

    #[test]
    fn layers_are_hidden_moved_and_coloured_and_a_saved_scene_keeps_it_all() {
        let folder = tempfile::tempdir().unwrap();
        let write =
            |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
        let line = r#"{"type": "LineString", "coordinates": [[9, 47], [9.01, 47]]}"#;
        let feature = format!(
            r#"{{"type": "Feature", "properties": {{{ODD_TEXT:?}: {ODD_TEXT:?}}}, "geometry": {line}}}"#
        );
        ["a.geojson", "b.geojson", "c #'.geojson"]
            .into_iter()
            .for_each(|name| write(name, &feature));
        write("red.toml", "[[class]]\ncolor = 'red'");
        let shared = "{ path = 'a.geojson', style = 'red.toml' }, { path = 'b.geojson', style = 'red.toml' }";
        write(
            "scene.toml",
            &format!("lines = [{shared}, \"c #'.geojson\"]"),
        );
        let (mut layers, mut controls) = open(&folder.path().join("scene.toml"));
        let on_top = |controls: &Controls| {
            let view = View {
                camera: controls.map.default_view().camera,
                ..controls.view
            };
            controls
                .map
                .pick(&view, [960.0, 540.0], &Default::default())
                .unwrap()
                .unwrap()
                .layer
        };

        // The first two share their classes, which hiding one of them must part.
        assert!(apply(&mut layers, &mut controls, 0, Edit::Hide(true)));
        assert_eq!(on_top(&controls), 1);
        assert!(!apply(&mut layers, &mut controls, 1, Edit::Hide(true)));
        assert_eq!(on_top(&controls), 2);
        assert!(!apply(&mut layers, &mut controls, 1, Edit::Hide(false)));
        assert!(apply(&mut layers, &mut controls, 2, Edit::Raise));
        assert_eq!(on_top(&controls), 2);
        assert!(apply(
            &mut layers,
            &mut controls,
            2,
            Edit::ColorBy(Some(ColorBy::new(ODD_TEXT)))
        ));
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
