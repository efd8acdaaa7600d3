//! Tests of reading and writing styles, and of sorting features into their classes.

use super::*;
use crate::features::layer::Layer;
use crate::features::table::{ColumnBuilder, Kind};

/// Features with no geometry. An empty value is a missing one.
pub(super) fn layer(columns: &[(&str, Kind, &[&str])]) -> Layer {
    let mut layer = Layer::empty("roads.shp".as_ref());
    for &(name, kind, values) in columns {
        let mut builder = ColumnBuilder::default();
        for &value in values {
            builder.push((!value.is_empty()).then_some(value));
        }
        layer.columns.push(builder.finish(name, kind));
        layer.feature_starts = vec![0; values.len() + 1].into();
    }
    layer
}

/// Features with one field of text.
fn text_layer(field: &str, values: &[&str]) -> Layer {
    layer(&[(field, Kind::Text, values)])
}

pub(super) fn parsed(text: &str) -> Style {
    Style::parse(text).unwrap()
}

/// The look of a class that has these keys.
pub(super) fn look(keys: &str) -> Look {
    parsed(&format!("[[class]]\n{keys}")).classes.remove(0).look
}

fn classes(style: &str, layer: &Layer) -> Vec<u8> {
    parsed(style).classify(layer).unwrap()
}

fn class_names(style: &Style, layer: &Layer) -> Vec<String> {
    style
        .classify(layer)
        .unwrap()
        .iter()
        .map(|class| style.classes[*class as usize].name.clone())
        .collect()
}

#[test]
fn lengths_and_colours_are_read_as_people_type_them() {
    for (width, metres) in [
        ("12m", 12.0),
        ("12 m", 12.0),
        ("12M", 12.0),
        (" 12.0 m ", 12.0),
        ("1km", 1000.0),
        ("30 ft", 9.144),
        ("30cm", 0.3),
        ("2mi", 3218.688),
        ("1e3mm", 1.0),
    ] {
        assert_eq!(
            look(&format!("width = '{width}'")).width,
            Length::Metres(metres)
        );
    }
    assert_eq!(look("Width = '2 PX'").width, Length::Pixels(2.0));
    for (typed, color) in [
        ("#ABC", [0xaa, 0xbb, 0xcc, 255]),
        ("#01020380", [1, 2, 3, 128]),
        ("Tomato", [255, 99, 71, 255]),
        ("rgb(1, 2, 3)", [1, 2, 3, 255]),
    ] {
        assert_eq!(look(&format!("colour = '{typed}'")).stripes, [(1.0, color)]);
    }
    assert_eq!(
        look("stripes = [[3, 'red'], [1, 'blue']]"),
        look("color = 'red'\ncasing = 'blue'")
    );
    assert_eq!(look("dash = [3]").dash, [3.0, 3.0]);
    assert_eq!(look("min_pixels = 2").max_growth, f32::INFINITY);
}

#[test]
fn mistakes_are_named_with_their_line() {
    for (keys, expected) in [
        (
            "widht = '2m'",
            "unknown key `widht`; the nearest is `width`",
        ),
        ("width = 12", "`width` takes a length"),
        ("width = '0m'", "`width` takes a length"),
        ("width = '1,5m'", "`width` takes a length"),
        ("color = '#12345'", "`color` takes a colour"),
        ("color = #123456", ""),
        ("stripes = []", "`stripes` takes 1 to 32"),
        ("stripes = [[0, 'red']]", "`stripes` takes shares above 0"),
        (
            "stripes = [[1, 'red']]\ncolor = 'red'",
            "`stripes` takes the place",
        ),
        ("dash = [0, 0]", "every length"),
        ("dash = [1, 2, 3, 4, 5]", "`dash` takes at most 4 pairs"),
        ("max_growth = 0.5", "`max_growth` takes"),
        ("fade_out = nan", "`fade_out` takes"),
        ("match = ['a']", "`match` needs a field"),
        (
            "where = { a = { min = 2, max = 1 } }",
            "min 2 is above max 1",
        ),
    ] {
        let message = Style::parse(&format!("[[class]]\n[[class]]\n{keys}"))
            .unwrap_err()
            .to_string();
        assert!(
            message.starts_with(&format!("line 3: {expected}")),
            "{message}"
        );
    }
    assert!(Style::parse(&"[[class]]\n".repeat(MAX_CLASSES)).is_ok());
    assert!(Style::parse(&"[[class]]\n".repeat(MAX_CLASSES + 1)).is_err());
}

#[test]
fn numbers_match_however_they_are_stored() {
    let levels = layer(&[("LEVEL", Kind::Real, &["3", "3.000", "3.5", ""])]);
    for wanted in ["3", "3.0", "'3'", "'3.0'"] {
        let style = format!("field = 'level'\n[[class]]\nmatch = [{wanted}]");
        assert_eq!(
            classes(&style, &levels),
            [0, 0, NO_CLASS, NO_CLASS],
            "{wanted}"
        );
    }
    let style = "field = 'id'\n[[class]]\nmatch = [9007199254740993, '7']";
    let ids = text_layer("id", &["9007199254740992", "9007199254740993", "07", "7"]);
    assert_eq!(classes(style, &ids), [NO_CLASS, 0, NO_CLASS, 0]);
}

#[test]
fn the_first_fitting_class_wins_and_the_rest_may_stand_anywhere() {
    let text = "field = 'kind'
        [[class]]
        [[class]]
        match = 'a'
        where = { height = { min = 0, max = 100 }, open = true }
        [[class]]
        match = ['a', '']
        [[class]]
        where = { kind = { not = ['b'] } }";
    let layer = layer(&[
        ("kind", Kind::Text, &["a", "a", "a", "a", "", "b", "c"]),
        (
            "height",
            Kind::Integer,
            &["100", "101", "", "5", "5", "5", "5"],
        ),
        (
            "open",
            Kind::Boolean,
            &["true", "true", "true", "false", "true", "true", "true"],
        ),
    ]);
    assert_eq!(classes(text, &layer), [1, 2, 2, 2, 2, 0, 3]);
}

#[test]
fn unknown_fields_and_unused_classes_say_what_there_is() {
    let layer = text_layer("highway", &["path", "track", "track"]);
    let message = parsed("\nfield = 'hiway'\n[[class]]")
        .classify(&layer)
        .unwrap_err()
        .to_string();
    assert!(
        message.starts_with("line 2: roads.shp has no field `hiway`; the nearest is `highway`"),
        "{message}"
    );
    let style = "field = 'highway'\n[[class]]\nname = 'Big'\nmatch = 'Track'\n[[class]]";
    let used = classify::used_classes(&classes(style, &layer));
    assert_eq!(
        parsed(style)
            .unused_classes(&[(&layer, &[])], &used)
            .unwrap(),
        "class \"Big\" matches nothing in roads.shp. The commonest values of `highway` are \
             \"track\" (2), \"path\" (1)."
    );
    // Values are listed as they are matched, which is without the spaces around them.
    let padded = text_layer("highway", &["z", "b ", "a", "b", " "]);
    let warning = parsed(style).unused_classes(&[(&padded, &[])], &used);
    assert!(warning.unwrap().ends_with(r#""b" (2), "a" (1), "z" (1)."#));
}

#[test]
fn a_width_gives_a_fill_an_outline_and_so_needs_another_index() {
    let [bare, outlined] = ["fill = 'red'", "fill = '#ff000080'\nwidth = '2m'"].map(look);
    assert_eq!(
        (bare.fill, bare.has_line()),
        (Some([255, 0, 0, 255]), false)
    );
    assert_eq!(
        (outlined.fill, outlined.has_line()),
        (Some([255, 0, 0, 128]), true)
    );
    let style = Style::own(include_str!("map.toml"));
    assert_eq!(parsed(&style.to_toml()).classes, style.classes);
    let [red, blue, with_outline] = ["'red'", "'blue'", "'red'\nwidth = '1m'"]
        .map(|keys| Style::own(&format!("[[class]]\nfill = {keys}")));
    assert!(red.selects_like(&blue) && !red.selects_like(&with_outline));
}

#[test]
fn a_saved_style_reads_back_the_same() {
    let text = r#"field = "a \"b\""
        stack_by = ["x\ny"]
        merge_casings = false
        color_by.field = "]]\n[["
        color_by.scale = "log"
        color_by.range = [1, 2e9]
        color_by.ramp = "Blues_reversed"
        color_by.missing = "red"
        color_by.opacity = 0.5
        width_by = { field = "'", scale = "quantiles", widths = ["1ft", "2m"] }
        [[class]]
        match = [0]
        level = -7
        width = "3m"
        max_pixels = 2
        [[class]]
        name = "two\nlines ' \\"
        match = ["x", 3, 2.0, true]
        where = { "odd key" = { max = 1e300 }, b = { not = [""] }, c = ["new\nline"] }
        width = "0.03m"
        stripes = [[1, "red"], [1, '#01020304'], [1, "blue"]]
        dash = [0.1, 2]
        min_screen_pixels = 2
        max_growth = 3
        hidden = true"#;
    let roads = layer(&[
        ("fclass", Kind::Text, &["primary", "path"]),
        ("tunnel", Kind::Text, &["T", "T"]),
    ]);
    for style in [parsed(text), Style::thematic(&roads).unwrap()] {
        let mut again = parsed(&style.to_toml());
        assert!(again.reads_like(&style), "{}", style.to_toml());
        again.classes[0].look = Look::default();
        assert!(again.selects_like(&style));
        again.classes[0].values = None;
        assert!(!again.selects_like(&style));
    }
}

#[test]
fn the_built_in_style_finds_roads_and_tunnels() {
    let kinds: &[&str] = &["motorway", "motorway", "steps", "steps", "residential"];
    for (field, marks) in [
        ("tunnel", ["no", "yes", "", "building_passage", ""]),
        ("TUNNEL", ["F", "T", "F", "T", "F"]),
        ("brunnel", ["bridge", "tunnel", "ford", "tunnel", ""]),
    ] {
        let roads = layer(&[("Highway", Kind::Text, kinds), (field, Kind::Text, &marks)]);
        let style = Style::thematic(&roads).unwrap();
        assert_eq!(
            class_names(&style, &roads),
            [
                "Motorway",
                "Motorway tunnel",
                "Path",
                "Path tunnel",
                "Street"
            ]
        );
        for Class { name, look, .. } in &style.classes {
            assert!(matches!(look.width, Length::Metres(_)) && look.max_growth.is_finite());
            assert_eq!(
                name.ends_with("tunnel"),
                !look.dash.is_empty() && look.stripes[0].1[3] < 255
            );
        }
    }
}

#[test]
fn a_list_matches_by_any_of_its_items() {
    for roads in [
        layer(&[(
            "highway",
            Kind::Json,
            &[r#""motorway""#, r#"["steps","residential"]"#],
        )]),
        text_layer("highway", &["motorway", "['steps', 'residential']"]),
        layer(&[
            ("class", Kind::Text, &["motorway", "residential"]),
            ("subtype", Kind::Text, &["road", "road"]),
        ]),
    ] {
        assert_eq!(
            class_names(&Style::thematic(&roads).unwrap(), &roads),
            ["Motorway", "Street"]
        );
    }
}

#[test]
fn the_built_in_style_never_fades_everything() {
    assert!(Style::thematic(&text_layer("fclass", &["river"])).is_none());
    let paths = Style::thematic(&text_layer("highway", &["path"])).unwrap();
    assert_eq!(paths.classes[8].look.fade_out, f32::INFINITY);
}
