//! The report's two galleries, as HTML: each method's picture with its difference from the
//! reference, and the heatmaps of the paper's Figure 12.

use super::html::{Escaped, image};
use super::quality::DIFFERENCES;
use super::results::{Dataset, Measurement, Results, ViewFacts};
use crate::render::heatmap;

fn figure(content: &str, caption: &str) -> String {
    format!(
        "<figure>{content}<figcaption>{}</figcaption></figure>\n",
        Escaped(caption)
    )
}

pub fn rgb([red, green, blue]: [u8; 3]) -> String {
    format!("rgb({red},{green},{blue})")
}

fn credit(dataset: &Dataset) -> String {
    dataset.credit.as_ref().map_or(String::new(), |credit| {
        format!("<p class=\"note\">{}</p>\n", Escaped(credit))
    })
}

/// Shows the whole frame, with a box around the crop that the other pictures show.
fn overview(view: &ViewFacts, frame: [u32; 2]) -> String {
    let crop = view.crop.unwrap_or_default();
    let percent =
        |pixels: [u32; 2], axis: usize| 100.0 * f64::from(pixels[axis]) / f64::from(frame[axis]);
    let content = format!(
        "<div class=\"overview\">{}<i style=\"left:{:.2}%;top:{:.2}%;width:{:.2}%;height:{:.2}%\">\
         </i></div>",
        image(&view.overview, &view.name),
        percent(crop.corner, 0),
        percent(crop.corner, 1),
        percent(crop.size, 0),
        percent(crop.size, 1),
    );
    figure(&content, "the frame, and the detail that is shown")
}

pub fn differences(results: &Results, dataset: &Dataset) -> String {
    let mut html = format!(
        "<p>Each view's detail is where the reference has the most edges, and is shown pixel for \
         pixel. Under each picture is its coverage less the reference's. The figures are those \
         of the whole frame.</p>\n\
         <div class=\"ramp\" style=\"border-image:linear-gradient(to right,{},#fff,{}) 1\">\
         <span>−{full}: too little ink</span><span>0</span>\
         <span>+{full}: too much ink</span></div>\n",
        rgb(DIFFERENCES.too_little_ink),
        rgb(DIFFERENCES.too_much_ink),
        full = DIFFERENCES.full_difference
    );
    for (view, measured) in results.views_of(dataset) {
        html += &format!(
            "<h4>{}</h4>\n<div class=\"pictures\">\n{}",
            Escaped(&view.name),
            overview(view, results.size)
        );
        for (thickness, png) in &view.references {
            let caption = format!("the reference, {} thickness", thickness.name());
            html += &figure(&image(png, &caption), &caption);
        }
        html += "</div>\n<div class=\"pictures\">\n";
        for measurement in measured {
            let label = results.label(measurement);
            let content = image(&measurement.pictures.crop, &label)
                + &image(&measurement.pictures.difference, "its difference");
            let ink = measurement
                .ink
                .map_or(String::new(), |ink| format!(", {ink:.2} of the true ink"));
            html += &figure(
                &content,
                &format!("{label}: error {:.4}{ink}", measurement.coverage_error),
            );
        }
        html += "</div>\n";
    }
    html + &credit(dataset)
}

pub fn heatmap_caption(results: &Results, measurement: &Measurement) -> String {
    format!(
        "{}: {:.2} a pixel",
        results.label(measurement),
        measurement.tests_per_pixel
    )
}

pub fn heatmaps(results: &Results, dataset: &Dataset) -> String {
    let mut html = String::from("<div class=\"scale\">");
    for (label, [color @ .., _]) in heatmap::scale() {
        html += &format!("<span style=\"border-color:{}\">{label}</span>", rgb(color));
    }
    html += "</div>\n";
    for (view, measured) in results.views_of(dataset) {
        html += &format!(
            "<h4>{}</h4>\n<div class=\"pictures\">\n",
            Escaped(&view.name)
        );
        for measurement in measured {
            let caption = heatmap_caption(results, measurement);
            html += &figure(&image(&measurement.pictures.heatmap, &caption), &caption);
        }
        html += "</div>\n";
    }
    html + &credit(dataset)
}
