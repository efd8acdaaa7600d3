//! The styles of a whole map. This is the one place that holds how each class looks.

use super::classify::used_classes;
use super::{Class, Look, MAX_CLASSES, NO_CLASS, Style, WidthRule};
use crate::error::{Error, Result};
use crate::features::layer::{Layer, part_kind};
use crate::geometry::Length;

/// The distinct styles of a map's layers. Classes are numbered through them all, and each is drawn over those after it.
#[derive(Clone, Debug, Default)]
pub struct StyleSheet {
    styles: Vec<Style>,
}

/// For each source part, numbered through all layers, a class or `NO_CLASS`.
#[derive(Default)]
pub struct PartClasses {
    /// The class that draws it as a line or an outline.
    pub lines: Vec<u8>,
    /// The class that fills the polygon that it is a ring of.
    pub fills: Vec<u8>,
}

impl StyleSheet {
    /// Sorts the features of each layer by its style, or else by the built-in one. Layers with equal styles share their
    /// classes.
    pub fn classify<'a>(
        layers: impl IntoIterator<Item = (&'a Layer, Option<&'a Style>)>,
    ) -> Result<(Self, PartClasses)> {
        let mut sheet = Self::default();
        let mut parts = PartClasses::default();
        let mut is_used = [false; MAX_CLASSES];
        let mut first_classes = Vec::new();
        for (layer, style) in layers {
            let style = style.cloned().unwrap_or_else(|| Style::built_in(layer));
            let first_class = sheet.add(&style).map_err(|error| error.in_file(&layer.path))?;
            let classes = style.classify(layer)?;
            let flags = is_used[first_class.into()..].iter_mut().zip(used_classes(&classes));
            flags.for_each(|(so_far, here)| *so_far |= here);
            parts.extend(layer, &style, first_class, &classes);
            first_classes.push((layer, usize::from(first_class)));
        }
        let mut first_class = 0;
        for style in &sheet.styles {
            let layers: Vec<_> = first_classes.iter().filter(|own| own.1 == first_class).map(|own| own.0).collect();
            if let Some(warning) = style.unused_classes(&layers, &is_used[first_class..]) {
                log::warn!("{warning}");
            }
            first_class += style.classes.len();
        }
        Ok((sheet, parts))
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

impl PartClasses {
    /// `classes` has one for each of the layer's features, counted from the style's first.
    fn extend(&mut self, layer: &Layer, style: &Style, first_class: u8, classes: &[u8]) {
        let kinds = &layer.part_kinds[..];
        let mut undrawn_lines = vec![0usize; style.classes.len()];
        for (feature, &class) in classes.iter().enumerate() {
            let look = style.classes.get(usize::from(class)).map(|class| &class.look);
            let [has_line, has_fill] = look.map_or([false; 2], |look| [look.has_line(), look.fill.is_some()]);
            let class_if = |is_drawn: bool| if is_drawn { first_class + class } else { NO_CLASS };
            for part in layer.parts_of(feature) {
                let is_ring = kinds[part] != part_kind::LINE;
                self.lines.push(class_if(has_line));
                self.fills.push(class_if(has_fill && is_ring));
                if has_fill && !has_line && !is_ring {
                    undrawn_lines[usize::from(class)] += 1;
                }
            }
        }
        let losers = style.classes.iter().zip(undrawn_lines).filter(|(_, count)| *count > 0);
        let counts: Vec<_> = losers.map(|(class, count)| format!("{count} in {:?}", class.name)).collect();
        if !counts.is_empty() && style.provenance.is_some() {
            log::warn!(
                "{}: only polygons are filled, so lines are not drawn where their class has no `width`: {}",
                layer.path.display(),
                counts.join(", ")
            );
        }
    }
}

/// Sheets are equal if they draw the same, whichever files they came from.
impl PartialEq for StyleSheet {
    fn eq(&self, other: &Self) -> bool {
        self.classes().eq(other.classes())
    }
}
