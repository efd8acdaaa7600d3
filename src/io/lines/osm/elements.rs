//! The ways and relations that were chosen, while the places of their nodes are not yet known, and their way to a
//! layer.

use super::multipolygon::rings_of;
use super::tags::{self, Choice, Tags, value_of};
use crate::error::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::{LINE, OUTER_RING};
use crate::features::table::Kind;
use crate::io::lines::rings::add_polygons;
use crate::settings::{OSM_KEY, OSM_MAP};
use glam::DVec2;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::path::Path;

/// The geometry of a feature. Ranges are of `Elements::nodes`.
enum Shape {
    Line(Range<usize>),
    Ring(Range<usize>),
    /// The ids of its ways.
    Multipolygon(Vec<i64>),
}

pub struct Elements<'a> {
    choice: Choice<'a>,
    /// The tags that become fields.
    pub fields: Vec<&'a str>,
    /// Whether the file has areas that were not asked for.
    pub has_unread_areas: bool,
    attributes: Attributes,
    shapes: Vec<Shape>,
    nodes: Vec<i64>,
    /// For a whole map, the id and the nodes of every way, since a relation may yet name any.
    ways: Vec<(i64, Range<usize>)>,
    /// The ways that are boundaries, each with the lowest `admin_level` that it has or that a relation gives it.
    boundaries: BTreeMap<i64, u8>,
}

impl<'a> Elements<'a> {
    const ID_FIELD: usize = 0;

    pub fn new(choice: Choice<'a>) -> Result<Self> {
        let fields = choice.fields();
        let mut attributes = Attributes::default();
        let own_fields = ["osm_id"].into_iter().chain(choice.key().is_none().then_some("osm_type"));
        own_fields.chain(fields.iter().copied()).try_for_each(|name| attributes.field(name).map(drop))?;
        Ok(Self {
            choice,
            fields,
            has_unread_areas: false,
            attributes,
            shapes: Vec::new(),
            nodes: Vec::new(),
            ways: Vec::new(),
            boundaries: BTreeMap::new(),
        })
    }

    pub fn add_way(&mut self, id: i64, tags: &Tags<'_>, nodes: &[i64]) -> Result<()> {
        let is_closed = nodes.len() >= 4 && nodes.first() == nodes.last();
        let is_line = self.choice.takes_as_line(tags, is_closed);
        let is_map = self.choice.key().is_none();
        if !is_line && !is_map {
            return Ok(());
        }
        check_count(self.nodes.len() + nodes.len(), "points")?;
        let own = self.nodes.len()..self.nodes.len() + nodes.len();
        self.nodes.extend_from_slice(nodes);
        if is_line {
            self.add_feature(id, tags, Shape::Line(own.clone()))?;
        }
        if is_map {
            if is_closed && tags::is_area(tags, false) {
                self.add_feature(id, tags, Shape::Ring(own.clone()))?;
            }
            self.note_boundary(tags, &[id]);
            self.ways.push((id, own));
        }
        Ok(())
    }

    /// `ways` are the ids of those of its members that are ways.
    pub fn add_relation(&mut self, id: i64, tags: &Tags<'_>, ways: &[i64]) -> Result<()> {
        if self.choice.key().is_some() {
            return Ok(());
        }
        self.note_boundary(tags, ways);
        if matches!(value_of(tags, "type"), Some("multipolygon" | "boundary")) && tags::is_area(tags, true) {
            let mut ways = ways.to_vec();
            ways.sort_unstable();
            ways.dedup();
            self.add_feature(id, tags, Shape::Multipolygon(ways))?;
        }
        Ok(())
    }

    fn note_boundary(&mut self, tags: &Tags<'_>, ways: &[i64]) {
        let Some(level) = tags::boundary_level(tags) else { return };
        for &way in ways {
            self.boundaries.entry(way).and_modify(|lowest| *lowest = level.min(*lowest)).or_insert(level);
        }
    }

    /// A way that is a boundary and something else too becomes two features, and only one of them says `boundary`.
    fn add_feature(&mut self, id: i64, tags: &Tags<'_>, shape: Shape) -> Result<()> {
        if self.choice.key().is_some() {
            return self.add_row(id, tags.iter().copied(), shape);
        }
        let kind = if matches!(shape, Shape::Multipolygon(_)) { "relation" } else { "way" };
        let area = (!matches!(shape, Shape::Line(_))).then_some(("area", "yes"));
        let own_tags = tags.iter().copied().filter(|tag| !matches!(tag.0, "boundary" | "area"));
        self.set("osm_type", kind)?;
        self.add_row(id, own_tags.chain(area), shape)
    }

    fn add_row<'t>(&mut self, id: i64, tags: impl Iterator<Item = (&'t str, &'t str)>, shape: Shape) -> Result<()> {
        self.attributes.set(Self::ID_FIELD, Kind::Integer, id);
        for (key, value) in tags {
            if self.fields.contains(&key) {
                self.set(key, value)?;
            }
        }
        self.shapes.push(shape);
        self.attributes.end_feature()
    }

    fn set(&mut self, key: &str, value: &str) -> Result<()> {
        self.attributes.field(key).map(|field| self.attributes.set(field, Kind::Text, value))
    }

    fn nodes_of_way(&self, id: i64) -> Option<Range<usize>> {
        self.ways.binary_search_by_key(&id, |way| way.0).ok().map(|at| self.ways[at].1.clone())
    }

    /// Ends the first pass. Returns the ids of the nodes that the ways use, sorted.
    pub fn wanted_nodes(&mut self) -> Result<Vec<i64>> {
        self.ways.par_sort_by_key(|way| way.0);
        for (id, level) in std::mem::take(&mut self.boundaries) {
            let Some(nodes) = self.nodes_of_way(id) else { continue };
            let level_text = level.to_string();
            let level_tag = (level != u8::MAX).then_some(("admin_level", level_text.as_str()));
            self.set("osm_type", "way")?;
            self.add_row(id, [("boundary", "administrative")].into_iter().chain(level_tag), Shape::Line(nodes))?;
        }
        if self.shapes.is_empty() {
            return Err(self.nothing_to_draw());
        }
        let mut ids = self.nodes.clone();
        ids.par_sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    fn nothing_to_draw(&self) -> Error {
        let (lacking, remedy) = match self.choice.key() {
            Some(key) => (
                format!("way with the key {key:?}"),
                format!("Name another with {OSM_KEY}, such as railway or waterway, or read a whole map with {OSM_MAP}"),
            ),
            None => {
                ("road, railway, water, boundary, building or land use".into(), format!("Name a key with {OSM_KEY}"))
            }
        };
        Error::invalid_argument(format!("it holds no {lacking}, so there is nothing to draw"), remedy)
    }

    /// `places` are those of the nodes `ids`, and NaN for one that the file lacks.
    pub fn into_layer(mut self, path: &Path, ids: Vec<i64>, places: Vec<DVec2>) -> Result<Layer> {
        let place_of = |id: i64| places[ids.partition_point(|&other| other < id)];
        let vertices: Vec<DVec2> = std::mem::take(&mut self.nodes).into_par_iter().map(place_of).collect();
        drop((ids, places));
        if vertices.iter().all(|vertex| vertex.is_nan()) {
            let remedy = "Download the ways with their nodes; in an Overpass query, end with `out geom;`";
            return Err(Error::invalid_data("it holds ways, but none of their nodes", remedy));
        }
        let mut builder = Builder::default();
        let mut losses = Losses::default();
        let is_kept = self.shapes.iter().map(|shape| self.build(shape, &vertices, &mut builder, &mut losses));
        let is_kept = is_kept.collect::<Result<Vec<bool>>>()?;
        losses.warn(path);
        if self.has_unread_areas && matches!(self.choice, Choice::Roads) {
            log::warn!("{}: only its roads are read; {OSM_MAP} adds water, land cover and buildings", path.display());
        }
        let mut columns = self.attributes.finish();
        for column in columns.iter_mut().filter(|_| is_kept.contains(&false)) {
            let kept = column.codes.iter().zip(&is_kept).filter(|(_, is_kept)| **is_kept).map(|(code, _)| *code);
            column.codes = kept.collect::<Vec<_>>().into();
        }
        builder.finish(path.to_owned(), Some("EPSG:4326".to_owned()), columns)
    }

    /// Returns false for an area that is left out. Closing what an extract has cut would invent a lake or a forest.
    fn build(&self, shape: &Shape, vertices: &[DVec2], builder: &mut Builder, losses: &mut Losses) -> Result<bool> {
        let whole =
            |nodes: Range<usize>| Some(&vertices[nodes]).filter(|way| !way.iter().any(|vertex| vertex.is_nan()));
        match shape {
            Shape::Line(nodes) => {
                // An extract may be cut in mid-way. Joining what is left would draw a road that does not exist.
                for (gaps_before, stretch) in vertices[nodes.clone()].split(|vertex| vertex.is_nan()).enumerate() {
                    losses.nodes += gaps_before.min(1);
                    stretch.iter().for_each(|&vertex| builder.push(vertex, None, None));
                    builder.end_part(LINE)?;
                }
            }
            Shape::Ring(nodes) => {
                let Some(ring) = whole(nodes.clone()) else {
                    losses.closed_ways += 1;
                    return Ok(false);
                };
                ring.iter().for_each(|&vertex| builder.push(vertex, None, None));
                builder.end_part(OUTER_RING)?;
            }
            Shape::Multipolygon(ways) => {
                let ways: Option<Vec<_>> = ways.iter().map(|&id| whole(self.nodes_of_way(id)?)).collect();
                let Some(rings) = ways.as_deref().and_then(rings_of) else {
                    *(if ways.is_some() { &mut losses.open_relations } else { &mut losses.cut_relations }) += 1;
                    return Ok(false);
                };
                add_polygons(builder, &rings)?;
            }
        }
        builder.end_feature().map(|()| true)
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
            log::warn!("{path}: {} of its ways' nodes are not in the file, so those ways have gaps", self.nodes);
        }
        let kinds = [
            (self.cut_relations, "relation", "that the extract has cut"),
            (self.closed_ways, "closed way", "that the extract has cut"),
            (self.open_relations, "relation", "whose rings do not close"),
        ];
        let describe = |(count, what, why): (usize, &str, &str)| {
            (count > 0).then(|| format!("{count} {what}{} {why}", if count == 1 { "" } else { "s" }))
        };
        let left_out: Vec<_> = kinds.into_iter().filter_map(describe).collect();
        if !left_out.is_empty() {
            log::warn!("{path}: areas are left out: {}", left_out.join(", "));
        }
    }
}
