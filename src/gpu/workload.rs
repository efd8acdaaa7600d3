//! Cuts a draw into pieces of bounded work, for a run that is split into several submissions.
//!
//! Work is counted in *steps*. How much work a step is does not matter here, as long as the caller
//! states its workloads and its limit in the same unit.

use std::ops::Range;

/// Bands start at multiples of this many rows, so that they cut no block of pixels that is shaded
/// together.
const ROW_ALIGNMENT: u32 = 16;
/// The work of the fragments gathers in some rows, as it does towards the horizon. So a draw that
/// has to be cut gets this many times the bands that even work would need.
const UNEVENNESS: u64 = 4;

/// An estimate of the most work that one draw can be.
#[derive(Clone, Copy, Default)]
pub struct Workload {
    /// The steps of all fragments. Bands of rows share them out.
    pub fragment_steps: u64,
    /// The number of instances. Runs of them share out the work of the vertices. A draw whose
    /// vertices are little work leaves this at 0.
    pub instances: u32,
    pub steps_an_instance: u64,
}

/// The share of a draw that one rendering does.
#[derive(Debug, PartialEq)]
pub(super) struct DrawPiece {
    pub rows: Range<u32>,
    pub instances: Range<u32>,
    pub steps: u64,
}

impl Workload {
    pub fn of_fragments(fragment_steps: u64) -> Self {
        Self {
            fragment_steps,
            ..Self::default()
        }
    }

    /// The pieces for attachments of `height` rows. Each band gets its instances in their order, so
    /// each pixel is blended as by the whole draw. Neither the fragments nor the vertices of a
    /// piece exceed `most_steps`, as far as the least band and one instance allow.
    pub(super) fn pieces(self, height: u32, most_steps: u64) -> Vec<DrawPiece> {
        let mut band_rows = height;
        if self.fragment_steps > most_steps {
            let bands = UNEVENNESS * self.fragment_steps.div_ceil(most_steps);
            band_rows = ((u64::from(height) / bands) as u32 / ROW_ALIGNMENT).max(1) * ROW_ALIGNMENT;
        }
        let run = (most_steps / self.steps_an_instance.max(1)).clamp(1, u32::MAX.into()) as u32;
        let mut pieces = Vec::new();
        for first_row in (0..height).step_by(band_rows as usize) {
            let rows = first_row..(first_row + band_rows).min(height);
            // A draw of no instances still has to clear.
            for first_instance in (0..self.instances.max(1)).step_by(run as usize) {
                let instances =
                    first_instance..first_instance.saturating_add(run).min(self.instances);
                let fragment_steps = self.fragment_steps * rows.len() as u64 / u64::from(height);
                let steps = fragment_steps + instances.len() as u64 * self.steps_an_instance;
                pieces.push(DrawPiece {
                    rows: rows.clone(),
                    instances,
                    steps,
                });
            }
        }
        pieces
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_draw_within_the_limit_is_one_piece() {
        let workload = Workload {
            fragment_steps: 900,
            instances: 7,
            steps_an_instance: 10,
        };
        for most_steps in [1000, u64::MAX] {
            assert_eq!(
                workload.pieces(1080, most_steps),
                [DrawPiece {
                    rows: 0..1080,
                    instances: 0..7,
                    steps: 970
                }]
            );
        }
        assert_eq!(
            Workload::default().pieces(5, 1),
            [DrawPiece {
                rows: 0..5,
                instances: 0..0,
                steps: 0
            }]
        );
    }

    #[test]
    fn the_pieces_keep_to_the_limit_and_give_each_row_each_instance_once_and_in_order() {
        let workload = Workload {
            fragment_steps: 5500,
            instances: 250,
            steps_an_instance: 10,
        };
        let pieces = workload.pieces(1080, 1000);
        assert!(
            pieces
                .iter()
                .all(|piece| piece.steps <= 1000 + 1000 / UNEVENNESS && piece.rows.start % 16 == 0)
        );
        for row in 0..=1080 {
            let of_row = pieces.iter().filter(|piece| piece.rows.contains(&row));
            let instances: Vec<u32> = of_row.flat_map(|piece| piece.instances.clone()).collect();
            assert_eq!(
                instances,
                Vec::from_iter(0..if row < 1080 { 250 } else { 0 })
            );
        }
    }
}
