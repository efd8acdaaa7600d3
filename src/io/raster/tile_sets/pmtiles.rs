//! PMTiles, version 3: tiles along a Hilbert curve, behind a tree of directories. The format's
//! crate reads only through an asynchronous runtime, and not from our sources.

use super::{Contents, DEEPEST_ZOOM, Store, TileId, WORLD, no_tiles, stated_bounds};
use crate::base::{Error, Memo, Result};
use crate::io::raster::{Encoding, damaged};
use crate::io::source::Source;
use crate::io::web::Found;
use std::io::Read;
use std::sync::Arc;

const HEADER_BYTES: usize = 127;
/// The most that a directory, the metadata or a tile may take, packed or not.
const MAX_PART_BYTES: u64 = 32 << 20;
/// The format allows for a root and three levels of leaves.
const MAX_DEPTH: usize = 4;
const KEPT_ENTRIES: usize = 1 << 18;

/// Bytes of the file.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Span {
    offset: u64,
    length: u64,
}

#[derive(Clone, Copy)]
struct Entry {
    first_tile: u64,
    /// How many tiles in a row have these bytes. It is 0 where they are a further directory.
    run: u64,
    span: Span,
}

pub struct PmTiles {
    source: Source,
    root: Span,
    leaves_start: u64,
    tiles_start: u64,
    directory_packing: u8,
    tile_packing: u8,
    directories: Memo<Span, Arc<[Entry]>>,
}

pub fn open(source: Source) -> Result<(PmTiles, Contents)> {
    let header = source.read_at(0, HEADER_BYTES)?;
    if header[7] != 3 {
        return Err(Error::unsupported(
            "it is not of version 3 of PMTiles",
            "Convert it with `pmtiles convert`",
        ));
    }
    let number = |at: usize| {
        u64::from_le_bytes(*header[at..].first_chunk().expect("it is within the header"))
    };
    let degrees = |at: usize| {
        f64::from(i32::from_le_bytes(
            *header[at..].first_chunk().expect("as above"),
        )) / 1e7
    };
    if number(56).saturating_add(number(64)) > source.length {
        return Err(source.truncated());
    }
    let file = PmTiles {
        source,
        root: Span {
            offset: number(8),
            length: number(16),
        },
        leaves_start: number(40),
        tiles_start: number(56),
        directory_packing: header[97],
        tile_packing: header[98],
        directories: Memo::new(KEPT_ENTRIES),
    };
    let [first_zoom, deepest_zoom] = [header[100], header[101].min(DEEPEST_ZOOM)];
    let last = file
        .descend(|entries| entries.last().copied())?
        .filter(|_| first_zoom <= deepest_zoom)
        .ok_or_else(no_tiles)?;
    let metadata = file.read(
        Span {
            offset: number(24),
            length: number(32),
        },
        file.directory_packing,
    );
    let metadata = metadata
        .ok()
        .and_then(|text| serde_json::from_slice::<serde_json::Value>(&text).ok())
        .unwrap_or_default();
    let bounds = stated_bounds([102, 106, 110, 114].map(degrees)).unwrap_or(WORLD);
    let middle = TileId::at(bounds.centre(), deepest_zoom);
    let contents = Contents {
        zooms: first_zoom..=deepest_zoom,
        bounds,
        samples: [middle]
            .into_iter()
            .chain(tile_of(last.first_tile))
            .collect(),
        encoding: metadata["encoding"]
            .as_str()
            .and_then(|name| Encoding::parse(name).ok()),
    };
    Ok((file, contents))
}

/// The tiles of all coarser zooms come first.
fn number_of(tile: TileId) -> u64 {
    let mut number = ((1u64 << (2 * tile.zoom)) - 1) / 3;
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

/// The tile that has this number, or its ancestor of the deepest zoom that is read.
fn tile_of(number: u64) -> Option<TileId> {
    let zoom = (0..=30).rev().find(|&zoom| {
        number_of(TileId {
            zoom,
            column: 0,
            row: 0,
        }) <= number
    })?;
    let place = number
        - number_of(TileId {
            zoom,
            column: 0,
            row: 0,
        });
    // Each tile's four children follow each other on the curve, so two bits of the place pick one
    // of them.
    let mut tile = TileId {
        zoom: 0,
        column: 0,
        row: 0,
    };
    for own_zoom in 1..=zoom.min(DEEPEST_ZOOM) {
        let wanted = number_of(TileId {
            zoom: own_zoom,
            column: 0,
            row: 0,
        }) + (place >> (2 * (zoom - own_zoom)));
        tile = tile
            .children()
            .into_iter()
            .find(|child| number_of(*child) == wanted)?;
    }
    Some(tile)
}

/// A directory is a count, and then each field of all its entries in turn, as varints.
fn parse_directory(bytes: &[u8]) -> Option<Vec<Entry>> {
    let varints = bytes.split_inclusive(|byte| byte & 0x80 == 0);
    let numbers: Vec<u64> = varints
        .map(|digits| {
            digits
                .iter()
                .rev()
                .fold(0, |sum, digit| sum << 7 | u64::from(digit & 0x7f))
        })
        .collect();
    let (&count, fields) = numbers
        .split_first()
        .filter(|(count, fields)| **count <= fields.len() as u64 / 4)?;
    let mut entries: Vec<Entry> = Vec::new();
    for index in 0..count as usize {
        let [step, run, length, offset] =
            [0, 1, 2, 3].map(|field| fields[field * count as usize + index]);
        let before = entries.last();
        // An offset of 0 says that the bytes follow those of the entry before.
        let offset = offset
            .checked_sub(1)
            .or_else(|| before?.span.offset.checked_add(before?.span.length))?;
        let first_tile = before
            .map_or(0, |entry| entry.first_tile)
            .checked_add(step)?;
        entries.push(Entry {
            first_tile,
            run,
            span: Span { offset, length },
        });
    }
    Some(entries)
}

impl PmTiles {
    fn read(&self, span: Span, packing: u8) -> Result<Vec<u8>> {
        if span.length > MAX_PART_BYTES {
            return Err(damaged("a part of it is absurdly long"));
        }
        let packed = self.source.read_at(span.offset, span.length as usize)?;
        let mut bytes = Vec::new();
        let read = match packing {
            0 | 1 => return Ok(packed),
            2 => flate2::bufread::GzDecoder::new(&packed[..])
                .take(MAX_PART_BYTES)
                .read_to_end(&mut bytes),
            4 => zstd::Decoder::with_buffer(&packed[..])
                .and_then(|all| all.take(MAX_PART_BYTES).read_to_end(&mut bytes)),
            _ => {
                return Err(Error::unsupported(
                    "it is packed with neither gzip nor zstd",
                    "Make it afresh with gzip",
                ));
            }
        };
        read.map(|_| bytes)
            .map_err(damaged)
            .inspect_err(|_| self.source.distrust(span.offset, span.length as usize))
    }

    fn directory(&self, span: Span) -> Result<Arc<[Entry]>> {
        if let Some(entries) = self.directories.get(&span) {
            return Ok(entries);
        }
        let entries = parse_directory(&self.read(span, self.directory_packing)?);
        let entries: Arc<[Entry]> = entries
            .ok_or_else(|| damaged("a directory makes no sense"))?
            .into();
        self.directories
            .insert(span, entries.clone(), entries.len() + 1);
        Ok(entries)
    }

    /// Follows the entries that `choose` takes from each directory, down to one that holds tiles.
    fn descend(&self, choose: impl Fn(&[Entry]) -> Option<Entry>) -> Result<Option<Entry>> {
        let mut span = self.root;
        for _ in 0..MAX_DEPTH {
            match choose(&self.directory(span)?) {
                Some(leaf) if leaf.run == 0 => {
                    span = Span {
                        offset: self.leaves_start.saturating_add(leaf.span.offset),
                        ..leaf.span
                    }
                }
                found => return Ok(found),
            }
        }
        Err(damaged("its directories never end"))
    }

    fn span_of_tile(&self, entry: Entry) -> Span {
        Span {
            offset: self.tiles_start.saturating_add(entry.span.offset),
            ..entry.span
        }
    }

    fn find(&self, tile: TileId) -> Result<Option<Span>> {
        let number = number_of(tile);
        let entry = self.descend(|entries| {
            entries[..entries.partition_point(|entry| entry.first_tile <= number)]
                .last()
                .copied()
        })?;
        Ok(entry
            .filter(|entry| number - entry.first_tile < entry.run)
            .map(|entry| self.span_of_tile(entry)))
    }
}

impl Store for PmTiles {
    fn fetch(&self, tile: TileId) -> Result<Found> {
        match self.find(tile)? {
            Some(span) => self.read(span, self.tile_packing).map(Found::Body),
            None => Ok(Found::Missing),
        }
    }

    fn distrust(&self, tile: TileId) {
        self.find(tile)
            .into_iter()
            .flatten()
            .for_each(|span| self.source.distrust(span.offset, span.length as usize));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The figures are those of the format's specification.
    #[test]
    fn tiles_are_numbered_along_the_curve() {
        let tiles = [
            (0, 0, 0),
            (1, 0, 0),
            (1, 0, 1),
            (1, 1, 1),
            (1, 1, 0),
            (2, 0, 0),
            (12, 3423, 1763),
        ];
        assert_eq!(
            tiles.map(|(zoom, column, row)| number_of(TileId { zoom, column, row })),
            [0, 1, 2, 3, 4, 5, 19_078_479]
        );
        assert_eq!(
            tile_of(19_078_479),
            Some(TileId {
                zoom: 12,
                column: 3423,
                row: 1763
            })
        );
    }
}
