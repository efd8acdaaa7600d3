//! The mutation fuzzer of the tests. It damages valid files at random, and checks that reading them
//! gives a result or an error, with no panic and no hang.

use fastrand::Rng;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};

/// A case that takes longer than this counts as a hang.
const HANG_TIME: Duration = Duration::from_secs(60);

/// What is written into a file: numbers at the edges of their types, and scraps of text formats.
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

/// Returns a copy of `bytes` with one, two or five random changes.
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
            5..=7 => {
                for (byte, new) in bytes[at..].iter_mut().zip(word) {
                    *byte = *new;
                }
            }
            8 | 9 => bytes[at] ^= 1 << random.u8(..8),
            10 | 11 => bytes[at] = random.u8(..20),
            12 => bytes[at] = bytes[random.usize(..reach)],
            _ => bytes[at] = random.u8(..),
        }
    }
    bytes
}

/// How long the fuzzer goes on: for a number of seeds, or for a time.
#[derive(Clone, Copy)]
pub enum Effort {
    Seeds(u64),
    TenMinutes,
}

/// Runs `case` on one seed after the other, and panics with the seed if a case panics or hangs. A
/// case returns whether its input was accepted. Both outcomes must occur, or the damage tests
/// nothing.
pub fn run(name: &str, effort: Effort, mut case: impl FnMut(&mut Rng) -> bool + Send + 'static) {
    let (sender, outcomes) = channel();
    let start = Instant::now();
    // The cases run on a thread of their own, so that this one can tell a hang.
    let cases = std::thread::spawn(move || {
        for seed in 0.. {
            let is_done = match effort {
                Effort::Seeds(count) => seed >= count,
                Effort::TenMinutes => start.elapsed() >= Duration::from_secs(600),
            };
            if is_done || sender.send(case(&mut Rng::with_seed(seed))).is_err() {
                break;
            }
        }
    });
    let (mut accepted, mut refused) = (0, 0);
    loop {
        let seed = accepted + refused;
        match outcomes.recv_timeout(HANG_TIME) {
            Ok(true) => accepted += 1,
            Ok(false) => refused += 1,
            Err(RecvTimeoutError::Timeout) => panic!("{name}: seed {seed} hangs"),
            Err(RecvTimeoutError::Disconnected) => {
                assert!(cases.join().is_ok(), "{name}: seed {seed} panics");
                break;
            }
        }
    }
    let counts = format!("{name}: {accepted} accepted, {refused} refused");
    eprintln!("{counts}");
    assert!(accepted > 0 && refused > 0, "{counts}");
}
