//! A segment of the exact hierarchy, as it is stored.
//!
//! A narrow record is `[a, b - a | (splitter - a) << 12 | generator << 24 | end_level << 26]`, and
//! a wide one is `[a, b - a, splitter - a, generator | end_level << 2]`. No splitter is 0. The
//! generator is 1 for `a`, 2 for `b`, or
//! 0. From the far level `end_level` on, a smooth far segment stands in for this one.

use super::node::Node;
use crate::lod::Segment;

const SPAN_BITS: u32 = 12;
/// A segment that spans this many points or more needs a wide record.
pub const NARROW_SPAN: u32 = 1 << SPAN_BITS;

pub fn pack_wide(segment: Segment, end_level: u8) -> [u32; 4] {
    let Segment {
        a,
        b,
        generator,
        splitter,
    } = segment;
    let generator = generator.map_or(0, |end| 1 + u32::from(end == b));
    [
        a,
        b - a,
        splitter.map_or(0, |splitter| splitter - a),
        generator | u32::from(end_level) << 2,
    ]
}

/// It is `None` for a segment that needs a wide record.
pub fn pack_narrow(segment: Segment, end_level: u8) -> Option<[u32; 2]> {
    let [a, to_b, to_splitter, rest] = pack_wide(segment, end_level);
    (to_b < NARROW_SPAN).then_some([a, to_b | to_splitter << SPAN_BITS | rest << (2 * SPAN_BITS)])
}

/// How many words each record of a cluster of exact segments or rings has.
pub fn words_of(cluster: &Node) -> usize {
    if cluster.kind == Node::WIDE { 4 } else { 2 }
}

/// Returns the segment and its end level.
#[inline]
pub fn unpack(record: &[u32]) -> (Segment, u8) {
    let [a, span, splitter, rest] = match *record {
        [a, word] => [
            a,
            word % NARROW_SPAN,
            (word >> SPAN_BITS) % NARROW_SPAN,
            word >> (2 * SPAN_BITS),
        ],
        _ => record.try_into().expect("a record has two or four words"),
    };
    let b = a.saturating_add(span);
    let generator = [None, Some(a), Some(b), None][rest as usize % 4];
    (
        Segment {
            a,
            b,
            generator,
            splitter: (splitter > 0).then(|| a.saturating_add(splitter)),
        },
        (rest >> 2) as u8,
    )
}
