//! A table of text, for the terminal and the report alike, and the formats of its numbers.

use super::html::Escaped;

pub struct TextTable {
    headings: Vec<String>,
    /// The first columns hold labels, and are aligned left. The others hold numbers.
    label_columns: usize,
    /// Each row has a cell for each heading.
    pub rows: Vec<Vec<String>>,
}

/// Formats a value with three digits, or with all that stand before the point. A GPU's times lie
/// far below a millisecond.
pub fn rounded(value: f64) -> String {
    let decimals = [99.95, 9.995, 0.9995]
        .iter()
        .take_while(|&&bound| value < bound)
        .count();
    format!("{value:.decimals$}")
}

/// Formats a value with two decimals, or a dash for `None`.
pub fn two_decimals(value: Option<f64>) -> String {
    value.map_or("-".into(), |value| format!("{value:.2}"))
}

/// Formats an interval as "1.00 to 2.00", or a dash for `None`.
pub fn range(interval: Option<[f64; 2]>) -> String {
    interval.map_or("-".into(), |[low, high]| {
        format!("{} to {}", rounded(low), rounded(high))
    })
}

impl TextTable {
    /// Makes an empty table from the headings of its columns of labels and of numbers.
    pub fn new(labels: &[&str], numbers: &[&str]) -> Self {
        Self {
            headings: labels
                .iter()
                .chain(numbers)
                .map(|name| name.to_string())
                .collect(),
            label_columns: labels.len(),
            rows: Vec::new(),
        }
    }

    pub fn to_text(&self) -> String {
        let mut rows = self.rows.clone();
        rows.insert(0, self.headings.clone());
        for column in 0..self.headings.len() {
            let width = rows
                .iter()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0);
            for row in &mut rows {
                let text = row[column].replace(char::is_control, " ");
                row[column] = if column < self.label_columns {
                    format!("{text:<width$}")
                } else {
                    format!("{text:>width$}")
                };
            }
        }
        let lines: Vec<_> = rows.iter().map(|row| row.join("  ")).collect();
        lines.join("\n")
    }

    fn html_cells(&self, tag: &str, row: &[String]) -> String {
        let mut html = String::new();
        for (column, text) in row.iter().enumerate() {
            let class = if column < self.label_columns {
                " class=\"label\""
            } else {
                ""
            };
            html += &format!("<{tag}{class}>{}</{tag}>", Escaped(text));
        }
        html
    }

    pub fn to_html(&self) -> String {
        let headings = self.html_cells("th", &self.headings);
        let mut html = format!("<div class=\"wide\"><table>\n<tr>{headings}</tr>\n");
        for (index, row) in self.rows.iter().enumerate() {
            // A rule sets off each run of rows that begin alike.
            let starts_run = index == 0 || self.rows[index - 1][0] != row[0];
            let class = if starts_run { " class=\"first\"" } else { "" };
            html += &format!("<tr{class}>{}</tr>\n", self.html_cells("td", row));
        }
        html + "</table></div>\n"
    }
}
