//! The first pass: chooses among the ways and relations, and finds out which nodes they need.

use super::assembly::Assembly;
use super::join::Questions;
use super::rows::{Rows, Shape, nodes_of, way_entry};
use super::sorter::{Entry, Sorter};
use super::tags::{self, Choice, Tags, value_of};
use crate::base::settings::{OSM_KEY, OSM_MAP};
use crate::base::{Error, Result};
use crate::features::builder::check_count;
use crate::io::vector::scratch::{Room, Scratch};

pub struct Elements<'a> {
    choice: Choice<'a>,
    room: Room<'a>,
    /// The tags that become fields.
    pub fields: Vec<&'a str>,
    /// The names of all columns, each once.
    columns: Vec<&'a str>,
    /// Whether the file has areas that were not asked for.
    pub has_unread_areas: bool,
    rows: Rows<'a>,
    /// The nodes of the rows that are made of nodes, and the ways of those that are made of ways.
    nodes: Questions<'a>,
    members: Questions<'a>,
    /// For a whole map, every way and its nodes, since a relation may yet name any.
    ways: Scratch<'a, Entry>,
    way_nodes: Scratch<'a, i64>,
    /// The ways that are boundaries, once with each `admin_level` that they have or that a relation
    /// gives them.
    boundaries: Sorter<'a>,
}

impl<'a> Elements<'a> {
    pub fn new(choice: Choice<'a>, room: Room<'a>) -> Self {
        let fields = choice.fields();
        let own_fields = ["osm_id"]
            .into_iter()
            .chain(choice.key().is_none().then_some("osm_type"));
        let columns = own_fields
            .chain(fields.iter().copied().filter(|field| *field != "osm_id"))
            .collect();
        Self {
            choice,
            room,
            fields,
            columns,
            has_unread_areas: false,
            rows: Rows::new(room),
            nodes: Questions::new(room),
            members: Questions::new(room),
            ways: Scratch::new(room),
            way_nodes: Scratch::new(room),
            boundaries: Sorter::new(room),
        }
    }

    pub fn add_way(&mut self, id: i64, tags: &Tags<'_>, nodes: &[i64]) -> Result<()> {
        let is_closed = nodes.len() >= 4 && nodes.first() == nodes.last();
        if self.choice.takes_as_line(tags, is_closed) {
            self.add_feature(id, tags, Shape::Line, nodes)?;
        }
        if self.choice.key().is_none() {
            if is_closed && tags::is_area(tags, false) {
                self.add_feature(id, tags, Shape::Ring, nodes)?;
            }
            self.note_boundary(tags, &[id])?;
            let start = self.way_nodes.len();
            self.way_nodes.extend(nodes)?;
            self.ways
                .extend(&[way_entry(id, start..self.way_nodes.len())])?;
        }
        check_held(self.room, self.nodes.count().max(self.way_nodes.len()))
    }

    /// `ways` are the ids of those of its members that are ways.
    pub fn add_relation(&mut self, id: i64, tags: &Tags<'_>, ways: &[i64]) -> Result<()> {
        if self.choice.key().is_some() {
            return Ok(());
        }
        self.note_boundary(tags, ways)?;
        if matches!(value_of(tags, "type"), Some("multipolygon" | "boundary"))
            && tags::is_area(tags, true)
        {
            let mut ways = ways.to_vec();
            ways.sort_unstable();
            ways.dedup();
            self.add_feature(id, tags, Shape::Multipolygon, &ways)?;
        }
        Ok(())
    }

    fn note_boundary(&mut self, tags: &Tags<'_>, ways: &[i64]) -> Result<()> {
        let Some(level) = tags::boundary_level(tags) else {
            return Ok(());
        };
        ways.iter().try_for_each(|&id| {
            self.boundaries.push(Entry {
                id,
                value: [level.into(), 0],
            })
        })
    }

    /// A way that is a boundary and something else too becomes two features, and only one of them
    /// says `boundary`.
    fn add_feature(
        &mut self,
        id: i64,
        tags: &Tags<'_>,
        shape: Shape,
        members: &[i64],
    ) -> Result<()> {
        if self.choice.key().is_some() {
            return self.add_row(id, tags.iter().copied(), shape, members);
        }
        let kind = (
            "osm_type",
            if shape == Shape::Multipolygon {
                "relation"
            } else {
                "way"
            },
        );
        let area = (shape != Shape::Line).then_some(("area", "yes"));
        let own_tags = tags
            .iter()
            .copied()
            .filter(|tag| !matches!(tag.0, "boundary" | "area"));
        self.add_row(
            id,
            [kind].into_iter().chain(own_tags).chain(area),
            shape,
            members,
        )
    }

    /// Of two tags with one key, the first counts.
    fn add_row<'t>(
        &mut self,
        id: i64,
        tags: impl Iterator<Item = (&'t str, &'t str)>,
        shape: Shape,
        members: &[i64],
    ) -> Result<()> {
        let numbered = |(key, value)| {
            Some((
                self.columns.iter().position(|column| *column == key)? as u8,
                value,
            ))
        };
        self.rows
            .push(id, shape, members.len(), tags.filter_map(numbered))?;
        match shape {
            Shape::Line | Shape::Ring => self.nodes.ask(members),
            Shape::Multipolygon | Shape::Boundary => self.members.ask(members),
        }
    }

    /// Adds each way that is a boundary once, with its lowest level.
    fn add_boundaries(&mut self) -> Result<()> {
        let mut boundaries = std::mem::replace(&mut self.boundaries, Sorter::new(self.room));
        let mut add = |(id, level): (i64, u64)| {
            let level_text = level.to_string();
            let level_tag =
                (level != u64::from(u8::MAX)).then_some(("admin_level", level_text.as_str()));
            let tags = [("osm_type", "way"), ("boundary", "administrative")]
                .into_iter()
                .chain(level_tag);
            self.add_row(id, tags, Shape::Boundary, &[id])
        };
        let mut open: Option<(i64, u64)> = None;
        boundaries.drain(
            |Entry {
                 id,
                 value: [level, _],
             }| {
                open.take_if(|way| way.0 != id).map(&mut add).transpose()?;
                open = Some((id, open.map_or(level, |way| way.1.min(level))));
                Ok(())
            },
        )?;
        open.map_or(Ok(()), add)
    }

    /// Ends the first pass. It is `None` if nothing was chosen.
    pub fn into_assembly(mut self) -> Result<Option<Assembly<'a>>> {
        let has_features = self.rows.len() > 0;
        self.add_boundaries()?;
        let Self {
            room,
            mut nodes,
            members,
            ways,
            way_nodes,
            ..
        } = self;
        let member_count = members.count();
        let mut members = members.into_join()?;
        let mut all_ways = ways.cursor();
        while let Some(way) = all_ways.next_item()? {
            members.supply(way)?;
        }
        let members = members.finish()?;

        let first_member_node = nodes.count();
        let mut has_members = false;
        let mut answers = members.answers(0);
        let mut ids = Vec::new();
        for _ in 0..member_count {
            let Some(range) = nodes_of(answers.next_value()?) else {
                continue;
            };
            has_members = true;
            way_nodes.read(range, &mut ids)?;
            nodes.ask(&ids)?;
            check_held(room, nodes.count() - first_member_node)?;
        }
        drop((answers, way_nodes));
        let assembly = Assembly {
            columns: self.columns,
            rows: self.rows,
            places: nodes.into_join()?,
            members,
            first_member_node,
            has_unread_areas: self.has_unread_areas && matches!(self.choice, Choice::Roads),
        };
        Ok((has_features || has_members).then_some(assembly))
    }
}

/// Points that cannot go to a disk are refused before they fill the memory.
fn check_held(room: Room, points: u64) -> Result<()> {
    if room.is_unlimited() {
        check_count(points as usize, "points")
    } else {
        Ok(())
    }
}

pub fn nothing_to_draw(choice: Choice<'_>) -> Error {
    let (lacking, remedy) = match choice.key() {
        Some(key) => (
            format!("way with the key {key:?}"),
            format!(
                "Name another with {OSM_KEY}, such as railway or waterway, or read a whole map with {OSM_MAP}"
            ),
        ),
        None => (
            "road, railway, water, boundary, building or land use".into(),
            format!("Name a key with {OSM_KEY}"),
        ),
    };
    Error::invalid_argument(
        format!("it holds no {lacking}, so there is nothing to draw"),
        remedy,
    )
}
