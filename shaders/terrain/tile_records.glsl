// The table that says where in its pool each tile of the frame is. `render/terrain/table.rs` packs it.

#ifndef TILE_RECORDS_GLSL
#define TILE_RECORDS_GLSL

// The rectangle around the frame's tiles of one level. It has an entry for each place in it, row by row.
struct TileWindow {
    ivec2 corner; // In tiles.
    uvec2 size;
    uint first_entry;
};

TileWindow unpack_tile_window(uvec4 record) {
    return TileWindow(ivec2(record.xy), uvec2(record.z & 0xffffu, record.z >> 16), record.w);
}

// A tile, or the nearest ancestor of it that is on the device.
struct TileEntry {
    bool exists;
    uint slot; // Its layer in the pool.
    int level;
};

TileEntry unpack_tile_entry(uint word) {
    return TileEntry(word >> 31 != 0u, word & 0xffffu, int(word >> 16 & 0xffu));
}

#endif
