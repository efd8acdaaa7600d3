//! The blocks of an OpenStreetMap PBF file. Field numbers are those of `fileformat.proto` and `osmformat.proto`.

use super::protobuf::{Value, for_each_field, packed, signed, summed};
use crate::error::{Error, Result};
use crate::io::lines::damaged;
use glam::DVec2;
use std::borrow::Cow;
use std::io::Read;

/// The format's own limit on a block, packed or not.
pub const MAX_BLOCK_BYTES: u64 = 32 << 20;

pub fn broken() -> Error {
    damaged("one of its blocks is damaged")
}

/// The kind and the length of the blob that follows.
pub fn parse_blob_header(header: &[u8]) -> Option<(&[u8], u64)> {
    let (mut kind, mut length) = (None, None);
    for_each_field(header, |number, value| {
        match (number, value) {
            (1, Value::Bytes(bytes)) => kind = Some(bytes),
            (3, Value::Number(bytes)) => length = Some(bytes),
            _ => {}
        }
        Some(())
    })?;
    kind.zip(length.filter(|length| *length <= MAX_BLOCK_BYTES))
}

pub fn unpack(blob: &[u8]) -> Result<Cow<'_, [u8]>> {
    let mut data = None;
    let walked = for_each_field(blob, |number, value| {
        if let Value::Bytes(bytes) = value {
            data = Some((number, bytes));
        }
        Some(())
    });
    match walked.and(data).ok_or_else(broken)? {
        (1, raw) => Ok(raw.into()),
        (3, packed) => {
            let mut block = Vec::new();
            let read = flate2::bufread::ZlibDecoder::new(packed).take(MAX_BLOCK_BYTES + 1).read_to_end(&mut block);
            if read.is_ok_and(|length| length as u64 <= MAX_BLOCK_BYTES) { Ok(block.into()) } else { Err(broken()) }
        }
        _ => Err(Error::unsupported("its blocks are not packed with zlib", "Rewrite it with `osmium cat`")),
    }
}

pub fn check_header(block: &[u8]) -> Result<()> {
    let mut unknown = None;
    let walked = for_each_field(block, |number, value| {
        match (number, value) {
            (4, Value::Bytes(b"OsmSchema-V0.6" | b"DenseNodes")) => {}
            (4, Value::Bytes(feature)) => unknown = Some(String::from_utf8_lossy(feature)),
            _ => {}
        }
        Some(())
    });
    walked.ok_or_else(broken)?;
    unknown.map_or(Ok(()), |feature| {
        Err(Error::unsupported(
            format!("it needs a reader that knows {feature:?}"),
            "Use an extract of current data, without history",
        ))
    })
}

pub struct Block<'a> {
    pub strings: Vec<&'a [u8]>,
    groups: Vec<&'a [u8]>,
    /// In nanodegrees.
    granularity: f64,
    offset: DVec2,
}

#[derive(Default)]
pub struct Way<'a> {
    pub id: i64,
    keys: &'a [u8],
    values: &'a [u8],
    nodes: &'a [u8],
    latitudes: &'a [u8],
    longitudes: &'a [u8],
}

impl Way<'_> {
    /// Indices into the block's strings.
    pub fn tags(&self) -> impl Iterator<Item = (usize, usize)> {
        packed(self.keys).zip(packed(self.values)).map(|(key, value)| (key as usize, value as usize))
    }

    pub fn nodes(&self) -> impl Iterator<Item = i64> {
        summed(self.nodes)
    }
}

impl<'a> Block<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut block = Self { strings: Vec::new(), groups: Vec::new(), granularity: 100.0, offset: DVec2::ZERO };
        for_each_field(bytes, |number, value| {
            match (number, value) {
                (1, Value::Bytes(table)) => for_each_field(table, |_, string| {
                    let Value::Bytes(string) = string else { return None };
                    block.strings.push(string);
                    Some(())
                })?,
                (2, Value::Bytes(group)) => block.groups.push(group),
                (17, Value::Number(granularity)) => block.granularity = granularity as f64,
                (19, Value::Number(offset)) => block.offset.y = offset as i64 as f64,
                (20, Value::Number(offset)) => block.offset.x = offset as i64 as f64,
                _ => {}
            }
            Some(())
        })?;
        Some(block)
    }

    fn for_each_element(&self, mut take: impl FnMut(u64, &'a [u8]) -> Option<()>) -> Option<()> {
        self.groups.iter().try_for_each(|group| {
            for_each_field(
                group,
                |number, value| if let Value::Bytes(element) = value { take(number, element) } else { None },
            )
        })
    }

    pub fn for_each_way(&self, mut take: impl FnMut(Way<'a>) -> Option<()>) -> Option<()> {
        self.for_each_element(|number, element| if number == 3 { take(parse_way(element)?) } else { Some(()) })
    }

    /// Gives ids and places. Those that `osmium add-locations-to-ways` has put on the ways count too.
    pub fn for_each_node(&self, mut take: impl FnMut(i64, DVec2)) -> Option<()> {
        let mut place = |(id, (longitude, latitude)): (i64, (i64, i64))| {
            take(id, (self.offset + self.granularity * DVec2::new(longitude as f64, latitude as f64)) / 1e9)
        };
        self.for_each_element(|number, element| {
            let mut single = [0; 3];
            let mut lists = [&element[..0]; 3];
            match number {
                1 | 2 => for_each_field(element, |number, value| {
                    match ([1, 9, 8].iter().position(|wanted| *wanted == number), value) {
                        (Some(at), Value::Number(value)) => single[at] = signed(value),
                        (Some(at), Value::Bytes(list)) => lists[at] = list,
                        (None, _) => {}
                    }
                    Some(())
                })?,
                3 => lists = parse_way(element).map(|way| [way.nodes, way.longitudes, way.latitudes])?,
                _ => {}
            }
            if number == 1 {
                place((single[0], (single[1], single[2])));
            }
            summed(lists[0]).zip(summed(lists[1]).zip(summed(lists[2]))).for_each(&mut place);
            Some(())
        })
    }
}

fn parse_way(message: &[u8]) -> Option<Way<'_>> {
    let mut way = Way::default();
    for_each_field(message, |number, value| {
        match (number, value) {
            (1, Value::Number(id)) => way.id = id as i64,
            (2, Value::Bytes(keys)) => way.keys = keys,
            (3, Value::Bytes(values)) => way.values = values,
            (8, Value::Bytes(nodes)) => way.nodes = nodes,
            (9, Value::Bytes(latitudes)) => way.latitudes = latitudes,
            (10, Value::Bytes(longitudes)) => way.longitudes = longitudes,
            _ => {}
        }
        Some(())
    })?;
    Some(way)
}
