//! Finds, among the chords that a tile has kept so far, those near a point. All lengths are in
//! units of the far level's error.

use super::bundle::Chord;
use super::scale::{ERROR_UNITS, LONGEST, TILE_BITS};
use glam::{DVec2, IVec2, USizeVec2};
use std::hint::select_unpredictable;

const CELL: f64 = 4.0;
/// A chord that starts in a tile may stick out of it by this much.
const MARGIN: f64 = LONGEST + 2.0;
const SIDE: usize =
    (((1 << TILE_BITS) as f64 / ERROR_UNITS as f64 + 2.0 * MARGIN) / CELL) as usize + 1;
/// Ends a linked list.
const END: u32 = u32::MAX;

struct CellLink {
    chord: u32,
    next: u32,
}

/// Each cell has a linked list of the chords that come within 1 of it.
#[derive(Default)]
pub struct ChordGrid {
    /// The first of `links` for each cell. Empty until the first `reset`.
    heads: Vec<u32>,
    links: Vec<CellLink>,
    chords: Vec<Chord>,
}

fn cell_of(point: DVec2) -> USizeVec2 {
    ((point + MARGIN) * CELL.recip())
        .as_ivec2()
        .clamp(IVec2::ZERO, IVec2::splat(SIDE as i32 - 1))
        .as_usizevec2()
}

impl ChordGrid {
    /// Empties the grid. Call this before the first use too.
    pub fn reset(&mut self) {
        self.heads.clear();
        self.heads.resize(SIDE * SIDE, END);
        self.links.clear();
        self.chords.clear();
    }

    /// Chords are numbered in the order in which they are inserted.
    pub fn insert(&mut self, chord: Chord) {
        let number = self.chords.len() as u32;
        self.chords.push(chord);
        let parts = (chord.length() / CELL) as u32 + 1;
        for part in 0..parts {
            let [a, b] = [part, part + 1].map(|cut| {
                chord.point_at(DVec2::X * chord.length() * (f64::from(cut) / f64::from(parts)))
            });
            let low = cell_of(a.min(b) - 1.0);
            let high = cell_of(a.max(b) + 1.0);
            for row in low.y..high.y + 1 {
                for cell in row * SIDE + low.x..row * SIDE + high.x + 1 {
                    let next = self.heads[cell];
                    if self
                        .links
                        .get(next as usize)
                        .is_none_or(|link| link.chord != number)
                    {
                        self.heads[cell] = self.links.len() as u32;
                        self.links.push(CellLink {
                            chord: number,
                            next,
                        });
                    }
                }
            }
        }
    }

    pub fn chord(&self, number: u32) -> &Chord {
        &self.chords[number as usize]
    }

    /// The chord that is nearest to the farther of two points, if both points are within the root
    /// of `room_squared` of it. `room_squared` is at most 1. The way between the points is then as
    /// close, since the area within a distance of a chord is convex.
    pub fn nearest(&self, [from, to]: [DVec2; 2], room_squared: f64) -> Option<u32> {
        let cell = cell_of(from);
        let mut next = self.heads[cell.y * SIDE + cell.x];
        let mut least = room_squared;
        let mut nearest = END;
        while let Some(link) = self.links.get(next as usize) {
            let chord = self.chord(link.chord);
            let [at_start, at_end] = [chord.distance_squared(from), chord.distance_squared(to)];
            let squared = if at_start > at_end { at_start } else { at_end };
            (least, nearest) =
                select_unpredictable(squared <= least, (squared, link.chord), (least, nearest));
            next = link.next;
        }
        (nearest != END).then_some(nearest)
    }
}
