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
// A block that is drawn from edges has a stretch of the array `lists`, which holds, in this order:
//
// 1. A `Run` for each slot that it shows, from the topmost down.
// 2. Its edges and the boxes of its small rings, in the order of their slots.
// 3. For each of its tiles, room for the tile's `FillBatch` records and its `Backdrop`.

#ifndef FILL_RECORDS_GLSL
#define FILL_RECORDS_GLSL

#include "fills/anchors.glsl"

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

// A block that is drawn. A *plain* block has one colour all over, and needs no list.
struct FillBlock {
    uvec2 bin; // Column and row.
    vec4 color; // Only for a plain block. It shares its words with the three counts.
    uint first_run; // Where the block's stretch of `lists` starts.
    uint run_count;
    uint edge_count; // The boxes of small rings count too.
    uint batches_a_tile; // The records that each tile has room for.
};

uvec4 pack_fill_block(FillBlock block, bool is_plain) {
    uvec2 counts = uvec2(block.run_count | block.batches_a_tile << 8, block.edge_count);
    return uvec4(
        block.bin.x | block.bin.y << 16, block.first_run,
        is_plain ? pack_color(block.color) : counts);
}

FillBlock unpack_fill_block(uvec4 record) {
    vec4 color = unpack_color(record.zw);
    uvec2 bin = uvec2(record.x & 0xffffu, record.x >> 16);
    return FillBlock(bin, color, record.y, record.z & 0xffu, record.w, record.z >> 8);
}

// The index of a block in the array of blocks. Its `kind`, a BLOCKS_ constant, says whether it is
// plain or is drawn from edges, from the prefiltered image of distant fills, or from both. Each
// kind has a part of that array with room for all blocks of the frame.
uint block_record(uint kind, uint index) {
    return kind * binning.blocks.size.x * binning.blocks.size.y + index;
}

// What a block has of one slot.
struct Run {
    uint slot;
    uint edge_count;
    ivec2 windings; // At the anchors of the block's back and front.
};

uvec4 pack_run(Run run) {
    return uvec4(run.slot, run.edge_count, run.windings);
}

Run unpack_run(uvec4 record) {
    return Run(record.x, record.y, ivec2(record.zw));
}

// The most edges of a batch: the bits of a mask.
const uint BATCH_EDGES = 32u;

// Up to BATCH_EDGES consecutive edges of one slot in a block's list, as one of its tiles sees them.
// The masks let a pixel skip the edges that miss its part of the tile.
struct FillBatch {
    uint in_back; // These two have a bit for each edge that may touch that part of the tile.
    uint in_front;
    uint first_edge; // The edge of bit 0, in records after the block's first edge.
    uint slot;
    bool has_more; // Whether the next batch is of the same slot.
    ivec2 windings; // At the tile's anchors. They are complete only in the last batch of a slot.
};

uvec4 pack_fill_batch(FillBatch batch) {
    uint small_fields = batch.first_edge | batch.slot << 16 | uint(batch.has_more) << 24;
    return uvec4(batch.in_back, batch.in_front, small_fields, pack_windings(batch.windings));
}

FillBatch unpack_fill_batch(uvec4 record) {
    bool has_more = record.z >> 24 != 0u;
    uint slot = record.z >> 16 & 0xffu;
    return FillBatch(
        record.x, record.y, record.z & 0xffffu, slot, has_more, unpack_windings(record.w));
}

// The composite colour of all slots beneath the last one that has edges in a tile. Each of those
// covers a part of the tile wholly or not at all, so the pixels need not go through them.
struct Backdrop {
    vec4 back;
    vec4 front;
};

uvec4 pack_backdrop(Backdrop backdrop) {
    return uvec4(pack_color(backdrop.back), pack_color(backdrop.front));
}

vec4 unpack_backdrop(uvec4 record, bool is_in_front) {
    return unpack_color(is_in_front ? record.zw : record.xy);
}

// A tile of a block with edges. Its backdrop follows its batches.
struct FillTile {
    uint first_batch; // These three are indices in `lists`.
    uint end_of_batches;
    uint first_edge; // The first edge of its block.
    // A pixel is in the front if the bits of its inverse depth are greater than this.
    int split_depth;
};

uvec4 pack_fill_tile(FillTile tile) {
    return uvec4(tile.first_batch, tile.end_of_batches, tile.first_edge, tile.split_depth);
}

FillTile unpack_fill_tile(uvec4 record) {
    return FillTile(record.x, record.y, record.z, int(record.w));
}

#endif
