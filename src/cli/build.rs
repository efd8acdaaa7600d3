//! `localis build`

use super::args::InputArgs;
use super::console::{grouped, print};
use crate::base::{Error, Result, size};
use std::path::PathBuf;

/// Preprocess lines once, into a file that then opens at once
///
/// The file holds the lines with their attributes, coordinate system and credit. Terrain, texture,
/// style and views stay outside it: give them as flags, or name the file under `lines` in a scene
/// file. Lines that do not fit in memory are taken region by region, with temporary files beside
/// the output.
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis build roads.shp -o roads.localis
  localis build europe.osm.pbf --memory 8G -o europe.localis")]
pub struct Args {
    /// The file to write
    #[arg(short, long, value_name = "FILE.localis")]
    output: PathBuf,
    /// The most memory that the preprocess may take, as in 500M or 3G [default: three quarters of
    /// the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    memory: Option<u64>,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(
    Args {
        output,
        memory,
        input,
    }: Args,
) -> Result<()> {
    if !output
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("localis"))
    {
        let remedy = "End the name in .localis, or use `localis simplify` for other formats";
        return Err(
            Error::invalid_argument("`build` writes .localis files only", remedy).in_file(&output),
        );
    }
    let mut recipe = input.recipe();
    recipe.load.memory = memory;
    let map_lod = recipe.build(&output)?.lines().map_lod.clone();
    let [lines, points] = [map_lod.line_count, map_lod.point_count].map(grouped);
    let regions = Some(map_lod.regions.len()).filter(|&count| count > 1);
    let regions = regions.map_or(String::new(), |count| {
        format!(", in {} regions", grouped(count))
    });
    print(format_args!(
        "{}: {lines} lines, {points} points{regions}",
        output.display()
    ))
}
