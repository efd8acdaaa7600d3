//! What a run found. The names are those of `results.json`, which `docs/guide/results.md` describes.

use super::flight_results::FlightResult;
use super::interval::Estimate;
use super::quality::Detail;
use crate::base::{Error, Result};
use crate::gpu::{Device, DeviceChoices};
use crate::lod::Point;
use crate::map::Map;
use serde::{Deserialize, Serialize};
use std::path::Path;

/// A field that is missing takes its default, so that files of other versions can be compared.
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
    /// The paths and the form of array that the frames took. The last release did not record them.
    pub choices: Option<DeviceChoices>,
    pub size: [u32; 2],
    pub settings: Settings,
    pub datasets: Vec<Dataset>,
    /// One for each data set, view and method that was asked for.
    pub results: Vec<Measurement>,
    /// Each pair of methods has its views in a row, and then its mean.
    pub ratios: Vec<Ratio>,
    pub static_binned: Vec<Measurement>,
    pub sweep: Vec<Measurement>,
    pub skipped: Vec<Skipped>,
    /// A run that flies has one for each data set and method, and none of the lists above.
    pub flights: Vec<FlightResult>,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    /// The least timed frames of each view and method.
    pub frames: usize,
    /// The least time that each view is timed for.
    pub seconds: f64,
    /// How far the picture is to move between timed frames.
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
    pub source_points: u64,
    pub points: u64,
    pub segments: u64,
    pub all_segments: u64,
    pub point_bytes: u64,
    pub classes: usize,
    /// Tells the styles of two runs apart.
    pub style_checksum: Option<String>,
    /// Reading the files, or making up the demo.
    pub read_seconds: f64,
    /// The ground, the levels of detail, the clusters and the far levels, as far as no `.localis`
    /// file held them.
    pub preprocess_seconds: f64,
    pub indexes: Vec<Index>,
    pub views: Vec<ViewFacts>,
    pub ratios: Vec<MeanRatio>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Index {
    pub method: String,
    pub entries: u64,
    pub bytes: u64,
    /// Building and uploading what no method before it had.
    pub seconds: f64,
}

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
    #[serde(skip)]
    pub detail: Option<Detail>,
    /// A PNG of the detail for each thickness.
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

/// A method's line time over that of `binned` with the same thickness, through all views.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct MeanRatio {
    pub method: String,
    pub thickness: Thickness,
    pub geometric_mean: f64,
    pub interval: Option<[f64; 2]>,
    pub worst: f64,
}

/// It is static too where the style neither grows nor fades any line.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Thickness {
    #[default]
    Dynamic,
    Static,
}

/// A time with no suffix is the median.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Measurement {
    pub dataset: String,
    pub view: String,
    pub method: String,
    pub thickness: Thickness,
    pub tolerance: String,
    pub frames: usize,
    /// How far the picture moved between those frames. It is 0 if the device had room only for a
    /// still camera.
    pub motion_pixels: f64,
    pub lines_ms: f64,
    pub lines_ms_interval: Option<[f64; 2]>,
    pub lines_ms_min: f64,
    pub lines_ms_p95: Option<f64>,
    pub over_binned: Option<f64>,
    pub over_binned_interval: Option<[f64; 2]>,
    pub terrain_ms: f64,
    pub terrain_ms_min: f64,
    pub terrain_ms_p95: Option<f64>,
    pub coverage_error: f64,
    /// The ink that was drawn, over that of the source lines.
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
    pub passes: serde_json::Map<String, serde_json::Value>,
    /// The milliseconds of each round.
    #[serde(skip)]
    pub line_times: Vec<f64>,
    /// Lists of measurements are sorted by this.
    #[serde(skip)]
    pub order: (usize, usize),
    #[serde(skip)]
    pub pictures: MethodPictures,
}

/// Small PNG files, for the report.
#[derive(Default)]
pub struct MethodPictures {
    pub heatmap: Vec<u8>,
    pub detail: Vec<u8>,
    pub difference: Vec<u8>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Skipped {
    pub dataset: String,
    pub method: String,
    /// Without one, the method has run nowhere.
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
    pub fn is_of(&self, one: &Measurement) -> bool {
        self.dataset == one.dataset
            && self.view.as_ref() == Some(&one.view)
            && self.method == one.method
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

    /// `path` is a `results.json` or its folder.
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

    pub fn machine(&self) -> String {
        let Self {
            version,
            device,
            driver,
            size: [width, height],
            settings,
            ..
        } = self;
        format!(
            "{device}, {driver}; localis {version}, {width}x{height}, tolerance {}",
            settings.tolerance
        )
    }

    /// The measurements of one view, but for the sweep. Each thickness begins with `binned`.
    pub fn of_view(&self, dataset: &str, view: &str) -> Vec<&Measurement> {
        let all = self.results.iter().chain(&self.static_binned);
        let mut own: Vec<_> = all
            .filter(|one| one.dataset == dataset && one.view == view)
            .collect();
        own.sort_by_key(|one| (one.thickness, !one.is_binned()));
        own
    }

    /// The views of a data set that have any measurement.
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

    pub fn ratios_of<'a>(&'a self, dataset: &'a Dataset) -> impl Iterator<Item = &'a Ratio> {
        self.ratios
            .iter()
            .filter(|ratio| ratio.dataset == dataset.name)
    }

    pub fn sweep_of(&self, dataset: &Dataset) -> Vec<&Measurement> {
        self.sweep
            .iter()
            .filter(|one| one.dataset == dataset.name)
            .collect()
    }

    /// `binned` in the same view, with the same thickness.
    pub fn yardstick_for(&self, one: &Measurement) -> Option<&Measurement> {
        let is_like = |other: &&Measurement| other.is_binned() && other.thickness == one.thickness;
        self.of_view(&one.dataset, &one.view)
            .into_iter()
            .find(is_like)
            .filter(|_| !one.is_binned())
    }

    /// What tells a measurement from the others of its view.
    pub fn label(&self, one: &Measurement) -> String {
        let is_yardstick = self
            .static_binned
            .iter()
            .any(|other| std::ptr::eq(one, other));
        if is_yardstick {
            "binned, static".into()
        } else {
            one.method.clone()
        }
    }
}
