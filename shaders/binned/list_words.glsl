// The layout of `list_words`, the array of single words with which the lists are made. It has four parts, of which the
// host zeroes the first two in each frame:
//
// 1. A word for each class in each block. `bin.comp` counts the segments in it, and `blocks.comp` then replaces the
//    count by a `ClassList`.
// 2. Scratch words for each overfull list, which `overfull_words.glsl` describes.
// 3. A word for each record of `lists`: for an entry, the backs and fronts of tiles that it touches.
// 4. If there is room for overfull lists, a word for each pair: the indices of the pairs that are in those.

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

// The records of `lists` that an entry of this class takes.
uint entry_records(uint class_index) {
    return HAS_DASHES && pen_of(class_index).dashed ? 2u : 1u;
}

#endif
