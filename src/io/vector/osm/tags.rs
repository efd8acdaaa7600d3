//! Decides which OpenStreetMap ways and relations are read, as what, and which of their tags become
//! fields.

/// The keys that become fields, after `osm_id` and the keys by which features are chosen.
const DETAILS: [&str; 16] = [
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
/// On a whole map, these keys make a way a line.
const LINE_KEYS: [&str; 5] = ["highway", "railway", "waterway", "aerialway", "aeroway"];
/// On a whole map, these keys make a closed way or a multipolygon an area.
pub const AREA_KEYS: [&str; 5] = ["building", "landuse", "natural", "leisure", "amenity"];
/// Further keys that become fields on a whole map.
const MAP_DETAILS: [&str; 3] = ["boundary", "water", "intermittent"];
/// The values of `natural` that make a line, although it is one of the `AREA_KEYS`.
const NATURAL_LINES: [&str; 7] = [
    "coastline",
    "cliff",
    "ridge",
    "arete",
    "tree_row",
    "valley",
    "gorge",
];
/// The tags that make a closed way an area, although they have one of the `LINE_KEYS`.
const AREA_VALUES: [(&str, &str); 8] = [
    ("waterway", "riverbank"),
    ("waterway", "dock"),
    ("railway", "platform"),
    ("highway", "platform"),
    ("aeroway", "aerodrome"),
    ("aeroway", "apron"),
    ("aeroway", "helipad"),
    ("aeroway", "terminal"),
];

/// The keys and values of a way or a relation.
pub type OsmTags<'a> = [(&'a str, &'a str)];

pub fn value_of<'a>(tags: &OsmTags<'a>, key: &str) -> Option<&'a str> {
    tags.iter().find(|tag| tag.0 == key).map(|tag| tag.1)
}

/// The features that are read of an OpenStreetMap file.
#[derive(Clone, Copy)]
pub enum OsmChoice<'a> {
    /// The ways with this key, as lines.
    Key(&'a str),
    /// The ways with the key `highway`, since nothing else was asked for.
    Roads,
    /// Lines, areas and administrative boundaries.
    WholeMap,
}

impl<'a> OsmChoice<'a> {
    /// The key that a way must have. It is `None` for a whole map.
    pub fn key(self) -> Option<&'a str> {
        match self {
            Self::Key(key) => Some(key),
            Self::Roads => Some("highway"),
            Self::WholeMap => None,
        }
    }

    /// The keys of the tags that become fields.
    pub fn fields(self) -> Vec<&'a str> {
        match self.key() {
            Some(key) => [key]
                .into_iter()
                .chain(DETAILS.into_iter().filter(|tag| *tag != key))
                .collect(),
            None => [&LINE_KEYS[..], &AREA_KEYS, &MAP_DETAILS, &DETAILS].concat(),
        }
    }

    pub fn takes_as_line(self, tags: &OsmTags<'_>, is_closed: bool) -> bool {
        // The outline of a square or a car park is no road.
        let is_marked_as_area = value_of(tags, "area") == Some("yes");
        let Some(key) = self.key() else {
            let is_line = |tag: &(&str, &str)| {
                LINE_KEYS.contains(&tag.0) && !(is_closed && AREA_VALUES.contains(tag))
            };
            return !(is_marked_as_area && is_closed)
                && tags.iter().any(|tag| is_line(tag) || is_natural_line(tag));
        };
        value_of(tags, key).is_some() && !(key == "highway" && is_marked_as_area)
    }
}

fn is_natural_line(tag: &(&str, &str)) -> bool {
    tag.0 == "natural" && NATURAL_LINES.contains(&tag.1)
}

/// Whether the tags of a closed way or a multipolygon make it an area. A multipolygon is one even
/// with a key for lines.
pub fn is_area(tags: &OsmTags<'_>, is_multipolygon: bool) -> bool {
    let area = value_of(tags, "area");
    let makes_area = |tag: &(&str, &str)| {
        (AREA_KEYS.contains(&tag.0) && tag.1 != "no" && !is_natural_line(tag))
            || AREA_VALUES.contains(tag)
            || (LINE_KEYS.contains(&tag.0) && (is_multipolygon || area == Some("yes")))
    };
    (is_multipolygon || area != Some("no")) && tags.iter().any(makes_area)
}

/// The `admin_level` of an administrative boundary, or `None` for anything else. A boundary that
/// names no level gets `u8::MAX`, and so ranks last.
pub fn boundary_level(tags: &OsmTags<'_>) -> Option<u8> {
    if value_of(tags, "boundary")? != "administrative" {
        return None;
    }
    Some(
        value_of(tags, "admin_level")
            .unwrap_or("")
            .trim()
            .parse()
            .unwrap_or(u8::MAX),
    )
}
