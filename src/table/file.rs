//! The file that tables lie in. It is read at offsets and not mapped, so a process keeps only what
//! it has room for.

use super::packing::{self, Shape};
use super::{Item, Place, Table, damaged};
use crate::base::array::Array;
use crate::base::{Error, Memo, Result};
use bytemuck::{Pod, Zeroable};
use rayon::prelude::*;
use serde::{Serialize, de::DeserializeOwned};
use std::fmt::Display;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A block has the greatest power of two of items that fit this many bytes.
const BLOCK_BYTES: usize = 8 << 10;
/// The blocks that threads pack together, and that go to the file in one write.
const BLOCKS_A_WRITE: usize = 1024;
/// How many bytes of unpacked blocks a file keeps.
const KEPT_BYTES: usize = 48 << 20;

/// A block that has been unpacked. Words, so that it is aligned for any item.
pub(super) type Block = Arc<Vec<u64>>;

/// An entry of a table's list of blocks. It needs no checksum of its own, since a wrong one leads
/// to wrong bytes.
#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
struct BlockEntry {
    offset: u64,
    length: u32,
    checksum: u32,
}

/// Cheap to clone. The default has no file, and holds what is put on it.
#[derive(Clone, Default)]
pub struct TableFile(Option<Arc<OpenFile>>);

struct OpenFile {
    file: File,
    /// For messages.
    path: PathBuf,
    /// The next table goes here.
    end: AtomicU64,
    /// By the offset of their entries, and their size.
    blocks: Memo<(u64, usize), Block>,
}

pub(super) const fn block_items<T>() -> usize {
    1 << (BLOCK_BYTES / size_of::<T>()).ilog2()
}

impl TableFile {
    /// The file's tables end at `end`, and new ones go after them.
    pub fn in_file(file: File, path: &Path, end: u64) -> Self {
        Self(Some(Arc::new(OpenFile {
            file,
            path: path.to_owned(),
            end: end.into(),
            blocks: Memo::new(KEPT_BYTES),
        })))
    }

    /// Its file has no name, so the system removes it however the process ends.
    pub fn temporary(folder: &Path) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|error| Error::writing(folder, error))?;
        Ok(Self::in_file(file, folder, 0))
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.0.as_ref().map(Arc::as_ptr) == other.0.as_ref().map(Arc::as_ptr)
    }

    /// The length of its file.
    pub fn bytes(&self) -> u64 {
        self.0.as_ref().map_or(0, |file| file.end.load(Relaxed))
    }

    /// For tables whose checksums hold, but that do not fit together.
    pub fn damaged(&self, cause: impl Display) -> Error {
        damaged(cause).in_any_file(self.0.as_ref().map(|file| &*file.path))
    }

    fn file(&self) -> &OpenFile {
        self.0
            .as_ref()
            .expect("a stored table is read through its own table_file")
    }

    /// Tables lie in the order of the calls, so for the same bytes in every run only one thread may
    /// make them.
    pub fn put<T: Item>(&self, items: impl Into<Array<T>>) -> Result<Table<T>> {
        let items = items.into();
        if self.0.is_none() {
            return Ok(Table::Held(items));
        }
        let mut writer = self.writer();
        writer.extend(&items)?;
        writer.finish()
    }

    pub fn put_json(&self, description: &impl Serialize) -> Result<Table<u8>> {
        self.put(
            serde_json::to_vec(description)
                .expect("a description is plain data, and its tables are stored"),
        )
    }

    pub fn writer<T: Item>(&self) -> Writer<'_, T> {
        Writer {
            table_file: self,
            waiting: Vec::new(),
            packed: Default::default(),
            blocks: Vec::new(),
            items: 0,
        }
    }

    /// Puts one of this table file's tables on another, a part at a time.
    pub fn copy<T: Item>(&self, table: &Table<T>, to: &Self) -> Result<Table<T>> {
        if self.is_same(to) {
            return Ok(table.clone());
        }
        let mut writer = to.writer();
        self.for_each_part(table, |items| writer.extend(items))?;
        writer.finish()
    }

    /// Visits all of a table's items in order, a few megabytes at a time.
    pub fn for_each_part<T: Item>(
        &self,
        table: &Table<T>,
        mut visit: impl FnMut(&[T]) -> Result<()>,
    ) -> Result<()> {
        let place = match table {
            Table::Held(items) => return visit(items),
            Table::Stored(place) => *place,
        };
        let part_items = BLOCKS_A_WRITE * block_items::<T>();
        for start in (0..table.len()).step_by(part_items) {
            let mut items = bytemuck::zeroed_vec(part_items.min(table.len() - start));
            self.file()
                .read_blocks(place, start / block_items::<T>(), &mut items)?;
            visit(&items)?;
        }
        Ok(())
    }

    /// It waits for `rayon`.
    pub fn all<T: Item>(&self, table: &Table<T>) -> Result<Array<T>> {
        match *table {
            Table::Held(ref items) => Ok(items.clone()),
            Table::Stored(Place { items: 0, .. }) => Ok(Array::default()),
            Table::Stored(place) => {
                self.file().check_extent::<T>(place)?;
                let mut items = bytemuck::zeroed_vec(table.len());
                self.file().read_blocks(place, 0, &mut items)?;
                Ok(items.into())
            }
        }
    }

    pub fn concat<'a, T: Item>(
        &self,
        mut tables: impl Iterator<Item = &'a Table<T>> + Clone,
    ) -> Result<Vec<T>> {
        let mut items = Vec::with_capacity(tables.clone().map(Table::len).sum());
        let mut append = |part: &[T]| {
            items.extend_from_slice(part);
            Ok(())
        };
        tables.try_for_each(|table| self.for_each_part(table, &mut append))?;
        Ok(items)
    }

    pub fn json<T: DeserializeOwned>(&self, table: &Table<u8>) -> Result<T> {
        let wrong = |error| self.damaged(format!("a description is wrong: {error}"));
        serde_json::from_slice(&self.all(table)?).map_err(wrong)
    }

    /// One block of a table, which has it. It never waits for `rayon`.
    pub(super) fn block<T: Item>(&self, place: Place, number: usize) -> Result<Block> {
        let file = self.file();
        let bytes = block_items::<T>().min(place.items as usize - number * block_items::<T>())
            * size_of::<T>();
        let key = (entry_offset(place, number), bytes);
        if let Some(block) = file.blocks.get(&key) {
            return Ok(block);
        }
        let mut words = vec![0u64; bytes.div_ceil(8)];
        let entry = file.entries(place, number, 1)?[0];
        file.unpack(
            entry,
            Shape::of::<T>(),
            &mut bytemuck::cast_slice_mut(&mut words)[..bytes],
        )?;
        let block = Arc::new(words);
        file.blocks.insert(key, block.clone(), bytes);
        Ok(block)
    }
}

fn entry_offset(place: Place, block: usize) -> u64 {
    place
        .offset
        .saturating_add((block * size_of::<BlockEntry>()) as u64)
}

impl OpenFile {
    fn damaged_at(&self, offset: u64) -> Error {
        damaged(format!("its page at byte {offset} fails its checksum")).in_file(&self.path)
    }

    /// A wrong length must not make us spend memory on items that cannot be there.
    fn check_extent<T>(&self, place: Place) -> Result<()> {
        let blocks = (place.items as usize).div_ceil(block_items::<T>());
        let fits = entry_offset(place, blocks) <= self.end.load(Relaxed);
        if fits {
            Ok(())
        } else {
            Err(self.damaged_at(place.offset))
        }
    }

    fn read(&self, offset: u64, bytes: &mut [u8]) -> Result<()> {
        if offset.saturating_add(bytes.len() as u64) > self.end.load(Relaxed) {
            return Err(self.damaged_at(offset));
        }
        read_at(&self.file, offset, bytes).map_err(|error| Error::reading(&self.path, error))
    }

    fn entries(&self, place: Place, first: usize, count: usize) -> Result<Vec<BlockEntry>> {
        let mut entries = vec![BlockEntry::zeroed(); count];
        self.read(
            entry_offset(place, first),
            bytemuck::cast_slice_mut(&mut entries),
        )?;
        Ok(entries)
    }

    fn unpack(&self, entry: BlockEntry, shape: Shape, items: &mut [u8]) -> Result<()> {
        let mut packed = vec![0; (entry.length as usize).min(shape.most_packed(items.len()))];
        self.read(entry.offset, &mut packed)?;
        let is_sound =
            packed.len() == entry.length as usize && crc32fast::hash(&packed) == entry.checksum;
        is_sound
            .then(|| packing::unpack(&packed, shape, items))
            .flatten()
            .ok_or_else(|| self.damaged_at(entry.offset))
    }

    fn read_blocks<T: Item>(&self, place: Place, first: usize, items: &mut [T]) -> Result<()> {
        let entries = self.entries(place, first, items.len().div_ceil(block_items::<T>()))?;
        let blocks = items.par_chunks_mut(block_items::<T>()).zip(entries);
        let unpack = |(items, entry)| {
            self.unpack(
                entry,
                Shape::of::<T>(),
                bytemuck::cast_slice_mut::<T, u8>(items),
            )
        };
        blocks
            .map(unpack)
            .find_first(Result::is_err)
            .unwrap_or(Ok(()))
    }

    /// Returns the offset of this many bytes at the end.
    fn reserve(&self, bytes: usize) -> u64 {
        self.end.fetch_add(bytes as u64, Relaxed)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> Result<()> {
        write_at(&self.file, offset, bytes).map_err(|error| Error::writing(&self.path, error))
    }
}

/// Puts a table on a table file a part at a time. Its bytes do not depend on the sizes of the
/// parts.
pub struct Writer<'a, T> {
    table_file: &'a TableFile,
    waiting: Vec<T>,
    /// Blocks that have their offset. They are written while the next are packed.
    packed: (u64, Vec<Vec<u8>>),
    blocks: Vec<BlockEntry>,
    items: usize,
}

impl<T: Item> Writer<'_, T> {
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
        let pack_block = |items: &[T]| {
            let packed = packing::pack(bytemuck::cast_slice(items), Shape::of::<T>());
            (crc32fast::hash(&packed), packed)
        };
        let pack_all = || -> (Vec<u32>, Vec<_>) {
            items.par_chunks(block_items::<T>()).map(pack_block).unzip()
        };
        let (written, (checksums, blocks)) = rayon::join(|| self.write_packed(), pack_all);
        written?;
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
        Ok(Table::Stored(Place {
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
