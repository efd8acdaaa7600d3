//! Servers' answers in the disk cache.
//!
//! A server may repeat the key of an address in what it sends, as TileJSON does. So each answer is
//! encrypted, by ChaCha20-Poly1305, with a hash of its request: only someone who knows the address
//! can read it. An entry is a random nonce, followed by the encryption of the answer's head as one
//! line of JSON and of its body.

use super::exchange::HttpAnswer;
use crate::io::cache::{CacheKey, DiskCache};
use ring::aead::{Aad, CHACHA20_POLY1305, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use ring::rand::{SecureRandom, SystemRandom};

/// The place in the cache for the answer to one request.
pub struct AnswerEntry<'a> {
    pub cache: &'a DiskCache,
    /// The hash of the request. The entry's name is a hash of this, and so does not give it away.
    pub secret: CacheKey,
}

impl AnswerEntry<'_> {
    fn name(&self) -> CacheKey {
        self.secret.and("name")
    }

    fn cipher(&self) -> LessSafeKey {
        let key = hmac_sha256::Hash::hash(self.secret.and("cipher").bytes());
        LessSafeKey::new(UnboundKey::new(&CHACHA20_POLY1305, &key).expect("the hash has 32 bytes"))
    }

    /// Returns the cached answer, fresh or stale. A damaged one counts as absent.
    pub fn load(&self) -> Option<HttpAnswer> {
        let mut entry = self.cache.read(self.name())?;
        let (nonce, sealed) = entry.split_first_chunk_mut()?;
        let plain = self
            .cipher()
            .open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), sealed)
            .ok()?;
        let (head, body) = plain.split_at(plain.iter().position(|byte| *byte == b'\n')? + 1);
        Some(HttpAnswer {
            head: serde_json::from_slice(head).ok()?,
            body: body.to_vec(),
        })
    }

    /// Replaces the cached answer. If the server forbids storing the new one, the old one is only
    /// removed.
    pub fn store(&self, answer: &HttpAnswer) {
        if answer.head.freshness.may_be_stored
            && let Some(entry) = self.encrypt(answer)
        {
            self.cache.write(self.name(), &entry);
        } else {
            self.clear();
        }
    }

    fn encrypt(&self, answer: &HttpAnswer) -> Option<Vec<u8>> {
        let mut nonce = [0; NONCE_LEN];
        SystemRandom::new().fill(&mut nonce).ok()?;
        let mut bytes = serde_json::to_vec(&answer.head).ok()?;
        bytes.push(b'\n');
        bytes.extend(&answer.body);
        let unique = Nonce::assume_unique_for_key(nonce);
        self.cipher()
            .seal_in_place_append_tag(unique, Aad::empty(), &mut bytes)
            .ok()?;
        Some([&nonce[..], &bytes].concat())
    }

    pub fn clear(&self) {
        self.cache.remove(self.name());
    }
}
