//! A prepared map, and what a view makes of it.

use super::camera::{Camera, Pose, View};
use super::file::ViewEntry;
use super::ground::Ground;
use super::placement::Placement;
use super::style::{Class, Style};
use super::summits::Summits;
use crate::array::Array;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Length};
use crate::index::Clusters;
use crate::io::inputs::Inputs;
use crate::io::layer::Layer;
use crate::io::text::nearest;
use crate::lod::{Circle, Lod, Observer, Selection};
use crate::store::{self, Grouping, Levels, Source};
use glam::{DVec2, DVec3};
use std::fmt;
use std::path::Path;
use std::sync::OnceLock;

/// Lines with their levels of detail, on their ground: ready to be simplified or drawn for any [`View`].
pub struct Map {
    pub(crate) layers: Vec<Layer>,
    pub(crate) placement: Placement,
    pub(crate) lod: Lod,
    pub(super) topology: bool,
    /// Each is drawn over those after it.
    pub(crate) classes: Vec<Class>,
    /// The distinct styles that they come from, each with the number of its first class.
    pub(crate) styles: Vec<(Style, usize)>,
    /// A class or `NO_CLASS` for each line.
    pub(crate) line_classes: Array<u8>,
    pub(crate) clusters: Clusters,
    /// The group of each line in `clusters`.
    pub(super) line_groups: Array<u8>,
    /// The class that draws each group.
    pub(crate) group_classes: Vec<u8>,
    pub(crate) ground: Ground,
    pub(super) summits: OnceLock<Summits>,
    /// Of the lines, in metres.
    pub(crate) bounds: Bounds,
    /// Never empty: a scene with no views gets one that frames the data.
    pub(crate) views: Vec<(String, Camera)>,
    /// `views` as they were written, before the gaps were filled.
    pub(super) view_entries: Vec<ViewEntry>,
    pub(crate) credit: Option<String>,
    pub(crate) exaggeration: f64,
    pub(crate) inputs: Inputs,
}

impl Map {
    /// The scene's first view, or else one that frames the data from above.
    pub fn default_view(&self) -> View {
        View { exaggeration: self.exaggeration, ..View::new(self.views[0].1) }
    }

    /// The scene's view of this name.
    pub fn view(&self, name: &str) -> Result<View> {
        Ok(View { camera: self.views[find_view(&self.view_entries, name)?].1, ..self.default_view() })
    }

    /// The names of the scene's views, in the order of its file.
    pub fn view_names(&self) -> impl Iterator<Item = &str> {
        self.views.iter().map(|(name, _)| name.as_str())
    }

    /// The line that a picture of this map should carry.
    pub fn credit(&self) -> Option<&str> {
        self.credit.as_deref()
    }

    /// A place given in WGS84 degrees, in the scene's CRS: ready for [`Camera::look_at`].
    pub fn locate(&self, longitude: f64, latitude: f64) -> Result<[f64; 2]> {
        Ok((self.placement.locate_lonlat(DVec2::new(longitude, latitude))? / self.placement.metres_per_unit).into())
    }

    /// Writes the lines and their preprocess as a `.localis` file. It never overwrites one of the map's inputs.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.inputs.check_output(path.as_ref())?;
        let source = Source {
            layers: self.layers.clone(),
            crs: self.placement.crs.as_ref().map(|crs| crs.definition().to_owned()),
            metres_per_unit: self.placement.metres_per_unit,
            credit: self.credit.clone(),
        };
        let levels = Levels { lod: self.lod.clone(), topology: self.topology, bounds: self.bounds };
        let grouping = Grouping { clusters: self.clusters.clone(), line_groups: self.line_groups.clone() };
        store::write(path.as_ref(), &source, &levels, &grouping)
    }

    /// The drawn ground's true height at a point in metres.
    pub(crate) fn height_at(&self, point: DVec2) -> f64 {
        self.ground.heights.as_ref().map_or(0.0, |heights| heights.mesh_height_at(point))
    }

    pub(crate) fn pose(&self, view: &View) -> Pose {
        Pose::new(view, self.placement.metres_per_unit, |point| self.height_at(point))
    }

    /// Which points the view includes. Its cost does not depend on the lines.
    pub(crate) fn selection(&self, view: &View) -> Selection {
        let Pose { eye, focal, size, .. } = self.pose(view);
        let (height, clearance) = self.ground.heights.as_ref().map_or((eye.z, eye.z), |heights| {
            let summits = self.summits.get_or_init(|| Summits::new(heights));
            (eye.z - summits.highest() * view.exaggeration, summits.clearance(eye, view.exaggeration))
        });
        let half_diagonal = DVec2::from(size.map(f64::from)).length() / 2.0;
        let observer = Observer { position: eye.truncate(), height: height.max(0.0), clearance, focal, half_diagonal };
        let lens = view.lens.map(|lens| Circle {
            centre: DVec2::from(lens.centre) * self.placement.metres_per_unit,
            radius: lens.radius,
            tolerance: lens.tolerance,
        });
        Selection::new(self.lod.grid, &observer, view.tolerance, lens)
    }

    /// The named view as it was written, or else the first.
    pub(crate) fn view_entry(&self, name: Option<&str>) -> Result<&ViewEntry> {
        Ok(&self.view_entries[name.map_or(Ok(0), |name| find_view(&self.view_entries, name))?])
    }

    /// Fills the gaps in `entry`: the camera looks at the middle of the lines, from far enough to show them all.
    pub(crate) fn camera(&self, entry: &ViewEntry, size: [u32; 2], exaggeration: f64) -> Result<Camera> {
        let look_at = match (entry.look_at, entry.look_at_lonlat) {
            (Some(point), _) => point,
            (None, Some([longitude, latitude])) => self.locate(longitude, latitude)?,
            (None, None) => (self.bounds.centre() / self.placement.metres_per_unit).into(),
        };
        let mut camera = Camera::new(look_at, 1.0);
        camera.heading = entry.heading.unwrap_or(camera.heading);
        camera.tilt = entry.tilt.unwrap_or(camera.tilt);
        camera.fov = entry.fov.unwrap_or(camera.fov);
        let view = View { camera, size, tolerance: Length::Metres(0.0), lens: None, exaggeration };
        camera.range = entry.range.unwrap_or_else(|| self.framing_range(&view));
        camera.check()?;
        Ok(camera)
    }

    fn framing_range(&self, view: &View) -> f64 {
        const MARGIN: f64 = 1.05;
        const STEPS: u32 = 16;
        let Pose { right, up, forward, focal, size, .. } = Pose::new(view, 1.0, |_| 0.0);
        let (centre, extent) = (self.bounds.centre(), self.bounds.size());
        let range_to_show = |[column, row]: [u32; 2]| {
            let offset = (DVec2::new(column.into(), row.into()) / f64::from(STEPS) - 0.5) * extent;
            let offset = offset.extend((self.height_at(centre + offset) - self.height_at(centre)) * view.exaggeration);
            let depth = |axis: DVec3, pixels: u32| MARGIN * offset.dot(axis).abs() * focal / (f64::from(pixels) / 2.0);
            depth(right, size[0]).max(depth(up, size[1])) - offset.dot(forward)
        };
        let samples = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| [column, row]));
        samples.map(range_to_show).fold(1.0, f64::max)
    }

    pub(super) fn resolve_views(&mut self) -> Result<()> {
        if self.view_entries.is_empty() {
            self.view_entries.push(ViewEntry { name: OVERVIEW.into(), ..Default::default() });
        }
        let resolve = |entry: &ViewEntry| {
            let camera = self.camera(entry, View::DEFAULT_SIZE, self.exaggeration);
            Ok((entry.name.clone(), camera.map_err(|error| error.within(format!("view `{}`", entry.name)))?))
        };
        self.views = self.view_entries.iter().map(resolve).collect::<Result<_>>()?;
        Ok(())
    }
}

impl fmt::Debug for Map {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (lines, points) = (self.lod.line_count(), self.lod.point_count());
        formatter.debug_struct("Map").field("lines", &lines).field("points", &points).finish_non_exhaustive()
    }
}

/// The name of the view that a scene with none gets.
const OVERVIEW: &str = "overview";

/// The index of a named view. It works on a scene's views too, so that a slip shows before the preprocess.
pub fn find_view(views: &[ViewEntry], name: &str) -> Result<usize> {
    let names: Vec<&str> =
        if views.is_empty() { vec![OVERVIEW] } else { views.iter().map(|view| &*view.name).collect() };
    names.iter().position(|known| *known == name).ok_or_else(|| {
        let nearest = nearest(name, names.iter().copied()).unwrap_or(OVERVIEW);
        Error::new(
            format!("there is no view `{name}`; the nearest is `{nearest}`"),
            format!("Use one of: {}", names.join(", ")),
        )
    })
}
