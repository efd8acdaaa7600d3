// The lists of line segments that the pixels read in `lines.frag`, and their packing into *records*
// of four words. `blocks.comp`, `entries.comp` and `tiles.comp` write them in each frame.
//
// A *block* of 16x16 pixels has one list, in which a segment stands once however many of the
// block's 16 *tiles* it touches. A tile has two bit masks over that list, since a tile on a ridge
// sees two stretches of ground far apart: one for its *back* (farther) pixels, and one for its
// *front*. A block's part of the array `lists` holds, in this order:
//
// 1. Its *entries*, by *class* (a kind of line in the style) from the topmost down. An entry is a
//    segment's shape. If its class is dashed, a second record says how far along their line its
//    ends lie. `visible_segment.glsl` packs the first, and `pair_records.glsl` the second.
// 2. The `Batch` records that cut those entries into runs of one class.
// 3. For each of its tiles, room for one `TileBatch` record for each `Batch`.
//
// A class with more segments in a block than a pixel's loop should take is *overfull*. It has no
// entries, but scratch words in the array `list_words`, in which `overfull.comp` works out its
// coverage.
//
// A segment is of one of three kinds. An *exact* one joins two of the map's own vertices. A *far*
// one is part of a *far level*, a thinned copy of the lines, of which a distant pixel reads the one
// or two that suit its depth. A *piece* is in screen coordinates, for a line whose width is
// measured on the screen.

#ifndef LIST_RECORDS_GLSL
#define LIST_RECORDS_GLSL

// The most entries of a batch: the bits of a mask.
const uint BATCH_ENTRIES = 32u;

struct Batch {
    uint first_entry; // An index in `lists`. For an overfull list, the start of its scratch words.
    uint count; // Zero for an overfull list, which has one batch and no entries.
    uint class_index;
    uint entry_records; // The records that each entry takes: 1 or 2.
};

uvec4 pack_batch(Batch batch) {
    return uvec4(batch.first_entry, batch.count, batch.class_index, batch.entry_records);
}

Batch unpack_batch(uvec4 record) {
    return Batch(record.x, record.y, record.z, record.w);
}

// The entries of a batch that touch one tile. It says what follows it, so that a pixel fetches no
// batch in vain.
struct TileBatch {
    uint first_entry; // An offset in records, from the block's first entry.
    uint in_back; // These two have a bit for each entry, and are not both zero.
    uint in_front;
    // A bit for each entry that is a far segment of an odd level. A tile rarely spans more than two
    // levels, so this lets a pixel pass over those of the other. For an overfull list, this is the
    // start of its scratch words instead.
    uint odd_levels;
    // Whether any entry that touches the tile is not far. If none is, a pixel at an odd level reads
    // only `odd_levels`.
    bool has_exact;
    // Whether this batch and the later ones of its class have only pieces in this tile. The pixel
    // then saves its search for segments on the ground.
    bool has_only_pieces;
    bool is_overfull;
    bool is_last_of_class;
    uint next_class; // The class of the tile's next batch, or NO_CLASS after the last.
};

// The classes are numbered below MAX_PENS, which the host defines, and which fits in 8 bits.
const uint NO_CLASS = MAX_PENS;

// `is_last_of_class` is stored negated, and `next_class` xor NO_CLASS, so that a record of zeros
// ends the class and the tile. Lavapipe, Mesa's driver for CPUs, gives such records to the
// invocations beyond the frame's edge. It also limits the iterations of all lanes together, so if
// those looped for ever, their neighbours would be cut short.
//
// The first word has `next_class` in bits 0 to 7, then has_exact, is_overfull, !is_last_of_class
// and has_only_pieces, and `first_entry` from bit 12 on.
uvec4 pack_tile_batch(TileBatch batch) {
    uint flags = uint(batch.has_exact) | uint(batch.is_overfull) << 1
        | uint(!batch.is_last_of_class) << 2 | uint(batch.has_only_pieces) << 3;
    uint small_fields = batch.first_entry << 12 | flags << 8 | batch.next_class ^ NO_CLASS;
    return uvec4(small_fields, batch.in_back, batch.in_front, batch.odd_levels);
}

TileBatch unpack_tile_batch(uvec4 record) {
    bvec4 flags = notEqual(record.x & uvec4(0x100u, 0x200u, 0x400u, 0x800u), uvec4(0u));
    uint next_class = record.x & 0xffu ^ NO_CLASS;
    return TileBatch(
        record.x >> 12, record.y, record.z, record.w, flags.x, flags.w, flags.y, !flags.z,
        next_class);
}

// A block that has any segment, as `blocks.comp` hands it to `tiles.comp`. The last three fields
// are indices in `lists`.
struct OccupiedBlock {
    uvec2 bin; // Column and row.
    uint first_entry;
    uint first_batch;
    uint batch_end;
};

uvec4 pack_occupied_block(OccupiedBlock block) {
    return uvec4(
        block.bin.x | block.bin.y << 16, block.first_entry, block.first_batch, block.batch_end);
}

OccupiedBlock unpack_occupied_block(uvec4 record) {
    return OccupiedBlock(uvec2(record.x & 0xffffu, record.x >> 16), record.y, record.z, record.w);
}

// A tile that has any segment, as `tiles.comp` hands it to the pixels.
struct OccupiedTile {
    uvec2 bin; // Column and row.
    uint first_class; // The class of its first batch.
    uint first_entry; // The first entry of its block.
    uint first_batch; // The first of its own `TileBatch` records.
    // A pixel is in the front if the bits of its inverse depth are greater than this.
    int split_depth;
};

uvec4 pack_occupied_tile(OccupiedTile tile) {
    uint small_fields = tile.bin.x | tile.bin.y << 12 | tile.first_class << 24;
    return uvec4(small_fields, tile.first_entry, tile.first_batch, tile.split_depth);
}

OccupiedTile unpack_occupied_tile(uvec4 record) {
    return OccupiedTile(
        uvec2(record.x, record.x >> 12) & 0xfffu, record.x >> 24, record.y, record.z,
        int(record.w));
}

// Where the entries of one class in one block go, as `blocks.comp` tells `entries.comp`.
struct ClassList {
    bool is_overfull;
    // The index in `lists` at which they start. It is 0 if `lists` is full, and the frame is then
    // drawn again with a longer one. For an overfull list it is the start of its scratch words.
    uint start;
};

uint pack_class_list(ClassList list) {
    return uint(list.is_overfull) << 31 | list.start;
}

ClassList unpack_class_list(uint word) {
    return ClassList(word >> 31 != 0u, word & 0x7fffffffu);
}

#endif
