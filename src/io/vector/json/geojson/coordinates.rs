//! Parses the nested arrays of a GeoJSON geometry. Its `type` may follow them, so they are first
//! kept as bare runs of positions.

use glam::DVec3;
use serde::de::{self, DeserializeSeed, Deserializer, SeqAccess, Visitor};
use std::fmt;

/// How deeply the arrays of a MultiPolygon nest, which is the deepest kind.
const MAX_DEPTH: usize = 4;

#[derive(Default)]
pub struct Coordinates {
    /// All positions in the file's order. Their z is NaN where the file has none.
    pub positions: Vec<DVec3>,
    /// The member `m`, in which localis writes one value for each position.
    pub measures: Vec<Option<f64>>,
    /// Where each array of positions ends, and whether it is the first in its own array.
    pub runs: Vec<(usize, bool)>,
    /// How many arrays enclose each number, if there are any.
    pub depth: Option<usize>,
}

/// The visitor for one number or one array among the coordinates.
pub struct CoordinateVisitor<'a> {
    into: &'a mut Coordinates,
    /// How many arrays enclose this item.
    depth: usize,
    /// Whether the item is the first in its array.
    is_first: bool,
}

/// What an item has turned out to be.
pub enum CoordinateItem {
    Number(f64),
    Position,
    Other,
}

impl<'a> CoordinateVisitor<'a> {
    pub fn outermost(into: &'a mut Coordinates) -> Self {
        Self {
            into,
            depth: 0,
            is_first: true,
        }
    }
}

impl<'de> DeserializeSeed<'de> for CoordinateVisitor<'_> {
    type Value = CoordinateItem;

    fn deserialize<D: Deserializer<'de>>(
        self,
        deserializer: D,
    ) -> Result<CoordinateItem, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for CoordinateVisitor<'_> {
    type Value = CoordinateItem;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("coordinates")
    }

    fn visit_f64<E>(self, number: f64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(number))
    }

    fn visit_i64<E>(self, number: i64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(number as f64))
    }

    fn visit_u64<E>(self, number: u64) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(number as f64))
    }

    fn visit_unit<E>(self) -> Result<CoordinateItem, E> {
        Ok(CoordinateItem::Number(f64::NAN))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<CoordinateItem, A::Error> {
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
        while let Some(found) = items.next_element_seed(CoordinateVisitor {
            into,
            depth: depth + 1,
            is_first: count == 0,
        })? {
            match found {
                CoordinateItem::Number(number) => {
                    if numbers < 3 {
                        position[numbers] = number;
                    }
                    numbers += 1;
                }
                CoordinateItem::Position => holds_positions = true,
                CoordinateItem::Other => {}
            }
            count += 1;
        }
        if holds_positions {
            into.runs.push((into.positions.len(), is_first));
        }
        match numbers {
            0 => Ok(CoordinateItem::Other),
            _ if numbers != count || *into.depth.get_or_insert(depth + 1) != depth + 1 => {
                Err(uneven())
            }
            1 => Err(de::Error::custom("a position has only one number")),
            _ => {
                into.positions.push(position);
                Ok(CoordinateItem::Position)
            }
        }
    }
}
