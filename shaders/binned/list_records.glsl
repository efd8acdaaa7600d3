// The lists that the pixels read. A block has one list, in which a segment stands once however many of its tiles it
// touches. A tile's own list is bit masks over that of its block.
//
// A block's part of the array `lists` holds, in this order:
//
// 1. Its entries, class by class from the top. An entry is a `VisibleSegment`, followed by its `SegmentEnds` if its
//    class is dashed.
// 2. The `Batch` records that cut those entries into runs of one class.
// 3. For each of its tiles, room for as many `TileBatch` records.

#ifndef LIST_RECORDS_GLSL
#define LIST_RECORDS_GLSL

// The most entries of a batch: the bits of a mask.
const uint BATCH_ENTRIES = 32u;

struct Batch {
    uint first_entry; // A record of `lists`. For an overfull list, it is the start of its scratch words.
    uint count; // It is zero for an overfull list, which has one batch and no entries.
    uint class_index;
    uint entry_records; // The records that each entry takes: 1 or 2.
};

uvec4 pack_batch(Batch batch) {
    return uvec4(batch.first_entry, batch.count, batch.class_index, batch.entry_records);
}

Batch unpack_batch(uvec4 record) {
    return Batch(record.x, record.y, record.z, record.w);
}

// The tiles that an entry touches, and the layers that it can be in: see `far_levels.glsl`. A tile rarely spans more
// than two layers, so it is enough to tell the even ones from the odd.
struct EntryHits {
    uint tile_mask;
    bool in_even_layers;
    bool in_odd_layers;
};

uint pack_entry_hits(EntryHits hits) {
    return (hits.in_even_layers ? hits.tile_mask : 0u) | (hits.in_odd_layers ? hits.tile_mask << 16 : 0u);
}

// Returns 1 or 0 for the even layers, and for the odd ones.
uvec2 hits_tile(uint entry_hits, uint tile_number) {
    return uvec2(entry_hits, entry_hits >> 16) >> tile_number & 1u;
}

// The entries of a batch that touch one tile.
struct TileBatch {
    uint first_entry; // This is the batch's own.
    uint in_even_layers; // These two have a bit for each entry. One of them at least is not zero.
    uint in_odd_layers;
    uint class_index;
    bool is_overfull;
};

uvec4 pack_tile_batch(TileBatch batch) {
    uint class_and_flag = batch.class_index | uint(batch.is_overfull) << 8;
    return uvec4(batch.first_entry, batch.in_even_layers, batch.in_odd_layers, class_and_flag);
}

TileBatch unpack_tile_batch(uvec4 record) {
    return TileBatch(record.x, record.y, record.z, record.w & 0xffu, record.w > 0xffu);
}

// A block or a tile that has any segment, and the records of `lists` that hold its `Batch` or `TileBatch` records.
struct OccupiedBin {
    uvec2 bin; // Column and row.
    uint first_batch;
    uint batch_end;
};

uvec4 pack_occupied_bin(OccupiedBin occupied) {
    return uvec4(occupied.bin.x | occupied.bin.y << 16, occupied.first_batch, occupied.batch_end, 0u);
}

OccupiedBin unpack_occupied_bin(uvec4 record) {
    return OccupiedBin(uvec2(record.x & 0xffffu, record.x >> 16), record.y, record.z);
}

// Where the entries of one class in one block go.
struct ClassList {
    bool is_overfull;
    // The record of `lists` at which they start, or 0 if there is no room. For an overfull list it is instead the start
    // of its scratch words: see `overfull_words.glsl`.
    uint start;
};

uint pack_class_list(ClassList list) {
    return uint(list.is_overfull) << 31 | list.start;
}

ClassList unpack_class_list(uint word) {
    return ClassList(word >> 31 != 0u, word & 0x7fffffffu);
}

#endif
