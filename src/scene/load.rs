//! The three ways to make a scene: from files, from features in memory, and as the demo.

use super::file::{LineSource, SceneFile};
use super::{GroundSources, Scene, StoredWork};
use crate::camera::ViewEntry;
use crate::crs::{Crs, Transform};
use crate::demo::{self, Demo};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::features::{self, Feature};
use crate::files::inputs::Inputs;
use crate::io::lines::{self, ReadOptions};
use crate::io::raster;
use crate::limits::MAX_POINTS;
use crate::map::{Features, SceneInfo};
use crate::placement::{Placement, assume_crs, warn_of_lost_fixes};
use crate::settings::BUILD;
use crate::store::{self, Stored};
use crate::style::Style;
use std::path::{Path, PathBuf};

/// Settings for [`Scene::load`] and [`Scene::from_features`]. Each one that is given overrides the scene file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Elevation files, which may be tiles.
    pub terrain: Vec<PathBuf>,
    /// Ground images, which may be tiles.
    pub texture: Vec<PathBuf>,
    /// A style file for all the lines.
    pub style: Option<PathBuf>,
    /// The scene's CRS: an EPSG code, a PROJ string or WKT.
    pub crs: Option<String>,
    /// The CRS of lines that carry none.
    pub input_crs: Option<String>,
    /// Which layer to read from a file that has several.
    pub layer: Option<String>,
    /// The key that an OpenStreetMap way must have.
    pub osm_key: Option<String>,
    /// Reads an OpenStreetMap file as a whole map: also its railways, water, boundaries, land cover and buildings. It
    /// takes the place of [`LoadOptions::osm_key`].
    pub osm_map: bool,
}

impl Scene {
    /// Reads a line file, a `.localis` file or a scene `.toml`. Rasters are read later, by [`Scene::prepare`].
    pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self> {
        let path = path.as_ref();
        let mut file = if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            SceneFile::read(path)?
        } else {
            SceneFile { lines: vec![LineSource { path: path.to_owned(), ..Default::default() }], ..Default::default() }
        };
        let mut inputs = Inputs::default();
        inputs.extend([path.to_owned()]);
        list_inputs(&file, &mut inputs);
        options.apply_to(&mut file);
        list_inputs(&file, &mut inputs);

        // The small files come first, so that a slip in one shows at once.
        let styles_of = |source: &LineSource| {
            let paths = if source.styles.is_empty() { file.style.as_slice() } else { &source.styles };
            paths.iter().map(Style::read).collect::<Result<Vec<_>>>()
        };
        let source_styles: Vec<_> = file.lines.iter().map(styles_of).collect::<Result<_>>()?;
        let own_crs = file.crs.as_deref().map(Crs::parse).transpose().map_err(|error| error.in_file(path))?;
        let wanted_crs = options.crs.as_deref().map(Crs::parse).transpose()?;

        let mut layers = Vec::new();
        let mut styles = Vec::new();
        let mut stored = None;
        for (source, own_styles) in file.lines.iter().zip(source_styles) {
            let input_crs = source.input_crs.as_deref().or(file.input_crs.as_deref());
            let reusable = read_layers(source, input_crs, &mut layers, &mut file.credit)?;
            let layer_count = layers.len() - styles.len();
            styles.extend(one_for_each_layer(own_styles, layer_count, source).map_err(|error| error.in_file(path))?);
            stored = reusable.filter(|_| file.lines.len() == 1);
        }
        if layers.iter().all(|layer| layer.vertices.is_empty()) {
            return Err(
                Error::invalid_data("it holds no lines", "Give a file with line or polygon features").in_file(path)
            );
        }

        let place = |crs| place(&layers, crs, stored.as_ref()).map_err(|error| error.in_file(path));
        let (placement, is_as_stored) = place(wanted_crs.as_ref().or(own_crs.as_ref()))?;
        if wanted_crs.is_some() && file.views.iter().any(|view| view.look_at.is_some()) {
            move_views(&mut file.views, &place(own_crs.as_ref())?.0, &placement);
        }
        let exaggeration = file.exaggeration.unwrap_or(1.0);
        Ok(Self {
            features: Features { layers, placement },
            styles,
            ground: GroundSources { terrain: file.terrain, texture: file.texture, ..Default::default() },
            info: SceneInfo { named_views: file.views, exaggeration, credit: file.credit, inputs },
            stored: stored.map(|stored| stored_work(stored, is_as_stored)).unwrap_or_default(),
            path: Some(path.to_owned()),
        })
    }

    /// A scene of features in memory. It has the built-in style, and flat ground, until it is given others.
    ///
    /// [`LoadOptions::input_crs`] names the system of the features' coordinates, such as `EPSG:4326` for longitude and
    /// latitude. Without it they are metres on a plane that is no place on Earth.
    pub fn from_features(features: impl IntoIterator<Item = Feature>, options: &LoadOptions) -> Result<Self> {
        let style = options.style.as_deref().map(Style::read).transpose()?;
        let input_crs = options.input_crs.as_deref().map(Crs::parse).transpose()?;
        let layers = vec![features::layer_of(features, input_crs.map(|crs| crs.definition().to_owned()))?];
        let placement = Placement::choose(&layers, options.crs.as_deref())?;
        let ground =
            GroundSources { terrain: options.terrain.clone(), texture: options.texture.clone(), ..Default::default() };
        let info = SceneInfo { inputs: options.inputs(), ..Default::default() };
        let features = Features { layers, placement };
        Ok(Self { features, styles: vec![style], ground, info, stored: StoredWork::default(), path: None })
    }

    /// A made-up mountain country with a road network of about `points` vertices. The same seed gives the same place.
    pub fn demo(points: usize, seed: u64) -> Result<Self> {
        Self::demo_with(points, seed, false, &LoadOptions::default())
    }

    /// The same country as a whole map. A second layer has its water, land cover and buildings as filled polygons,
    /// which the field `cover` tells apart.
    pub fn demo_map(points: usize, seed: u64) -> Result<Self> {
        Self::demo_with(points, seed, true, &LoadOptions::default())
    }

    /// With a style that fills nothing there are no areas, even if they are wanted.
    pub(crate) fn demo_with(points: usize, seed: u64, wants_areas: bool, options: &LoadOptions) -> Result<Self> {
        if points > MAX_POINTS {
            let cause = format!("a demo of {points} points is too large");
            return Err(Error::too_large(cause, format!("Ask for at most {MAX_POINTS}")));
        }
        let has_place = options.crs.is_some() || options.input_crs.is_some();
        if has_place || !options.terrain.is_empty() || !options.texture.is_empty() {
            let cause = "the demo is no place on Earth, so it takes no coordinate system, terrain or texture";
            return Err(Error::invalid_argument(cause, "Name a line file or a scene as well"));
        }
        let style = options.style.as_deref().map(Style::read).transpose()?;
        let has_areas = wants_areas && style.as_ref().is_none_or(Style::has_fills);
        let Demo { layer, areas, ground, views } = demo::generate(points, seed, has_areas);
        let area_style = has_areas.then(|| style.clone().or_else(|| Some(Style::own(demo::AREA_STYLE))));
        let layers: Vec<_> = [layer].into_iter().chain(areas).collect();
        Ok(Self {
            features: Features { placement: Placement::choose(&layers, None)?, layers },
            styles: [style].into_iter().chain(area_style).collect(),
            ground: GroundSources { ready_made: Some(ground), ..Default::default() },
            info: SceneInfo { named_views: views, inputs: options.inputs(), ..Default::default() },
            stored: StoredWork::default(),
            path: None,
        })
    }
}

impl LoadOptions {
    /// The files that these options name.
    fn inputs(&self) -> Inputs {
        let mut inputs = Inputs::default();
        inputs.extend(self.style.clone());
        inputs.extend(self.terrain.iter().chain(&self.texture).flat_map(|path| raster::files_of(path)));
        inputs
    }

    /// Overrides all of the file's settings but `crs`, which is still needed to place the file's views.
    fn apply_to(&self, file: &mut SceneFile) {
        for (given, own) in [(&self.terrain, &mut file.terrain), (&self.texture, &mut file.texture)] {
            if !given.is_empty() {
                own.clone_from(given);
            }
        }
        for source in &mut file.lines {
            if let Some(style) = &self.style {
                source.styles = vec![style.clone()];
            }
            source.input_crs = self.input_crs.clone().or(source.input_crs.take());
            source.layer = self.layer.clone().or(source.layer.take());
            source.osm_key = self.osm_key.clone().or(source.osm_key.take());
            source.osm_map = self.osm_map || (source.osm_map && self.osm_key.is_none());
        }
    }
}

fn list_inputs(file: &SceneFile, inputs: &mut Inputs) {
    inputs.extend(file.style.clone());
    inputs.extend(file.terrain.iter().chain(&file.texture).flat_map(|path| raster::files_of(path)));
    for source in &file.lines {
        inputs.extend(lines::files_of(&source.path));
        inputs.extend(source.styles.clone());
    }
}

/// A `.localis` file may have several layers, and a style for each.
fn one_for_each_layer(styles: Vec<Style>, layer_count: usize, source: &LineSource) -> Result<Vec<Option<Style>>> {
    match styles.len() {
        0 | 1 => Ok(vec![styles.into_iter().next(); layer_count]),
        count if count == layer_count => Ok(styles.into_iter().map(Some).collect()),
        count => Err(Error::invalid_data(
            format!("it gives {count} styles for {}, whose layers number {layer_count}", source.path.display()),
            "Give one style, or one for each file that a .localis file was built from",
        )),
    }
}

/// Appends the layers of one file. Returns a `.localis` file's content, unless its lines now lie somewhere else.
fn read_layers(
    source: &LineSource,
    input_crs: Option<&str>,
    layers: &mut Vec<Layer>,
    credit: &mut Option<String>,
) -> Result<Option<Stored>> {
    if !store::is_localis(&source.path) {
        let options =
            ReadOptions { layer: source.layer.clone(), osm_key: source.osm_key.clone(), osm_map: source.osm_map };
        let mut layer = lines::read(&source.path, &options)?;
        assume_crs(&mut layer, input_crs).map_err(|error| error.in_file(&source.path))?;
        warn_of_lost_fixes(&layer);
        layers.push(layer);
        return Ok(None);
    }
    let stored = store::read(&source.path)?;
    if source.layer.is_some() || source.osm_key.is_some() || source.osm_map {
        log::warn!(
            "{}: its features were chosen when it was built, so a layer or key is not used",
            source.path.display()
        );
    }
    *credit = credit.take().or_else(|| stored.source.credit.clone());
    let mut has_moved = false;
    for original in &stored.source.layers {
        let mut layer = original.clone();
        if input_crs.is_some() {
            assume_crs(&mut layer, input_crs).map_err(|error| error.in_file(&source.path))?;
        }
        has_moved |= layer.crs != original.crs;
        layers.push(layer);
    }
    Ok((!has_moved).then_some(stored))
}

/// The scene's placement, and whether it is the one that `stored` was built in.
fn place(layers: &[Layer], wanted: Option<&Crs>, stored: Option<&Stored>) -> Result<(Placement, bool)> {
    if let Some(Stored { source, .. }) = stored {
        let crs = source.crs.as_deref().map(Crs::parse).transpose()?;
        if wanted.is_none_or(|wanted| crs.as_ref().is_some_and(|crs| crs.same_as(wanted))) {
            return Ok((Placement { crs, metres_per_unit: source.metres_per_unit }, true));
        }
    }
    Ok((Placement::choose(layers, wanted.map(Crs::definition))?, false))
}

fn stored_work(stored: Stored, is_as_stored: bool) -> StoredWork {
    let path = stored.source.layers[0].path.display();
    if !is_as_stored {
        log::warn!("{path}: it was built in another coordinate system, so its lines are preprocessed again");
        return StoredWork::default();
    }
    if stored.grouping.is_none() {
        let missing = if stored.levels.is_some() { "clusters" } else { "levels of detail" };
        log::warn!(
            "{path}: another version of localis built it, so its {missing} and far levels are made again in memory. \
             To store them and open it at once, make a new file from it with {BUILD}"
        );
    }
    StoredWork { levels: stored.levels, grouping: stored.grouping, filling: stored.filling }
}

/// Keeps named views on the same ground when the scene's CRS is overridden.
fn move_views(views: &mut [ViewEntry], from: &Placement, to: &Placement) {
    let (Some(from), Some(to)) = (&from.crs, &to.crs) else { return };
    let transform = Transform::quiet(from, to);
    for view in views {
        view.look_at = view.look_at.and_then(|point| transform.apply(point.into())).map(Into::into);
    }
}
