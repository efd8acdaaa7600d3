//! What a caller may set when a scene is loaded, and how that overrides a scene file.

use super::file::{SceneFile, StyleSource};
use crate::error::{Error, Result};
use crate::settings::{COLOR_BY, WIDTH_BY};
use crate::style::{ColorBy, Ramp, Scale, WidthBy};
use std::path::PathBuf;

/// Settings for [`Scene::load`](crate::Scene::load) and [`Scene::from_features`](crate::Scene::from_features). Each one
/// that is given overrides the scene file.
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
}

impl LoadOptions {
    /// Overrides all of the file's settings but `crs`, which is still needed to place the file's views.
    pub(super) fn apply_to(&self, file: &mut SceneFile) -> Result<()> {
        for (given, own) in [(&self.terrain, &mut file.terrain), (&self.texture, &mut file.texture)] {
            if !given.is_empty() {
                own.clone_from(given);
            }
        }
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

    fn colors(&self) -> Result<Option<ColorBy>> {
        let scale = self.color_scale.as_deref().map(Scale::parse).transpose()?;
        let ramp = self.ramp.as_deref().map(Ramp::parse).transpose()?;
        let Some(mut by) = self.color_by.as_deref().map(ColorBy::new) else {
            let error =
                || Error::invalid_argument("a ramp or a scale of colours needs a field", format!("Set {COLOR_BY}"));
            return if scale.is_some() || ramp.is_some() { Err(error()) } else { Ok(None) };
        };
        by.field.scale = scale;
        by.ramp = ramp.unwrap_or_default();
        Ok(Some(by))
    }

    fn widths(&self) -> Result<Option<WidthBy>> {
        let scale = self.width_scale.as_deref().map(Scale::parse).transpose()?;
        let Some(mut by) = self.width_by.as_deref().map(WidthBy::new) else {
            let error = || Error::invalid_argument("a scale of widths needs a field", format!("Set {WIDTH_BY}"));
            return if scale.is_some() { Err(error()) } else { Ok(None) };
        };
        by.field.scale = scale;
        Ok(Some(by))
    }
}
