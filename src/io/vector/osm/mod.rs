//! OpenStreetMap, as `.osm.pbf` or XML. One pass finds the ways and relations that are wanted, and
//! a second the nodes that they use, so that most of a file's nodes are never held. What does not
//! fit in memory waits in temporary files.

mod assembly;
mod elements;
mod faces;
mod join;
mod multipolygon;
mod pbf;
mod rows;
mod sorter;
mod tags;
mod xml;

pub(super) use pbf::read as read_pbf;
pub(super) use tags::Choice;
pub(super) use xml::read as read_xml;

use crate::base::Error;

fn has_history() -> Error {
    Error::unsupported(
        "it holds the history of its ways",
        "Take its present state with `osmium time-filter`",
    )
}
