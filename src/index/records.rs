//! The paper's array of segments: two ends, generator, splitter and class, in 16 bytes.

use crate::base::classes::NO_CLASS;
use crate::base::parallel;
use crate::lod::{Lod, Segment};
use bytemuck::{Pod, Zeroable};

/// Points and segments are numbered in 28 bits.
pub const INDEX_BITS: u32 = 28;
/// A generator that is always included, or a splitter that never is.
const NONE: u32 = u32::MAX;

/// Which segments of the lines an index holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SegmentSet {
    /// The paper's set T: every segment that any simplification can have.
    AllPossible,
    /// Only the segments of the lines at full detail.
    Original,
}

#[repr(C)]
#[derive(Clone, Copy, Pod, Zeroable)]
pub struct SegmentRecord {
    /// Above each end's index are four bits of the class, the low ones first.
    ends: [u32; 2],
    /// The points that are tested: a proxy stands in for each member of its cycle.
    generator: u32,
    splitter: u32,
}

impl SegmentRecord {
    /// `generator` and `splitter` are the points that are tested.
    pub fn new([a, b]: [u32; 2], class: u8, generator: u32, splitter: u32) -> Self {
        let ends = [
            a | u32::from(class % 16) << INDEX_BITS,
            b | u32::from(class / 16) << INDEX_BITS,
        ];
        Self {
            ends,
            generator,
            splitter,
        }
    }

    pub fn ends(self) -> [usize; 2] {
        self.ends.map(|end| (end % (1 << INDEX_BITS)) as usize)
    }

    pub fn class(self) -> u8 {
        (self.ends[0] >> INDEX_BITS | self.ends[1] >> INDEX_BITS << 4) as u8
    }

    /// The segments of all lines that have a class, line by line.
    pub fn collect(lod: &Lod, line_classes: &[u8], set: SegmentSet) -> Vec<Self> {
        const LINES_A_TASK: usize = 1 << 12;
        let (points, starts) = (&lod.points[..], &lod.line_starts[..]);
        let tested = |point: Option<u32>| {
            point.map_or(NONE, |index| {
                points[index as usize].proxy().unwrap_or(index)
            })
        };
        let tasks = line_classes.chunks(LINES_A_TASK).enumerate();
        parallel::flat_map(tasks, |(task, classes)| {
            let mut records = Vec::new();
            for (line, &class) in (task * LINES_A_TASK..).zip(classes) {
                let mut add = |Segment {
                                   a,
                                   b,
                                   generator,
                                   splitter,
                               }| {
                    records.push(Self::new(
                        [a, b],
                        class,
                        tested(generator),
                        tested(splitter),
                    ));
                };
                match set {
                    _ if class == NO_CLASS => {}
                    SegmentSet::AllPossible => lod.for_each_segment(line, add),
                    SegmentSet::Original => {
                        for b in starts[line] + 1..starts[line + 1] {
                            add(Segment::fixed(b - 1, b));
                        }
                    }
                }
            }
            records
        })
    }
}
