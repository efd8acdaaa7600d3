//! A table of text, for the terminal and the report alike.

use super::html::Text;

#[derive(Clone, Copy, PartialEq)]
enum Align {
    Left,
    Right,
}

pub struct Table {
    columns: Vec<(&'static str, Align)>,
    pub rows: Vec<Vec<String>>,
}

/// Three digits, or all that stand before the point. A GPU's times lie far below a millisecond.
pub fn rounded(value: f64) -> String {
    let decimals = [99.95, 9.995, 0.9995]
        .iter()
        .take_while(|&&bound| value < bound)
        .count();
    format!("{value:.decimals$}")
}

pub fn range(interval: Option<[f64; 2]>) -> String {
    interval.map_or("-".into(), |[low, high]| {
        format!("{} to {}", rounded(low), rounded(high))
    })
}

impl Table {
    pub fn new(
        labels: impl IntoIterator<Item = &'static str>,
        numbers: impl IntoIterator<Item = &'static str>,
    ) -> Self {
        let labels = labels.into_iter().map(|name| (name, Align::Left));
        Self {
            columns: labels
                .chain(numbers.into_iter().map(|name| (name, Align::Right)))
                .collect(),
            rows: Vec::new(),
        }
    }

    fn heading(&self) -> Vec<String> {
        self.columns
            .iter()
            .map(|(name, _)| name.to_string())
            .collect()
    }

    pub fn to_text(&self) -> String {
        let heading = self.heading();
        let rows = || [&heading].into_iter().chain(&self.rows);
        let cell = |column: usize, text: &String| {
            let width = rows()
                .map(|row| row[column].chars().count())
                .max()
                .unwrap_or(0);
            let text = text.replace(char::is_control, " ");
            if self.columns[column].1 == Align::Left {
                format!("{text:<width$}")
            } else {
                format!("{text:>width$}")
            }
        };
        let line = |row: &Vec<String>| {
            row.iter()
                .enumerate()
                .map(|(column, text)| cell(column, text))
                .collect::<Vec<_>>()
                .join("  ")
        };
        rows().map(line).collect::<Vec<_>>().join("\n")
    }

    pub fn to_html(&self) -> String {
        let line = |tag: &str, row: &Vec<String>, is_first: bool| {
            let class = |align| {
                if align == Align::Left {
                    " class=\"label\""
                } else {
                    ""
                }
            };
            let cells = row.iter().zip(&self.columns);
            let cells: String = cells
                .map(|(text, column)| format!("<{tag}{}>{}</{tag}>", class(column.1), Text(text)))
                .collect();
            format!(
                "<tr{}>{cells}</tr>\n",
                if is_first { " class=\"first\"" } else { "" }
            )
        };
        // A rule sets off each run of rows that begin alike.
        let runs = self.rows.chunk_by(|row, next| row[0] == next[0]);
        let body: String = runs
            .flat_map(|run| run.iter().enumerate())
            .map(|(place, row)| line("td", row, place == 0))
            .collect();
        format!(
            "<div class=\"wide\"><table>\n{}{body}</table></div>\n",
            line("th", &self.heading(), false)
        )
    }
}
