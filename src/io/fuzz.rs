//! The mutation fuzzer of the tests. Damaged input must give a result or an error: no panic, and no
//! long wait.

use fastrand::Rng;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// Only a hang should ever take this long.
const PATIENCE: Duration = Duration::from_secs(60);

/// Numbers at the edges of their types, and scraps of text formats.
const WORDS: [&[u8]; 19] = [
    b"\0\0\0\0",
    b"\x01\0\0\0",
    b"\0\0\0\x80",
    b"\xff\xff\xff\xff",
    b"\xff\xff\xff\x7f",
    b"\xff\x7f",
    b"\0\0\xf8\x7f",
    b"nan",
    b"null",
    b"e300",
    b"e-300",
    b"1e308",
    b"99999",
    b"-",
    b"[",
    b"[[",
    b"\"",
    b"\n",
    "é".as_bytes(),
];

/// A copy of `bytes` with one to five changes.
pub fn damage(bytes: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for _ in 0..1 + random.usize(..3).pow(2) {
        if bytes.is_empty() {
            break;
        }
        // Headers come first, and matter most.
        let reach = if random.bool() {
            bytes.len().min(400)
        } else {
            bytes.len()
        };
        let at = random.usize(..reach);
        let stretch = at..bytes.len().min(at + random.usize(1..40));
        let word = WORDS[random.usize(..WORDS.len())];
        match random.u8(..16) {
            0 => bytes.truncate(at),
            1 => drop(bytes.remove(at)),
            2 => drop(bytes.drain(stretch)),
            3 => drop(bytes.splice(at..at, word.iter().copied())),
            4 => {
                let copy = bytes[stretch].to_vec();
                let to = random.usize(..bytes.len());
                bytes.splice(to..to, copy);
            }
            5..=7 => bytes[at..]
                .iter_mut()
                .zip(word)
                .for_each(|(byte, new)| *byte = *new),
            8 | 9 => bytes[at] ^= 1 << random.u8(..8),
            10 | 11 => bytes[at] = random.u8(..20),
            12 => bytes[at] = bytes[random.usize(..reach)],
            _ => bytes[at] = random.u8(..),
        }
    }
    bytes
}

/// How long to go on.
#[derive(Clone, Copy)]
pub enum Effort {
    Seeds(u64),
    TenMinutes,
}

/// Runs `case` on one seed after the other. It says whether its input was accepted, and both must
/// happen.
pub fn run(name: &str, effort: Effort, mut case: impl FnMut(&mut Rng) -> bool + Send + 'static) {
    let (sender, outcomes) = channel();
    let start = Instant::now();
    // The cases run on a thread of their own, so that this one can tell a hang.
    let cases = std::thread::spawn(move || {
        let goes_on = |seed: &u64| match effort {
            Effort::Seeds(count) => *seed < count,
            Effort::TenMinutes => start.elapsed() < Duration::from_secs(600),
        };
        (0..)
            .take_while(goes_on)
            .try_for_each(|seed| sender.send(case(&mut Rng::with_seed(seed))))
    });
    let (mut accepted, mut refused) = (0, 0);
    loop {
        match outcomes.recv_timeout(PATIENCE) {
            Ok(true) => accepted += 1,
            Ok(false) => refused += 1,
            Err(RecvTimeoutError::Timeout) => panic!("{name}: seed {} hangs", accepted + refused),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    assert!(
        cases.join().is_ok(),
        "{name}: seed {} panics",
        accepted + refused
    );
    eprintln!("{name}: {accepted} accepted, {refused} refused");
    assert!(
        accepted > 0 && refused > 0,
        "{name}: {accepted} accepted, {refused} refused"
    );
}
