//! What a scene is made of, in the terms of a scene file.

use super::file::SceneFile;
use crate::features::layer::Layer;
use crate::style::{Style, Styling, has_field};

/// The scene file that describes a scene, and where in it each feature layer comes from.
#[derive(Clone, Debug)]
pub struct SceneContents {
    /// The scene file, with the load options applied to it.
    pub file: SceneFile,
    /// For each feature layer, the index of its entry in `file.lines`. The indices are in ascending
    /// order.
    pub layer_sources: Vec<usize>,
}

impl SceneContents {
    /// The styling of each feature layer. `styles` has an entry for each of `layers`.
    pub(super) fn stylings(&self, layers: &[&Layer], styles: Vec<Option<Style>>) -> Vec<Styling> {
        let mut stylings = Vec::new();
        for (index, style) in styles.into_iter().enumerate() {
            let place = self.layer_sources[index];
            let source = &self.file.lines[place];
            // A file's own field is looked for among its layers, and the scene's among all. Where
            // none has it, all take it, and so the error names it.
            let takes = |field: &str, is_own: bool| {
                let mut rivals = layers
                    .iter()
                    .zip(&self.layer_sources)
                    .filter(|(_, other)| !is_own || **other == place);
                has_field(layers[index], field) || !rivals.any(|(layer, _)| has_field(layer, field))
            };
            let color_by = source.color_by.clone().or(self.file.color_by.clone());
            let width_by = source.width_by.clone().or(self.file.width_by.clone());
            stylings.push(Styling {
                style,
                color_by: color_by.filter(|by| takes(&by.field.name, source.color_by.is_some())),
                width_by: width_by.filter(|by| takes(&by.field.name, source.width_by.is_some())),
                is_hidden: source.hidden,
                ..Styling::default()
            });
        }
        stylings
    }
}
