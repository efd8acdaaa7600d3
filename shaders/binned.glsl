// The sizes of what `binned` builds for a frame: descriptor set 1, with `queues.glsl`. Set 2 is each pass's own.
//
// A piece is a selected segment in two records: its geometry, then (along at its start, along at its end, a, b).
// A pair is (piece, node x | node y << 12 | class << 24, rank in its list, 0): a piece that may colour a pyramid node.
// A tile's words are a bit mask of its classes, then a count for each class. Later the first word is where the tile's
// list starts, or 0, and each count is where that class's entries start.
// A list is a pen and then its entries, for each class from the top down. An entry is the first record of its piece,
// or both if the pen is dashed.

#include "frame.glsl"

layout(set = 1, binding = 0, std140) uniform Bins {
    uvec4 levels[MAX_PYRAMID_LEVELS]; // First record, records a row, columns, rows. Level 0 holds the tiles.
    uvec4 top;
    uint top_pixels; // Along the side of a node of the top level.
    uint mask_words;
    uint tile_words;
    uint crowd_start; // The word after the last tile's.
    uint piece_room;
    uint pair_room;
    uint list_room;
} bins;

// Marks the count of a crowded class. The other bits then say where its crowd's words are.
const uint CROWDED = 1u << 31;
// A crowd's words: where its entries start, each pixel's least separation, and each pixel's least tie-break.
const uint CROWD_WORDS = 1u + 2u * TILE * TILE;

uint pack_node(uvec2 node, uint class_index) {
    return node.x | node.y << 12 | class_index << 24;
}

uvec2 node_of(uvec4 pair) {
    return uvec2(pair.y, pair.y >> 12) & 0xfffu;
}

uint class_of(uvec4 pair) {
    return pair.y >> 24;
}

uint first_word(uvec2 tile) {
    return (tile.y * bins.levels[0].z + tile.x) * bins.tile_words;
}

uint count_word(uvec2 tile, uint class_index) {
    return first_word(tile) + bins.mask_words + class_index;
}

uint entry_records(uvec4 pen) {
    return HAS_DASHES && (pen.x & PEN_DASHED) != 0u ? 2u : 1u;
}
