//! The report's two galleries as SVG figures. Each is a grid of pictures, with a row for each view
//! and a column for each method.

use super::gallery::{heatmap_caption, rgb};
use super::quality::DIFFERENCES;
use super::results::{Dataset, Measurement, Results, ViewFacts};
use super::svg::{Anchor, INK, LINE_HEIGHT, Svg, WIDTH};
use crate::render::heatmap;

/// The box that each picture is fitted into.
const PICTURE_SIZE: [f64; 2] = [320.0, 240.0];
const GAP: f64 = 8.0;
const MOST_COLUMNS: usize = 4;
/// The steps of the scale of differences, to each side of zero.
const DIFFERENCE_STEPS: i32 = 4;

/// Adds a scale of colours above its `unit`. Each step of the scale has a label and a colour.
fn add_scale(svg: &mut Svg, scale: &[(String, [u8; 3])], unit: &str) {
    let step_width = WIDTH / scale.len() as f64;
    let y = svg.y;
    for (step, (label, color)) in scale.iter().enumerate() {
        let left = step as f64 * step_width;
        let middle = left + step_width / 2.0;
        svg.bar([left, left + step_width], y + 6.0, &rgb(*color));
        svg.line(&[[middle, y + 11.5], [middle, y + 15.0]], INK, 1.0);
        svg.text([middle, y + 23.0], Anchor::Middle, label);
    }
    svg.text([WIDTH / 2.0, y + 39.0], Anchor::Middle, unit);
    svg.y += 50.0;
}

/// Draws a grid of pictures under a scale of colours. `size_in` gives the shape of a view's
/// pictures, and `picture_of` gives a measurement's PNG file and its caption.
fn sheet(
    results: &Results,
    dataset: &Dataset,
    title: &str,
    (scale, unit): (&[(String, [u8; 3])], &str),
    size_in: impl Fn(&ViewFacts) -> Option<[u32; 2]>,
    picture_of: impl Fn(&Measurement) -> (&[u8], String),
) -> Option<Svg> {
    let most_pictures = results
        .views_of(dataset)
        .map(|(_, measured)| measured.len())
        .max()?;
    let columns = most_pictures.min(MOST_COLUMNS) as f64;
    let mut svg = Svg::new((columns * (PICTURE_SIZE[0] + GAP) - GAP).max(WIDTH), title);
    add_scale(&mut svg, scale, unit);
    for (view, measured) in results.views_of(dataset) {
        let [width, height] = size_in(view)?.map(f64::from);
        let zoom = (PICTURE_SIZE[0] / width).min(PICTURE_SIZE[1] / height);
        svg.heading(&view.name);
        for row in measured.chunks(MOST_COLUMNS) {
            for (column, measurement) in row.iter().enumerate() {
                let (png, caption) = picture_of(measurement);
                let x = column as f64 * (PICTURE_SIZE[0] + GAP);
                svg.image([x, svg.y], [zoom * width, zoom * height], png);
                svg.text(
                    [x, svg.y + zoom * height + 0.6 * LINE_HEIGHT],
                    Anchor::Start,
                    &caption,
                );
            }
            svg.y += zoom * height + LINE_HEIGHT + GAP;
        }
    }
    if let Some(credit) = &dataset.credit {
        svg.paragraph(credit);
    }
    Some(svg)
}

/// Draws each method's coverage less the reference's, in each view's crop.
pub fn differences(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let mut scale = Vec::new();
    for step in -DIFFERENCE_STEPS..=DIFFERENCE_STEPS {
        let excess = DIFFERENCES.full_difference * f64::from(step) / f64::from(DIFFERENCE_STEPS);
        scale.push((excess.to_string(), DIFFERENCES.color_of(excess)));
    }
    sheet(
        results,
        dataset,
        "Each method's error, in a detail of the frame",
        (&scale, "Coverage less the reference's (share of a pixel)"),
        |view| Some(view.crop?.size),
        |measurement| {
            let label = results.label(measurement);
            let ink = measurement
                .ink
                .map_or(String::new(), |ink| format!(", ink {ink:.2}"));
            (
                &measurement.pictures.difference,
                format!("{label}: error {:.4}{ink}", measurement.coverage_error),
            )
        },
    )
}

/// Draws the paper's Figure 12: how many segments each pixel tests.
pub fn heatmaps(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let scale: Vec<_> = heatmap::scale()
        .map(|(label, [color @ .., _])| (label, color))
        .collect();
    sheet(
        results,
        dataset,
        "Distance tests per pixel",
        (&scale, "Tests (per pixel)"),
        |_| Some(results.size),
        |measurement| {
            (
                &measurement.pictures.heatmap,
                heatmap_caption(results, measurement),
            )
        },
    )
}
