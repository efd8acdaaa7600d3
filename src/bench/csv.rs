//! `results.csv`: a row for each entry of `results`. New columns go at the end.

use super::results::{Measurement, Results};

/// A leading apostrophe keeps a spreadsheet from running the text as a formula.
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

fn number(value: impl Into<Option<f64>>) -> String {
    value
        .into()
        .map_or(String::new(), |value| value.to_string())
}

impl Results {
    /// Each cell with its column's name.
    fn csv_row(&self, one: &Measurement) -> Vec<(&'static str, String)> {
        let over_baseline = self
            .ratios
            .iter()
            .find(|ratio| ratio.is_of(one) && !ratio.is_against_binned());
        let interval = over_baseline.and_then(|ratio| ratio.interval);
        let choices = serde_json::to_value(self.choices).expect("all keys are strings");
        vec![
            ("dataset", text(&one.dataset)),
            ("view", text(&one.view)),
            ("method", text(&one.method)),
            ("lines_ms", number(one.lines_ms)),
            ("lines_ms_min", number(one.lines_ms_min)),
            ("lines_ms_p95", number(one.lines_ms_p95)),
            ("terrain_ms", number(one.terrain_ms)),
            ("terrain_ms_min", number(one.terrain_ms_min)),
            ("terrain_ms_p95", number(one.terrain_ms_p95)),
            ("tests_per_pixel", number(one.tests_per_pixel)),
            ("gpu_line_bytes", one.gpu_line_bytes.to_string()),
            ("device", text(&self.device)),
            ("driver", text(&self.driver)),
            ("version", text(&self.version)),
            ("tolerance", text(&self.settings.tolerance)),
            ("width", self.size[0].to_string()),
            ("height", self.size[1].to_string()),
            ("frames", one.frames.to_string()),
            ("thickness", text(one.thickness.name())),
            ("coverage_error", number(one.coverage_error)),
            ("ink", number(one.ink)),
            (
                "lines_ms_low",
                number(one.lines_ms_interval.map(|[low, _]| low)),
            ),
            (
                "lines_ms_high",
                number(one.lines_ms_interval.map(|[_, high]| high)),
            ),
            (
                "binned_ms",
                number(self.yardstick_for(one).map(|binned| binned.lines_ms)),
            ),
            ("over_binned", number(one.over_binned)),
            (
                "over_binned_low",
                number(one.over_binned_interval.map(|[low, _]| low)),
            ),
            (
                "over_binned_high",
                number(one.over_binned_interval.map(|[_, high]| high)),
            ),
            (
                "against",
                over_baseline.map_or(String::new(), |ratio| text(&ratio.against)),
            ),
            ("ratio", number(over_baseline.map(|ratio| ratio.ratio))),
            ("ratio_low", number(interval.map(|[low, _]| low))),
            ("ratio_high", number(interval.map(|[_, high]| high))),
            ("motion_pixels", number(one.motion_pixels)),
            ("paths", text(choices["paths"].as_str().unwrap_or_default())),
            (
                "arrays",
                text(choices["arrays"].as_str().unwrap_or_default()),
            ),
        ]
    }

    pub fn to_csv(&self) -> String {
        let heading = self
            .csv_row(&Measurement::default())
            .into_iter()
            .map(|(name, _)| name.to_owned())
            .collect();
        let rows = self.results.iter().map(|one| {
            self.csv_row(one)
                .into_iter()
                .map(|(_, cell)| cell)
                .collect()
        });
        [heading]
            .into_iter()
            .chain(rows)
            .map(|cells: Vec<String>| cells.join(",") + "\n")
            .collect()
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
