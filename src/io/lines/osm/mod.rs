//! OpenStreetMap, as `.osm.pbf` or XML. One pass finds the ways that have a key, and a second the nodes that they use,
//! so that most of a file's nodes are never held.

mod pbf;
mod xml;

pub(super) use pbf::read as read_pbf;
pub(super) use xml::read as read_xml;

use crate::error::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::{Builder, check_count};
use crate::features::layer::Layer;
use crate::features::layer::part_kind::LINE;
use crate::features::table::Kind;
use crate::settings::OSM_KEY;
use glam::DVec2;
use rayon::prelude::*;
use std::path::Path;

/// The tags that become fields, after `osm_id` and the chosen key.
const TAGS: [&str; 16] = [
    "name",
    "ref",
    "tunnel",
    "bridge",
    "layer",
    "oneway",
    "maxspeed",
    "lanes",
    "surface",
    "service",
    "tracktype",
    "sac_scale",
    "access",
    "usage",
    "admin_level",
    "area",
];

/// Whether a way with these tags is read. The outline of a square or a car park is no road.
fn is_wanted<'a>(key: &str, mut tags: impl Iterator<Item = (&'a str, &'a str)> + Clone) -> bool {
    tags.clone().any(|tag| tag.0 == key) && !(key == "highway" && tags.any(|tag| tag == ("area", "yes")))
}

/// The ways that were chosen, while the places of their nodes are not yet known.
struct Ways<'a> {
    /// The tags that become fields, from the chosen key on.
    keys: Vec<&'a str>,
    attributes: Attributes,
    nodes: Vec<i64>,
    /// How many of the nodes each way has.
    lengths: Vec<usize>,
}

impl<'a> Ways<'a> {
    const ID_FIELD: usize = 0;

    fn new(key: &'a str) -> Result<Self> {
        let keys: Vec<&str> = [key].into_iter().chain(TAGS.into_iter().filter(|tag| *tag != key)).collect();
        let mut attributes = Attributes::default();
        ["osm_id"].iter().chain(&keys).try_for_each(|name| attributes.field(name).map(drop))?;
        Ok(Self { keys, attributes, nodes: Vec::new(), lengths: Vec::new() })
    }

    fn add<'t>(&mut self, id: i64, tags: impl Iterator<Item = (&'t str, &'t str)>, nodes: &[i64]) -> Result<()> {
        self.attributes.set(Self::ID_FIELD, Kind::Integer, id);
        for (key, value) in tags.filter(|tag| self.keys.contains(&tag.0)) {
            let field = self.attributes.field(key)?;
            self.attributes.set(field, Kind::Text, value);
        }
        check_count(self.nodes.len() + nodes.len(), "points")?;
        self.nodes.extend_from_slice(nodes);
        self.lengths.push(nodes.len());
        self.attributes.end_feature()
    }

    /// The ids of the nodes that the ways use, sorted.
    fn wanted_nodes(&self) -> Result<Vec<i64>> {
        if self.lengths.is_empty() {
            let cause = format!("it holds no way with the key {:?}, so there is nothing to draw", self.keys[0]);
            return Err(Error::invalid_argument(
                cause,
                format!("Name another with {OSM_KEY}, such as railway or waterway"),
            ));
        }
        let mut ids = self.nodes.clone();
        ids.par_sort_unstable();
        ids.dedup();
        Ok(ids)
    }

    /// `places` are those of the nodes `ids`, and NaN for one that the file lacks.
    fn into_layer(self, path: &Path, ids: Vec<i64>, places: Vec<DVec2>) -> Result<Layer> {
        let vertices: Vec<DVec2> =
            self.nodes.into_par_iter().map(|id| places[ids.partition_point(|&other| other < id)]).collect();
        drop((ids, places));
        if vertices.iter().all(|vertex| vertex.is_nan()) {
            let remedy = "Download the ways with their nodes; in an Overpass query, end with `out geom;`";
            return Err(Error::invalid_data("it holds ways, but none of their nodes", remedy));
        }
        let mut vertices = vertices.into_iter();
        let mut builder = Builder::default();
        let mut missing = 0;
        for length in self.lengths {
            for vertex in vertices.by_ref().take(length) {
                // An extract may be cut in mid-way. Joining what is left would draw a road that does not exist.
                if vertex.is_nan() {
                    missing += 1;
                    builder.end_part(LINE)?;
                } else {
                    builder.push(vertex, None, None);
                }
            }
            builder.end_part(LINE)?;
            builder.end_feature()?;
        }
        if missing > 0 {
            log::warn!("{}: {missing} of its ways' nodes are not in the file, so those ways have gaps", path.display());
        }
        builder.finish(path.to_owned(), Some("EPSG:4326".to_owned()), self.attributes.finish())
    }
}

fn has_history() -> Error {
    Error::unsupported("it holds the history of its ways", "Take its present state with `osmium time-filter`")
}
