//! The styles of a whole map. This is the one place that holds how each class looks.

use super::axis::ValueAxis;
use super::color_key::{ColorKey, Palette};
use super::subclass::{ClassPart, Subclass};
use super::{Class, Look, Style, WidthRule};
use crate::geometry::Length;
use std::borrow::Cow;
use std::iter::zip;
use std::sync::Arc;

/// The distinct styles of a map's feature layers, each drawn over those after it. A `ClassSorter`
/// makes the sheet.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct StyleSheet {
    pub(super) styles: Vec<SheetStyle>,
    /// For each feature layer, the index of its style in `styles`.
    pub(super) layer_styles: Vec<usize>,
    /// The classes that are drawn, from the top. The class numbers of the index and the renderer
    /// are positions in this list.
    pub(super) subclasses: Vec<Subclass>,
}

/// A style, with what it has found in the layers that share it.
#[derive(Clone, Debug)]
pub struct SheetStyle {
    pub style: Style,
    pub is_hidden: bool,
    /// For each class, whether any feature is in it.
    pub(super) is_used: Vec<bool>,
    /// The tint of each value of the field of `color_by`.
    pub(super) colors: Option<Arc<ColorKey>>,
    /// The scale for the field of `width_by`.
    pub(super) widths: Option<Arc<ValueAxis>>,
    /// Whether any feature has no value for its colour.
    pub lacks_values: bool,
}

/// A class as the renderer draws it.
pub struct Drawn<'a> {
    pub name: &'a str,
    /// The look of the style's class, copied only if it is drawn otherwise.
    pub look: Cow<'a, Look>,
    /// Neighbours with the same number have all their casings beneath all their cores. 0 is no
    /// group.
    pub merge_group: u32,
    /// If there is a palette, it gives each line its colour, in place of the first stripe's.
    pub palette: Option<Palette<'a>>,
}

impl SheetStyle {
    /// How one of this style's subclasses is drawn.
    fn drawn(&self, subclass: &Subclass) -> Drawn<'_> {
        let style = &self.style;
        let class = &style.classes[usize::from(subclass.class)];
        let mut look = Cow::Borrowed(&class.look);
        if self.is_hidden {
            look.to_mut().hidden = true;
        }
        match subclass.part {
            ClassPart::Whole if self.colors.is_none() => {}
            ClassPart::Whole | ClassPart::Lines => {
                if look.fill.is_some() {
                    look.to_mut().fill = None;
                }
            }
            ClassPart::LinesOfWidth(place) => {
                look.to_mut().fill = None;
                if let Some(by) = &style.width_by {
                    by.widen(look.to_mut(), f64::from(place) / 255.0);
                }
            }
            ClassPart::Fill(tint) => {
                let look = look.to_mut();
                look.width = Length::Pixels(0.0);
                look.fill = look
                    .fill
                    .and(self.palette())
                    .map(|palette| palette.color(tint));
            }
        }
        // The widths of one class are one line to the eye, so they merge too.
        let merges = (style.merge_casings || style.width_by.is_some())
            && style
                .classes
                .iter()
                .any(|class| class.look.stripes.len() == 2);
        let group = 1 + (u32::from(subclass.style) << 8 | u32::from(subclass.level.0 as u8));
        let palette = if look.has_line() {
            self.palette()
        } else {
            None
        };
        // A tint takes the place of all stripes but the outermost.
        if palette.is_some()
            && let [(_, core), _, .., (share, casing)] = look.stripes[..]
        {
            look.to_mut().stripes = vec![(1.0 - share, core), (share, casing)];
        }
        Drawn {
            name: &class.name,
            look,
            merge_group: if merges { group } else { 0 },
            palette,
        }
    }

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

/// Two styles of a sheet are equal if they draw the same, whichever files they came from.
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

    /// The styles, to be changed. A change must leave each feature in its class: see
    /// [`Style::selects_like`].
    pub fn styles_mut(&mut self) -> &mut [SheetStyle] {
        &mut self.styles
    }

    /// For each feature layer, the index of its style in `styles`.
    pub fn layer_styles(&self) -> &[usize] {
        &self.layer_styles
    }

    /// Whether any style has colours by a field.
    pub fn has_tints(&self) -> bool {
        self.styles
            .iter()
            .any(|sheet_style| sheet_style.colors.is_some())
    }

    /// How many classes the renderer draws.
    pub fn class_count(&self) -> usize {
        self.subclasses.len()
    }

    /// The classes that the renderer draws, each over those after it.
    pub fn drawn(&self) -> impl Iterator<Item = Drawn<'_>> {
        self.subclasses
            .iter()
            .map(|subclass| self.styles[usize::from(subclass.style)].drawn(subclass))
    }

    pub fn looks(&self) -> impl Iterator<Item = Cow<'_, Look>> {
        self.drawn().map(|drawn| drawn.look)
    }

    /// The looks of the styles' own classes, to be changed.
    pub fn looks_mut(&mut self) -> impl Iterator<Item = &mut Look> {
        self.styles
            .iter_mut()
            .flat_map(|sheet_style| &mut sheet_style.style.classes)
            .map(|class| &mut class.look)
    }

    /// The sheet for a frame in which `factor` pixels make one pixel of the styles. On the screen,
    /// lines then keep their widths, and fade at the same distance.
    pub fn scaled(&self, factor: f64) -> Self {
        let mut scaled = self.clone();
        for look in scaled.looks_mut() {
            look.scale_pixels(factor);
            look.fade_out /= factor as f32;
        }
        let by_widths = scaled
            .styles
            .iter_mut()
            .filter_map(|sheet_style| sheet_style.style.width_by.as_mut()?.widths.as_mut());
        for width in by_widths.flatten() {
            if let Length::Pixels(pixels) = width {
                *pixels *= factor;
            }
        }
        scaled
    }

    /// Whether both sheets give each class the same stripes and tints.
    pub fn paints_like(&self, other: &Self) -> bool {
        self.class_count() == other.class_count()
            && zip(self.drawn(), other.drawn())
                .all(|(a, b)| a.look.stripes == b.look.stripes && a.palette == b.palette)
    }

    /// The width rule of each class that the renderer draws.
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
