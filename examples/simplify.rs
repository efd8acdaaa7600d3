//! Simplifies a line file, or else the demo, to a few tolerances. It needs no Vulkan device.
//!
//!     cargo run --release --example simplify -- roads.shp

use localis::{ErrorKind, Length, LoadOptions, PrepareOptions, Scene};

fn main() -> localis::Result<()> {
    let mut options = LoadOptions::default();
    let scene = match std::env::args().nth(1) {
        None => Scene::demo(50_000, 1)?,
        Some(path) => match Scene::load(&path, &options) {
            // This program knows that its files are in Swiss coordinates, so it supplies the system
            // where a file does not name it properly.
            Err(error) if error.kind() == ErrorKind::CoordinateSystem => {
                options.input_crs = Some("EPSG:2056".into());
                Scene::load(&path, &options)?
            }
            loaded => loaded?,
        },
    };

    // The map is prepared once. Each tolerance after that costs only one test for each vertex.
    let map = scene.prepare(&PrepareOptions::default())?;
    let mut view = map.default_view();
    for metres in [1.0, 10.0, 100.0] {
        view.tolerance = Length::Metres(metres);
        let simplified = map.simplify(&view)?;
        println!(
            "{metres:>3} m: {} of {} vertices",
            simplified.kept_vertices(),
            simplified.source_vertices()
        );
    }
    Ok(())
}
