//! Scenes from features in memory, for tests that need attributes. Coordinates are metres from
//! Bern.

use super::stage::{Stage, validating};
use localis::check::scenes::near_bern;
use localis::{Feature, LoadOptions, Map, PrepareOptions, Renderer, Scene, Style};

pub use localis::check::scenes::line_feature as line;

pub fn square([x, y]: [f64; 2], side: f64) -> Feature {
    Feature::polygon([[
        [x, y],
        [x + side, y],
        [x + side, y + side],
        [x, y + side],
        [x, y],
    ]
    .map(near_bern)])
}

/// With no style it has the built-in one.
pub fn map_of(features: Vec<Feature>, style: Option<&str>, mut options: LoadOptions) -> Map {
    options.input_crs = Some("EPSG:2056".into());
    let mut scene = Scene::from_features(features, &options).unwrap();
    style
        .into_iter()
        .for_each(|text| scene.set_style(&Style::parse(text).unwrap()));
    scene.prepare(&PrepareOptions::default()).unwrap()
}

pub fn stage_of(features: Vec<Feature>, style: Option<&str>) -> Stage {
    Stage {
        renderer: Renderer::new(
            map_of(features, style, LoadOptions::default()),
            &validating(),
        )
        .unwrap(),
    }
}

pub fn is_near(pixel: [u8; 4], color: [u8; 3]) -> bool {
    pixel[3] == 255 && pixel.iter().zip(color).all(|(a, b)| a.abs_diff(b) <= 3)
}
