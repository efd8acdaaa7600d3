//! Reading a scene: its lines and styles, and the names of its rasters.

use super::demo;
use super::file::{LineSource, SceneFile, ViewEntry};
use super::ground::Ground;
use super::map::find_view;
use super::placement::{Placement, assume_crs};
use super::style::Style;
use crate::error::{Error, Result};
use crate::io::crs::{Crs, Transform};
use crate::io::inputs::Inputs;
use crate::io::layer::Layer;
use crate::io::lines::{self, ReadOptions};
use crate::io::raster;
use crate::store::{self, Grouping, Levels, Stored};
use std::fmt;
use std::path::{Path, PathBuf};

/// Settings for [`Scene::load`]. Each one that is given overrides the scene file.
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
}

/// Lines that have been read, with their styles and views. [`Scene::prepare`] makes a [`Map`](crate::Map) of it.
pub struct Scene {
    pub(crate) layers: Vec<Layer>,
    /// One for each layer; `None` asks for the built-in style.
    pub(super) styles: Vec<Option<Style>>,
    pub(crate) placement: Placement,
    pub(super) terrain: Vec<PathBuf>,
    pub(super) texture: Vec<PathBuf>,
    /// The demo's own ground. Files take its place.
    pub(super) made_ground: Ground,
    pub(crate) views: Vec<ViewEntry>,
    pub(crate) credit: Option<String>,
    pub(super) exaggeration: f64,
    /// From a `.localis` file, where it fits these layers in this placement.
    pub(super) levels: Option<Levels>,
    pub(super) grouping: Option<Grouping>,
    pub(crate) inputs: Inputs,
    /// For messages.
    pub(super) path: Option<PathBuf>,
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
        let style_of =
            |source: &LineSource| source.style.as_ref().or(file.style.as_ref()).map(|path| Style::read(path));
        let source_styles: Vec<_> =
            file.lines.iter().map(|source| style_of(source).transpose()).collect::<Result<_>>()?;
        let own_crs = file.crs.as_deref().map(Crs::parse).transpose().map_err(|error| error.in_file(path))?;
        let wanted_crs = options.crs.as_deref().map(Crs::parse).transpose()?;

        let (mut layers, mut styles, mut stored) = (Vec::new(), Vec::new(), None);
        for (source, style) in file.lines.iter().zip(source_styles) {
            let input_crs = source.input_crs.as_deref().or(file.input_crs.as_deref());
            let reusable = read_layers(source, input_crs, &mut layers, &mut file.credit)?;
            styles.resize(layers.len(), style);
            stored = reusable.filter(|_| file.lines.len() == 1);
        }
        if layers.iter().all(|layer| layer.vertices.is_empty()) {
            return Err(Error::file(path, "it holds no lines", "Give a file with line or polygon features"));
        }

        let place = |crs| place(&layers, crs, stored.as_ref()).map_err(|error| error.in_file(path));
        let (placement, is_as_stored) = place(wanted_crs.as_ref().or(own_crs.as_ref()))?;
        if wanted_crs.is_some() && file.views.iter().any(|view| view.look_at.is_some()) {
            move_views(&mut file.views, &place(own_crs.as_ref())?.0, &placement);
        }
        let (levels, grouping) = stored.map_or((None, None), |stored| derived_parts(stored, is_as_stored));
        Ok(Self {
            layers,
            styles,
            placement,
            terrain: file.terrain,
            texture: file.texture,
            made_ground: Ground::default(),
            views: file.views,
            credit: file.credit,
            exaggeration: file.exaggeration.unwrap_or(1.0),
            levels,
            grouping,
            inputs,
            path: Some(path.to_owned()),
        })
    }

    /// A made-up mountain country with a road network of about `points` vertices. The same seed gives the same place.
    pub fn demo(points: usize, seed: u64) -> Result<Self> {
        Self::demo_with(points, seed, &LoadOptions::default())
    }

    pub(crate) fn demo_with(points: usize, seed: u64, options: &LoadOptions) -> Result<Self> {
        let most = crate::io::limits::MAX_POINTS;
        if points > most {
            return Err(Error::new(
                format!("a demo of {points} points is too large"),
                format!("Ask for at most {most}"),
            ));
        }
        if options.crs.is_some()
            || options.input_crs.is_some()
            || !options.terrain.is_empty()
            || !options.texture.is_empty()
        {
            let cause = "the demo is no place on Earth, so it takes no coordinate system, terrain or texture";
            return Err(Error::new(cause, "Name a line file or a scene as well"));
        }
        let style = options.style.as_deref().map(Style::read).transpose()?;
        let mut inputs = Inputs::default();
        inputs.extend(options.style.clone());
        let demo::Demo { layer, ground, views } = demo::generate(points, seed);
        let layers = vec![layer];
        Ok(Self {
            placement: Placement::choose(&layers, None)?,
            layers,
            styles: vec![style],
            terrain: Vec::new(),
            texture: Vec::new(),
            made_ground: ground,
            views,
            credit: None,
            exaggeration: 1.0,
            levels: None,
            grouping: None,
            inputs,
            path: None,
        })
    }

    /// Fails if the map will have no view of this name.
    pub(crate) fn check_view(&self, name: &str) -> Result<()> {
        find_view(&self.views, name).map(drop).map_err(|error| error.in_any_file(self.path.as_deref()))
    }
}

impl fmt::Debug for Scene {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Scene").field("path", &self.path).finish_non_exhaustive()
    }
}

impl LoadOptions {
    /// All but `crs`: the file's views are given in the file's own.
    fn apply_to(&self, file: &mut SceneFile) {
        for (given, own) in [(&self.terrain, &mut file.terrain), (&self.texture, &mut file.texture)] {
            if !given.is_empty() {
                own.clone_from(given);
            }
        }
        for source in &mut file.lines {
            source.style = self.style.clone().or(source.style.take());
            source.input_crs = self.input_crs.clone().or(source.input_crs.take());
            source.layer = self.layer.clone().or(source.layer.take());
            source.osm_key = self.osm_key.clone().or(source.osm_key.take());
        }
    }
}

fn list_inputs(file: &SceneFile, inputs: &mut Inputs) {
    inputs.extend(file.style.clone());
    inputs.extend(file.terrain.iter().chain(&file.texture).flat_map(|path| raster::files_of(path)));
    for source in &file.lines {
        inputs.extend(lines::files_of(&source.path));
        inputs.extend(source.style.clone());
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
        let options = ReadOptions { layer: source.layer.clone(), osm_key: source.osm_key.clone() };
        let mut layer = lines::read(&source.path, &options)?;
        assume_crs(&mut layer, input_crs).map_err(|error| error.in_file(&source.path))?;
        layers.push(layer);
        return Ok(None);
    }
    let stored = store::read(&source.path)?;
    if source.layer.is_some() || source.osm_key.is_some() {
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

fn derived_parts(stored: Stored, is_as_stored: bool) -> (Option<Levels>, Option<Grouping>) {
    let path = stored.source.layers[0].path.display();
    if !is_as_stored {
        log::warn!("{path}: it was built in another coordinate system, so its lines are preprocessed again");
        return (None, None);
    }
    if stored.grouping.is_none() {
        log::warn!(
            "{path}: another version of localis built it, so it is preprocessed again. \
             To open it at once, make a new file from it with `localis build`"
        );
    }
    (stored.levels, stored.grouping)
}

/// Keeps named views on the same ground when the scene's CRS is overridden.
fn move_views(views: &mut [ViewEntry], from: &Placement, to: &Placement) {
    let (Some(from), Some(to)) = (&from.crs, &to.crs) else { return };
    let transform = Transform::quiet(from, to);
    for view in views {
        view.look_at = view.look_at.and_then(|point| transform.apply(point.into())).map(Into::into);
    }
}
