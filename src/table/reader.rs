//! Reading single items of a table.

use super::file::{Block, TableFile, block_items};
use super::{Item, Place, Table};
use crate::base::Result;
use std::ops::Range;

/// A reader keeps this many blocks at hand, so that items near each other cost no lock.
const BLOCKS_AT_HAND: usize = 8;

/// It serves one thread. An index beyond the table is an error, since it has come from the file
/// too.
pub struct Reader<'a, T> {
    table_file: &'a TableFile,
    held: &'a [T],
    place: Place,
    /// A block's number decides which of these it takes.
    at_hand: [Option<(usize, Block)>; BLOCKS_AT_HAND],
}

impl TableFile {
    pub fn reader<'a, T: Item>(&'a self, table: &'a Table<T>) -> Reader<'a, T> {
        let (held, place) = match table {
            Table::Held(items) => (&items[..], Place::default()),
            Table::Stored(place) => (&[][..], *place),
        };
        Reader {
            table_file: self,
            held,
            place,
            at_hand: Default::default(),
        }
    }
}

impl<T: Item> Reader<'_, T> {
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

    /// As a slice's function of this name.
    pub fn partition_point(&mut self, is_before: impl Fn(&T) -> bool) -> Result<usize> {
        let mut open = 0..self.held.len().max(self.place.items as usize);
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

    /// At least one item, and at most those up to the end of its block.
    fn items_from(&mut self, index: usize) -> Result<&[T]> {
        if index < self.held.len() {
            return Ok(&self.held[index..]);
        }
        if index as u64 >= self.place.items {
            return Err(self
                .table_file
                .damaged("it refers to an item that it does not have"));
        }
        let number = index / block_items::<T>();
        let at_hand = &mut self.at_hand[number % BLOCKS_AT_HAND];
        if at_hand.as_ref().is_none_or(|(known, _)| *known != number) {
            *at_hand = Some((number, self.table_file.block::<T>(self.place, number)?));
        }
        let (_, block) = at_hand.as_ref().expect("it was just read");
        let count = block_items::<T>().min(self.place.items as usize - number * block_items::<T>());
        let bytes = &bytemuck::cast_slice::<u64, u8>(block)[..count * size_of::<T>()];
        Ok(&bytemuck::cast_slice(bytes)[index % block_items::<T>()..])
    }
}
