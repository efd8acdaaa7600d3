//! The texels of one tile of the tone, as runs of entries.

use super::layout::TONE_TILE;
use bytemuck::{Pod, Zeroable};

pub const SIDE: usize = TONE_TILE as usize;

/// The share that one stack has of a texel: the stack's number in 20 bits, the share in 1,024ths in
/// the next 11, and a bit for the texel's last entry. With a share of 0, the number says how often
/// the texel before is repeated.
#[repr(transparent)]
#[derive(Clone, Copy, PartialEq, Pod, Zeroable)]
pub struct StackShare(u32);

impl StackShare {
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

/// The number that the stack of no group has in every list of stacks. A texel lists this stack only
/// if it has no other.
pub const BARE: u32 = 0;
const BARE_TEXEL: [StackShare; 1] = [StackShare(
    BARE + StackShare::WHOLE * StackShare::NUMBERS + StackShare::ENDS_TEXEL,
)];

/// Makes the entries of a texel from the amount of each stack, where `whole` would cover it all.
pub fn texel_of(
    amounts: impl Iterator<Item = (u32, u32)>,
    whole: u32,
    texel: &mut Vec<StackShare>,
) {
    texel.clear();
    // The running sum is rounded, so that the shares of a full texel add up exactly.
    let mut sum = 0;
    let mut given = 0;
    for (stack, amount) in amounts {
        sum += amount;
        let due = (sum * StackShare::WHOLE + whole / 2) / whole;
        if due > given {
            texel.push(StackShare(stack + (due - given) * StackShare::NUMBERS));
        }
        given = due;
    }
    match texel.last_mut() {
        Some(last) => last.0 |= StackShare::ENDS_TEXEL,
        None => texel.extend(BARE_TEXEL),
    }
}

/// The rows of a tile, from the south. Texels beyond the end of a row are bare, and so are missing
/// rows.
#[derive(Clone, Default)]
pub struct TileTexels {
    row_ends: Vec<u32>,
    entries: Vec<StackShare>,
}

impl TileTexels {
    pub fn is_bare(&self) -> bool {
        self.entries.is_empty()
    }

    /// Adds `count` like texels to the row that is being made.
    pub fn push(&mut self, texel: &[StackShare], count: usize) {
        self.entries.extend_from_slice(texel);
        if count > 1 {
            self.entries.push(StackShare(count as u32 - 1));
        }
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

    /// The runs of like texels in a row, each with its length. After the row's end, bare runs
    /// follow for ever.
    pub fn runs(&self, row: usize) -> impl Iterator<Item = (&[StackShare], usize)> {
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
            let last = rest
                .iter()
                .position(|entry| entry.0 >= StackShare::ENDS_TEXEL);
            let Some(texel) = last.and_then(|last| rest.split_off(..=last)) else {
                return (&BARE_TEXEL[..], SIDE);
            };
            let mut count = 1;
            if let [repeats, after @ ..] = rest
                && repeats.share() == 0
            {
                count += repeats.stack() as usize;
                rest = after;
            }
            (texel, count)
        })
    }

    /// `numbers` has the new number of each stack.
    pub fn renumber(&mut self, numbers: &[u32]) {
        for entry in self.entries.iter_mut().filter(|entry| entry.share() > 0) {
            entry.0 = entry.0 - entry.stack() + numbers[entry.stack() as usize];
        }
    }

    /// Packs the tile as the number of its rows, the end of each row, and the entries. A bare tile
    /// has no words.
    pub fn to_words(&self) -> Vec<u32> {
        if self.is_bare() {
            return Vec::new();
        }
        [
            &[self.row_ends.len() as u32],
            &self.row_ends[..],
            bytemuck::cast_slice(&self.entries),
        ]
        .concat()
    }

    pub fn from_words(words: &[u32]) -> Self {
        let split = words
            .split_first()
            .and_then(|(&rows, rest)| rest.split_at_checked(rows as usize));
        let (row_ends, entries) = split.unwrap_or_default();
        Self {
            row_ends: row_ends.to_vec(),
            entries: bytemuck::pod_collect_to_vec(entries),
        }
    }
}
