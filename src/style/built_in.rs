//! The styles for roads and for whole maps, which are used when none is given.

use super::classify::{alternatives, find_column, has_field, used_classes, value_counts};
use super::levels::HIGHEST_LEVEL;
use super::{Class, Condition, Style, Test, Wanted};
use crate::features::layer::Layer;

const ROAD_FIELDS: [&str; 2] = ["highway", "fclass"];
/// Road classes that the last class takes without naming them.
const PATHS: [&str; 6] = [
    "path",
    "footway",
    "cycleway",
    "bridleway",
    "steps",
    "pedestrian",
];
/// How OpenStreetMap, Geofabrik's extracts and OpenMapTiles mark a tunnel.
const TUNNEL_FIELDS: [&str; 2] = ["tunnel", "brunnel"];
const TUNNEL_VALUES: [&str; 3] = ["tunnel", "building_passage", "avalanche_protector"];
const TUNNEL_OPACITY: u8 = 0xa0;

/// Tunnels lie beneath all roads in the open, and the rest of a map beneath them.
const TUNNEL_LEVEL: i8 = -HIGHEST_LEVEL - 1;
const MAP_LEVEL: i8 = TUNNEL_LEVEL - 1;

impl Style {
    /// The map style for a whole OpenStreetMap map, or the road style where the layer has road
    /// classes.
    pub(super) fn thematic(layer: &Layer) -> Option<Self> {
        let mut style = Self::own(include_str!("roads.toml"));
        style.stack_by.retain(|field| has_field(layer, field));
        let has_fields = |class: &Class| {
            class
                .conditions
                .iter()
                .all(|condition| has_field(layer, &condition.field))
        };
        let map = has_field(layer, "osm_type").then(|| Self::own(include_str!("map.toml")));
        if let Some(map) = map.filter(|map| map.classes.iter().all(has_fields)) {
            return Some(style.over_map(map, layer));
        }
        // Overture's roads have the same classes, in a field whose name alone says too little.
        let overture = find_column(layer, "subtype").map(|_| "class");
        style.field = Some(
            ROAD_FIELDS
                .into_iter()
                .chain(overture)
                .find(|field| style.knows_values(layer, field))?
                .into(),
        );
        let surface_classes = style.classes.len();
        if let Some(field) = TUNNEL_FIELDS
            .into_iter()
            .find(|field| find_column(layer, field).is_some())
        {
            style.add_tunnels(field);
        }
        let used = used_classes(
            &style
                .classify(layer)
                .expect("its fields were found in the layer"),
        );
        // A file of footpaths alone must not open as an empty map.
        if let Some(top) = used[..surface_classes].iter().position(|used| *used) {
            let look = &mut style.classes[top].look;
            look.fade_out = f32::INFINITY;
            look.min_pixels = look.min_pixels.max(1.5);
            look.max_growth = look.max_growth.max(16.0);
        }
        let mut kept = used
            .into_iter()
            .enumerate()
            .map(|(index, used)| used || index < surface_classes);
        style.classes.retain(|_| kept.next() == Some(true));
        Some(style)
    }

    /// Whether the layer gets the road style or the map style, and so has no use for its `Traits`.
    pub(crate) fn has_theme_for(layer: &Layer) -> bool {
        Self::thematic(layer).is_some()
    }

    /// The fields whose values decide on a thematic style for a layer, and that such a style reads.
    pub(crate) fn thematic_fields(layer: &Layer) -> Vec<String> {
        let map = has_field(layer, "osm_type").then(|| Self::own(include_str!("map.toml")));
        let styles = [Self::own(include_str!("roads.toml"))]
            .into_iter()
            .chain(map);
        let named = ROAD_FIELDS
            .into_iter()
            .chain(TUNNEL_FIELDS)
            .chain(["class", "area"])
            .map(String::from);
        named
            .chain(styles.flat_map(|style| Vec::from_iter(style.fields().cloned())))
            .collect()
    }

    /// A style that comes with the program.
    pub(crate) fn own(text: &str) -> Self {
        Self {
            provenance: None,
            ..Self::parse(text).expect("the built-in styles are valid")
        }
    }

    /// These roads over the rest of a map. Only the classes that the layer has are kept, since they
    /// are many.
    fn over_map(mut self, map: Self, layer: &Layer) -> Self {
        let paths = self
            .classes
            .last_mut()
            .expect("the last class takes the rest");
        paths.values = Some(PATHS.map(|value| Wanted::Text(value.into())).into());
        let mut others = Vec::new();
        for class in map.classes {
            match self.classes.iter_mut().find(|road| road.name == class.name) {
                Some(road) => road.look = class.look,
                // Railways have bridges too. The other lines of a map keep to one level.
                None if class.name == "Railway" => others.push(class),
                None => others.push(Class {
                    level: class.level.or(Some(MAP_LEVEL)),
                    ..class
                }),
            }
        }
        self.add_tunnels("tunnel");
        // The lanes of underground car parks would scribble over the houses.
        self.classes.retain(|class| class.name != "Service tunnel");
        let is_line = Condition {
            field: "area".into(),
            test: Test::NoneOf(vec![Wanted::Boolean(true)]),
        };
        self.classes
            .iter_mut()
            .for_each(|class| class.conditions.push(is_line.clone()));
        self.classes.extend(others);
        let used = used_classes(
            &self
                .classify(layer)
                .expect("its fields were found in the layer"),
        );
        let mut kept = used.into_iter();
        if used[..self.classes.len()].contains(&true) {
            self.classes.retain(|_| kept.next() == Some(true));
        }
        self
    }

    /// Geofabrik's railways and rivers have an `fclass` too, so the name alone does not say that
    /// these are roads.
    fn knows_values(&self, layer: &Layer, field: &str) -> bool {
        let named = |value: &str| {
            let mut known = self
                .classes
                .iter()
                .flat_map(|class| class.values.iter().flatten());
            PATHS.contains(&value)
                || known.any(|wanted| matches!(wanted, Wanted::Text(text) if text == value))
        };
        find_column(layer, field).is_some_and(|column| {
            value_counts(column)
                .iter()
                .flat_map(|entry| alternatives(entry.0, column.kind))
                .any(|value| named(&value))
        })
    }

    /// Gives each class a faint, dashed twin, beneath all roads in the open.
    fn add_tunnels(&mut self, field: &str) {
        let mut marks = vec![Wanted::Boolean(true)];
        marks.extend(TUNNEL_VALUES.map(|value| Wanted::Text(value.into())));
        let condition = |test| {
            vec![Condition {
                field: field.into(),
                test,
            }]
        };
        let mut tunnels = self.classes.clone();
        for tunnel in &mut tunnels {
            tunnel.name += " tunnel";
            tunnel.conditions = condition(Test::OneOf(marks.clone()));
            tunnel.level = Some(TUNNEL_LEVEL);
            tunnel.look.min_screen_pixels = 0.0;
            // A longer gap would swallow a whole underpass.
            tunnel.look.dash = vec![1.0, 0.5];
            // The casing's colour, since a pale fill vanishes on pale ground once it is faint.
            let [red, green, blue, _] = tunnel.look.stripes[tunnel.look.stripes.len() - 1].1;
            tunnel.look.stripes = vec![(1.0, [red, green, blue, TUNNEL_OPACITY])];
        }
        for class in self
            .classes
            .iter_mut()
            .filter(|class| class.values.is_some())
        {
            class.conditions = condition(Test::NoneOf(marks.clone()));
        }
        self.classes.extend(tunnels);
    }
}
