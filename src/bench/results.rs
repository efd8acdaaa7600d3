//! The results of a run. The fields' names are the keys of `results.json`, which
//! `docs/guide/results.md` describes.

use super::flight_results::FlightResult;
use super::interval::Estimate;
use super::quality::Crop;
use crate::base::{Error, Result};
use crate::gpu::{Device, DeviceChoices};
use crate::lod::Point;
use crate::map::Map;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// All that one run has measured. In every type here a missing field takes its default, so that
/// files of other versions can be compared.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Results {
    pub version: String,
    pub command: String,
    /// When the run began, in UTC, as RFC 3339 writes it.
    pub date: String,
    /// Whether the run has come to its end.
    pub complete: bool,
    pub device: String,
    pub device_type: String,
    pub driver: String,
    pub vulkan: String,
    /// The code paths and the form of array that were chosen for the device. An earlier release did
    /// not record them.
    pub choices: Option<DeviceChoices>,
    pub size: [u32; 2],
    pub settings: Settings,
    pub datasets: Vec<Dataset>,
    /// A measurement for each data set, view and method that was asked for.
    pub results: Vec<Measurement>,
    /// For each pair of methods, its ratio in each view and then the mean of those.
    pub ratios: Vec<Ratio>,
    /// `binned` with static thickness, for comparing with the methods that have no dynamic one.
    pub static_binned: Vec<Measurement>,
    /// The middle view at each tolerance of the sweep.
    pub sweep: Vec<Measurement>,
    pub skipped: Vec<Skipped>,
    /// A run with `--flight` has a flight for each data set and method, and none of the lists
    /// above.
    pub flights: Vec<FlightResult>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The least number of timed frames of each view and method.
    pub frames: usize,
    /// The least time that each view is timed for.
    pub seconds: f64,
    /// How far the picture is meant to move between timed frames.
    pub motion_pixels: f64,
    pub tolerance: String,
    pub topology: bool,
    pub validate: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Dataset {
    pub name: String,
    pub credit: Option<String>,
    /// The vertices of the input, as it was read.
    pub source_points: u64,
    /// The points after the lines have been cut at their junctions.
    pub points: u64,
    /// The segments at full detail.
    pub segments: u64,
    /// The segments of all levels of detail together.
    pub all_segments: u64,
    pub point_bytes: u64,
    pub classes: usize,
    /// A CRC-32 of the styles as TOML, which shows whether two runs drew the same styles.
    pub style_checksum: Option<String>,
    /// The time to read the files, or to generate the demo.
    pub read_seconds: f64,
    /// The time to make the ground, the levels of detail, the clusters and the far levels, as far
    /// as no `.localis` file held them.
    pub preprocess_seconds: f64,
    pub indexes: Vec<IndexCost>,
    pub views: Vec<ViewFacts>,
    pub ratios: Vec<MeanRatio>,
}

/// The size of one method's spatial index, and the time that it took.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct IndexCost {
    pub method: String,
    pub entries: u64,
    pub bytes: u64,
    /// The time to build and upload what no method before this one had loaded already.
    pub seconds: f64,
}

/// A view's camera, and what all methods share in that view.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ViewFacts {
    pub name: String,
    pub look_at: [f64; 2],
    pub range: f64,
    pub heading: f64,
    pub tilt: f64,
    pub fov: f64,
    /// The classes that dynamic thickness fades out in the whole frame, and their points in the
    /// data set.
    pub faded_classes: Vec<String>,
    pub faded_points: u64,
    /// A small PNG of the frame.
    #[serde(skip)]
    pub overview: Vec<u8>,
    /// The part of the frame that the report shows pixel for pixel.
    #[serde(skip)]
    pub crop: Option<Crop>,
    /// The same part of the reference as a PNG file, for each thickness.
    #[serde(skip)]
    pub references: Vec<(Thickness, Vec<u8>)>,
}

/// The line time of `method` over that of `against`.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Ratio {
    pub dataset: String,
    /// Without a view, the ratio is the geometric mean over the data set's views.
    pub view: Option<String>,
    pub method: String,
    pub against: String,
    pub ratio: f64,
    pub interval: Option<[f64; 2]>,
    /// Whether both methods were timed in the same rounds, so that the interval covers the
    /// machine's drift.
    pub paired: bool,
    pub thickness: Thickness,
    pub against_thickness: Thickness,
}

/// A method's line time over that of `binned` with the same thickness, averaged over all views.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct MeanRatio {
    pub method: String,
    pub thickness: Thickness,
    pub geometric_mean: f64,
    pub interval: Option<[f64; 2]>,
    /// The least ratio in any view, where `binned` does worst.
    pub worst: f64,
}

/// Whether lines grow and fade with distance. The thickness counts as static too where the style
/// neither grows nor fades any line.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Thickness {
    #[default]
    Dynamic,
    Static,
}

/// The cost and the quality of one method in one view. A time such as `lines_ms`, with no further
/// suffix, is the median over the timed frames.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurement {
    pub dataset: String,
    pub view: String,
    pub method: String,
    pub thickness: Thickness,
    pub tolerance: String,
    pub frames: usize,
    /// How far the picture moved between the timed frames. It is 0 if the device had room only for
    /// a still camera.
    pub motion_pixels: f64,
    pub lines_ms: f64,
    pub lines_ms_interval: Option<[f64; 2]>,
    pub lines_ms_min: f64,
    pub lines_ms_p95: Option<f64>,
    /// The line time divided by that of `binned` with the same thickness.
    pub over_binned: Option<f64>,
    pub over_binned_interval: Option<[f64; 2]>,
    pub terrain_ms: f64,
    pub terrain_ms_min: f64,
    pub terrain_ms_p95: Option<f64>,
    /// The mean absolute difference from the reference's coverage, over the pixels that show
    /// ground.
    pub coverage_error: f64,
    /// The ink that was drawn, divided by that of the source lines. The ideal is 1.
    pub ink: Option<f64>,
    pub tests_per_pixel: f64,
    pub gpu_line_bytes: u64,
    pub segments_fetched: Option<u64>,
    pub segments_drawn: Option<u64>,
    /// Methods with the same number were on the device together, and their frames of a view were
    /// interleaved.
    pub batch: usize,
    /// The share of the time that the device was at work.
    pub busy_share: f64,
    /// The median time of each pass in milliseconds, by the pass's name.
    pub passes: serde_json::Map<String, serde_json::Value>,
    /// The line time of each timed frame, in milliseconds.
    #[serde(skip)]
    pub line_times: Vec<f64>,
    /// The number of the data set and the `order` of the case. Lists of measurements are sorted by
    /// this.
    #[serde(skip)]
    pub order: (usize, usize),
    #[serde(skip)]
    pub pictures: MethodPictures,
}

/// Small PNG files, for the report.
#[derive(Default)]
pub struct MethodPictures {
    pub heatmap: Vec<u8>,
    pub crop: Vec<u8>,
    pub difference: Vec<u8>,
}

/// A method that could not run, and why.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Skipped {
    pub dataset: String,
    pub method: String,
    /// The view that was skipped, or `None` if the method has run in no view.
    pub view: Option<String>,
    pub reason: String,
}

impl Thickness {
    pub fn name(self) -> &'static str {
        match self {
            Self::Dynamic => "dynamic",
            Self::Static => "static",
        }
    }
}

impl Measurement {
    pub fn is_binned(&self) -> bool {
        self.method == "binned"
    }

    pub fn line_time(&self) -> Estimate {
        Estimate::new(self.lines_ms, self.lines_ms_interval)
    }
}

impl Ratio {
    pub fn estimate(&self) -> Estimate {
        Estimate::new(self.ratio, self.interval)
    }

    pub fn name(&self) -> String {
        format!("{} over {}", self.method, self.against)
    }

    pub fn thicknesses(&self) -> String {
        if self.thickness == self.against_thickness {
            format!("both with {} thickness", self.thickness.name())
        } else {
            format!(
                "{} over {} thickness",
                self.thickness.name(),
                self.against_thickness.name()
            )
        }
    }

    pub fn is_against_binned(&self) -> bool {
        self.against == "binned"
    }

    pub fn has_methods_of(&self, other: &Self) -> bool {
        self.method == other.method && self.against == other.against
    }

    /// Whether the measurement is this ratio's numerator.
    pub fn is_of(&self, measurement: &Measurement) -> bool {
        self.dataset == measurement.dataset
            && self.view.as_ref() == Some(&measurement.view)
            && self.method == measurement.method
    }
}

impl Dataset {
    pub fn describe(name: String, map: &Map) -> Self {
        let points = map.lines().map_lod.point_count as u64;
        let lines = map.lines().map_lod.line_count as u64;
        let styles: String = map
            .styles()
            .styles()
            .iter()
            .map(|sheet| sheet.style.to_toml())
            .collect();
        Self {
            name,
            credit: map.credit().map(String::from),
            source_points: map.features().counts().vertices as u64,
            points,
            segments: points - lines,
            all_segments: 2 * points - 3 * lines,
            point_bytes: points * size_of::<Point>() as u64,
            classes: map.styles().class_count(),
            style_checksum: Some(format!("{:08x}", crc32fast::hash(styles.as_bytes()))),
            ..Self::default()
        }
    }
}

impl Results {
    pub fn begin(device: &Device, command: String, size: [u32; 2], settings: Settings) -> Self {
        let adapter = &device.adapter;
        Self {
            version: env!("CARGO_PKG_VERSION").into(),
            command,
            date: humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string(),
            device: adapter.name.clone(),
            device_type: adapter.class().0.into(),
            driver: adapter.driver.clone(),
            vulkan: adapter.vulkan_version(),
            choices: Some(device.choices),
            size,
            settings,
            ..Self::default()
        }
    }

    /// Reads an earlier run. `path` is a `results.json` or its folder.
    pub fn read(path: &Path) -> Result<Self> {
        let path = if path.is_dir() {
            path.join("results.json")
        } else {
            path.to_owned()
        };
        let text = crate::text::read_text(&path)?;
        let refuse = |cause: String| {
            Error::invalid_data(
                cause,
                "Give a results.json from `localis bench`, or its folder",
            )
            .in_file(&path)
        };
        let results: Self = serde_json::from_str(&text)
            .map_err(|error| refuse(format!("it cannot be read: {error}")))?;
        if results.results.is_empty() {
            Err(refuse("it holds no results".into()))
        } else {
            Ok(results)
        }
    }

    /// Describes the device, the version and the frame in one line.
    pub fn machine(&self) -> String {
        let [width, height] = self.size;
        format!(
            "{}, {}; localis {}, {width}x{height}, tolerance {}",
            self.device, self.driver, self.version, self.settings.tolerance
        )
    }

    pub fn describe_choices(&self) -> String {
        self.choices
            .map_or("not recorded".into(), |choices| choices.to_string())
    }

    /// The measurements of all data sets, without those of the sweep.
    pub fn all_but_sweep(&self) -> impl Iterator<Item = &Measurement> {
        self.results.iter().chain(&self.static_binned)
    }

    /// The measurements of one view, without those of the sweep. They are sorted by thickness, with
    /// `binned` first in each.
    fn of_view(&self, dataset: &str, view: &str) -> Vec<&Measurement> {
        let mut found: Vec<_> = self
            .all_but_sweep()
            .filter(|measurement| measurement.dataset == dataset && measurement.view == view)
            .collect();
        found.sort_by_key(|measurement| (measurement.thickness, !measurement.is_binned()));
        found
    }

    /// The views of a data set that have any measurement, each with its measurements.
    pub fn views_of<'a>(
        &'a self,
        dataset: &'a Dataset,
    ) -> impl Iterator<Item = (&'a ViewFacts, Vec<&'a Measurement>)> {
        let views = dataset
            .views
            .iter()
            .map(|view| (view, self.of_view(&dataset.name, &view.name)));
        views.filter(|(_, measured)| !measured.is_empty())
    }

    /// The measurements of a data set, view by view, without those of the sweep.
    pub fn measurements_of<'a>(
        &'a self,
        dataset: &'a Dataset,
    ) -> impl Iterator<Item = &'a Measurement> {
        self.views_of(dataset).flat_map(|(_, measured)| measured)
    }

    pub fn ratios_of<'a>(&'a self, dataset: &'a Dataset) -> impl Iterator<Item = &'a Ratio> {
        self.ratios
            .iter()
            .filter(|ratio| ratio.dataset == dataset.name)
    }

    pub fn sweep_of(&self, dataset: &Dataset) -> Vec<&Measurement> {
        self.sweep
            .iter()
            .filter(|measurement| measurement.dataset == dataset.name)
            .collect()
    }

    /// Finds what a baseline is compared with: `binned` in the same view, with the same thickness.
    pub fn comparable_binned(&self, measurement: &Measurement) -> Option<&Measurement> {
        if measurement.is_binned() {
            return None;
        }
        self.of_view(&measurement.dataset, &measurement.view)
            .into_iter()
            .find(|other| other.is_binned() && other.thickness == measurement.thickness)
    }

    /// Returns the name that tells a measurement from the others of its view.
    pub fn label(&self, measurement: &Measurement) -> String {
        if self
            .static_binned
            .iter()
            .any(|other| std::ptr::eq(measurement, other))
        {
            "binned, static".into()
        } else {
            measurement.method.clone()
        }
    }
}
