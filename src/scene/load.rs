//! The three ways to make a scene: from files, from features in memory, and as the demo.

use super::Scene;
use super::contents::SceneContents;
use super::file::{DemoSource, LineSource, SceneFile, StyleSource, is_scene_file};
use super::options::{LoadOptions, refuse_address};
use super::places::places_of;
use super::reading::Lines;
use crate::base::address::{hosts_of, is_address};
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::crs::{Crs, Transform};
use crate::demo::{self, DemoGround};
use crate::features::{self, Feature};
use crate::files::inputs::Inputs;
use crate::ground::Sources;
use crate::io::raster::{self, Raster};
use crate::io::vector;
use crate::map::SceneInfo;
use crate::placement::Placement;
use crate::preprocess::{Features, Workspace};
use crate::store::Derived;
use crate::style::Style;
use glam::DAffine2;
use std::path::Path;

/// A scene file with the options applied to it, before any of its lines are read.
pub(super) struct Draft<'a> {
    file: SceneFile,
    /// The file that messages name.
    path: Option<&'a Path>,
    pub inputs: Inputs,
    /// The servers that the scene file itself names, before the options replace any.
    hosts_of_file: Vec<String>,
    options: &'a LoadOptions,
}

impl<'a> Draft<'a> {
    pub fn of_path(path: &'a Path, options: &'a LoadOptions) -> Result<Self> {
        refuse_address(path)?;
        let file = if is_scene_file(path) {
            SceneFile::read(path)?
        } else {
            SceneFile::of_lines(LineSource::of_file(path))
        };
        Self::new(file, Some(path), options)
    }

    pub fn of_demo(demo: DemoSource, options: &'a LoadOptions) -> Result<Self> {
        Self::new(
            SceneFile::of_lines(LineSource::of_demo(demo)),
            None,
            options,
        )
    }

    pub fn new(
        mut file: SceneFile,
        path: Option<&'a Path>,
        options: &'a LoadOptions,
    ) -> Result<Self> {
        let mut inputs = Inputs::default();
        inputs.extend(path.map(Path::to_owned));
        list_inputs(&file, &mut inputs);
        let hosts_of_file = hosts_of(file.rasters());
        options.apply_to(&mut file)?;
        list_inputs(&file, &mut inputs);
        Ok(Self {
            file,
            path,
            inputs,
            hosts_of_file,
            options,
        })
    }

    pub fn workspace(&self) -> Workspace {
        self.options.workspace()
    }

    pub fn read(self) -> Result<Scene> {
        let workspace = self.workspace();
        self.read_in(workspace)
    }

    /// Reads the styles and the lines, and chooses the scene's coordinate system.
    pub fn read_in(mut self, workspace: Workspace) -> Result<Scene> {
        let path = self.path;
        let in_file = |error: Error| error.in_any_file(path);
        let file = &mut self.file;
        // The small files come first, so that a slip in one shows at once.
        let source_styles: Vec<_> = file
            .lines
            .iter()
            .map(|source| styles_of(source, file))
            .collect::<Result<_>>()?;
        let own_crs = Crs::parse_optional(&file.crs).map_err(in_file)?;
        let wanted_crs = Crs::parse_optional(&self.options.crs)?;
        file.crs = self.options.crs.clone().or(file.crs.take());
        if let Some(demo) = file.lines.iter().find_map(|source| source.demo) {
            return self
                .make_demo(demo, &source_styles[0], workspace)
                .map_err(in_file);
        }

        let mut lines = Lines::read(file, self.options, &workspace).map_err(in_file)?;
        file.credit = file.credit.take().or(lines.credit.take());
        let mut styles = Vec::new();
        for (index, (source, own_styles)) in file.lines.iter().zip(&source_styles).enumerate() {
            let layer_count = lines
                .layer_sources
                .iter()
                .filter(|&&own| own == index)
                .count();
            styles.extend(one_for_each_layer(own_styles, layer_count, source).map_err(in_file)?);
        }
        if lines.counts().vertices == 0 {
            return Err(in_file(Error::invalid_data(
                "it holds no lines",
                "Give a file with line or polygon features",
            )));
        }
        let crs = wanted_crs.as_ref().or(own_crs.as_ref());
        let placement = lines.place(crs, &workspace).map_err(in_file)?;
        if wanted_crs.is_some() && file.views.iter().any(|view| view.look_at.is_some()) {
            let own_placement = lines.place(own_crs.as_ref(), &workspace).map_err(in_file)?;
            move_views(&mut file.views, &own_placement, &placement);
        }
        let stored = lines.stored_work(crs).map_err(in_file)?;
        Ok(Scene {
            stored,
            ..self.into_scene(lines, placement, styles, workspace)
        })
    }

    /// Makes the demo's scene. If the given `styles` fill nothing, the demo has no areas, even if
    /// `source` asks for them.
    fn make_demo(
        mut self,
        mut source: DemoSource,
        styles: &[Style],
        workspace: Workspace,
    ) -> Result<Scene> {
        let file = &mut self.file;
        let has_place =
            file.crs.is_some() || file.input_crs.is_some() || file.lines[0].input_crs.is_some();
        if has_place || file.rasters().next().is_some() || file.lines.len() > 1 {
            return Err(Error::invalid_argument(
                "the demo is no place on Earth, so it takes no coordinate system, terrain, texture \
                             or other lines",
                "Open a line file or a scene in its place",
            ));
        }
        workspace.check_room(Workspace::guess_counts(source.points), source.points)?;
        source.has_areas &= styles.is_empty() || styles.iter().any(Style::has_fills);
        let mut styles =
            one_for_each_layer(styles, 1 + usize::from(source.has_areas), &file.lines[0])?;
        if let [_, area_style @ None] = &mut styles[..] {
            *area_style = Some(Style::own(demo::AREA_STYLE));
        }
        let mut ground = Sources::default();
        let mut lines = match &workspace.output {
            Some(table_file) => Lines::stream_demo(source, &workspace, table_file)?,
            None => {
                let demo = demo::generate(
                    source.points,
                    source.seed,
                    source.has_areas.then_some(demo::AREA_REACH),
                );
                ground = ground_of_demo(demo.ground)?;
                if file.views.is_empty() {
                    file.views = demo.views;
                }
                Lines::held([demo.layer].into_iter().chain(demo.areas).collect())
            }
        };
        let placement = lines.place(None, &workspace)?;
        ground.heights = file.heights.clone();
        Ok(Scene {
            ground,
            path: None,
            ..self.into_scene(lines, placement, styles, workspace)
        })
    }

    /// `styles` has an entry for each feature layer.
    fn into_scene(
        self,
        lines: Lines,
        placement: Placement,
        styles: Vec<Option<Style>>,
        workspace: Workspace,
    ) -> Scene {
        let (file, options) = (self.file.clone(), self.options);
        let contents = SceneContents {
            file: self.file,
            layer_sources: lines.layer_sources,
        };
        let features = Features {
            sources: lines.sources,
            placement,
            workspace,
        };
        let mut places = Vec::new();
        if file
            .rasters()
            .any(|path| crate::io::tiles::may_be_template(path))
        {
            places = places_of(
                &features,
                std::iter::once(&options.expected_view).chain(&file.views),
            );
        }
        Scene {
            stylings: contents.stylings(&Vec::from_iter(features.outlines()), styles),
            features,
            ground: Sources {
                terrain: file.terrain,
                texture: file.texture,
                heights: file.heights,
                terrain_max_zoom: file.terrain_max_zoom,
                texture_max_zoom: file.texture_max_zoom,
                places,
                timeout: options.timeout,
                cache_dir: options.cache_dir.clone(),
                ..Default::default()
            },
            hosts_of_file: self.hosts_of_file,
            info: SceneInfo {
                named_views: file.views,
                exaggeration: file.exaggeration.unwrap_or(1.0),
                lighting: file.lighting,
                credit: file.credit,
                inputs: self.inputs,
            },
            stored: Derived::default(),
            contents,
            path: self.path.map(Path::to_owned),
        }
    }
}

impl Scene {
    /// Reads a file of lines or polygons, a `.localis` file, or a scene file (`.toml`) with the
    /// line and style files that it names. Rasters are opened later, by [`Scene::prepare`].
    pub fn load(path: impl AsRef<Path>, options: &LoadOptions) -> Result<Self> {
        Draft::of_path(path.as_ref(), options)?.read()
    }

    /// Makes a scene of features in memory. It has the built-in style and flat ground, unless
    /// `options`, [`Scene::set_style`] or [`Scene::set_heights`] give it others.
    ///
    /// [`LoadOptions::input_crs`] names the system of the features' coordinates, such as
    /// `EPSG:4326` for longitude and latitude. Without it they are metres on a plane that is no
    /// place on Earth.
    pub fn from_features(
        features: impl IntoIterator<Item = Feature>,
        options: &LoadOptions,
    ) -> Result<Self> {
        let draft = Draft::new(SceneFile::of_lines(LineSource::default()), None, options)?;
        let style = styles_of(&draft.file.lines[0], &draft.file)?.pop();
        let definition =
            Crs::parse_optional(&options.input_crs)?.map(|crs| crs.definition().to_owned());
        let layers = vec![features::layer_of(features, definition)?];
        let placement = Placement::choose(&layers, options.crs.as_deref())?;
        Ok(draft.into_scene(
            Lines::held(layers),
            placement,
            vec![style],
            options.workspace(),
        ))
    }

    /// A made-up mountain country with a road network of about `points` vertices. The same seed
    /// gives the same place.
    pub fn demo(points: usize, seed: u64) -> Result<Self> {
        Self::of_demo(points, seed, false)
    }

    /// The country of [`Scene::demo`] as a whole map. A second feature layer has its water, land
    /// cover and buildings as filled polygons, which the field `cover` tells apart.
    pub fn demo_map(points: usize, seed: u64) -> Result<Self> {
        Self::of_demo(points, seed, true)
    }

    fn of_demo(points: usize, seed: u64, has_areas: bool) -> Result<Self> {
        Draft::of_demo(
            DemoSource {
                points,
                seed,
                has_areas,
            },
            &LoadOptions::default(),
        )?
        .read()
    }
}

fn ground_of_demo(ground: DemoGround) -> Result<Sources> {
    let DemoGround { grid, detail, .. } = ground;
    let placed = |cell, corner| DAffine2::from_scale_angle_translation(cell, 0.0, corner);
    let heights = Raster::of_heights(
        ground.heights,
        grid.columns,
        placed(grid.cell, grid.bounds().min),
        None,
    )?;
    let image = Raster::of_texels(
        ground.texels,
        (grid.columns - 1) * detail,
        placed(grid.cell / detail as f64, grid.origin),
    );
    Ok(Sources {
        heights_in_memory: Some(heights),
        image_in_memory: Some(image),
        ..Default::default()
    })
}

/// Adds all files that a scene file names, with their side files, to `inputs`.
fn list_inputs(file: &SceneFile, inputs: &mut Inputs) {
    inputs.extend(file.style.iter().filter_map(StyleSource::file));
    for path in file.rasters().filter(|path| !is_address(path)) {
        inputs.extend(raster::files_of(path));
    }
    for source in &file.lines {
        if source.path.file_name().is_some() {
            inputs.extend(vector::files_of(&source.path));
        }
        inputs.extend(source.styles.iter().filter_map(StyleSource::file));
    }
}

fn styles_of(source: &LineSource, file: &SceneFile) -> Result<Vec<Style>> {
    file.styles_for(source)
        .iter()
        .map(StyleSource::read)
        .collect()
}

/// Deals the styles of an entry of `lines` out to its feature layers. A `.localis` file may have
/// several layers, and a style for each.
fn one_for_each_layer(
    styles: &[Style],
    layer_count: usize,
    source: &LineSource,
) -> Result<Vec<Option<Style>>> {
    match styles.len() {
        0 | 1 => Ok(vec![styles.first().cloned(); layer_count]),
        count if count == layer_count => Ok(styles.iter().cloned().map(Some).collect()),
        count => Err(Error::invalid_data(
            format!(
                "it gives {count} styles for {}, whose layers number {layer_count}",
                source.name()
            ),
            "Give one style, or one for each file that a .localis file was built from",
        )),
    }
}

/// Keeps named views on the same ground when the scene's CRS is overridden.
fn move_views(views: &mut [ViewEntry], from: &Placement, to: &Placement) {
    let (Some(from), Some(to)) = (&from.crs, &to.crs) else {
        return;
    };
    let transform = Transform::quiet(from, to);
    for view in views {
        view.look_at = view
            .look_at
            .and_then(|point| transform.apply(point.into()))
            .map(Into::into);
    }
}
