//! The figures of a run, and the names and contents of their SVG files.
//!
//! Each file ends in a seal: a comment with a checksum of its name and its text. By the seal a
//! later run knows the files that an earlier one has left, and may delete them. A figure that
//! somebody has renamed or edited has a wrong seal, and is kept.

use super::results::{Dataset, Results};
use super::svg::Svg;
use super::{charts, sheets};
use crate::base::{Error, Result};
use std::collections::HashMap;
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

const SEAL_START: &str = "<!-- localis bench, seal ";
/// The most letters of a data set's name that go into a file's name.
const LONGEST_NAME: usize = 40;

/// Draws one figure of a data set, or returns `None` if the run has measured nothing for it.
type DrawFigure = fn(&Results, &Dataset) -> Option<Svg>;

/// Every figure, with the name that its file ends in.
pub const FIGURES: [(&str, DrawFigure); 9] = [
    ("ratios", |results, dataset| {
        charts::ratios(results, dataset, true)
    }),
    ("paper-ratios", |results, dataset| {
        charts::ratios(results, dataset, false)
    }),
    ("frame-time", charts::frame_times),
    ("coverage-error", charts::coverage_errors),
    ("passes", charts::passes),
    ("sweep-time", charts::sweep_times),
    ("sweep-error", charts::sweep_errors),
    ("differences", sheets::differences),
    ("tests-per-pixel", sheets::heatmaps),
];

/// The `svg` elements of one data set. Every name in `FIGURES` is a key, with `None` for a figure
/// that has nothing to show.
pub type DrawnFigures = HashMap<&'static str, Option<String>>;

/// Draws each figure of a data set once, for both its own file and the report.
pub fn draw_all(results: &Results, dataset: &Dataset) -> DrawnFigures {
    let [width, height] = results.size;
    let mut drawn = DrawnFigures::new();
    for (name, draw) in FIGURES {
        let svg = draw(results, dataset).map(|mut svg| {
            // A figure travels without its report, so it says where it comes from.
            svg.paragraph(&format!("{}, {width}x{height}", dataset.name));
            svg.paragraph(&format!("{}, {}", results.device, results.date));
            svg.finish()
        });
        drawn.insert(name, svg);
    }
    drawn
}

/// Returns the name of a figure's file. `index` is the data set's place in the run, from 0. It
/// keeps apart data sets whose names differ only in letters that a file's name leaves out.
pub fn file_name(index: usize, dataset: &str, figure: &str) -> String {
    let ascii = deunicode::deunicode(dataset).to_ascii_lowercase();
    let mut name = String::new();
    for word in ascii.split(|letter: char| !letter.is_ascii_alphanumeric()) {
        if !word.is_empty() && name.len() < LONGEST_NAME {
            name += &word[..word.len().min(LONGEST_NAME - name.len())];
            name += "-";
        }
    }
    format!("{}-{name}{figure}.svg", index + 1)
}

fn seal(file_name: &str, text: &[u8]) -> String {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(file_name.as_bytes());
    checksum.update(text);
    format!("{SEAL_START}{:08x} -->\n", checksum.finalize())
}

/// Returns the whole text of a figure's file: the XML header, the `svg` element and the seal.
pub fn sealed(file_name: &str, svg: &str) -> String {
    let text = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{svg}");
    format!("{text}{}", seal(file_name, text.as_bytes()))
}

/// Whether a file is a figure just as a run has left it. Only the end of any other file is read.
fn is_sealed(path: &Path, name: &str) -> std::io::Result<bool> {
    let seal_length = seal("", b"").len();
    let mut file = std::fs::File::open(path)?;
    let mut end = vec![0; seal_length];
    let text_length = file.seek(SeekFrom::End(-(seal_length as i64)))?;
    file.read_exact(&mut end)?;
    if !end.starts_with(SEAL_START.as_bytes()) {
        return Ok(false);
    }
    let mut text = Vec::new();
    file.rewind()?;
    file.take(text_length).read_to_end(&mut text)?;
    Ok(end == seal(name, &text).as_bytes())
}

/// Lists the figures that any run has left in `folder`, and that nobody has changed or made
/// read-only since.
pub fn sealed_figures(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut figures = Vec::new();
    for entry in std::fs::read_dir(folder)
        .map_err(|error| Error::writing(folder, error))?
        .flatten()
    {
        let Ok(name) = entry.file_name().into_string() else {
            continue;
        };
        let is_plain_file = entry
            .metadata()
            .is_ok_and(|file| file.is_file() && !file.permissions().readonly());
        if is_plain_file
            && name.ends_with(".svg")
            && is_sealed(&entry.path(), &name).unwrap_or(false)
        {
            figures.push(entry.path());
        }
    }
    Ok(figures)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_name_of_a_data_set_gives_a_short_and_plain_file_name() {
        let names =
            ["../Zürich: <b>.GPX", "..", &"x".repeat(300)].map(|name| file_name(1, name, "passes"));
        let long = format!("2-{}-passes.svg", "x".repeat(LONGEST_NAME));
        assert_eq!(names, ["2-zurich-b-gpx-passes.svg", "2-passes.svg", &long]);
    }
}
