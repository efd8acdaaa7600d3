//! The styles of a whole map. This is the one place that holds how each class looks.

use super::{Class, Look, MAX_CLASSES, NO_CLASS, Style, WidthRule};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::geometry::Length;

/// The distinct styles of a map's layers. Classes are numbered through them all, and each is drawn over those after it.
#[derive(Clone, Debug, Default)]
pub struct StyleSheet {
    styles: Vec<Style>,
}

impl StyleSheet {
    /// Sorts the features of each layer by its style, or else by the built-in one. Layers with equal styles share their
    /// classes. Also returns the class of each part, numbered through all layers, or `NO_CLASS`.
    pub fn classify<'a>(layers: impl IntoIterator<Item = (&'a Layer, Option<&'a Style>)>) -> Result<(Self, Vec<u8>)> {
        let mut sheet = Self::default();
        let mut part_classes = Vec::new();
        for (layer, style) in layers {
            let style = style.cloned().unwrap_or_else(|| Style::built_in(layer));
            let first_class = sheet.add(&style).map_err(|error| error.in_file(&layer.path))?;
            let first_part = part_classes.len();
            for (class, &part_end) in style.classify(layer)?.into_iter().zip(&layer.feature_starts[1..]) {
                let class = if class == NO_CLASS { class } else { first_class + class };
                part_classes.resize(first_part + part_end as usize, class);
            }
        }
        Ok((sheet, part_classes))
    }

    /// Returns the number of the style's first class.
    fn add(&mut self, style: &Style) -> Result<u8> {
        let position = self.styles.iter().position(|known| known.classes == style.classes).unwrap_or_else(|| {
            self.styles.push(style.clone());
            self.styles.len() - 1
        });
        let count = self.class_count();
        if count > MAX_CLASSES {
            let cause = format!("its style brings the scene to {count} classes, of at most {MAX_CLASSES}");
            return Err(Error::too_large(cause, "Merge some classes, or share one style between files"));
        }
        Ok(self.styles[..position].iter().map(|style| style.classes.len() as u8).sum())
    }

    pub fn styles(&self) -> &[Style] {
        &self.styles
    }

    pub fn classes(&self) -> impl Iterator<Item = &Class> {
        self.styles.iter().flat_map(|style| &style.classes)
    }

    pub fn class_count(&self) -> usize {
        self.classes().count()
    }

    pub fn looks(&self) -> impl Iterator<Item = &Look> {
        self.classes().map(|class| &class.look)
    }

    /// Each class's name, and its look to be changed.
    pub fn looks_mut(&mut self) -> impl Iterator<Item = (&str, &mut Look)> {
        let classes = self.styles.iter_mut().flat_map(|style| &mut style.classes);
        classes.map(|class| (class.name.as_str(), &mut class.look))
    }

    /// The same looks for pixels of which `factor` make one of the style's: on the screen, lines then keep their widths,
    /// and fade at the same distance.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for (_, look) in scaled.looks_mut() {
            if let Length::Pixels(pixels) = &mut look.width {
                *pixels *= factor;
            }
            look.min_pixels *= factor as f32;
            look.fade_out /= factor as f32;
        }
        scaled
    }

    /// One for each class.
    pub fn width_rules(&self, dynamic_thickness: bool) -> Vec<WidthRule> {
        self.looks().map(|look| look.width_rule(dynamic_thickness)).collect()
    }

    /// Puts `style` in the place of one of the styles if it sorts all features as that one does, and says whether it
    /// did.
    pub fn replace_looks(&mut self, position: usize, style: &Style) -> bool {
        let is_alike = style.selects_like(&self.styles[position]);
        if is_alike {
            self.styles[position] = style.clone();
        }
        is_alike
    }
}

/// Sheets are equal if they draw the same, whichever files they came from.
impl PartialEq for StyleSheet {
    fn eq(&self, other: &Self) -> bool {
        self.classes().eq(other.classes())
    }
}
