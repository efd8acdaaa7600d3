// What `binned` builds for a frame. Descriptor set 1 is this and `queues.glsl`; set 2 is each pass's own.
//
// Level 0 of the pyramid holds the tiles, and level 1 the blocks of 4x4 tiles. Each block has one list, in which a
// segment stands once however many of its tiles it touches. A tile's own list is bit masks over that of its block.
//
// piece   A selected segment's geometry. Its source is (along at its start, along at its end, point a, point b).
// pair    Two words, (piece, node x | node y << 12 | class << 24): a piece that may colour a node. The pairs of even
//         and of odd levels have a half of one array each.
// mark    One word for each pair of a block, in the half that is free by then: mask of tiles | rank in its list << 16.
// entry   A piece in a block's list, followed by its source if its pen is dashed.
// chunk   (first entry, count, class, records an entry): up to 32 entries of one class.
// run     (first entry, mask, class, 0): the part of a chunk that touches one tile.
// spot    (x | y << 16, first run, end of the runs, 0): a tile that has any.
//
// A block's part of `lists` is its entries, its chunks, then room for as many runs for each tile. `words` holds a count
// for each block and class, which later says where those entries start; then crowds; then each entry's mask of tiles.

#include "frame.glsl"

struct Bins {
    uvec4 tiles; // Levels, as below.
    uvec4 blocks;
    uvec4 top;
    uvec4 below_top;
    uint top_level;
    uint class_count;
    uint crowd; // A block's list of one class that is longer is reduced to each pixel's nearest segment.
    uint mask_start;
    uint crowd_start;
    uint piece_room;
    uint pair_room;
    uint list_room;
};

layout(set = 1, binding = 0, std140) uniform bins_block {
    Bins bins_uniforms;
    uvec4 pyramid_levels[MAX_PYRAMID_LEVELS]; // First record, records a row, columns, rows.
};
Bins bins = bins_uniforms;

const uint BLOCK_TILES = TILE * TILE, BLOCK_PIXELS = BLOCK_TILES * TILE * TILE;
// Marks the count of a crowded class. The other bits then say where its crowd's words are: where its entries start,
// each pixel's least separation, and each pixel's least tie-break.
const uint CROWDED = 1u << 31;

// The children of one node lie together, row by row.
uint node_record(uvec4 level, uvec2 node) {
    uvec2 within = node % TILE, corner = node - within;
    return level.x + corner.y * level.y + (corner.x + within.y) * TILE + within.x;
}

float pixels_of(uint level) {
    return float(TILE << 2u * level);
}

uint pair_word(uint level, uint index) {
    return 2u * (level % 2u * bins.pair_room + index);
}

#define LOAD_PAIR(name, word) uvec2(WORD(name, word), WORD(name, word + 1u))
#define STORE_PAIR(name, word, piece, node) { STORE_WORD(name, word, piece); STORE_WORD(name, word + 1u, node); }

uint pack_node(uvec2 node, uint class_index) {
    return node.x | node.y << 12 | class_index << 24;
}

uvec2 node_of(uvec2 pair) {
    return uvec2(pair.y, pair.y >> 12) & 0xfffu;
}

uint class_of(uvec2 pair) {
    return pair.y >> 24;
}

uint count_word(uvec2 block, uint class_index) {
    return (class_index * bins.blocks.w + block.y) * bins.blocks.z + block.x;
}

uint entry_records(uint class_index) {
    return HAS_DASHES && (RECORD(tables, TABLE_PENS + class_index).x & PEN_DASHED) != 0u ? 2u : 1u;
}
