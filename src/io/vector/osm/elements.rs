//! The first pass over an OpenStreetMap file: chooses among the ways and relations, and finds out
//! which nodes they need.

use super::assembly::Assembly;
use super::join::Questions;
use super::pending::{OsmShape, PendingFeatures, nodes_of, way_entry};
use super::sorter::{IdEntry, IdSorter};
use super::tags::{self, OsmChoice, OsmTags, value_of};
use crate::base::settings::{OSM_KEY, OSM_MAP};
use crate::base::{Error, Result};
use crate::features::builder::check_count;
use crate::io::vector::spill::{ReadBudget, SpillVec};

/// Takes every way and relation of a file, and keeps what the chosen ones need.
pub struct Elements<'a> {
    choice: OsmChoice<'a>,
    budget: ReadBudget<'a>,
    /// The keys of the tags that become fields.
    pub fields: Vec<&'a str>,
    /// The names of all columns, each once.
    columns: Vec<&'a str>,
    /// Whether the file has areas that were not asked for.
    pub has_unread_areas: bool,
    pending: PendingFeatures<'a>,
    /// Asks for the nodes of the features that are made of nodes.
    nodes: Questions<'a>,
    /// Asks for the ways of the features that are made of ways.
    members: Questions<'a>,
    /// For a whole map, every way with its range of `way_nodes`, since a relation may yet name any.
    ways: SpillVec<'a, IdEntry>,
    /// The ids of the nodes of all `ways`.
    way_nodes: SpillVec<'a, i64>,
    /// The ways that are boundaries, once with each `admin_level` that they have or that a relation
    /// gives them.
    boundaries: IdSorter<'a>,
}

impl<'a> Elements<'a> {
    pub fn new(choice: OsmChoice<'a>, budget: ReadBudget<'a>) -> Self {
        let fields = choice.fields();
        let mut columns = vec!["osm_id"];
        if choice.key().is_none() {
            columns.push("osm_type");
        }
        columns.extend(fields.iter().filter(|field| **field != "osm_id"));
        Self {
            choice,
            budget,
            fields,
            columns,
            has_unread_areas: false,
            pending: PendingFeatures::new(budget),
            nodes: Questions::new(budget),
            members: Questions::new(budget),
            ways: SpillVec::new(budget),
            way_nodes: SpillVec::new(budget),
            boundaries: IdSorter::new(budget),
        }
    }

    pub fn add_way(&mut self, id: i64, tags: &OsmTags<'_>, nodes: &[i64]) -> Result<()> {
        let is_closed = nodes.len() >= 4 && nodes.first() == nodes.last();
        if self.choice.takes_as_line(tags, is_closed) {
            self.add_feature(id, tags, OsmShape::Line, nodes)?;
        }
        if self.choice.key().is_none() {
            if is_closed && tags::is_area(tags, false) {
                self.add_feature(id, tags, OsmShape::Ring, nodes)?;
            }
            self.note_boundary(tags, &[id])?;
            let range = self.way_nodes.extend(nodes)?;
            self.ways.extend(&[way_entry(id, range)])?;
        }
        check_held(self.budget, self.nodes.count().max(self.way_nodes.len()))
    }

    /// `ways` are the ids of the relation's members that are ways.
    pub fn add_relation(&mut self, id: i64, tags: &OsmTags<'_>, ways: &[i64]) -> Result<()> {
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
            self.add_feature(id, tags, OsmShape::Multipolygon, &ways)?;
        }
        Ok(())
    }

    /// Notes `ways` as boundaries, if `tags` are those of an administrative boundary.
    fn note_boundary(&mut self, tags: &OsmTags<'_>, ways: &[i64]) -> Result<()> {
        let Some(level) = tags::boundary_level(tags) else {
            return Ok(());
        };
        ways.iter().try_for_each(|&id| {
            self.boundaries.push(IdEntry {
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
        tags: &OsmTags<'_>,
        shape: OsmShape,
        members: &[i64],
    ) -> Result<()> {
        if self.choice.key().is_some() {
            return self.add_pending(id, tags.iter().copied(), shape, members);
        }
        let osm_type = if shape == OsmShape::Multipolygon {
            "relation"
        } else {
            "way"
        };
        let own_tags = tags
            .iter()
            .copied()
            .filter(|tag| !matches!(tag.0, "boundary" | "area"));
        let area = (shape != OsmShape::Line).then_some(("area", "yes"));
        let all_tags = [("osm_type", osm_type)]
            .into_iter()
            .chain(own_tags)
            .chain(area);
        self.add_pending(id, all_tags, shape, members)
    }

    /// Keeps a feature, and asks for its `members`, which are nodes or ways. Of two tags with one
    /// key, the first counts.
    fn add_pending<'t>(
        &mut self,
        id: i64,
        tags: impl Iterator<Item = (&'t str, &'t str)>,
        shape: OsmShape,
        members: &[i64],
    ) -> Result<()> {
        let fields = tags.filter_map(|(key, value)| {
            let field = self.columns.iter().position(|column| *column == key)?;
            Some((field as u8, value))
        });
        self.pending.push(id, shape, members.len(), fields)?;
        match shape {
            OsmShape::Line | OsmShape::Ring => self.nodes.ask(members),
            OsmShape::Multipolygon | OsmShape::Boundary => self.members.ask(members),
        }
    }

    /// Adds each way that is a boundary once, with its lowest `admin_level`.
    fn add_boundaries(&mut self) -> Result<()> {
        let boundaries = std::mem::replace(&mut self.boundaries, IdSorter::new(self.budget));
        // The way whose levels are being compared, and its lowest so far.
        let mut open: Option<(i64, u64)> = None;
        boundaries.drain(|entry| {
            let mut level = entry.value[0];
            match open {
                Some((id, lowest)) if id == entry.id => level = level.min(lowest),
                Some(way) => self.add_boundary(way)?,
                None => {}
            }
            open = Some((entry.id, level));
            Ok(())
        })?;
        open.map_or(Ok(()), |way| self.add_boundary(way))
    }

    fn add_boundary(&mut self, (id, level): (i64, u64)) -> Result<()> {
        let level_text = level.to_string();
        let mut tags = vec![("osm_type", "way"), ("boundary", "administrative")];
        if level != u64::from(u8::MAX) {
            tags.push(("admin_level", &level_text));
        }
        self.add_pending(id, tags.into_iter(), OsmShape::Boundary, &[id])
    }

    /// Ends the first pass: looks up the member ways, and asks for their nodes. Gives `None` if
    /// nothing was chosen.
    pub fn into_assembly(mut self) -> Result<Option<Assembly<'a>>> {
        let has_features = self.pending.len() > 0;
        self.add_boundaries()?;
        let Self {
            budget,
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
            check_held(budget, nodes.count() - first_member_node)?;
        }
        drop((answers, way_nodes));
        let assembly = Assembly {
            columns: self.columns,
            pending: self.pending,
            locations: nodes.into_join()?,
            members,
            first_member_node,
            has_unread_areas: self.has_unread_areas && matches!(self.choice, OsmChoice::Roads),
        };
        Ok((has_features || has_members).then_some(assembly))
    }
}

/// Refuses too many points before they fill the memory, when a file is read whole and they cannot
/// go to a disk.
fn check_held(budget: ReadBudget, points: u64) -> Result<()> {
    if budget.is_unlimited() {
        check_count(points as usize, "points")
    } else {
        Ok(())
    }
}

pub fn nothing_to_draw(choice: OsmChoice<'_>) -> Error {
    let (lacking, remedy) = match choice.key() {
        Some(key) => (
            format!("way with the key {key:?}"),
            format!(
                "Name another with {OSM_KEY}, such as railway or waterway, or read a whole map \
                 with {OSM_MAP}"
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
