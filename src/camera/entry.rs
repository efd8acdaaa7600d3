//! A view as a scene file or the command line gives it, which may leave things open.

/// At most one of `look_at` and `look_at_lonlat` is given. Angles are in degrees.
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
