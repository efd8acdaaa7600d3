//! Parses GeoJSON's collections, features and geometries. Their members come in any order, so one
//! visitor reads them all.

use super::coordinates::{CoordinateVisitor, Coordinates};
use crate::base::limits::MAX_NESTING;
use crate::base::{Error, Result};
use crate::features::attributes::Attributes;
use crate::features::builder::Builder;
use crate::features::layer::part_kind::{HOLE, LINE, OUTER_RING};
use crate::io::vector::json::properties::Properties;
use crate::io::vector::too_deep;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::Value;
use serde_json::value::RawValue;
use std::fmt;

/// All that has been read of a GeoJSON file so far.
#[derive(Default)]
pub struct GeoJsonDocument {
    pub builder: Builder,
    pub attributes: Attributes,
    /// The first `crs` member. All others must equal it.
    pub crs: Option<Value>,
    /// The name of the collection.
    pub name: Option<String>,
    pub paging: Paging,
    /// An error of localis that has ended the parsing, since serde can carry it only as text.
    pub failure: Option<Error>,
}

/// What a server says of how much it has sent. A file may hold several pages of its results, one
/// after the other.
#[derive(Default)]
pub struct Paging {
    /// Whether ArcGIS says of the last page that more follow.
    pub has_more: bool,
    /// How many features an OGC service has found.
    pub matched: u64,
    /// How many features the service has sent in all pages so far, if it says so.
    pub returned: Option<u64>,
}

impl GeoJsonDocument {
    /// Turns an error into serde's, and keeps the original in `failure`.
    fn check<T, E: de::Error>(&mut self, result: Result<T>) -> Result<T, E> {
        result.map_err(|error| E::custom(self.failure.insert(error)))
    }

    fn add_runs(&mut self, coordinates: &Coordinates, is_polygon: bool) -> Result<()> {
        let has_measures = coordinates.measures.len() == coordinates.positions.len();
        let mut start = 0;
        for &(end, is_first) in &coordinates.runs {
            for at in start..end {
                let position = coordinates.positions[at];
                let measure = if has_measures {
                    coordinates.measures[at]
                } else {
                    None
                };
                self.builder
                    .push(position.truncate(), Some(position.z), measure);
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

/// The visitor for an object, null, or an array of objects.
pub struct ObjectVisitor<'a> {
    document: &'a mut GeoJsonDocument,
    /// Whether the object lies within a feature, or stands in a table's cell.
    is_geometry: bool,
    depth: usize,
}

impl<'a> ObjectVisitor<'a> {
    pub fn new(document: &'a mut GeoJsonDocument, is_geometry: bool) -> Self {
        Self {
            document,
            is_geometry,
            depth: 0,
        }
    }

    fn inner(&mut self, is_geometry: bool) -> ObjectVisitor<'_> {
        ObjectVisitor {
            document: self.document,
            is_geometry,
            depth: self.depth + 1,
        }
    }

    fn add_geometry<E: de::Error>(
        &mut self,
        kind: &str,
        coordinates: &Coordinates,
    ) -> Result<(), E> {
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
            return Err(E::custom(format_args!(
                "the coordinates are not those of a {kind}"
            )));
        }
        let added = self.document.add_runs(coordinates, is_polygon);
        self.document.check(added)
    }
}

impl<'de> DeserializeSeed<'de> for ObjectVisitor<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        if self.depth > MAX_NESTING {
            return self.document.check(Err(too_deep(&self.document.builder)));
        }
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for ObjectVisitor<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(if self.is_geometry {
            "a geometry"
        } else {
            "a feature"
        })
    }

    fn visit_unit<E>(self) -> Result<(), E> {
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut items: A) -> Result<(), A::Error> {
        while items
            .next_element_seed(self.inner(self.is_geometry))?
            .is_some()
        {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<(), A::Error> {
        let mut kind = String::new();
        let mut id: Option<&RawValue> = None;
        let mut properties: Option<&RawValue> = None;
        let mut has_more = false;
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
                "m" if self.is_geometry => {
                    let json: &RawValue = members.next_value()?;
                    coordinates.measures = serde_json::from_str(json.get()).unwrap_or_default();
                }
                "name" if self.depth == 0 => {
                    self.document.name = members.next_value::<Value>()?.as_str().map(String::from)
                }
                "exceededtransferlimit" => has_more = members.next_value::<Value>()? == true,
                "numbermatched" => {
                    self.document.paging.matched =
                        members.next_value::<Value>()?.as_u64().unwrap_or(0)
                }
                "numberreturned" => {
                    let count = members.next_value::<Value>()?.as_u64().unwrap_or(u64::MAX);
                    let returned = self.document.paging.returned.get_or_insert(0);
                    *returned = returned.saturating_add(count);
                }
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
                "features" => {
                    return Err(de::Error::custom("a feature or geometry has `features`"));
                }
                "coordinates" if !has_features => {
                    has_coordinates = true;
                    members.next_value_seed(CoordinateVisitor::outermost(&mut coordinates))?;
                }
                _ => drop(members.next_value::<IgnoredAny>()?),
            }
        }
        let properties = self.document.check(Properties::of(properties))?;
        if has_features {
            let says_more =
                |(name, json): &(String, &str)| name == "exceededTransferLimit" && *json == "true";
            self.document.paging.has_more = has_more || properties.0.iter().any(says_more);
        }
        // Some programs write a missing geometry as an empty object, or with null for its members.
        let is_missing =
            is_empty || (kind.is_empty() && has_coordinates && coordinates.positions.is_empty());
        if has_features || (self.is_geometry && is_missing) {
            return Ok(());
        }
        if kind.is_empty() && has_geometry {
            kind = "Feature".into();
        }
        self.add_geometry(&kind, &coordinates)?;
        if !has_coordinates && !has_geometry && !kind.eq_ignore_ascii_case("feature") {
            return Err(de::Error::custom(format_args!(
                "a {kind} lacks its content"
            )));
        } else if self.is_geometry {
            return Ok(());
        }
        let document = self.document;
        let ended = properties
            .set_with_id(id, &mut document.attributes)
            .and_then(|()| document.builder.end_feature())
            .and_then(|()| document.attributes.end_feature());
        document.check(ended)
    }
}
