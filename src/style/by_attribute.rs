//! The keys `color_by` and `width_by`, which style and scene files share.

use super::axis::{Scale, ScaledField};
use super::ramp::Ramp;
use super::values::{color, color_text, quoted, width};
use super::{Color, Look};
use crate::base::Result;
use crate::geometry::Length;
use crate::text::document::{Item, Table, Value};

const MISSING: Color = [0x80, 0x80, 0x80, 0xff];
/// Without `widths`, the lines at the two ends are this many times as wide as their class.
const WIDTH_FACTORS: [f64; 2] = [0.4, 3.0];

#[derive(Clone, Debug, PartialEq)]
pub struct ColorBy {
    pub field: ScaledField,
    pub ramp: Ramp,
    pub missing: Color,
    pub opacity: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub struct WidthBy {
    pub field: ScaledField,
    /// Those of the two ends, in one unit.
    pub widths: Option<[Length; 2]>,
}

fn plain_field(name: &str) -> ScaledField {
    ScaledField {
        name: name.into(),
        scale: None,
        range: None,
    }
}

fn pair<T>(item: &Item, example: &str, read: impl Fn(&Item) -> Result<T>) -> Result<[T; 2]> {
    match item.members() {
        [low, high] => Ok([read(low)?, read(high)?]),
        _ => Err(item.expected("two values", example)),
    }
}

/// For a key whose text is one of some names.
fn named<T>(item: &Item, parse: fn(&str) -> Result<T>) -> Result<T> {
    parse(&item.text()?).map_err(|error| {
        error
            .within(format!("line {}", item.line))
            .into_invalid_data()
    })
}

fn scaled_field(item: &Item, keys: &Table<'_>) -> Result<ScaledField> {
    let no_field = || {
        item.error(
            format!("`{}` has no `field`", item.key),
            "Add field = \"NAME\"",
        )
    };
    let scale = keys.optional("scale", |item| named(item, Scale::parse))?;
    let range = |item: &Item| {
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
    let name = keys.optional("field", Item::text)?.ok_or_else(no_field)?;
    Ok(ScaledField {
        name,
        scale,
        range: keys.optional("range", range)?,
    })
}

/// The name alone where there is nothing more to say, and else a table.
fn value_text(field: &ScaledField, own_keys: impl IntoIterator<Item = Option<String>>) -> String {
    let scale = field
        .scale
        .map(|scale| format!("scale = {}", quoted(scale.name())));
    let range = field
        .range
        .map(|[least, most]| format!("range = [{least:?}, {most:?}]"));
    let keys: Vec<String> = [scale, range]
        .into_iter()
        .chain(own_keys)
        .flatten()
        .collect();
    if keys.is_empty() {
        quoted(&field.name)
    } else {
        format!("{{ field = {}, {} }}", quoted(&field.name), keys.join(", "))
    }
}

impl ColorBy {
    pub fn new(field: &str) -> Self {
        Self {
            field: plain_field(field),
            ramp: Ramp::default(),
            missing: MISSING,
            opacity: 1.0,
        }
    }

    pub fn read(item: &Item) -> Result<Self> {
        if !matches!(item.value, Value::Table(_)) {
            return Ok(Self::new(&item.text()?));
        }
        let keys = item.table(
            &["field", "scale", "range", "ramp", "missing", "opacity"],
            "",
        )?;
        let opacity = |item: &Item| {
            item.number("a number from 0 to 1", "0.8", |share| {
                (0.0..=1.0).contains(&share)
            })
        };
        Ok(Self {
            field: scaled_field(item, &keys)?,
            ramp: keys
                .optional("ramp", |item| named(item, Ramp::parse))?
                .unwrap_or_default(),
            missing: keys.optional("missing", color)?.unwrap_or(MISSING),
            opacity: keys.optional("opacity", opacity)?.unwrap_or(1.0),
        })
    }

    pub fn to_toml(&self) -> String {
        let ramp = (self.ramp != Ramp::default())
            .then(|| format!("ramp = {}", quoted(&self.ramp.to_string())));
        let missing =
            (self.missing != MISSING).then(|| format!("missing = {}", color_text(self.missing)));
        value_text(
            &self.field,
            [
                ramp,
                missing,
                (self.opacity < 1.0).then(|| format!("opacity = {:?}", self.opacity)),
            ],
        )
    }
}

impl WidthBy {
    pub fn new(field: &str) -> Self {
        Self {
            field: plain_field(field),
            widths: None,
        }
    }

    pub fn read(item: &Item) -> Result<Self> {
        if !matches!(item.value, Value::Table(_)) {
            return Ok(Self::new(&item.text()?));
        }
        let keys = item.table(&["field", "scale", "range", "widths"], "")?;
        let widths = |item: &Item| match pair(item, "[\"1px\", \"8px\"]", width)? {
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
            .map(|[thin, wide]| format!("widths = [\"{thin}\", \"{wide}\"]"));
        value_text(&self.field, [widths])
    }

    /// Gives a class's look the width of the value at this share of the scale.
    pub fn widen(&self, look: &mut Look, share: f64) {
        let between = |[low, high]: [f64; 2]| low + (high - low) * share;
        let factor = between(WIDTH_FACTORS);
        match (self.widths, look.width) {
            (Some([Length::Metres(thin), wide]), _) => {
                look.width = Length::Metres(between([thin, wide.value()]))
            }
            (Some([thin, wide]), _) => {
                look.width = Length::Pixels(between([thin.value(), wide.value()]))
            }
            (None, Length::Metres(metres)) => look.width = Length::Metres(metres * factor),
            (None, Length::Pixels(_)) => {}
        }
        match self.widths {
            Some(_) => look.max_pixels = f32::INFINITY,
            None => look.scale_pixels(factor),
        }
    }
}
