//! `localis info`: describes a map without preprocessing it for drawing.

use super::args::InputArgs;
use super::console::{grouped, print};
use crate::base::Result;
use crate::base::array::distinct;
use crate::crs::Crs;
use crate::preprocess::Census;
use crate::scene::Scene;
use serde::Serialize;

/// Print a map's counts of features and points, its coordinate system, extent, fields and views
#[derive(clap::Args)]
#[command(after_help = "Example:\n  localis info roads.shp --json")]
pub struct InfoArgs {
    /// Print JSON in place of a table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

/// What `localis info` prints. The fields' names are the keys of the JSON output.
#[derive(Serialize)]
struct MapInfo {
    features: usize,
    /// The vertices of the input, as it was read.
    source_points: usize,
    /// The lines after they have been cut at their junctions. `points` and `segments` count these.
    lines: usize,
    points: usize,
    segments: usize,
    /// The segments of all levels of detail together.
    all_segments: usize,
    /// The scene's coordinate system.
    crs: Option<String>,
    /// The distinct coordinate systems of the input files.
    source_crs: Vec<String>,
    /// West, south, east and north, in the units of `crs`.
    bounds: [f64; 4],
    /// The spacing of the fixed-point grid that positions are rounded to, in metres.
    grid_cell: f64,
    fields: Vec<String>,
    views: Vec<String>,
    credit: Option<String>,
}

pub fn run(args: InfoArgs) -> Result<()> {
    let recipe = args.input.recipe();
    let scene = recipe.read()?;
    let info = MapInfo::new(&scene, scene.census(recipe.prepare.topology)?);
    print(if args.json {
        serde_json::to_string_pretty(&info).expect("all keys are strings")
    } else {
        info.to_table()
    })
}

fn list_or_none(names: &[String]) -> String {
    if names.is_empty() {
        "none".into()
    } else {
        names.join(", ")
    }
}

impl MapInfo {
    fn new(scene: &Scene, census: Census) -> Self {
        let Census {
            lines,
            points,
            grid,
            bounds,
        } = census;
        let features = scene.features();
        let layers = features.outlines();
        let min = bounds.min / features.placement.metres_per_unit;
        let max = bounds.max / features.placement.metres_per_unit;
        Self {
            features: features.counts().features,
            source_points: features.counts().vertices,
            lines,
            points,
            segments: points - lines,
            all_segments: 2 * points - 3 * lines,
            crs: features.placement.crs.as_ref().map(Crs::label),
            source_crs: distinct(
                layers
                    .clone()
                    .filter_map(|layer| Some(Crs::parse(layer.crs.as_ref()?).ok()?.label())),
            ),
            bounds: [min.x, min.y, max.x, max.y],
            grid_cell: grid.cell,
            fields: distinct(
                layers
                    .flat_map(|layer| &layer.columns)
                    .map(|column| column.name.clone()),
            ),
            views: scene
                .info()
                .named_views
                .iter()
                .map(|view| view.name.clone())
                .collect(),
            credit: scene.info().credit.clone(),
        }
    }

    fn to_table(&self) -> String {
        let [west, south, east, north] = self.bounds;
        let rows = [
            ("Features", grouped(self.features)),
            ("Source points", grouped(self.source_points)),
            ("Lines", grouped(self.lines)),
            ("Points", grouped(self.points)),
            (
                "Segments",
                format!(
                    "{} ({} at all levels of detail)",
                    grouped(self.segments),
                    grouped(self.all_segments)
                ),
            ),
            ("Source CRS", list_or_none(&self.source_crs)),
            ("Scene CRS", list_or_none(self.crs.as_slice())),
            (
                "Bounds",
                format!("{west:.2},{south:.2} to {east:.2},{north:.2}"),
            ),
            (
                "Grid cell",
                format!(
                    "2^{} m ({:.2} mm)",
                    self.grid_cell.log2(),
                    self.grid_cell * 1000.0
                ),
            ),
            ("Fields", list_or_none(&self.fields)),
            ("Views", list_or_none(&self.views)),
            ("Credit", list_or_none(self.credit.as_slice())),
        ];
        // Control characters from a file's text must not reach the terminal.
        rows.map(|(name, value)| format!("{name:<14} {}", value.replace(char::is_control, " ")))
            .join("\n")
    }
}
