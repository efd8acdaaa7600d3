// The layout of `list_words`, the scratch array with which the passes build a list of line segments
// for each *block* of the screen. A block has 4x4 *tiles* of 4x4 pixels each. The uniforms
// `binning` say where each part of the array starts.
//
// A *class* is a kind of line in the style. A *pair* is a segment and a block that it may colour.
// The pairs are sorted by counting: each becomes an *entry* in the array `lists`, which is made of
// *records* of four words. A class's list is *overfull* if it is too long for a pixel's loop.
// `list_words` has five parts, and the host zeroes the first two in each frame:
//
// 1. A word for each class in each block. `bin.comp` counts the segments in it, and `blocks.comp`
//    then replaces the count by the place in `lists` where they go.
// 2. Words for each pixel of each overfull list, in which the list's segments sum up their coverage
//    with atomics. `overfull_words.glsl` describes them.
// 3. A word for each record of `lists`. For an entry it has the *hits*: bit n says whether the
//    segment touches the back (farther) pixels of tile n, and bit 16 + n its front ones.
//    `tiles.comp` turns them into each tile's masks of entries.
// 4. The pairs that belong to overfull lists, each as its index in the array of pairs. The host
//    gives this part room only once some frame has had such a list.
// 5. Two words for each segment and tile that `trace.comp` is to take. That pass finds where a line
//    whose width is measured on the screen runs there.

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

// Part 4, which follows the `list_capacity` words of part 3. `place` counts its pairs.
uint overfull_pair_word(uint place) {
    return binning.entry_hits_start + binning.list_capacity + place;
}

// Part 5: the first of the two words at a place in the queue.
uint traced_pair_word(uint place) {
    return binning.traced_start + 2u * place;
}

// Counts a pair in its block's list, and stores its hits and its *rank*, its place in that list,
// which is the count before the addition. `hits_word` and `rank_word` find those two in the array
// of pairs. A pair that hits no tile is not counted. This is a macro since GLSL cannot pass an
// array's buffer to a function.
#define COUNT_IN_BLOCK(pair_array, pair_index, pair, hits) { \
    uint rank = 0u; \
    if ((hits) != 0u) { \
        rank = ATOMIC(Add, list_words, class_word(pair.bin, pair.class_index), 1u); \
    } \
    STORE_WORD(pair_array, hits_word(pair_index), hits); \
    STORE_WORD(pair_array, rank_word(pair_index), rank); \
}

// The records of `lists` that an entry of this class takes. Dashes need a second one. HAS_DASHES is
// a specialization constant, so a frame with no dashes fetches nothing here.
uint entry_records(uint class_index) {
    return HAS_DASHES && pen_of(class_index).dashed ? 2u : 1u;
}

#endif
