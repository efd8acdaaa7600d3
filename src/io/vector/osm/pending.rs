//! Keeps the chosen features with their tags, while they wait for the locations of their nodes. It
//! also packs locations and ways into the values of a `Join`.

use super::join::MISSING;
use super::sorter::{IdEntry, IdValue};
use crate::base::Result;
use crate::features::attributes::Attributes;
use crate::features::table::Kind;
use crate::io::vector::bytes::Bytes;
use crate::io::vector::spill::{ReadBudget, SpillVec};
use bytemuck::{Pod, Zeroable};
use glam::DVec2;
use std::ops::Range;

/// `osm_id` is the first field.
const ID_FIELD: usize = 0;

/// What a feature is drawn as.
#[derive(Clone, Copy, PartialEq)]
pub enum OsmShape {
    /// A way as a line. It is made of nodes.
    Line,
    /// A closed way as an area. It is made of nodes.
    Ring,
    /// A relation as an area. It is made of ways.
    Multipolygon,
    /// An administrative boundary. It is made of one way.
    Boundary,
}

const SHAPES: [OsmShape; 4] = [
    OsmShape::Line,
    OsmShape::Ring,
    OsmShape::Multipolygon,
    OsmShape::Boundary,
];

/// The part of a waiting feature that has a fixed size.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct PendingHeader {
    id: i64,
    /// An index into `SHAPES`.
    shape: u32,
    member_count: u32,
    tag_bytes: u64,
}

pub struct PendingFeatures<'a> {
    headers: SpillVec<'a, PendingHeader>,
    /// Each tag is the index of its field in one byte, the length of its value in four, and the
    /// value.
    tags: SpillVec<'a, u8>,
}

pub struct PendingFeature<'a> {
    id: i64,
    pub shape: OsmShape,
    /// How many nodes or ways the feature is made of.
    pub member_count: usize,
    tags: &'a [u8],
}

impl<'a> PendingFeatures<'a> {
    pub fn new(budget: ReadBudget<'a>) -> Self {
        Self {
            headers: SpillVec::new(budget),
            tags: SpillVec::new(budget),
        }
    }

    pub fn len(&self) -> u64 {
        self.headers.len()
    }

    /// Each tag comes as the index of its field, and its value.
    pub fn push<'t>(
        &mut self,
        id: i64,
        shape: OsmShape,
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
        self.headers
            .extend(&[PendingHeader {
                id,
                shape: shape as u32,
                member_count: member_count as u32,
                tag_bytes,
            }])
            .map(drop)
    }

    pub fn try_for_each(&self, mut visit: impl FnMut(PendingFeature) -> Result<()>) -> Result<()> {
        let mut headers = self.headers.cursor();
        let mut tags = self.tags.cursor();
        while let Some(header) = headers.next_item()? {
            visit(PendingFeature {
                id: header.id,
                shape: SHAPES[header.shape as usize],
                member_count: header.member_count as usize,
                tags: tags.take(header.tag_bytes as usize)?,
            })?;
        }
        Ok(())
    }
}

impl PendingFeature<'_> {
    pub fn set_attributes(&self, attributes: &mut Attributes) {
        attributes.set(ID_FIELD, Kind::Integer, self.id);
        let mut tags = Bytes(self.tags);
        while let Some([field]) = tags.array()
            && let Some(value) = tags.counted()
        {
            attributes.set(field.into(), Kind::Text, String::from_utf8_lossy(value));
        }
    }
}

/// Packs a node's location. Its bits are inverted, so that `MISSING` reads back as NaN.
pub fn node_entry(id: i64, location: DVec2) -> IdEntry {
    IdEntry {
        id,
        value: location.to_array().map(|number| !number.to_bits()),
    }
}

pub fn location_of(value: IdValue) -> DVec2 {
    value.map(|bits| f64::from_bits(!bits)).into()
}

/// Packs where a way's nodes are among those of all ways. The range's end is kept as one more, so
/// that no way looks `MISSING`.
pub fn way_entry(id: i64, nodes: Range<u64>) -> IdEntry {
    IdEntry {
        id,
        value: [nodes.start, nodes.end + 1],
    }
}

pub fn nodes_of(value: IdValue) -> Option<Range<u64>> {
    (value != MISSING).then(|| value[0]..value[1] - 1)
}
