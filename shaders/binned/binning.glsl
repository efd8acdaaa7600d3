// The bins that the main renderer, `binned`, sorts line segments into, and the sizes of its
// buffers. With the queues this is descriptor set 1, and set 2 is each pass's own. The passes that
// fill polygons use the same bins.
//
// A *bin* is a square of the screen. The bins form a pyramid, in which each has 4x4 children. Those
// of level 0 are *tiles* and have 4x4 pixels, those of level 1 are *blocks* and have 16x16, and so
// on up to the top level, which has at most 64 bins and is level 2 or higher.
//
// Lines are draped on the terrain and have no height, so they cannot be projected into bins.
// Instead the *depth pyramid* bounds the ground that each bin shows, with two ranges of depth: the
// *back* for its farther pixels and the *front* for its nearer ones. With one range, a bin on a
// ridge would hold the whole valley behind it. A *pair* is a segment and a bin that shows ground
// under it. A *class* is a kind of line in the style.
//
// The passes of the lines, in order:
//
//   bounds, pyramid    make the depth pyramid from the terrain's G-buffer;
//   cull               walks down a tree over clusters of segments, and keeps those that may show;
//   select             picks the segments of the simplified lines, and pairs them with large bins;
//   bin                takes the pairs down the pyramid, as far as the blocks;
//   trace_tiles, trace find where some lines run on the screen, and pair the pieces with blocks;
//   blocks, entries    turn the pairs into a list for each block, and set them up as strips;
//   tiles              makes masks over that list for each tile;
//   overfull           works out the coverage of lists that are too long for a pixel's loop;
//   strips, lines      colour each pixel from its tile's strips, or from its segments.

#ifndef BINNING_GLSL
#define BINNING_GLSL

// For `[[unroll]]`, on the loops over a bin's children.
#extension GL_EXT_control_flow_attributes : require

#include "common/frame.glsl"
#include "common/static_assert.glsl"

// Where a level of the depth pyramid lies in its array. Rows and columns are padded with empty
// bins, so that every bin has all its children.
struct PyramidLevel {
    uint first_record; // The array has a *record* of four words for each bin.
    uint padded_columns; // The bins in a row, with the padding.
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
    // A block's list is *overfull* if it has more segments of one class than this.
    uint longest_list;
    // Where three parts of the scratch array `list_words` start: see `list_words.glsl`.
    uint overfull_start;
    uint overfull_pairs_start;
    uint traced_start;
    // How much the buffers hold. The passes count on beyond that, and the host then grows the
    // buffers and draws again.
    uint segment_capacity; // Visible segments, with the pieces that `trace` adds.
    uint pair_capacity; // For each level.
    uint list_capacity; // Records, for the lists of all blocks together.
    uint overfull_capacity; // Lists.
    uint traced_capacity; // Pairs of a segment and a tile that wait to be traced.
    // An invocation takes 2 to the power of this many items of a queue. It is 0 but on a CPU, where
    // starting an invocation costs as much as a light item.
    uint round_bits;
};

layout(set = 1, binding = 0, std140) uniform binning_block {
    Binning binning;
    PyramidLevel pyramid_levels[MAX_PYRAMID_LEVELS];
};

const uint BLOCK_LEVEL = 1u;
// A bin has as many children along its side as a tile has pixels: 4.
const uint CHILDREN_A_SIDE = TILE;
// The children of a bin, the tiles of a block, and the pixels of a tile: 16.
const uint CHILDREN = TILE * TILE;
const uint BLOCK_PIXELS = CHILDREN * CHILDREN;

STATIC_ASSERT(each_level_is_two_bits_wider, TILE == 4u);

// The side of a level's bins, in pixels.
float bin_pixels(uint level) {
    return float(TILE << 2u * level);
}

// Whether a column and a row lie beyond the last bin of a level.
bool is_outside(uvec2 bin, PyramidLevel level) {
    return any(greaterThanEqual(bin, level.size));
}

// The column and row of a bin's child, or of a tile's pixel. Children are numbered row by row.
uvec2 child_of(uvec2 bin, uint child) {
    return bin * CHILDREN_A_SIDE + uvec2(child % CHILDREN_A_SIDE, child / CHILDREN_A_SIDE);
}

// `parts` has a bit for each child's back, and above those 16 a bit for each child's front. Returns
// a bit for each child that has either.
uint children_of(uint parts) {
    return (parts | parts >> CHILDREN) & (1u << CHILDREN) - 1u;
}

// The index of a bin in the depth pyramid. The 16 children of one bin lie together, in their order,
// and those groups lie row by row.
uint pyramid_record(PyramidLevel level, uvec2 bin) {
    uvec2 within = bin % CHILDREN_A_SIDE;
    uvec2 first_sibling = bin - within;
    uint within_rows = (first_sibling.x + within.y) * CHILDREN_A_SIDE + within.x;
    return level.first_record + first_sibling.y * level.padded_columns + within_rows;
}

// The index of a pair's first word. The array of pairs has two words for each, and two halves. A
// level's pairs are read from one half while those of the level below are written to the other.
uint pair_word(uint level, uint index) {
    return 2u * (level % 2u * binning.pair_capacity + index);
}

// These read and write a `Pair`. They are macros, since GLSL cannot pass a buffer to a function.
#define LOAD_PAIR(array, level, index) \
    unpack_pair(uvec2( \
        WORD(array, pair_word(level, index)), WORD(array, pair_word(level, index) + 1u)))
#define STORE_PAIR(array, level, index, pair) { \
    uvec2 words = pack_pair(pair); \
    STORE_WORD(array, pair_word(level, index), words.x); \
    STORE_WORD(array, pair_word(level, index) + 1u, words.y); \
}

// The depth pyramid's array has three sections, each with a record for every bin: the depths for
// the lines, those for the fills, and the fills' anchors. A map with no fills has only the first.
// The `binning` of the fills counts records from the second section on.
uint pyramid_section_records() {
    PyramidLevel top = binning.top;
    uint padded_rows = top.size.y + CHILDREN_A_SIDE - 1u & ~(CHILDREN_A_SIDE - 1u);
    return top.first_record + top.padded_columns * padded_rows - binning.tiles.first_record;
}

// The number of a pixel's tile among those of its block.
uint tile_in_block(ivec2 pixel) {
    uvec2 tile = uvec2(pixel) / TILE % CHILDREN_A_SIDE;
    return tile.y * CHILDREN_A_SIDE + tile.x;
}

#endif
