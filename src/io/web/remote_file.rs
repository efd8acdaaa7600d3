//! A file on a server, read by range requests.

use super::client::{Client, Query};
use super::exchange::{Answer, Content, Head, refusal};
use crate::base::address::Address;
use crate::base::{Error, Memo, Result};
use crate::io::cache::CacheKey;
use bytes::Bytes;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

/// Short reads fetch whole chunks of this size, since headers and strips are read in many small
/// steps.
const CHUNK: u64 = 1 << 16;
/// Longer reads fetch just their own bytes.
const LONGEST_SHORT_READ: usize = 1 << 14;
/// No file has this many chunks.
const MOST_CHUNKS: u64 = 1 << 30;
const KEPT_CHUNKS: usize = 32;

pub struct RemoteFile {
    client: Arc<Client>,
    address: Address,
    pub length: u64,
    /// `None` if the server names no version, or lets nothing be stored.
    pub version: Option<CacheKey>,
    head: Head,
    /// The first chunk, or all of the file if the server ignores ranges.
    start: Bytes,
    chunks: Memo<u64, Bytes>,
}

fn first_query() -> Query {
    Query {
        range: Some(0..CHUNK),
        ..Query::default()
    }
}

/// Whether two answers are from one version of a file. Servers that compress mark a tag as weak in
/// some answers only.
fn is_same_version(one: &Head, other: &Head) -> bool {
    match (&one.tag, &other.tag) {
        (Some(one), Some(other)) => one.trim_start_matches("W/") == other.trim_start_matches("W/"),
        (None, None) => one.modified == other.modified,
        _ => one.modified.is_some() && one.modified == other.modified,
    }
}

fn has_changed() -> Error {
    Error::network("the file has changed on the server", "Try again")
}

/// Finds the end of a file whose server does not state its length. The first request lies past any
/// end, since the refusal mostly gives the length; otherwise the last chunk is searched for by
/// halving.
fn find_length(client: &Client, address: &Address, first: &Head) -> Result<u64> {
    let (mut whole_chunks, mut beyond) = (1, MOST_CHUNKS + 1);
    let mut index = MOST_CHUNKS;
    while whole_chunks < beyond {
        let query = Query {
            range: Some(index * CHUNK..(index + 1) * CHUNK),
            version: None,
            bypasses_cache: true,
        };
        let Answer { head, body } = client.answer(address, &query)?;
        match head.content {
            Content::PastTheEnd(Some(length)) => return Ok(length),
            Content::PastTheEnd(None) => beyond = index,
            Content::Part(_) if !is_same_version(&head, first) => return Err(has_changed()),
            Content::Part(_) if (body.len() as u64) < CHUNK => {
                return Ok(index * CHUNK + body.len() as u64);
            }
            Content::Part(_) => whole_chunks = index + 1,
            _ => {
                return Err(Error::network(
                    "the server does not say how long the file is",
                    "Download the file",
                ));
            }
        }
        index = whole_chunks.midpoint(beyond).min(4 * whole_chunks);
    }
    Ok(whole_chunks * CHUNK)
}

impl RemoteFile {
    pub fn open(client: &Arc<Client>, address: Address) -> Result<Self> {
        let slot = client.slot(&address, &first_query());
        let mut answer = client.answer(&address, &first_query())?;
        // Some servers refuse a range that ends past the file, so a file shorter than a chunk is
        // asked for whole.
        if matches!(answer.head.content, Content::PastTheEnd(_)) {
            answer = client.answer(
                &address,
                &Query {
                    bypasses_cache: true,
                    ..Query::default()
                },
            )?;
            slot.store(&answer);
        }
        if answer.head.content == Content::Part(None) {
            let count = answer.body.len() as u64;
            let length = if count < CHUNK {
                Ok(count)
            } else {
                find_length(client, &address, &answer.head)
            };
            answer.head.content = Content::Part(Some(length.inspect_err(|_| slot.clear())?));
            slot.store(&answer);
        }
        let Answer { head, body } = answer;
        let length = match head.content {
            Content::Part(Some(length)) => length,
            Content::Part(None) | Content::Whole | Content::PastTheEnd(_) => body.len() as u64,
            Content::Refused(status) => return Err(refusal(status)),
            Content::Missing => {
                let remedy = "Check the address. That of a tile service has {z}, {x} and {y} in it";
                return Err(Error::not_found("the server has no such file", remedy));
            }
        };
        if body.len() as u64 > CHUNK {
            log::warn!(
                "{address}: the server ignores range requests, so all of the file is downloaded"
            );
        }
        let has_version =
            (head.tag.is_some() || head.modified.is_some()) && head.freshness.may_be_stored;
        if !has_version && length > body.len() as u64 {
            slot.clear();
        }
        let description = format!("{length} {:?} {:?}", head.tag, head.modified);
        let version = has_version
            .then(|| CacheKey::of(&[address.with_keys().as_bytes(), description.as_bytes()]));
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
        Query {
            range: Some(range),
            version: self.version,
            bypasses_cache: self.version.is_none(),
        }
    }

    fn chunk_range(&self, index: u64) -> Range<u64> {
        index * CHUNK..self.length.min((index + 1) * CHUNK)
    }

    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let count = range.end - range.start;
        let query = self.query(range);
        let Answer { head, body } = self.client.answer(&self.address, &query)?;
        let error = match head.content {
            Content::Part(length)
                if length.is_none_or(|length| length == self.length)
                    && body.len() as u64 == count
                    && is_same_version(&head, &self.head) =>
            {
                return Ok(body);
            }
            Content::Refused(status) => refusal(status),
            _ => {
                self.forget_answer(&query);
                self.forget_answer(&first_query());
                has_changed()
            }
        };
        Err(error.in_file(&self.shown_name()))
    }

    fn forget_answer(&self, query: &Query) {
        self.client.slot(&self.address, query).clear();
    }

    /// Reads from one chunk, and returns how much. That is nothing only at the file's end.
    pub fn read_some(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let index = offset / CHUNK;
        let rest = match self.chunks.get(&index) {
            _ if offset >= self.length => Bytes::new(),
            _ if offset < self.start.len() as u64 => self.start.slice(offset as usize..),
            kept => {
                let chunk =
                    kept.map_or_else(|| self.fetch(self.chunk_range(index)).map(Bytes::from), Ok)?;
                self.chunks.insert(index, chunk.clone(), 1);
                chunk.slice((offset % CHUNK) as usize..)
            }
        };
        let count = rest.len().min(buffer.len());
        buffer[..count].copy_from_slice(&rest[..count]);
        Ok(count)
    }

    pub fn read_at(&self, offset: u64, length: usize) -> Result<Vec<u8>> {
        let end = offset
            .checked_add(length as u64)
            .filter(|end| *end <= self.length);
        let end = end.ok_or_else(|| {
            Error::reading(&self.shown_name(), std::io::ErrorKind::UnexpectedEof.into())
        })?;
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
            self.forget_answer(&first_query());
        }
        self.forget_answer(&self.query(offset..end));
        for index in (offset / CHUNK..end.div_ceil(CHUNK)).take(2) {
            self.chunks.remove(&index);
            self.forget_answer(&self.query(self.chunk_range(index)));
        }
    }
}
