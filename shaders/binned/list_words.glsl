// The layout of `list_words`, the array of single words with which the lists are made. It has five parts, of which the
// host zeroes the first two in each frame:
//
// 1. A word for each class in each block. `bin.comp` counts the segments in it, and `blocks.comp` then replaces the
//    count by a `ClassList`.
// 2. Scratch words for each overfull list, which `overfull_words.glsl` describes.
// 3. A word for each record of `lists`: for an entry, the backs and fronts of tiles that it touches.
// 4. If there is room for overfull lists, a word for each pair: the indices of the pairs that are in those.
// 5. Two words for each pair of a segment and a tile that is to be traced.

#ifndef LIST_WORDS_GLSL
#define LIST_WORDS_GLSL

#include "binned/binning.glsl"
#include "common/pen.glsl"

uint class_word(uvec2 block, uint class_index) {
    return (class_index * binning.blocks.size.y + block.y) * binning.blocks.size.x + block.x;
}

uint overfull_scratch(uint overfull_index) {
    return binning.overfull_start + overfull_index * BLOCK_PIXELS * OVERFULL_PIXEL_WORDS;
}

uint entry_hits_word(uint entry) {
    return binning.entry_hits_start + entry;
}

uint overfull_pair_word(uint place) {
    return binning.entry_hits_start + binning.list_capacity + place;
}

uint traced_pair_word(uint place) {
    return binning.traced_start + 2u * place;
}

// Counts a pair of a block in its list. The count before the addition is its place there. A pair that hits no tile
// needs none.
#define COUNT_IN_BLOCK(pair_array, pair_index, pair, hits) { \
    uint rank = 0u; \
    if ((hits) != 0u) rank = ATOMIC(Add, list_words, class_word(pair.bin, pair.class_index), 1u); \
    STORE_WORD(pair_array, hits_word(pair_index), hits); \
    STORE_WORD(pair_array, rank_word(pair_index), rank); \
}

// The records of `lists` that an entry of this class takes.
uint entry_records(uint class_index) {
    return HAS_DASHES && pen_of(class_index).dashed ? 2u : 1u;
}

#endif
