//! What a caller may set when a scene is loaded, and how that overrides a scene file.

use super::file::{SceneFile, StyleSource};
use crate::base::address::{is_address, without_keys};
use crate::base::settings::{COLOR_BY, TERRAIN_MAX_ZOOM, TEXTURE_MAX_ZOOM, TIMEOUT, WIDTH_BY};
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::ground::{Lighting, Sun};
use crate::io::cache::DiskCache;
use crate::io::raster::{Encoding, HeightOptions, HeightUnit};
use crate::io::tiles::DEEPEST_ZOOM;
use crate::preprocess::Workspace;
use crate::style::{ColorBy, Ramp, Scale, WidthBy};
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// Settings for [`Scene::load`](crate::Scene::load),
/// [`Scene::from_features`](crate::Scene::from_features) and [`Scene::build`](crate::Scene::build).
///
/// Start from `LoadOptions::default()`, and set the fields that you need. Each one that is set
/// overrides the scene file. The `Debug` output leaves out the access keys in web addresses.
///
/// ```
/// let mut options = localis::LoadOptions::default();
/// options.terrain.push("heights.tif".into());
/// options.color_by = Some("speed".into());
/// ```
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Where the ground's heights come from: elevation files, folders of them, or web addresses. An
    /// address names a file on a server, or a tile service as in
    /// `https://example.org/{z}/{x}/{y}.png`.
    pub terrain: Vec<PathBuf>,
    /// The images that are draped over the ground, named in the same ways as
    /// [`LoadOptions::terrain`].
    pub texture: Vec<PathBuf>,
    /// A style file for all the lines.
    pub style: Option<PathBuf>,
    /// The projected coordinate system to draw the scene in: an EPSG code, a PROJ string or WKT. By
    /// default it is that of the lines, if that is true to scale, or else one made to fit them.
    pub crs: Option<String>,
    /// The coordinate system of lines that state none, in any form that [`LoadOptions::crs`] takes.
    pub input_crs: Option<String>,
    /// The name of the layer to read from a file that has several, such as a GeoPackage.
    pub layer: Option<String>,
    /// The tag, such as `waterway`, that a way of an OpenStreetMap file must have to be read.
    pub osm_key: Option<String>,
    /// Reads an OpenStreetMap file as a whole map: also its railways, water, boundaries, land cover
    /// and buildings. It takes the place of [`LoadOptions::osm_key`].
    pub osm_map: bool,
    /// The field whose values give the colours, in each layer that has it.
    pub color_by: Option<String>,
    /// How the values of [`LoadOptions::color_by`] are spread over the colours: `linear`, `log`,
    /// `quantiles` or `categories`. By default numbers are linear, and all else is categories.
    pub color_scale: Option<String>,
    /// The colour ramp for the numbers of [`LoadOptions::color_by`], such as `viridis` or
    /// `blues-reversed`. The default is `plasma`.
    pub ramp: Option<String>,
    /// The field whose numbers give the widths, in each layer that has it.
    pub width_by: Option<String>,
    /// How the numbers of [`LoadOptions::width_by`] are spread over the widths: `linear` (the
    /// default), `log` or `quantiles`.
    pub width_scale: Option<String>,
    /// How the colours of terrain tiles encode heights: `terrarium` or `mapbox`. By default the
    /// tiles tell.
    pub terrain_encoding: Option<String>,
    /// The factor from a number that the terrain stores to a height. The number of a colour is
    /// 65536 R + 256 G + B. This cannot be combined with [`LoadOptions::terrain_encoding`].
    pub terrain_scale: Option<f64>,
    /// What is added to the terrain's stored number, after [`LoadOptions::terrain_scale`], to give
    /// the height.
    pub terrain_offset: Option<f64>,
    /// The stored number that marks a void in the terrain. For the encodings `terrarium` and
    /// `mapbox`, give the decoded height.
    pub terrain_nodata: Option<f64>,
    /// The unit of heights in files that state none, such as `m`, `ft` or `us-ft`.
    pub terrain_unit: Option<String>,
    /// Raises heights below 0 to 0, so that the sea is flat.
    pub sea_level: bool,
    /// The deepest zoom level of the terrain's tiles, up to 24. By default the tile set states it,
    /// or it is found by trying tiles along the lines.
    pub terrain_max_zoom: Option<u8>,
    /// The deepest zoom level of the ground image's tiles, with the same limit and default as
    /// [`LoadOptions::terrain_max_zoom`].
    pub texture_max_zoom: Option<u8>,
    /// The attribution for pictures of the data, such as "© OpenStreetMap contributors".
    pub credit: Option<String>,
    /// The sun's azimuth and elevation, in degrees. It stands at `[315.0, 48.0]` by default.
    pub sun: Option<[f64; 2]>,
    /// A factor on the haze, from 0 for none to 1000. The default is 1.
    pub haze: Option<f64>,
    /// A CSS colour for the sky, the haze, and the ground where there is no data.
    pub background: Option<String>,
    /// How long a server may be silent: above 0, and at most an hour. The default is 10 seconds.
    pub timeout: Option<Duration>,
    /// The folder for what servers have sent, and for the coarse levels of large rasters. The
    /// default is the one that the environment's `LOCALIS_CACHE_DIR` names, or else one among the
    /// user's caches.
    pub cache_dir: Option<PathBuf>,
    /// The most bytes of memory that preprocessing may take. Lines that need more can be
    /// preprocessed only by [`Scene::build`](crate::Scene::build). The default is three quarters of
    /// the machine's memory.
    pub memory: Option<u64>,
    /// The view that the command line asks for. A tile service is searched for finer tiles where it
    /// looks.
    pub(crate) expected_view: ViewEntry,
}

impl fmt::Debug for LoadOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = self.clone();
        for path in shown
            .terrain
            .iter_mut()
            .chain(&mut shown.texture)
            .chain(&mut shown.style)
        {
            *path = without_keys(path);
        }
        let mut output = formatter.debug_struct("LoadOptions");
        // The pattern makes the compiler check that the list has every field.
        macro_rules! show {
            ($($field:ident)*) => {
                let Self { $($field,)* expected_view: _ } = shown;
                $(output.field(stringify!($field), &$field);)*
            };
        }
        show! {
            terrain texture style crs input_crs layer osm_key osm_map color_by color_scale ramp
            width_by width_scale terrain_encoding terrain_scale terrain_offset terrain_nodata
            terrain_unit sea_level terrain_max_zoom texture_max_zoom credit sun haze background
            timeout cache_dir memory
        }
        output.finish_non_exhaustive()
    }
}

/// Refuses an address, also a misspelt one, before any message or step can repeat its keys.
pub(super) fn refuse_address(path: &Path) -> Result<()> {
    let cause = "only the terrain and the texture may come from a server";
    if is_address(path) {
        return Err(Error::unsupported(
            cause,
            "Download the file, and give its path",
        ));
    }
    if without_keys(path) != path {
        return Err(
            Error::not_found(format!("no such file, and {cause}"), "Check the path").in_file(path),
        );
    }
    Ok(())
}

/// Replaces a scene file's setting if an option is given for it.
fn override_with<T: Clone>(setting: &mut Option<T>, given: &Option<T>) {
    if given.is_some() {
        setting.clone_from(given);
    }
}

impl LoadOptions {
    pub(super) fn workspace(&self) -> Workspace {
        let cache = DiskCache::new(self.cache_dir.as_deref());
        Workspace::new(
            self.memory,
            cache
                .folder()
                .map_or_else(std::env::temp_dir, Path::to_owned),
        )
    }

    /// Overrides all of the file's settings but `crs`, which is still needed to place the file's
    /// views.
    pub(super) fn apply_to(&self, file: &mut SceneFile) -> Result<()> {
        if let Some(style) = &self.style {
            refuse_address(style)?;
        }
        self.apply_to_ground(file)?;
        let color_by = self.colors()?;
        let width_by = self.widths()?;
        for source in &mut file.lines {
            if let Some(style) = &self.style {
                source.styles = vec![StyleSource::File(style.clone())];
            }
            if color_by.is_some() {
                source.color_by = None;
            }
            if width_by.is_some() {
                source.width_by = None;
            }
            override_with(&mut source.input_crs, &self.input_crs);
            override_with(&mut source.layer, &self.layer);
            override_with(&mut source.osm_key, &self.osm_key);
            source.osm_map = self.osm_map || (source.osm_map && self.osm_key.is_none());
        }
        override_with(&mut file.credit, &self.credit);
        override_with(&mut file.input_crs, &self.input_crs);
        override_with(&mut file.color_by, &color_by);
        override_with(&mut file.width_by, &width_by);
        Ok(())
    }

    fn apply_to_ground(&self, file: &mut SceneFile) -> Result<()> {
        if self
            .timeout
            .is_some_and(|time| time.is_zero() || time > LONGEST_TIMEOUT)
        {
            return Err(Error::invalid_argument(
                "a time-out must be above 0, and at most an hour",
                format!("Change {TIMEOUT}"),
            ));
        }
        if self.terrain_max_zoom.max(self.texture_max_zoom) > Some(DEEPEST_ZOOM) {
            return Err(Error::invalid_argument(
                format!("no zoom deeper than {DEEPEST_ZOOM} is read"),
                format!("Change {TERRAIN_MAX_ZOOM} or {TEXTURE_MAX_ZOOM}"),
            ));
        }
        // What the file says about its own rasters does not hold for those that take their place.
        if !self.terrain.is_empty() {
            file.terrain = self.terrain.clone();
            file.heights = HeightOptions {
                holds_sea_level: file.heights.holds_sea_level,
                ..Default::default()
            };
            file.terrain_max_zoom = None;
        }
        if !self.texture.is_empty() {
            file.texture = self.texture.clone();
            file.texture_max_zoom = None;
        }
        file.terrain_max_zoom = self.terrain_max_zoom.or(file.terrain_max_zoom);
        file.texture_max_zoom = self.texture_max_zoom.or(file.texture_max_zoom);
        self.apply_to_heights(&mut file.heights)?;
        if let Some(sun) = self.sun {
            file.lighting.sun = Some(Sun::new(sun)?);
        }
        if let Some(haze) = self.haze {
            file.lighting.haze = Some(Lighting::check_haze(haze)?);
        }
        if let Some(color) = &self.background {
            file.lighting.background = Some(Lighting::parse_background(color)?);
        }
        Ok(())
    }

    fn apply_to_heights(&self, heights: &mut HeightOptions) -> Result<()> {
        // A named encoding and a scale are two ways to say one thing, so either replaces the file's
        // other.
        if self.terrain_scale.is_some() || self.terrain_offset.is_some() {
            heights.encoding = None;
        }
        if let Some(name) = &self.terrain_encoding {
            heights.encoding = Some(Encoding::parse(name)?);
            heights.scale = None;
            heights.offset = None;
        }
        if let Some(name) = &self.terrain_unit {
            heights.unit = Some(HeightUnit::parse(name)?);
        }
        heights.scale = self.terrain_scale.or(heights.scale);
        heights.offset = self.terrain_offset.or(heights.offset);
        heights.no_data = self.terrain_nodata.or(heights.no_data);
        heights.holds_sea_level |= self.sea_level;
        heights.check()
    }

    fn colors(&self) -> Result<Option<ColorBy>> {
        let scale = self.color_scale.as_deref().map(Scale::parse).transpose()?;
        let ramp = self.ramp.as_deref().map(Ramp::parse).transpose()?;
        let Some(mut by) = self.color_by.as_deref().map(ColorBy::new) else {
            if scale.is_some() || ramp.is_some() {
                return Err(Error::invalid_argument(
                    "a ramp or a scale of colours needs a field",
                    format!("Set {COLOR_BY}"),
                ));
            }
            return Ok(None);
        };
        by.field.scale = scale;
        by.ramp = ramp.unwrap_or_default();
        Ok(Some(by))
    }

    fn widths(&self) -> Result<Option<WidthBy>> {
        let scale = self.width_scale.as_deref().map(Scale::parse).transpose()?;
        let Some(mut by) = self.width_by.as_deref().map(WidthBy::new) else {
            if scale.is_some() {
                return Err(Error::invalid_argument(
                    "a scale of widths needs a field",
                    format!("Set {WIDTH_BY}"),
                ));
            }
            return Ok(None);
        };
        by.field.scale = scale;
        Ok(Some(by))
    }
}
