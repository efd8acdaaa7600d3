//! Very large maps of lines and filled polygons on 3D terrain, pixel-exact and simplified for the
//! view.
//!
//! [`Scene::load`] reads the lines and [`Scene::prepare`] preprocesses them once, into a [`Map`].
//! The map can then be simplified for any [`View`], and no junction is lost and no crossing added.
//!
//! ```
//! use localis::{Length, Lens, PrepareOptions, Scene};
//!
//! let map = Scene::demo(20_000, 1)?.prepare(&PrepareOptions::default())?;
//! let mut view = map.default_view();
//! view.tolerance = Length::Pixels(2.0);
//! let coarse = map.simplify(&view)?;
//!
//! view.lens = Some(Lens::new(view.camera.look_at, 2000.0, Length::Metres(0.0)));
//! let with_lens = map.simplify(&view)?;
//! assert!(coarse.kept_vertices() < with_lens.kept_vertices());
//! # Ok::<(), localis::Error>(())
//! ```
//!
//! [`Map::save`] keeps the preprocess in a file that opens at once:
//!
//! ```
//! use localis::{Length, LoadOptions, PrepareOptions, Scene};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # std::env::set_current_dir(&folder).unwrap();
//! # let trail = r#"{"type": "LineString",
//! #     "coordinates": [[9, 47], [9.01, 47.00001], [9.02, 47]]}"#;
//! # std::fs::write("trail.geojson", trail).unwrap();
//! let (load, prepare) = (LoadOptions::default(), PrepareOptions::default());
//! Scene::load("trail.geojson", &load)?.prepare(&prepare)?.save("trail.localis")?;
//!
//! let map = Scene::load("trail.localis", &load)?.prepare(&prepare)?;
//! let mut view = map.default_view();
//! view.tolerance = Length::Metres(10.0);
//! let simplified = map.simplify(&view)?;
//! assert_eq!(simplified.features().next(), Some(vec![vec![[9.0, 47.0], [9.02, 47.0]]]));
//! simplified.write("simple.shp")?;
//! # Ok::<(), localis::Error>(())
//! ```
//!
//! A program needs no files. It can give its own [`Feature`]s and a [`HeightGrid`], draw them with
//! a [`Renderer`], change their [`Style`] between frames, and ask what is at a pixel:
//!
//! ```
//! use localis::{Feature, HeightGrid, LoadOptions, PickOptions, PrepareOptions, Scene, Style};
//!
//! let points = [[0.0, 0.0], [100.0, 50.0], [200.0, 100.0]];
//! let path = Feature::line(points).with("name", "Ridge Path");
//! let mut scene = Scene::from_features([path], &LoadOptions::default())?;
//! let heights = vec![20.0, 45.0, 30.0, 10.0, 25.0, 15.0];
//! scene.set_heights(HeightGrid::new([0.0, 100.0], [100.0, 100.0], 3, heights))?;
//! scene.set_style(&Style::parse("[[class]]\nwidth = '3m'\ncolor = 'tomato'")?);
//! let map = scene.prepare(&PrepareOptions::default())?;
//!
//! let picked = map.pick(&map.default_view(), [960.0, 540.0], &PickOptions::default())?;
//! let picked = picked.expect("the path is there");
//! assert_eq!(picked.attribute("name"), Some(&"Ridge Path".into()));
//! # Ok::<(), localis::Error>(())
//! ```
//!
//! Every failure is an [`Error`] with a [`kind`](Error::kind). Warnings go to the
//! [`log`](https://docs.rs/log) crate, and the time of each step to its `info` level.
//!
//! The default feature `app` is the `localis` program, of which the library needs nothing. The
//! default feature `all-formats` stands for `flatgeobuf`, `osm-pbf`, `parquet`, `sqlite`, `web` and
//! `zip`. Without one of those, a file or an address that needs it gets an error that names it.

// The checks of the default build find what is truly unused.
#![cfg_attr(
    not(feature = "app"),
    allow(
        dead_code,
        reason = "some of the crate's insides serve only the program"
    )
)]

// `docs/design/architecture.md` says what each room does, and which others it may use.
mod base;
#[cfg(feature = "app")]
mod bench;
mod camera;
#[cfg(feature = "app")]
#[doc(hidden)]
pub mod check;
#[cfg(feature = "app")]
mod cli;
mod crs;
mod demo;
mod features;
mod files;
mod foreign;
mod geometry;
mod gpu;
mod ground;
mod index;
mod io;
mod legend;
mod lod;
mod map;
mod picture;
mod placement;
mod preprocess;
mod render;
mod scene;
mod store;
mod streaming;
mod style;
mod table;
#[cfg(test)]
mod tests;
mod text;
#[cfg(feature = "app")]
mod viewer;

pub use base::{Error, ErrorKind, Result};
pub use camera::{Camera, Lens, View};
#[cfg(feature = "app")]
#[doc(hidden)]
pub use cli::{exit_for_lack_of_memory, run_command_line};
pub use features::{Feature, Value};
pub use geometry::Length;
pub use ground::HeightGrid;
pub use map::{Map, PickOptions, Picked, Simplified};
pub use picture::Picture;
pub use render::{DeviceOptions, DrawOptions, Method, Renderer, Stats};
pub use scene::{LoadOptions, PrepareOptions, Scene};
pub use style::Style;
