//! `localis build`: preprocesses a map into a `.localis` file.

use super::args::InputArgs;
use super::console::{grouped, print};
use super::output::require_extension;
use crate::base::{Result, size};
use std::path::PathBuf;

/// Preprocess a map into a .localis file, which then opens without delay
///
/// The file holds the features with their attributes, coordinate system and credit. Terrain,
/// texture, style and views stay outside it: give them as flags, or name the file under `lines` in
/// a scene file. A map that does not fit in memory is processed region by region, with temporary
/// files beside the output.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis build roads.shp -o roads.localis
  localis build europe.osm.pbf --memory 8G -o europe.localis")]
pub struct BuildArgs {
    /// The file to write. Its name must end in .localis
    #[arg(short, long, value_name = "FILE.localis")]
    output: PathBuf,
    /// The most memory that the preprocess may take, as in 500M or 3G [default: three quarters of
    /// the machine's memory]
    #[arg(long, value_name = "SIZE", value_parser = size::parse)]
    memory: Option<u64>,
    #[command(flatten)]
    input: InputArgs,
}

pub fn run(args: BuildArgs) -> Result<()> {
    require_extension(
        &args.output,
        "localis",
        "`build` writes .localis files only",
        "End the name in .localis, or use `localis simplify` for other formats",
    )?;
    let mut recipe = args.input.recipe();
    recipe.load.memory = args.memory;
    let map_lod = recipe.build(&args.output)?.lines().map_lod.clone();
    let regions = match map_lod.regions.len() {
        0 | 1 => String::new(),
        count => format!(", in {} regions", grouped(count)),
    };
    print(format_args!(
        "{}: {} lines, {} points{regions}",
        args.output.display(),
        grouped(map_lod.line_count),
        grouped(map_lod.point_count)
    ))
}
