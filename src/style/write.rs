//! Writing a style file.

use super::by_attribute::{ColorBy, WidthBy};
use super::subclass::Fineness;
use super::values::{color_text, key_lines, literal, quoted, unless_default};
use super::{CASING_SHARE, Class, FieldCondition, Look, Style, Test, Wanted, default_growth};
use toml_writer::ToTomlKey;

impl Style {
    /// The text of a style file that reads back as this style.
    pub(crate) fn to_toml(&self) -> String {
        self.to_toml_under("")
    }

    /// The keys of a table that holds this style. `prefix` is that table's name with a dot.
    pub(crate) fn to_toml_under(&self, prefix: &str) -> String {
        let stacks = !self.stack_by.is_empty();
        let (fineness, finest) = (self.fineness, Fineness::FINEST);
        let mut text = key_lines([
            ("field", self.field.as_deref().map(quoted)),
            ("merge_casings", unless_default(self.merge_casings, stacks)),
            (
                "stack_by",
                stacks.then(|| list(&self.stack_by, |field| quoted(field))),
            ),
            ("color_by", self.color_by.as_ref().map(ColorBy::to_toml)),
            ("width_by", self.width_by.as_ref().map(WidthBy::to_toml)),
            (
                "max_level",
                unless_default(fineness.max_level, finest.max_level),
            ),
            (
                "width_steps",
                unless_default(fineness.width_steps, finest.width_steps),
            ),
            (
                "fill_steps",
                unless_default(fineness.fill_steps, finest.fill_steps),
            ),
        ]);
        for class in &self.classes {
            text += &format!("\n[[{prefix}class]]\n{}", class_keys(class));
        }
        text.trim_start().to_owned()
    }
}

fn class_keys(class: &Class) -> String {
    let look = &class.look;
    let conditions = Vec::from_iter(class.conditions.iter().map(condition)).join(", ");
    let mut text = key_lines([
        ("name", Some(quoted(&class.name))),
        ("match", class.values.as_deref().map(values)),
        (
            "where",
            (!conditions.is_empty()).then(|| format!("{{ {conditions} }}")),
        ),
        ("level", literal(class.level)),
        ("fill", look.fill.map(color_text)),
    ]);
    if look.has_line() {
        text += &line_keys(look);
    }
    if look.hidden {
        text += "hidden = true\n";
    }
    text
}

/// The keys that describe a class's line or outline.
fn line_keys(look: &Look) -> String {
    let (color, casing) = match look.stripes[..] {
        [(_, core)] => (Some(core), None),
        [(_, core), (CASING_SHARE, casing)] => (Some(core), Some(casing)),
        _ => (None, None),
    };
    let stripes = list(&look.stripes, |(share, paint)| {
        format!("[{share}, {}]", color_text(*paint))
    });
    let usual_growth = default_growth(look.min_pixels, look.min_screen_pixels);
    key_lines([
        ("width", Some(quoted(&look.width.to_string()))),
        ("color", color.map(color_text)),
        ("casing", casing.map(color_text)),
        ("stripes", color.is_none().then_some(stripes)),
        (
            "dash",
            (!look.dash.is_empty()).then(|| list(&look.dash, f32::to_string)),
        ),
        ("min_pixels", unless_default(look.min_pixels, 0.0)),
        (
            "min_screen_pixels",
            unless_default(look.min_screen_pixels, 0.0),
        ),
        ("max_pixels", unless_default(look.max_pixels, f32::INFINITY)),
        ("max_growth", unless_default(look.max_growth, usual_growth)),
        ("fade_out", unless_default(look.fade_out, f32::INFINITY)),
    ])
}

fn condition(condition: &FieldCondition) -> String {
    let test = match &condition.test {
        Test::OneOf(wanted) => values(wanted),
        Test::NoneOf(wanted) => format!("{{ not = {} }}", values(wanted)),
        Test::Between(f64::NEG_INFINITY, max) => format!("{{ max = {max:?} }}"),
        Test::Between(min, f64::INFINITY) => format!("{{ min = {min:?} }}"),
        Test::Between(min, max) => format!("{{ min = {min:?}, max = {max:?} }}"),
    };
    format!("{} = {test}", condition.field.to_toml_key())
}

fn values(wanted: &[Wanted]) -> String {
    list(wanted, |wanted| match wanted {
        Wanted::Text(text) => quoted(text),
        Wanted::Integer(number) => number.to_string(),
        Wanted::Real(number) => format!("{number:?}"),
        Wanted::Boolean(flag) => flag.to_string(),
    })
}

/// A TOML array of the items, each as `write` spells it.
fn list<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    format!("[{}]", Vec::from_iter(items.iter().map(write)).join(", "))
}
