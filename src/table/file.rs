//! The *table file*, in which tables lie. It is read at offsets and not mapped, so a process keeps
//! only what it has room for.

use super::packing::{self, ItemShape};
use super::{Table, TableItem, TableLocation, damaged};
use crate::base::array::Array;
use crate::base::{Error, Memo, Result, parallel};
use bytemuck::{Pod, Zeroable};
use serde::{Serialize, de::DeserializeOwned};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A block has the greatest power of two of items that fit this many bytes.
const BLOCK_BYTES: usize = 8 << 10;
/// Threads pack this many blocks together, which then go to the file in one write.
const BLOCKS_A_WRITE: usize = 1024;
/// How many bytes of unpacked blocks a file keeps.
const KEPT_BYTES: usize = 48 << 20;

/// A block that has been unpacked. It is kept as 64-bit words, so that it is aligned for any item.
pub(super) type UnpackedBlock = Arc<Vec<u64>>;

/// An entry of a table's list of blocks. The list needs no checksum of its own, since a wrong entry
/// leads to bytes that fail the entry's checksum.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct BlockEntry {
    offset: u64,
    length: u32,
    checksum: u32,
}

/// Where tables are put and read. Cheap to clone. The default is not on disk: tables that are put
/// there stay in memory.
#[derive(Clone, Default)]
pub struct TableFile(Option<Arc<OpenFile>>);

struct OpenFile {
    file: File,
    /// The path to name in messages.
    path: PathBuf,
    /// The next table goes here.
    end: AtomicU64,
    /// The blocks that were unpacked lately, by the offset of their entry and by their size.
    blocks: Memo<(u64, usize), UnpackedBlock>,
}

pub(super) const fn block_items<T>() -> usize {
    1 << (BLOCK_BYTES / size_of::<T>()).ilog2()
}

impl TableFile {
    /// Wraps an open file whose tables end at the offset `end`. New tables go after them.
    pub fn in_file(file: File, path: &Path, end: u64) -> Self {
        Self(Some(Arc::new(OpenFile {
            file,
            path: path.to_owned(),
            end: end.into(),
            blocks: Memo::new(KEPT_BYTES),
        })))
    }

    /// Makes a table file in `folder` that has no name, so the system removes it however the
    /// process ends.
    pub fn temporary(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|error| Error::writing(folder, error))?;
        Ok(Self::in_file(file, folder, 0))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The length of the file on disk, or 0 if there is none.
    pub fn bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, |file| file.end.load(Relaxed))
    }

    /// The error for tables whose checksums hold, but that do not fit together.
    pub fn damaged(&self, cause: impl Display) -> Error {
        damaged(cause).in_any_file(self.0.as_ref().map(|file| &*file.path))
    }

    fn file(&self) -> &OpenFile {
        self.0
            .as_ref()
            .expect("a stored table is read through its own table file")
    }

    /// Makes a table of `items`. Tables lie in the order of the calls, so only one thread may make
    /// them if the file is to have the same bytes in every run.
    pub fn put<T: TableItem>(&self, items: impl Into<Array<T>>) -> Result<Table<T>> {
        let items = items.into();
        if self.0.is_none() {
            return Ok(Table::Held(items));
        }
        self.store(&items).map(Table::Stored)
    }

    /// Like `put`, for a table file that must be on disk.
    pub fn store<T: TableItem>(&self, items: &[T]) -> Result<TableLocation> {
        let mut writer = self.writer();
        writer.extend(items)?;
        Ok(writer
            .finish()?
            .location()
            .expect("the table file is on disk"))
    }

    /// Stores a description as a table of JSON text.
    pub fn put_json(&self, description: &impl Serialize) -> Result<TableLocation> {
        self.store(
            &serde_json::to_vec(description)
                .expect("a description is plain data, and its tables are stored"),
        )
    }

    pub fn writer<T: TableItem>(&self) -> TableWriter<'_, T> {
        TableWriter {
            table_file: self,
            waiting: Vec::new(),
            packed: Default::default(),
            blocks: Vec::new(),
            items: 0,
        }
    }

    /// Copies one of this file's tables to another table file, a part at a time.
    pub fn copy<T: TableItem>(&self, table: &Table<T>, to: &Self) -> Result<Table<T>> {
        if self.is_same(to) {
            return Ok(table.clone());
        }
        let mut writer = to.writer();
        self.for_each_part(table, |items| writer.extend(items))?;
        writer.finish()
    }

    /// Visits all of a table's items in order, a few megabytes at a time.
    pub fn for_each_part<T: TableItem>(
        &self,
        table: &Table<T>,
        mut visit: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let location = match table {
            Table::Held(items) => return visit(items),
            Table::Stored(location) => *location,
        };
        let part_items = BLOCKS_A_WRITE * block_items::<T>();
        for start in (0..table.len()).step_by(part_items) {
            let mut items = bytemuck::zeroed_vec(part_items.min(table.len() - start));
            self.file()
                .read_blocks(location, start / block_items::<T>(), &mut items)?;
            visit(&items)?;
        }
        Ok(())
    }

    /// Reads a whole table. This waits for rayon's threads, which unpack the blocks.
    pub fn all<T: TableItem>(&self, table: &Table<T>) -> Result<Array<T>> {
        match *table {
            Table::Held(ref items) => Ok(items.clone()),
            Table::Stored(TableLocation { items: 0, .. }) => Ok(Array::default()),
            Table::Stored(location) => {
                self.file().check_extent::<T>(location)?;
                let mut items = bytemuck::zeroed_vec(table.len());
                self.file().read_blocks(location, 0, &mut items)?;
                Ok(items.into())
            }
        }
    }

    /// Reads the table that `table_of` finds in each of `owners`, and joins them.
    pub fn concat<O, T: TableItem>(
        &self,
        owners: &[O],
        table_of: fn(&O) -> &Table<T>,
    ) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(owners.iter().map(|owner| table_of(owner).len()).sum());
        for owner in owners {
            self.for_each_part(table_of(owner), |part| {
                items.extend_from_slice(part);
                Ok(())
            })?;
        }
        Ok(items)
    }

    /// Reads a description that `put_json` has stored.
    pub fn json<T: DeserializeOwned>(&self, location: TableLocation) -> Result<T> {
        serde_json::from_slice(&self.all(&Table::Stored(location))?)
            .map_err(|error| self.damaged(format!("a description is wrong: {error}")))
    }

    /// Reads one block of a table, which must have that block. This never waits for rayon's
    /// threads.
    pub(super) fn block<T: TableItem>(
        &self,
        location: TableLocation,
        number: usize,
    ) -> Result<UnpackedBlock> {
        let file = self.file();
        let bytes = location.items_in_block::<T>(number) * size_of::<T>();
        let key = (entry_offset(location, number), bytes);
        if let Some(block) = file.blocks.get(&key) {
            return Ok(block);
        }
        let mut words = vec![0u64; bytes.div_ceil(8)];
        let entry = file.entries(location, number, 1)?[0];
        file.unpack(
            entry,
            ItemShape::of::<T>(),
            &mut bytemuck::cast_slice_mut(&mut words)[..bytes],
        )?;
        let block = Arc::new(words);
        file.blocks.insert(key, block.clone(), bytes);
        Ok(block)
    }
}

impl TableLocation {
    /// How many items a block of the table has. Only the last block may have fewer than
    /// `block_items`.
    pub(super) fn items_in_block<T>(self, block: usize) -> usize {
        block_items::<T>().min(self.items as usize - block * block_items::<T>())
    }
}

fn entry_offset(location: TableLocation, block: usize) -> u64 {
    location
        .offset
        .saturating_add((block * size_of::<BlockEntry>()) as u64)
}

impl OpenFile {
    fn damaged_at(&self, offset: u64) -> Error {
        damaged(format!("its page at byte {offset} fails its checksum")).in_file(&self.path)
    }

    /// Fails if the table's list of blocks would end beyond the file. A wrong length must not make
    /// us spend memory on items that cannot be there.
    fn check_extent<T>(&self, location: TableLocation) -> Result<()> {
        let blocks = (location.items as usize).div_ceil(block_items::<T>());
        if entry_offset(location, blocks) > self.end.load(Relaxed) {
            return Err(self.damaged_at(location.offset));
        }
        Ok(())
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        if offset.saturating_add(bytes.len() as u64) > self.end.load(Relaxed) {
            return Err(self.damaged_at(offset));
        }
        read_at(&self.file, offset, bytes).map_err(|error| Error::reading(&self.path, error))
    }

    fn entries(
        &self,
        location: TableLocation,
        first: usize,
        count: usize,
    ) -> Result<Vec<BlockEntry>> {
        let mut entries = vec![BlockEntry::zeroed(); count];
        self.read(
            entry_offset(location, first),
            bytemuck::cast_slice_mut(&mut entries),
        )?;
        Ok(entries)
    }

    fn unpack(&self, entry: BlockEntry, shape: ItemShape, items: &mut [u8]) -> Result<()> {
        let mut packed = vec![0; (entry.length as usize).min(shape.most_packed(items.len()))];
        self.read(entry.offset, &mut packed)?;
        let is_sound =
            packed.len() == entry.length as usize && crc32fast::hash(&packed) == entry.checksum;
        if !is_sound || packing::unpack(&packed, shape, items).is_none() {
            return Err(self.damaged_at(entry.offset));
        }
        Ok(())
    }

    fn read_blocks<T: TableItem>(
        &self,
        location: TableLocation,
        first: usize,
        items: &mut [T],
    ) -> Result<()> {
        let entries = self.entries(location, first, items.len().div_ceil(block_items::<T>()))?;
        let blocks = items.chunks_mut(block_items::<T>()).zip(entries);
        // With `try_map`, which of two damaged blocks is reported would be left to chance.
        let results = parallel::map(blocks, |(items, entry)| {
            self.unpack(entry, ItemShape::of::<T>(), bytemuck::cast_slice_mut(items))
        });
        results.into_iter().collect()
    }

    /// Reserves this many bytes at the end of the file, and returns their offset.
    fn reserve(&self, bytes: usize) -> u64 {
        self.end.fetch_add(bytes as u64, Relaxed)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        write_at(&self.file, offset, bytes).map_err(|error| Error::writing(&self.path, error))
    }
}

/// Writes a table a part at a time. The table's bytes do not depend on the sizes of the parts.
pub struct TableWriter<'a, T> {
    table_file: &'a TableFile,
    /// The items that have not been packed yet.
    waiting: Vec<T>,
    /// Packed blocks, and the offset reserved for them. They are written while the next blocks are
    /// packed.
    packed: (u64, Vec<Vec<u8>>),
    blocks: Vec<BlockEntry>,
    items: usize,
}

impl<T: TableItem> TableWriter<'_, T> {
    pub fn len(&self) -> usize {
        self.items
    }

    pub fn extend(&mut self, mut items: &[T]) -> Result<()> {
        self.items += items.len();
        let most_waiting = if self.table_file.0.is_some() {
            BLOCKS_A_WRITE * block_items::<T>()
        } else {
            usize::MAX
        };
        let mut waiting = std::mem::take(&mut self.waiting);
        while let Some(some) = items.split_off(..most_waiting - waiting.len()) {
            if waiting.is_empty() {
                self.pack(some)?;
            } else {
                waiting.extend_from_slice(some);
                self.pack(&waiting)?;
                waiting.clear();
            }
        }
        waiting.extend_from_slice(items);
        self.waiting = waiting;
        Ok(())
    }

    fn pack(&mut self, items: &[T]) -> Result<()> {
        let (written, packed) = parallel::join(
            || self.write_packed(),
            || parallel::map(items.chunks(block_items::<T>()), Self::pack_block),
        );
        written?;
        let (checksums, blocks): (Vec<u32>, Vec<_>) = packed.into_iter().unzip();
        let start = self
            .table_file
            .file()
            .reserve(blocks.iter().map(Vec::len).sum());
        let mut offset = start;
        for (checksum, block) in checksums.into_iter().zip(&blocks) {
            self.blocks.push(BlockEntry {
                offset,
                length: block.len() as u32,
                checksum,
            });
            offset += block.len() as u64;
        }
        self.packed = (start, blocks);
        Ok(())
    }

    /// Returns the checksum of the packed block, and that block.
    fn pack_block(items: &[T]) -> (u32, Vec<u8>) {
        let packed = packing::pack(bytemuck::cast_slice(items), ItemShape::of::<T>());
        (crc32fast::hash(&packed), packed)
    }

    fn write_packed(&self) -> Result<()> {
        self.table_file
            .file()
            .write(self.packed.0, &self.packed.1.concat())
    }

    pub fn finish(mut self) -> Result<Table<T>> {
        let waiting = std::mem::take(&mut self.waiting);
        if self.table_file.0.is_none() || self.items == 0 {
            return Ok(waiting.into());
        }
        self.pack(&waiting)?;
        self.write_packed()?;
        let list = bytemuck::cast_slice(&self.blocks);
        let offset = self.table_file.file().reserve(list.len());
        self.table_file.file().write(offset, list)?;
        Ok(Table::Stored(TableLocation {
            offset,
            items: self.items as u64,
        }))
    }
}

#[cfg(unix)]
fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, bytes, offset)
}

#[cfg(unix)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    std::os::unix::fs::FileExt::write_all_at(file, bytes, offset)
}

#[cfg(windows)]
fn read_at(file: &File, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match std::os::windows::fs::FileExt::seek_read(
            file,
            &mut bytes[done..],
            offset + done as u64,
        )? {
            0 => return Err(io::ErrorKind::UnexpectedEof.into()),
            count => done += count,
        }
    }
    Ok(())
}

#[cfg(windows)]
fn write_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    let mut done = 0;
    while done < bytes.len() {
        match std::os::windows::fs::FileExt::seek_write(file, &bytes[done..], offset + done as u64)?
        {
            0 => return Err(io::ErrorKind::WriteZero.into()),
            count => done += count,
        }
    }
    Ok(())
}
