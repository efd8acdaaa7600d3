//! The second pass: takes the places of the nodes, and then makes a feature of each row.

use super::join::{Answers, Join, Table};
use super::multipolygon::rings_of;
use super::rows::{Row, Rows, Shape, node_entry, nodes_of, place_of};
use crate::base::settings::OSM_MAP;
use crate::base::{Error, Result};
use crate::features::builder::{Builder, check_count};
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::io::vector::rings::add_polygons;
use crate::io::vector::sink::Sink;
use glam::DVec2;
use std::ops::Range;
use std::path::Path;

pub struct Assembly<'a> {
    pub columns: Vec<&'a str>,
    pub rows: Rows<'a>,
    /// Asks for the rows' own nodes, and from `first_member_node` on for the nodes of their ways.
    pub places: Join<'a>,
    pub first_member_node: u64,
    /// The ways of the rows that are made of ways.
    pub members: Table<'a>,
    /// Whether to say that the file has more than roads.
    pub has_unread_areas: bool,
}

impl Assembly<'_> {
    /// Takes any node of the file, whether it is needed or not.
    #[inline]
    pub fn add_node(&mut self, id: i64, place: DVec2) -> Result<()> {
        self.places.supply(node_entry(id, place))
    }

    pub fn finish(self, path: &Path, sink: &mut Sink) -> Result<()> {
        sink.begin(path, Some("EPSG:4326".to_owned()));
        self.columns
            .iter()
            .try_for_each(|name| sink.attributes.field(name).map(drop))?;
        let places = self.places.finish()?;
        let mut shapes = Shapes {
            own_nodes: places.answers(0),
            member_nodes: places.answers(self.first_member_node),
            members: self.members.answers(0),
            vertices: Vec::new(),
            has_places: false,
            losses: Losses::default(),
        };
        self.rows.try_for_each(|row| {
            if !shapes.build(&row, &mut sink.builder)? {
                return Ok(());
            }
            row.set_attributes(&mut sink.attributes);
            sink.end_feature()
        })?;
        if !shapes.has_places {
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

/// Makes the geometry of one row after the other.
struct Shapes<'a> {
    own_nodes: Answers<'a>,
    member_nodes: Answers<'a>,
    members: Answers<'a>,
    /// The places of the current row's nodes, with NaN for those that the file lacks.
    vertices: Vec<DVec2>,
    /// Whether any node so far had a place.
    has_places: bool,
    losses: Losses,
}

impl Shapes<'_> {
    /// Fills `vertices`, and gives the range there of each of the row's ways, or `None` for one
    /// that the file lacks.
    fn load(&mut self, row: &Row) -> Result<Vec<Option<Range<usize>>>> {
        self.vertices.clear();
        let mut ways = Vec::new();
        let mut take = |nodes: &mut Answers, count: usize| {
            let start = self.vertices.len();
            check_count(start + count, "points")?;
            for _ in 0..count {
                self.vertices.push(place_of(nodes.next_value()?));
            }
            Ok::<_, Error>(start..start + count)
        };
        if matches!(row.shape, Shape::Line | Shape::Ring) {
            take(&mut self.own_nodes, row.member_count)?;
        } else {
            for _ in 0..row.member_count {
                let count = nodes_of(self.members.next_value()?)
                    .map(|nodes| (nodes.end - nodes.start) as usize);
                ways.push(
                    count
                        .map(|count| take(&mut self.member_nodes, count))
                        .transpose()?,
                );
            }
        }
        self.has_places = self.has_places || !self.vertices.iter().all(|vertex| vertex.is_nan());
        Ok(ways)
    }

    /// Returns false for a row that is left out. Closing what an extract has cut would invent a
    /// lake or a forest.
    fn build(&mut self, row: &Row, builder: &mut Builder) -> Result<bool> {
        let ways = self.load(row)?;
        let Self {
            vertices, losses, ..
        } = self;
        let has_gaps = vertices.iter().any(|vertex| vertex.is_nan());
        match row.shape {
            Shape::Boundary if ways.contains(&None) => return Ok(false),
            Shape::Line | Shape::Boundary => {
                // An extract may be cut in mid-way. Joining what is left would draw a road that
                // does not exist.
                for (gaps_before, stretch) in vertices.split(|vertex| vertex.is_nan()).enumerate() {
                    losses.nodes += gaps_before.min(1);
                    builder.vertices.extend_from_slice(stretch);
                    builder.end_part(LINE)?;
                }
            }
            Shape::Ring if has_gaps => {
                losses.closed_ways += 1;
                return Ok(false);
            }
            Shape::Ring => {
                builder.vertices.extend_from_slice(vertices);
                builder.end_part(OUTER_RING)?;
            }
            Shape::Multipolygon if has_gaps || ways.contains(&None) => {
                losses.cut_relations += 1;
                return Ok(false);
            }
            Shape::Multipolygon => {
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

/// What the file lacks.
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
        let kinds = [
            (self.cut_relations, "relation", "that the extract has cut"),
            (self.closed_ways, "closed way", "that the extract has cut"),
            (self.open_relations, "relation", "whose rings do not close"),
        ];
        let describe = |(count, what, why): (usize, &str, &str)| {
            (count > 0)
                .then(|| format!("{count} {what}{} {why}", if count == 1 { "" } else { "s" }))
        };
        let left_out: Vec<_> = kinds.into_iter().filter_map(describe).collect();
        if !left_out.is_empty() {
            log::warn!("{path}: areas are left out: {}", left_out.join(", "));
        }
    }
}
