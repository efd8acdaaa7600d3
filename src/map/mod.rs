//! A prepared map, and what a view makes of it: its selection, its simplified lines, and the feature at a pixel.

mod blocked;
mod features;
mod fill_set;
mod inside;
mod line_set;
mod measuring;
mod picking;
mod simplify;
mod views;

pub use features::{Census, Features};
pub use fill_set::FillSet;
pub use line_set::LineSet;
#[cfg(feature = "app")]
pub use measuring::{FeatureSize, Profile};
pub use picking::{PickOptions, Picked};
pub use simplify::Simplified;
#[cfg(feature = "app")]
pub use simplify::check_line_output;
pub use views::{Framing, SceneInfo};

use crate::camera::{Camera, Flight, Pose, View};
use crate::error::Result;
use crate::geometry::{Bounds, Length};
use crate::ground::{Budget, Cut, Ground};
use crate::lod::{Circle, Observer, Selection};
use crate::store::{self, SourceSection};
use crate::style::{Style, StyleSheet, Styling};
use glam::DVec2;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// Lines and polygons with their levels of detail, on their ground: ready to be simplified, drawn or picked for any
/// [`View`].
///
/// A clone is cheap, since it shares the lines and the ground.
#[derive(Clone)]
pub struct Map {
    features: Arc<Features>,
    lines: Arc<LineSet>,
    /// It is `None` where no polygon has a fill.
    fills: Option<Arc<FillSet>>,
    styles: StyleSheet,
    ground: Ground,
    info: Arc<SceneInfo>,
    /// One for each of the scene's views, with its gaps filled.
    cameras: Arc<[Camera]>,
}

impl Map {
    /// `lines` and `fills` are made from `features`, and sorted into the classes of `styles`.
    pub(crate) fn new(
        features: Features,
        lines: LineSet,
        fills: Option<FillSet>,
        styles: StyleSheet,
        ground: Ground,
        info: SceneInfo,
    ) -> Result<Self> {
        let framing =
            Framing { placement: &features.placement, bounds: subject_of(&lines, fills.as_ref()), ground: &ground };
        let cameras = info.cameras(&framing)?.into();
        let fills = fills.map(Arc::new);
        Ok(Self { features: features.into(), lines: lines.into(), fills, styles, ground, info: info.into(), cameras })
    }

    /// The scene's first view, or else one that frames the data from above.
    pub fn default_view(&self) -> View {
        View { exaggeration: self.info.exaggeration, ..View::new(self.cameras[0]) }
    }

    /// The scene's view of this name.
    pub fn view(&self, name: &str) -> Result<View> {
        Ok(View { camera: self.cameras[self.info.find_view(name)?], ..self.default_view() })
    }

    /// The names of the scene's views, in the order of its file.
    pub fn view_names(&self) -> impl Iterator<Item = &str> {
        self.info.views().iter().map(|view| view.name.as_str())
    }

    /// The line that a picture of this map should carry.
    pub fn credit(&self) -> Option<&str> {
        self.info.credit.as_deref()
    }

    /// A place given in WGS84 degrees, in the scene's CRS: ready for [`Camera::look_at`].
    pub fn locate(&self, longitude: f64, latitude: f64) -> Result<[f64; 2]> {
        self.framing().locate([longitude, latitude])
    }

    /// Writes the lines and their preprocess as a `.localis` file. It never overwrites one of the map's inputs.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.info.inputs.check_output(path.as_ref())?;
        let Features { layers, placement } = &*self.features;
        let source = SourceSection {
            layers: layers.clone(),
            crs: placement.crs.as_ref().map(|crs| crs.definition().to_owned()),
            metres_per_unit: placement.metres_per_unit,
            credit: self.info.credit.clone(),
        };
        let filling = self.fills.as_deref().map(FillSet::filling);
        store::write(path.as_ref(), &source, self.lines.levels(), &self.lines.untinted_grouping(), filling)
    }

    pub(crate) fn features(&self) -> &Features {
        &self.features
    }

    pub(crate) fn lines(&self) -> &Arc<LineSet> {
        &self.lines
    }

    pub(crate) fn fills(&self) -> Option<&Arc<FillSet>> {
        self.fills.as_ref()
    }

    pub(crate) fn styles(&self) -> &StyleSheet {
        &self.styles
    }

    /// A sheet lets only its looks be changed, so the lines stay sorted as it says.
    pub(crate) fn styles_mut(&mut self) -> &mut StyleSheet {
        &mut self.styles
    }

    /// `styles` are the map's own, with other looks.
    pub(crate) fn with_looks(&self, styles: StyleSheet) -> Self {
        Self { styles, ..self.clone() }
    }

    /// `ground` is the map's own, streaming or with less in it.
    pub(crate) fn on_ground(&self, ground: Ground) -> Self {
        Self { ground, ..self.clone() }
    }

    pub(crate) fn with_streaming(&self, is_streaming: bool) -> Self {
        self.on_ground(self.ground.with_streaming(is_streaming))
    }

    pub(crate) fn ground(&self) -> &Ground {
        &self.ground
    }

    pub(crate) fn info(&self) -> &SceneInfo {
        &self.info
    }

    /// The cameras of the scene's views, in the order of their names.
    pub(crate) fn cameras(&self) -> &[Camera] {
        &self.cameras
    }

    /// How many metres one unit of the scene's CRS is.
    pub(crate) fn metres_per_unit(&self) -> f64 {
        self.features.placement.metres_per_unit
    }

    pub(crate) fn framing(&self) -> Framing<'_> {
        let bounds = subject_of(&self.lines, self.fills.as_deref());
        Framing { placement: &self.features.placement, bounds, ground: &self.ground }
    }

    /// The same map with one style for all its layers. It shares its lines, unless the style sorts them anew.
    pub(crate) fn with_style(&self, style: &Style) -> Result<Self> {
        let mut map = self.clone();
        if map.styles.styles().len() == 1 && map.styles.replace_looks(0, style) {
            return Ok(map);
        }
        let styling = |&place: &usize| Styling {
            style: Some(style.clone()),
            is_hidden: self.styles.styles()[place].is_hidden,
            ..Styling::default()
        };
        self.restyled(&self.styles.layer_styles().iter().map(styling).collect::<Vec<_>>())
    }

    /// The same map with its features sorted anew, by one styling for each layer. It keeps the clusters that still
    /// serve.
    pub(crate) fn restyled(&self, stylings: &[Styling]) -> Result<Self> {
        let (styles, parts) = self.features.classify(stylings)?;
        let grouping = Some((self.lines.grouping().clone(), self.lines.tints()));
        let lines = LineSet::new(self.lines.levels().clone(), &parts, styles.class_count(), grouping);
        let filling = self.fills.as_ref().map(|fills| fills.filling().clone());
        let fills = FillSet::new(&self.features, lines.lod(), parts.fills, filling).map(Arc::new);
        Ok(Self { lines: lines.into(), fills, styles, ..self.clone() })
    }

    pub(crate) fn pose(&self, view: &View) -> Pose {
        Pose::new(view, self.metres_per_unit(), self.ground())
    }

    pub(crate) fn flight(&self, from: Camera, to: Camera, exaggeration: f64) -> Flight<'_> {
        Flight { from, to, metres_per_unit: self.metres_per_unit(), exaggeration, relief: self.ground() }
    }

    /// Which points the view includes. Its cost does not depend on the lines. A tolerance in pixels needs the ground.
    pub(crate) fn selection(&self, view: &View) -> Result<Selection> {
        let mut tolerances = [view.tolerance].into_iter().chain(view.lens.map(|lens| lens.tolerance));
        let is_in_pixels = tolerances.any(|tolerance| matches!(tolerance, Length::Pixels(pixels) if pixels > 0.0));
        let ground = if is_in_pixels { &self.ground } else { &Ground::default() };
        Ok(self.selection_on(view, &ground.cut(view, self.metres_per_unit(), Budget::for_frame(view.size))?))
    }

    /// The same, where the view's ground has been cut already.
    pub(crate) fn selection_on(&self, view: &View, cut: &Cut) -> Selection {
        let pose = cut.pose;
        let observer = Observer {
            position: pose.eye.truncate(),
            height: (pose.eye.z - cut.highest).max(0.0),
            clearance: cut.nearest,
            focal: pose.focal,
            half_diagonal: pose.middle().length(),
        };
        let lens = view.lens.map(|lens| Circle {
            centre: DVec2::from(lens.centre) * self.metres_per_unit(),
            radius: lens.radius,
            tolerance: lens.tolerance,
        });
        Selection::new(self.lines.lod().grid, &observer, view.tolerance, lens)
    }
}

/// What a view with no camera frames, in metres. Where most points are those of fills it is these, since an extract's
/// rivers and borders run on far beyond its map.
fn subject_of(lines: &LineSet, fills: Option<&FillSet>) -> Bounds {
    let is_most = |fills: &&FillSet| 2 * fills.index().tone.layout.edges > lines.lod().point_count();
    fills.filter(is_most).map_or(lines.bounds(), |fills| fills.bounds_of_bulk(lines.lod().grid))
}

impl fmt::Debug for Map {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let lod = self.lines.lod();
        let mut fields = formatter.debug_struct("Map");
        fields.field("lines", &lod.line_count()).field("points", &lod.point_count()).finish_non_exhaustive()
    }
}
