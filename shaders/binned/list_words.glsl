// The layout of `list_words`, the scratch array with which the passes build a list of line segments
// for each *block* (16x16 pixels, or 4x4 *tiles*). The functions here return indices in it.
//
// A *class* is a kind of line in the style. A *pair* is a segment and a block that it may colour,
// and becomes an *entry* in the array `lists`. A class's list is *overfull* if it is too long for a
// pixel's loop. `list_words` has five parts, and the host zeroes the first two in each frame:
//
// 1. A word for each class in each block. `bin.comp` counts the segments in it, and `blocks.comp`
//    then replaces the count by a `ClassList`, which says where they go.
// 2. Scratch words for each overfull list, which `overfull_words.glsl` describes.
// 3. A word for each record of `lists`. For an entry it has the *hits*: a bit for the far and the
//    near part of each tile that the segment touches.
// 4. If there is room for overfull lists, the queue of their pairs, as one index each.
// 5. The queue of `trace.comp`: two words for each segment and tile that it is to trace.

#ifndef LIST_WORDS_GLSL
#define LIST_WORDS_GLSL

#include "binned/binning.glsl"
#include "common/pen.glsl"

// Part 1. `block` is a column and a row.
uint class_word(uvec2 block, uint class_index) {
    return (class_index * binning.blocks.size.y + block.y) * binning.blocks.size.x + block.x;
}

// Part 2: the first scratch word of an overfull list.
uint overfull_scratch(uint overfull_index) {
    return binning.overfull_start + overfull_index * BLOCK_PIXELS * OVERFULL_PIXEL_WORDS;
}

// Part 3. `entry` is an index in `lists`.
uint entry_hits_word(uint entry) {
    return binning.entry_hits_start + entry;
}

// Part 4. `place` is an index in the queue.
uint overfull_pair_word(uint place) {
    return binning.entry_hits_start + binning.list_capacity + place;
}

// Part 5: the first of the two words at a place in the queue.
uint traced_pair_word(uint place) {
    return binning.traced_start + 2u * place;
}

// Counts a pair in its block's list, and stores its hits and its *rank*, its place in that list,
// which is the count before the addition. A pair that hits no tile is not counted.
#define COUNT_IN_BLOCK(pair_array, pair_index, pair, hits) { \
    uint rank = 0u; \
    if ((hits) != 0u) { \
        rank = ATOMIC(Add, list_words, class_word(pair.bin, pair.class_index), 1u); \
    } \
    STORE_WORD(pair_array, hits_word(pair_index), hits); \
    STORE_WORD(pair_array, rank_word(pair_index), rank); \
}

// The records of `lists` that an entry of this class takes. Dashes need a second one.
uint entry_records(uint class_index) {
    return HAS_DASHES && pen_of(class_index).dashed ? 2u : 1u;
}

#endif
