#version 460
// Sorts the visible segments of the lines into ever smaller squares of the screen. It runs after
// `select.comp`, once for each level of the pyramid of bins, from the top down to the one whose
// children are blocks.
//
// A *bin* is a square of the screen with 4x4 children. The smallest are *tiles*, of 4x4 pixels, and
// their parents are *blocks*. The *depth pyramid* has two ranges of depth for the ground in each
// bin: its *back* and its *front*, so that a bin on a ridge need not hold the valley between them.
// A *pair* is a segment and a bin that it may colour. A *class* is a kind of line in the style, and
// its *pen* holds its width, in metres on the ground or in pixels on the screen.
//
// An invocation takes one pair, and tests the segment against the bin's 16 children. That is the
// same work however long the segment is, so one that crosses the frame is shared out among many
// invocations. The test, in `overlap.glsl`, asks whether a child shows ground under the segment.
//
// Reads:  the pairs of one level, the visible segments, and the depth pyramid.
// Writes: a new pair for each child that the segment may colour. A pair with a block is counted in
//         `list_words`, and `blocks.comp` lays out each block's list of segments from the counts.

#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, visible_segments);
// These two are one array, of which one half is read and the other written.
READ_WORDS(2, 2, pairs_in);
UPDATE_WORDS(2, 3, pairs_out);
UPDATE_WORDS(2, 4, list_words);

#include "binned/overlap.glsl"

layout(constant_id = 10) const bool CHILDREN_ARE_BLOCKS = false;

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level that the pairs are read from. It counts up from the tiles.
};

// Writes a pair to the next level for each child of the mask.
void pair_with_children(Pair pair, uint child_mask) {
    uint index = reserve(QUEUE_PAIRS + level - 1u, bitCount(child_mask), WORKGROUP_SIZE);
    if (child_mask != 0u && index < binning.pair_capacity) do {
        Pair next = Pair(pair.segment, child_of(pair.bin, findLSB(child_mask)), pair.class_index);
        STORE_PAIR(pairs_out, level - 1u, index, next)
        if (CHILDREN_ARE_BLOCKS) COUNT_IN_BLOCK(next, 1u);
        child_mask &= child_mask - 1u; // This clears the lowest bit.
    } while (++index < binning.pair_capacity && child_mask != 0u);
}

// Tests one pair's segment against the children of its bin.
void bin_pair(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs_in, level, pair_index);
    Pen pen = pen_of(pair.class_index);
    Shape shape = segment_shape(
        unpack_visible_segment(RECORD(visible_segments, pair.segment)), pen);

    float side = bin_pixels(level);
    PenBounds bounds = pen_bounds_within(pen, vec2(pair.bin) * side, vec2(side));
    uint parts = overlapped_parts(
        shape, bounds, pair.bin, pyramid_levels[level - 1u], side / CHILDREN_A_SIDE);
    pair_with_children(pair, children_of(parts));
}

void main() {
    FOR_EACH(bin_pair, pairs_in_queue(QUEUE_PAIRS + level))
}
