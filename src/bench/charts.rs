//! The paper's Figure 13: a bar of terrain and line time for each view and method.

use super::html::Text;
use super::results::{Dataset, Results};

/// All bars of a data set share one scale.
pub fn bars(results: &Results, dataset: &Dataset) -> String {
    let longest = results.views_of(dataset).flatten().map(|one| one.terrain_ms + one.lines_ms).fold(1e-9, f64::max);
    let mut html = String::from(
        "<p class=\"key\"><i class=\"terrain\"></i> terrain <i class=\"lines\"></i> lines</p>\n<div class=\"charts\">\n",
    );
    for view in results.views_of(dataset) {
        html += &format!("<div class=\"chart\"><h4>{}</h4>\n", Text(&view[0].view));
        for one in view {
            let [terrain, lines] = [one.terrain_ms, one.lines_ms].map(|time| 100.0 * time / longest);
            html += &format!(
                "<span>{}</span><span class=\"bar\"><i class=\"terrain\" style=\"width:{terrain:.2}%\"></i>\
                 <i class=\"lines\" style=\"width:{lines:.2}%\"></i></span><span class=\"time\">{:.2} + {:.2} ms</span>\n",
                Text(&one.method),
                one.terrain_ms,
                one.lines_ms
            );
        }
        html += "</div>\n";
    }
    html + "</div>\n"
}
