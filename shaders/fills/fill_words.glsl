// The layout of `words`, the scratch array in which the passes that fill polygons count with
// atomics. The host zeroes it at the start of each frame. The functions here return indices in it.
//
// A *bin* is a square of the screen. The bins form a pyramid, whose two lowest levels are *tiles*
// (4x4 pixels) and *blocks* (16x16). Each bin has two *anchors*, places on the ground at which the
// frame works out the *winding number* of each *slot*, a class of polygons that shows. That is the
// signed count of the rings around the place, and is not zero inside a polygon. The count starts at
// the *root anchor*, under the eye.
//
// The array has a *row* for the root anchor, and then one for each bin above the tiles, in the
// order of the *depth pyramid*, the array that has a record for each bin. A row has two words for
// each slot.

#ifndef FILL_WORDS_GLSL
#define FILL_WORDS_GLSL

#include "fills/fill_frame.glsl"

const uint ROOT_ROW = 0u;

// The first word of a bin's row. `record` is the bin's index in the depth pyramid.
uint row_of(uint record) {
    return (record - binning.blocks.first_record + 1u) * 2u * fill_frame.slot_count;
}

// The word with a slot's two winding numbers at the bin's anchors, 16 bits each. Until
// `inherit.comp` has run, it holds only their differences from those at the parent's anchors. In
// the top level it always holds the differences from the root anchor.
uint windings_word(uint row, uint slot) {
    return row + 2u * slot;
}

// Only for a block: the word that counts a slot's edges. `fill_blocks.comp` replaces the count by
// the index at which those edges go in `lists`, the array that the pixels read.
uint edges_word(uint row, uint slot) {
    return row + 2u * slot + 1u;
}

// In place of that index, this says that the block gets no list.
const uint NOT_LISTED = ~0u;

#endif
