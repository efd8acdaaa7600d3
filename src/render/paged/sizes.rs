//! How the device's memory is shared out among the pools and the lists.

use crate::render::binned::Capacity;
use bytemuck::{Pod, Zeroable};

/// What has to grow gets half as much again as was asked for, or beyond this many spare items a
/// quarter.
const MOST_SPARE: u32 = 1 << 20;
/// Where memory is short, the spare room is found in this many steps.
const SPARE_STEPS: u32 = 32;

#[repr(C)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Pod, Zeroable)]
pub struct Sizes {
    /// Of the pool of pages.
    pub records: u32,
    /// Of the tone.
    pub layers: u32,
    /// The lists.
    pub lines: Capacity,
    pub fills: Capacity,
}

impl Sizes {
    fn with(self, other: Self, combine: impl Fn(u32, u32) -> u32) -> Self {
        let [ours, theirs]: [[u32; size_of::<Self>() / size_of::<u32>()]; 2] =
            [self, other].map(bytemuck::cast);
        bytemuck::cast::<[u32; size_of::<Self>() / size_of::<u32>()], _>(std::array::from_fn(
            |at| combine(ours[at], theirs[at]),
        ))
    }

    pub fn max(self, other: Self) -> Self {
        self.with(other, u32::max)
    }

    pub fn holds(self, needs: Self) -> bool {
        self.max(needs) == self
    }

    /// Whatever is too small gets room to spare, so that a moving camera does not outgrow it again
    /// at once.
    fn grown_for(self, wanted: Self) -> Self {
        self.with(wanted, |size, wanted| match wanted > size {
            true => wanted.saturating_add((wanted / 2).min(MOST_SPARE).max(wanted / 4)),
            false => size,
        })
    }

    /// The sizes to go on with. They hold `needs`, and `wishes` too if those fit. It is `None` if
    /// even the needs do not.
    pub fn planned(self, needs: Self, wishes: Self, fits: impl Fn(Self) -> bool) -> Option<Self> {
        let generous = [needs.max(wishes), needs].map(|wanted| self.grown_for(wanted));
        let shared_out = (0..=SPARE_STEPS / 2).rev().map(|steps| {
            needs.with(needs, |need, _| {
                need.saturating_add(
                    (u64::from(need) * u64::from(steps) / u64::from(SPARE_STEPS)) as u32,
                )
            })
        });
        // A pool that changes its size may lose what it holds, so the lists give way first.
        let with_pools = |sizes: Self| Self {
            lines: sizes.lines,
            fills: sizes.fills,
            ..self
        };
        let keeping_pools = shared_out
            .clone()
            .map(with_pools)
            .filter(|sizes| sizes.holds(needs));
        generous
            .into_iter()
            .chain(keeping_pools)
            .chain(shared_out)
            .find(|&sizes| fits(sizes))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn needs_are_met_whenever_they_fit_and_wishes_only_from_what_is_left() {
        let sizes = |records, segments| Sizes {
            records,
            lines: Capacity {
                segments,
                ..Capacity::default()
            },
            ..Sizes::default()
        };
        let plan = |needs, limit| {
            sizes(100, 100).planned(needs, sizes(400, 0), |own| {
                own.records + own.lines.segments <= limit
            })
        };
        assert_eq!(plan(sizes(80, 60), 1000), Some(sizes(600, 100)));
        assert_eq!(plan(sizes(80, 60), 300), Some(sizes(100, 100)));
        assert_eq!(plan(sizes(80, 160), 300), Some(sizes(100, 200)));
        assert_eq!(plan(sizes(140, 160), 300), Some(sizes(140, 160)));
        assert_eq!(plan(sizes(141, 160), 300), None);
    }
}
