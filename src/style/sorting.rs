//! Makes the sheet of a map: finds each layer's style, and the class that draws each of its parts.

use super::axis::{Axis, ScaledField, number_in};
use super::by_attribute::{ColorBy, WidthBy};
use super::classify::{by_value, with_height_field};
use super::color_key::{ColorKey, MISSING, OWN_COLOR};
use super::plain::Traits;
use super::sheet::{SheetStyle, StyleSheet};
use super::subclass::{Part, Subclass};
use super::{Class, MAX_CLASSES, NO_CLASS, Style, plain};
use crate::base::classes::UNTINTED;
use crate::base::{Error, Result};
use crate::features::layer::{Layer, part_kind};
use crate::features::table::Column;
use std::cmp::Reverse;
use std::sync::Arc;

/// How one layer is to be drawn.
#[derive(Clone, Debug, Default)]
pub struct Styling {
    /// `None` asks for the built-in style.
    pub style: Option<Style>,
    /// These two take the place of the style's own.
    pub color_by: Option<ColorBy>,
    pub width_by: Option<WidthBy>,
    pub is_hidden: bool,
    /// A layer is drawn over those of a higher rank, and over later ones of its own.
    pub rank: usize,
    /// Whether the built-in style is to have its widths in metres, and to leave out what only
    /// `binned` draws.
    pub suits_all_methods: bool,
}

pub struct StyledLayer<'a> {
    /// The whole layer, or features that stand for it: one for each set of values that the styles
    /// tell apart.
    pub layer: &'a Layer,
    /// How many features each of those stands for. It is empty for the whole layer.
    pub weights: &'a [u32],
    pub styling: &'a Styling,
    /// It is asked only for a layer that gets the plain built-in style.
    pub traits: Box<dyn Fn() -> Result<Traits> + 'a>,
}

/// For each source part of a batch.
#[derive(Default)]
pub struct PartClasses {
    /// The class that draws it as a line or an outline, or `NO_CLASS`.
    pub lines: Vec<u8>,
    /// The class that fills the polygon that it is a ring of, or `NO_CLASS`.
    pub fills: Vec<u8>,
    /// The tint of its line, or `UNTINTED`. It is empty where no style has colours by a field.
    pub tints: Vec<u8>,
}

/// The subclasses that draw one feature, at the greatest fineness.
#[derive(Clone, Copy)]
pub struct Sorted {
    line: Option<Subclass>,
    fill: Option<Subclass>,
    tint: u8,
}

/// The given style or else the built-in one, with the colours and widths that the stylings ask for.
fn styles_of(layers: &[StyledLayer<'_>]) -> Result<Vec<Style>> {
    let mut taken: Vec<_> = layers
        .iter()
        .filter_map(|own| own.styling.style.as_ref())
        .map(plain::ink_of)
        .collect();
    let mut built_in = |StyledLayer {
                            layer,
                            styling,
                            traits,
                            ..
                        }: &StyledLayer<'_>|
     -> Result<Style> {
        // The classes of roads would hide and fade the very lines that a field is to show.
        let is_by_field = styling.color_by.is_some() || styling.width_by.is_some();
        let thematic = if is_by_field {
            None
        } else {
            Style::thematic(layer)
        };
        let ink = styling.color_by.is_none().then(|| plain::free_ink(&taken));
        let style = match thematic {
            Some(style) => style,
            None if styling.suits_all_methods => Style::plain_in_metres(traits()?, ink),
            None => Style::plain(traits()?, ink),
        };
        taken.push(plain::ink_of(&style));
        Ok(if styling.suits_all_methods {
            style.for_all_methods()
        } else {
            style
        })
    };
    let style_of = |own: &StyledLayer<'_>| {
        let mut style = own
            .styling
            .style
            .clone()
            .map_or_else(|| built_in(own), Ok)?;
        style.color_by = own.styling.color_by.clone().or(style.color_by);
        style.width_by = own.styling.width_by.clone().or(style.width_by);
        Ok(style)
    };
    layers.iter().map(style_of).collect()
}

/// Sorts features batch by batch. Which classes there are depends on all features, so it goes over
/// them twice: `sort` sees each batch, `number_classes` then settles the sheet, and after that
/// `classes` can be asked.
pub struct Sorter {
    pub sheet: StyleSheet,
    /// One for each layer.
    pub styles: Vec<Style>,
    /// The subclasses that features have asked for, and in the end the number of the class that
    /// draws each.
    numbers: foldhash::HashMap<Subclass, u8>,
}

impl Sorter {
    /// Layers with equal styles share their classes.
    pub fn new(styled: &[StyledLayer<'_>]) -> Result<Self> {
        let styles = styles_of(styled)?;
        let mut sheet = StyleSheet {
            layer_styles: vec![0; styled.len()],
            ..StyleSheet::default()
        };
        let mut from_the_top: Vec<usize> = (0..styled.len()).collect();
        from_the_top.sort_by_key(|&index| styled[index].styling.rank);
        for index in from_the_top {
            let place = sheet.add(&styles[index], styled[index].styling.is_hidden);
            sheet.layer_styles[index] =
                place.map_err(|error| error.in_file(&styled[index].layer.path))?;
        }
        Ok(Self {
            sheet,
            styles,
            numbers: Default::default(),
        })
    }

    /// It comes before `sort`. For each layer, `values` has the columns that give its colours and
    /// widths.
    pub fn make_keys(&mut self, values: &[Layer]) -> Result<()> {
        self.sheet.make_keys(values, &self.styles)
    }

    /// One for each feature of a batch of this layer.
    pub fn sort(&mut self, layer: usize, batch: &Layer) -> Result<Vec<Sorted>> {
        let sorted = self
            .sheet
            .sort(layer, &with_height_field(batch, &self.styles[layer]))?;
        for alike in sorted.chunk_by(|one, next| (one.line, one.fill) == (next.line, next.fill)) {
            [alike[0].line, alike[0].fill]
                .into_iter()
                .flatten()
                .for_each(|wish| _ = self.numbers.entry(wish).or_insert(0));
        }
        Ok(sorted)
    }

    pub fn number_classes(&mut self) -> Result<()> {
        self.numbers = self
            .sheet
            .make_subclasses(&self.numbers.keys().copied().collect())?;
        Ok(())
    }

    pub fn classes(&self, batch: &Layer, sorted: &[Sorted]) -> PartClasses {
        let mut parts = PartClasses::default();
        let kinds = &batch.part_kinds[..];
        for (feature, &Sorted { line, fill, tint }) in sorted.iter().enumerate() {
            let [line_class, fill_class] =
                [line, fill].map(|own| own.map_or(NO_CLASS, |own| self.numbers[&own]));
            for part in batch.parts_of(feature) {
                let is_filled = fill.is_some() && kinds[part] != part_kind::LINE;
                parts.lines.push(line_class);
                parts
                    .fills
                    .push(if is_filled { fill_class } else { NO_CLASS });
                parts.tints.push(if is_filled && tint != UNTINTED {
                    OWN_COLOR
                } else {
                    tint
                });
            }
        }
        if !self.sheet.has_tints() {
            parts.tints = Vec::new();
        }
        parts
    }

    /// Says what the styles do that their author may not have meant. All batches have been sorted.
    pub fn warn(&self, styled: &[StyledLayer<'_>]) -> Result<()> {
        let layers: Vec<_> = styled
            .iter()
            .zip(&self.styles)
            .map(|(own, style)| with_height_field(own.layer, style))
            .collect();
        let mut warnings = Vec::new();
        for (place, own) in self.sheet.styles.iter().enumerate() {
            let sharing =
                (0..layers.len()).filter(|&index| self.sheet.layer_styles[index] == place);
            let sharing: Vec<_> = sharing
                .map(|index| (&layers[index], styled[index].weights))
                .collect();
            warnings.extend(own.style.unused_classes(&sharing, &own.is_used));
        }
        for ((layer, own), style) in layers.iter().zip(styled).zip(&self.styles) {
            warnings.extend(style.warning_of_one_level(layer));
            warnings.extend(warning_of_undrawn_lines(layer, own.weights, style)?);
        }
        warnings.iter().for_each(|warning| log::warn!("{warning}"));
        Ok(())
    }
}

fn warning_of_undrawn_lines(
    layer: &Layer,
    weights: &[u32],
    style: &Style,
) -> Result<Option<String>> {
    let only_fills = |class: &Class| class.look.fill.is_some() && !class.look.has_line();
    if style.is_built_in()
        || !style.classes.iter().any(only_fills)
        || !layer.part_kinds.contains(&part_kind::LINE)
    {
        return Ok(None);
    }
    let mut lines = [0usize; 256];
    for (feature, class) in style.classify(layer)?.into_iter().enumerate() {
        if layer.part_kinds[layer.parts_of(feature)].contains(&part_kind::LINE) {
            lines[usize::from(class)] += weights.get(feature).map_or(1, |&weight| weight as usize);
        }
    }
    let losers = style
        .classes
        .iter()
        .zip(lines)
        .filter(|(class, count)| only_fills(class) && *count > 0);
    let counts: Vec<_> = losers
        .map(|(class, count)| format!("{count} in {:?}", class.name))
        .collect();
    Ok((!counts.is_empty()).then(|| {
        format!(
            "{}: only polygons are filled, so lines are not drawn where their class has no `width`: {}",
            layer.path.display(),
            counts.join(", ")
        )
    }))
}

impl StyleSheet {
    /// Returns the style's place.
    fn add(&mut self, style: &Style, is_hidden: bool) -> Result<usize> {
        let is_same =
            |known: &SheetStyle| known.style.reads_like(style) && known.is_hidden == is_hidden;
        if let Some(place) = self.styles.iter().position(is_same) {
            return Ok(place);
        }
        let is_used = vec![false; style.classes.len()];
        let style = style.clone();
        self.styles.push(SheetStyle {
            style,
            is_hidden,
            is_used,
            colors: None,
            widths: None,
            lacks_values: false,
        });
        let count: usize = self.styles.iter().map(|own| own.style.classes.len()).sum();
        if count > MAX_CLASSES {
            let cause =
                format!("its style brings the scene to {count} classes, of at most {MAX_CLASSES}");
            return Err(Error::too_large(
                cause,
                "Merge some classes, or share one style between files",
            ));
        }
        Ok(self.styles.len() - 1)
    }

    /// All layers that show the same field on the same scale get the same key, so that they can be
    /// compared.
    fn make_keys(&mut self, layers: &[Layer], styles: &[Style]) -> Result<()> {
        let columns = |field: &ScaledField,
                       field_of: fn(&Style) -> Option<&ScaledField>|
         -> Result<Vec<&Column>> {
            let alike = layers
                .iter()
                .zip(styles)
                .filter(|(_, style)| field_of(style) == Some(field));
            alike
                .map(|(layer, style)| style.column(layer, &field.name))
                .collect()
        };
        for (index, &place) in self.layer_styles.iter().enumerate() {
            let own = &mut self.styles[place];
            let in_layer = |error: Error| error.in_file(&layers[index].path);
            if let Some(ColorBy { field, .. }) =
                own.style.color_by.as_ref().filter(|_| own.colors.is_none())
            {
                let columns = columns(field, |style| Some(&style.color_by.as_ref()?.field))?;
                own.colors = Some(Arc::new(ColorKey::new(field, &columns).map_err(in_layer)?));
            }
            if let Some(WidthBy { field, .. }) =
                own.style.width_by.as_ref().filter(|_| own.widths.is_none())
            {
                let columns = columns(field, |style| Some(&style.width_by.as_ref()?.field))?;
                let axis = Axis::new(field, &columns)
                    .map_err(in_layer)?
                    .ok_or_else(|| {
                        let cause = format!(
                            "widths need numbers, and the field `{}` holds categories",
                            field.name
                        );
                        in_layer(Error::invalid_data(
                            cause,
                            "Choose a field of numbers, or show this one by colour",
                        ))
                    })?;
                own.widths = Some(Arc::new(axis));
            }
        }
        Ok(())
    }

    /// One for each feature. It also notes which classes are used.
    fn sort(&mut self, index: usize, layer: &Layer) -> Result<Vec<Sorted>> {
        let place = self.layer_styles[index];
        let SheetStyle {
            style,
            is_used,
            colors,
            widths,
            lacks_values,
            ..
        } = &mut self.styles[place];
        let levels = style.levels(layer);
        let mut tints = Vec::new();
        if let Some((by, key)) = style.color_by.as_ref().zip(colors.as_ref()) {
            let column = style.column(layer, &by.field.name)?;
            tints = by_value(column, |text| key.tint_of(column, text));
        }
        let mut width_places = Vec::new();
        if let Some((by, axis)) = style.width_by.as_ref().zip(widths.as_ref()) {
            let column = style.column(layer, &by.field.name)?;
            let share = |text: &str| axis.share_of(number_in(column, text)?);
            width_places = by_value(column, |text| {
                (255.0 * share(text).unwrap_or(0.0)).round() as u8
            });
        }
        let sort = |(feature, number): (usize, u8)| {
            let tint = tints.get(feature).copied();
            let Some(class) = style.classes.get(usize::from(number)) else {
                return Sorted {
                    line: None,
                    fill: None,
                    tint: UNTINTED,
                };
            };
            is_used[usize::from(number)] = true;
            *lacks_values |= tint == Some(MISSING);
            let own_level = class.level.unwrap_or(0);
            let level = class.level.unwrap_or(levels[feature]);
            let subclass = |level, part| Subclass {
                style: place as u8,
                level: Reverse(level),
                class: number,
                part,
            };
            let line_part = match width_places.get(feature) {
                Some(&width) => Part::LinesOfWidth(width),
                None if level == own_level => Part::Whole,
                None => Part::Lines,
            };
            Sorted {
                line: class.look.has_line().then(|| subclass(level, line_part)),
                fill: class
                    .look
                    .fill
                    .map(|_| subclass(own_level, tint.map_or(Part::Whole, Part::Fill))),
                tint: tint.unwrap_or(UNTINTED),
            }
        };
        Ok(style
            .classify(layer)?
            .into_iter()
            .enumerate()
            .map(sort)
            .collect())
    }
}
