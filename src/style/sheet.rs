//! The styles of a whole map. This is the one place that holds how each class looks.

use super::axis::Axis;
use super::color_key::{ColorKey, Palette};
use super::subclass::{Part, Subclass};
use super::{Class, Look, Style, WidthRule};
use crate::geometry::Length;
use std::sync::Arc;

/// The distinct styles of a map's layers, each drawn over those after it. `sorting.rs` makes it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StyleSheet {
    pub(super) styles: Vec<SheetStyle>,
    /// For each layer, the place of its style.
    pub(super) layer_styles: Vec<usize>,
    /// What the index and the renderer call the classes, in their order.
    pub(super) subclasses: Vec<Subclass>,
}

/// A style, with what it has found in the layers that share it.
#[derive(Clone, Debug)]
pub struct SheetStyle {
    pub style: Style,
    pub is_hidden: bool,
    /// For each class, whether any feature is in it.
    pub(super) is_used: Vec<bool>,
    pub(super) colors: Option<Arc<ColorKey>>,
    pub(super) widths: Option<Arc<Axis>>,
    /// Whether any feature has no value for its colour.
    pub lacks_values: bool,
}

/// A class as the renderer draws it.
pub struct Drawn<'a> {
    pub name: &'a str,
    pub look: Look,
    /// Neighbours with the same number have all their casings beneath all their cores. 0 is no
    /// group.
    pub merge_group: u32,
    /// It gives each line its colour, in place of the first stripe's.
    pub palette: Option<Palette<'a>>,
}

impl SheetStyle {
    pub fn palette(&self) -> Option<Palette<'_>> {
        Some(Palette {
            by: self.style.color_by.as_ref()?,
            key: self.colors.as_deref()?,
        })
    }

    /// Some numbers of the field that gives the widths, each with its share of the scale.
    pub fn width_ticks(&self, count: usize) -> Vec<(f64, String)> {
        self.widths
            .as_ref()
            .map_or(Vec::new(), |axis| axis.ticks(count))
    }

    /// The classes that have any feature.
    pub fn used_classes(&self) -> impl Iterator<Item = &Class> {
        self.style
            .classes
            .iter()
            .zip(&self.is_used)
            .filter(|(_, is_used)| **is_used)
            .map(|(class, _)| class)
    }

    pub fn used_classes_mut(&mut self) -> impl Iterator<Item = &mut Class> {
        self.style
            .classes
            .iter_mut()
            .zip(&self.is_used)
            .filter(|(_, is_used)| **is_used)
            .map(|(class, _)| class)
    }

    /// The style to be written into a file. A built-in one loses its empty classes, which would be
    /// warned of there.
    pub fn to_keep(&self) -> Style {
        let mut style = self.style.clone();
        if style.is_built_in() && self.is_used.contains(&true) {
            style.classes = self.used_classes().cloned().collect();
        }
        style
    }
}

/// They are equal if they draw the same, whichever files they came from.
impl PartialEq for SheetStyle {
    fn eq(&self, other: &Self) -> bool {
        self.style.reads_like(&other.style)
            && self.is_hidden == other.is_hidden
            && self.colors == other.colors
            && self.widths == other.widths
    }
}

impl StyleSheet {
    pub fn styles(&self) -> &[SheetStyle] {
        &self.styles
    }

    /// Only what leaves each feature in its class may be changed: see [`Style::selects_like`].
    pub fn styles_mut(&mut self) -> &mut [SheetStyle] {
        &mut self.styles
    }

    /// For each layer, the place of its style.
    pub fn layer_styles(&self) -> &[usize] {
        &self.layer_styles
    }

    /// Whether any style has colours by a field.
    pub fn has_tints(&self) -> bool {
        self.styles.iter().any(|own| own.colors.is_some())
    }

    /// How many classes the renderer draws.
    pub fn class_count(&self) -> usize {
        self.subclasses.len()
    }

    /// Each is drawn over those after it.
    pub fn drawn(&self) -> impl Iterator<Item = Drawn<'_>> {
        self.subclasses.iter().map(|subclass| {
            let own = &self.styles[usize::from(subclass.style)];
            let Style {
                classes,
                width_by,
                merge_casings,
                ..
            } = &own.style;
            let class = &classes[usize::from(subclass.class)];
            let mut look = class.look.clone();
            look.hidden |= own.is_hidden;
            match subclass.part {
                Part::Whole => look.fill = look.fill.filter(|_| own.colors.is_none()),
                Part::Lines => look.fill = None,
                Part::LinesOfWidth(place) => {
                    look.fill = None;
                    width_by
                        .iter()
                        .for_each(|by| by.widen(&mut look, f64::from(place) / 255.0));
                }
                Part::Fill(tint) => {
                    look.width = Length::Pixels(0.0);
                    look.fill = look
                        .fill
                        .and(own.palette())
                        .map(|palette| palette.color(tint));
                }
            }
            // The widths of one class are one line to the eye, so they merge too.
            let merges = (*merge_casings || width_by.is_some())
                && classes.iter().any(|class| class.look.stripes.len() == 2);
            let group = 1 + (u32::from(subclass.style) << 8 | u32::from(subclass.level.0 as u8));
            let palette = own.palette().filter(|_| look.has_line());
            // A tint takes the place of all stripes but the outermost.
            if let ([(_, core), _, .., (share, casing)], Some(_)) = (&look.stripes[..], palette) {
                look.stripes = vec![(1.0 - share, *core), (*share, *casing)];
            }
            Drawn {
                name: &class.name,
                look,
                merge_group: if merges { group } else { 0 },
                palette,
            }
        })
    }

    pub fn looks(&self) -> impl Iterator<Item = Look> {
        self.drawn().map(|drawn| drawn.look)
    }

    /// The looks of the styles' own classes, to be changed.
    pub fn looks_mut(&mut self) -> impl Iterator<Item = &mut Look> {
        self.styles
            .iter_mut()
            .flat_map(|own| &mut own.style.classes)
            .map(|class| &mut class.look)
    }

    /// The same looks for pixels of which `factor` make one of the style's: on the screen, lines
    /// then keep their widths, and fade at the same distance.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for look in scaled.looks_mut() {
            look.scale_pixels(factor);
            look.fade_out /= factor as f32;
        }
        let by_widths = scaled
            .styles
            .iter_mut()
            .filter_map(|own| own.style.width_by.as_mut()?.widths.as_mut());
        for width in by_widths.flatten() {
            if let Length::Pixels(pixels) = width {
                *pixels *= factor;
            }
        }
        scaled
    }

    /// Whether both give each class the same stripes and tints.
    pub fn paints_like(&self, other: &Self) -> bool {
        fn paints(sheet: &StyleSheet) -> impl Iterator<Item = impl PartialEq> {
            sheet
                .drawn()
                .map(|class| (class.look.stripes, class.palette))
        }
        paints(self).eq(paints(other))
    }

    /// One for each class that the renderer draws.
    pub fn width_rules(&self, dynamic_thickness: bool) -> Vec<WidthRule> {
        self.looks()
            .map(|look| look.width_rule(dynamic_thickness))
            .collect()
    }

    /// Puts `style` in the place of one of the styles if it sorts all features as that one does,
    /// and says whether it did.
    pub fn replace_looks(&mut self, position: usize, style: &Style) -> bool {
        let is_alike = style.selects_like(&self.styles[position].style);
        if is_alike {
            self.styles[position].style = style.clone();
        }
        is_alike
    }
}
