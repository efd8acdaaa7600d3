//! The keys `color_by` and `width_by`, which style and scene files share.

use super::axis::{Scale, ScaledField};
use super::ramp::Ramp;
use super::values::{color, color_text, literal, number, quoted, width};
use super::{Color, Look};
use crate::base::Result;
use crate::geometry::Length;
use crate::text::document::{TomlItem, TomlTable, TomlValue};

const MISSING: Color = [0x80, 0x80, 0x80, 0xff];
/// Without `widths`, the lines at the two ends are this many times as wide as their class.
const WIDTH_FACTORS: [f64; 2] = [0.4, 3.0];

/// The key `color_by`: colours lines and fills by the values of a field.
#[derive(Clone, Debug, PartialEq)]
pub struct ColorBy {
    pub field: ScaledField,
    pub ramp: Ramp,
    /// The colour of features that have no usable value.
    pub missing: Color,
    /// A factor from 0 to 1 on the alpha of all these colours.
    pub opacity: f64,
}

/// The key `width_by`: makes lines as wide as the numbers of a field say.
#[derive(Clone, Debug, PartialEq)]
pub struct WidthBy {
    pub field: ScaledField,
    /// The widths at the two ends of the scale, both in the same unit. By default `WIDTH_FACTORS`
    /// applies.
    pub widths: Option<[Length; 2]>,
}

fn pair<T>(
    item: &TomlItem,
    example: &str,
    read: impl Fn(&TomlItem) -> Result<T>,
) -> Result<[T; 2]> {
    match item.members() {
        [low, high] => Ok([read(low)?, read(high)?]),
        _ => Err(item.expected("two values", example)),
    }
}

/// Reads a key whose text is one of the names that `parse` knows.
fn named<T>(item: &TomlItem, parse: fn(&str) -> Result<T>) -> Result<T> {
    parse(&item.text()?).map_err(|error| {
        error
            .within(format!("line {}", item.line))
            .into_invalid_data()
    })
}

fn scaled_field(item: &TomlItem, keys: &TomlTable<'_>) -> Result<ScaledField> {
    let scale = keys.optional("scale", |item| named(item, Scale::parse))?;
    let range = |item: &TomlItem| {
        let [least, most] = pair(item, "[0, 100]", |end| {
            end.number("two numbers", "[0, 100]", f64::is_finite)
        })?;
        if least >= most || (scale == Some(Scale::Logarithmic) && least <= 0.0) {
            return Err(item.error(
                "`range` must rise, and on a log scale start above 0",
                "Write it like [1, 100]",
            ));
        }
        Ok([least, most])
    };
    let Some(name) = keys.optional("field", TomlItem::text)? else {
        return Err(item.error(
            format!("`{}` has no `field`", item.key),
            "Add field = \"NAME\"",
        ));
    };
    Ok(ScaledField {
        name,
        scale,
        range: keys.optional("range", range)?,
    })
}

/// The TOML value of `color_by` or `width_by`: the field's name alone where there is nothing more
/// to say, and else an inline table.
fn value_text(field: &ScaledField, own_keys: &[(&str, Option<String>)]) -> String {
    let shared_keys = [
        ("scale", field.scale.map(|scale| quoted(scale.name()))),
        ("range", literal(field.range)),
    ];
    let mut keys = String::new();
    for (key, value) in shared_keys.iter().chain(own_keys) {
        if let Some(value) = value {
            keys += &format!(", {key} = {value}");
        }
    }
    let name = quoted(&field.name);
    if keys.is_empty() {
        name
    } else {
        format!("{{ field = {name}{keys} }}")
    }
}

impl ColorBy {
    pub fn new(field: &str) -> Self {
        Self {
            field: ScaledField::named(field),
            ramp: Ramp::default(),
            missing: MISSING,
            opacity: 1.0,
        }
    }

    pub fn read(item: &TomlItem) -> Result<Self> {
        if !matches!(item.value, TomlValue::Table(_)) {
            return Ok(Self::new(&item.text()?));
        }
        let keys = item.table(
            &["field", "scale", "range", "ramp", "missing", "opacity"],
            "",
        )?;
        Ok(Self {
            field: scaled_field(item, &keys)?,
            ramp: keys
                .optional("ramp", |item| named(item, Ramp::parse))?
                .unwrap_or_default(),
            missing: keys.optional("missing", color)?.unwrap_or(MISSING),
            opacity: number(&keys, "opacity", "a number from 0 to 1", "0.8", 0.0..=1.0)?
                .unwrap_or(1.0),
        })
    }

    pub fn to_toml(&self) -> String {
        value_text(
            &self.field,
            &[
                (
                    "ramp",
                    (self.ramp != Ramp::default()).then(|| quoted(&self.ramp.to_string())),
                ),
                (
                    "missing",
                    (self.missing != MISSING).then(|| color_text(self.missing)),
                ),
                (
                    "opacity",
                    literal((self.opacity < 1.0).then_some(self.opacity)),
                ),
            ],
        )
    }
}

impl WidthBy {
    pub fn new(field: &str) -> Self {
        Self {
            field: ScaledField::named(field),
            widths: None,
        }
    }

    pub fn read(item: &TomlItem) -> Result<Self> {
        if !matches!(item.value, TomlValue::Table(_)) {
            return Ok(Self::new(&item.text()?));
        }
        let keys = item.table(&["field", "scale", "range", "widths"], "")?;
        let widths = |item: &TomlItem| match pair(item, "[\"1px\", \"8px\"]", width)? {
            widths @ ([Length::Pixels(_), Length::Pixels(_)]
            | [Length::Metres(_), Length::Metres(_)]) => Ok(widths),
            _ => Err(item.error(
                "the two `widths` have different units",
                "Give both in pixels, or both on the ground",
            )),
        };
        Ok(Self {
            field: scaled_field(item, &keys)?,
            widths: keys.optional("widths", widths)?,
        })
    }

    pub fn to_toml(&self) -> String {
        let widths = self
            .widths
            .map(|[thin, wide]| format!("[\"{thin}\", \"{wide}\"]"));
        value_text(&self.field, &[("widths", widths)])
    }

    /// Gives a class's look the width of the value at this share of the scale.
    pub fn widen(&self, look: &mut Look, share: f64) {
        let between = |[low, high]: [f64; 2]| low + (high - low) * share;
        if let Some(widths) = self.widths {
            let width = between(widths.map(Length::value));
            look.width = match widths[0] {
                Length::Metres(_) => Length::Metres(width),
                Length::Pixels(_) => Length::Pixels(width),
            };
            look.max_pixels = f32::INFINITY;
        } else {
            let factor = between(WIDTH_FACTORS);
            if let Length::Metres(metres) = &mut look.width {
                *metres *= factor;
            }
            look.scale_pixels(factor);
        }
    }
}
