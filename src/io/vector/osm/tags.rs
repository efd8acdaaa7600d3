//! Which ways and relations are read, as what, and which of their tags become fields.

/// The tags that become fields, after `osm_id` and the keys that choose.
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
/// On a whole map, these make a way a line,
const LINE_KEYS: [&str; 5] = ["highway", "railway", "waterway", "aerialway", "aeroway"];
/// and these make a closed way or a multipolygon an area.
pub const AREA_KEYS: [&str; 5] = ["building", "landuse", "natural", "leisure", "amenity"];
const MAP_DETAILS: [&str; 3] = ["boundary", "water", "intermittent"];
/// These are the exceptions to both lists.
const NATURAL_LINES: [&str; 7] = [
    "coastline",
    "cliff",
    "ridge",
    "arete",
    "tree_row",
    "valley",
    "gorge",
];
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

pub type Tags<'a> = [(&'a str, &'a str)];

pub fn value_of<'a>(tags: &Tags<'a>, key: &str) -> Option<&'a str> {
    tags.iter().find(|tag| tag.0 == key).map(|tag| tag.1)
}

/// What is read of a file.
#[derive(Clone, Copy)]
pub enum Choice<'a> {
    /// The ways with this key, as lines.
    Key(&'a str),
    /// Those with `highway`, since nothing else was asked for.
    Roads,
    WholeMap,
}

impl<'a> Choice<'a> {
    /// It is `None` for a whole map.
    pub fn key(self) -> Option<&'a str> {
        match self {
            Self::Key(key) => Some(key),
            Self::Roads => Some("highway"),
            Self::WholeMap => None,
        }
    }

    pub fn fields(self) -> Vec<&'a str> {
        match self.key() {
            Some(key) => [key]
                .into_iter()
                .chain(DETAILS.into_iter().filter(|tag| *tag != key))
                .collect(),
            None => [&LINE_KEYS[..], &AREA_KEYS, &MAP_DETAILS, &DETAILS].concat(),
        }
    }

    pub fn takes_as_line(self, tags: &Tags<'_>, is_closed: bool) -> bool {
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

/// For a closed way, or for a multipolygon, which is an area whatever its key.
pub fn is_area(tags: &Tags<'_>, is_multipolygon: bool) -> bool {
    let area = value_of(tags, "area");
    let makes_area = |tag: &(&str, &str)| {
        (AREA_KEYS.contains(&tag.0) && tag.1 != "no" && !is_natural_line(tag))
            || AREA_VALUES.contains(tag)
            || (LINE_KEYS.contains(&tag.0) && (is_multipolygon || area == Some("yes")))
    };
    (is_multipolygon || area != Some("no")) && tags.iter().any(makes_area)
}

/// The `admin_level` of an administrative boundary. One that names none ranks last.
pub fn boundary_level(tags: &Tags<'_>) -> Option<u8> {
    let level = || {
        value_of(tags, "admin_level")
            .and_then(|level| level.trim().parse().ok())
            .unwrap_or(u8::MAX)
    };
    (value_of(tags, "boundary") == Some("administrative")).then(level)
}
