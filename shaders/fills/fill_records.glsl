// The *records* (four words each) that the passes which fill polygons leave for each other, with
// the functions that pack and unpack them.
//
// A *bin* is a square of the screen, in a pyramid of ever larger ones. A *block* is one of 16x16
// pixels, and has 4x4 *tiles*. A bin's ground is divided by depth into two parts, the farther
// *back* and the nearer *front*. Each has an *anchor*, a place at which the frame knows the
// *winding number* of each *slot* (a class of polygons that shows). That is the signed count of the
// rings around the place, and is not zero inside a polygon. A *small ring*, such as a house, is
// listed whole: its box, and then its edges.
//
// `binned/list_records.glsl` describes the lists that the pixels finally read.

#ifndef FILL_RECORDS_GLSL
#define FILL_RECORDS_GLSL

#include "binned/list_records.glsl"
#include "fills/anchors.glsl"
#include "fills/fill_frame.glsl"

// A visible edge or small ring, and a bin that it may touch.
struct EdgePair {
    uint edge; // An index among the visible edges. For a small ring it is that of its box.
    uvec2 bin; // Column and row. The queue that the pair is in says how large the bin is.
    uint slot;
    uint ring_edges; // How many edges follow a small ring's box. It is zero for a lone edge.
    uint rank; // Only in a block: the first record's place among those of its slot.
};

uvec4 pack_edge_pair(EdgePair pair) {
    return uvec4(
        pair.edge, pair.bin.x | pair.bin.y << 16, pair.slot | pair.ring_edges << 8, pair.rank);
}

EdgePair unpack_edge_pair(uvec4 record) {
    return EdgePair(
        record.x, uvec2(record.y & 0xffffu, record.y >> 16), record.z & 0xffu, record.z >> 8,
        record.w);
}

// The index of a pair of a pyramid level. The array of pairs has two halves, and a level is read
// from one while the level below is written to the other.
uint pair_record(uint level, uint index) {
    return level % 2u * binning.pair_capacity + index;
}

// A premultiplied colour as four half floats.
uvec2 pack_color(vec4 color) {
    return uvec2(packHalf2x16(color.rg), packHalf2x16(color.ba));
}

vec4 unpack_color(uvec2 words) {
    return vec4(unpackHalf2x16(words.x), unpackHalf2x16(words.y));
}

// The `first_row` of a block that has no list. A list's runs come before its rows, so no row is 0.
const uint NO_ROWS = 0u;

// The index of a block in the array of sprites. Its `kind`, a BLOCKS_ constant, says whether it is
// plain or is drawn from edges, from the prefiltered image of distant fills, or from both. Each
// kind has a part of that array with room for all blocks of the frame.
uint block_record(uint kind, uint index) {
    return kind * binning.blocks.size.x * binning.blocks.size.y + index;
}

#endif
