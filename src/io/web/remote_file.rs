//! A file on a server, read by range requests, as cloud-optimised GeoTIFF and PMTiles are meant to
//! be. Every answer is checked against the first, so that parts of two versions are never mixed.

use super::address::Address;
use super::client::{Client, RequestOptions};
use super::exchange::{AnswerHead, AnswerKind, HttpAnswer, refusal};
use crate::base::{Error, Memo, Result};
use crate::io::cache::CacheKey;
use crate::io::source::{RemoteBytes, copy_start};
use std::ops::Range;
use std::sync::Arc;

/// Short reads fetch aligned chunks of this many bytes, since headers and strips are read in many
/// small steps.
const CHUNK_BYTES: u64 = 1 << 16;
/// A read of more bytes than this fetches just its own bytes.
const LONGEST_SHORT_READ: usize = 1 << 14;
/// No file has this many chunks.
const MAX_CHUNKS: u64 = 1 << 30;
const CHUNKS_IN_MEMORY: usize = 32;
/// The request that opens a file. Its answer tells the file's length and version.
const FIRST_REQUEST: RequestOptions = RequestOptions {
    range: Some(0..CHUNK_BYTES),
    version: None,
    bypasses_cache: false,
};

pub struct RemoteFile {
    client: Arc<Client>,
    address: Address,
    pub length: u64,
    /// A hash that changes with the file. This is `None` if the server names no version, or lets
    /// nothing be stored.
    pub version: Option<CacheKey>,
    /// The answer to the first request. Its body is the first chunk, or all of the file if the
    /// server ignores ranges.
    first: HttpAnswer,
    /// The chunks that were read last, by their index.
    chunks: Memo<u64, Arc<[u8]>>,
}

/// Whether two answers are from one version of a file. Servers that compress mark a tag as weak in
/// some answers only.
fn is_same_version(one: &AnswerHead, other: &AnswerHead) -> bool {
    match (&one.tag, &other.tag) {
        (Some(one), Some(other)) => one.trim_start_matches("W/") == other.trim_start_matches("W/"),
        (None, None) => one.modified == other.modified,
        _ => one.modified.is_some() && one.modified == other.modified,
    }
}

fn has_changed() -> Error {
    Error::network("the file has changed on the server", "Try again")
}

fn uncached(range: Option<Range<u64>>) -> RequestOptions {
    RequestOptions {
        range,
        version: None,
        bypasses_cache: true,
    }
}

/// Finds the length of a file whose server has not stated it in the `first` answer. The search
/// starts with a range past any end, since the refusal of that mostly gives the length. Otherwise
/// the last chunk is found by bisection.
fn find_length(client: &Client, address: &Address, first: &HttpAnswer) -> Result<u64> {
    if first.body.len() < CHUNK_BYTES as usize {
        return Ok(first.body.len() as u64);
    }
    let (mut whole_chunks, mut beyond) = (1, MAX_CHUNKS + 1);
    let mut index = MAX_CHUNKS;
    while whole_chunks < beyond {
        let start = index * CHUNK_BYTES;
        let options = uncached(Some(start..start + CHUNK_BYTES));
        let HttpAnswer { head, body } = client.get_with(address, &options)?;
        match head.content {
            AnswerKind::PastTheEnd(Some(length)) => return Ok(length),
            AnswerKind::PastTheEnd(None) => beyond = index,
            AnswerKind::Part(_) if !is_same_version(&head, &first.head) => {
                return Err(has_changed());
            }
            AnswerKind::Part(_) if body.len() < CHUNK_BYTES as usize => {
                return Ok(start + body.len() as u64);
            }
            AnswerKind::Part(_) => whole_chunks = index + 1,
            _ => {
                let cause = "the server does not say how long the file is";
                return Err(Error::network(cause, "Download the file"));
            }
        }
        index = whole_chunks.midpoint(beyond).min(4 * whole_chunks);
    }
    Ok(whole_chunks * CHUNK_BYTES)
}

impl RemoteFile {
    /// Fetches the first chunk, and finds the file's length and version.
    pub fn open(client: &Arc<Client>, address: Address) -> Result<Self> {
        let entry = client.entry(&address, &FIRST_REQUEST);
        let mut first = client.get_with(&address, &FIRST_REQUEST)?;
        // Some servers refuse a range that ends past the file, so a file shorter than a chunk is
        // asked for whole.
        if matches!(first.head.content, AnswerKind::PastTheEnd(_)) {
            first = client.get_with(&address, &uncached(None))?;
            entry.store(&first);
        }
        if first.head.content == AnswerKind::Part(None) {
            let length = find_length(client, &address, &first).inspect_err(|_| entry.clear())?;
            first.head.content = AnswerKind::Part(Some(length));
            entry.store(&first);
        }
        let head = &first.head;
        let fetched = first.body.len() as u64;
        let length = match head.content {
            AnswerKind::Part(Some(length)) => length,
            AnswerKind::Refused(status) => return Err(refusal(status)),
            AnswerKind::Missing => {
                let remedy =
                    "Check the address. The address of a tile service has {z}, {x} and {y} in it";
                return Err(Error::not_found("the server has no such file", remedy));
            }
            _ => fetched,
        };
        if fetched > CHUNK_BYTES {
            log::warn!(
                "{}: the server ignores range requests, so all of the file is downloaded",
                address.shown().display()
            );
        }
        let mut version = None;
        if (head.tag.is_some() || head.modified.is_some()) && head.freshness.may_be_stored {
            let state = format!("{length} {:?} {:?}", head.tag, head.modified);
            version = Some(CacheKey::of(&[
                address.with_keys().as_bytes(),
                state.as_bytes(),
            ]));
        } else if length > fetched {
            // A later run could not tell whether this chunk fits the rest of the file.
            entry.clear();
        }
        Ok(Self {
            client: client.clone(),
            address,
            length,
            version,
            first,
            chunks: Memo::new(CHUNKS_IN_MEMORY),
        })
    }

    fn request_for(&self, range: Range<u64>) -> RequestOptions {
        RequestOptions {
            range: Some(range),
            version: self.version,
            bypasses_cache: self.version.is_none(),
        }
    }

    fn chunk_range(&self, index: u64) -> Range<u64> {
        index * CHUNK_BYTES..self.length.min((index + 1) * CHUNK_BYTES)
    }

    /// Gets a range from the disk cache or the server. Fails if the file has changed since it was
    /// opened.
    fn fetch(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let count = range.end - range.start;
        let request = self.request_for(range);
        let HttpAnswer { head, body } = self.client.get_with(&self.address, &request)?;
        let error = match head.content {
            AnswerKind::Part(length)
                if length.is_none_or(|length| length == self.length)
                    && body.len() as u64 == count
                    && is_same_version(&head, &self.first.head) =>
            {
                return Ok(body);
            }
            AnswerKind::Refused(status) => refusal(status),
            _ => {
                self.forget_answer(&request);
                self.forget_answer(&FIRST_REQUEST);
                has_changed()
            }
        };
        Err(error.in_file(&self.address.shown()))
    }

    fn forget_answer(&self, request: &RequestOptions) {
        self.client.entry(&self.address, request).clear();
    }
}

impl RemoteBytes for RemoteFile {
    /// Reads from one chunk only.
    fn read_some(&self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        if offset >= self.length {
            return Ok(0);
        }
        if offset < self.first.body.len() as u64 {
            return Ok(copy_start(&self.first.body[offset as usize..], buffer));
        }
        let index = offset / CHUNK_BYTES;
        let chunk = match self.chunks.get(&index) {
            Some(chunk) => chunk,
            None => self.fetch(self.chunk_range(index))?.into(),
        };
        self.chunks.insert(index, chunk.clone(), 1);
        Ok(copy_start(
            &chunk[(offset % CHUNK_BYTES) as usize..],
            buffer,
        ))
    }

    fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        let length = (range.end - range.start) as usize;
        if length > LONGEST_SHORT_READ && range.end > self.first.body.len() as u64 {
            return self.fetch(range);
        }
        let mut bytes = vec![0; length];
        let mut filled = 0;
        while filled < length {
            filled += self.read_some(range.start + filled as u64, &mut bytes[filled..])?;
        }
        Ok(bytes)
    }

    fn forget(&self, range: Range<u64>) {
        if range.start < self.first.body.len() as u64 {
            self.forget_answer(&FIRST_REQUEST);
        }
        // A short read has touched two chunks at most, and a long one has an answer of its own.
        for index in (range.start / CHUNK_BYTES..range.end.div_ceil(CHUNK_BYTES)).take(2) {
            self.chunks.remove(&index);
            self.forget_answer(&self.request_for(self.chunk_range(index)));
        }
        self.forget_answer(&self.request_for(range));
    }
}
