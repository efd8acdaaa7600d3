//! Collections, features and geometries. Members come in any order, so one visitor reads them all.

use super::coordinates::{Coordinates, Item};
use crate::error::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::lines::json::set_attribute;
use crate::io::lines::too_deep;
use crate::limits::MAX_NESTING;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use std::fmt;

#[derive(Default)]
pub struct Document {
    pub builder: Builder,
    pub attributes: Attributes,
    pub crs: Option<Value>,
    /// An error of ours, which serde can carry only as text.
    pub failure: Option<Error>,
}

impl Document {
    fn check<T, E: de::Error>(&mut self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| E::custom(self.failure.insert(error)))
    }

    fn add_runs(&mut self, coordinates: &Coordinates, is_polygon: bool) -> Result<()> {
        let mut start = 0;
        for &(end, is_first) in &coordinates.runs {
            for position in &coordinates.positions[start..end] {
                self.builder.push(position.truncate(), Some(position.z), None);
            }
            self.builder.end_part(if !is_polygon {
                LINE
            } else if is_first {
                OUTER_RING
            } else {
                HOLE
            })?;
            start = end;
        }
        Ok(())
    }
}

/// An object, null, or an array of objects.
pub struct Object<'a> {
    document: &'a mut Document,
    /// Whether it lies within a feature.
    is_geometry: bool,
    depth: usize,
}

impl<'a> Object<'a> {
    pub fn top(document: &'a mut Document) -> Self {
        Self { document, is_geometry: false, depth: 0 }
    }

    fn inner(&mut self, is_geometry: bool) -> Object<'_> {
        Object { document: self.document, is_geometry, depth: self.depth + 1 }
    }

    fn add_geometry<E: de::Error>(&mut self, kind: &str, coordinates: &Coordinates) -> Result<(), E> {
        let (depth, is_polygon) = match kind.to_ascii_lowercase().as_str() {
            "point" | "multipoint" => {
                self.document.builder.skipped_points += coordinates.positions.len();
                return Ok(());
            }
            "feature" | "featurecollection" | "geometrycollection" => (0, false),
            "linestring" => (2, false),
            "multilinestring" => (3, false),
            "polygon" => (3, true),
            "multipolygon" => (4, true),
            "" => return Err(E::custom("an object has no `type`")),
            _ => return Err(E::custom(format_args!("the type {kind:?} is unknown"))),
        };
        if coordinates.depth.is_some_and(|found| found != depth) {
            return Err(E::custom(format_args!("the coordinates are not those of a {kind}")));
        }
        let added = self.document.add_runs(coordinates, is_polygon);
        self.document.check(added)
    }
}

impl<'de> DeserializeSeed<'de> for Object<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.depth > MAX_NESTING {
            return self.document.check(Err(too_deep(&self.document.builder)));
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Object<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.is_geometry { "a geometry" } else { "a feature" })
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(self.inner(self.is_geometry))?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        let mut kind = String::new();
        let mut id = Value::Null;
        let mut properties = Value::Null;
        let mut coordinates = Coordinates::default();
        let mut has_coordinates = false;
        let (mut has_features, mut has_geometry) = (false, false);
        let mut is_empty = true;
        while let Some(key) = members.next_key::<String>()? {
            is_empty = false;
            match key.to_ascii_lowercase().as_str() {
                "type" => kind = members.next_value::<Option<String>>()?.unwrap_or_default(),
                "id" => id = members.next_value()?,
                "properties" => properties = members.next_value()?,
                "crs" => {
                    let crs: Value = members.next_value()?;
                    if *self.document.crs.get_or_insert_with(|| crs.clone()) != crs {
                        return Err(de::Error::custom("this `crs` differs from an earlier one"));
                    }
                }
                "features" if !self.is_geometry && !has_geometry => {
                    has_features = true;
                    members.next_value_seed(self.inner(false))?;
                }
                "geometry" | "geometries" if !has_features => {
                    has_geometry = true;
                    members.next_value_seed(self.inner(true))?;
                }
                "features" => return Err(de::Error::custom("a feature or geometry has `features`")),
                "coordinates" if !has_features => {
                    has_coordinates = true;
                    members.next_value_seed(Item::outermost(&mut coordinates))?;
                }
                _ => drop(members.next_value::<IgnoredAny>()?),
            }
        }
        // Some programs write a missing geometry as an empty object, or with null for its members.
        let is_missing = is_empty || (kind.is_empty() && has_coordinates && coordinates.positions.is_empty());
        if has_features || (self.is_geometry && is_missing) {
            return Ok(());
        }
        self.add_geometry(if kind.is_empty() && has_geometry { "Feature" } else { &kind }, &coordinates)?;
        if !has_coordinates && !has_geometry && !kind.eq_ignore_ascii_case("feature") {
            return Err(de::Error::custom(format_args!("a {kind} lacks its content")));
        } else if self.is_geometry {
            return Ok(());
        }
        let document = self.document;
        let end_feature = || {
            if let Value::Object(properties) = properties {
                properties
                    .into_iter()
                    .try_for_each(|(name, value)| set_attribute(&mut document.attributes, &name, value))?;
            }
            // It comes last, so that a property of that name wins.
            if !id.is_null() {
                set_attribute(&mut document.attributes, "id", id)?;
            }
            document.builder.end_feature().and_then(|()| document.attributes.end_feature())
        };
        let ended = end_feature();
        document.check(ended)
    }
}
