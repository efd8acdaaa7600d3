//! What a caller may set when a scene is loaded, and how that overrides a scene file.

use super::file::{SceneFile, StyleSource};
use crate::base::address::{is_address, without_keys};
use crate::base::settings::{COLOR_BY, TERRAIN_MAX_ZOOM, TEXTURE_MAX_ZOOM, TIMEOUT, WIDTH_BY};
use crate::base::{Error, Result};
use crate::camera::ViewEntry;
use crate::ground::{Lighting, Sun};
use crate::io::cache::DiskCache;
use crate::io::raster::{DEEPEST_ZOOM, Encoding, HeightOptions, HeightUnit};
use crate::preprocess::Workspace;
use crate::style::{ColorBy, Ramp, Scale, WidthBy};
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::Duration;

const LONGEST_TIMEOUT: Duration = Duration::from_secs(3600);

/// Settings for [`Scene::load`](crate::Scene::load) and
/// [`Scene::from_features`](crate::Scene::from_features). Each one that is given overrides the
/// scene file. `Debug` leaves out the keys in addresses.
#[derive(Clone, Default)]
#[non_exhaustive]
pub struct LoadOptions {
    /// Elevation files, folders of them, or addresses: of a file on a server, or of a tile service
    /// as in `https://example.org/{z}/{x}/{y}.png`.
    pub terrain: Vec<PathBuf>,
    /// Ground images, named in the same ways.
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
    /// Reads an OpenStreetMap file as a whole map: also its railways, water, boundaries, land cover
    /// and buildings. It takes the place of [`LoadOptions::osm_key`].
    pub osm_map: bool,
    /// The field whose values give the colours, in each layer that has it.
    pub color_by: Option<String>,
    /// How those values are spread: `linear`, `log`, `quantiles` or `categories`.
    pub color_scale: Option<String>,
    /// The colours for numbers, such as `viridis` or `blues-reversed`.
    pub ramp: Option<String>,
    /// The field whose numbers give the widths, in each layer that has it.
    pub width_by: Option<String>,
    /// How those numbers are spread: `linear`, `log` or `quantiles`.
    pub width_scale: Option<String>,
    /// How colours hold heights: `terrarium` or `mapbox`. By default the tiles tell.
    pub terrain_encoding: Option<String>,
    /// A height is the stored number times this. The number of a colour is 65536 R + 256 G + B.
    /// This cannot be combined with [`LoadOptions::terrain_encoding`].
    pub terrain_scale: Option<f64>,
    /// What is added to the scaled number to give the height.
    pub terrain_offset: Option<f64>,
    /// The stored number that marks a void. In the encodings `terrarium` and `mapbox` it is the
    /// height.
    pub terrain_nodata: Option<f64>,
    /// The unit of heights in files that state none, such as `m`, `ft` or `us-ft`.
    pub terrain_unit: Option<String>,
    /// Raises heights below 0 to 0, so that the sea is flat.
    pub sea_level: bool,
    /// The deepest zoom of the terrain's tiles. By default the set states it, or it is found along
    /// the lines.
    pub terrain_max_zoom: Option<u8>,
    /// The deepest zoom of the ground image's tiles.
    pub texture_max_zoom: Option<u8>,
    /// The line that the data asks pictures to carry.
    pub credit: Option<String>,
    /// The sun's azimuth and elevation, in degrees. It stands at `[315.0, 48.0]` by default.
    pub sun: Option<[f64; 2]>,
    /// The factor on the haze; 0 gives none.
    pub haze: Option<f64>,
    /// A CSS colour for the sky, the haze, and the ground where there is no data.
    pub background: Option<String>,
    /// How long a server may be silent. The default is 10 seconds.
    pub timeout: Option<Duration>,
    /// The folder for what servers have sent, and for the coarse levels of large rasters. The
    /// default is the one that the environment's `LOCALIS_CACHE_DIR` names, or else one among the
    /// user's caches.
    pub cache_dir: Option<PathBuf>,
    /// The most bytes that the preprocess may take. Lines that need more can be prepared only by
    /// [`Scene::build`](crate::Scene::build). The default is three quarters of the machine's
    /// memory.
    pub memory: Option<u64>,
    /// The view that the command line asks for. A tile service is searched for finer tiles where it
    /// looks.
    pub(crate) expected_view: ViewEntry,
}

impl fmt::Debug for LoadOptions {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [terrain, texture, style] = [&self.terrain[..], &self.texture, self.style.as_slice()]
            .map(|paths| {
                paths
                    .iter()
                    .map(|path| without_keys(path))
                    .collect::<Vec<_>>()
            });
        formatter
            .debug_struct("LoadOptions")
            .field("terrain", &terrain)
            .field("texture", &texture)
            .field("style", &style.first())
            .field("crs", &self.crs)
            .field("input_crs", &self.input_crs)
            .field("layer", &self.layer)
            .field("osm_key", &self.osm_key)
            .field("osm_map", &self.osm_map)
            .field("color_by", &self.color_by)
            .field("color_scale", &self.color_scale)
            .field("ramp", &self.ramp)
            .field("width_by", &self.width_by)
            .field("width_scale", &self.width_scale)
            .field("terrain_encoding", &self.terrain_encoding)
            .field("terrain_scale", &self.terrain_scale)
            .field("terrain_offset", &self.terrain_offset)
            .field("terrain_nodata", &self.terrain_nodata)
            .field("terrain_unit", &self.terrain_unit)
            .field("sea_level", &self.sea_level)
            .field("terrain_max_zoom", &self.terrain_max_zoom)
            .field("texture_max_zoom", &self.texture_max_zoom)
            .field("credit", &self.credit)
            .field("sun", &self.sun)
            .field("haze", &self.haze)
            .field("background", &self.background)
            .field("timeout", &self.timeout)
            .field("cache_dir", &self.cache_dir)
            .field("memory", &self.memory)
            .finish_non_exhaustive()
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
        for (given, own) in [
            (&self.terrain, &mut file.terrain),
            (&self.texture, &mut file.texture),
        ] {
            if !given.is_empty() {
                own.clone_from(given);
            }
        }
        self.style.as_deref().map_or(Ok(()), refuse_address)?;
        self.apply_to_ground(file)?;
        file.credit = self.credit.clone().or(file.credit.take());
        let color_by = self.colors()?;
        let width_by = self.widths()?;
        for source in &mut file.lines {
            if let Some(style) = &self.style {
                source.styles = vec![StyleSource::File(style.clone())];
            }
            source.color_by.take_if(|_| color_by.is_some());
            source.width_by.take_if(|_| width_by.is_some());
            source.input_crs = self.input_crs.clone().or(source.input_crs.take());
            source.layer = self.layer.clone().or(source.layer.take());
            source.osm_key = self.osm_key.clone().or(source.osm_key.take());
            source.osm_map = self.osm_map || (source.osm_map && self.osm_key.is_none());
        }
        file.input_crs = self.input_crs.clone().or(file.input_crs.take());
        file.color_by = color_by.or(file.color_by.take());
        file.width_by = width_by.or(file.width_by.take());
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
            file.heights = HeightOptions {
                holds_sea_level: file.heights.holds_sea_level,
                ..Default::default()
            };
            file.terrain_max_zoom = None;
        }
        if !self.texture.is_empty() {
            file.texture_max_zoom = None;
        }
        file.terrain_max_zoom = self.terrain_max_zoom.or(file.terrain_max_zoom);
        file.texture_max_zoom = self.texture_max_zoom.or(file.texture_max_zoom);
        self.apply_to_heights(&mut file.heights)?;
        let Lighting {
            sun,
            haze,
            background,
        } = file.lighting;
        file.lighting = Lighting {
            sun: self.sun.map(Sun::new).transpose()?.or(sun),
            haze: self.haze.map(Lighting::check_haze).transpose()?.or(haze),
            background: self
                .background
                .as_deref()
                .map(Lighting::parse_background)
                .transpose()?
                .or(background),
        };
        Ok(())
    }

    fn apply_to_heights(&self, heights: &mut HeightOptions) -> Result<()> {
        // A named encoding and a scale are two ways to say one thing, so either replaces the file's
        // other.
        if self.terrain_scale.is_some() || self.terrain_offset.is_some() {
            heights.encoding = None;
        }
        if let Some(name) = &self.terrain_encoding {
            (heights.encoding, heights.scale, heights.offset) =
                (Some(Encoding::parse(name)?), None, None);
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
            let error = || {
                Error::invalid_argument(
                    "a ramp or a scale of colours needs a field",
                    format!("Set {COLOR_BY}"),
                )
            };
            return if scale.is_some() || ramp.is_some() {
                Err(error())
            } else {
                Ok(None)
            };
        };
        by.field.scale = scale;
        by.ramp = ramp.unwrap_or_default();
        Ok(Some(by))
    }

    fn widths(&self) -> Result<Option<WidthBy>> {
        let scale = self.width_scale.as_deref().map(Scale::parse).transpose()?;
        let Some(mut by) = self.width_by.as_deref().map(WidthBy::new) else {
            let error = || {
                Error::invalid_argument(
                    "a scale of widths needs a field",
                    format!("Set {WIDTH_BY}"),
                )
            };
            return if scale.is_some() {
                Err(error())
            } else {
                Ok(None)
            };
        };
        by.field.scale = scale;
        Ok(Some(by))
    }
}
