//! GeoTIFF and BigTIFF. The `tiff` crate reads the directories. The blocks are unpacked here, since
//! it takes no palettes, masks or sparse files.

mod blocks;
mod codec;
mod keys;
mod lerc;

use super::bands::Bands;
use super::{Blocks, Header, Resolution, damaged, unsupported};
use crate::base::{Error, ErrorKind, Result};
use crate::crs::vertical::metres_in;
use crate::io::source::{Reader, Source};
use crate::text::xml::Element;
use blocks::Layout;
use glam::{DAffine2, DVec2};
use keys::GeoKeys;
use tiff::decoder::Decoder;
use tiff::tags::{ByteOrder, Tag};
use tiff::{Directory, TiffError};

const GDAL_METADATA: u16 = 42112;
/// The bits of an image's `NewSubfileType`.
const OVERVIEW: u64 = 1;
const MASK: u64 = 4;
/// Enough for a mask that follows every overview.
const MAX_DIRECTORIES: usize = 64;

mod photometric {
    pub const WHITE_IS_ZERO: u64 = 0;
    pub const BLACK_IS_ZERO: u64 = 1;
    pub const RGB: u64 = 2;
    pub const PALETTE: u64 = 3;
    pub const YCBCR: u64 = 6;
}

/// The tags of one image in the file.
struct Tags {
    decoder: Decoder<Reader>,
    directory: Directory,
    source: Source,
}

fn failure(error: TiffError) -> Error {
    match error {
        TiffError::UnsupportedError(what) => unsupported(format!("this kind of TIFF ({what})")),
        TiffError::IoError(error) => Error::carried_by(&error).unwrap_or_else(|| damaged(error)),
        error => damaged(error),
    }
}

impl Tags {
    fn open(source: &Source) -> Result<Self> {
        let mut decoder = Decoder::new(source.reader()?).map_err(failure)?;
        let first = decoder
            .ifd_pointer()
            .ok_or_else(|| damaged("it holds no image"))?;
        Ok(Self {
            directory: decoder.read_directory(first).map_err(failure)?,
            decoder,
            source: source.clone(),
        })
    }

    /// Moves on to the next image, if there is one.
    fn advance(&mut self) -> Result<bool> {
        let Some(next) = self.directory.next() else {
            return Ok(false);
        };
        self.directory = self.decoder.read_directory(next).map_err(failure)?;
        Ok(true)
    }

    fn is_big_endian(&self) -> bool {
        self.decoder.byte_order() == ByteOrder::BigEndian
    }

    fn count(&self, tag: Tag) -> Result<usize> {
        match self.directory.get(tag).map_or(0, |entry| entry.count()) {
            count if count > self.source.length => {
                Err(damaged(format!("its tag {tag:?} is longer than the file")))
            }
            count => Ok(count as usize),
        }
    }

    /// Empty where the tag is absent, like `reals`, `bytes` and `text`.
    fn integers(&mut self, tag: Tag) -> Result<Vec<u64>> {
        if self.count(tag)? == 0 {
            return Ok(Vec::new());
        }
        self.decoder
            .read_directory_tags(&self.directory)
            .get_tag_u64_vec(tag)
            .map_err(failure)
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
            .map_err(failure)
    }

    fn bytes(&mut self, tag: Tag) -> Result<Vec<u8>> {
        let mut bytes = vec![0; self.count(tag)?];
        self.decoder
            .read_directory_tags(&self.directory)
            .find_tag_bytes(tag, &mut bytes, 0)
            .map_err(failure)?;
        Ok(bytes)
    }

    fn text(&mut self, tag: Tag) -> Result<String> {
        Ok(String::from_utf8_lossy(&self.bytes(tag)?)
            .trim_matches(['\0', ' ', '\n'])
            .to_owned())
    }
}

pub fn open(source: &Source) -> Result<Header> {
    let mut tags = Tags::open(source)?;
    let layout = Layout::read(&mut tags)?;
    let keys = GeoKeys::read(&mut tags)?;
    let mut bands = bands(&mut tags, &layout)?;
    bands.system_unit = keys.unit_of_heights();
    bands.own_unit = keys.stated_unit_of_heights();
    apply_metadata(
        &tags.text(Tag::from_u16_exhaustive(GDAL_METADATA))?,
        &mut bands,
    )?;
    let first_corner = DVec2::splat(if keys.pixel_is_point() { -0.5 } else { 0.0 });
    let to_world =
        to_world(&mut tags)?.map(|to_world| to_world * DAffine2::from_translation(first_corner));
    let mut further = FurtherImages::default();
    further.add_the_rest(&mut tags, false)?;
    Ok(Header {
        columns: layout.columns,
        rows: layout.rows,
        to_world,
        crs: keys.definition(),
        mask: further.take_mask(layout.size()),
        overviews: further.into_overviews(layout.size(), &bands),
        bands,
        pixels: Box::new(layout),
    })
}

fn to_world(tags: &mut Tags) -> Result<Option<DAffine2>> {
    let (scale, ties) = (
        tags.reals(Tag::ModelPixelScaleTag)?,
        tags.reals(Tag::ModelTiepointTag)?,
    );
    if let (&[width, height, ..], &[column, row, _, x, y, ..]) = (&scale[..], &ties[..]) {
        let step = DVec2::new(width, -height);
        let corner = DVec2::new(x, y) - DVec2::new(column, row) * step;
        return Ok(Some(DAffine2::from_scale_angle_translation(
            step, 0.0, corner,
        )));
    }
    Ok(match tags.reals(Tag::ModelTransformationTag)?[..] {
        [xx, xy, _, x, yx, yy, _, y, ..] => {
            Some(DAffine2::from_cols_array(&[xx, yx, xy, yy, x, y]))
        }
        _ => None,
    })
}

fn bands(tags: &mut Tags, layout: &Layout) -> Result<Bands> {
    let mut bands = Bands::usual(layout.bands, layout.depth());
    bands.stated_bits = layout.odd_bits();
    let extras = tags.integers(Tag::ExtraSamples)?;
    let alpha = extras.iter().position(|kind| matches!(kind, 1 | 2));
    bands.alpha = alpha
        .and_then(|extra| (layout.bands + extra).checked_sub(extras.len()))
        .filter(|band| *band > 0);
    bands.is_premultiplied = alpha.is_some_and(|extra| extras[extra] == 1);
    match tags.integer(Tag::PhotometricInterpretation, photometric::BLACK_IS_ZERO)? {
        photometric::BLACK_IS_ZERO | photometric::RGB => {}
        photometric::YCBCR if layout.is_jpeg() => {}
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
        Err(_) if no_data.is_empty() || no_data.contains('#') => None, // Old Windows programs write NaN as 1.#QNAN.
        Err(_) => {
            return Err(damaged(format!(
                "its no-data value {no_data:?} is not a number"
            )));
        }
    };
    Ok(bands)
}

/// All reds, then all greens, then all blues, in 16 bits; but some writers fill only 8.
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

fn apply_metadata(metadata: &str, bands: &mut Bands) -> Result<()> {
    if !metadata.contains("sample=") && !metadata.contains("NODATA_VALUES") {
        return Ok(());
    }
    let root = Element::parse(metadata).map_err(|error| error.within("its metadata"))?;
    for item in root.iter().flat_map(|root| &root.children) {
        let band = item.tag.number("sample").filter(|band| *band < bands.count);
        let text = item.text.as_str();
        bands.apply_item(&item.tag.attribute("name").unwrap_or_default(), text);
        let number = || {
            text.parse()
                .map_err(|_| damaged(format!("its scale or offset {text:?} is not a number")))
        };
        let role = item.tag.attribute("role").or(item
            .tag
            .attribute("name")
            .filter(|name| name.eq_ignore_ascii_case("units")));
        match (role.unwrap_or_default().to_lowercase().as_str(), band) {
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

/// A mask in a file of its own, unless it is left over from a raster of another size.
pub(super) fn open_mask(source: &Source, size: [usize; 2]) -> Result<Option<Box<dyn Blocks>>> {
    Ok(FurtherImages {
        masks: vec![Layout::read(&mut Tags::open(source)?)?],
        ..Default::default()
    }
    .take_mask(size))
}

/// The overviews in an `.ovr` file.
pub(super) fn open_overviews(
    source: &Source,
    size: [usize; 2],
    bands: &Bands,
) -> Result<Vec<Resolution>> {
    let mut tags = Tags::open(source)?;
    let mut further = FurtherImages {
        overviews: vec![Layout::read(&mut tags)?],
        ..Default::default()
    };
    further.add_the_rest(&mut tags, true)?;
    Ok(further.into_overviews(size, bands))
}

/// The masks and the overviews that follow a file's first image.
#[derive(Default)]
struct FurtherImages {
    masks: Vec<Layout>,
    overviews: Vec<Layout>,
}

impl FurtherImages {
    fn add_the_rest(&mut self, tags: &mut Tags, all_are_overviews: bool) -> Result<()> {
        for _ in 0..MAX_DIRECTORIES {
            if !tags.advance()? {
                break;
            }
            let kind = tags.integer(Tag::NewSubfileType, 0)? | u64::from(all_are_overviews);
            // Any other image starts another page, and what follows belongs to that.
            if kind & (OVERVIEW | MASK) == 0 {
                break;
            }
            match Layout::read(tags) {
                Ok(layout) if kind & MASK != 0 => self.masks.push(layout),
                Ok(layout) => self.overviews.push(layout),
                // We can make an overview ourselves if the file's own is packed in a way that we do
                // not read.
                Err(error) if kind & OVERVIEW != 0 && error.kind() == ErrorKind::Unsupported => {}
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }

    fn take_mask(&mut self, size: [usize; 2]) -> Option<Box<dyn Blocks>> {
        let place = self
            .masks
            .iter()
            .position(|mask| mask.size() == size && mask.bands == 1)?;
        Some(Box::new(self.masks.remove(place)))
    }

    /// Those that are smaller copies of an image of this size, from the largest on.
    fn into_overviews(mut self, [columns, rows]: [usize; 2], bands: &Bands) -> Vec<Resolution> {
        let mut layouts = std::mem::take(&mut self.overviews);
        layouts.retain(|layout| {
            let has_its_shape =
                (layout.columns * rows).abs_diff(layout.rows * columns) <= columns + rows;
            has_its_shape
                && layout.columns < columns
                && layout.bands == bands.count
                && layout.depth() == bands.depth
        });
        layouts.sort_by_key(|layout| std::cmp::Reverse(layout.columns));
        let with_mask = |layout: Layout| Resolution {
            size: layout.size(),
            mask: self.take_mask(layout.size()),
            pixels: Box::new(layout),
        };
        layouts.into_iter().map(with_mask).collect()
    }
}
