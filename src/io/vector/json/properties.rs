//! The properties of a feature in JSON. Their values stay text until they are set, since a JSON
//! tree would round long integers and refuse infinities.

use crate::base::Result;
use crate::features::attributes::Attributes;
use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use std::fmt;

/// The name and the JSON text of each property, in the file's order.
#[derive(Default)]
pub struct Properties<'a>(pub Vec<(String, &'a str)>);

impl<'a> Properties<'a> {
    /// Parses `value`. Anything but an object gives no properties, because PHP writes an empty
    /// array in the place of an empty object.
    pub fn of(value: Option<&'a RawValue>) -> Result<Self> {
        match value {
            Some(value) if value.get().starts_with('{') => {
                super::parse(value.get(), "its properties")
            }
            _ => Ok(Self::default()),
        }
    }

    /// Sets the fields of the open feature. Its `id` becomes the field `id`, or `feature_id` if a
    /// property called `id` says something else.
    pub fn set_with_id(&self, id: Option<&RawValue>, attributes: &mut Attributes) -> Result<()> {
        for (name, json) in &self.0 {
            let field = attributes.field(name)?;
            attributes.set_json(field, json);
        }
        let Some(id) = id.map(RawValue::get) else {
            return Ok(());
        };
        let is_other_id = |(name, json): &(String, &str)| {
            name == "id" && *json != "null" && json.trim_matches('"') != id.trim_matches('"')
        };
        let field = attributes.field(if self.0.iter().any(is_other_id) {
            "feature_id"
        } else {
            "id"
        })?;
        attributes.set_json(field, id);
        Ok(())
    }
}

impl<'de> Deserialize<'de> for Properties<'de> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self::default())
    }
}

impl<'de> Visitor<'de> for Properties<'de> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = members.next_entry::<String, &RawValue>()? {
            self.0.push((name, value.get()));
        }
        Ok(self)
    }
}
