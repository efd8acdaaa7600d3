//! The nested arrays of a geometry. Its `type` may follow them, so they are first kept as bare runs
//! of positions.

use glam::DVec3;
use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};
use std::fmt;

/// The arrays of a MultiPolygon, the deepest kind.
const MAX_DEPTH: usize = 4;

#[derive(Default)]
pub struct Coordinates {
    /// z is NaN where there is none.
    pub positions: Vec<DVec3>,
    /// The member `m`, in which we write one value for each position.
    pub measures: Vec<Option<f64>>,
    /// Where each array of positions ends, and whether it is the first in its own array.
    pub runs: Vec<(usize, bool)>,
    /// How many arrays enclose each number, if there are any.
    pub depth: Option<usize>,
}

pub struct Item<'a> {
    into: &'a mut Coordinates,
    /// How many arrays enclose this item.
    depth: usize,
    is_first: bool,
}

pub enum Found {
    Number(f64),
    Position,
    Other,
}

impl<'a> Item<'a> {
    pub fn outermost(into: &'a mut Coordinates) -> Self {
        Self {
            into,
            depth: 0,
            is_first: true,
        }
    }
}

impl<'de> DeserializeSeed<'de> for Item<'_> {
    type Value = Found;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Found, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Item<'_> {
    type Value = Found;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("coordinates")
    }

    fn visit_f64<E>(self, number: f64) -> Result<Found, E> {
        Ok(Found::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<Found, E> {
        Ok(Found::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<Found, E> {
        Ok(Found::Number(number as f64))
    }

    fn visit_unit<E>(self) -> Result<Found, E> {
        Ok(Found::Number(f64::NAN))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Found, A::Error> {
        let Self {
            into,
            depth,
            is_first,
        } = self;
        let uneven = || de::Error::custom("the coordinates are nested unevenly or too deeply");
        if depth == MAX_DEPTH {
            return Err(uneven());
        }
        let mut position = DVec3::NAN;
        let mut count = 0;
        let mut numbers = 0;
        let mut holds_positions = false;
        while let Some(found) = items.next_element_seed(Item {
            into,
            depth: depth + 1,
            is_first: count == 0,
        })? {
            match found {
                Found::Number(number) if numbers < 3 => {
                    (position[numbers], numbers) = (number, numbers + 1)
                }
                Found::Number(_) => numbers += 1,
                Found::Position => holds_positions = true,
                Found::Other => {}
            }
            count += 1;
        }
        if holds_positions {
            into.runs.push((into.positions.len(), is_first));
        }
        match numbers {
            0 => Ok(Found::Other),
            _ if numbers != count || *into.depth.get_or_insert(depth + 1) != depth + 1 => {
                Err(uneven())
            }
            1 => Err(de::Error::custom("a position has only one number")),
            _ => {
                into.positions.push(position);
                Ok(Found::Position)
            }
        }
    }
}
