//! Writes `results.csv`, with a row for each entry of `Results::results`. A new column goes at the
//! end.

use super::results::{Measurement, Results};

/// Formats a cell of text, in quotes where it needs them. A leading apostrophe keeps a spreadsheet
/// from running the text as a formula.
fn text(text: &str) -> String {
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
    let text = if is_formula {
        format!("'{text}")
    } else {
        text.to_owned()
    };
    if text.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

/// Formats a number, or leaves the cell empty for `None`.
fn number(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map_or(String::new(), |value| value.to_string())
}

/// Formats the lower (0) or the upper (1) end of an interval.
fn end(interval: Option<[f64; 2]>, side: usize) -> String {
    number(interval.map(|ends| ends[side]))
}

impl Results {
    /// Returns each cell of a measurement's row, with the name of its column.
    fn csv_row(&self, measurement: &Measurement) -> [(&'static str, String); 34] {
        let over_baseline = self
            .ratios
            .iter()
            .find(|ratio| ratio.is_of(measurement) && !ratio.is_against_binned());
        let interval = over_baseline.and_then(|ratio| ratio.interval);
        let choices = serde_json::to_value(self.choices).expect("all keys are strings");
        [
            ("dataset", text(&measurement.dataset)),
            ("view", text(&measurement.view)),
            ("method", text(&measurement.method)),
            ("lines_ms", number(measurement.lines_ms)),
            ("lines_ms_min", number(measurement.lines_ms_min)),
            ("lines_ms_p95", number(measurement.lines_ms_p95)),
            ("terrain_ms", number(measurement.terrain_ms)),
            ("terrain_ms_min", number(measurement.terrain_ms_min)),
            ("terrain_ms_p95", number(measurement.terrain_ms_p95)),
            ("tests_per_pixel", number(measurement.tests_per_pixel)),
            ("gpu_line_bytes", measurement.gpu_line_bytes.to_string()),
            ("device", text(&self.device)),
            ("driver", text(&self.driver)),
            ("version", text(&self.version)),
            ("tolerance", text(&self.settings.tolerance)),
            ("width", self.size[0].to_string()),
            ("height", self.size[1].to_string()),
            ("frames", measurement.frames.to_string()),
            ("thickness", text(measurement.thickness.name())),
            ("coverage_error", number(measurement.coverage_error)),
            ("ink", number(measurement.ink)),
            ("lines_ms_low", end(measurement.lines_ms_interval, 0)),
            ("lines_ms_high", end(measurement.lines_ms_interval, 1)),
            (
                "binned_ms",
                number(
                    self.comparable_binned(measurement)
                        .map(|binned| binned.lines_ms),
                ),
            ),
            ("over_binned", number(measurement.over_binned)),
            ("over_binned_low", end(measurement.over_binned_interval, 0)),
            ("over_binned_high", end(measurement.over_binned_interval, 1)),
            (
                "against",
                over_baseline.map_or(String::new(), |ratio| text(&ratio.against)),
            ),
            ("ratio", number(over_baseline.map(|ratio| ratio.ratio))),
            ("ratio_low", end(interval, 0)),
            ("ratio_high", end(interval, 1)),
            ("motion_pixels", number(measurement.motion_pixels)),
            ("paths", text(choices["paths"].as_str().unwrap_or_default())),
            (
                "arrays",
                text(choices["arrays"].as_str().unwrap_or_default()),
            ),
        ]
    }

    pub fn to_csv(&self) -> String {
        let mut csv = self
            .csv_row(&Measurement::default())
            .map(|(name, _)| name)
            .join(",")
            + "\n";
        for measurement in &self.results {
            csv += &self.csv_row(measurement).map(|(_, cell)| cell).join(",");
            csv += "\n";
        }
        csv
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn text_stays_text_in_a_spreadsheet() {
        let cells = ["city", "=1+1", " @x", "a,\"b\"", "-2;3"].map(super::text);
        assert_eq!(
            cells,
            ["city", "'=1+1", "' @x", "\"a,\"\"b\"\"\"", "\"'-2;3\""]
        );
    }
}
