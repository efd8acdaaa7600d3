//! GeoTIFF and BigTIFF. A file is a chain of TIFF directories, each with the tags of one image: the
//! raster itself, and then its overviews and masks.
//!
//! The `tiff` crate reads the directories. The blocks are unpacked here, since that crate cannot
//! read palettes, masks or sparse files.

mod codec;
mod image;
mod keys;
mod lerc;

use super::{Bands, RasterBlocks, RasterHeader, RasterResolution, damaged, north_up, unsupported};
use crate::base::{Error, ErrorKind, Result};
use crate::crs::vertical::metres_in;
use crate::io::source::{Reader, Source};
use crate::text::xml::XmlElement;
use glam::{DAffine2, DVec2};
use image::TiffImage;
use keys::GeoKeys;
use tiff::decoder::Decoder;
use tiff::tags::{ByteOrder, Tag};
use tiff::{Directory, TiffError};

/// The tag in which GDAL stores its metadata as XML.
const GDAL_METADATA: Tag = Tag::Unknown(42112);
/// The bit of the tag `NewSubfileType` that marks an overview.
const OVERVIEW: u64 = 1;
/// The bit of the tag `NewSubfileType` that marks a mask.
const MASK: u64 = 4;
/// The most TIFF directories that are read after the first. This is enough for a mask that follows
/// every overview.
const MAX_DIRECTORIES: usize = 64;

/// Values of the tag `PhotometricInterpretation`.
mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const YCBCR: u64 = 6;
}

/// Reads the tags of one TIFF directory at a time. An absent tag reads as empty.
struct TiffTags {
    decoder: Decoder<Reader>,
    directory: Directory,
    source: Source,
}

fn tiff_error(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(what) => unsupported(format!("this kind of TIFF ({what})")),
        TiffError::IoError(error) => Error::carried_by(&error).unwrap_or_else(|| damaged(error)),
        error => damaged(error),
    }
}

impl TiffTags {
    fn open(source: &Source) -> Result<Self> {
        let mut decoder = Decoder::new(source.reader()?).map_err(tiff_error)?;
        let first = decoder
            .ifd_pointer()
            .ok_or_else(|| damaged("it holds no image"))?;
        Ok(Self {
            directory: decoder.read_directory(first).map_err(tiff_error)?,
            decoder,
            source: source.clone(),
        })
    }

    /// Moves on to the next image, if there is one.
    fn advance(&mut self) -> Result<bool> {
        let Some(next) = self.directory.next() else {
            return Ok(false);
        };
        self.directory = self.decoder.read_directory(next).map_err(tiff_error)?;
        Ok(true)
    }

    fn is_big_endian(&self) -> bool {
        self.decoder.byte_order() == ByteOrder::BigEndian
    }

    /// The number of values of a tag. It is checked, since memory is allocated for them.
    fn count(&self, tag: Tag) -> Result<usize> {
        match self.directory.get(tag).map_or(0, |entry| entry.count()) {
            count if count > self.source.length => {
                Err(damaged(format!("its tag {tag:?} is longer than the file")))
            }
            count => Ok(count as usize),
        }
    }

    fn integers(&mut self, tag: Tag) -> Result<Vec<u64>> {
        if self.count(tag)? == 0 {
            return Ok(Vec::new());
        }
        self.decoder
            .read_directory_tags(&self.directory)
            .get_tag_u64_vec(tag)
            .map_err(tiff_error)
    }

    fn integer(&mut self, tag: Tag, default: u64) -> Result<u64> {
        Ok(self.integers(tag)?.first().copied().unwrap_or(default))
    }

    fn reals(&mut self, tag: Tag) -> Result<Vec<f64>> {
        if self.count(tag)? == 0 {
            return Ok(Vec::new());
        }
        self.decoder
            .read_directory_tags(&self.directory)
            .get_tag_f64_vec(tag)
            .map_err(tiff_error)
    }

    fn bytes(&mut self, tag: Tag) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.count(tag)?];
        self.decoder
            .read_directory_tags(&self.directory)
            .find_tag_bytes(tag, &mut bytes, 0)
            .map_err(tiff_error)?;
        Ok(bytes)
    }

    fn text(&mut self, tag: Tag) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(tag)?)
            .trim_matches(['\0', ' ', '\n'])
            .to_owned())
    }
}

pub fn open(source: &Source) -> Result<RasterHeader> {
    let mut tags = TiffTags::open(source)?;
    let image = TiffImage::read(&mut tags)?;
    let keys = GeoKeys::read(&mut tags)?;
    let mut bands = bands(&mut tags, &image)?;
    bands.system_unit = keys.unit_of_heights();
    bands.own_unit = keys.stated_unit_of_heights();
    apply_metadata(&tags.text(GDAL_METADATA)?, &mut bands)?;
    let first_corner = DVec2::splat(if keys.pixel_is_point() { -0.5 } else { 0.0 });
    let to_world =
        to_world(&mut tags)?.map(|to_world| to_world * DAffine2::from_translation(first_corner));
    let mut further = FurtherImages::read(&mut tags, false)?;
    let full = further.with_mask(image);
    Ok(RasterHeader {
        overviews: further.into_overviews(full.size, &bands),
        full,
        bands,
        to_world,
        crs: keys.definition(),
    })
}

/// The placement that the tags state, by a pixel size and a tie point or else by a matrix.
fn to_world(tags: &mut TiffTags) -> Result<Option<DAffine2>> {
    let scale = tags.reals(Tag::ModelPixelScaleTag)?;
    let ties = tags.reals(Tag::ModelTiepointTag)?;
    if let [width, height, ..] = scale[..]
        && let [column, row, _, x, y, ..] = ties[..]
    {
        let step = DVec2::new(width, -height);
        return Ok(Some(north_up(
            step,
            DVec2::new(x, y) - DVec2::new(column, row) * step,
        )));
    }
    Ok(match tags.reals(Tag::ModelTransformationTag)?[..] {
        [xx, xy, _, x, yx, yy, _, y, ..] => {
            Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]))
        }
        _ => None,
    })
}

/// What the standard tags say about an image's bands.
fn bands(tags: &mut TiffTags, image: &TiffImage) -> Result<Bands> {
    let mut bands = Bands::usual(image.bands, image.depth());
    bands.stated_bits = image.odd_bits();
    // Extra samples are the last bands. Kind 1 is premultiplied alpha, and kind 2 straight alpha.
    let extras = tags.integers(Tag::ExtraSamples)?;
    let alpha = extras.iter().position(|kind| matches!(kind, 1 | 2));
    bands.alpha = alpha
        .and_then(|extra| (image.bands + extra).checked_sub(extras.len()))
        .filter(|band| *band > 0);
    bands.is_premultiplied = alpha.is_some_and(|extra| extras[extra] == 1);
    match tags.integer(Tag::PhotometricInterpretation, photometric::BLACK_IS_ZERO)? {
        photometric::BLACK_IS_ZERO | photometric::RGB => {}
        photometric::YCBCR if image.is_jpeg() => {}
        photometric::WHITE_IS_ZERO => (bands.colour, bands.white_is_zero) = ([0; 3], true),
        photometric::PALETTE => {
            (bands.colour, bands.palette) = ([0; 3], palette(&tags.integers(Tag::ColorMap)?)?)
        }
        _ => {
            return Err(Error::unsupported(
                "its colours are not grey, RGB or a palette",
                "Convert it to an RGB GeoTIFF",
            ));
        }
    }
    let no_data = tags.text(Tag::GdalNodata)?;
    bands.no_data = match no_data.replace(',', ".").parse::<f64>() {
        Ok(value) => Some(value as f32),
        // Old Windows programs write NaN as 1.#QNAN.
        Err(_) if no_data.is_empty() || no_data.contains('#') => None,
        Err(_) => {
            return Err(damaged(format!(
                "its no-data value {no_data:?} is not a number"
            )));
        }
    };
    Ok(bands)
}

/// Reads the tag `ColorMap`, which has all reds, then all greens, then all blues. They should have
/// 16 bits, but some writers fill only 8.
fn palette(map: &[u64]) -> Result<Vec<[u8; 4]>> {
    let count = map.len() / 3;
    if count == 0 {
        return Err(damaged("its palette is missing"));
    }
    let shift = if map.iter().all(|value| *value < 256) {
        0
    } else {
        8
    };
    let value = |channel: usize, index: usize| (map[channel * count + index] >> shift) as u8;
    Ok((0..count)
        .map(|index| [value(0, index), value(1, index), value(2, index), u8::MAX])
        .collect())
}

/// Applies GDAL's metadata: the scale, offset and unit of heights, and which band is which colour.
fn apply_metadata(metadata: &str, bands: &mut Bands) -> Result<()> {
    if !metadata.contains("sample=") && !metadata.contains("NODATA_VALUES") {
        return Ok(());
    }
    let root = XmlElement::parse(metadata).map_err(|error| error.within("its metadata"))?;
    for item in root.iter().flat_map(|root| &root.children) {
        let band = item.tag.number("sample").filter(|band| *band < bands.count);
        let text = &item.text;
        let name = item.tag.attribute("name").unwrap_or_default();
        bands.apply_item(&name, text);
        let number = || {
            text.parse()
                .map_err(|_| damaged(format!("its scale or offset {text:?} is not a number")))
        };
        let role = match item.tag.attribute("role") {
            Some(role) => role.to_lowercase(),
            None if name.eq_ignore_ascii_case("units") => "units".into(),
            None => continue,
        };
        match (role.as_str(), band) {
            ("scale", Some(0)) => bands.scale = number()?,
            ("offset", Some(0)) => bands.offset = number()?,
            ("unittype", Some(0)) => bands.own_unit = metres_in(text).or(bands.own_unit),
            // A file that was converted from netCDF keeps its unit as a plain item.
            ("units", Some(0)) => bands.own_unit = bands.own_unit.or(metres_in(text)),
            ("colorinterp", Some(band)) if bands.count >= 3 => match text.to_lowercase().as_str() {
                "red" => bands.colour[0] = band,
                "green" => bands.colour[1] = band,
                "blue" => bands.colour[2] = band,
                "alpha" => bands.alpha = Some(band),
                _ => {}
            },
            _ => {}
        }
    }
    Ok(())
}

/// Opens a `.msk` file. Returns `None` if it is left over from a raster of another size.
pub fn open_mask(source: &Source, size: [usize; 2]) -> Result<Option<Box<dyn RasterBlocks>>> {
    Ok(take_mask(
        &mut vec![TiffImage::read(&mut TiffTags::open(source)?)?],
        size,
    ))
}

/// Opens the overviews in an `.ovr` file, for a raster of this size and these bands.
pub fn open_overviews(
    source: &Source,
    size: [usize; 2],
    bands: &Bands,
) -> Result<Vec<RasterResolution>> {
    let mut tags = TiffTags::open(source)?;
    let first = TiffImage::read(&mut tags)?;
    let mut further = FurtherImages::read(&mut tags, true)?;
    further.overviews.insert(0, first);
    Ok(further.into_overviews(size, bands))
}

/// Removes and returns the first of `masks` that fits an image of this size.
fn take_mask(masks: &mut Vec<TiffImage>, size: [usize; 2]) -> Option<Box<dyn RasterBlocks>> {
    let index = masks
        .iter()
        .position(|mask| mask.size == size && mask.bands == 1)?;
    Some(Box::new(masks.remove(index)))
}

/// The masks and the overviews that follow a file's first image.
#[derive(Default)]
struct FurtherImages {
    masks: Vec<TiffImage>,
    overviews: Vec<TiffImage>,
}

impl FurtherImages {
    /// Reads the images after the current one. In an `.ovr` file, `all_are_overviews` whatever
    /// their tags say.
    fn read(tags: &mut TiffTags, all_are_overviews: bool) -> Result<Self> {
        let mut images = Self::default();
        for _ in 0..MAX_DIRECTORIES {
            if !tags.advance()? {
                break;
            }
            let kind = tags.integer(Tag::NewSubfileType, 0)? | u64::from(all_are_overviews);
            // Any other image is a further raster in the file, and what follows belongs to that.
            if kind & (OVERVIEW | MASK) == 0 {
                break;
            }
            match TiffImage::read(tags) {
                Ok(image) if kind & MASK != 0 => images.masks.push(image),
                Ok(image) => images.overviews.push(image),
                // The pyramid makes its own level in place of an overview that cannot be unpacked.
                Err(error) if kind & OVERVIEW != 0 && error.kind() == ErrorKind::Unsupported => {}
                Err(error) => return Err(error),
            }
        }
        Ok(images)
    }

    /// Pairs an image with the mask of its size, if there is one.
    fn with_mask(&mut self, image: TiffImage) -> RasterResolution {
        RasterResolution {
            mask: take_mask(&mut self.masks, image.size),
            ..RasterResolution::new(image.size, image)
        }
    }

    /// The overviews that are smaller copies of an image of this size and these bands, from the
    /// largest on.
    fn into_overviews(
        mut self,
        [columns, rows]: [usize; 2],
        bands: &Bands,
    ) -> Vec<RasterResolution> {
        let mut images = std::mem::take(&mut self.overviews);
        images.retain(|image| {
            let [width, height] = image.size;
            let has_same_shape = (width * rows).abs_diff(height * columns) <= columns + rows;
            has_same_shape
                && width < columns
                && image.bands == bands.count
                && image.depth() == bands.depth
        });
        images.sort_by_key(|image| std::cmp::Reverse(image.size[0]));
        images
            .into_iter()
            .map(|image| self.with_mask(image))
            .collect()
    }
}
