//! The styles for roads and for whole maps, which are used when none is given.

use super::classify::{alternatives, find_column, has_field, used_classes};
use super::levels::HIGHEST_LEVEL;
use super::{FieldCondition, Style, Test, Wanted};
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

/// Tunnels lie beneath all roads in the open. `map.toml` puts its classes one stacking level lower.
const TUNNEL_LEVEL: i8 = -HIGHEST_LEVEL - 1;

const ROAD_STYLE: &str = include_str!("roads.toml");

/// The style for all but the roads of a whole map, if the layer may be one from OpenStreetMap.
fn map_style_for(layer: &Layer) -> Option<Style> {
    has_field(layer, "osm_type").then(|| Style::own(include_str!("map.toml")))
}

impl Style {
    /// The map style for a whole OpenStreetMap map, or the road style where the layer has road
    /// classes.
    pub(super) fn thematic(layer: &Layer) -> Option<Self> {
        let mut style = Self::own(ROAD_STYLE);
        style.stack_by.retain(|field| has_field(layer, field));
        if let Some(map) = map_style_for(layer)
            && map.condition_fields().all(|field| has_field(layer, field))
        {
            return Some(style.over_map(map, layer));
        }
        let mut fields = ROAD_FIELDS.to_vec();
        // Overture's roads have the same classes, in a field whose name alone says too little.
        if has_field(layer, "subtype") {
            fields.push("class");
        }
        style.field = Some(
            fields
                .into_iter()
                .find(|field| style.knows_values(layer, field))?
                .into(),
        );
        let surface_classes = style.classes.len();
        if let Some(field) = TUNNEL_FIELDS
            .into_iter()
            .find(|field| has_field(layer, field))
        {
            style.add_tunnels(field);
        }
        let mut is_kept = style.classes_used_by(layer);
        // A file of footpaths alone must not open as an empty map.
        if let Some(top) = is_kept[..surface_classes].iter().position(|used| *used) {
            let look = &mut style.classes[top].look;
            look.fade_out = f32::INFINITY;
            look.min_pixels = look.min_pixels.max(1.5);
            look.max_growth = look.max_growth.max(16.0);
        }
        is_kept[..surface_classes].fill(true);
        style.keep_classes(is_kept);
        Some(style)
    }

    /// For each class number, whether any feature of the layer is in that class.
    fn classes_used_by(&self, layer: &Layer) -> [bool; 256] {
        used_classes(
            &self
                .classify(layer)
                .expect("its fields were found in the layer"),
        )
    }

    fn keep_classes(&mut self, is_kept: [bool; 256]) {
        let mut is_kept = is_kept.into_iter();
        self.classes.retain(|_| is_kept.next() == Some(true));
    }

    /// Whether the layer gets the road style or the map style, and so has no use for its `Traits`.
    pub(crate) fn has_theme_for(layer: &Layer) -> bool {
        Self::thematic(layer).is_some()
    }

    /// The fields whose values decide on a thematic style for a layer, and that such a style reads.
    pub(crate) fn thematic_fields(layer: &Layer) -> Vec<String> {
        let named = [&ROAD_FIELDS[..], &TUNNEL_FIELDS, &["class", "area"]].concat();
        let mut fields = Vec::from_iter(named.into_iter().map(String::from));
        fields.extend(Self::own(ROAD_STYLE).fields().cloned());
        if let Some(map) = map_style_for(layer) {
            fields.extend(map.fields().cloned());
        }
        fields
    }

    /// Parses a style that comes with the program, and so counts as built in.
    pub(crate) fn own(text: &str) -> Self {
        Self {
            provenance: None,
            ..Self::parse(text).expect("the built-in styles are valid")
        }
    }

    /// Puts this road style over `map`, the style for the rest of a map. Only the classes that the
    /// layer uses are kept, since there are many.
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
                None => others.push(class),
            }
        }
        self.add_tunnels("tunnel");
        // The lanes of underground car parks would scribble over the houses.
        self.classes.retain(|class| class.name != "Service tunnel");
        let is_line = FieldCondition {
            field: "area".into(),
            test: Test::NoneOf(vec![Wanted::Boolean(true)]),
        };
        for class in &mut self.classes {
            class.conditions.push(is_line.clone());
        }
        self.classes.extend(others);
        let is_used = self.classes_used_by(layer);
        if is_used[..self.classes.len()].contains(&true) {
            self.keep_classes(is_used);
        }
        self
    }

    /// Whether `field` holds any of the kinds of road that this style knows. Geofabrik's railways
    /// and rivers have an `fclass` too, so the field's name alone does not say that these are
    /// roads.
    fn knows_values(&self, layer: &Layer, field: &str) -> bool {
        let Some(column) = find_column(layer, field) else {
            return false;
        };
        let mut values = column
            .values()
            .flatten()
            .flat_map(|value| alternatives(value, column.kind));
        values.any(|value| {
            let mut known = self
                .classes
                .iter()
                .flat_map(|class| class.values.iter().flatten());
            PATHS.contains(&&*value)
                || known.any(|wanted| matches!(wanted, Wanted::Text(text) if *text == value))
        })
    }

    /// Gives each class a faint, dashed twin, beneath all roads in the open.
    fn add_tunnels(&mut self, field: &str) {
        let mut marks = vec![Wanted::Boolean(true)];
        marks.extend(TUNNEL_VALUES.map(|value| Wanted::Text(value.into())));
        let condition = |test| {
            vec![FieldCondition {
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
            // A tunnel takes the casing's colour, since a pale core vanishes on pale ground once it
            // is faint.
            let [red, green, blue, _] = tunnel.look.stripes[tunnel.look.stripes.len() - 1].1;
            tunnel.look.stripes = vec![(1.0, [red, green, blue, TUNNEL_OPACITY])];
        }
        for class in &mut self.classes {
            if class.values.is_some() {
                class.conditions = condition(Test::NoneOf(marks.clone()));
            }
        }
        self.classes.extend(tunnels);
    }
}
