//! The files that a run writes into its output folder: `results.json`, `results.csv`, `report.html`
//! and `figures/*.svg`.

use super::figures::{self, FIGURES};
use super::results::Results;
use crate::base::{Error, Result};
use crate::files::inputs::Inputs;
use crate::files::output::Staged;
use std::path::Path;

pub const REPORT_FILE: &str = "report.html";
const FILES: [&str; 3] = ["results.json", "results.csv", REPORT_FILE];
const FIGURE_FOLDER: &str = "figures";

/// Creates the output folder and its folder of figures. Fails if a file of the data set could not
/// be written there, or would replace one of the `inputs`. `index` is the data set's place in the
/// run, from 0.
pub fn prepare_folder(folder: &Path, inputs: &Inputs, index: usize, dataset: &str) -> Result<()> {
    let figure_folder = folder.join(FIGURE_FOLDER);
    for folder in [folder, &figure_folder] {
        if folder.is_file() {
            let error = Error::invalid_argument(
                "it is a file, and must be a folder",
                "Move it, or choose another --output",
            );
            return Err(error.in_file(folder));
        }
        std::fs::create_dir_all(folder).map_err(|error| Error::writing(folder, error))?;
    }
    for file in FILES {
        inputs.check_output(&folder.join(file))?;
    }
    for (name, _) in FIGURES {
        inputs.check_output(&figure_folder.join(figures::file_name(index, dataset, name)))?;
    }
    Ok(())
}

fn stage(path: &Path, text: &str) -> Result<Staged> {
    Staged::write(path, |writer| writer.write_all(text.as_bytes()))
}

/// Writes all files of the run. They replace those of an earlier run in one step, and the earlier
/// run's other figures are deleted.
pub fn write(results: &Results, folder: &Path) -> Result<()> {
    let figure_folder = folder.join(FIGURE_FOLDER);
    std::fs::create_dir_all(&figure_folder)
        .map_err(|error| Error::writing(&figure_folder, error))?;
    let mut staged = Vec::new();
    let mut all_figures = Vec::new();
    for (index, dataset) in results.datasets.iter().enumerate() {
        let drawn = figures::draw_all(results, dataset);
        for (name, svg) in &drawn {
            if let Some(svg) = svg {
                let name = figures::file_name(index, &dataset.name, name);
                staged.push(stage(
                    &figure_folder.join(&name),
                    &figures::sealed(&name, svg),
                )?);
            }
        }
        all_figures.push(drawn);
    }
    let json = serde_json::to_string_pretty(results).expect("all keys are strings") + "\n";
    for (name, text) in FILES
        .iter()
        .zip([json, results.to_csv(), results.to_html(&all_figures)])
    {
        staged.push(stage(&folder.join(name), &text)?);
    }
    Staged::commit_together(staged, &figures::sealed_figures(&figure_folder)?)
}
