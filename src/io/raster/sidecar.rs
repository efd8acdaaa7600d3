//! Files beside a raster. As in GDAL, an `.aux.xml` outranks the raster's own header, and that outranks a world file.

use super::bands::metres_in;
use super::{Header, extension, geotiff, xml};
use crate::error::{Error, Result};
use crate::io::text::read_text;
use glam::{DAffine2, DVec2};
use std::path::{Path, PathBuf};

pub fn files_of(raster: &Path) -> Vec<PathBuf> {
    [world_file(raster), prj_file(raster), appended(raster, ".aux.xml"), appended(raster, ".msk")]
        .into_iter()
        .flatten()
        .collect()
}

fn beside(raster: &Path, extensions: &[&str]) -> Option<PathBuf> {
    let spellings = extensions.iter().flat_map(|extension| [extension.to_lowercase(), extension.to_uppercase()]);
    spellings.map(|extension| raster.with_extension(extension)).find(|path| path.is_file())
}

fn world_file(raster: &Path) -> Option<PathBuf> {
    let own = extension(raster);
    let short = own.chars().next().zip(own.chars().last()).map(|(first, last)| format!("{first}{last}w"));
    beside(raster, &[&short.unwrap_or("wld".into()), &format!("{own}w"), "wld"])
}

fn prj_file(raster: &Path) -> Option<PathBuf> {
    beside(raster, &["prj"])
}

fn appended(raster: &Path, suffix: &str) -> Option<PathBuf> {
    [suffix.to_owned(), suffix.to_uppercase()].into_iter().find_map(|suffix| {
        let mut name = raster.as_os_str().to_owned();
        name.push(suffix);
        Some(PathBuf::from(name)).filter(|path| path.is_file())
    })
}

pub fn apply(raster: &Path, header: &mut Header) -> Result<()> {
    if let (None, Some(path)) = (&header.mask, appended(raster, ".msk")) {
        header.mask = geotiff::open_mask(&path, [header.columns, header.rows]).map_err(|error| error.in_file(&path))?;
    }
    if let Some(path) = appended(raster, ".aux.xml") {
        apply_aux(&read_text(&path)?, header).map_err(|error| error.in_file(&path))?;
    }
    if let (None, Some(path)) = (header.to_world, world_file(raster)) {
        header.to_world = Some(parse_world(&read_text(&path)?).map_err(|error| error.in_file(&path))?);
    }
    if let (Ok(None) | Err(_), Some(path)) = (&header.crs, prj_file(raster)) {
        header.crs = Ok(Some(read_text(&path)?));
    }
    Ok(())
}

/// Six numbers: the steps of a column and of a row, then the centre of the first pixel.
pub(super) fn parse_world(text: &str) -> Result<DAffine2> {
    let remedy = "A world file holds six numbers, one a line";
    let mut numbers = Vec::new();
    for (index, line) in text.lines().enumerate() {
        for word in line.split_whitespace().take(6 - numbers.len()) {
            // Some programs write the decimal comma of their locale. None groups thousands.
            let number = word.replace(',', ".").parse().ok().filter(|number: &f64| number.is_finite());
            let cause =
                || format!("line {}: {:?} is not a number", index + 1, word.chars().take(40).collect::<String>());
            numbers.push(number.ok_or_else(|| Error::invalid_data(cause(), remedy))?);
        }
    }
    let numbers = numbers
        .try_into()
        .map_err(|few: Vec<_>| Error::invalid_data(format!("it holds {} numbers", few.len()), remedy));
    Ok(DAffine2::from_cols_array(&numbers?) * DAffine2::from_translation(DVec2::splat(-0.5)))
}

fn apply_aux(text: &str, header: &mut Header) -> Result<()> {
    let invalid = |cause: &str| Error::invalid_data(format!("it is damaged: {cause}"), "Mend it or delete it");
    let number = |text: &str| text.trim().parse::<f64>().map_err(|_| invalid(&format!("{text:?} is not a number")));
    let mut in_first_band = false;
    for element in xml::elements(text).map_err(|error| invalid(&error))? {
        let text = element.text.as_str();
        let bands = &mut header.bands;
        match (element.depth, element.name.as_str()) {
            (1, "PAMRasterBand") => in_first_band = element.attribute("band") == Some("1"),
            (1, "SRS") if !text.is_empty() => header.crs = Ok(Some(element.text)),
            (1, "GeoTransform") => {
                let [x, xx, xy, y, yx, yy] = text.split(',').map(number).collect::<Result<Vec<_>>>()?[..] else {
                    return Err(invalid("its GeoTransform does not have six numbers"));
                };
                header.to_world = Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]));
            }
            (2, "NoDataValue") if in_first_band => bands.no_data = Some(number(text)? as f32),
            (2, "Scale") if in_first_band => bands.scale = number(text)?,
            (2, "Offset") if in_first_band => bands.offset = number(text)?,
            (2, "UnitType") if in_first_band => {
                bands.metres_per_unit = metres_in(text).unwrap_or(bands.metres_per_unit)
            }
            _ => {}
        }
    }
    Ok(())
}
