//! `localis build`

use super::args::InputArgs;
use super::console::{grouped, print};
use crate::error::{Error, Result};
use crate::scene::Needs;
use std::path::PathBuf;

/// Preprocess lines once, into a file that then opens at once
///
/// The file holds the lines with their attributes, coordinate system and credit. Terrain, texture, style and views stay
/// outside it: give them as flags, or name the file under `lines` in a scene file.
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  localis build roads.shp -o roads.localis")]
pub struct Args {
    /// The file to write
    #[arg(short, long, value_name = "FILE.localis")]
    output: PathBuf,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(Args { output, input }: Args) -> Result<()> {
    let scene = input.load()?;
    scene.info().inputs.check_output(&output)?;
    if !output.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("localis")) {
        let remedy = "End the name in .localis, or use `localis simplify` for other formats";
        return Err(Error::invalid_argument("`build` writes .localis files only", remedy).in_file(&output));
    }
    let map = scene.prepare_only(&input.prepare_options(), Needs { heights: false, image: false, drawing: true })?;
    map.save(&output)?;
    let lines = grouped(map.lines().lod().line_count());
    let points = grouped(map.lines().lod().point_count());
    print(format_args!("{}: {lines} lines, {points} points", output.display()))
}
