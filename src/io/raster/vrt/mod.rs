//! GDAL's virtual rasters, as far as they are plain mosaics: rectangles of other files, laid side
//! by side.

mod mosaic;

use super::bands::{Bands, Depth};
use super::{Blocks, Header, check_size, damaged, sidecar};
use crate::base::address::without_keys;
use crate::base::{Error, Result, excerpt};
use crate::foreign::CONVERT_RASTER;
use crate::geometry::Bounds;
use crate::io::source::{Deferred, Opener, Source};
use crate::text::xml::Element;
use glam::DVec2;
use mosaic::{BandCopy, MAX_BANDS, Mosaic, Piece};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

const MAX_BYTES: u64 = 64 << 20;
/// What a source may hold that only copies pixels.
const PLAIN_ELEMENTS: [&str; 10] = [
    "sourcefilename",
    "sourceband",
    "sourceproperties",
    "srcrect",
    "dstrect",
    "nodata",
    "usemaskband",
    "scaleoffset",
    "scaleratio",
    "openoptions",
];

fn not_plain(what: &str) -> Error {
    Error::unsupported(
        format!("it is a VRT with {what}, and only a plain mosaic is read"),
        CONVERT_RASTER,
    )
}

fn text_of(source: &Source) -> Result<String> {
    if source.length > MAX_BYTES {
        return Err(Error::too_large(
            format!(
                "it is larger than the {} MiB that a VRT may be",
                MAX_BYTES >> 20
            ),
            "Split the mosaic",
        ));
    }
    source.text()
}

fn sources_of<'a>(band: &'a Element<'a>) -> impl Iterator<Item = &'a Element<'a>> {
    band.children
        .iter()
        .filter(|child| child.name.ends_with("source"))
}

/// The band that masks all others, or else the one that masks the first.
fn mask_of<'a>(root: &'a Element<'a>) -> Option<&'a Element<'a>> {
    root.child("maskband")
        .or_else(|| root.child("vrtrasterband")?.child("maskband"))?
        .child("vrtrasterband")
}

/// The files that a mosaic names, as far as it can be read.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let text = Opener::default()
        .open(path)
        .and_then(|source| text_of(&source))
        .unwrap_or_default();
    let Ok(Some(root)) = Element::parse(&text) else {
        return Vec::new();
    };
    let bands = root.all("vrtrasterband").chain(mask_of(&root));
    bands
        .flat_map(sources_of)
        .filter_map(|source| Some(named_file(path, source).ok()?.0))
        .collect()
}

pub fn open(source: &Source, opener: &mut Opener) -> Result<Header> {
    let text = text_of(source)?;
    let root = Element::parse(&text)?.ok_or_else(|| damaged("it is empty"))?;
    let all_bands: Vec<&Element> = root.all("vrtrasterband").take(MAX_BANDS).collect();
    let mut subclasses = all_bands
        .iter()
        .copied()
        .chain([&root])
        .chain(mask_of(&root))
        .filter_map(|element| element.tag.attribute("subClass"));
    if let Some(subclass) =
        subclasses.find(|name| !name.eq_ignore_ascii_case("VRTSourcedRasterBand"))
    {
        return Err(not_plain(&format!("a {}", excerpt(&subclass))));
    }
    let [columns, rows] =
        ["rasterXSize", "rasterYSize"].map(|name| root.tag.number(name).unwrap_or(0));
    check_size(columns, rows, 1, 4 * MAX_BANDS)?;
    let first_band = all_bands.first().ok_or_else(|| damaged("it has no band"))?;
    let data_type = first_band
        .tag
        .attribute("dataType")
        .map_or("byte".into(), |name| name.to_lowercase());

    let pieces = pieces_of(&all_bands, &source.path, opener)?;
    let bands = bands(&all_bands, &data_type);
    let pixels = Box::new(Mosaic::new(
        [columns, rows],
        bands.count,
        !data_type.starts_with("float"),
        pieces,
    ));
    let mask: Option<Box<dyn Blocks>> = match mask_of(&root) {
        Some(band) => Some(Box::new(Mosaic::new(
            [columns, rows],
            1,
            true,
            pieces_of(&[band], &source.path, opener)?,
        ))),
        None => None,
    };
    let mut header = Header {
        columns,
        rows,
        to_world: None,
        crs: Ok(None),
        bands,
        pixels,
        mask,
        overviews: Vec::new(),
    };
    sidecar::apply_dataset(&root, "vrtrasterband", &mut header)?;
    Ok(header)
}

fn pieces_of(bands: &[&Element], vrt: &Path, opener: &mut Opener) -> Result<Vec<Piece>> {
    // The bands of one file are read together, since that unpacks each of its blocks once.
    let mut pieces: Vec<Piece> = Vec::new();
    let mut by_place = HashMap::new();
    let mut files: HashMap<PathBuf, Deferred> = HashMap::new();
    for (band, element) in bands.iter().enumerate() {
        let mut earliest = 0;
        for part in sources_of(element) {
            let (path, archive) = named_file(vrt, part)?;
            let [from, to] =
                ["srcrect", "dstrect"].map(|name| part.child(name).map(rectangle).transpose());
            let (from, to) = (from?, to?);
            if !files.contains_key(&path) {
                files.insert(path.clone(), locate(&path, archive, opener)?);
            }
            let corners = [from, to].map(|area| {
                area.map(|area| [area.min.x, area.min.y, area.max.x, area.max.y].map(f64::to_bits))
            });
            let index = match by_place.get(&(path.clone(), corners)) {
                Some(&index) if index >= earliest => index,
                _ => pieces.len(),
            };
            if index == pieces.len() {
                pieces.push(Piece {
                    file: files[&path].clone(),
                    from,
                    to,
                    copies: Vec::new(),
                });
                by_place.insert((path, corners), index);
            }
            pieces[index].copies.push(band_copy(part, band)?);
            earliest = index + 1;
        }
    }
    if pieces.is_empty() {
        return Err(damaged("it names no source"));
    }
    Ok(pieces)
}

fn bands(elements: &[&Element], data_type: &str) -> Bands {
    let depth = match data_type {
        "byte" | "uint8" => Depth::Bits(8),
        "uint16" => Depth::Unsigned16,
        _ => Depth::Other,
    };
    let mut bands = Bands::usual(elements.len(), depth);
    let meaning = |wanted: &str| {
        elements.iter().position(|band| {
            band.text_of("colorinterp")
                .is_some_and(|own| own.eq_ignore_ascii_case(wanted))
        })
    };
    bands.alpha = meaning("alpha").filter(|band| *band > 0);
    if let [Some(red), Some(green), Some(blue)] = ["red", "green", "blue"].map(meaning) {
        bands.colour = [red, green, blue];
    }
    let entries = elements[0]
        .child("colortable")
        .into_iter()
        .flat_map(|table| table.all("entry"));
    bands.palette = entries
        .map(|entry| ["c1", "c2", "c3", "c4"].map(|name| entry.tag.number(name).unwrap_or(u8::MAX)))
        .collect();
    bands
}

/// The path of a source, and that of the zip archive that it is in, if any.
fn named_file(vrt: &Path, source: &Element) -> Result<(PathBuf, Option<PathBuf>)> {
    let element = source
        .child("sourcefilename")
        .ok_or_else(|| damaged("a source names no file"))?;
    let name = element.text.replace('\\', "/");
    let is_zipped = name.starts_with("/vsizip/");
    let name = name
        .trim_start_matches("/vsizip/")
        .trim_start_matches("/vsigzip/")
        .replace(['{', '}'], "");
    // A mosaic must not make us contact a server or open a share that the user has not named.
    if name.starts_with("/vsi") || name.starts_with("//") || name.contains("://") {
        let shown = excerpt(&without_keys(Path::new(&element.text)).to_string_lossy());
        return Err(not_plain(&format!(
            "a source that is no local file, {shown:?}"
        )));
    }
    let beside = vrt.with_file_name(&name);
    let is_relative_to_vrt = element.tag.number("relativeToVRT") == Some(1)
        || !Path::new(&name).ancestors().any(Path::is_file);
    let path = if is_relative_to_vrt {
        beside
    } else {
        name.into()
    };
    let archive = path
        .ancestors()
        .skip(1)
        .find(|folder| is_zipped && folder.is_file())
        .map(Path::to_owned);
    Ok((path, archive))
}

/// A source that is missing would leave a silent hole, so each is looked for at once.
fn locate(path: &Path, archive: Option<PathBuf>, opener: &mut Opener) -> Result<Deferred> {
    let mut own = Opener::default();
    let opener = match archive {
        Some(archive) => own
            .open(&archive)
            .and_then(|zip| own.enter(zip))
            .map(|_| &mut own)?,
        None => opener,
    };
    let missing = || {
        Error::not_found(
            format!("its source {} is missing", path.display()),
            "Put it there, or make the mosaic afresh with `gdalbuildvrt`",
        )
    };
    Ok(opener.defer(&opener.find(path).ok_or_else(missing)?))
}

fn rectangle(element: &Element) -> Result<Bounds> {
    let numbers = ["xOff", "yOff", "xSize", "ySize"].map(|name| {
        element
            .tag
            .number::<f64>(name)
            .filter(|number| number.abs() < 1e10)
    });
    match numbers {
        [Some(x), Some(y), Some(width), Some(height)] if width > 1e-6 && height > 1e-6 => {
            Ok(Bounds {
                min: DVec2::new(x, y),
                max: DVec2::new(x + width, y + height),
            })
        }
        _ => Err(damaged("a source's rectangle is not four sound numbers")),
    }
}

fn band_copy(source: &Element, to_band: usize) -> Result<BandCopy> {
    let is_plain =
        ["simplesource", "complexsource", "averagedsource"].contains(&source.name.as_str());
    let odd = source
        .children
        .iter()
        .find(|child| !PLAIN_ELEMENTS.contains(&child.name.as_str()))
        .or((!is_plain).then_some(source));
    if let Some(odd) = odd {
        return Err(not_plain(&format!("<{}>", excerpt(&odd.name))));
    }
    let number = |name: &str| {
        source
            .text_of(name)
            .map(|text| {
                text.parse::<f64>()
                    .map_err(|_| damaged(format!("its {name} {text:?} is not a number")))
            })
            .transpose()
    };
    let from_band = match source.text_of("sourceband").unwrap_or("1") {
        text if text.starts_with("mask") => None,
        text => Some(
            text.parse::<usize>()
                .ok()
                .and_then(|band| band.checked_sub(1))
                .ok_or_else(|| damaged("a source's band is no number"))?,
        ),
    };
    Ok(BandCopy {
        from_band,
        to_band,
        no_data: number("nodata")?.map(|value| value as f32),
        uses_mask: source
            .text_of("usemaskband")
            .is_some_and(|text| text.eq_ignore_ascii_case("true")),
        scale: number("scaleratio")?.unwrap_or(1.0),
        offset: number("scaleoffset")?.unwrap_or(0.0),
    })
}
