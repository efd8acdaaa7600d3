//! A prepared map, and what a view makes of it: its selection, its simplified lines, and the
//! feature at a pixel.

mod blocked;
mod inside;
mod line_set;
mod measuring;
mod picking;
mod simplify;
mod views;

pub use line_set::LineSet;
pub use picking::{PickOptions, Picked};
pub use simplify::Simplified;
pub use views::{Framing, SceneInfo};
#[cfg(feature = "app")]
pub use {
    measuring::{FeatureSize, Profile},
    simplify::check_line_output,
};

use crate::base::{Result, Step};
use crate::camera::{Camera, Flight, Pose, View};
use crate::geometry::{Bounds, Length};
use crate::ground::{Budget, Cut, Ground};
use crate::index::MapLod;
use crate::index::fills::FillIndex;
use crate::lod::{Circle, Lod, Observer, Selection};
use crate::preprocess::{self, Classed, Features, Sorting};
use crate::store::{Derived, NewFile};
use crate::style::{Style, StyleSheet, Styling};
use glam::DVec2;
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// The polygons that are filled.
pub type FillSet = Classed<FillIndex>;

/// Lines and polygons with their levels of detail, on their ground: ready to be simplified, drawn
/// or picked for any [`View`].
///
/// A clone is cheap, since it shares the lines and the ground.
#[derive(Clone)]
pub struct Map {
    features: Arc<Features>,
    lines: Arc<LineSet>,
    /// The filled polygons, or `None` where no polygon has a fill.
    fills: Option<Arc<FillSet>>,
    styles: StyleSheet,
    ground: Ground,
    info: Arc<SceneInfo>,
    /// A camera for each of the scene's views, with the settings that the view leaves open filled
    /// in.
    cameras: Arc<[Camera]>,
}

impl Map {
    /// `map_lod` has the levels of detail of `features`. `earlier` has the indexes from a file or
    /// an earlier map, as `sorting` was given them.
    pub(crate) fn new(
        features: Features,
        map_lod: Arc<MapLod>,
        (sorting, earlier): (Sorting, &Derived),
        ground: Ground,
        info: SceneInfo,
    ) -> Result<Self> {
        let (lines, fills) = index(&features, map_lod, &sorting, earlier)?;
        let framing = Framing {
            placement: &features.placement,
            bounds: bounds_to_frame(&lines, fills.as_deref()),
            ground: &ground,
        };
        let cameras = info.cameras(&framing)?.into();
        Ok(Self {
            features: features.into(),
            lines,
            fills,
            styles: sorting.sheet,
            ground,
            info: info.into(),
            cameras,
        })
    }

    /// The scene's first view, or else one that frames the data from above.
    pub fn default_view(&self) -> View {
        View {
            exaggeration: self.info.exaggeration,
            ..View::new(self.cameras[0])
        }
    }

    /// The scene's view of this name.
    pub fn view(&self, name: &str) -> Result<View> {
        Ok(View {
            camera: self.cameras[self.info.find_view(name)?],
            ..self.default_view()
        })
    }

    /// The names of the scene's views, in the order of its file.
    pub fn view_names(&self) -> impl Iterator<Item = &str> {
        self.info.views().iter().map(|view| view.name.as_str())
    }

    /// The credit that a picture of this map should carry.
    pub fn credit(&self) -> Option<&str> {
        self.info.credit.as_deref()
    }

    /// A place given in WGS84 degrees, in the scene's CRS: ready for [`Camera::look_at`].
    pub fn locate(&self, longitude: f64, latitude: f64) -> Result<[f64; 2]> {
        self.framing().locate([longitude, latitude])
    }

    /// Writes the lines and their preprocess as a `.localis` file. It never overwrites one of the
    /// map's inputs.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.info.inputs.check_output(path.as_ref())?;
        self.save_in(NewFile::create(path.as_ref())?)
    }

    pub(crate) fn save_in(&self, file: NewFile) -> Result<()> {
        let _step = Step::begin(format!("Writing {}", file.name()), 0);
        let indexes = (
            &self.lines.classed.grouped,
            self.fills.as_ref().map(|fills| &fills.grouped),
        );
        preprocess::save(
            file,
            &self.features,
            self.info.credit.clone(),
            &self.styles,
            &self.lines.map_lod,
            indexes,
        )
    }

    /// The levels of detail of all lines in one piece. It fails if they do not fit in memory, and
    /// the error then names `what` as the work that needs them.
    pub(crate) fn whole_lod(&self, what: &str) -> Result<&Lod> {
        if !self.lines.map_lod.is_whole_in_memory() {
            let checked = self
                .features
                .workspace
                .check_whole(what, self.features.counts());
            checked.map_err(|error| error.in_file(&self.features.sources[0].outline.path))?;
        }
        self.lines.map_lod.whole()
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

    /// A `StyleSheet` lets only its looks be changed, so the lines stay sorted into its classes.
    pub(crate) fn styles_mut(&mut self) -> &mut StyleSheet {
        &mut self.styles
    }

    /// The same map with other looks. `styles` must have the map's own classes.
    pub(crate) fn with_looks(&self, styles: StyleSheet) -> Self {
        Self {
            styles,
            ..self.clone()
        }
    }

    /// The same map on `ground`, which must be the map's own, but may be streaming or have less in
    /// it.
    pub(crate) fn on_ground(&self, ground: Ground) -> Self {
        Self {
            ground,
            ..self.clone()
        }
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
        Framing {
            placement: &self.features.placement,
            bounds: bounds_to_frame(&self.lines, self.fills.as_deref()),
            ground: &self.ground,
        }
    }

    /// The same map with one style for all its feature layers. It shares the lines, unless the
    /// style sorts them into other classes.
    pub(crate) fn with_style(&self, style: &Style) -> Result<Self> {
        let mut map = self.clone();
        if map.styles.styles().len() == 1 && map.styles.replace_looks(0, style) {
            return Ok(map);
        }
        let mut stylings = Vec::new();
        for &place in self.styles.layer_styles() {
            stylings.push(Styling {
                style: Some(style.clone()),
                is_hidden: self.styles.styles()[place].is_hidden,
                ..Styling::default()
            });
        }
        self.restyled(&stylings)
    }

    /// The same map with its features sorted into classes anew, by one styling for each feature
    /// layer. It keeps the clusters that still serve.
    pub(crate) fn restyled(&self, stylings: &[Styling]) -> Result<Self> {
        let earlier = Derived {
            map_lod: None,
            grouping: Some(self.lines.classed.grouped.clone()),
            filling: self.fills.as_ref().map(|fills| fills.grouped.clone()),
        };
        let sorting = Sorting::new(&self.features, stylings, &earlier)?;
        let map_lod = self.lines.map_lod.clone();
        let (lines, fills) = index(&self.features, map_lod, &sorting, &earlier)?;
        Ok(Self {
            lines,
            fills,
            styles: sorting.sheet,
            ..self.clone()
        })
    }

    pub(crate) fn pose(&self, view: &View) -> Pose {
        Pose::new(view, self.metres_per_unit(), self.ground())
    }

    pub(crate) fn flight(&self, from: Camera, to: Camera, exaggeration: f64) -> Flight<'_> {
        Flight {
            from,
            to,
            metres_per_unit: self.metres_per_unit(),
            exaggeration,
            relief: self.ground(),
        }
    }

    /// The view on a flight through at least two stops. Each leg from a stop to the next adds 1 to
    /// `legs_flown`, and the flight stays at the last stop.
    pub(crate) fn view_in_flight(&self, stops: &[View], legs_flown: f64) -> View {
        let leg = (legs_flown as usize).min(stops.len() - 2);
        let from = stops[leg];
        let flight = self.flight(from.camera, stops[leg + 1].camera, from.exaggeration);
        View {
            camera: flight.camera_at(legs_flown - leg as f64),
            ..from
        }
    }

    /// The test for which points the view includes. Making it costs the same for any number of
    /// lines. Only a tolerance in pixels needs the ground.
    pub(crate) fn selection(&self, view: &View) -> Result<Selection> {
        let in_pixels = |tolerance| matches!(tolerance, Length::Pixels(pixels) if pixels > 0.0);
        let needs_ground =
            in_pixels(view.tolerance) || view.lens.is_some_and(|lens| in_pixels(lens.tolerance));
        let ground = if needs_ground {
            &self.ground
        } else {
            &Ground::default()
        };
        let cut = ground.cut(view, self.metres_per_unit(), Budget::for_frame(view.size))?;
        Ok(self.selection_on(view, &cut))
    }

    /// The selection of a view whose ground has been cut already.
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
        Selection::new(self.lines.map_lod.grid, &observer, view.tolerance, lens)
    }
}

/// Builds the indexes of the lines and of the fills, reusing those of `earlier` that still serve.
fn index(
    features: &Features,
    map_lod: Arc<MapLod>,
    sorting: &Sorting,
    earlier: &Derived,
) -> Result<(Arc<LineSet>, Option<Arc<FillSet>>)> {
    let (classed, fills) = preprocess::index(features, &map_lod, sorting, earlier)?;
    Ok((LineSet::new(map_lod, classed)?.into(), fills.map(Arc::new)))
}

/// What a view with no camera frames, in metres. Where most points belong to fills, it frames the
/// fills, since an extract's rivers and borders run on far beyond its map.
fn bounds_to_frame(lines: &LineSet, fills: Option<&FillSet>) -> Bounds {
    let index = match fills.map(|fills| &fills.grouped.index) {
        Some(index) if 2 * index.tone.layout.edges > lines.map_lod.point_count => index,
        _ => return lines.bounds(),
    };
    let [bulk, all] = [index.bulk, index.bounds].map(|area| lines.map_lod.grid.box_to_metres(area));
    // The margin takes in the strays that lie near.
    bulk.grown(0.1 * bulk.size().max_element())
        .intersection(all)
}

impl fmt::Debug for Map {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let map_lod = &self.lines.map_lod;
        formatter
            .debug_struct("Map")
            .field("lines", &map_lod.line_count)
            .field("points", &map_lod.point_count)
            .finish_non_exhaustive()
    }
}
