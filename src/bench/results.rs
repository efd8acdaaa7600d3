//! What a run found. The names are those of `results.json`.

use super::table::Table;
use crate::error::{Error, Result};
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A field that is missing takes its default, so that files of other versions can be compared.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub version: String,
    pub device: String,
    pub device_type: String,
    pub driver: String,
    pub vulkan: String,
    pub size: [u32; 2],
    pub settings: Settings,
    pub datasets: Vec<Dataset>,
    pub results: Vec<Measurement>,
    pub skipped: Vec<Skipped>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// Timed frames of each view and method.
    pub frames: usize,
    pub tolerance: String,
    pub topology: bool,
    pub validate: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Dataset {
    pub name: String,
    pub credit: Option<String>,
    pub source_points: u64,
    pub points: u64,
    pub segments: u64,
    pub all_segments: u64,
    pub point_bytes: u64,
    pub indexes: Vec<Index>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Index {
    pub method: String,
    pub entries: u64,
    pub bytes: u64,
}

/// A time with no suffix is the median.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurement {
    pub dataset: String,
    pub view: String,
    pub method: String,
    pub lines_ms: f64,
    pub lines_ms_min: f64,
    pub lines_ms_p95: f64,
    pub terrain_ms: f64,
    pub terrain_ms_min: f64,
    pub terrain_ms_p95: f64,
    pub tests_per_pixel: f64,
    pub gpu_line_bytes: u64,
    pub segments_fetched: Option<u64>,
    pub segments_drawn: Option<u64>,
    /// Methods with the same number were on the device together, and their frames were interleaved.
    pub batch: usize,
    pub passes: serde_json::Map<String, serde_json::Value>,
    /// A small PNG, for the report.
    #[serde(skip)]
    pub heatmap: Vec<u8>,
    /// A small PNG of the view as this method draws it, for the first method of each view.
    #[serde(skip)]
    pub picture: Vec<u8>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Skipped {
    pub dataset: String,
    pub method: String,
    pub reason: String,
}

/// The median, the minimum and the 95th percentile, by nearest rank.
pub fn spread(samples: impl Iterator<Item = f64>) -> [f64; 3] {
    let mut sorted: Vec<f64> = samples.collect();
    sorted.sort_by(f64::total_cmp);
    let count = sorted.len();
    [(sorted[(count - 1) / 2] + sorted[count / 2]) / 2.0, sorted[0], sorted[(count * 95).div_ceil(100) - 1]]
}

pub fn geometric_mean(ratios: &[f64]) -> f64 {
    (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
}

/// A leading apostrophe keeps a spreadsheet from running the text as a formula.
fn csv_text(text: &str) -> String {
    let is_formula = text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = if is_formula { format!("'{text}") } else { text.to_owned() };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) { format!("\"{}\"", text.replace('"', "\"\"")) } else { text }
}

impl Results {
    /// `path` is a `results.json` or its folder.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() { path.join("results.json") } else { path.to_owned() };
        let text = crate::io::text::read_text(&path)?;
        let refuse = |cause: String| {
            Error::invalid_data(cause, "Give a results.json from `localis bench`, or its folder").in_file(&path)
        };
        let results: Self =
            serde_json::from_str(&text).map_err(|error| refuse(format!("it cannot be read: {error}")))?;
        if results.results.is_empty() { Err(refuse("it holds no results".into())) } else { Ok(results) }
    }

    pub fn machine(&self) -> String {
        let Self { version, device, driver, size: [width, height], settings, .. } = self;
        format!("{device}, {driver}; localis {version}, {width}x{height}, tolerance {}", settings.tolerance)
    }

    /// The measurements of one data set, a slice for each view.
    pub fn views_of<'a>(&'a self, dataset: &'a Dataset) -> impl Iterator<Item = &'a [Measurement]> {
        let views = self.results.chunk_by(|one, next| (&one.dataset, &one.view) == (&next.dataset, &next.view));
        views.filter(|view| view[0].dataset == dataset.name)
    }

    /// A sentence for each baseline, on how its line time compares with that of `binned`.
    pub fn findings(&self, dataset: &Dataset) -> Vec<String> {
        let finding = |baseline: &str| {
            let time =
                |view: &[Measurement], method: &str| Some(view.iter().find(|one| one.method == method)?.lines_ms);
            let ratios: Vec<f64> =
                self.views_of(dataset).filter_map(|view| Some(time(view, baseline)? / time(view, "binned")?)).collect();
            let least = ratios.iter().copied().reduce(f64::min)?;
            let mean = geometric_mean(&ratios);
            Some(format!("{baseline} over binned: {mean:.2} times (geometric mean), {least:.2} in the worst view"))
        };
        ["avd", "quads"].into_iter().filter_map(finding).collect()
    }

    /// Sentences on the methods that did not run, or not interleaved with the first.
    pub fn caveats(&self, dataset: &Dataset) -> Vec<String> {
        let skipped = self.skipped.iter().filter(|skipped| skipped.dataset == dataset.name);
        let mut caveats: Vec<_> =
            skipped.map(|Skipped { method, reason, .. }| format!("{method} did not run: {reason}")).collect();
        let first_view = self.views_of(dataset).take(1).flatten();
        let later: Vec<_> = first_view.filter(|one| one.batch > 0).map(|one| one.method.as_str()).collect();
        if !later.is_empty() {
            caveats.push(format!("Timed after the others, for lack of device memory: {}.", later.join(", ")));
        }
        caveats
    }

    pub fn table(&self, dataset: &Dataset) -> Table {
        let numbers = ["lines ms", "min", "95 %", "over binned", "terrain ms", "tests/px", "bytes/point"];
        let mut table = Table::new(["view", "method"], numbers);
        for view in self.views_of(dataset) {
            let binned = view.iter().find(|one| one.method == "binned");
            table.rows.extend(view.iter().map(|one| {
                let mut row = vec![one.view.clone(), one.method.clone()];
                row.extend([one.lines_ms, one.lines_ms_min, one.lines_ms_p95].map(|time| format!("{time:.2}")));
                row.push(binned.map_or("-".into(), |binned| format!("{:.2}", one.lines_ms / binned.lines_ms)));
                let bytes_a_point = one.gpu_line_bytes as f64 / dataset.source_points as f64;
                row.extend([one.terrain_ms, one.tests_per_pixel, bytes_a_point].map(|value| format!("{value:.2}")));
                row
            }));
        }
        table
    }

    pub fn to_text(&self) -> String {
        let mut text = self.machine();
        for dataset in &self.datasets {
            text +=
                &format!("\n\n{}: {} points\n{}", dataset.name, dataset.source_points, self.table(dataset).to_text());
            text.extend(self.findings(dataset).iter().chain(&self.caveats(dataset)).map(|line| format!("\n{line}")));
        }
        text
    }

    pub fn to_csv(&self) -> String {
        let mut text = String::from(
            "dataset,view,method,lines_ms,lines_ms_min,lines_ms_p95,terrain_ms,terrain_ms_min,terrain_ms_p95,\
             tests_per_pixel,gpu_line_bytes,device,driver,version,tolerance,width,height,frames\n",
        );
        for one in &self.results {
            let times = [
                one.lines_ms,
                one.lines_ms_min,
                one.lines_ms_p95,
                one.terrain_ms,
                one.terrain_ms_min,
                one.terrain_ms_p95,
            ];
            let mut cells = Vec::from([&one.dataset, &one.view, &one.method].map(|text| csv_text(text)));
            cells.extend(times.iter().chain([&one.tests_per_pixel]).map(f64::to_string));
            cells.push(one.gpu_line_bytes.to_string());
            cells.extend(
                [&self.device, &self.driver, &self.version, &self.settings.tolerance].map(|text| csv_text(text)),
            );
            cells.extend(
                [self.size[0] as usize, self.size[1] as usize, self.settings.frames].map(|number| number.to_string()),
            );
            text += &(cells.join(",") + "\n");
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_spread_is_by_nearest_rank() {
        assert_eq!(spread((1..=40).rev().map(f64::from)), [20.5, 1.0, 38.0]);
        assert_eq!(spread([3.0, 9.0, 1.0].into_iter()), [3.0, 1.0, 9.0]);
    }

    #[test]
    fn methods_that_were_not_interleaved_are_named() {
        let measured =
            |(method, batch): (&str, usize)| Measurement { method: method.into(), batch, ..Default::default() };
        let mut results =
            Results { results: [("binned", 0), ("avs", 1), ("quads", 0)].map(measured).into(), ..Default::default() };
        assert!(matches!(&results.caveats(&Dataset::default())[..], [only] if only.ends_with(": avs.")));
        results.results.remove(1);
        assert!(results.caveats(&Dataset::default()).is_empty());
    }

    #[test]
    fn text_stays_text_in_a_spreadsheet() {
        let cells = ["city", "=1+1", " @x", "a,\"b\"", "-2;3"].map(csv_text);
        assert_eq!(cells, ["city", "'=1+1", "' @x", "\"a,\"\"b\"\"\"", "\"'-2;3\""]);
    }
}
