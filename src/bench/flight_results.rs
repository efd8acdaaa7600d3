//! The results of a flight, and their tables for the terminal and the report. The fields' names are
//! the keys of `results.json`.

use super::html::Escaped;
use super::interval::percentile;
use super::table::{TextTable, rounded};
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FlightResult {
    pub dataset: String,
    pub method: String,
    /// The names of the views that were flown through.
    pub path: Vec<String>,
    pub seconds: f64,
    pub display_hz: f64,
    pub adapts_resolution: bool,
    /// The bound of `--device-memory`, in bytes.
    pub device_memory: Option<u64>,
    /// The bytes that the method held on the device at the end.
    pub gpu_line_bytes: u64,
    /// The time for which frames have waited for pipelines to compile.
    pub compile_ms: f64,
    /// The time from the flight's end until all pages and tiles were resident and the picture was
    /// final.
    pub settle_ms: f64,
    #[serde(flatten)]
    pub summary: FlightSummary,
    pub frames: Vec<FlightFrame>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct FlightFrame {
    /// When the frame was begun, from the flight's start.
    pub begun_ms: f64,
    /// The number of the display's refresh at which it was due to show.
    pub refresh: u32,
    /// Whether the frame replaced the picture. A frame that lacks pages, or room in its lists, does
    /// not.
    pub whole: bool,
    pub host_ms: f64,
    /// `device_ms`, `size` and `coarse_error` are `None` for a frame whose report was lost, because
    /// a pool grew while the frame was in flight.
    pub device_ms: Option<f64>,
    pub size: Option<[u32; 2]>,
    /// The error in pixels, if the frame was drawn coarser than it was asked for.
    pub coarse_error: Option<f64>,
    /// Whether tiles of the ground were still on their way.
    pub coarse_ground: bool,
}

/// The counts and times of a whole flight. `shown_frames` and the counts after it take in only the
/// frames that were whole.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FlightSummary {
    pub refreshes: u32,
    /// The refreshes at which the display got no new picture.
    pub dropped_frames: u32,
    /// The frames that were drawn in vain, since they were not whole.
    pub lost_frames: usize,
    pub shown_frames: usize,
    pub coarse_frames: usize,
    pub coarse_ground_frames: usize,
    /// The frames with a lower resolution than the window's.
    pub reduced_frames: usize,
    pub resolution_changes: usize,
    /// The time from one new picture on the display to the next.
    pub frame_ms: Percentiles,
    pub device_ms: Percentiles,
    /// The host's time for each frame, also for those that were lost.
    pub host_ms: Percentiles,
}

/// The percentiles of a list of times in milliseconds, by nearest rank.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Percentiles {
    pub p50: f64,
    pub p95: f64,
    pub p99: f64,
    pub max: f64,
}

impl Percentiles {
    /// `samples` must not be empty.
    fn of(samples: &[f64]) -> Self {
        Self {
            p50: percentile(samples, 50),
            p95: percentile(samples, 95),
            p99: percentile(samples, 99),
            max: percentile(samples, 100),
        }
    }
}

impl FlightSummary {
    /// Sums up the frames, of which the last must be whole. The picture before the first frame had
    /// `window_size`, and showed one refresh earlier.
    pub fn of(frames: &[FlightFrame], window_size: [u32; 2], display_hz: f64) -> Self {
        let mut summary = Self::default();
        let mut intervals = Vec::new();
        let mut device_times = Vec::new();
        let mut host_times = Vec::new();
        let mut next_refresh = frames[0].refresh;
        let mut last_size = Some(window_size);
        for frame in frames {
            host_times.push(frame.host_ms);
            if !frame.whole {
                summary.lost_frames += 1;
                continue;
            }
            let dropped = frame.refresh - next_refresh;
            summary.refreshes += dropped + 1;
            summary.dropped_frames += dropped;
            summary.shown_frames += 1;
            summary.coarse_frames += usize::from(frame.coarse_error.is_some());
            summary.coarse_ground_frames += usize::from(frame.coarse_ground);
            summary.reduced_frames += usize::from(frame.size != Some(window_size));
            summary.resolution_changes += usize::from(frame.size != last_size);
            intervals.push(f64::from(dropped + 1) * 1e3 / display_hz);
            device_times.extend(frame.device_ms);
            next_refresh = frame.refresh + 1;
            last_size = frame.size;
        }
        Self {
            frame_ms: Percentiles::of(&intervals),
            device_ms: Percentiles::of(&device_times),
            host_ms: Percentiles::of(&host_times),
            ..summary
        }
    }
}

const LEGEND: &str = "The frame time is that from one new picture on the display to the next. A \
    dropped frame is a refresh with no new picture. A lost frame lacked pages or room, and was \
    not shown. A coarse frame had a larger error than was asked for, and a reduced one a lower \
    resolution.";

impl FlightResult {
    fn title(&self) -> String {
        format!(
            "{}, {}: a flight of {} s at {} Hz through {}",
            self.dataset,
            self.method,
            self.seconds,
            self.display_hz,
            self.path.join(", ")
        )
    }

    fn times(&self) -> TextTable {
        let mut table = TextTable::new(&["milliseconds"], &["median", "95 %", "99 %", "longest"]);
        for (name, times) in [
            ("frame time", &self.summary.frame_ms),
            ("device's time", &self.summary.device_ms),
            ("host's time", &self.summary.host_ms),
        ] {
            let mut row = vec![name.to_owned()];
            row.extend([times.p50, times.p95, times.p99, times.max].map(rounded));
            table.rows.push(row);
        }
        table
    }

    fn counts(&self) -> TextTable {
        let summary = &self.summary;
        let columns = [
            ("refreshes", summary.refreshes.to_string()),
            ("dropped", summary.dropped_frames.to_string()),
            ("shown", summary.shown_frames.to_string()),
            ("coarse", summary.coarse_frames.to_string()),
            ("coarse ground", summary.coarse_ground_frames.to_string()),
            ("reduced", summary.reduced_frames.to_string()),
            ("lost", summary.lost_frames.to_string()),
            ("ms compiling", format!("{:.0}", self.compile_ms)),
            ("ms to settle", format!("{:.0}", self.settle_ms)),
        ];
        let mut table = TextTable::new(&[], &columns.each_ref().map(|(name, _)| *name));
        table.rows.push(columns.map(|(_, count)| count).into());
        table
    }
}

/// Returns the tables of all flights for the terminal, each after an empty line.
pub fn flights_to_text(flights: &[FlightResult]) -> String {
    let mut text = String::new();
    for flight in flights {
        let title = flight.title().replace(char::is_control, " ");
        text += &format!(
            "\n\n{title}\n{}\n\n{}",
            flight.times().to_text(),
            flight.counts().to_text()
        );
    }
    text
}

pub fn flights_to_html(flights: &[FlightResult]) -> String {
    let mut html = String::new();
    for flight in flights {
        html += &format!(
            "<h2>{}</h2>\n{}{}",
            Escaped(&flight.title()),
            flight.times().to_html(),
            flight.counts().to_html()
        );
    }
    html + &format!("<p class=\"note\">{LEGEND}</p>\n")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ranks(p50: f64, p95: f64, p99: f64, max: f64) -> Percentiles {
        Percentiles { p50, p95, p99, max }
    }

    #[test]
    fn percentiles_are_by_nearest_rank() {
        let samples: Vec<f64> = (1..=200).rev().map(f64::from).collect();
        assert_eq!(Percentiles::of(&samples), ranks(100.0, 190.0, 198.0, 200.0));
        assert_eq!(Percentiles::of(&[7.0]), ranks(7.0, 7.0, 7.0, 7.0));
    }

    #[test]
    fn late_and_lost_frames_both_leave_refreshes_without_a_new_picture() {
        const FULL: [u32; 2] = [80, 60];
        let whole = |refresh, size| FlightFrame {
            refresh,
            whole: true,
            host_ms: 1.0,
            device_ms: Some(f64::from(refresh)),
            size: Some(size),
            ..Default::default()
        };
        let frames = [
            FlightFrame {
                whole: false,
                host_ms: 9.0,
                ..whole(2, FULL)
            },
            whole(3, FULL),
            FlightFrame {
                coarse_ground: true,
                ..whole(4, FULL)
            },
            whole(8, [40, 30]),
            FlightFrame {
                refresh: 9,
                host_ms: 1.0,
                ..Default::default()
            },
            FlightFrame {
                coarse_error: Some(2.0),
                ..whole(10, [40, 30])
            },
            whole(11, FULL),
        ];
        let expected = FlightSummary {
            refreshes: 10,
            dropped_frames: 5,
            lost_frames: 2,
            shown_frames: 5,
            coarse_frames: 1,
            coarse_ground_frames: 1,
            reduced_frames: 2,
            resolution_changes: 2,
            frame_ms: ranks(40.0, 80.0, 80.0, 80.0),
            device_ms: ranks(8.0, 11.0, 11.0, 11.0),
            host_ms: ranks(1.0, 9.0, 9.0, 9.0),
        };
        assert_eq!(FlightSummary::of(&frames, FULL, 50.0), expected);
    }
}
