//! Arrays that may be far larger than memory. A *table* is either held in memory, or stored in a
//! [`TableFile`].
//!
//! A stored table is cut into blocks of a few kilobytes. Each block is packed by itself and has its
//! own checksum, so any item can be had for one small read, and damage is found where it is met.

mod file;
mod packing;
mod reader;
#[cfg(test)]
mod tests;

pub use file::{TableFile, TableWriter};
pub use reader::TableReader;

use crate::base::Error;
use crate::base::array::Array;
use crate::base::settings::BUILD;
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::fmt::Display;

/// What a table can hold.
pub trait TableItem: Pod + Send + Sync {}

impl<T: Pod + Send + Sync> TableItem for T {}

/// An array in memory or in a file. Cheap to clone. It must be read through the [`TableFile`] that
/// it was put in.
#[derive(Clone)]
pub enum Table<T> {
    Held(Array<T>),
    Stored(TableLocation),
}

/// Where a table is in its file. The names and the layout of the fields are part of the `.localis`
/// format.
#[repr(C)]
#[derive(Clone, Copy, Default, Pod, Zeroable, Serialize, Deserialize)]
pub struct TableLocation {
    /// The offset of the table's list of blocks, in bytes.
    pub offset: u64,
    pub items: u64,
}

impl<T: TableItem> Table<T> {
    pub fn len(&self) -> usize {
        match self {
            Self::Held(items) => items.len(),
            Self::Stored(location) => location.items as usize,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Where the table is stored, or `None` if it has items in memory. An empty table counts as
    /// stored.
    fn location(&self) -> Option<TableLocation> {
        match self {
            Self::Held(items) => items.is_empty().then(TableLocation::default),
            Self::Stored(location) => Some(*location),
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

/// A description names a table by its location, so only a stored table can be serialized.
impl<T: TableItem> Serialize for Table<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.location()
            .ok_or_else(|| serde::ser::Error::custom("a table is not stored"))?
            .serialize(serializer)
    }
}

impl<'a, T> Deserialize<'a> for Table<T> {
    fn deserialize<D: Deserializer<'a>>(deserializer: D) -> Result<Self, D::Error> {
        TableLocation::deserialize(deserializer).map(Self::Stored)
    }
}

/// The error for a `.localis` file that cannot be used as it is.
pub fn unreadable(cause: impl Display) -> Error {
    Error::invalid_data(
        cause,
        format!("Copy it again, or make it anew with {BUILD}"),
    )
}

pub fn damaged(cause: impl Display) -> Error {
    unreadable(format!("the file is damaged: {cause}"))
}
