//! Made-up road names. A name is a number until the table is written.

use super::Road;
use crate::features::table::{Column, ColumnBuilder, Kind, NULL};
use fastrand::Rng;

const STARTS: [&str; 24] = [
    "Alder", "Ash", "Birch", "Bright", "Cold", "Crow", "Elm", "Fern", "Fox", "Glen", "Hazel",
    "High", "Iron", "Lark", "Linden", "Mill", "Oak", "Raven", "Rose", "Silver", "Stone", "Thorn",
    "Willow", "Winter",
];
const ENDS: [&str; 12] = [
    "bach", "bank", "bridge", "brook", "combe", "dale", "field", "ford", "gate", "mere", "ridge",
    "wood",
];
const KINDS: [&str; 5] = ["Road", "Street", "Lane", "Way", "Trail"];
const PLACES: usize = STARTS.len() * ENDS.len();

/// Picks a name for a road, as its number in `column`. Number 0 is the motorway's, and `NULL` is no
/// name.
pub fn choose(road: Road, random: &mut Rng) -> u32 {
    let kind = match road {
        Road::Motorway => return 0,
        Road::Trunk | Road::Primary | Road::Secondary | Road::Tertiary => 0,
        Road::Street => random.usize(1..4),
        Road::Path if random.bool() => 4,
        Road::Service | Road::Track | Road::Path => return NULL,
    };
    (1 + kind * PLACES + random.usize(..PLACES)) as u32
}

/// The attribute column of these names.
pub fn column(codes: Vec<u32>) -> Column {
    let mut names = vec!["Valley Motorway".to_owned()];
    for kind in KINDS {
        for start in STARTS {
            names.extend(ENDS.map(|end| format!("{start}{end} {kind}")));
        }
    }
    coded_column("name", &names, codes)
}

/// A column of text in which each feature's code is an index into `values`.
pub fn coded_column(name: &str, values: &[impl AsRef<str>], codes: Vec<u32>) -> Column {
    let mut builder = ColumnBuilder::default();
    for value in values {
        builder.push(Some(value.as_ref()));
    }
    Column {
        codes: codes.into(),
        ..builder.finish(name, Kind::Text)
    }
}
