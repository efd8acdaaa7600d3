//! The second pass over an OpenStreetMap file: takes the locations of the nodes, and then builds
//! the geometry of each feature that the first pass has chosen.

use super::join::{Answers, Join, JoinResult};
use super::multipolygon::rings_of;
use super::pending::{
    OsmShape, PendingFeature, PendingFeatures, location_of, node_entry, nodes_of,
};
use crate::base::settings::OSM_MAP;
use crate::base::{Error, Result};
use crate::features::builder::{Builder, check_count};
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::io::vector::WGS84;
use crate::io::vector::rings::add_polygons;
use crate::io::vector::sink::Sink;
use glam::DVec2;
use std::ops::Range;
use std::path::Path;

/// The state between the two passes.
pub struct Assembly<'a> {
    /// The names of the fields.
    pub columns: Vec<&'a str>,
    pub pending: PendingFeatures<'a>,
    /// Looks up locations: first for the nodes of the features that are ways, then for the nodes of
    /// the member ways.
    pub locations: Join<'a>,
    /// The number of the first question in `locations` that is for a member way.
    pub first_member_node: u64,
    /// For each member way of the features that are made of ways, the range of its nodes.
    pub members: JoinResult<'a>,
    /// Whether to warn that the file has more than the roads that are read.
    pub has_unread_areas: bool,
}

impl Assembly<'_> {
    /// Takes any node of the file, whether it is needed or not.
    #[inline]
    pub fn add_node(&mut self, id: i64, location: DVec2) -> Result<()> {
        self.locations.supply(node_entry(id, location))
    }

    /// Puts all features into `sink`, once every node has been added.
    pub fn finish(self, path: &Path, sink: &mut Sink) -> Result<()> {
        sink.begin(path, Some(WGS84.into()));
        for name in self.columns {
            sink.attributes.field(name)?;
        }
        let locations = self.locations.finish()?;
        let mut shapes = GeometryAssembler {
            own_nodes: locations.answers(0),
            member_nodes: locations.answers(self.first_member_node),
            members: self.members.answers(0),
            vertices: Vec::new(),
            has_locations: false,
            losses: Losses::default(),
        };
        self.pending.try_for_each(|feature| {
            if !shapes.build(&feature, &mut sink.builder)? {
                return Ok(());
            }
            feature.set_attributes(&mut sink.attributes);
            sink.end_feature()
        })?;
        if !shapes.has_locations {
            let remedy =
                "Download the ways with their nodes; in an Overpass query, end with `out geom;`";
            return Err(Error::invalid_data(
                "it holds ways, but none of their nodes",
                remedy,
            ));
        }
        shapes.losses.warn(path);
        if self.has_unread_areas {
            log::warn!(
                "{}: only its roads are read; {OSM_MAP} adds water, land cover and buildings",
                path.display()
            );
        }
        sink.finish()
    }
}

/// Builds the geometry of one feature after the other.
struct GeometryAssembler<'a> {
    own_nodes: Answers<'a>,
    member_nodes: Answers<'a>,
    members: Answers<'a>,
    /// The locations of the current feature's nodes, with NaN for those that the file lacks.
    vertices: Vec<DVec2>,
    /// Whether any node so far had a location.
    has_locations: bool,
    losses: Losses,
}

impl GeometryAssembler<'_> {
    /// Fills `vertices`, and gives the range there of each of the feature's member ways, or `None`
    /// for one that the file lacks.
    fn load(&mut self, feature: &PendingFeature) -> Result<Vec<Option<Range<usize>>>> {
        self.vertices.clear();
        let mut ways = Vec::new();
        let mut take = |nodes: &mut Answers, count: usize| {
            let start = self.vertices.len();
            check_count(start + count, "points")?;
            for _ in 0..count {
                self.vertices.push(location_of(nodes.next_value()?));
            }
            Ok::<_, Error>(start..start + count)
        };
        if matches!(feature.shape, OsmShape::Line | OsmShape::Ring) {
            take(&mut self.own_nodes, feature.member_count)?;
        } else {
            for _ in 0..feature.member_count {
                ways.push(match nodes_of(self.members.next_value()?) {
                    Some(nodes) => Some(take(&mut self.member_nodes, nodes.count())?),
                    None => None,
                });
            }
        }
        self.has_locations =
            self.has_locations || !self.vertices.iter().all(|vertex| vertex.is_nan());
        Ok(ways)
    }

    /// Adds the parts of a feature, or returns false if it is left out. Closing what an extract has
    /// cut would invent a lake or a forest.
    fn build(&mut self, feature: &PendingFeature, builder: &mut Builder) -> Result<bool> {
        let ways = self.load(feature)?;
        let Self {
            vertices, losses, ..
        } = self;
        let has_gaps = vertices.iter().any(|vertex| vertex.is_nan());
        match feature.shape {
            OsmShape::Boundary if ways.contains(&None) => return Ok(false),
            OsmShape::Line | OsmShape::Boundary => {
                // An extract may be cut in mid-way. Joining what is left would draw a road that
                // does not exist.
                for (gaps_before, stretch) in vertices.split(|vertex| vertex.is_nan()).enumerate() {
                    losses.nodes += gaps_before.min(1);
                    builder.vertices.extend_from_slice(stretch);
                    builder.end_part(LINE)?;
                }
            }
            OsmShape::Ring if has_gaps => {
                losses.closed_ways += 1;
                return Ok(false);
            }
            OsmShape::Ring => {
                builder.vertices.extend_from_slice(vertices);
                builder.end_part(OUTER_RING)?;
            }
            OsmShape::Multipolygon if has_gaps || ways.contains(&None) => {
                losses.cut_relations += 1;
                return Ok(false);
            }
            OsmShape::Multipolygon => {
                let ways: Vec<&[DVec2]> = ways
                    .into_iter()
                    .flatten()
                    .map(|way| &vertices[way])
                    .collect();
                let Some(rings) = rings_of(&ways) else {
                    losses.open_relations += 1;
                    return Ok(false);
                };
                add_polygons(builder, &rings)?;
            }
        }
        Ok(true)
    }
}

/// Counts of what could not be built because the file lacks something.
#[derive(Default)]
struct Losses {
    nodes: usize,
    closed_ways: usize,
    cut_relations: usize,
    open_relations: usize,
}

impl Losses {
    fn warn(&self, path: &Path) {
        let path = path.display();
        if self.nodes > 0 {
            log::warn!(
                "{path}: {} of its ways' nodes are not in the file, so those ways have gaps",
                self.nodes
            );
        }
        let mut left_out = Vec::new();
        for (count, what, why) in [
            (self.cut_relations, "relation", "that the extract has cut"),
            (self.closed_ways, "closed way", "that the extract has cut"),
            (self.open_relations, "relation", "whose rings do not close"),
        ] {
            match count {
                0 => {}
                1 => left_out.push(format!("1 {what} {why}")),
                _ => left_out.push(format!("{count} {what}s {why}")),
            }
        }
        if !left_out.is_empty() {
            log::warn!("{path}: areas are left out: {}", left_out.join(", "));
        }
    }
}
