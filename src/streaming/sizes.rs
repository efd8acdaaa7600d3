//! The sizes of all that the lines and the fills hold on the device, and how a budget of memory is
//! shared out among those.
//!
//! There are two *pools*, which keep parts of the map from frame to frame: *pages* of the trees
//! that hold the lines and the fills (filled polygons), and tiles of the *tone*, the image that
//! stands in for distant fills. And there are the *lists*, which each frame fills anew with what it
//! draws. A frame that overflows a list still counts how long it would have had to be, so the next
//! frame can have that size.

use crate::base::Error;

/// What has to grow gets half as much again as was asked for. Where that half would be more than
/// this many items, it gets this many or a quarter, whichever is more.
const MOST_SPARE: u32 = 1 << 20;
/// Where memory is short, the spare room is found by trying fractions with this denominator.
const SPARE_STEPS: u32 = 32;
/// Of the device's free memory, one part in this many is left to the ground and to other programs.
const DEVICE_RESERVE: u64 = 8;

/// The lengths of the lists of the lines, or of the fills. The screen is cut into a pyramid of
/// square *bins*, and each visible segment is paired with the bins that it may touch.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ListSizes {
    /// The visible segments of lines, or edges of fills.
    pub segments: u32,
    /// The pairs of a segment and a bin, on any one level of the pyramid.
    pub pairs: u32,
    /// The records in the lists that the pixels finally read, all together.
    pub list_records: u32,
    /// The lists that are too long for a pixel to walk, which extra passes deal with.
    pub overfull_lists: u32,
    /// The pairs whose segment is traced on the screen, as widths in pixels are on hills.
    pub traced: u32,
}

impl ListSizes {
    /// The shortest lists that are ever made. The last two stay empty until a frame needs them.
    pub const LEAST: Self = Self {
        segments: 64,
        pairs: 64,
        list_records: 64,
        overfull_lists: 0,
        traced: 0,
    };

    fn combined(self, other: Self, combine: &impl Fn(u32, u32) -> u32) -> Self {
        Self {
            segments: combine(self.segments, other.segments),
            pairs: combine(self.pairs, other.pairs),
            list_records: combine(self.list_records, other.list_records),
            overfull_lists: combine(self.overfull_lists, other.overfull_lists),
            traced: combine(self.traced, other.traced),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Sizes {
    /// The records of 16 bytes in the pool of pages.
    pub page_records: u32,
    /// The tiles that the tone's pool has room for.
    pub tone_tiles: u32,
    pub lines: ListSizes,
    pub fills: ListSizes,
}

impl Sizes {
    /// Applies `combine` to each size and its counterpart in `other`.
    fn combined(self, other: Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        Self {
            page_records: combine(self.page_records, other.page_records),
            tone_tiles: combine(self.tone_tiles, other.tone_tiles),
            lines: self.lines.combined(other.lines, &combine),
            fills: self.fills.combined(other.fills, &combine),
        }
    }

    pub fn max(self, other: Self) -> Self {
        self.combined(other, u32::max)
    }

    /// Whether each of these sizes is at least its counterpart in `needs`.
    pub fn holds(self, needs: Self) -> bool {
        self.max(needs) == self
    }

    pub fn with_lists(self, lines: ListSizes, fills: ListSizes) -> Self {
        Self {
            lines,
            fills,
            ..self
        }
    }

    /// Grows whatever is too small for `wanted`, with room to spare, so that a moving camera does
    /// not outgrow it again at once.
    fn grown_for(self, wanted: Self) -> Self {
        self.combined(wanted, |size, wanted| {
            if wanted <= size {
                return size;
            }
            wanted.saturating_add((wanted / 2).min(MOST_SPARE).max(wanted / 4))
        })
    }

    /// The sizes to change to from these: the most generous ones that `fit`. They hold `needs`,
    /// without which a frame cannot be drawn, and if there is room also `wishes`, such as room to
    /// prefetch. Returns `None` if even the needs do not fit.
    pub fn planned(self, needs: Self, wishes: Self, fit: impl Fn(Self) -> bool) -> Option<Self> {
        let mut candidates = vec![self.grown_for(needs.max(wishes)), self.grown_for(needs)];
        // Where growing alone does not fit, what is too large has to shrink. All sizes then get the
        // same share of their needs to spare, from a half down to nothing.
        let mut shared_out = Vec::new();
        for steps in (0..=SPARE_STEPS / 2).rev() {
            let sizes = needs.combined(needs, |need, _| {
                need.saturating_add(
                    (u64::from(need) * u64::from(steps) / u64::from(SPARE_STEPS)) as u32,
                )
            });
            // A pool that changes its size may lose what it holds, so the lists give way first.
            candidates.push(self.with_lists(sizes.lines, sizes.fills));
            shared_out.push(sizes);
        }
        candidates
            .into_iter()
            .chain(shared_out)
            .find(|&sizes| sizes.holds(needs) && fit(sizes))
    }
}

/// What the planning has to know of a device. The renderer implements this, and so do tests.
pub trait MemoryCosts {
    /// All bytes that the lines and the fills would take with these sizes.
    fn bytes_for(&self, sizes: Sizes) -> u64;

    /// Whether each buffer and image by itself would be within the device's limits.
    fn is_within_limits(&self, sizes: Sizes) -> bool;

    /// The bytes that the lines and the fills hold now.
    fn held_bytes(&self) -> u64;

    /// The bytes that nobody holds on the device.
    fn free_bytes(&self) -> u64;

    /// The most bytes that the user allows the lines and the fills.
    fn allowance(&self) -> Option<u64>;

    /// The error for a view whose needs do not fit.
    fn no_room(&self, needs: Sizes) -> Error;

    /// The most bytes that the device could give the lines and the fills.
    fn room_on_device(&self) -> u64 {
        let free = self.free_bytes();
        self.held_bytes() + free - free / DEVICE_RESERVE
    }

    /// The most bytes that the lines and the fills may take.
    fn budget(&self) -> u64 {
        self.allowance()
            .unwrap_or(u64::MAX)
            .min(self.room_on_device())
    }

    fn fits(&self, sizes: Sizes, most_bytes: u64) -> bool {
        self.bytes_for(sizes) <= most_bytes && self.is_within_limits(sizes)
    }

    fn is_beyond_allowance(&self) -> bool {
        self.allowance()
            .is_some_and(|allowed| self.held_bytes() > allowed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sizes(page_records: u32, segments: u32) -> Sizes {
        Sizes {
            page_records,
            lines: ListSizes {
                segments,
                ..ListSizes::default()
            },
            ..Sizes::default()
        }
    }

    #[test]
    fn needs_are_met_whenever_they_fit_and_wishes_only_from_what_is_left() {
        let plan = |needs, limit| {
            sizes(100, 100).planned(needs, sizes(400, 0), |own| {
                own.page_records + own.lines.segments <= limit
            })
        };
        assert_eq!(plan(sizes(80, 60), 1000), Some(sizes(600, 100)));
        assert_eq!(plan(sizes(80, 60), 300), Some(sizes(100, 100)));
        assert_eq!(plan(sizes(80, 160), 300), Some(sizes(100, 200)));
        assert_eq!(plan(sizes(140, 160), 300), Some(sizes(140, 160)));
        assert_eq!(plan(sizes(141, 160), 300), None);
    }
}
