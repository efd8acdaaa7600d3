//! Arrays that may be far larger than memory: a table is either held, or lies on a table file in a
//! file.
//!
//! There it is cut into blocks of a few kilobytes. Each is packed by itself and has its own
//! checksum, so any item can be had for one small read, and damage is found where it is met.

mod file;
mod packing;
mod reader;
#[cfg(test)]
mod tests;

pub use file::{TableFile, Writer};
pub use reader::Reader;

use crate::base::Error;
use crate::base::array::Array;
use crate::base::settings::BUILD;
use bytemuck::Pod;
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::Display;

pub trait Item: Pod + Send + Sync {}

impl<T: Pod + Send + Sync> Item for T {}

/// Cheap to clone. It is read through the [`TableFile`] that it was put on.
#[derive(Clone)]
pub enum Table<T> {
    Held(Array<T>),
    Stored(Place),
}

/// Where a table is in its file. The names are part of the `.localis` format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Place {
    /// The offset of the list of its blocks, in bytes.
    pub offset: u64,
    pub items: u64,
}

impl<T: Item> Table<T> {
    pub fn len(&self) -> usize {
        match self {
            Self::Held(items) => items.len(),
            Self::Stored(place) => place.items as usize,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// It is `None` for a table that is held.
    pub fn place(&self) -> Option<Place> {
        match self {
            Self::Held(_) => None,
            Self::Stored(place) => Some(*place),
        }
    }
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self::Held(Array::default())
    }
}

impl<T> From<Vec<T>> for Table<T> {
    fn from(items: Vec<T>) -> Self {
        Self::Held(items.into())
    }
}

/// A description names a table by its place, so only a stored one can be in it.
impl<T: Item> Serialize for Table<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let place = self.place().or(self.is_empty().then(Place::default));
        place
            .ok_or_else(|| serde::ser::Error::custom("a table is not stored"))?
            .serialize(serializer)
    }
}

impl<'a, T> Deserialize<'a> for Table<T> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        Place::deserialize(deserializer).map(Self::Stored)
    }
}

pub fn damaged(cause: impl Display) -> Error {
    Error::invalid_data(
        format!("the file is damaged: {cause}"),
        format!("Copy it again, or make it anew with {BUILD}"),
    )
}
