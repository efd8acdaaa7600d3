//! A view as a scene file or the command line gives it, which may leave things open.

use super::view::Camera;

/// A camera's settings, each of which may be left open. At most one of `look_at` and
/// `look_at_lonlat` is given. The units are those of `Camera`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ViewEntry {
    pub name: String,
    pub look_at: Option<[f64; 2]>,
    pub look_at_lonlat: Option<[f64; 2]>,
    pub range: Option<f64>,
    pub heading: Option<f64>,
    pub tilt: Option<f64>,
    pub fov: Option<f64>,
}

impl ViewEntry {
    /// An entry that states all settings of `camera`.
    pub fn of(name: &str, camera: &Camera) -> Self {
        Self {
            name: name.into(),
            look_at: Some(camera.look_at),
            look_at_lonlat: None,
            range: Some(camera.range),
            heading: Some(camera.heading),
            tilt: Some(camera.tilt),
            fov: Some(camera.fov),
        }
    }
}
