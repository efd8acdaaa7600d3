//! `localis simplify`: writes the features, simplified for a tolerance or a view, to a vector file.

use super::args::{InputArgs, ViewArgs};
use super::console::{grouped, print};
use crate::base::Result;
use crate::geometry::Length;
use crate::map::check_line_output;
use crate::scene::Needs;
use std::path::PathBuf;

/// Simplify the features for a tolerance or a view, and write them to a vector file
///
/// No junction is lost and no crossing is added. Each feature keeps its attributes and its
/// coordinate system, and every vertex written is a vertex of the input. A --tolerance in metres
/// holds everywhere. A --tolerance in pixels is measured in the view that the other flags give.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  localis simplify roads.shp --tolerance 10m -o simple.shp
  localis simplify scene.toml --view city --tolerance 2px -o city.geojson")]
pub struct SimplifyArgs {
    /// The file to write. Its extension chooses the format: .gpkg, .fgb, .shp or .geojson
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    input: InputArgs,
    #[command(flatten)]
    view: ViewArgs,
}

pub fn run(args: SimplifyArgs) -> Result<()> {
    let SimplifyArgs {
        output,
        input,
        view,
    } = args;
    let recipe = view.aim(input.recipe());
    let scene = recipe.read()?;
    check_line_output(&output, &scene.info().inputs)?;
    view.check(&scene)?;
    // Only a tolerance in pixels depends on the heights of the ground.
    let heights = matches!(view.tolerance, Length::Pixels(_))
        || view
            .lens
            .is_some_and(|lens| matches!(lens.tolerance, Length::Pixels(_)));
    let needs = Needs {
        heights,
        image: false,
        drawing: false,
    };
    let map = scene.prepare_only(&recipe.prepare, needs)?;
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
