//! Files beside a raster. As in GDAL, an `.aux.xml` outranks the raster's own header, and that
//! outranks a world file.

use super::{Header, geotiff, old_prj};
use crate::base::{Error, Result};
use crate::crs::vertical;
use crate::files::{extension, unpacked_name};
use crate::io::source::Opener;
use crate::text::xml::Element;
use glam::{DAffine2, DVec2};
use std::path::{Path, PathBuf};

struct SideFiles {
    world: Option<PathBuf>,
    prj: Option<PathBuf>,
    aux: Option<PathBuf>,
    mask: Option<PathBuf>,
    overviews: Option<PathBuf>,
}

impl SideFiles {
    fn of(raster: &Path, opener: &Opener) -> Self {
        let raster = unpacked_name(raster);
        let first_of = |extensions: &[&str], name_with: &dyn Fn(String) -> PathBuf| {
            let spellings = extensions
                .iter()
                .flat_map(|extension| [extension.to_lowercase(), extension.to_uppercase()]);
            spellings.map(name_with).find_map(|path| opener.find(&path))
        };
        let beside = |extensions: &[&str]| {
            first_of(extensions, &|extension| raster.with_extension(extension))
        };
        let appended = |extensions: &[&str]| {
            first_of(extensions, &|extension| {
                raster.with_added_extension(extension)
            })
        };
        let own = extension(&raster).replace(std::path::is_separator, "");
        let short = own
            .chars()
            .next()
            .zip(own.chars().last())
            .map(|(first, last)| format!("{first}{last}w"));
        Self {
            world: beside(&[&short.unwrap_or("wld".into()), &format!("{own}w"), "wld"]),
            prj: beside(&["prj"]),
            aux: appended(&["aux.xml", "gz.aux.xml"]),
            mask: appended(&["msk"]),
            overviews: appended(&["ovr"]),
        }
    }
}

pub fn files_of(raster: &Path) -> Vec<PathBuf> {
    let SideFiles {
        world,
        prj,
        aux,
        mask,
        overviews,
    } = SideFiles::of(raster, &Opener::default());
    [world, prj, aux, mask, overviews]
        .into_iter()
        .flatten()
        .collect()
}

pub fn apply(raster: &Path, opener: &mut Opener, header: &mut Header) -> Result<()> {
    let SideFiles {
        world,
        prj,
        aux,
        mask,
        overviews,
    } = SideFiles::of(raster, opener);
    if let (None, Some(path)) = (&header.mask, mask) {
        let size = [header.columns, header.rows];
        header.mask =
            geotiff::open_mask(&opener.open(&path)?, size).map_err(|error| error.in_file(&path))?;
    }
    if let Some(path) = overviews.filter(|_| header.overviews.is_empty()) {
        let opened = geotiff::open_overviews(
            &opener.open(&path)?,
            [header.columns, header.rows],
            &header.bands,
        );
        header.overviews = opened.unwrap_or_else(|error| {
            log::warn!(
                "{}. Meanwhile these overviews are passed over",
                error.in_file(&path).to_string().trim_end_matches('.')
            );
            Vec::new()
        });
    }
    let mut text_of = |path: &Path| opener.open(path)?.side_file_text();
    if let Some(path) = aux {
        apply_aux(&text_of(&path)?, header).map_err(|error| error.in_file(&path))?;
    }
    if let (None, Some(path)) = (header.to_world, world) {
        header.to_world =
            Some(parse_world(&text_of(&path)?).map_err(|error| error.in_file(&path))?);
    }
    if let (Ok(None) | Err(_), Some(path)) = (&header.crs, prj) {
        let text = text_of(&path)?;
        header.bands.own_unit = header.bands.own_unit.or(old_prj::unit_of_heights(&text));
        header.crs = old_prj::definition(text)
            .map(Some)
            .map_err(|error| error.in_file(&path));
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
            let number = word
                .replace(',', ".")
                .parse()
                .ok()
                .filter(|number: &f64| number.is_finite());
            let cause = || {
                format!(
                    "line {}: {:?} is not a number",
                    index + 1,
                    word.chars().take(40).collect::<String>()
                )
            };
            numbers.push(number.ok_or_else(|| Error::invalid_data(cause(), remedy))?);
        }
    }
    let numbers = numbers.try_into().map_err(|few: Vec<_>| {
        Error::invalid_data(format!("it holds {} numbers", few.len()), remedy)
    });
    Ok(DAffine2::from_cols_array(&numbers?) * DAffine2::from_translation(DVec2::splat(-0.5)))
}

fn apply_aux(text: &str, header: &mut Header) -> Result<()> {
    Element::parse(text)?.map_or(Ok(()), |root| apply_dataset(&root, "pamrasterband", header))
}

/// What an `.aux.xml` and a VRT say alike, in elements of the same names.
pub(super) fn apply_dataset(root: &Element, band_element: &str, header: &mut Header) -> Result<()> {
    let invalid = |cause: &str| {
        Error::invalid_data(
            format!("it is damaged: {cause}"),
            "Mend it, or make it afresh",
        )
    };
    let number = |text: &str| {
        text.trim()
            .parse::<f64>()
            .map_err(|_| invalid(&format!("{text:?} is not a number")))
    };
    // ArcGIS keeps the system in a place of its own.
    let esri = root.all("metadata").find_map(|metadata| {
        metadata
            .child("geodataxform")?
            .child("spatialreference")?
            .text_of("wkt")
    });
    if let Some(definition) = root.text_of("srs").or(esri) {
        header.crs = Ok(Some(definition.to_owned()));
    }
    if let Some(text) = root.text_of("geotransform") {
        let [x, xx, xy, y, yx, yy] = text.split(',').map(number).collect::<Result<Vec<_>>>()?[..]
        else {
            return Err(invalid("its GeoTransform does not have six numbers"));
        };
        header.to_world = Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]));
    }
    let bands = &mut header.bands;
    let first_band = root
        .all(band_element)
        .find(|band| band.tag.number("band").unwrap_or(1) == 1);
    for metadata in [root]
        .into_iter()
        .chain(first_band)
        .flat_map(|element| element.all("metadata"))
    {
        for item in metadata.all("mdi") {
            bands.apply_item(&item.tag.attribute("key").unwrap_or_default(), &item.text);
        }
    }
    let Some(band) = first_band else {
        return Ok(());
    };
    let stated = |name: &str| band.text_of(name).map(number).transpose();
    bands.no_data = stated("nodatavalue")?
        .map(|value| value as f32)
        .or(bands.no_data);
    // Each band may have a no-data value of its own, as for a magenta collar.
    let values: Option<Vec<f32>> = root
        .all(band_element)
        .map(|band| band.text_of("nodatavalue")?.parse().ok())
        .collect();
    if let Some(values) = values
        && values.len() == bands.count
        && bands.is_colour_image()
        && values.iter().any(|value| *value != values[0])
    {
        (bands.no_data, bands.no_data_pixel) = (None, values);
    }
    bands.scale = stated("scale")?.unwrap_or(bands.scale);
    bands.offset = stated("offset")?.unwrap_or(bands.offset);
    bands.own_unit = band
        .text_of("unittype")
        .and_then(vertical::metres_in)
        .or(bands.own_unit);
    Ok(())
}
