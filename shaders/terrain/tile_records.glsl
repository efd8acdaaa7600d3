// An entry of the table that says where in its pool each tile of the frame is. `render/terrain/table.rs` packs it.

#ifndef TILE_RECORDS_GLSL
#define TILE_RECORDS_GLSL

// A tile, or the nearest ancestor of it that is on the device.
struct TileEntry {
    uint tag; // It tells the tile from the others whose place in the table is the same. An empty entry has 0.
    uint slot; // Its layer in the pool.
    int level;
};

TileEntry unpack_tile_entry(uint word) {
    return TileEntry(word >> 17, word & 0xfffu, int(word >> 12 & 0x1fu));
}

// `laps` is how often the tile's place has wrapped round its level's table.
uint tag_of(uvec2 laps) {
    return 1u << 14 | (laps.y & 0x7fu) << 7 | laps.x & 0x7fu;
}

#endif
