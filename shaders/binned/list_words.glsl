// The layout of `list_words`, the scratch array with which the passes build a list of line segments
// for each *block* of the screen. A block has 4x4 *tiles* of 4x4 pixels each. The uniforms
// `binning` say where each part of the array starts.
//
// A *class* is a kind of line in the style. A *pair* is a segment and a block that it may colour.
// The pairs are sorted by counting: each becomes an *entry* in the array `lists`, which is made of
// *records* of four words. A class's list is *overfull* if it is too long for a pixel's loop.
// `list_words` has four parts, and the host zeroes the first two in each frame:
//
// 1. A word for each class in each block. The passes that make pairs count them there.
//    `blocks.comp` then replaces the count by the place in `lists` where the next entry goes.
// 2. Words for each pixel of each overfull list, in which the list's segments sum up their coverage
//    with atomics. `overfull_words.glsl` describes them.
// 3. The pairs that belong to overfull lists, each as its index in the array of pairs. The host
//    gives this part room only once some frame has had such a list.
// 4. Two words for each segment and tile that `trace.comp` is to take. That pass finds where a line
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

// Part 3. `place` counts its pairs.
uint overfull_pair_word(uint place) {
    return binning.overfull_pairs_start + place;
}

// Part 4: the first of the two words at a place in the queue.
uint traced_pair_word(uint place) {
    return binning.traced_start + 2u * place;
}

// Adds to the count of a pair's class in its block. This is a macro since GLSL cannot pass an
// array's buffer to a function.
#define COUNT_IN_BLOCK(pair, change) \
    ATOMIC(Add, list_words, class_word(pair.bin, pair.class_index), change)

// What `blocks.comp` leaves in place of a count, for `entries.comp`. Without one of these flags it
// is an index in `lists`.
const uint IS_OVERFULL = 1u << 31; // The other bits are the start of the list's scratch words.
const uint HAS_NO_ROOM = 1u << 30; // The frame will be drawn again with longer arrays.

// The records of `lists` that an entry takes. The first is the segment. Dashes need a second, which
// says how far along their line its ends lie. Any other entry of a block that `has_strips` has two
// more, its strip: see `strip_records.glsl`.
const uint RECORDS_WITH_STRIP = 3u;

uint entry_records(Pen pen, bool has_strips) {
    return pen.dashed ? 2u : has_strips ? RECORDS_WITH_STRIP : 1u;
}

#endif
