//! One page with the paper's Table 1 and its Figures 12 and 13. It loads nothing from elsewhere.

use super::charts;
use super::html::{Text, figure};
use super::results::{Dataset, Results};
use super::table::Table;
use crate::render::heatmap;

/// Table 1 as the paper prints it.
const PAPER: [[&str; 10]; 2] = [
    ["paper: DS1", "7.7 M", "235.7 MB", "6.9 M", "13 M", "198.6 MB", "47.4 M", "1.3 GB", "83.3 M", "1.8 GB"],
    ["paper: DS2", "12.4 M", "380.8 MB", "11.1 M", "21 M", "320.2 MB", "75.1 M", "2.1 GB", "125.1 M", "2.9 GB"],
];

const METHODS: &str = "<p class=\"note\"><b>avd</b> is the paper's renderer: all possible segments, the visibility \
    check and dynamic thickness. <b>avs</b> has static thickness, <b>anvs</b> also no visibility check, and <b>onvs</b> \
    also only the original segments. <b>binned</b> is the fast path of localis. <b>quads</b> draws each original segment \
    as a quad, and its tests are the fragments that it shades.</p>\n";

fn sizes(results: &Results) -> Table {
    let numbers = [
        "points",
        "memory",
        "segments",
        "all possible",
        "memory",
        "static index",
        "memory",
        "dynamic index",
        "memory",
        "all of binned",
    ];
    let mut table = Table::new(["data set"], numbers);
    let count = |count: u64| format!("{:.2} M", count as f64 / 1e6);
    let bytes = |bytes: u64| format!("{:.1} MB", bytes as f64 / f64::from(1 << 20));
    for dataset in &results.datasets {
        let index = |methods: &[&str]| {
            let index = dataset.indexes.iter().find(|index| methods.contains(&&*index.method));
            index.map_or(["-"; 2].map(String::from), |index| [count(index.entries), bytes(index.bytes)])
        };
        let binned = results.views_of(dataset).flatten().filter(|one| one.method == "binned");
        let mut row =
            vec![dataset.name.clone(), count(dataset.points), bytes(dataset.point_bytes), count(dataset.segments)];
        row.extend([count(dataset.all_segments), bytes(16 * dataset.all_segments)]);
        row.extend([index(&["avs", "anvs"]), index(&["avd"])].concat());
        row.push(binned.map(|one| one.gpu_line_bytes).max().map_or("-".into(), bytes));
        table.rows.push(row);
    }
    table.rows.extend(PAPER.map(|row| row.into_iter().chain(["-"]).map(String::from).collect()));
    table
}

fn heatmaps(results: &Results, dataset: &Dataset) -> String {
    let stop = |(label, [red, green, blue, _]): (String, [u8; 4])| {
        format!("<span style=\"border-color:rgb({red},{green},{blue})\">{label}</span>")
    };
    let mut html = format!("<div class=\"scale\">{}</div>\n", heatmap::scale().map(stop).collect::<String>());
    for view in results.views_of(dataset) {
        html += &format!("<h4>{}</h4>\n<div class=\"pictures\">\n", Text(&view[0].view));
        let drawn = view.iter().find(|one| !one.picture.is_empty());
        html.extend(drawn.map(|one| figure(&one.picture, &format!("as {} draws it", one.method))));
        html.extend(
            view.iter().map(|one| figure(&one.heatmap, &format!("{}: {:.2} a pixel", one.method, one.tests_per_pixel))),
        );
        html += "</div>\n";
    }
    html + &dataset.credit.as_ref().map_or(String::new(), |credit| format!("<p class=\"note\">{}</p>\n", Text(credit)))
}

impl Results {
    pub fn to_html(&self) -> String {
        let mut html = format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>localis on {}</title>\n<style>\n{}</style>\n\
             <h1>The LOCALIS experiments</h1>\n<p>{}.<br>Times are the device's own timestamps: the median of {} \
             interleaved frames.</p>\n",
            Text(&self.device),
            include_str!("report.css"),
            Text(&self.machine()),
            self.settings.frames,
        );
        if self.device_type == "CPU" {
            html += "<p><b>This device is a CPU.</b> Its times, and their ratios, need not hold on a GPU.</p>\n";
        }
        html += &format!("{METHODS}<h2>Sizes (Table 1)</h2>\n{}", sizes(self).to_html());
        html += "<p class=\"note\">Points are counted after lines are cut at their junctions. The paper's rows are from \
            Amiraghdam, Diehl and Pajarola, Computer Graphics Forum 39(3), 2020.</p>\n";
        for dataset in &self.datasets {
            html += &format!("<h2>{}</h2>\n<ul>\n", Text(&dataset.name));
            html.extend(self.findings(dataset).iter().map(|finding| format!("<li>Line time of {}.\n", Text(finding))));
            html.extend(self.caveats(dataset).iter().map(|caveat| format!("<li>{}\n", Text(caveat))));
            html += &format!("</ul>\n<h3>Frame time (Figure 13)</h3>\n{}", charts::bars(self, dataset));
            html += &format!("<h3>Distance tests per pixel (Figure 12)</h3>\n{}", heatmaps(self, dataset));
            html += &format!("<h3>All figures</h3>\n{}", self.table(dataset).to_html());
        }
        html + "</html>\n"
    }
}
