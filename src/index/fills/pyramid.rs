//! Makes the coarser levels of the tone. A texel has the mean of the shares of the four beneath it.

use super::tile::{BARE, SIDE, StackShare, TileTexels, texel_of};
use crate::base::parallel;

/// Makes the row of tiles above two rows, of which the northern one may be empty.
pub fn coarser_row(south: &[TileTexels], north: &[TileTexels]) -> Vec<TileTexels> {
    let bare = TileTexels::default();
    parallel::map(0..south.len().div_ceil(2), |column| {
        parent_of(
            [south, north]
                .map(|row| [0, 1].map(|side| row.get(2 * column + side).unwrap_or(&bare))),
        )
    })
}

/// Makes the tile above four. `children` has the southern pair and then the northern pair, each
/// from the west.
fn parent_of(children: [[&TileTexels; 2]; 2]) -> TileTexels {
    let mut parent = TileTexels::default();
    if children.as_flattened().iter().all(|child| child.is_bare()) {
        return parent;
    }
    let mut amounts: Vec<(u32, u32)> = Vec::new();
    let mut texel = Vec::new();
    for row in (0..2 * SIDE).step_by(2) {
        let (pair, row) = (children[row / SIDE], row % SIDE);
        for child in pair {
            let mut rows = [row, row + 1].map(|row| RowCursor {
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
                texel_of(amounts.iter().copied(), 4 * StackShare::WHOLE, &mut texel);
                parent.push(&texel, count);
                column += 2 * count;
            }
        }
        parent.end_row();
    }
    parent
}

/// A position in a row of texels.
struct RowCursor<'a, Runs> {
    runs: Runs,
    texel: &'a [StackShare],
    /// How many more texels are like this one.
    left: usize,
}

impl<'a, Runs: Iterator<Item = (&'a [StackShare], usize)>> RowCursor<'a, Runs> {
    /// How many of the next texels are alike.
    fn peek(&mut self) -> usize {
        if self.left == 0 {
            (self.texel, self.left) = self.runs.next().expect("runs go on for ever");
        }
        self.left
    }

    /// Moves over `count` texels that are alike, and returns their entries.
    fn take(&mut self, count: usize) -> &'a [StackShare] {
        self.left = self.peek() - count;
        self.texel
    }
}
