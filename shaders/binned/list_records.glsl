// The lists that the pixels read in `strips.frag`, `lines.frag` and `paint.frag`, and their packing
// into *records* of four words. The lines and the fills each make such lists in every frame.
//
// A *block* of 16x16 pixels has one list, in which a segment stands once however many of the
// block's 16 *tiles* it touches. A tile has two bit masks over that list, since a tile on a ridge
// sees two stretches of ground far apart: one for its *back* (farther) pixels, and one for its
// *front*. A block's part of the array `lists` holds, in this order:
//
// 1. The `Run` records, which cut the entries into runs of one *class*, a kind of line or polygon.
// 2. The *entries*, by class from the topmost down. An entry is a line's segment or a polygon's
//    edge. Further records may follow a segment: see `entry_records` in `list_words.glsl`.
// 3. *Rows* of 16 `Batch` records, one for each tile. A batch has a tile's masks over up to 32
//    entries. A tile's batches form a chain that starts in the first row, and leaves out most of
//    those that do not touch the tile.
//
// The runs are grouped into *slices* of at most SLICE_ENTRIES entries. Each slice has its own rows
// and its own 16 invocations to fill them, so no invocation walks a long list.

#ifndef LIST_RECORDS_GLSL
#define LIST_RECORDS_GLSL

// The most entries of a batch: the bits of a mask.
const uint BATCH_ENTRIES = 32u;
// The most rows of a slice, which is the most that `Batch.rows_to_next` holds.
const uint SLICE_ROWS = 15u;

struct Run {
    uint first_entry; // An index in `lists`.
    // A run with no entries is a fill that covers the block with no edge, or an *overfull* list of
    // lines: one so long that `overfull.comp` works out its coverage.
    uint count;
    uint class_index;
    // For an overfull list, the start of its scratch words. For the first run of a fill, its packed
    // winding numbers at the block's anchors. Otherwise zero.
    uint extra;
};

uvec4 pack_run(Run run) {
    return uvec4(run.first_entry, run.count, run.class_index, run.extra);
}

Run unpack_run(uvec4 record) {
    return Run(record.x, record.y, record.z, record.w);
}

struct Slice {
    uvec2 block; // Column and row.
    uint first_run; // This and `first_row` are indices in `lists`.
    uint run_count;
    uint first_row;
    uint row_count;
    bool is_first; // Among the slices of its block.
    bool is_last;
};

uvec4 pack_slice(Slice slice) {
    uint small_fields = slice.run_count | slice.row_count << 8 | uint(slice.is_first) << 16
        | uint(slice.is_last) << 17;
    return uvec4(
        slice.block.x | slice.block.y << 16, slice.first_run, slice.first_row, small_fields);
}

Slice unpack_slice(uvec4 record) {
    return Slice(
        uvec2(record.x & 0xffffu, record.x >> 16), record.y, record.w & 0xffu, record.z,
        record.w >> 8 & 0xffu, (record.w & 1u << 16) != 0u, (record.w & 1u << 17) != 0u);
}

// Up to BATCH_ENTRIES consecutive entries of one class, as one tile sees them.
struct Batch {
    uint first_entry; // The index in `lists` of the entry of bit 0.
    uint class_index;
    uint in_back; // These two have a bit for each entry that may touch that part of the tile.
    uint in_front;
    // For a fill: what the entries add to the packed winding numbers at the tile's anchors. For a
    // line: the tile's split depth. A pixel is in the front if the bits of its inverse depth are
    // greater than that.
    uint extra;
    uint flags; // The BATCH_ flags below, which only lines have.
    bool class_goes_on; // Whether the next batch is of the same class.
    uint rows_to_next; // Zero ends the chain.
};

// All entries that touch the tile are *pieces*: segments whose coordinates are pixels.
const uint BATCH_HAS_ONLY_PIECES = 1u;
// The batch stands for an overfull list, and its `in_front` is the start of the scratch words.
const uint BATCH_IS_OVERFULL = 2u;

// A record of zeros ends the chain. Lavapipe 22.3 gives such records to the invocations beyond the
// frame's edge, and limits the iterations of all lanes together. If those looped for ever, their
// neighbours would be cut short.
//
// `place` is the batch's own index in `lists`. From bit 0 up, the first word has `rows_to_next` (4
// bits), `class_goes_on` (1), `flags` (3), the class (7), and how far the entry lies before
// `place`.
uvec4 pack_batch(Batch batch, uint place) {
    uint small_fields = batch.rows_to_next | uint(batch.class_goes_on) << 4 | batch.flags << 5
        | batch.class_index << 8 | place - batch.first_entry << 15;
    return uvec4(small_fields, batch.in_back, batch.in_front, batch.extra);
}

Batch unpack_batch(uvec4 record, uint place) {
    return Batch(
        place - (record.x >> 15), record.x >> 8 & 0x7fu, record.y, record.z, record.w,
        record.x >> 5 & 7u, (record.x & 16u) != 0u, record.x & 15u);
}

// A square of the screen that is drawn, as one point primitive.
struct Sprite {
    uvec2 tile; // The column and row of its first tile.
    uint side; // Tiles: 1, 2 or 4.
    uint first_row; // The index in `lists` of its block's first row.
    // For the lines, x has a bit for each tile of the block that the sprite is to draw. For a block
    // that the fills cover in one colour, this is that colour as four half floats.
    uvec2 extra;
};

uvec4 pack_sprite(Sprite sprite) {
    uint place = sprite.tile.x | sprite.tile.y << 12 | sprite.side << 24;
    return uvec4(place, sprite.first_row, sprite.extra);
}

Sprite unpack_sprite(uvec4 record) {
    return Sprite(uvec2(record.x, record.x >> 12) & 0xfffu, record.x >> 24, record.y, record.zw);
}

#endif
