//! The report's galleries as figures: a grid of pictures, with a row for each view and a column for
//! each method.

use super::gallery::rgb;
use super::quality::{FULL_DIFFERENCE, color_of_difference};
use super::results::{Dataset, Measurement, Results};
use super::svg::{Anchor, INK, LINE_HEIGHT, Svg, WIDTH};
use crate::render::heatmap;

/// The box that each picture is fitted into.
const PICTURE_SIZE: [f64; 2] = [320.0, 240.0];
const GAP: f64 = 8.0;
const MOST_COLUMNS: usize = 4;
/// The steps of the scale of differences, to each side of zero.
const DIFFERENCE_STEPS: i32 = 4;

/// One picture of a grid, as a PNG file, with its caption.
type Cell<'a> = (&'a [u8], String);

/// A figure as wide as the grid will be, with a scale of colours. Each step of the scale has a
/// label and a colour.
fn begin(
    results: &Results,
    dataset: &Dataset,
    title: &str,
    scale: &[(String, [u8; 3])],
    unit: &str,
) -> Option<Svg> {
    let columns = results
        .views_of(dataset)
        .map(|(_, measured)| measured.len())
        .max()?
        .min(MOST_COLUMNS);
    let mut svg = Svg::new(
        (columns as f64 * (PICTURE_SIZE[0] + GAP) - GAP).max(WIDTH),
        title,
    );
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
    Some(svg)
}

/// Adds a view's pictures under its name. Each has `size` pixels, or the same shape.
fn add_view(svg: &mut Svg, name: &str, size: [u32; 2], cells: &[Cell<'_>]) {
    let [width, height] = size.map(f64::from);
    let zoom = (PICTURE_SIZE[0] / width).min(PICTURE_SIZE[1] / height);
    svg.heading(name);
    for row in cells.chunks(MOST_COLUMNS) {
        for (column, (png, caption)) in row.iter().enumerate() {
            let x = column as f64 * (PICTURE_SIZE[0] + GAP);
            svg.image([x, svg.y], [zoom * width, zoom * height], png);
            svg.text(
                [x, svg.y + zoom * height + 0.6 * LINE_HEIGHT],
                Anchor::Start,
                caption,
            );
        }
        svg.y += zoom * height + LINE_HEIGHT + GAP;
    }
}

fn add_credit(mut svg: Svg, dataset: &Dataset) -> Svg {
    if let Some(credit) = &dataset.credit {
        svg.paragraph(credit);
    }
    svg
}

fn difference_cell<'a>(results: &Results, one: &'a Measurement) -> Cell<'a> {
    let ink = one
        .ink
        .map_or(String::new(), |ink| format!(", ink {ink:.2}"));
    (
        &one.pictures.difference,
        format!(
            "{}: error {:.4}{ink}",
            results.label(one),
            one.coverage_error
        ),
    )
}

/// Each method's coverage less the reference's, in each view's detail.
pub fn differences(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let mut scale: Vec<(String, [u8; 3])> = Vec::new();
    for step in -DIFFERENCE_STEPS..=DIFFERENCE_STEPS {
        let excess = FULL_DIFFERENCE * f64::from(step) / f64::from(DIFFERENCE_STEPS);
        scale.push((excess.to_string(), color_of_difference(excess)));
    }
    let unit = "Coverage less the reference's (share of a pixel)";
    let mut svg = begin(
        results,
        dataset,
        "Each method's error, in a detail of the frame",
        &scale,
        unit,
    )?;
    for (view, measured) in results.views_of(dataset) {
        let cells: Vec<Cell<'_>> = measured
            .iter()
            .map(|one| difference_cell(results, one))
            .collect();
        add_view(&mut svg, &view.name, view.detail?.size, &cells);
    }
    Some(add_credit(svg, dataset))
}

/// The paper's Figure 12.
pub fn heatmaps(results: &Results, dataset: &Dataset) -> Option<Svg> {
    let scale: Vec<(String, [u8; 3])> = heatmap::scale()
        .map(|(label, [color @ .., _])| (label, color))
        .collect();
    let mut svg = begin(
        results,
        dataset,
        "Distance tests per pixel",
        &scale,
        "Tests (per pixel)",
    )?;
    for (view, measured) in results.views_of(dataset) {
        let mut cells: Vec<Cell<'_>> = Vec::new();
        for one in measured {
            cells.push((
                &one.pictures.heatmap,
                format!("{}: {:.2} a pixel", results.label(one), one.tests_per_pixel),
            ));
        }
        add_view(&mut svg, &view.name, results.size, &cells);
    }
    Some(add_credit(svg, dataset))
}
