//! A file on a server, read by range requests.

use super::address::Address;
use super::client::{Client, Query};
use super::exchange::{Answer, Content, Head};
use crate::error::{Error, Result};
use crate::io::cache::CacheKey;
use crate::memo::Memo;
use bytes::Bytes;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Short reads fetch whole chunks of this size, since headers and strips are read in many small steps.
const CHUNK: u64 = 1 << 16;
/// Longer reads fetch just their own bytes.
const LONGEST_SHORT_READ: usize = 1 << 14;
const KEPT_CHUNKS: usize = 32;

pub struct RemoteFile {
    client: Arc<Client>,
    address: Address,
    pub length: u64,
    /// It is `None` if the server names no version, or lets nothing be stored.
    pub version: Option<CacheKey>,
    head: Head,
    /// The first chunk, or all of the file if the server ignores ranges.
    start: Bytes,
    chunks: Memo<u64, Bytes>,
}

fn first_query() -> Query {
    Query { range: Some(0..CHUNK), ..Query::default() }
}

impl RemoteFile {
    pub fn open(client: &Arc<Client>, address: Address) -> Result<Self> {
        let Answer { head, body } = client.answer(&address, &first_query())?;
        let length = match head.content {
            Content::Part(length) => length,
            Content::Whole => body.len() as u64,
            Content::Missing => {
                let remedy = "Check the address. That of a tile service has {z}, {x} and {y} in it";
                return Err(Error::not_found("the server has no such file", remedy).in_file(&address.shown()));
            }
        };
        if body.len() as u64 > CHUNK {
            log::warn!(
                "{}: the server ignores range requests, so all of the file is downloaded",
                address.shown().display()
            );
        }
        let has_version = (head.tag.is_some() || head.modified.is_some()) && head.freshness.may_be_stored;
        let description = format!("{length} {:?} {:?}", head.tag, head.modified);
        let version = has_version.then(|| CacheKey::of(&[address.whole().as_bytes(), description.as_bytes()]));
        Ok(Self {
            client: client.clone(),
            address,
            length,
            version,
            head,
            start: body.into(),
            chunks: Memo::new(KEPT_CHUNKS),
        })
    }

    pub fn shown_name(&self) -> PathBuf {
        self.address.shown()
    }

    fn query(&self, range: Range<u64>) -> Query {
        Query { range: Some(range), version: self.version, ..Query::default() }
    }

    fn chunk_range(&self, index: u64) -> Range<u64> {
        index * CHUNK..self.length.min((index + 1) * CHUNK)
    }

    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let query = self.query(range);
        let Answer { head, body } = self.client.answer(&self.address, &query)?;
        let is_same_version =
            if head.tag.is_some() { head.tag == self.head.tag } else { head.modified == self.head.modified };
        if head.content == Content::Part(self.length) && is_same_version {
            return Ok(body);
        }
        self.client.forget(&self.address, &query);
        self.client.forget(&self.address, &first_query());
        Err(Error::network("the file has changed on the server", "Try again").in_file(&self.shown_name()))
    }

    /// Reads from one chunk, and returns how much. That is nothing only at the file's end.
    pub fn read_some(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let index = offset / CHUNK;
        let rest = match self.chunks.get(&index) {
            _ if offset >= self.length => Bytes::new(),
            _ if offset < self.start.len() as u64 => self.start.slice(offset as usize..),
            kept => {
                let chunk = kept.map_or_else(|| self.fetch(self.chunk_range(index)).map(Bytes::from), Ok)?;
                self.chunks.insert(index, chunk.clone(), 1);
                chunk.slice((offset % CHUNK) as usize..)
            }
        };
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    pub fn read_at(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let end = offset.checked_add(length as u64).filter(|end| *end <= self.length);
        let end = end.ok_or_else(|| Error::reading(&self.shown_name(), std::io::ErrorKind::UnexpectedEof.into()))?;
        if length > LONGEST_SHORT_READ && end > self.start.len() as u64 {
            return self.fetch(offset..end);
        }
        let mut bytes = vec![0; length];
        let mut filled = 0;
        while filled < length {
            filled += self.read_some(offset + filled as u64, &mut bytes[filled..])?;
        }
        Ok(bytes)
    }

    /// Drops what the caches hold of a read.
    pub fn forget(&self, offset: u64, length: usize) {
        let end = self.length.min(offset.saturating_add(length as u64));
        if offset < self.start.len() as u64 {
            self.client.forget(&self.address, &first_query());
        }
        self.client.forget(&self.address, &self.query(offset..end));
        for index in (offset / CHUNK..end.div_ceil(CHUNK)).take(2) {
            self.chunks.remove(&index);
            self.client.forget(&self.address, &self.query(self.chunk_range(index)));
        }
    }
}
