//! `localis simplify`

use super::args::{InputArgs, ViewArgs};
use super::console::{grouped, print};
use crate::base::Result;
use crate::geometry::Length;
use crate::map::check_line_output;
use crate::scene::Needs;
use std::path::PathBuf;

/// Write the lines as simplified for a tolerance or a view
///
/// No junction is lost and no crossing added. Each feature keeps its attributes and its coordinate
/// system, and every vertex written is one of the input.
#[derive(clap::Args, Debug)]
#[command(after_help = "Examples:
  localis simplify roads.shp --tolerance 10m -o simple.shp
  localis simplify scene.toml --view city --tolerance 2px -o city.geojson")]
pub struct Args {
    /// The file to write: .gpkg, .fgb, .shp or .geojson
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
}

pub fn run(
    Args {
        output,
        input,
        view,
    }: Args,
) -> Result<()> {
    let scene = view.aim(input.recipe()).read()?;
    check_line_output(&output, &scene.info().inputs)?;
    view.check(&scene)?;
    let tolerances = [Some(view.tolerance), view.lens.map(|lens| lens.tolerance)];
    let heights = tolerances
        .iter()
        .any(|tolerance| matches!(tolerance, Some(Length::Pixels(_))));
    let map = scene.prepare_only(
        &input.prepare_options(),
        Needs {
            heights,
            image: false,
            drawing: false,
        },
    )?;
    let simplified = map.simplify(&view.resolve(&map)?)?;
    simplified.write(&output)?;
    let (kept, all) = (simplified.kept_vertices(), simplified.source_vertices());
    print(format_args!(
        "{}: kept {} of {} vertices ({:.1} %) at {}",
        output.display(),
        grouped(kept),
        grouped(all),
        100.0 * kept as f64 / all as f64,
        view.tolerance
    ))
}
