//! Thins one tile of one far level, taking the longest stroke first. Whatever lies close to a chord
//! that is kept already joins that chord's bundle, and the rest becomes new chords.

use super::bundle::{Bundle, Chord, TilePiece};
use super::chord_grid::ChordGrid;
use super::scale::{FarTile, corner_of, error_of};
use super::segment::FarSegment;
use super::sleeve::longest_chord;
use super::stretch::LineStretch;
use super::strokes::for_each_stroke;
use crate::base::classes::LIKE_TINTS;

/// A stroke is broken only where it runs beside other chords for at least this many times the
/// error. So it stays whole where it merely crosses another.
const SHORTEST_GAP: f64 = 3.0;
/// A chord ends where the tint changes, once it is this many times the error long.
const SHORTEST_TINT: f64 = 12.0;
/// The width of a bundle over the standard deviation of its lines. For two lines it is 2, and for
/// an even band 3.5.
const SPREAD_PER_DEVIATION: f64 = 2.0;

/// Thins tiles one after the other, and reuses its buffers.
#[derive(Default)]
pub struct TileThinner {
    grid: ChordGrid,
    bundles: Vec<Bundle>,
    /// For each bundle, its chord on the grid. The other fields are filled in at the end.
    kept: Vec<LineStretch>,
    /// Parts of a stroke that lie beside kept chords, each with the bundle that it would join.
    beside: Vec<(u32, TilePiece)>,
}

impl TileThinner {
    /// Returns what is kept, both as stretches for a coarser level and as segments to draw.
    pub fn thin(
        &mut self,
        stretches: &[LineStretch],
        tile: FarTile,
        level: u8,
    ) -> (Vec<LineStretch>, Vec<FarSegment>) {
        let error = error_of(level);
        let per_cell = error.recip();
        let corner = corner_of(tile, level).as_dvec2();
        self.grid.reset();
        let mut pieces = Vec::new();
        for_each_stroke(stretches, |stroke| {
            pieces.clear();
            pieces.extend(stroke.iter().map(|stretch| TilePiece {
                ends: stretch.ends.map(|end| (end.as_dvec2() - corner) * per_cell),
                length: f64::from(stretch.length) * per_cell,
                error: f64::from(stretch.error) * per_cell,
                shift: f64::from(stretch.shift) * per_cell,
                variance: f64::from(stretch.variance) * per_cell * per_cell,
            }));
            let mut done = 0;
            while done < stroke.len() {
                done += self.drop_start(&pieces[done..]);
                if done < stroke.len() {
                    done += self.keep_start(&stroke[done..], &pieces[done..]);
                }
            }
        });

        let chords = self.bundles.drain(..).zip(self.kept.drain(..));
        chords
            .map(|(bundle, chord)| {
                let stretch = LineStretch {
                    length: (bundle.length * error) as f32,
                    error: (bundle.error * error) as f32,
                    shift: (bundle.shift() * error) as f32,
                    variance: (bundle.variance() * error * error) as f32,
                    ..chord
                };
                let ends = bundle.drawn_ends().map(|end| corner + end * error);
                let spread = SPREAD_PER_DEVIATION * bundle.variance().sqrt() * error;
                let segment =
                    FarSegment::new(level, ends, stretch.along, bundle.length * error, spread);
                (stretch, segment.tinted(stretch.tint))
            })
            .unzip()
    }

    /// Hands the start of a stroke over to the chords that it runs beside. Returns how many pieces
    /// that was.
    fn drop_start(&mut self, stroke: &[TilePiece]) -> usize {
        let mut count = 0;
        let mut gap = 0.0;
        let mut sure_parts = 0;
        self.beside.clear();
        while count < stroke.len() && self.find_chords_beside(&stroke[count]) {
            gap += stroke[count].ends[0].distance(stroke[count].ends[1]);
            count += 1;
            sure_parts = self.beside.len();
        }
        if count < stroke.len() && gap < SHORTEST_GAP {
            return 0;
        }
        for (bundle, part) in &self.beside[..sure_parts] {
            self.bundles[*bundle as usize].add(part);
        }
        count
    }

    /// Cuts a piece into parts, and notes a chord for each. Returns false at the first part that
    /// has none.
    fn find_chords_beside(&mut self, piece: &TilePiece) -> bool {
        let [start, end] = piece.ends;
        let room_squared = piece.room().powi(2);
        let parts = start.distance(end) as u32 + 1;
        let step = (end - start) / f64::from(parts);
        let length = piece.length / f64::from(parts);
        let mut last_host = None;
        for part in 0..parts {
            let from = start + step * f64::from(part);
            let to = from + step;
            if last_host
                .is_some_and(|host| self.grid.chord(host).distance_squared(to) <= room_squared)
                && let Some((_, earlier)) = self.beside.last_mut()
            {
                earlier.ends[1] = to;
                earlier.length += length;
                continue;
            }
            let Some(host) = self.grid.nearest([from, to], room_squared) else {
                return false;
            };
            self.beside.push((
                host,
                TilePiece {
                    ends: [from, to],
                    length,
                    ..*piece
                },
            ));
            last_host = Some(host);
        }
        true
    }

    /// Makes a chord of the start of a stroke. Returns how many pieces it replaces.
    fn keep_start(&mut self, stroke: &[LineStretch], pieces: &[TilePiece]) -> usize {
        let (mut count, mut last) = longest_chord(pieces);
        let mut reach = 0.0;
        let tint_change = (1..count).find(|&next| {
            reach += pieces[next - 1].ends[0].distance(pieces[next - 1].ends[1]);
            reach >= SHORTEST_TINT && stroke[next].tint.abs_diff(stroke[0].tint) > LIKE_TINTS
        });
        if let Some(change) = tint_change {
            (count, last) = longest_chord(&pieces[..change]);
        }
        let longest = stroke[..count]
            .iter()
            .max_by(|one, other| one.length.total_cmp(&other.length));
        let chord = Chord::new(pieces[0].ends[0], pieces[last].ends[1]);
        self.grid.insert(chord);
        self.bundles.push(Bundle::new(chord, &pieces[..count]));

        // Dashes go on from the first source line, in its direction.
        let first = stroke[0];
        let mut step = 0i32;
        for stretch in &stroke[..=last] {
            step = step.saturating_add(stretch.along_step().saturating_abs());
        }
        if first.along_step() < 0 {
            step = -step;
        }
        self.kept.push(LineStretch {
            ends: [first.ends[0], stroke[last].ends[1]],
            along: [first.along[0], first.along[0].wrapping_add_signed(step)],
            tint: longest.map_or(first.tint, |stretch| stretch.tint),
            ..first
        });
        count
    }
}
