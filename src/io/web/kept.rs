//! Answers in the cache on the disk. A server may repeat the key in what it sends, as TileJSON
//! does, so each answer is encrypted with a hash of its address: only who knows the address can
//! read it.

use super::exchange::Answer;
use crate::io::cache::{CacheKey, DiskCache};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::digest::{SHA256, digest};
use ring::rand::{SecureRandom, SystemRandom};

/// The place of one answer.
pub struct Slot<'a> {
    cache: &'a DiskCache,
    /// The hash of the request. The entry's name is a hash of this, and so does not give it away.
    secret: CacheKey,
}

impl<'a> Slot<'a> {
    pub fn new(cache: &'a DiskCache, request: CacheKey) -> Self {
        Self {
            cache,
            secret: request,
        }
    }

    fn name(&self) -> CacheKey {
        self.secret.and("name")
    }

    fn cipher(&self) -> LessSafeKey {
        let key = digest(&SHA256, self.secret.and("cipher").bytes());
        LessSafeKey::new(
            UnboundKey::new(&CHACHA20_POLY1305, key.as_ref()).expect("the hash has 32 bytes"),
        )
    }

    /// An entry is a nonce, and then, encrypted, the head as one line of JSON and the body.
    pub fn load(&self) -> Option<Answer> {
        let mut entry = self.cache.read(self.name())?;
        let (nonce, sealed) = entry.split_first_chunk_mut::<NONCE_LEN>()?;
        let plain = self
            .cipher()
            .open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed)
            .ok()?;
        let (head, body) = plain.split_at(plain.iter().position(|byte| *byte == b'\n')? + 1);
        Some(Answer {
            head: serde_json::from_slice(head).ok()?,
            body: body.to_vec(),
        })
    }

    pub fn store(&self, answer: &Answer) {
        if answer.head.freshness.may_be_stored
            && let Some(entry) = self.sealed(answer)
        {
            self.cache.write(self.name(), &entry);
        } else {
            self.clear();
        }
    }

    fn sealed(&self, answer: &Answer) -> Option<Vec<u8>> {
        let mut nonce = [0; NONCE_LEN];
        SystemRandom::new().fill(&mut nonce).ok()?;
        let mut bytes = [
            &serde_json::to_vec(&answer.head).ok()?[..],
            b"\n",
            &answer.body,
        ]
        .concat();
        self.cipher()
            .seal_in_place_append_tag(
                Nonce::assume_unique_for_key(nonce),
                Aad::empty(),
                &mut bytes,
            )
            .ok()?;
        Some([&nonce[..], &bytes].concat())
    }

    pub fn clear(&self) {
        self.cache.remove(self.name());
    }
}
