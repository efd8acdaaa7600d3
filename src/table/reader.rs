//! Reads single items and short ranges of a table.

use super::file::{TableFile, UnpackedBlock, block_items};
use super::{Table, TableItem, TableLocation};
use crate::base::Result;
use std::ops::Range;

/// A reader keeps this many blocks at hand, so that items near each other cost no lock.
const BLOCKS_AT_HAND: usize = 8;

/// Reads one table on one thread. An index beyond the table is an error and not a panic, since the
/// index has come from the file too.
pub struct TableReader<'a, T> {
    table_file: &'a TableFile,
    /// The items of a table in memory. Empty for a stored table.
    held: &'a [T],
    location: TableLocation,
    /// The blocks that were read last, with their numbers. A block's number decides which of these
    /// it takes.
    at_hand: [Option<(usize, UnpackedBlock)>; BLOCKS_AT_HAND],
}

impl TableFile {
    pub fn reader<'a, T: TableItem>(&'a self, table: &'a Table<T>) -> TableReader<'a, T> {
        let (held, location) = match table {
            Table::Held(items) => (&items[..], TableLocation::default()),
            Table::Stored(location) => (&[][..], *location),
        };
        TableReader {
            table_file: self,
            held,
            location,
            at_hand: Default::default(),
        }
    }
}

impl<T: TableItem> TableReader<'_, T> {
    #[inline]
    pub fn get(&mut self, index: usize) -> Result<T> {
        match self.held.get(index) {
            Some(&item) => Ok(item),
            None => Ok(self.items_from(index)?[0]),
        }
    }

    pub fn range(&mut self, range: Range<usize>) -> Result<Vec<T>> {
        let mut items = Vec::new();
        while items.len() < range.len() {
            let next = self.items_from(range.start + items.len())?;
            items.extend_from_slice(&next[..next.len().min(range.len() - items.len())]);
        }
        Ok(items)
    }

    /// A binary search, like `slice::partition_point`.
    pub fn partition_point(&mut self, is_before: impl Fn(&T) -> bool) -> Result<usize> {
        let mut open = 0..self.held.len().max(self.location.items as usize);
        while !open.is_empty() {
            let middle = open.start.midpoint(open.end);
            open = if is_before(&self.get(middle)?) {
                middle + 1..open.end
            } else {
                open.start..middle
            };
        }
        Ok(open.start)
    }

    /// The items from `index` to the end of its block, which are at least one.
    fn items_from(&mut self, index: usize) -> Result<&[T]> {
        if index < self.held.len() {
            return Ok(&self.held[index..]);
        }
        if index as u64 >= self.location.items {
            return Err(self
                .table_file
                .damaged("it refers to an item that it does not have"));
        }
        let number = index / block_items::<T>();
        let at_hand = &mut self.at_hand[number % BLOCKS_AT_HAND];
        if at_hand.as_ref().is_none_or(|(known, _)| *known != number) {
            *at_hand = Some((number, self.table_file.block::<T>(self.location, number)?));
        }
        let (_, block) = at_hand.as_ref().expect("it was just read");
        let count = self.location.items_in_block::<T>(number);
        let bytes = &bytemuck::cast_slice::<u64, u8>(block)[..count * size_of::<T>()];
        Ok(&bytemuck::cast_slice(bytes)[index % block_items::<T>()..])
    }
}
