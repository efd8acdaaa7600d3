//! Arrays that spill to a nameless temporary file once they outgrow their share of a reader's
//! memory.

use crate::base::{Error, Result};
use bytemuck::Pod;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

/// The memory that a reader may use, and the folder for what does not fit.
#[derive(Clone, Copy)]
pub struct ReadBudget<'a> {
    /// The limit in bytes, or `u64::MAX` for none.
    pub memory: u64,
    pub temp_dir: &'a Path,
}

impl ReadBudget<'_> {
    /// The budget for reading a file whole. Its folder is never used.
    pub fn unlimited() -> Self {
        Self {
            memory: u64::MAX,
            temp_dir: Path::new(""),
        }
    }

    pub fn is_unlimited(self) -> bool {
        self.memory == u64::MAX
    }

    /// How many items fill one of `shares` equal shares of the memory. It is at least 1.
    pub fn items<T>(self, shares: u64) -> usize {
        usize::try_from(self.memory / shares / size_of::<T>() as u64)
            .unwrap_or(usize::MAX)
            .max(1)
    }

    fn new_file(self) -> Result<File> {
        tempfile::tempfile_in(self.temp_dir).map_err(|error| self.failed(error))
    }

    fn failed(self, error: io::Error) -> Error {
        let remedy =
            "Check that the folder exists and has room, or choose another for temporary files";
        Error::io(
            format!("cannot keep a temporary file in it: {error}"),
            remedy,
        )
        .in_file(self.temp_dir)
    }
}

/// Each array may hold one of this many shares of the budget in memory. A reader has about a dozen
/// arrays, and needs most of its memory for other things.
const SHARES: u64 = 128;

/// A growing array whose front may lie in a file. The file is never mapped, since mapped pages
/// would count as the program's memory.
pub struct SpillVec<'a, T> {
    budget: ReadBudget<'a>,
    /// The file that holds the first `filed` items.
    file: Option<File>,
    filed: u64,
    /// The items after the first `filed`.
    tail: Vec<T>,
}

impl<'a, T: Pod> SpillVec<'a, T> {
    pub fn new(budget: ReadBudget<'a>) -> Self {
        Self {
            budget,
            file: None,
            filed: 0,
            tail: Vec::new(),
        }
    }

    /// An array of `length` zeros. In a file they are a hole, which costs no writing.
    pub fn zeroed(budget: ReadBudget<'a>, length: u64) -> Result<Self> {
        let mut array = Self::new(budget);
        if length <= budget.items::<T>(SHARES) as u64 {
            array.tail = bytemuck::zeroed_vec(length as usize);
        } else {
            let file = array.file.insert(budget.new_file()?);
            file.set_len(length * size_of::<T>() as u64)
                .map_err(|error| budget.failed(error))?;
            array.filed = length;
        }
        Ok(array)
    }

    pub fn len(&self) -> u64 {
        self.filed + self.tail.len() as u64
    }

    /// Appends `items`, and gives the range that they then have.
    pub fn extend(&mut self, items: &[T]) -> Result<Range<u64>> {
        let range = self.len()..self.len() + items.len() as u64;
        if self.tail.len() + items.len() <= self.budget.items::<T>(SHARES) {
            self.tail.extend_from_slice(items);
            return Ok(range);
        }
        if self.file.is_none() {
            self.file = Some(self.budget.new_file()?);
        }
        self.at(self.filed, |mut file| {
            file.write_all(bytemuck::cast_slice(&self.tail))?;
            file.write_all(bytemuck::cast_slice(items))
        })?;
        self.filed = range.end;
        self.tail.clear();
        Ok(range)
    }

    /// Replaces `items` with those of the range.
    pub fn read(&self, range: Range<u64>, items: &mut Vec<T>) -> Result<()> {
        let (filed, in_tail) = self.split(range.clone());
        items.resize(filed, T::zeroed());
        if filed > 0 {
            self.at(range.start, |mut file| {
                file.read_exact(bytemuck::cast_slice_mut(items))
            })?;
        }
        items.extend_from_slice(&self.tail[in_tail]);
        Ok(())
    }

    /// Overwrites the items from `start` on, which must all exist.
    pub fn write(&mut self, start: u64, items: &[T]) -> Result<()> {
        let (filed, in_tail) = self.split(start..start + items.len() as u64);
        if filed > 0 {
            self.at(start, |mut file| {
                file.write_all(bytemuck::cast_slice(&items[..filed]))
            })?;
        }
        self.tail[in_tail].copy_from_slice(&items[filed..]);
        Ok(())
    }

    /// Reads all items from front to back.
    pub fn cursor(&self) -> SpillCursor<'_, T> {
        self.cursor_over(0..self.len(), (1 << 18) / size_of::<T>())
    }

    /// Reads a range from front to back, `at_once` items at a time.
    pub fn cursor_over(&self, range: Range<u64>, at_once: usize) -> SpillCursor<'_, T> {
        SpillCursor {
            array: self,
            unread: range,
            at_once,
            buffer: Vec::new(),
            used: 0,
        }
    }

    /// How many items of the range are in the file, and where the others are in the tail.
    fn split(&self, range: Range<u64>) -> (usize, Range<usize>) {
        let [start, end] =
            [range.start, range.end].map(|index| index.saturating_sub(self.filed) as usize);
        (
            (range.end - range.start) as usize - (end - start),
            start..end,
        )
    }

    /// Runs `access` on the file, placed at the item `index`.
    fn at(&self, index: u64, access: impl FnOnce(&File) -> io::Result<()>) -> Result<()> {
        let mut file = self.file.as_ref().expect("filed items have a file");
        let moved = file.seek(SeekFrom::Start(index * size_of::<T>() as u64));
        moved
            .and_then(|_| access(file))
            .map_err(|error| self.budget.failed(error))
    }
}

/// Reads a range of an array in order, through a buffer.
pub struct SpillCursor<'a, T> {
    array: &'a SpillVec<'a, T>,
    unread: Range<u64>,
    at_once: usize,
    buffer: Vec<T>,
    /// How many items of `buffer` have been given.
    used: usize,
}

impl<T: Pod> SpillCursor<'_, T> {
    pub fn is_at_end(&self) -> bool {
        self.used == self.buffer.len() && self.unread.is_empty()
    }

    pub fn next_item(&mut self) -> Result<Option<T>> {
        Ok(self.take(1)?.first().copied())
    }

    /// The next `count` items, or as many as are left.
    pub fn take(&mut self, count: usize) -> Result<&[T]> {
        let left = self.buffer.len() - self.used;
        if left < count && !self.unread.is_empty() {
            let start = self.unread.start - left as u64;
            self.unread.start = self.unread.end.min(start + count.max(self.at_once) as u64);
            self.array
                .read(start..self.unread.start, &mut self.buffer)?;
            self.used = 0;
        }
        let start = self.used;
        self.used = self.buffer.len().min(start + count);
        Ok(&self.buffer[start..self.used])
    }
}
