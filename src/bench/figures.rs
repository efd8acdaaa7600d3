//! The figures of a run, and their files in the folder `figures`.
//!
//! Each file ends in a seal: a comment with a checksum of its name and its text. A later run knows
//! by the seal which files are leftovers of its own kind. A figure that somebody has renamed or
//! edited has a wrong seal, and is kept.

use super::results::{Dataset, Measurement, Ratio, Results};
use super::svg::Svg;
use super::{charts, sheets};
use crate::base::{Error, Result};
use std::io::{Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

pub const FOLDER: &str = "figures";
const SEAL_START: &str = "<!-- localis bench, seal ";
/// The most letters of a data set's name that go into a file's name.
const LONGEST_NAME: usize = 40;

#[derive(Clone, Copy)]
pub enum Figure {
    Ratios,
    PaperRatios,
    FrameTime,
    CoverageError,
    Passes,
    SweepTime,
    SweepError,
    Differences,
    TestsPerPixel,
}

impl Figure {
    pub const ALL: [Self; 9] = [
        Self::Ratios,
        Self::PaperRatios,
        Self::FrameTime,
        Self::CoverageError,
        Self::Passes,
        Self::SweepTime,
        Self::SweepError,
        Self::Differences,
        Self::TestsPerPixel,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Ratios => "ratios",
            Self::PaperRatios => "paper-ratios",
            Self::FrameTime => "frame-time",
            Self::CoverageError => "coverage-error",
            Self::Passes => "passes",
            Self::SweepTime => "sweep-time",
            Self::SweepError => "sweep-error",
            Self::Differences => "differences",
            Self::TestsPerPixel => "tests-per-pixel",
        }
    }

    /// The name of the figure's file, for the data set at this place in the run. The place keeps
    /// apart data sets whose names differ only in letters that a file's name leaves out.
    pub fn file_name(self, place: usize, dataset: &str) -> String {
        let ascii = deunicode::deunicode(dataset).to_ascii_lowercase();
        let words: Vec<&str> = ascii
            .split(|letter: char| !letter.is_ascii_alphanumeric())
            .collect();
        let mut name = String::new();
        for word in words {
            if !word.is_empty() && name.len() < LONGEST_NAME {
                name += &word[..word.len().min(LONGEST_NAME - name.len())];
                name += "-";
            }
        }
        format!("{}-{name}{}.svg", place + 1, self.name())
    }

    /// Returns the `svg` element, or `None` if the run has measured nothing for this figure.
    pub fn draw(self, results: &Results, dataset: &Dataset) -> Option<String> {
        let (over_binned, of_the_paper): (Vec<&Ratio>, Vec<&Ratio>) = results
            .ratios_of(dataset)
            .partition(|ratio| ratio.is_against_binned());
        let sweep: Vec<&Measurement> = results.sweep_of(dataset);
        let mut svg: Svg = match self {
            Self::Ratios => charts::ratios(&over_binned, "Each baseline over binned"),
            Self::PaperRatios => charts::ratios(&of_the_paper, "The baselines over each other"),
            Self::FrameTime => charts::frame_times(results, dataset),
            Self::CoverageError => charts::coverage_errors(results, dataset),
            Self::Passes => charts::passes(results, dataset),
            Self::SweepTime => charts::sweep_times(&sweep),
            Self::SweepError => charts::sweep_errors(&sweep),
            Self::Differences => sheets::differences(results, dataset),
            Self::TestsPerPixel => sheets::heatmaps(results, dataset),
        }?;
        // A figure travels without its report, so it says where it comes from.
        let [width, height] = results.size;
        svg.paragraph(&format!("{}, {width}x{height}", dataset.name));
        svg.paragraph(&format!("{}, {}", results.device, results.date));
        Some(svg.finish())
    }
}

fn seal(file_name: &str, text: &[u8]) -> String {
    let mut checksum = crc32fast::Hasher::new();
    checksum.update(file_name.as_bytes());
    checksum.update(text);
    format!("{SEAL_START}{:08x} -->\n", checksum.finalize())
}

impl Results {
    /// The name and the text of each figure's file.
    pub fn figure_files(&self) -> Vec<(String, String)> {
        let mut files = Vec::new();
        for (place, dataset) in self.datasets.iter().enumerate() {
            for figure in Figure::ALL {
                let Some(svg) = figure.draw(self, dataset) else {
                    continue;
                };
                let name = figure.file_name(place, &dataset.name);
                let text = format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{svg}");
                let seal = seal(&name, text.as_bytes());
                files.push((name, text + &seal));
            }
        }
        files
    }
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
    let mut text: Vec<u8> = Vec::new();
    file.rewind()?;
    file.take(text_length).read_to_end(&mut text)?;
    Ok(end == seal(name, &text).as_bytes())
}

/// The figures that any run has left in a folder of figures, and that nobody has changed or made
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
        let names = ["../Zürich: <b>.GPX", "..", &"x".repeat(300)]
            .map(|name| Figure::Passes.file_name(1, name));
        let long = format!("2-{}-passes.svg", "x".repeat(LONGEST_NAME));
        assert_eq!(names, ["2-zurich-b-gpx-passes.svg", "2-passes.svg", &long]);
    }
}
