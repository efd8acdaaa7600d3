// The records that the passes of the fills leave for each other.
//
// A block with edges has a stretch of the array `lists`: a run for each slot that it shows, then all its edges and
// the boxes of its small rings in the order of their slots, then room for the batches and the backdrop of each tile.

#ifndef FILL_RECORDS_GLSL
#define FILL_RECORDS_GLSL

#include "fills/anchors.glsl"

// A visible edge or small ring, and a bin that it may touch.
struct EdgePair {
    uint edge; // For a ring, the record there is its box, and its edges follow.
    uvec2 bin;
    uint slot;
    uint ring_edges; // It is zero for a lone edge.
    uint rank; // For a block, the first record's place among those of its slot.
};

uvec4 pack_edge_pair(EdgePair pair) {
    return uvec4(pair.edge, pair.bin.x | pair.bin.y << 16, pair.slot | pair.ring_edges << 8, pair.rank);
}

EdgePair unpack_edge_pair(uvec4 record) {
    return EdgePair(record.x, uvec2(record.y & 0xffffu, record.y >> 16), record.z & 0xffu, record.z >> 8, record.w);
}

// The array of pairs has two halves. A level is read from one while the level below is written to the other.
uint pair_record(uint level, uint index) {
    return level % 2u * binning.pair_capacity + index;
}

uvec2 pack_color(vec4 color) {
    return uvec2(packHalf2x16(color.rg), packHalf2x16(color.ba));
}

vec4 unpack_color(uvec2 words) {
    return vec4(unpackHalf2x16(words.x), unpackHalf2x16(words.y));
}

// A block that is drawn. Its kind, one of the BLOCKS_ constants, says which of the fields hold.
struct FillBlock {
    uvec2 bin;
    vec4 color; // Of a plain block.
    uint first_run; // These four are of a block with edges.
    uint run_count;
    uint edge_count;
    uint batches_a_tile;
};

uvec4 pack_fill_block(FillBlock block, bool is_plain) {
    uvec2 counts = uvec2(block.run_count | block.batches_a_tile << 8, block.edge_count);
    return uvec4(block.bin.x | block.bin.y << 16, block.first_run, is_plain ? pack_color(block.color) : counts);
}

FillBlock unpack_fill_block(uvec4 record) {
    vec4 color = unpack_color(record.zw);
    uvec2 bin = uvec2(record.x & 0xffffu, record.x >> 16);
    return FillBlock(bin, color, record.y, record.z & 0xffu, record.w, record.z >> 8);
}

// Each kind has a part of the array of blocks, with room for all.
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

const uint BATCH_EDGES = 32u;

// Up to BATCH_EDGES edges of one slot in a block's list, as one of its tiles sees them.
struct FillBatch {
    uint in_back; // A bit for each edge that may touch that part of the tile.
    uint in_front;
    uint first_edge; // Counted from the block's first.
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
    return FillBatch(record.x, record.y, record.z & 0xffffu, slot, has_more, unpack_windings(record.w));
}

// The colours of the slots beneath the last one that has edges in a tile. They cover each part wholly or not at all.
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
    uint first_batch; // These three are records of `lists`.
    uint end_of_batches;
    uint first_edge;
    int parting; // As `parting_of` gives it.
};

uvec4 pack_fill_tile(FillTile tile) {
    return uvec4(tile.first_batch, tile.end_of_batches, tile.first_edge, tile.parting);
}

FillTile unpack_fill_tile(uvec4 record) {
    return FillTile(record.x, record.y, record.z, int(record.w));
}

#endif
