//! Very large line maps on 3D terrain, pixel-exact and simplified for the view.
//!
//! [`Scene::load`] reads the lines and [`Scene::prepare`] preprocesses them once, into a [`Map`]. The map can then be
//! simplified for any [`View`], and no junction is lost and no crossing added.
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
//! # let trail = r#"{"type": "LineString", "coordinates": [[9, 47], [9.01, 47.00001], [9.02, 47]]}"#;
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
//! Warnings go to the [`log`](https://docs.rs/log) crate, and the time of each step to its `info` level.

mod array;
mod bench;
mod cli;
mod error;
mod geometry;
mod gpu;
mod index;
mod io;
mod lod;
mod progress;
mod render;
mod scene;
mod store;
mod viewer;

#[doc(hidden)]
pub use cli::run_command_line;
pub use error::{Error, Result};
pub use geometry::Length;
pub use render::{DeviceOptions, DrawOptions, Method, Picture, Renderer, Stats};
pub use scene::camera::{Camera, Lens, View};
pub use scene::load::{LoadOptions, Scene};
pub use scene::map::Map;
pub use scene::prepare::PrepareOptions;
pub use scene::simplify::Simplified;
