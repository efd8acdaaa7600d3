//! Writing a style file.

use super::by_attribute::{ColorBy, WidthBy};
use super::subclass::Fineness;
use super::values::{color_text, quoted};
use super::{CASING_SHARE, Class, Condition, Look, Style, Test, Wanted, default_growth};
use toml_writer::ToTomlKey;

impl Style {
    /// The text of a style file that reads back as this style.
    pub(crate) fn to_toml(&self) -> String {
        self.to_toml_under("")
    }

    /// The keys of a table that holds this style. `prefix` is that table's name with a dot.
    pub(crate) fn to_toml_under(&self, prefix: &str) -> String {
        let stacks = !self.stack_by.is_empty();
        let keys = [
            ("field", self.field.as_deref().map(quoted)),
            (
                "merge_casings",
                (self.merge_casings != stacks).then(|| self.merge_casings.to_string()),
            ),
            (
                "stack_by",
                stacks.then(|| format!("[{}]", joined(&self.stack_by, |field| quoted(field)))),
            ),
            ("color_by", self.color_by.as_ref().map(ColorBy::to_toml)),
            ("width_by", self.width_by.as_ref().map(WidthBy::to_toml)),
        ];
        let mut head: String = keys
            .into_iter()
            .filter_map(|(key, value)| Some(format!("{key} = {}\n", value?)))
            .collect();
        for ((key, own), (_, usual)) in self
            .fineness
            .keys()
            .into_iter()
            .zip(Fineness::FINEST.keys())
        {
            if own != usual {
                head += &format!("{key} = {own}\n");
            }
        }
        let classes = self.classes.iter().map(|own| class(own, prefix));
        Some(head)
            .filter(|head| !head.is_empty())
            .into_iter()
            .chain(classes)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

fn class(class: &Class, prefix: &str) -> String {
    let look = &class.look;
    let mut text = format!("[[{prefix}class]]\n");
    let mut put = |key: &str, value: String| text += &format!("{key} = {value}\n");
    put("name", quoted(&class.name));
    if let Some(wanted) = &class.values {
        put("match", values(wanted));
    }
    if !class.conditions.is_empty() {
        put(
            "where",
            format!("{{ {} }}", joined(&class.conditions, condition)),
        );
    }
    if let Some(level) = class.level {
        put("level", level.to_string());
    }
    if let Some(fill) = look.fill {
        put("fill", color_text(fill));
    }
    if look.has_line() {
        put_line(look, &mut put);
    }
    if look.hidden {
        put("hidden", "true".into());
    }
    text
}

fn put_line(look: &Look, put: &mut impl FnMut(&str, String)) {
    put("width", quoted(&look.width.to_string()));
    match look.stripes[..] {
        [(_, core)] => put("color", color_text(core)),
        [(_, core), (CASING_SHARE, casing)] => {
            put("color", color_text(core));
            put("casing", color_text(casing));
        }
        _ => {
            let stripes = joined(&look.stripes, |(share, paint)| {
                format!("[{share}, {}]", color_text(*paint))
            });
            put("stripes", format!("[{stripes}]"));
        }
    }
    if !look.dash.is_empty() {
        put("dash", format!("[{}]", joined(&look.dash, f32::to_string)));
    }
    for (key, value, default) in [
        ("min_pixels", look.min_pixels, 0.0),
        ("min_screen_pixels", look.min_screen_pixels, 0.0),
        ("max_pixels", look.max_pixels, f32::INFINITY),
        (
            "max_growth",
            look.max_growth,
            default_growth(look.min_pixels, look.min_screen_pixels),
        ),
        ("fade_out", look.fade_out, f32::INFINITY),
    ] {
        if value != default {
            put(key, value.to_string());
        }
    }
}

fn condition(condition: &Condition) -> String {
    let test = match &condition.test {
        Test::OneOf(wanted) => values(wanted),
        Test::NoneOf(wanted) => format!("{{ not = {} }}", values(wanted)),
        Test::Between(min, max) => {
            let ends: Vec<_> = [("min", min), ("max", max)]
                .into_iter()
                .filter(|end| end.1.is_finite())
                .collect();
            format!(
                "{{ {} }}",
                joined(&ends, |(key, end)| format!("{key} = {end:?}"))
            )
        }
    };
    format!("{} = {test}", condition.field.to_toml_key())
}

fn values(wanted: &[Wanted]) -> String {
    let value = |wanted: &Wanted| match wanted {
        Wanted::Text(text) => quoted(text),
        Wanted::Integer(number) => number.to_string(),
        Wanted::Real(number) => format!("{number:?}"),
        Wanted::Boolean(flag) => flag.to_string(),
    };
    format!("[{}]", joined(wanted, value))
}

fn joined<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    items.iter().map(write).collect::<Vec<_>>().join(", ")
}
