//! Finds the road in the middle of a view, and draws the view again with all of that road in red.
//!
//!     cargo run --release --example highlight -- road.png

use localis::{DeviceOptions, DrawOptions, PickOptions, PrepareOptions, Renderer, Scene, Style};
use std::error::Error;

fn main() -> Result<(), Box<dyn Error>> {
    let output = std::env::args().nth(1).unwrap_or("road.png".into());
    let map = Scene::demo(50_000, 1)?.prepare(&PrepareOptions::default())?;
    let mut view = map.view("street")?;
    view.size = [960, 540];
    let mut renderer = Renderer::new(map, &DeviceOptions::default())?;

    let mut options = PickOptions::default();
    options.reach = 40.0;
    let picked = renderer
        .map()
        .pick(&view, [480.0, 270.0], &options)?
        .ok_or("no road is near the middle")?;
    println!("Feature {} is drawn as {}", picked.feature, picked.class);
    for (name, value) in &picked.attributes {
        println!("  {name}: {value}");
    }

    // A JSON string is a TOML string too, so this quotes any name safely for the style.
    let name = serde_json::to_string(
        &picked
            .attribute("name")
            .ok_or("the road has no name")?
            .to_string(),
    )?;
    renderer.set_style(&Style::parse(&format!(
        "field = 'name'
         class = [
             {{ match = [{name}], width = '10m', color = 'red', casing = 'darkred' }},
             {{ width = '4m', color = 'white' }},
         ]"
    ))?)?;
    renderer
        .render(&view, &DrawOptions::default())?
        .save(&output)?;
    println!("{output}");
    Ok(())
}
