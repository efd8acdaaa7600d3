//! What a scene says besides its data, and how its named views become cameras.

use crate::base::{Error, Result};
use crate::camera::{Camera, Pose, Relief, View, ViewEntry};
use crate::files::inputs::Inputs;
use crate::geometry::Bounds;
use crate::ground::{Ground, Lighting};
use crate::placement::Placement;
use crate::text::nearest;
use glam::{DVec2, DVec3};
use std::sync::LazyLock;

/// The view that a scene with none gets. It leaves everything open, and so frames the data.
static OVERVIEW: LazyLock<[ViewEntry; 1]> = LazyLock::new(|| {
    [ViewEntry {
        name: "overview".into(),
        ..Default::default()
    }]
});

/// What the scene file said, and which files the scene is made from.
pub struct SceneInfo {
    /// The views in the file's order.
    pub named_views: Vec<ViewEntry>,
    pub exaggeration: f64,
    pub lighting: Lighting,
    pub credit: Option<String>,
    pub inputs: Inputs,
}

impl Default for SceneInfo {
    fn default() -> Self {
        Self {
            named_views: Vec::new(),
            exaggeration: 1.0,
            lighting: Lighting::default(),
            credit: None,
            inputs: Inputs::default(),
        }
    }
}

impl SceneInfo {
    /// The named views, or else the overview. There is always one.
    pub fn views(&self) -> &[ViewEntry] {
        if self.named_views.is_empty() {
            &*OVERVIEW
        } else {
            &self.named_views
        }
    }

    /// The index in `views` of the view of this name.
    pub fn find_view(&self, name: &str) -> Result<usize> {
        let names: Vec<&str> = self.views().iter().map(|view| &*view.name).collect();
        if let Some(index) = names.iter().position(|known| *known == name) {
            return Ok(index);
        }
        let nearest = nearest(name, names.iter().copied()).unwrap_or_default();
        Err(Error::invalid_argument(
            format!("there is no view `{name}`; the nearest is `{nearest}`"),
            format!("Use one of: {}", names.join(", ")),
        ))
    }

    /// The view of this name as it was written, or else the first.
    pub fn view_entry(&self, name: Option<&str>) -> Result<&ViewEntry> {
        Ok(&self.views()[name.map_or(Ok(0), |name| self.find_view(name))?])
    }

    /// A camera for each of `views`.
    pub(super) fn cameras(&self, framing: &Framing<'_>) -> Result<Vec<Camera>> {
        self.views()
            .iter()
            .map(|entry| {
                framing
                    .camera(entry, View::DEFAULT_SIZE, self.exaggeration)
                    .map_err(|error| error.within(format!("view `{}`", entry.name)))
            })
            .collect()
    }
}

/// What it takes to aim a camera at the lines.
pub struct Framing<'a> {
    pub placement: &'a Placement,
    /// What is to be framed, in metres.
    pub bounds: Bounds,
    pub ground: &'a Ground,
}

impl Framing<'_> {
    /// Turns a longitude and a latitude in WGS84 degrees into the units of the scene's CRS.
    pub fn locate(&self, lonlat: [f64; 2]) -> Result<[f64; 2]> {
        Ok((self.placement.locate_lonlat(lonlat.into())? / self.placement.metres_per_unit).into())
    }

    /// Makes a camera of `entry`. Unless the entry says otherwise, the camera looks at the middle
    /// of the bounds, from far enough to show them all.
    pub fn camera(&self, entry: &ViewEntry, size: [u32; 2], exaggeration: f64) -> Result<Camera> {
        let look_at = match (entry.look_at, entry.look_at_lonlat) {
            (Some(point), _) => point,
            (None, Some(lonlat)) => self.locate(lonlat)?,
            (None, None) => (self.bounds.centre() / self.placement.metres_per_unit).into(),
        };
        let mut camera = Camera::new(look_at, 1.0);
        camera.heading = entry.heading.unwrap_or(camera.heading);
        camera.tilt = entry.tilt.unwrap_or(camera.tilt);
        camera.fov = entry.fov.unwrap_or(camera.fov);
        let view = View {
            size,
            exaggeration,
            ..View::new(camera)
        };
        camera.range = match entry.range {
            Some(range) => range,
            None => self
                .ground
                .checked(|ground| self.range_to_show_all(&view, ground))?,
        };
        camera.check()?;
        Ok(camera)
    }

    /// The least range at which a lattice of points over the lines' bounds is in the frame.
    fn range_to_show_all(&self, view: &View, ground: &Ground) -> f64 {
        const MARGIN: f64 = 1.05;
        const STEPS: u32 = 16;
        let pose = Pose::new(view, 1.0, &|_: DVec2| 0.0);
        let (centre, size) = (self.bounds.centre(), self.bounds.size());
        let height_at = |point: DVec2| ground.height_within(point, size.max_element() / 128.0);
        let mut range: f64 = 1.0;
        for row in 0..=STEPS {
            for column in 0..=STEPS {
                let offset =
                    (DVec2::new(column.into(), row.into()) / f64::from(STEPS) - 0.5) * size;
                let rise = height_at(centre + offset) - height_at(centre);
                let offset = offset.extend(rise * view.exaggeration);
                let depth = |axis: DVec3, pixels: u32| {
                    MARGIN * offset.dot(axis).abs() * pose.focal / (f64::from(pixels) / 2.0)
                };
                let needed = depth(pose.right, pose.size[0]).max(depth(pose.up, pose.size[1]));
                range = range.max(needed - offset.dot(pose.forward));
            }
        }
        range
    }
}
