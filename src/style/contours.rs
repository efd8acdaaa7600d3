//! Tells contour lines from others, by the heights that they carry.

use super::axis::counted_numbers;
use super::classify::{HEIGHT_FIELD, height_column};
use crate::features::layer::{Layer, part_kind};
use crate::features::table::Column;
use serde::{Deserialize, Serialize};

/// What GDAL, QGIS, ArcGIS and national surveys start the field's name with.
const PREFIXES: [&str; 12] = [
    "ele",
    "contour",
    "height",
    "altit",
    "hoehe",
    "höhe",
    "hohe",
    "cota",
    "quota",
    "isoline",
    "prop_value",
    "depth",
];
/// These names may mean other things, such as the storeys of a house, so their heights must be more
/// than 1 apart.
const DOUBTFUL_NAMES: [&str; 7] = ["z", "h", "alt", "level", "value", "height", "depth"];
/// At least this share of the steps from one height to the next are the interval.
const REGULAR_SHARE: f64 = 0.7;

/// What marks a feature layer as contour lines.
#[derive(Clone, Serialize, Deserialize)]
pub struct Contours {
    /// The field that holds the heights.
    pub field: String,
    /// The heights of the heavier lines.
    pub index_heights: Vec<f64>,
}

/// Whether each line keeps to one Z value.
fn is_level(layer: &Layer) -> bool {
    let is_flat = |part: usize| {
        layer.z[layer.vertices_of(part)]
            .array_windows()
            .all(|[one, next]| one == next)
    };
    !layer.z.is_empty() && (0..layer.part_kinds.len()).all(is_flat)
}

impl Contours {
    /// Looks for evenly stepped heights in a field with a fitting name, or else in the Z values.
    pub fn find(layer: &Layer) -> Option<Self> {
        if layer.part_kinds.iter().any(|&kind| kind != part_kind::LINE) {
            return None;
        }
        for column in &layer.columns {
            let name = column.name.to_lowercase();
            let is_doubtful = DOUBTFUL_NAMES.contains(&&*name);
            let is_named = is_doubtful || PREFIXES.iter().any(|prefix| name.starts_with(prefix));
            if is_named && let Some(contours) = Self::of_column(column, is_doubtful) {
                return Some(contours);
            }
        }
        if !is_level(layer) {
            return None;
        }
        Self::of_column(&height_column(layer), true)
    }

    fn of_column(column: &Column, is_doubtful: bool) -> Option<Self> {
        let (heights, others) = counted_numbers(&[column]);
        let mut steps: Vec<f64> = heights
            .array_windows()
            .map(|[low, high]| high.0 - low.0)
            .collect();
        steps.sort_unstable_by(f64::total_cmp);
        if steps.len() < 2 || others > 0 {
            return None;
        }
        let interval = steps[steps.len() / 2];
        let is_multiple = |number: f64, of: f64| (number / of - (number / of).round()).abs() < 1e-3;
        let regular = steps
            .iter()
            .filter(|step| (**step / interval - 1.0).abs() < 1e-3)
            .count();
        let is_sure =
            !is_doubtful || interval > 1.0 || column.name == HEIGHT_FIELD && steps.len() > 8;
        if (regular as f64) < REGULAR_SHARE * steps.len() as f64 || !is_sure {
            return None;
        }
        // Every fifth line is heavier, or every fourth where that gives the round numbers, as with
        // 25 m.
        let is_quarter = is_multiple((4.0 * interval).log10(), 1.0);
        let index_interval = interval * if is_quarter { 4.0 } else { 5.0 };
        let start = if is_multiple(heights[0].0, interval) {
            0.0
        } else {
            heights[0].0
        };
        let index_heights = heights
            .iter()
            .map(|(height, _)| *height)
            .filter(|height| is_multiple(height - start, index_interval));
        Some(Self {
            field: column.name.clone(),
            index_heights: index_heights.collect(),
        })
    }
}
