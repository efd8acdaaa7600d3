//! Finds the chords that a tile has kept so far near a point. Lengths are in the level's error.

use super::bundle::Chord;
use super::scale::{ERROR_UNITS, LONGEST, TILE_BITS};
use glam::{DVec2, USizeVec2};

const CELL: f64 = 6.0;
/// A chord that starts in a tile may stick out of it by this much.
const MARGIN: f64 = LONGEST + 2.0;
const SIDE: usize = (((1 << TILE_BITS) as f64 / ERROR_UNITS as f64 + 2.0 * MARGIN) / CELL) as usize + 1;
const END: u32 = u32::MAX;

struct Link {
    chord: u32,
    next: u32,
    cell: u32,
}

/// Each cell has a linked list of the chords that come within 1 of it.
pub struct ChordGrid {
    heads: Vec<u32>,
    links: Vec<Link>,
}

fn cell_of(point: DVec2) -> USizeVec2 {
    ((point + MARGIN) * CELL.recip()).as_usizevec2().min(USizeVec2::splat(SIDE - 1))
}

impl ChordGrid {
    pub fn new() -> Self {
        Self { heads: vec![END; SIDE * SIDE], links: Vec::new() }
    }

    /// Takes time for what is in it and not for its size, since most tiles of a fine level are nearly empty.
    pub fn clear(&mut self) {
        for link in self.links.drain(..) {
            self.heads[link.cell as usize] = END;
        }
    }

    pub fn insert(&mut self, number: u32, chord: &Chord) {
        let parts = (chord.length() / CELL) as u32 + 1;
        for part in 0..parts {
            let share = |cut: u32| f64::from(cut) / f64::from(parts);
            let [a, b] = [part, part + 1].map(|cut| chord.point_at(DVec2::X * chord.length() * share(cut)));
            let low = cell_of(a.min(b) - 1.0);
            let high = cell_of(a.max(b) + 1.0);
            for row in low.y..high.y + 1 {
                for cell in row * SIDE + low.x..row * SIDE + high.x + 1 {
                    let next = self.heads[cell];
                    if self.links.get(next as usize).is_none_or(|link| link.chord != number) {
                        self.heads[cell] = self.links.len() as u32;
                        self.links.push(Link { chord: number, next, cell: cell as u32 });
                    }
                }
            }
        }
    }

    /// The numbers of all chords within 1 of the point, and of some others.
    pub fn near(&self, point: DVec2) -> impl Iterator<Item = u32> {
        let cell = cell_of(point);
        let first = self.links.get(self.heads[cell.y * SIDE + cell.x] as usize);
        std::iter::successors(first, |link| self.links.get(link.next as usize)).map(|link| link.chord)
    }
}
