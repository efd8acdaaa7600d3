//! The texels of one tile of the tone, as runs of entries.

use super::layout::TONE_TILE;

pub const SIDE: usize = TONE_TILE as usize;

/// The share that one stack has of a texel: the stack's number in 20 bits, the share in 1,024ths in
/// the next 11, and a bit for the texel's last entry. With a share of 0, the number says how often
/// the texel before is repeated.
#[derive(Clone, Copy, PartialEq)]
pub struct Entry(u32);

impl Entry {
    pub const NUMBERS: u32 = 1 << 20;
    pub const WHOLE: u32 = 1024;
    const ENDS_TEXEL: u32 = 1 << 31;

    pub fn stack(self) -> u32 {
        self.0 % Self::NUMBERS
    }

    pub fn share(self) -> u32 {
        (self.0 & !Self::ENDS_TEXEL) / Self::NUMBERS
    }
}

/// The stack of no group. It has this number in every list of stacks, and a texel lists it only if
/// it has no other.
pub const BARE: u32 = 0;
const BARE_TEXEL: [Entry; 1] = [Entry(
    BARE + Entry::WHOLE * Entry::NUMBERS + Entry::ENDS_TEXEL,
)];

/// Makes the entries of a texel from the amount of each stack, where `whole` would cover it all.
pub fn texel_of(amounts: impl Iterator<Item = (u32, u32)>, whole: u32, texel: &mut Vec<Entry>) {
    texel.clear();
    // The running sum is rounded, so that the shares of a full texel add up exactly.
    let mut sum = 0;
    let mut given = 0;
    for (stack, amount) in amounts {
        sum += amount;
        let due = (sum * Entry::WHOLE + whole / 2) / whole;
        if due > given {
            texel.push(Entry(stack + (due - given) * Entry::NUMBERS));
        }
        given = due;
    }
    match texel.last_mut() {
        Some(last) => last.0 |= Entry::ENDS_TEXEL,
        None => texel.extend(BARE_TEXEL),
    }
}

/// Rows from the south. What a row does not list is bare, and so are the rows that it lacks.
#[derive(Clone, Default)]
pub struct Tile {
    row_ends: Vec<u32>,
    entries: Vec<Entry>,
}

impl Tile {
    pub fn is_bare(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds `count` like texels to the row that is being made.
    pub fn push(&mut self, texel: &[Entry], count: usize) {
        self.entries.extend_from_slice(texel);
        self.entries
            .extend((count > 1).then(|| Entry(count as u32 - 1)));
    }

    pub fn end_row(&mut self) {
        let start = self.row_ends.last().map_or(0, |&end| end as usize);
        // A row need not end with bare texels.
        loop {
            match self.entries[start..] {
                [.., last] if [last] == BARE_TEXEL => self.entries.truncate(self.entries.len() - 1),
                [.., texel, repeats] if [texel] == BARE_TEXEL && repeats.share() == 0 => {
                    self.entries.truncate(self.entries.len() - 2)
                }
                _ => break,
            }
        }
        self.row_ends.push(self.entries.len() as u32);
    }

    /// The runs of like texels in a row, each with its length. They go on for ever.
    pub fn runs(&self, row: usize) -> impl Iterator<Item = (&[Entry], usize)> {
        let end_of = |row: usize| {
            self.row_ends
                .get(row)
                .map_or(self.entries.len(), |&end| end as usize)
        };
        let mut rest = self
            .entries
            .get(row.checked_sub(1).map_or(0, end_of)..end_of(row))
            .unwrap_or_default();
        std::iter::repeat_with(move || {
            let last = rest.iter().position(|entry| entry.0 >= Entry::ENDS_TEXEL);
            let Some(texel) = last.and_then(|last| rest.split_off(..=last)) else {
                return (&BARE_TEXEL[..], SIDE);
            };
            let repeats = rest
                .first()
                .filter(|next| next.share() == 0)
                .map(|next| next.stack() as usize);
            rest = &rest[usize::from(repeats.is_some())..];
            (texel, 1 + repeats.unwrap_or(0))
        })
    }

    /// `numbers` has the new number of each stack.
    pub fn renumber(&mut self, numbers: &[u32]) {
        for entry in self.entries.iter_mut().filter(|entry| entry.share() > 0) {
            entry.0 = entry.0 - entry.stack() + numbers[entry.stack() as usize];
        }
    }

    /// The number of its rows, the end of each, and the entries. A bare tile has no words.
    pub fn to_words(&self) -> Vec<u32> {
        let head = [self.row_ends.len() as u32]
            .into_iter()
            .chain(self.row_ends.iter().copied());
        head.chain(self.entries.iter().map(|entry| entry.0))
            .filter(|_| !self.is_bare())
            .collect()
    }

    pub fn from_words(words: &[u32]) -> Self {
        let split = words
            .split_first()
            .and_then(|(&rows, rest)| rest.split_at_checked(rows as usize));
        let (row_ends, entries) = split.unwrap_or_default();
        Self {
            row_ends: row_ends.to_vec(),
            entries: entries.iter().copied().map(Entry).collect(),
        }
    }
}
