//! Tests of what a field's values decide: scales, levels and contours.

use super::axis::{ScaledField, ValueAxis};
use super::contours::Contours;
use super::tests::{layer, look, parsed};
use super::*;
use crate::features::table::Kind;

fn axis(values: &[&str], scale: Option<Scale>) -> Option<ValueAxis> {
    let field = ScaledField {
        scale,
        ..ScaledField::named("v")
    };
    ValueAxis::new(&field, &[&layer(&[("v", Kind::Text, values)]).columns[0]]).unwrap()
}

fn labels(axis: &ValueAxis) -> Vec<String> {
    axis.ticks(5).into_iter().map(|(_, label)| label).collect()
}

#[test]
fn each_scale_spreads_the_numbers_its_own_way() {
    let values = ["1", "10", "100", "1000", "10000", ""];
    for (scale, expected) in [
        (Scale::Linear, 99.0 / 9999.0),
        (Scale::Logarithmic, 0.5),
        (Scale::Quantiles, 0.5),
    ] {
        let axis = axis(&values, Some(scale)).unwrap();
        for (number, wanted) in [
            (0.5, 0.0),
            (1.0, 0.0),
            (100.0, expected),
            (1e4, 1.0),
            (1e9, 1.0),
        ] {
            let share = axis.share_of(number).unwrap();
            assert!((share - wanted).abs() < 1e-12, "{scale:?} {number} {share}");
        }
    }
    let log = axis(&["0", "1", "1e4"], Some(Scale::Logarithmic)).unwrap();
    assert_eq!(log.share_of(0.0), None);
    assert_eq!(labels(&log), ["1", "10", "100", "1000", "10000"]);
    let skewed = axis(&["1", "2", "3", "4", "900"], Some(Scale::Quantiles)).unwrap();
    assert_eq!(labels(&skewed), ["1", "2", "3", "4", "900"]);
    assert_eq!(
        labels(&axis(&["0.1", "0.5"], None).unwrap()),
        ["0.1", "0.2", "0.3", "0.4", "0.5"]
    );
    assert_eq!(
        axis(&["7", "7.0"], None).unwrap().ticks(5),
        [(0.5, "7".into())]
    );
    assert_eq!(
        axis(&["-1e308", "1e308"], None).unwrap().share_of(0.0),
        Some(0.5)
    );
}

#[test]
fn a_field_holds_numbers_if_nearly_all_its_values_are() {
    assert!(axis(&[["50"; 19].as_slice(), &["none"]].concat(), None).is_some());
    assert!(axis(&["1", "A1", "A2"], None).is_none() && axis(&["NaN", "inf"], None).is_none());
}

#[test]
fn the_first_field_with_an_opinion_gives_the_level() {
    let style = parsed("stack_by = ['layer', 'bridge', 'tunnel', 'brunnel']\n[[class]]");
    let roads = layer(&[
        (
            "layer",
            Kind::Text,
            &["2", "", "0", "-1", "99", "0;1", "", ""],
        ),
        (
            "BRIDGE",
            Kind::Text,
            &["yes", "viaduct", "T", "yes", "", "no", "F", ""],
        ),
        ("tunnel", Kind::Integer, &["", "", "", "", "", "0", "1", ""]),
        (
            "brunnel",
            Kind::Text,
            &["", "", "", "", "", "ford", "", "tunnel"],
        ),
    ]);
    assert_eq!(style.levels(&roads), [2, 1, 1, -1, 5, 0, -1, -1]);
}

#[test]
fn contours_are_known_by_their_field_and_its_even_steps() {
    let index_of = |field, values: &[&str]| {
        Contours::find(&layer(&[(field, Kind::Real, values)])).map(|found| found.index_heights)
    };
    assert_eq!(
        index_of("ELEV", &["480", "500", "520", "540", "560", "580", "600"]),
        Some(vec![500.0, 600.0])
    );
    assert_eq!(
        index_of("Contour", &["75", "100", "125", "150", "175", "200"]),
        Some(vec![100.0, 200.0])
    );
    assert_eq!(index_of("ele", &["481.3", "502.9", "511.0", "577.4"]), None);
    assert_eq!(index_of("level", &["1", "2", "3", "4", "5"]), None);
    assert_eq!(index_of("speed", &["30", "40", "50", "60"]), None);
}

#[test]
fn only_a_built_in_style_gets_coarser_to_fit_and_any_other_is_told_how() {
    let numbers: Vec<String> = (0..4000).map(|number| (number / 20).to_string()).collect();
    let kinds: Vec<String> = (0..4000).map(|number| (number % 20).to_string()).collect();
    let [numbers, kinds] =
        [&numbers, &kinds].map(|texts| texts.iter().map(String::as_str).collect::<Vec<_>>());
    let layer = layer(&[
        ("n", Kind::Integer, &numbers),
        ("kind", Kind::Integer, &kinds),
    ]);
    let text = |classes: usize| {
        let classes: String = (0..classes)
            .map(|kind| format!("[[class]]\nmatch = [{kind}]\n"))
            .collect();
        format!("field = 'kind'\nwidth_by = 'n'\ncolor_by = 'n'\n{classes}")
    };
    let sheet_of = |style: Style| {
        let styling = Styling {
            style: Some(style),
            ..Styling::default()
        };
        let traits = Box::new(|| unreachable!("the layer has a style"));
        let mut sorter = ClassSorter::new(&[StyledLayer {
            layer: &layer,
            weights: &[],
            styling: &styling,
            traits,
        }])
        .unwrap();
        sorter.make_keys(std::slice::from_ref(&layer)).unwrap();
        sorter.sort(0, &layer).unwrap();
        sorter.number_classes().map(|()| sorter.sheet)
    };
    // Colours add none, and each class has one beside its widths where there is room for that.
    let counts =
        [1, 8, 10, 20].map(|classes| sheet_of(Style::own(&text(classes))).unwrap().class_count());
    assert_eq!(counts, [17, 128, 90, 100]);
    assert_eq!(sheet_of(parsed(&text(8))).unwrap().class_count(), 128);
    let refusal = sheet_of(parsed(&text(10))).unwrap_err().to_string();
    assert!(
        refusal.contains("160 classes") && refusal.contains("Put `width_steps = 8` at the top"),
        "{refusal}"
    );

    let saved = sheet_of(Style::own(&text(10))).unwrap().styles()[0]
        .to_keep()
        .to_toml();
    assert_eq!(sheet_of(parsed(&saved)).unwrap().class_count(), 90);
}

#[test]
fn a_fill_has_an_outline_if_any_key_describes_one() {
    let has_line = |key| look(&format!("fill = 'red'\n{key}")).has_line();
    assert_eq!(
        ["", "color = 'blue'", "casing = 'blue'", "dash = [2, 1]"].map(has_line),
        [false, true, true, true]
    );
}
