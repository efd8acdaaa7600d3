//! The coarser levels of the tone. A texel has the mean of the shares of the four beneath it.

use super::tile::{BARE, Entry, SIDE, Tile, texel_of};
use rayon::prelude::*;

/// The row of tiles above two rows, of which the northern one may be empty.
pub fn coarser_row(south: &[Tile], north: &[Tile]) -> Vec<Tile> {
    let bare = Tile::default();
    let parent = |column: usize| {
        let children = [south, north]
            .map(|row| [0, 1].map(|side| row.get(2 * column + side).unwrap_or(&bare)));
        let is_bare = children.as_flattened().iter().all(|child| child.is_bare());
        if is_bare {
            Tile::default()
        } else {
            parent_of(children)
        }
    };
    (0..south.len().div_ceil(2))
        .into_par_iter()
        .map(parent)
        .collect()
}

/// `children` are the southern pair and the northern one, each from the west.
fn parent_of(children: [[&Tile; 2]; 2]) -> Tile {
    let mut parent = Tile::default();
    let mut amounts: Vec<(u32, u32)> = Vec::new();
    let mut texel = Vec::new();
    for (pair, row) in children
        .into_iter()
        .flat_map(|pair| (0..SIDE).step_by(2).map(move |row| (pair, row)))
    {
        for child in pair {
            let mut rows = [row, row + 1].map(|row| Cursor {
                runs: child.runs(row),
                texel: &[],
                left: 0,
            });
            let mut column = 0;
            while column < SIDE {
                // Where both rows go on unchanged, all texels above them are alike.
                let count = (rows[0].peek().min(rows[1].peek()).min(SIDE - column) / 2).max(1);
                amounts.clear();
                for cursor in &mut rows {
                    for entry in [cursor.take(count), cursor.take(count)]
                        .into_iter()
                        .flatten()
                    {
                        match amounts.iter_mut().find(|known| known.0 == entry.stack()) {
                            Some(known) => known.1 += entry.share(),
                            None if entry.stack() == BARE => {}
                            None => amounts.push((entry.stack(), entry.share())),
                        }
                    }
                }
                texel_of(amounts.iter().copied(), 4 * Entry::WHOLE, &mut texel);
                parent.push(&texel, count);
                column += 2 * count;
            }
        }
        parent.end_row();
    }
    parent
}

/// A place in a row of texels.
struct Cursor<'a, Runs> {
    runs: Runs,
    texel: &'a [Entry],
    /// How many more texels are like this one.
    left: usize,
}

impl<'a, Runs: Iterator<Item = (&'a [Entry], usize)>> Cursor<'a, Runs> {
    /// How many of the next texels are alike.
    fn peek(&mut self) -> usize {
        if self.left == 0 {
            (self.texel, self.left) = self.runs.next().expect("runs go on for ever");
        }
        self.left
    }

    /// Moves over some texels that are alike.
    fn take(&mut self, count: usize) -> &'a [Entry] {
        self.left = self.peek() - count;
        self.texel
    }
}
