//! The side files of a raster, which say where it lies or what its samples mean, or hold its mask
//! or overviews. As in GDAL, an `.aux.xml` outranks the raster's own header, and that outranks a
//! world file.

use super::{RasterHeader, arc_info_prj, geotiff};
use crate::base::{Error, Result};
use crate::crs::vertical;
use crate::files::{extension, unpacked_name};
use crate::io::source::Opener;
use crate::text::xml::XmlElement;
use glam::{DAffine2, DVec2};
use std::path::{Path, PathBuf};

/// The side files that a raster has.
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
        // `name_with` either replaces the raster's extension, or adds one to it.
        let find = |extensions: &[&str], name_with: fn(&Path, String) -> PathBuf| {
            let mut spellings = extensions
                .iter()
                .flat_map(|extension| [extension.to_lowercase(), extension.to_uppercase()]);
            spellings.find_map(|extension| opener.find(&name_with(&raster, extension)))
        };
        // The world file of `a.tif` is `a.tfw`, `a.tifw` or `a.wld`.
        let own = extension(&raster).replace(std::path::is_separator, "");
        let short = match own.chars().next().zip(own.chars().last()) {
            Some((first, last)) => format!("{first}{last}w"),
            None => "wld".into(),
        };
        Self {
            world: find(&[&short, &format!("{own}w"), "wld"], Path::with_extension),
            prj: find(&["prj"], Path::with_extension),
            aux: find(&["aux.xml", "gz.aux.xml"], Path::with_added_extension),
            mask: find(&["msk"], Path::with_added_extension),
            overviews: find(&["ovr"], Path::with_added_extension),
        }
    }
}

/// The side files that exist beside a raster on the disk.
pub fn files_of(raster: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    let files = SideFiles::of(raster, &Opener::default());
    [
        files.world,
        files.prj,
        files.aux,
        files.mask,
        files.overviews,
    ]
    .into_iter()
    .flatten()
}

/// Adds to a raster's header what its side files say.
pub fn apply(raster: &Path, opener: &mut Opener, header: &mut RasterHeader) -> Result<()> {
    let files = SideFiles::of(raster, opener);
    let size = header.full.size;
    if let Some(path) = files.mask
        && header.full.mask.is_none()
    {
        header.full.mask =
            geotiff::open_mask(&opener.open(&path)?, size).map_err(|error| error.in_file(&path))?;
    }
    if let Some(path) = files.overviews
        && header.overviews.is_empty()
    {
        match geotiff::open_overviews(&opener.open(&path)?, size, &header.bands) {
            Ok(overviews) => header.overviews = overviews,
            Err(error) => log::warn!(
                "{}. Meanwhile these overviews are passed over",
                error.in_file(&path).to_string().trim_end_matches('.')
            ),
        }
    }
    let mut text_of = |path: &Path| opener.open(path)?.side_file_text();
    if let Some(path) = files.aux {
        let text = text_of(&path)?;
        if let Some(root) = XmlElement::parse(&text).map_err(|error| error.in_file(&path))? {
            apply_dataset(&root, "pamrasterband", header).map_err(|error| error.in_file(&path))?;
        }
    }
    if let Some(path) = files.world
        && header.to_world.is_none()
    {
        header.to_world =
            Some(parse_world(&text_of(&path)?).map_err(|error| error.in_file(&path))?);
    }
    if let Some(path) = files.prj
        && !matches!(header.crs, Ok(Some(_)))
    {
        let text = text_of(&path)?;
        header.bands.own_unit = header
            .bands
            .own_unit
            .or(arc_info_prj::unit_of_heights(&text));
        header.crs = arc_info_prj::definition(text)
            .map(Some)
            .map_err(|error| error.in_file(&path));
    }
    Ok(())
}

/// Parses a world file, which has six numbers: the step of a column, that of a row, and the centre
/// of the first pixel.
pub fn parse_world(text: &str) -> Result<DAffine2> {
    let remedy = "A world file holds six numbers, one a line";
    let mut numbers = Vec::new();
    for (index, line) in text.lines().enumerate() {
        for word in line.split_whitespace().take(6 - numbers.len()) {
            // Some programs write the decimal comma of their locale. None groups thousands.
            match word.replace(',', ".").parse::<f64>() {
                Ok(number) if number.is_finite() => numbers.push(number),
                _ => {
                    let start: String = word.chars().take(40).collect();
                    let cause = format!("line {}: {start:?} is not a number", index + 1);
                    return Err(Error::invalid_data(cause, remedy));
                }
            }
        }
    }
    let numbers = numbers.try_into().map_err(|few: Vec<_>| {
        Error::invalid_data(format!("it holds {} numbers", few.len()), remedy)
    });
    Ok(DAffine2::from_cols_array(&numbers?) * DAffine2::from_translation(DVec2::splat(-0.5)))
}

fn damaged_xml(cause: &str) -> Error {
    Error::invalid_data(
        format!("it is damaged: {cause}"),
        "Mend it, or make it afresh",
    )
}

fn number(text: &str) -> Result<f64> {
    text.trim()
        .parse()
        .map_err(|_| damaged_xml(&format!("{text:?} is not a number")))
}

/// Applies what an `.aux.xml` and a VRT say alike, in elements of the same names. They differ in
/// the name of a band's element.
pub fn apply_dataset(
    root: &XmlElement,
    band_element: &str,
    header: &mut RasterHeader,
) -> Result<()> {
    // ArcGIS keeps the coordinate system in an element of its own.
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
            return Err(damaged_xml("its GeoTransform does not have six numbers"));
        };
        header.to_world = Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]));
    }
    let bands = &mut header.bands;
    let first_band = root
        .all(band_element)
        .find(|band| band.tag.number("band").unwrap_or(1) == 1);
    for element in [root].into_iter().chain(first_band) {
        for item in element
            .all("metadata")
            .flat_map(|metadata| metadata.all("mdi"))
        {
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
