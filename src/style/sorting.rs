//! Makes the sheet of a map: finds each layer's style, and the class that draws each of its parts.

use super::axis::{ScaledField, ValueAxis, number_in};
use super::by_attribute::{ColorBy, WidthBy};
use super::classify::{by_value, with_height_field};
use super::color_key::{ColorKey, MISSING, OWN_COLOR};
use super::plain::Traits;
use super::sheet::{SheetStyle, StyleSheet};
use super::subclass::{ClassPart, Subclass};
use super::{Class, Color, MAX_CLASSES, NO_CLASS, Style, plain};
use crate::base::classes::UNTINTED;
use crate::base::{Error, Result};
use crate::features::layer::{Layer, part_kind};
use std::cmp::Reverse;

/// How one feature layer is to be drawn.
#[derive(Clone, Debug, Default)]
pub struct Styling {
    /// The layer's style. `None` asks for the built-in style.
    pub style: Option<Style>,
    /// `color_by` and `width_by` take the place of the style's own, where they are given.
    pub color_by: Option<ColorBy>,
    pub width_by: Option<WidthBy>,
    pub is_hidden: bool,
    /// A layer is drawn over those of a higher rank, and over later ones of its own.
    pub rank: usize,
    /// Whether the built-in style is to have its widths in metres, and to leave out what only
    /// `binned` draws.
    pub suits_all_methods: bool,
}

/// A feature layer, with all that is needed to choose its style.
pub struct StyledLayer<'a> {
    /// The whole layer, or features that stand for it: one for each set of values that the styles
    /// tell apart.
    pub layer: &'a Layer,
    /// How many features each feature of `layer` stands for. It is empty if `layer` is whole.
    pub weights: &'a [u32],
    pub styling: &'a Styling,
    /// Finds the layer's traits. It is called only for a layer that gets the plain built-in style.
    pub traits: Box<dyn Fn() -> Result<Traits> + 'a>,
}

/// How each part of a batch is drawn. The lists have one entry for each part.
#[derive(Default)]
pub struct PartClasses {
    /// The class that draws the part as a line or an outline, or `NO_CLASS`.
    pub lines: Vec<u8>,
    /// The class that fills the polygon that the part is a ring of, or `NO_CLASS`.
    pub fills: Vec<u8>,
    /// The tint of the part's line, or `UNTINTED`. The list is empty where no style has colours by
    /// a field.
    pub tints: Vec<u8>,
}

/// The subclasses that draw one feature, at the greatest fineness.
#[derive(Clone, Copy)]
pub struct Sorted {
    line: Option<Subclass>,
    fill: Option<Subclass>,
    tint: u8,
}

/// For each layer, the given style or else the built-in one, with the colours and widths that its
/// styling asks for.
fn styles_of(layers: &[StyledLayer]) -> Result<Vec<Style>> {
    let given = layers
        .iter()
        .filter_map(|styled| styled.styling.style.as_ref());
    let mut taken_inks: Vec<_> = given.map(plain::ink_of).collect();
    let mut styles = Vec::new();
    for styled in layers {
        let Styling {
            style,
            color_by,
            width_by,
            ..
        } = styled.styling.clone();
        let mut style = match style {
            Some(style) => style,
            None => built_in_style(styled, &mut taken_inks)?,
        };
        style.color_by = color_by.or(style.color_by);
        style.width_by = width_by.or(style.width_by);
        styles.push(style);
    }
    Ok(styles)
}

/// The built-in style for a layer. A plain one avoids the colours in `taken_inks`, to which the
/// style's own is added.
fn built_in_style(styled: &StyledLayer, taken_inks: &mut Vec<Color>) -> Result<Style> {
    let styling = styled.styling;
    // The classes of roads would hide and fade the very lines that a field is to show.
    let is_by_field = styling.color_by.is_some() || styling.width_by.is_some();
    let ink = styling
        .color_by
        .is_none()
        .then(|| plain::free_ink(taken_inks));
    let style = if !is_by_field && let Some(style) = Style::thematic(styled.layer) {
        style
    } else if styling.suits_all_methods {
        Style::plain_in_metres((styled.traits)()?, ink)
    } else {
        Style::plain((styled.traits)()?, ink)
    };
    taken_inks.push(plain::ink_of(&style));
    Ok(if styling.suits_all_methods {
        style.for_all_methods()
    } else {
        style
    })
}

/// Sorts features batch by batch. Which classes there are depends on all features, so it goes over
/// them twice: `sort` sees each batch, `number_classes` then settles the sheet, and after that
/// `classes` can be asked.
pub struct ClassSorter {
    pub sheet: StyleSheet,
    /// The style of each feature layer.
    pub styles: Vec<Style>,
    /// The subclasses that features have asked for, and in the end the number of the class that
    /// draws each.
    numbers: foldhash::HashMap<Subclass, u8>,
}

impl ClassSorter {
    /// Finds each layer's style. Layers with equal styles share their classes.
    pub fn new(styled: &[StyledLayer]) -> Result<Self> {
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

    /// Makes the scales for `color_by` and `width_by`, and must be called before `sort`. For each
    /// layer, `values` has the columns that give its colours and widths. All layers that show the
    /// same field on the same scale get the same scale, so that they can be compared.
    pub fn make_keys(&mut self, values: &[Layer]) -> Result<()> {
        let columns = |field: &ScaledField, field_of: fn(&Style) -> Option<&ScaledField>| {
            let alike = values
                .iter()
                .zip(&self.styles)
                .filter(|(_, style)| field_of(style) == Some(field));
            alike
                .map(|(layer, style)| style.column(layer, &field.name))
                .collect::<Result<Vec<_>>>()
        };
        for (layer, &place) in values.iter().zip(&self.sheet.layer_styles) {
            let SheetStyle {
                style,
                colors,
                widths,
                ..
            } = &mut self.sheet.styles[place];
            let in_layer = |error: Error| error.in_file(&layer.path);
            if colors.is_none()
                && let Some(field) = style.color_field()
            {
                let key = ColorKey::new(field, &columns(field, Style::color_field)?);
                *colors = Some(key.map_err(in_layer)?.into());
            }
            if widths.is_none()
                && let Some(field) = style.width_field()
            {
                let axis = ValueAxis::new(field, &columns(field, Style::width_field)?);
                let Some(axis) = axis.map_err(in_layer)? else {
                    return Err(in_layer(Error::invalid_data(
                        format!(
                            "widths need numbers, and the field `{}` holds categories",
                            field.name
                        ),
                        "Choose a field of numbers, or show this one by colour",
                    )));
                };
                *widths = Some(axis.into());
            }
        }
        Ok(())
    }

    /// Finds the subclasses of each feature in a batch of the feature layer with this index, and
    /// notes that they are needed.
    pub fn sort(&mut self, layer: usize, batch: &Layer) -> Result<Vec<Sorted>> {
        let sorted = self
            .sheet
            .sort(layer, &with_height_field(batch, &self.styles[layer]))?;
        for alike in sorted.chunk_by(|one, next| (one.line, one.fill) == (next.line, next.fill)) {
            for wish in [alike[0].line, alike[0].fill].into_iter().flatten() {
                self.numbers.entry(wish).or_insert(0);
            }
        }
        Ok(sorted)
    }

    /// Settles the sheet, once `sort` has seen all batches. Fails if they need too many classes.
    pub fn number_classes(&mut self) -> Result<()> {
        self.numbers = self
            .sheet
            .make_subclasses(&self.numbers.keys().copied().collect())?;
        Ok(())
    }

    /// The classes of a batch's parts. `sorted` is what `sort` returned for the batch, and
    /// `number_classes` must have been called.
    pub fn classes(&self, batch: &Layer, sorted: &[Sorted]) -> PartClasses {
        let mut parts = PartClasses::default();
        let kinds = &batch.part_kinds[..];
        for (feature, &Sorted { line, fill, tint }) in sorted.iter().enumerate() {
            let [line_class, fill_class] =
                [line, fill].map(|wish| wish.map_or(NO_CLASS, |wish| self.numbers[&wish]));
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

    /// Warns of what the styles do that their author may not have meant. All batches must have been
    /// sorted.
    pub fn warn(&self, styled: &[StyledLayer]) -> Result<()> {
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
        for warning in warnings {
            log::warn!("{warning}");
        }
        Ok(())
    }
}

/// A warning if lines fall into classes of a user's style that only fill, and so are not drawn.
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
    let mut counts = Vec::new();
    for (class, count) in style.classes.iter().zip(lines) {
        if only_fills(class) && count > 0 {
            counts.push(format!("{count} in {:?}", class.name));
        }
    }
    Ok((!counts.is_empty()).then(|| {
        format!(
            "{}: only polygons are filled, so lines are not drawn where their class has no \
                 `width`: {}",
            layer.path.display(),
            counts.join(", ")
        )
    }))
}

impl StyleSheet {
    /// Adds a style, unless the sheet has an equal one, and returns its index.
    fn add(&mut self, style: &Style, is_hidden: bool) -> Result<usize> {
        let is_same =
            |known: &SheetStyle| known.style.reads_like(style) && known.is_hidden == is_hidden;
        if let Some(place) = self.styles.iter().position(is_same) {
            return Ok(place);
        }
        self.styles.push(SheetStyle {
            style: style.clone(),
            is_hidden,
            is_used: vec![false; style.classes.len()],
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

    /// Finds the subclasses of each feature in a batch of the feature layer `index`, and notes
    /// which classes are used.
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
        if let (Some(field), Some(key)) = (style.color_field(), colors) {
            let column = style.column(layer, &field.name)?;
            tints = by_value(column, |text| key.tint_of(column, text));
        }
        let mut width_places = Vec::new();
        if let (Some(field), Some(axis)) = (style.width_field(), widths) {
            let column = style.column(layer, &field.name)?;
            let share = |text: &str| axis.share_of(number_in(column, text)?);
            width_places = by_value(column, |text| {
                (255.0 * share(text).unwrap_or(0.0)).round() as u8
            });
        }
        let mut sorted = Vec::with_capacity(layer.feature_count());
        for (feature, number) in style.classify(layer)?.into_iter().enumerate() {
            let tint = tints.get(feature).copied();
            let Some(class) = style.classes.get(usize::from(number)) else {
                sorted.push(Sorted {
                    line: None,
                    fill: None,
                    tint: UNTINTED,
                });
                continue;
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
                Some(&width) => ClassPart::LinesOfWidth(width),
                None if level == own_level => ClassPart::Whole,
                None => ClassPart::Lines,
            };
            let fill_part = tint.map_or(ClassPart::Whole, ClassPart::Fill);
            sorted.push(Sorted {
                line: class.look.has_line().then_some(subclass(level, line_part)),
                fill: class
                    .look
                    .fill
                    .is_some()
                    .then_some(subclass(own_level, fill_part)),
                tint: tint.unwrap_or(UNTINTED),
            });
        }
        Ok(sorted)
    }
}
