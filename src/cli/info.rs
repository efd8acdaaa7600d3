//! `localis info`

use super::args::InputArgs;
use super::console::{grouped, print};
use crate::base::Result;
use crate::base::array::distinct;
use crate::crs::Crs;
use crate::preprocess::Census;
use crate::scene::Scene;
use serde::Serialize;

/// Print counts, the coordinate system, the extent and the fields
#[derive(clap::Args, Debug)]
#[command(after_help = "Example:\n  localis info roads.shp --json")]
pub struct Args {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputArgs,
}

/// The names are those of the JSON output.
#[derive(Serialize)]
struct Info {
    features: usize,
    source_points: usize,
    lines: usize,
    points: usize,
    segments: usize,
    all_segments: usize,
    crs: Option<String>,
    /// The distinct systems of the line files.
    source_crs: Vec<String>,
    /// West, south, east and north, in the units of `crs`.
    bounds: [f64; 4],
    /// Metres.
    grid_cell: f64,
    fields: Vec<String>,
    views: Vec<String>,
    credit: Option<String>,
}

pub fn run(args: Args) -> Result<()> {
    let scene = args.input.load()?;
    let info = Info::new(&scene, scene.census(args.input.prepare_options().topology)?);
    print(if args.json {
        serde_json::to_string_pretty(&info).expect("it is plain data")
    } else {
        info.to_table()
    })
}

impl Info {
    fn new(
        scene: &Scene,
        Census {
            lines,
            points,
            grid,
            bounds,
        }: Census,
    ) -> Self {
        let layers = scene.features().outlines();
        let [min, max] = [bounds.min, bounds.max]
            .map(|corner| corner / scene.features().placement.metres_per_unit);
        Self {
            features: scene.features().counts().features,
            source_points: scene.features().counts().vertices,
            lines,
            points,
            segments: points - lines,
            all_segments: 2 * points - 3 * lines,
            crs: scene.features().placement.crs.as_ref().map(Crs::label),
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
        let list = |names: &[String]| {
            if names.is_empty() {
                "none".into()
            } else {
                names.join(", ")
            }
        };
        let rows = [
            ("Features", grouped(self.features).to_string()),
            ("Source points", grouped(self.source_points).to_string()),
            ("Lines", grouped(self.lines).to_string()),
            ("Points", grouped(self.points).to_string()),
            (
                "Segments",
                format!(
                    "{} ({} at all levels of detail)",
                    grouped(self.segments),
                    grouped(self.all_segments)
                ),
            ),
            ("Source CRS", list(&self.source_crs)),
            ("Scene CRS", list(self.crs.as_slice())),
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
            ("Fields", list(&self.fields)),
            ("Views", list(&self.views)),
            ("Credit", list(self.credit.as_slice())),
        ];
        // A file's text must not steer the terminal.
        rows.map(|(name, value)| format!("{name:<14} {}", value.replace(char::is_control, " ")))
            .join("\n")
    }
}
