// The bindings and the helpers that `fill_select.comp` and `select_rings.comp` share. Those passes
// pick the edges of this frame's simplified polygons from the *survivors*, the clusters of up to 32
// edges or small rings that culling has kept. They write each edge, and a *pair* of it with each
// *top bin* that it may touch. The top bins are the largest squares of the screen, and the *depth
// pyramid* bounds the ground that each shows.
//
// A *winding number* is the signed count of the rings around a place. `words` holds the numbers at
// the *anchors*, two places in each bin.

#ifndef SELECTING_GLSL
#define SELECTING_GLSL

#include "binned/queues.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_SCALAR_RECORDS(2, 1, survivors);
READ_RECORDS(2, 2, points); // The tree's pages, which hold the stored edges too.
WRITE_RECORDS(2, 3, edges);
WRITE_RECORDS(2, 4, pairs);
UPDATE_WORDS(2, 5, words);

#include "binned/bin_set.glsl"
#include "binned/selection.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"
#include "fills/touching.glsl"

// Turns a position on the map's integer grid into metres from the eye, to the right and ahead.
// Unlike `ground_of`, which the lines use, it rounds alike wherever it is used, so that the two
// edges at a vertex meet exactly. `frame.cell` is the grid's unit in metres, and `frame.right` the
// direction to the camera's right, east and north.
vec2 vertex_at(ivec2 position) {
    precise vec2 metres = vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset;
    precise vec2 ground = metres.x * frame.right * vec2(1, -1) + metres.y * frame.right.yx;
    return as_vertex(ground);
}

// What the winding number gains from the right of a stored edge to its left. The fills reuse a
// field of the lines for that: an `end_level` of 1 marks an outer ring that turns clockwise, or a
// hole that turns anticlockwise.
int gain_of(StoredSegment stored) {
    return stored.end_level == 0u ? 1 : -1;
}

// Whether the edge or the box of a test may lie on ground that a top bin shows.
bool touches_top_bin(OverlapTest test, uvec2 bin) {
    BinDepths depths = bin_depths_at(pyramid_record(binning.top, bin));
    return overlaps_bin(test, middle_ray(bin, bin_pixels(binning.top_level)), depths);
}

// Stores `pair` once for each of a set of top bins, from `index` on, as far as there is room.
void store_pairs(uint index, BinSet bins, EdgePair pair) {
    if (!is_empty(bins) && index < binning.pair_capacity) do {
        uvec2 bit;
        pair.bin = pop_bin(bins, bit);
        STORE_RECORD(pairs, pair_record(binning.top_level, index), pack_edge_pair(pair));
    } while (++index < binning.pair_capacity && !is_empty(bins));
}

#endif
