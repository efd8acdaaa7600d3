//! The features that were chosen, with their tags, while they wait for the places of their nodes.

use super::join::MISSING;
use super::sorter::{Entry, Value};
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::table::Kind;
use crate::io::vector::bytes::Bytes;
use crate::io::vector::scratch::{Room, Scratch};
use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use std::ops::Range;

/// `osm_id` is the first field.
const ID_FIELD: usize = 0;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    /// These two are made of nodes,
    Line,
    Ring,
    /// and these two of ways. A boundary has one.
    Multipolygon,
    Boundary,
}

const SHAPES: [Shape; 4] = [
    Shape::Line,
    Shape::Ring,
    Shape::Multipolygon,
    Shape::Boundary,
];

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Header {
    id: i64,
    shape: u32,
    member_count: u32,
    tag_bytes: u64,
}

pub struct Rows<'a> {
    headers: Scratch<'a, Header>,
    /// Each tag is the index of its field in one byte, the length of its value in four, and the
    /// value.
    tags: Scratch<'a, u8>,
}

pub struct Row<'a> {
    id: i64,
    pub shape: Shape,
    /// How many nodes or ways it has.
    pub member_count: usize,
    tags: &'a [u8],
}

impl<'a> Rows<'a> {
    pub fn new(room: Room<'a>) -> Self {
        Self {
            headers: Scratch::new(room),
            tags: Scratch::new(room),
        }
    }

    pub fn len(&self) -> u64 {
        self.headers.len()
    }

    /// Each tag comes as the index of its field, and its value.
    pub fn push<'t>(
        &mut self,
        id: i64,
        shape: Shape,
        member_count: usize,
        tags: impl Iterator<Item = (u8, &'t str)>,
    ) -> Result<()> {
        let before = self.tags.len();
        for (field, value) in tags {
            self.tags.extend(&[field])?;
            self.tags.extend(&(value.len() as u32).to_le_bytes())?;
            self.tags.extend(value.as_bytes())?;
        }
        let tag_bytes = self.tags.len() - before;
        self.headers.extend(&[Header {
            id,
            shape: shape as u32,
            member_count: member_count as u32,
            tag_bytes,
        }])
    }

    pub fn try_for_each(&self, mut visit: impl FnMut(Row) -> Result<()>) -> Result<()> {
        let mut headers = self.headers.cursor();
        let mut tags = self.tags.cursor();
        while let Some(header) = headers.next_item()? {
            visit(Row {
                id: header.id,
                shape: SHAPES[header.shape as usize],
                member_count: header.member_count as usize,
                tags: tags.take(header.tag_bytes as usize)?,
            })?;
        }
        Ok(())
    }
}

impl Row<'_> {
    pub fn set_attributes(&self, attributes: &mut Attributes) {
        attributes.set(ID_FIELD, Kind::Integer, self.id);
        let mut tags = Bytes(self.tags);
        while let Some([field]) = tags.array()
            && let Some(value) = tags.u32().and_then(|length| tags.take(length as usize))
        {
            attributes.set(field.into(), Kind::Text, String::from_utf8_lossy(value));
        }
    }
}

/// A node's place. Its bits are inverted, so that `MISSING` reads back as NaN.
pub fn node_entry(id: i64, place: DVec2) -> Entry {
    Entry {
        id,
        value: place.to_array().map(|number| !number.to_bits()),
    }
}

pub fn place_of(value: Value) -> DVec2 {
    value.map(|bits| f64::from_bits(!bits)).into()
}

/// Where a way's nodes are among those of all ways. Its end is kept as one more, so that no way
/// looks `MISSING`.
pub fn way_entry(id: i64, nodes: Range<u64>) -> Entry {
    Entry {
        id,
        value: [nodes.start, nodes.end + 1],
    }
}

pub fn nodes_of(value: Value) -> Option<Range<u64>> {
    (value != MISSING).then(|| value[0]..value[1] - 1)
}
