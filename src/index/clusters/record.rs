//! How a cluster stores an exact segment.
//!
//! A narrow record is `[a, b - a | (splitter - a) << 12 | generator << 24 | end_level << 26]`, and
//! a wide one is `[a, b - a, splitter - a, generator | end_level << 2]`. A segment with no splitter
//! has 0 there. The generator is 0 for none, 1 for `a` and 2 for `b`. The *end level* is the far
//! level from which a smooth far segment stands in for this segment.

use super::node::Node;
use crate::lod::Segment;

const SPAN_BITS: u32 = 12;
/// A segment that spans this many points or more needs a wide record.
pub const NARROW_SPAN: u32 = 1 << SPAN_BITS;

pub fn pack_wide(segment: Segment, end_level: u8) -> [u32; 4] {
    let Segment { a, b, splitter, .. } = segment;
    [
        a,
        b - a,
        splitter.map_or(0, |splitter| splitter - a),
        segment.generator_bits() | u32::from(end_level) << 2,
    ]
}

/// Returns `None` for a segment that needs a wide record.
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
    let splitter = (splitter > 0).then(|| a.saturating_add(splitter));
    (
        Segment {
            a,
            b,
            generator,
            splitter,
        },
        (rest >> 2) as u8,
    )
}
