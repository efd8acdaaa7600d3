//! GDAL's virtual rasters (VRT), as far as they are plain mosaics: rectangles of other files, laid
//! side by side. This file reads the XML, in which each such rectangle is a *source*.

mod mosaic;

use super::{Bands, RasterHeader, RasterResolution, SampleDepth, check_size, damaged, sidecar};
use crate::base::address::without_keys;
use crate::base::{Error, Result, excerpt};
use crate::foreign::CONVERT_RASTER;
use crate::geometry::Bounds;
use crate::io::source::{DeferredFile, Opener, Source};
use crate::text::xml::XmlElement;
use glam::DVec2;
use mosaic::{BandCopy, MAX_BANDS, MosaicPiece, VrtMosaic};
use std::collections::HashMap;
use std::path::{Path, PathBuf};

/// The longest VRT file that is read.
const MAX_BYTES: u64 = 64 << 20;
/// The elements that a source may hold if it only copies pixels.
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

/// `what` follows the words "it is a VRT".
fn not_plain(what: &str) -> Error {
    Error::unsupported(
        format!("it is a VRT {what}, and only a plain mosaic is read"),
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

fn sources_of<'a>(band: &'a XmlElement<'a>) -> impl Iterator<Item = &'a XmlElement<'a>> {
    band.children
        .iter()
        .filter(|child| child.name.ends_with("source"))
}

/// The element of the band that masks all bands, or else of the one that masks the first.
fn mask_of<'a>(root: &'a XmlElement<'a>) -> Option<&'a XmlElement<'a>> {
    root.child("maskband")
        .or_else(|| root.child("vrtrasterband")?.child("maskband"))?
        .child("vrtrasterband")
}

/// The files that the VRT at `path` names, as far as it can be read.
pub fn files_of(path: &Path) -> Vec<PathBuf> {
    let text = Opener::default()
        .open(path)
        .and_then(|source| text_of(&source))
        .unwrap_or_default();
    let Ok(Some(root)) = XmlElement::parse(&text) else {
        return Vec::new();
    };
    root.all("vrtrasterband")
        .chain(mask_of(&root))
        .flat_map(sources_of)
        .filter_map(|source| Some(named_file(path, source).ok()?.0))
        .collect()
}

pub fn open(source: &Source, opener: &Opener) -> Result<RasterHeader> {
    let text = text_of(source)?;
    let root = XmlElement::parse(&text)?.ok_or_else(|| damaged("it is empty"))?;
    let all_bands: Vec<&XmlElement> = root.all("vrtrasterband").take(MAX_BANDS).collect();
    for element in all_bands
        .iter()
        .copied()
        .chain([&root])
        .chain(mask_of(&root))
    {
        if let Some(subclass) = element.tag.attribute("subClass")
            && !subclass.eq_ignore_ascii_case("VRTSourcedRasterBand")
        {
            return Err(not_plain(&format!("with a {}", excerpt(&subclass))));
        }
    }
    let size = ["rasterXSize", "rasterYSize"].map(|name| root.tag.number(name).unwrap_or(0));
    check_size(size, 1, 4 * MAX_BANDS)?;
    let first_band = all_bands.first().ok_or_else(|| damaged("it has no band"))?;
    let data_type = first_band
        .tag
        .attribute("dataType")
        .map_or("byte".into(), |name| name.to_lowercase());

    let pieces = pieces_of(&all_bands, &source.path, opener)?;
    let bands = bands(&all_bands, &data_type);
    let holds_integers = !data_type.starts_with("float");
    let mut full = RasterResolution::new(
        size,
        VrtMosaic::new(size, bands.count, holds_integers, pieces),
    );
    if let Some(band) = mask_of(&root) {
        let pieces = pieces_of(&[band], &source.path, opener)?;
        full.mask = Some(Box::new(VrtMosaic::new(size, 1, true, pieces)));
    }
    let mut header = RasterHeader::new(full, bands, None);
    sidecar::apply_dataset(&root, "vrtrasterband", &mut header)?;
    Ok(header)
}

/// Gathers the sources of all bands into pieces, in the order in which they are laid. Sources that
/// copy the same rectangle of one file share a piece, so that each of its blocks is unpacked once.
fn pieces_of(bands: &[&XmlElement], vrt: &Path, opener: &Opener) -> Result<Vec<MosaicPiece>> {
    let mut pieces: Vec<MosaicPiece> = Vec::new();
    let mut by_place = HashMap::new();
    let mut files: HashMap<PathBuf, DeferredFile> = HashMap::new();
    for (band, element) in bands.iter().enumerate() {
        // A source must lie on top of the band's earlier ones, so it cannot join a piece before
        // this.
        let mut earliest = 0;
        for part in sources_of(element) {
            let (path, archive) = named_file(vrt, part)?;
            let from = part.child("srcrect").map(rectangle).transpose()?;
            let to = part.child("dstrect").map(rectangle).transpose()?;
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
                pieces.push(MosaicPiece {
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

fn bands(elements: &[&XmlElement], data_type: &str) -> Bands {
    let depth = match data_type {
        "byte" | "uint8" => SampleDepth::Bits(8),
        "uint16" => SampleDepth::Unsigned16,
        _ => SampleDepth::Other,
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
fn named_file(vrt: &Path, source: &XmlElement) -> Result<(PathBuf, Option<PathBuf>)> {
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
            "with a source that is no local file, {shown:?}"
        )));
    }
    let mut path = PathBuf::from(&name);
    if element.tag.number("relativeToVRT") == Some(1) || !path.ancestors().any(Path::is_file) {
        path = vrt.with_file_name(&name);
    }
    let archive = path
        .ancestors()
        .skip(1)
        .find(|folder| is_zipped && folder.is_file())
        .map(Path::to_owned);
    Ok((path, archive))
}

/// Finds the file of a source. A missing one would leave a silent hole, so each is looked for as
/// soon as the VRT is opened.
fn locate(path: &Path, archive: Option<PathBuf>, opener: &Opener) -> Result<DeferredFile> {
    if let Some(archive) = archive {
        let mut within = Opener::default();
        let zip = within.open(&archive)?;
        within.enter(zip)?;
        return locate(path, None, &within);
    }
    let found = opener.find(path).ok_or_else(|| {
        Error::not_found(
            format!("its source {} is missing", path.display()),
            "Put it there, or make the mosaic afresh with `gdalbuildvrt`",
        )
    })?;
    Ok(opener.defer(&found))
}

fn rectangle(element: &XmlElement) -> Result<Bounds> {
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

/// Reads what a source says about copying its pixels into a band. Fails if it does more than copy
/// and scale them.
fn band_copy(source: &XmlElement, to_band: usize) -> Result<BandCopy> {
    let refuse =
        |element: &XmlElement| Err(not_plain(&format!("with <{}>", excerpt(&element.name))));
    if let Some(child) = source
        .children
        .iter()
        .find(|child| !PLAIN_ELEMENTS.contains(&child.name.as_str()))
    {
        return refuse(child);
    }
    if !["simplesource", "complexsource", "averagedsource"].contains(&source.name.as_str()) {
        return refuse(source);
    }
    let number = |name: &str| match source.text_of(name) {
        Some(text) => text
            .parse()
            .map(Some)
            .map_err(|_| damaged(format!("its {name} {text:?} is not a number"))),
        None => Ok(None),
    };
    let band = source.text_of("sourceband").unwrap_or("1");
    let from_band = match band.parse::<usize>() {
        Ok(band @ 1..) => Some(band - 1),
        _ if band.starts_with("mask") => None,
        _ => return Err(damaged("a source's band is no number")),
    };
    Ok(BandCopy {
        from_band,
        to_band,
        no_data: number("nodata")?.map(|value: f64| value as f32),
        uses_mask: source
            .text_of("usemaskband")
            .is_some_and(|text| text.eq_ignore_ascii_case("true")),
        scale: number("scaleratio")?.unwrap_or(1.0),
        offset: number("scaleoffset")?.unwrap_or(0.0),
    })
}
