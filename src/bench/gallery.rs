//! The report's pictures: each method beside its difference from the reference, and the paper's
//! Figure 12.

use super::html::{Text, image};
use super::quality::{FULL_DIFFERENCE, TOO_LITTLE_INK, TOO_MUCH_INK};
use super::results::{Dataset, Results, ViewFacts};
use crate::render::heatmap;

fn figure(content: &str, caption: &str) -> String {
    format!(
        "<figure>{content}<figcaption>{}</figcaption></figure>\n",
        Text(caption)
    )
}

pub fn rgb([red, green, blue]: [u8; 3]) -> String {
    format!("rgb({red},{green},{blue})")
}

fn credit(dataset: &Dataset) -> String {
    dataset.credit.as_ref().map_or(String::new(), |credit| {
        format!("<p class=\"note\">{}</p>\n", Text(credit))
    })
}

/// The whole frame, with a box around the detail.
fn overview(view: &ViewFacts, frame: [u32; 2]) -> String {
    let detail = view.detail.unwrap_or_default();
    let percent = |pixels: [u32; 2]| {
        [0, 1].map(|axis| 100.0 * f64::from(pixels[axis]) / f64::from(frame[axis]))
    };
    let [[left, top], [width, height]] = [detail.corner, detail.size].map(percent);
    let content = format!(
        "<div class=\"overview\">{}<i style=\"left:{left:.2}%;top:{top:.2}%;width:{width:.2}%;height:{height:.2}%\"></i></div>",
        image(&view.overview, &view.name)
    );
    figure(&content, "the frame, and the detail that is shown")
}

pub fn differences(results: &Results, dataset: &Dataset) -> String {
    let mut html = format!(
        "<p>Each view's detail is where the reference has the most edges, and is shown pixel for pixel. Under each picture is \
         its coverage less the reference's. The figures are those of the whole frame.</p>\n\
         <div class=\"ramp\" style=\"border-image:linear-gradient(to right,{},#fff,{}) 1\">\
         <span>−{FULL_DIFFERENCE}: too little ink</span><span>0</span><span>+{FULL_DIFFERENCE}: too much ink</span></div>\n",
        rgb(TOO_LITTLE_INK),
        rgb(TOO_MUCH_INK),
    );
    for (view, measured) in results.views_of(dataset) {
        html += &format!(
            "<h4>{}</h4>\n<div class=\"pictures\">\n{}",
            Text(&view.name),
            overview(view, results.size)
        );
        for (thickness, png) in &view.references {
            let caption = format!("the reference, {} thickness", thickness.name());
            html += &figure(&image(png, &caption), &caption);
        }
        html += "</div>\n<div class=\"pictures\">\n";
        for one in measured {
            let label = results.label(one);
            let content = image(&one.pictures.detail, &label)
                + &image(&one.pictures.difference, "its difference");
            let ink = one
                .ink
                .map_or(String::new(), |ink| format!(", {ink:.2} of the true ink"));
            html += &figure(
                &content,
                &format!("{label}: error {:.4}{ink}", one.coverage_error),
            );
        }
        html += "</div>\n";
    }
    html + &credit(dataset)
}

pub fn heatmaps(results: &Results, dataset: &Dataset) -> String {
    let stop = |(label, [color @ .., _]): (String, [u8; 4])| {
        format!("<span style=\"border-color:{}\">{label}</span>", rgb(color))
    };
    let mut html = format!(
        "<div class=\"scale\">{}</div>\n",
        heatmap::scale().map(stop).collect::<String>()
    );
    for (view, measured) in results.views_of(dataset) {
        html += &format!("<h4>{}</h4>\n<div class=\"pictures\">\n", Text(&view.name));
        for one in measured {
            let caption = format!("{}: {:.2} a pixel", results.label(one), one.tests_per_pixel);
            html += &figure(&image(&one.pictures.heatmap, &caption), &caption);
        }
        html += "</div>\n";
    }
    html + &credit(dataset)
}
