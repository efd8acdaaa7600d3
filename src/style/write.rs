//! Writing a style file.

use super::{CASING_SHARE, Class, Color, Condition, Look, Style, Test, Wanted, default_growth};
use toml_writer::{ToTomlKey, ToTomlValue};

impl Style {
    /// The text of a style file that reads back as this style.
    pub(crate) fn to_toml(&self) -> String {
        let field = self.field.iter().map(|field| format!("field = {}\n", quoted(field)));
        field.chain(self.classes.iter().map(class)).collect::<Vec<_>>().join("\n")
    }
}

fn class(class: &Class) -> String {
    let look = &class.look;
    let mut text = String::from("[[class]]\n");
    let mut put = |key: &str, value: String| text += &format!("{key} = {value}\n");
    put("name", quoted(&class.name));
    if let Some(wanted) = &class.values {
        put("match", values(wanted));
    }
    if !class.conditions.is_empty() {
        put("where", format!("{{ {} }}", joined(&class.conditions, condition)));
    }
    if let Some(fill) = look.fill {
        put("fill", color(fill));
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
        [(_, core)] => put("color", color(core)),
        [(_, core), (CASING_SHARE, casing)] => {
            put("color", color(core));
            put("casing", color(casing));
        }
        _ => {
            let stripes = joined(&look.stripes, |(share, paint)| format!("[{share}, {}]", color(*paint)));
            put("stripes", format!("[{stripes}]"));
        }
    }
    if !look.dash.is_empty() {
        put("dash", format!("[{}]", joined(&look.dash, f32::to_string)));
    }
    for (key, value, default) in [
        ("min_pixels", look.min_pixels, 0.0),
        ("max_growth", look.max_growth, default_growth(look.min_pixels)),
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
            let ends: Vec<_> = [("min", min), ("max", max)].into_iter().filter(|end| end.1.is_finite()).collect();
            format!("{{ {} }}", joined(&ends, |(key, end)| format!("{key} = {end:?}")))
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

fn color([red, green, blue, alpha]: Color) -> String {
    let alpha = if alpha == u8::MAX { String::new() } else { format!("{alpha:02x}") };
    format!("\"#{red:02x}{green:02x}{blue:02x}{alpha}\"")
}

fn quoted(text: &str) -> String {
    text.to_toml_value()
}

fn joined<T>(items: &[T], write: impl Fn(&T) -> String) -> String {
    items.iter().map(write).collect::<Vec<_>>().join(", ")
}
