//! Writes `report.html`: one page with the paper's Table 1 and its Figures 12 and 13, and our own
//! tables and charts. The page loads nothing from elsewhere.

use super::charts::{PASSES, pass_time};
use super::figures::DrawnFigures;
use super::flight_results::flights_to_html;
use super::gallery;
use super::html::{Escaped, base64};
use super::results::{Dataset, Results};
use super::table::{TextTable, range, rounded};

/// The rows of Table 1 as the paper prints them, in the columns of `sizes`. The paper has nothing
/// for the last column.
const PAPER: [&str; 2] = [
    "paper: DS1|7.7 M|235.7 MB|6.9 M|13 M|198.6 MB|47.4 M|1.3 GB|83.3 M|1.8 GB|-",
    "paper: DS2|12.4 M|380.8 MB|11.1 M|21 M|320.2 MB|75.1 M|2.1 GB|125.1 M|2.9 GB|-",
];

const METHODS: &str = "<p><b>binned</b> is the fast path of localis. <b>avd</b> is our \
    implementation of the paper's renderer: all possible segments, the visibility check and \
    dynamic thickness. <b>avs</b> has static thickness, <b>anvs</b> also no visibility check, and \
    <b>onvs</b> also only the original segments. <b>quads</b> draws each original segment as a \
    quad, and its tests are the fragments that it shades. Each is set against binned with the \
    same thickness, and each of the paper's against the next.</p>\n\
    <p>Times are the medians of the device's own timestamps. The device is first kept busy for \
    half a second. Then the methods take turns, with two frames in flight. All methods of a round \
    draw the same pose of the camera. Intervals and error bars are 95 % confidence intervals \
    within this run. The coverage error is the mean, over ground pixels, of the difference from \
    the source lines at 64 samples a pixel. The ink is the sum of the coverage, over theirs.</p>\n";

fn millions(count: u64) -> String {
    format!("{} M", rounded(count as f64 / 1e6))
}

fn mebibytes(bytes: u64) -> String {
    format!("{} MiB", rounded(bytes as f64 / f64::from(1 << 20)))
}

/// Returns the paper's Table 1, with a row for each of our data sets above the paper's own rows.
fn sizes(results: &Results) -> TextTable {
    let numbers = [
        "points",
        "size of the points",
        "original segments",
        "all possible segments",
        "size of all segments",
        "entries of the static index",
        "size of the static index",
        "entries of the dynamic index",
        "size of the dynamic index",
        "all that binned takes",
    ];
    let mut table = TextTable::new(&["data set"], &numbers);
    for dataset in &results.datasets {
        let mut row = vec![
            dataset.name.clone(),
            millions(dataset.points),
            mebibytes(dataset.point_bytes),
            millions(dataset.segments),
            millions(dataset.all_segments),
            mebibytes(16 * dataset.all_segments),
        ];
        for methods in [&["avs", "anvs"][..], &["avd"]] {
            row.extend(
                match dataset
                    .indexes
                    .iter()
                    .find(|index| methods.contains(&&*index.method))
                {
                    Some(index) => [millions(index.entries), mebibytes(index.bytes)],
                    None => ["-".into(), "-".into()],
                },
            );
        }
        let binned = results
            .measurements_of(dataset)
            .filter(|measurement| measurement.is_binned());
        let most_bytes = binned.map(|measurement| measurement.gpu_line_bytes).max();
        row.push(most_bytes.map_or("-".into(), mebibytes));
        table.rows.push(row);
    }
    for row in PAPER {
        table.rows.push(row.split('|').map(String::from).collect());
    }
    table
}

/// Returns the times of the steps before the first frame.
fn preprocess(results: &Results) -> TextTable {
    let mut table = TextTable::new(&["data set", "step"], &["seconds"]);
    for dataset in &results.datasets {
        let mut add = |step: &str, seconds: f64| {
            table.rows.push(vec![
                dataset.name.clone(),
                step.into(),
                format!("{seconds:.2}"),
            ]);
        };
        add("reading, or making up the demo", dataset.read_seconds);
        add("preprocess", dataset.preprocess_seconds);
        for index in &dataset.indexes {
            add(
                &format!("index and upload for {}", index.method),
                index.seconds,
            );
        }
    }
    table
}

/// Returns each view's camera, and how much of the data has faded out in it.
fn views(dataset: &Dataset) -> TextTable {
    let numbers = [
        "range in m",
        "tilt in degrees",
        "classes faded out",
        "their share of the points",
    ];
    let mut table = TextTable::new(&["view"], &numbers);
    for view in &dataset.views {
        let faded_percent = 100.0 * view.faded_points as f64 / dataset.points as f64;
        table.rows.push(vec![
            view.name.clone(),
            rounded(view.range),
            format!("{:.0}", view.tilt),
            format!("{} of {}", view.faded_classes.len(), dataset.classes),
            format!("{faded_percent:.0} %"),
        ]);
    }
    table
}

/// Returns the counts of segments and the times of the passes of `binned` in each view.
fn passes(results: &Results, dataset: &Dataset) -> TextTable {
    let mut families = vec!["uniforms"];
    families.extend(PASSES.map(|(family, _)| family));
    let numbers = [&["segments fetched", "segments drawn"], &families[..]].concat();
    let mut table = TextTable::new(&["view", "method"], &numbers);
    for measurement in results
        .measurements_of(dataset)
        .filter(|measurement| measurement.is_binned())
    {
        let mut row = vec![measurement.view.clone(), results.label(measurement)];
        for count in [measurement.segments_fetched, measurement.segments_drawn] {
            row.push(indicatif::HumanCount(count.unwrap_or(0)).to_string());
        }
        for family in &families {
            row.push(rounded(pass_time(measurement, family)));
        }
        table.rows.push(row);
    }
    table
}

/// Embeds the figure with this name, and a link that saves it. Returns nothing if the figure has
/// nothing to show.
fn chart(figures: &DrawnFigures, name: &str, caption: &str) -> String {
    let Some(svg) = &figures[name] else {
        return String::new();
    };
    let link = format!(
        "<a download=\"{name}.svg\" href=\"data:image/svg+xml;base64,{}\">SVG</a>",
        base64(svg.as_bytes())
    );
    format!(
        "<figure>\n{svg}<figcaption>{} {link}</figcaption></figure>\n",
        Escaped(caption)
    )
}

/// Sets charts and their table side by side, under a heading that is HTML already.
fn charts_with_table(heading: &str, charts: &str, table: &TextTable) -> String {
    format!(
        "<h3>{heading}</h3>\n<div class=\"charts\">\n{charts}{}</div>\n",
        table.to_html()
    )
}

/// Returns the section on the sweep over tolerances, or nothing if the run had no sweep.
fn sweep(results: &Results, dataset: &Dataset, figures: &DrawnFigures) -> String {
    let measured = results.sweep_of(dataset);
    let Some(first) = measured.first() else {
        return String::new();
    };
    let mut table = TextTable::new(
        &["method", "tolerance"],
        &["lines ms", "ms interval", "coverage error", "tests/px"],
    );
    for measurement in &measured {
        table.rows.push(vec![
            measurement.method.clone(),
            measurement.tolerance.clone(),
            rounded(measurement.lines_ms),
            range(measurement.lines_ms_interval),
            format!("{:.4}", measurement.coverage_error),
            format!("{:.2}", measurement.tests_per_pixel),
        ]);
    }
    let charts = chart(figures, "sweep-time", "What a coarser tolerance saves.")
        + &chart(figures, "sweep-error", "What it costs.");
    charts_with_table(
        &format!("The tolerance, in the view {}", Escaped(&first.view)),
        &charts,
        &table,
    )
}

/// `html` must be escaped already.
fn alert(html: &str) -> String {
    format!("<p class=\"alert\">{html}</p>\n")
}

impl Results {
    /// Returns the start of the page: its style, the facts of the run, and any alerts about it.
    fn head(&self) -> String {
        let [width, height] = self.size;
        let settings = &self.settings;
        let mut html = format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n\
             <title>localis on {}</title>\n<style>\n{}</style>\n\
             <h1>The LOCALIS experiments</h1>\n<dl>\n",
            Escaped(&self.device),
            include_str!("report.css"),
        );
        let mut fact =
            |name: &str, text: &str| html += &format!("<dt>{name}<dd>{}\n", Escaped(text));
        fact("Device", &format!("{} ({})", self.device, self.device_type));
        fact(
            "Driver",
            &format!("{}, Vulkan {}", self.driver, self.vulkan),
        );
        fact("Choices", &self.describe_choices());
        fact(
            "Frame",
            &format!("{width}x{height}, tolerance {}", settings.tolerance),
        );
        if self.flights.is_empty() {
            fact(
                "Timed",
                &format!(
                    "at least {} frames of each method, and {} s a view",
                    settings.frames, settings.seconds
                ),
            );
            fact(
                "Motion",
                &format!(
                    "{} px from each round of frames to the next",
                    settings.motion_pixels
                ),
            );
        }
        fact("Version", &format!("localis {}", self.version));
        fact("Date", &self.date);
        html += &format!(
            "<dt>Command<dd><code>{}</code>\n</dl>\n",
            Escaped(&self.command)
        );

        if !self.complete {
            html += &alert("This run has not come to its end. These are the results so far.");
        }
        if self.device_type == "CPU" {
            html += &alert(
                "This device is a CPU. Its times, and their ratios, need not hold on a GPU.",
            );
        }
        if settings.validate {
            html += &alert(
                "The validation layers were on, and may have slowed the frames. The warm-up was \
                 cut short.",
            );
        }
        html
    }

    /// Returns the part of the page on one data set.
    fn section(&self, dataset: &Dataset, figures: &DrawnFigures) -> String {
        let mut html = format!("<h2>{}</h2>\n<ul>\n", Escaped(&dataset.name));
        for finding in self.findings(dataset) {
            html += &format!("<li>{}.\n", Escaped(&finding));
        }
        for caveat in self.caveats(dataset) {
            html += &format!("<li>{}\n", Escaped(&caveat));
        }
        html += "</ul>\n";
        for warning in self.warnings(dataset) {
            html += &alert(&format!("Warning: {}.", Escaped(&warning)));
        }

        html += "<h3>Speed and quality</h3>\n<div class=\"charts\">\n";
        html += &chart(
            figures,
            "ratios",
            "Right of the blue line, binned is the faster. A hollow dot does not rank the two.",
        );
        html += &chart(
            figures,
            "frame-time",
            "The paper's Figure 13. The numbers are the lines' time.",
        );
        html += &chart(
            figures,
            "coverage-error",
            "Each against the reference with its own thickness.",
        );
        html += "</div>\n";
        html += &self.table(dataset).to_html();
        let paper_ratios = self.table_of_paper_ratios(dataset);
        if !paper_ratios.rows.is_empty() {
            let caption = "avd over avs is the cost of dynamic thickness, avs over anvs that of \
                the visibility check, and anvs over onvs that of all possible segments.";
            let chart = chart(figures, "paper-ratios", caption);
            html += &charts_with_table("The paper's own ratios", &chart, &paper_ratios);
        }

        html += "<h3>What a ratio comes from</h3>\n<p>With dynamic thickness, small classes fade \
            out with distance. binned and quads skip what has faded, while avd still fetches and \
            tests it. So the more that has faded, the more of the ratio is work that avd does for \
            nothing. Close up, avd pays for an index that is padded by the widest that a line may \
            ever grow. With static thickness neither applies. There binned gains from its lists \
            and its far levels, and loses where it adds up the hairlines that the paper's methods \
            pass over: see their ink.</p>\n";
        html += &views(dataset).to_html();
        html += "<p class=\"note\">A class counts where it has faded out in the whole frame.</p>\n";

        if figures["passes"].is_some() {
            let caption = "The median of each pass. The other methods have only the pass lines.";
            let chart = chart(figures, "passes", caption);
            html += &charts_with_table(
                "The passes of binned, in milliseconds",
                &chart,
                &passes(self, dataset),
            );
        }
        html += &sweep(self, dataset, figures);
        html += "<h3>Each method's picture, and its error</h3>\n";
        html += &gallery::differences(self, dataset);
        html += "<h3>Distance tests per pixel (the paper's Figure 12)</h3>\n";
        html + &gallery::heatmaps(self, dataset)
    }

    /// Returns the whole page. `figures` has an entry for each data set.
    pub(super) fn to_html(&self, figures: &[DrawnFigures]) -> String {
        if !self.flights.is_empty() {
            return self.head() + &flights_to_html(&self.flights) + "</html>\n";
        }
        let mut html = self.head() + METHODS + "<h2>Sizes (the paper's Table 1)</h2>\n";
        html += &sizes(self).to_html();
        html += "<p class=\"note\">Sizes are of device memory. Points are counted after lines are \
            cut at their junctions. The paper's rows are from Amiraghdam, Diehl and Pajarola, \
            Computer Graphics Forum 39(3), 2020.</p>\n";
        for (dataset, figures) in self.datasets.iter().zip(figures) {
            html += &self.section(dataset, figures);
        }
        html += "<h2>Before the first frame</h2>\n";
        html += &preprocess(self).to_html();
        html + "<p class=\"note\">These are single times of the host's clock. The preprocess makes \
            the ground, the levels of detail, and binned's clusters and far levels; a .localis \
            file holds all but the ground already. A method does not pay again for what it shares \
            with one above it.</p>\n</html>\n"
    }
}
