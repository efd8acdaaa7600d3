//! Reads OpenStreetMap, as `.osm.pbf` or XML. One pass finds the ways and relations that are
//! wanted, and a second the nodes that they use, so that most of a file's nodes are never held.
//! What does not fit in memory waits in temporary files.

mod assembly;
mod elements;
mod faces;
mod join;
mod multipolygon;
#[cfg(feature = "osm-pbf")]
pub mod pbf;
mod pending;
mod sorter;
mod tags;
pub mod xml;

pub(super) use tags::OsmChoice;

use crate::base::Error;

fn has_history() -> Error {
    Error::unsupported(
        "it holds the history of its ways",
        "Take its present state with `osmium time-filter`",
    )
}
