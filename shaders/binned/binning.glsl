// The bins that `binned` sorts segments into, and the sizes of its buffers. With the queues this is descriptor set 1;
// set 2 is each pass's own.
//
// A bin is a square of the screen. The bins form a pyramid, in which each has 4x4 children. Those of level 0 are called
// tiles and have 4x4 pixels, those of level 1 are called blocks and have 16x16, and so on up to the top level, which
// has at most 64 bins and is level 2 or higher. The depth pyramid says for each bin how near and far its ground is.
//
// Lines have no height of their own, so the pyramid serves to bound the ground that each bin shows: see `overlap.glsl`.
//
// The passes, in order:
//
//   bounds, pyramid    make the depth pyramid from the surface image;
//   cull               walks down the cluster tree, and keeps the clusters of segments that may show;
//   select             tests each of their segments, and pairs those that are drawn with large bins;
//   bin                takes these pairs down the pyramid, until each has a block and a mask of its tiles;
//   trace              finds where some lines run on the screen, and pairs those pieces with blocks;
//   blocks, entries,
//   tiles, overfull    turn the pairs into a list of segments for each block, and masks over it for each tile;
//   lines              colours each pixel from its tile's segments.

#ifndef BINNING_GLSL
#define BINNING_GLSL

#include "common/frame.glsl"
#include "common/static_assert.glsl"

// Where a level of the depth pyramid lies in its array. Rows and columns are padded with empty bins, so that every bin
// has all its children.
struct PyramidLevel {
    uint first_record;
    uint padded_columns;
    uvec2 size; // Columns and rows of bins.
};

struct Binning {
    // These are copies from `pyramid_levels`, which need no indexing.
    PyramidLevel tiles;
    PyramidLevel blocks;
    PyramidLevel top;
    PyramidLevel below_top;
    uint top_level;
    uint class_count;
    uint longest_list; // A block that has more segments of one class is overfull: see `overfull.comp`.
    uint entry_hits_start; // These three are places in `list_words`: see `list_words.glsl`.
    uint overfull_start;
    uint traced_start;
    // How much the buffers hold. The queues count on beyond that, and the host then grows the buffers and draws again.
    uint segment_capacity;
    uint pair_capacity; // For each level.
    uint list_capacity; // Records.
    uint overfull_capacity; // Lists.
    uint traced_capacity; // Pairs of a segment and a tile that wait to be traced.
    uint round_bits; // An invocation takes 2 to the power of this many items of a queue.
};

layout(set = 1, binding = 0, std140) uniform binning_block {
    Binning binning_uniforms;
    PyramidLevel pyramid_levels[MAX_PYRAMID_LEVELS];
};
Binning binning = binning_uniforms;

const uint BLOCK_LEVEL = 1u;
const uint CHILDREN_A_SIDE = TILE; // A bin has as many children along its side as a tile has pixels: 4.
const uint CHILDREN = TILE * TILE; // The children of a bin, the tiles of a block, and the pixels of a tile.
const uint BLOCK_PIXELS = CHILDREN * CHILDREN;

STATIC_ASSERT(each_level_is_two_bits_wider, TILE == 4u);

// The side of a level's bins, in pixels.
float bin_pixels(uint level) {
    return float(TILE << 2u * level);
}

// Children are numbered row by row.
uvec2 child_of(uvec2 bin, uint child) {
    return bin * CHILDREN_A_SIDE + uvec2(child % CHILDREN_A_SIDE, child / CHILDREN_A_SIDE);
}

// From a mask of the children's backs and fronts, to one of the children.
uint children_of(uint parts) {
    return (parts | parts >> CHILDREN) & (1u << CHILDREN) - 1u;
}

// Where a bin lies in the depth pyramid. The children of one bin lie together, in their order.
uint pyramid_record(PyramidLevel level, uvec2 bin) {
    uvec2 within = bin % CHILDREN_A_SIDE;
    uvec2 first_sibling = bin - within;
    uint within_rows = (first_sibling.x + within.y) * CHILDREN_A_SIDE + within.x;
    return level.first_record + first_sibling.y * level.padded_columns + within_rows;
}

// The array of pairs has two words for each, and two halves. A level's pairs are read from one half while those of the
// level below are written to the other.
uint pair_word(uint level, uint index) {
    return 2u * (level % 2u * binning.pair_capacity + index);
}

#define LOAD_PAIR(array, level, index) \
    unpack_pair(uvec2(WORD(array, pair_word(level, index)), WORD(array, pair_word(level, index) + 1u)))
#define STORE_PAIR(array, level, index, pair) { \
    uvec2 words = pack_pair(pair); \
    STORE_WORD(array, pair_word(level, index), words.x); \
    STORE_WORD(array, pair_word(level, index) + 1u, words.y); \
}

// Each pair of a block gets two further words. The pairs of the blocks are in the second half, since their level is
// odd. So these words go in the first half, whose pairs have all been used by then.
//
// This one has a bit for the back and the front of each tile that the segment may colour. With none, it is dropped.
uint hits_word(uint pair_index) {
    return pair_index;
}

// This one is the segment's place among those of its class in the block.
uint rank_word(uint pair_index) {
    return binning.pair_capacity + pair_index;
}

#endif
