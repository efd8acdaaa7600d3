//! One page with the paper's Table 1 and its Figures 12 and 13, and our own. It loads nothing from
//! elsewhere.

use super::charts::{PASSES, pass_time};
use super::figures::Figure;
use super::flight_results::flights_to_html;
use super::gallery;
use super::html::{Text, chart};
use super::results::{Dataset, Results};
use super::table::{Table, range, rounded};

/// Table 1 as the paper prints it.
const PAPER: [[&str; 10]; 2] = [
    [
        "paper: DS1",
        "7.7 M",
        "235.7 MB",
        "6.9 M",
        "13 M",
        "198.6 MB",
        "47.4 M",
        "1.3 GB",
        "83.3 M",
        "1.8 GB",
    ],
    [
        "paper: DS2",
        "12.4 M",
        "380.8 MB",
        "11.1 M",
        "21 M",
        "320.2 MB",
        "75.1 M",
        "2.1 GB",
        "125.1 M",
        "2.9 GB",
    ],
];

const METHODS: &str = "<p><b>binned</b> is the fast path of localis. <b>avd</b> is our implementation of the paper's \
    renderer: all possible segments, the visibility check and dynamic thickness. <b>avs</b> has static thickness, \
    <b>anvs</b> also no visibility check, and <b>onvs</b> also only the original segments. <b>quads</b> draws each \
    original segment as a quad, and its tests are the fragments that it shades. Each is set against binned with the same \
    thickness, and each of the paper's against the next.</p>\n\
    <p>Times are the medians of the device's own timestamps. The device is first kept busy for half a second. Then the \
    methods take turns, with two frames in flight. All methods of a round draw the same pose of the camera. Intervals \
    and error bars are 95 % confidence intervals within this run. The coverage error is the mean, over ground pixels, \
    of the difference from the source lines at 64 samples a pixel. \
    The ink is the sum of the coverage, over theirs.</p>\n";

fn millions(count: u64) -> String {
    format!("{} M", rounded(count as f64 / 1e6))
}

fn sizes(results: &Results) -> Table {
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
    let mut table = Table::new(["data set"], numbers);
    let bytes = |bytes: u64| format!("{} MiB", rounded(bytes as f64 / f64::from(1 << 20)));
    for dataset in &results.datasets {
        let index = |methods: &[&str]| {
            let index = dataset
                .indexes
                .iter()
                .find(|index| methods.contains(&&*index.method));
            index.map_or(["-"; 2].map(String::from), |index| {
                [millions(index.entries), bytes(index.bytes)]
            })
        };
        let binned = results
            .views_of(dataset)
            .flat_map(|(_, view)| view)
            .filter(|one| one.is_binned());
        let mut row = vec![
            dataset.name.clone(),
            millions(dataset.points),
            bytes(dataset.point_bytes),
            millions(dataset.segments),
        ];
        row.extend([
            millions(dataset.all_segments),
            bytes(16 * dataset.all_segments),
        ]);
        row.extend([index(&["avs", "anvs"]), index(&["avd"])].concat());
        row.push(
            binned
                .map(|one| one.gpu_line_bytes)
                .max()
                .map_or("-".into(), bytes),
        );
        table.rows.push(row);
    }
    table
        .rows
        .extend(PAPER.map(|row| row.into_iter().chain(["-"]).map(String::from).collect()));
    table
}

fn preprocess(results: &Results) -> Table {
    let mut table = Table::new(["data set", "step"], ["seconds"]);
    for dataset in &results.datasets {
        let common = [
            ("reading, or making up the demo", dataset.read_seconds),
            ("preprocess", dataset.preprocess_seconds),
        ];
        let indexes = dataset.indexes.iter().map(|index| {
            (
                format!("index and upload for {}", index.method),
                index.seconds,
            )
        });
        let steps = common
            .into_iter()
            .map(|(step, seconds)| (step.to_owned(), seconds))
            .chain(indexes);
        table.rows.extend(
            steps.map(|(step, seconds)| vec![dataset.name.clone(), step, format!("{seconds:.2}")]),
        );
    }
    table
}

fn views(dataset: &Dataset) -> Table {
    let mut table = Table::new(
        ["view"],
        [
            "range in m",
            "tilt in degrees",
            "classes faded out",
            "their share of the points",
        ],
    );
    table.rows.extend(dataset.views.iter().map(|view| {
        vec![
            view.name.clone(),
            rounded(view.range),
            format!("{:.0}", view.tilt),
            format!("{} of {}", view.faded_classes.len(), dataset.classes),
            format!(
                "{:.0} %",
                100.0 * view.faded_points as f64 / dataset.points as f64
            ),
        ]
    }));
    table
}

fn passes(results: &Results, dataset: &Dataset) -> Table {
    let numbers = ["segments fetched", "segments drawn", "uniforms"]
        .into_iter()
        .chain(PASSES.map(|(pass, _)| pass));
    let mut table = Table::new(["view", "method"], numbers);
    for one in results
        .views_of(dataset)
        .flat_map(|(_, view)| view)
        .filter(|one| one.is_binned())
    {
        let counts = [one.segments_fetched, one.segments_drawn]
            .map(|count| indicatif::HumanCount(count.unwrap_or(0)).to_string());
        let times = ["uniforms"]
            .into_iter()
            .chain(PASSES.map(|(pass, _)| pass))
            .map(|pass| rounded(pass_time(one, pass)));
        table.rows.push(
            [one.view.clone(), results.label(one)]
                .into_iter()
                .chain(counts)
                .chain(times)
                .collect(),
        );
    }
    table
}

fn figure(figure: Figure, results: &Results, dataset: &Dataset, caption: &str) -> String {
    chart(figure.draw(results, dataset), figure.name(), caption)
}

fn paper_ratios(results: &Results, dataset: &Dataset) -> String {
    let Some(table) = results.table_of_paper_ratios(dataset) else {
        return String::new();
    };
    let caption = "avd over avs is the cost of dynamic thickness, avs over anvs that of the visibility check, and anvs \
        over onvs that of all possible segments.";
    let chart = figure(Figure::PaperRatios, results, dataset, caption);
    format!(
        "<h3>The paper's own ratios</h3>\n<div class=\"charts\">\n{chart}{}</div>\n",
        table.to_html()
    )
}

fn sweep(results: &Results, dataset: &Dataset) -> String {
    let measured = results.sweep_of(dataset);
    let Some(first) = measured.first() else {
        return String::new();
    };
    let mut table = Table::new(
        ["method", "tolerance"],
        ["lines ms", "ms interval", "coverage error", "tests/px"],
    );
    table.rows.extend(measured.iter().map(|one| {
        vec![
            one.method.clone(),
            one.tolerance.clone(),
            rounded(one.lines_ms),
            range(one.lines_ms_interval),
            format!("{:.4}", one.coverage_error),
            format!("{:.2}", one.tests_per_pixel),
        ]
    }));
    format!(
        "<h3>The tolerance, in the view {}</h3>\n<div class=\"charts\">\n{}{}{}</div>\n",
        Text(&first.view),
        figure(
            Figure::SweepTime,
            results,
            dataset,
            "What a coarser tolerance saves."
        ),
        figure(Figure::SweepError, results, dataset, "What it costs."),
        table.to_html()
    )
}

impl Results {
    fn head(&self) -> String {
        let Self {
            size: [width, height],
            settings,
            ..
        } = self;
        let mut facts = vec![
            ("Device", format!("{} ({})", self.device, self.device_type)),
            ("Driver", format!("{}, Vulkan {}", self.driver, self.vulkan)),
            (
                "Choices",
                self.choices
                    .map_or("not recorded".into(), |choices| choices.to_string()),
            ),
            (
                "Frame",
                format!("{width}x{height}, tolerance {}", settings.tolerance),
            ),
            (
                "Timed",
                format!(
                    "at least {} frames of each method, and {} s a view",
                    settings.frames, settings.seconds
                ),
            ),
            (
                "Motion",
                format!(
                    "{} px from each round of frames to the next",
                    settings.motion_pixels
                ),
            ),
            ("Version", format!("localis {}", self.version)),
            ("Date", self.date.clone()),
        ];
        if !self.flights.is_empty() {
            facts.retain(|(name, _)| !["Timed", "Motion"].contains(name));
        }
        let facts: String = facts
            .iter()
            .map(|(name, fact)| format!("<dt>{name}<dd>{}\n", Text(fact)))
            .collect();
        let alerts = [
            (
                !self.complete,
                "This run has not come to its end. These are the results so far.",
            ),
            (
                self.device_type == "CPU",
                "This device is a CPU. Its times, and their ratios, need not hold on a GPU.",
            ),
            (
                settings.validate,
                "The validation layers were on, and may have slowed the frames.",
            ),
        ];
        let alerts = alerts
            .iter()
            .filter(|(applies, _)| *applies)
            .map(|(_, alert)| format!("<p class=\"alert\">{alert}</p>\n"));
        format!(
            "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width\">\n<title>localis on {}</title>\n<style>\n{}</style>\n\
             <h1>The LOCALIS experiments</h1>\n<dl>\n{facts}<dt>Command<dd><code>{}</code>\n</dl>\n{}",
            Text(&self.device),
            include_str!("report.css"),
            Text(&self.command),
            alerts.collect::<String>(),
        )
    }

    fn section(&self, dataset: &Dataset) -> String {
        let mut html = format!("<h2>{}</h2>\n<ul>\n", Text(&dataset.name));
        html.extend(
            self.findings(dataset)
                .iter()
                .map(|finding| format!("<li>{}.\n", Text(finding))),
        );
        html.extend(
            self.caveats(dataset)
                .iter()
                .map(|caveat| format!("<li>{}\n", Text(caveat))),
        );
        html += "</ul>\n";
        html.extend(
            self.warnings(dataset)
                .iter()
                .map(|warning| format!("<p class=\"alert\">Warning: {}.</p>\n", Text(warning))),
        );

        html += "<h3>Speed and quality</h3>\n<div class=\"charts\">\n";
        let charts = [
            (
                Figure::Ratios,
                "Right of the blue line, binned is the faster. A hollow dot does not rank the two.",
            ),
            (
                Figure::FrameTime,
                "The paper's Figure 13. The numbers are the lines' time.",
            ),
            (
                Figure::CoverageError,
                "Each against the reference with its own thickness.",
            ),
        ];
        for (chart, caption) in charts {
            html += &figure(chart, self, dataset, caption);
        }
        html += &format!(
            "</div>\n{}{}",
            self.table(dataset).to_html(),
            paper_ratios(self, dataset)
        );

        html += "<h3>What a ratio comes from</h3>\n<p>With dynamic thickness, small classes fade out with distance. binned and \
            quads skip what has faded, while avd still fetches and tests it. So the more that has faded, the more of the \
            ratio is work that avd does for nothing. Close up, avd pays for an index that is padded by the widest that a \
            line may ever grow. With static thickness neither applies. There binned gains from its lists and its far \
            levels, and loses where it adds up the hairlines that the paper's methods pass over: see their ink.</p>\n";
        html += &format!(
            "{}<p class=\"note\">A class counts where it has faded out in the whole frame.</p>\n",
            views(dataset).to_html()
        );

        if let Some(svg) = Figure::Passes.draw(self, dataset) {
            let chart = chart(
                Some(svg),
                Figure::Passes.name(),
                "The median of each pass. The other methods have only the pass lines.",
            );
            let table = passes(self, dataset).to_html();
            html += &format!(
                "<h3>The passes of binned, in milliseconds</h3>\n<div class=\"charts\">\n{chart}{table}</div>\n"
            );
        }
        html += &sweep(self, dataset);
        html += &format!(
            "<h3>Each method's picture, and its error</h3>\n{}",
            gallery::differences(self, dataset)
        );
        html + &format!(
            "<h3>Distance tests per pixel (the paper's Figure 12)</h3>\n{}",
            gallery::heatmaps(self, dataset)
        )
    }

    pub fn to_html(&self) -> String {
        if !self.flights.is_empty() {
            return self.head() + &flights_to_html(&self.flights) + "</html>\n";
        }
        let mut html = self.head() + METHODS;
        html += &format!(
            "<h2>Sizes (the paper's Table 1)</h2>\n{}",
            sizes(self).to_html()
        );
        html += "<p class=\"note\">Sizes are of device memory. Points are counted after lines are cut at their junctions. The \
            paper's rows are from Amiraghdam, Diehl and Pajarola, Computer Graphics Forum 39(3), 2020.</p>\n";
        html.extend(self.datasets.iter().map(|dataset| self.section(dataset)));
        html += &format!(
            "<h2>Before the first frame</h2>\n{}",
            preprocess(self).to_html()
        );
        html + "<p class=\"note\">These are single times of the host's clock. The preprocess makes the ground, the levels of \
            detail, and binned's clusters and far levels; a .localis file holds all but the ground already. A method \
            does not pay again for what it shares with one above it.</p>\n</html>\n"
    }
}
