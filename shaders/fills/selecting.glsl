// What `fill_select.comp` and `select_rings.comp` share.

#ifndef SELECTING_GLSL
#define SELECTING_GLSL

#include "binned/queues.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, anchors);
READ_RECORDS(2, 2, survivors);
READ_RECORDS(2, 3, points); // These are the pages, which hold the segments too.
WRITE_RECORDS(2, 4, edges);
WRITE_RECORDS(2, 5, pairs);
UPDATE_WORDS(2, 6, words);

#include "binned/bin_set.glsl"
#include "binned/selection.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"
#include "fills/touching.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

layout(push_constant) uniform SelectStep {
    uint cluster_queue;
    uint first_cluster; // A place among the survivors. Those of edges run up from it, and those of rings down.
};

// This is `ground_of`, rounded alike wherever it is used, so that the two edges at a vertex meet exactly.
vec2 vertex_at(ivec2 position) {
    precise vec2 metres = vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset;
    precise vec2 ground = metres.x * frame.right * vec2(1, -1) + metres.y * frame.right.yx;
    return as_vertex(ground);
}

// In the tree of the fills, an end level of 1 says that the ring turns the wrong way round.
int gain_of(StoredSegment stored) {
    return stored.end_level == 0u ? 1 : -1;
}

bool touches_top_bin(OverlapTest test, uvec2 bin) {
    BinDepths depths = bin_depths_at(pyramid_record(binning.top, bin));
    return overlaps_bin(test, middle_ray(bin, bin_pixels(binning.top_level)), depths);
}

// Stores `pair` once for each of the top bins, from `index` on.
void store_pairs(uint index, BinSet bins, EdgePair pair) {
    if (!is_empty(bins) && index < binning.pair_capacity) do {
        uvec2 bit;
        pair.bin = pop_bin(bins, bit);
        STORE_RECORD(pairs, pair_record(binning.top_level, index), pack_edge_pair(pair));
    } while (++index < binning.pair_capacity && !is_empty(bins));
}

#endif
