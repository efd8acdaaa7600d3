// An entry of the table through which shaders find a tile of the ground's heights or image. The
// host packs the table for each frame, and `find_texel` in `ground.glsl` reads it.
//
// The tiles form a pyramid, and the resident ones lie in a *pool*, an image array. Each pyramid
// level has a small rectangle of entries, round which the tiles' columns and rows wrap, as in a
// direct-mapped cache.

#ifndef TILE_RECORDS_GLSL
#define TILE_RECORDS_GLSL

// A tile or, while that is missing, its nearest resident *ancestor*: a coarser tile that covers it.
struct TileEntry {
    uint tag; // Tells the tile from the others that wrap to this entry. An empty entry has 0.
    uint slot; // The array layer in the pool.
    int level; // The pyramid level of the tile that is in the slot.
};

TileEntry unpack_tile_entry(uint word) {
    return TileEntry(word >> 17, word & 0xfffu, int(word >> 12 & 0x1fu));
}

// `wraps` is how often the tile's column and row have wrapped round its level's rectangle. The tag
// keeps 7 bits of each. Bit 14 tells every tag from that of an empty entry.
uint tag_of(uvec2 wraps) {
    return 1u << 14 | (wraps.y & 0x7fu) << 7 | wraps.x & 0x7fu;
}

#endif
