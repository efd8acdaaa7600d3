//! The three ways to make a scene: from files, from features in memory, and as the demo.

use super::contents::Contents;
use super::file::{DemoSource, LineSource, SceneFile, StyleSource, is_scene_file};
use super::options::{LoadOptions, refuse_address};
use super::{Scene, StoredWork};
use crate::camera::ViewEntry;
use crate::crs::{Crs, Transform};
use crate::demo::{self, Demo, DemoGround};
use crate::error::{Error, Result};
use crate::features::layer::Layer;
use crate::features::{self, Feature};
use crate::files::inputs::Inputs;
use crate::ground::Sources;
use crate::io::lines::{self, ReadOptions};
use crate::io::raster::{self, Raster};
use crate::io::web::{hosts_of, is_address};
use crate::limits::MAX_POINTS;
use crate::map::{Features, SceneInfo};
use crate::placement::{Placement, assume_crs, warn_of_lost_fixes};
use crate::settings::BUILD;
use crate::store::{self, Stored};
use crate::style::Style;
use glam::DAffine2;
use std::path::Path;

impl Scene {
    /// Reads a line file, a `.localis` file or a scene `.toml`. Rasters are read later, by [`Scene::prepare`].
    pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self> {
        let path = path.as_ref();
        refuse_address(path)?;
        let file =
            if is_scene_file(path) { SceneFile::read(path)? } else { SceneFile::of_lines(LineSource::of_file(path)) };
        Self::of_file(file, Some(path), options)
    }

    /// `path` is the file that messages name.
    pub(super) fn of_file(mut file: SceneFile, path: Option<&Path>, options: &LoadOptions) -> Result<Self> {
        let mut inputs = Inputs::default();
        inputs.extend(path.map(Path::to_owned));
        list_inputs(&file, &mut inputs);
        let hosts_of_file = hosts_of(file.terrain.iter().chain(&file.texture));
        options.apply_to(&mut file)?;
        list_inputs(&file, &mut inputs);
        let in_file = |error: Error| error.in_any_file(path);

        // The small files come first, so that a slip in one shows at once.
        let source_styles: Vec<_> = file.lines.iter().map(|source| styles_of(source, &file)).collect::<Result<_>>()?;
        let own_crs = file.crs.as_deref().map(Crs::parse).transpose().map_err(in_file)?;
        let wanted_crs = options.crs.as_deref().map(Crs::parse).transpose()?;
        if let Some(demo) = file.lines.iter().find_map(|source| source.demo) {
            file.crs = options.crs.clone().or(file.crs);
            return Self::of_demo(demo, file, &source_styles[0], inputs, options).map_err(in_file);
        }

        let mut layers = Vec::new();
        let mut styles = Vec::new();
        let mut layer_sources = Vec::new();
        let mut stored = None;
        for (index, (source, own_styles)) in file.lines.iter().zip(&source_styles).enumerate() {
            let input_crs = source.input_crs.as_deref().or(file.input_crs.as_deref());
            let reusable = read_layers(source, input_crs, &mut layers, &mut file.credit)?;
            styles.extend(one_for_each_layer(own_styles, layers.len() - styles.len(), source).map_err(in_file)?);
            layer_sources.resize(layers.len(), index);
            stored = reusable.filter(|_| file.lines.len() == 1);
        }
        if layers.iter().all(|layer| layer.vertices.is_empty()) {
            return Err(in_file(Error::invalid_data("it holds no lines", "Give a file with line or polygon features")));
        }

        let place = |crs| place(&layers, crs, stored.as_ref()).map_err(in_file);
        let (placement, is_as_stored) = place(wanted_crs.as_ref().or(own_crs.as_ref()))?;
        if wanted_crs.is_some() && file.views.iter().any(|view| view.look_at.is_some()) {
            move_views(&mut file.views, &place(own_crs.as_ref())?.0, &placement);
        }
        file.crs = options.crs.clone().or(file.crs);
        Ok(Self {
            stored: stored.map(|stored| stored_work(stored, is_as_stored)).unwrap_or_default(),
            path: path.map(Path::to_owned),
            hosts_of_file,
            ..Self::new(Features { layers, placement }, styles, Contents { file, layer_sources }, inputs, options)
        })
    }

    /// `styles` has one for each layer.
    fn new(
        features: Features,
        styles: Vec<Option<Style>>,
        contents: Contents,
        inputs: Inputs,
        options: &LoadOptions,
    ) -> Self {
        let SceneFile { terrain, texture, terrain_encoding, lighting, views, exaggeration, credit, .. } =
            contents.file.clone();
        Self {
            stylings: contents.stylings(&features.layers, styles),
            features,
            ground: Sources {
                terrain,
                texture,
                encoding: terrain_encoding,
                timeout: options.timeout,
                cache_dir: options.cache_dir.clone(),
                ..Default::default()
            },
            hosts_of_file: Vec::new(),
            info: SceneInfo { named_views: views, exaggeration: exaggeration.unwrap_or(1.0), lighting, credit, inputs },
            stored: StoredWork::default(),
            contents,
            path: None,
        }
    }

    /// A scene of features in memory. It has the built-in style, and flat ground, until it is given others.
    ///
    /// [`LoadOptions::input_crs`] names the system of the features' coordinates, such as `EPSG:4326` for longitude and
    /// latitude. Without it they are metres on a plane that is no place on Earth.
    pub fn from_features(features: impl IntoIterator<Item = Feature>, options: &LoadOptions) -> Result<Self> {
        let mut file = SceneFile::of_lines(LineSource::default());
        options.apply_to(&mut file)?;
        let mut inputs = Inputs::default();
        list_inputs(&file, &mut inputs);
        let style = styles_of(&file.lines[0], &file)?.pop();
        let input_crs = options.input_crs.as_deref().map(Crs::parse).transpose()?;
        let layers = vec![features::layer_of(features, input_crs.map(|crs| crs.definition().to_owned()))?];
        let placement = Placement::choose(&layers, options.crs.as_deref())?;
        Ok(Self::new(
            Features { layers, placement },
            vec![style],
            Contents { file, layer_sources: vec![0] },
            inputs,
            options,
        ))
    }

    /// A made-up mountain country with a road network of about `points` vertices. The same seed gives the same place.
    pub fn demo(points: usize, seed: u64) -> Result<Self> {
        Self::demo_with(DemoSource { points, seed, has_areas: false }, &LoadOptions::default())
    }

    /// The same country as a whole map. A second layer has its water, land cover and buildings as filled polygons,
    /// which the field `cover` tells apart.
    pub fn demo_map(points: usize, seed: u64) -> Result<Self> {
        Self::demo_with(DemoSource { points, seed, has_areas: true }, &LoadOptions::default())
    }

    pub(super) fn demo_with(demo: DemoSource, options: &LoadOptions) -> Result<Self> {
        Self::of_file(SceneFile::of_lines(LineSource { demo: Some(demo), ..Default::default() }), None, options)
    }

    /// With styles that fill nothing there are no areas, even if they are wanted.
    fn of_demo(
        source: DemoSource,
        mut file: SceneFile,
        styles: &[Style],
        inputs: Inputs,
        options: &LoadOptions,
    ) -> Result<Self> {
        let DemoSource { points, seed, has_areas } = source;
        if points > MAX_POINTS {
            let cause = format!("a demo of {points} points is too large");
            return Err(Error::too_large(cause, format!("Ask for at most {MAX_POINTS}")));
        }
        let has_place = file.crs.is_some() || file.input_crs.is_some() || file.lines[0].input_crs.is_some();
        if has_place || !file.terrain.is_empty() || !file.texture.is_empty() || file.lines.len() > 1 {
            let cause =
                "the demo is no place on Earth, so it takes no coordinate system, terrain, texture or other lines";
            return Err(Error::invalid_argument(cause, "Open a line file or a scene in its place"));
        }
        let has_areas = has_areas && (styles.is_empty() || styles.iter().any(Style::has_fills));
        let Demo { layer, areas, ground, views } = demo::generate(points, seed, has_areas);
        let layers: Vec<_> = [layer].into_iter().chain(areas).collect();
        let mut styles = one_for_each_layer(styles, layers.len(), &file.lines[0])?;
        if let [_, area_style @ None] = &mut styles[..] {
            *area_style = Some(Style::own(demo::AREA_STYLE));
        }
        if file.views.is_empty() {
            file.views = views;
        }
        let contents = Contents { file, layer_sources: vec![0; layers.len()] };
        let features = Features { placement: Placement::choose(&layers, None)?, layers };
        Ok(Self { ground: ground_of_demo(ground)?, ..Self::new(features, styles, contents, inputs, options) })
    }
}

fn ground_of_demo(DemoGround { grid, heights, texels, detail }: DemoGround) -> Result<Sources> {
    let placed = |cell, corner| DAffine2::from_scale_angle_translation(cell, 0.0, corner);
    let heights = Raster::of_heights(heights, grid.columns, placed(grid.cell, grid.bounds().min), None)?;
    let image = Raster::of_texels(texels, (grid.columns - 1) * detail, placed(grid.cell / detail as f64, grid.origin));
    Ok(Sources { heights_in_memory: Some(heights), image_in_memory: Some(image), ..Default::default() })
}

fn list_inputs(file: &SceneFile, inputs: &mut Inputs) {
    inputs.extend(file.style.iter().filter_map(StyleSource::file));
    let rasters = file.terrain.iter().chain(&file.texture).filter(|path| !is_address(path));
    inputs.extend(rasters.flat_map(|path| raster::files_of(path)));
    for source in &file.lines {
        inputs.extend(source.path.file_name().into_iter().flat_map(|_| lines::files_of(&source.path)));
        inputs.extend(source.styles.iter().filter_map(StyleSource::file));
    }
}

fn styles_of(source: &LineSource, file: &SceneFile) -> Result<Vec<Style>> {
    let sources = if source.styles.is_empty() { file.style.as_slice() } else { &source.styles };
    sources.iter().map(StyleSource::read).collect()
}

/// A `.localis` file may have several layers, and a style for each.
fn one_for_each_layer(styles: &[Style], layer_count: usize, source: &LineSource) -> Result<Vec<Option<Style>>> {
    match styles.len() {
        0 | 1 => Ok(vec![styles.first().cloned(); layer_count]),
        count if count == layer_count => Ok(styles.iter().cloned().map(Some).collect()),
        count => Err(Error::invalid_data(
            format!("it gives {count} styles for {}, whose layers number {layer_count}", source.name()),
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
