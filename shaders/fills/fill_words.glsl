// The array `words`, which the host zeroes at the start of each frame. `render/fills/lists.rs` sizes it.
//
// It has a row for each bin above the tiles, in the order of the depth pyramid, and before those one for the root
// anchor.

#ifndef FILL_WORDS_GLSL
#define FILL_WORDS_GLSL

#include "fills/fill_frame.glsl"

const uint ROOT_ROW = 0u;

// `record` is the bin's place in the depth pyramid.
uint row_of(uint record) {
    return (record - binning.blocks.first_record + 1u) * (2u * fill_frame.slot_count + 1u);
}

// The packed winding numbers at the bin's anchors. Until `inherit.comp` has run, they are those less its parent's.
uint windings_word(uint row, uint slot) {
    return row + 2u * slot;
}

// For a block: first the number of its edges, and after `fill_blocks.comp` the record at which they are listed.
uint edges_word(uint row, uint slot) {
    return row + 2u * slot + 1u;
}

// As that record, this says that the block gets no list.
const uint NOT_LISTED = ~0u;

// For a block: it is not zero if any pixel has some tone.
uint tone_word(uint row) {
    return row + 2u * fill_frame.slot_count;
}

#endif
