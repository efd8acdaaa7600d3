//! PMTiles, version 3: a tile set in one file, whose tiles are numbered along a Hilbert curve and
//! found through a tree of directories. The format's own crate is not used, since it reads only
//! through an asynchronous runtime, and not from a `Source`.

use super::{
    DEEPEST_ZOOM, Fetched, TileId, TileSetContents, TileStore, WORLD, no_tiles, stated_bounds,
};
use crate::base::{Error, Memo, Result};
use crate::io::raster::{Encoding, damaged};
use crate::io::source::{Source, read_at_most};
use bytemuck::pod_read_unaligned;
use std::sync::Arc;

const HEADER_BYTES: usize = 127;
/// The most bytes that a directory, the metadata or a tile may take, packed or not.
const MAX_PART_BYTES: u64 = 32 << 20;
/// The format allows for a root directory and three levels of leaf directories.
const MAX_DEPTH: usize = 4;
/// The most entries that the directories in memory have together.
const KEPT_ENTRIES: usize = 1 << 18;

/// A range of bytes in the file, or in one of its sections.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ByteSpan {
    offset: u64,
    length: u64,
}

impl ByteSpan {
    /// The span in the file, of this span within a section.
    fn within(self, section: Self) -> Self {
        Self {
            offset: section.offset.saturating_add(self.offset),
            ..self
        }
    }
}

#[derive(Clone, Copy)]
struct DirectoryEntry {
    /// The number of the first tile that the entry covers.
    first_tile: u64,
    /// How many consecutive tiles have the bytes in `span`, or 0 if those are a leaf directory.
    run: u64,
    span: ByteSpan,
}

pub struct PmTiles {
    source: Source,
    root: ByteSpan,
    /// The section of the leaf directories.
    leaves: ByteSpan,
    /// The section of the tiles.
    tiles: ByteSpan,
    /// The format's codes for the compression of the directories and the metadata, and of tiles.
    directory_packing: u8,
    tile_packing: u8,
    directories: Memo<ByteSpan, Arc<[DirectoryEntry]>>,
}

pub fn open(source: Source) -> Result<(PmTiles, TileSetContents)> {
    let header = source.read_at(0, HEADER_BYTES)?;
    if header[7] != 3 {
        return Err(Error::unsupported(
            "it is not of version 3 of PMTiles",
            "Convert it with `pmtiles convert`",
        ));
    }
    let number = |at: usize| u64::from_le(pod_read_unaligned(&header[at..at + 8]));
    let degrees =
        |at: usize| f64::from(i32::from_le(pod_read_unaligned(&header[at..at + 4]))) / 1e7;
    let section = |at| ByteSpan {
        offset: number(at),
        length: number(at + 8),
    };
    let tiles = section(56);
    if tiles.offset.saturating_add(tiles.length) > source.length {
        return Err(source.truncated());
    }
    let file = PmTiles {
        source,
        root: section(8),
        leaves: section(40),
        tiles,
        directory_packing: header[97],
        tile_packing: header[98],
        directories: Memo::new(KEPT_ENTRIES),
    };
    let zooms = header[100]..=header[101].min(DEEPEST_ZOOM);
    let last = file.descend(u64::MAX)?.ok_or_else(no_tiles)?;
    if zooms.is_empty() {
        return Err(no_tiles());
    }
    // The metadata only names the encoding, so the tiles are read even if it is damaged.
    let metadata = file
        .read(section(24), file.directory_packing)
        .unwrap_or_default();
    let metadata: serde_json::Value = serde_json::from_slice(&metadata).unwrap_or_default();
    let bounds = stated_bounds([102, 106, 110, 114].map(degrees)).unwrap_or(WORLD);
    let mut samples = vec![TileId::at(bounds.centre(), *zooms.end())];
    samples.extend(tile_of(last.first_tile));
    let encoding = metadata["encoding"].as_str().and_then(Encoding::named);
    Ok((
        file,
        TileSetContents {
            zooms,
            bounds,
            samples,
            encoding,
        },
    ))
}

/// The number of the first tile of a zoom. The tiles of all coarser zooms come before it.
fn first_number(zoom: u8) -> u64 {
    ((1 << (2 * zoom)) - 1) / 3
}

/// A tile's number along the Hilbert curve.
fn number_of(tile: TileId) -> u64 {
    let mut number = first_number(tile.zoom);
    let (mut x, mut y) = (tile.column, tile.row);
    for bit in (0..tile.zoom).rev() {
        let quadrant: u64 = match (x >> bit & 1, y >> bit & 1) {
            (0, 0) => 0,
            (0, _) => 1,
            (_, 1) => 2,
            _ => 3,
        };
        number += quadrant << (2 * bit);
        // The curve runs mirrored in its first and its last quadrant.
        (x, y) = match quadrant {
            0 => (y, x),
            3 => (!y, !x),
            _ => (x, y),
        };
    }
    number
}

/// The tile that has this number, or its ancestor at `DEEPEST_ZOOM` if it lies deeper.
fn tile_of(number: u64) -> Option<TileId> {
    let zoom = (0..=30).rfind(|&zoom| first_number(zoom) <= number)?;
    let place = number - first_number(zoom);
    // Each tile's four children follow each other on the curve, so two bits of the place pick one
    // of them.
    let mut tile = TileId::default();
    for own_zoom in 1..=zoom.min(DEEPEST_ZOOM) {
        let wanted = first_number(own_zoom) + (place >> (2 * (zoom - own_zoom)));
        tile = tile
            .children()
            .into_iter()
            .find(|child| number_of(*child) == wanted)?;
    }
    Some(tile)
}

/// Parses a directory, which is a count, and then each field of all its entries in turn, as
/// varints. Returns `None` if it is damaged.
fn parse_directory(bytes: &[u8]) -> Option<Vec<DirectoryEntry>> {
    let mut numbers = Vec::new();
    for digits in bytes.split_inclusive(|byte| byte & 0x80 == 0) {
        numbers.push(
            digits
                .iter()
                .rfold(0, |sum, digit| sum << 7 | u64::from(digit & 0x7f)),
        );
    }
    let (&count, fields) = numbers.split_first()?;
    if count > fields.len() as u64 / 4 {
        return None;
    }
    let mut entries: Vec<DirectoryEntry> = Vec::new();
    let mut first_tile = 0u64;
    for index in 0..count as usize {
        let field = |number: usize| fields[number * count as usize + index];
        first_tile = first_tile.checked_add(field(0))?;
        // An offset is stored plus 1, and 0 says that the bytes follow those of the entry before.
        let offset = match field(3) {
            0 => {
                let before = entries.last()?.span;
                before.offset.checked_add(before.length)?
            }
            stored => stored - 1,
        };
        entries.push(DirectoryEntry {
            first_tile,
            run: field(1),
            span: ByteSpan {
                offset,
                length: field(2),
            },
        });
    }
    Some(entries)
}

impl PmTiles {
    /// Reads a span of the file, and undoes the compression that has the code `packing`.
    fn read(&self, span: ByteSpan, packing: u8) -> Result<Vec<u8>> {
        if span.length > MAX_PART_BYTES {
            return Err(damaged("a part of it is absurdly long"));
        }
        let packed = self.source.read_at(span.offset, span.length as usize)?;
        let unpacked = match packing {
            0 | 1 => return Ok(packed),
            2 => read_at_most(flate2::bufread::GzDecoder::new(&packed[..]), MAX_PART_BYTES),
            4 => zstd::Decoder::with_buffer(&packed[..])
                .and_then(|stream| read_at_most(stream, MAX_PART_BYTES)),
            _ => {
                return Err(Error::unsupported(
                    "it is packed with neither gzip nor zstd",
                    "Make it afresh with gzip",
                ));
            }
        };
        unpacked
            .map_err(damaged)
            .inspect_err(|_| self.source.distrust(span.offset, span.length))
    }

    fn directory(&self, span: ByteSpan) -> Result<Arc<[DirectoryEntry]>> {
        if let Some(entries) = self.directories.get(&span) {
            return Ok(entries);
        }
        let entries = parse_directory(&self.read(span, self.directory_packing)?);
        let entries: Arc<[DirectoryEntry]> = entries
            .ok_or_else(|| damaged("a directory makes no sense"))?
            .into();
        self.directories
            .insert(span, entries.clone(), entries.len() + 1);
        Ok(entries)
    }

    /// Descends the directories to the last entry of tiles that starts at or before a number.
    fn descend(&self, number: u64) -> Result<Option<DirectoryEntry>> {
        let mut span = self.root;
        for _ in 0..MAX_DEPTH {
            let entries = self.directory(span)?;
            match entries[..entries.partition_point(|entry| entry.first_tile <= number)].last() {
                Some(leaf) if leaf.run == 0 => span = leaf.span.within(self.leaves),
                found => return Ok(found.copied()),
            }
        }
        Err(damaged("its directories never end"))
    }

    /// Where in the file a tile's bytes are, if the set has the tile.
    fn find(&self, tile: TileId) -> Result<Option<ByteSpan>> {
        let number = number_of(tile);
        Ok(match self.descend(number)? {
            Some(entry) if number - entry.first_tile < entry.run => {
                Some(entry.span.within(self.tiles))
            }
            _ => None,
        })
    }
}

impl TileStore for PmTiles {
    fn fetch(&self, tile: TileId) -> Result<Fetched> {
        match self.find(tile)? {
            Some(span) => self.read(span, self.tile_packing).map(Fetched::Packed),
            None => Ok(Fetched::Missing),
        }
    }

    fn distrust(&self, tile: TileId) {
        if let Ok(Some(span)) = self.find(tile) {
            self.source.distrust(span.offset, span.length);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are those of the format's specification.
    #[test]
    fn tiles_are_numbered_along_the_curve() {
        for (zoom, column, row, number) in [
            (0, 0, 0, 0),
            (1, 0, 0, 1),
            (1, 0, 1, 2),
            (1, 1, 1, 3),
            (1, 1, 0, 4),
            (2, 0, 0, 5),
            (12, 3423, 1763, 19_078_479),
        ] {
            let tile = TileId { zoom, column, row };
            assert_eq!(number_of(tile), number);
            assert_eq!(tile_of(number), Some(tile));
        }
    }
}
