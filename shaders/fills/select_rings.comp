#version 460
// Selects the edges of the filled polygons' *small rings*, such as houses. It runs after
// `fill_cull.comp`, on the *clusters* of up to 32 rings that have survived there. An invocation
// takes one ring, and joins those of its points that this frame's simplification includes.
//
// Later passes sort edges into ever smaller *bins*, squares of the screen, and count on the way
// which places are inside a polygon. A small ring goes down in one piece, by its box, and a bin
// that it may touch gets all its edges. So it is left out of that count until `fill_tiles.comp`,
// and costs the passes before that as much as one edge.
//
// Reads:  the surviving clusters of rings, their points, and the top of the depth pyramid, which
//         bounds the ground in each of the largest bins.
// Writes: each ring's box with its edges behind it, in `edges`, and a *pair* of the ring with each
//         of those bins that the box may touch.

#define SHARES_LOADS
#include "fills/selecting.glsl"

// `member` counts the CLUSTER_SEGMENTS possible rings of a queued cluster. The clusters of rings
// run backwards from `first_cluster`, since those of lone edges fill the array from its other end.
void select_member(uint cluster_number, uint member) {
    Survivor cluster = unpack_survivor(SCALAR_RECORD(survivors, first_cluster - cluster_number));
    if (member >= cluster.count) return;
    // A ring is stored as a segment from its first point `a` to its last `b`, with the others
    // between them in the array. The last repeats the first. It reserves room for its box and all
    // its edges. `reserve` adds to a queue, and returns the first index. If there is no room, the
    // host grows the array and draws again.
    StoredSegment ring = segment_of(cluster, member);
    uint room = ring.b - ring.a + 1u;
    uint box_index = reserve(QUEUE_FILL_EDGES, room, NO_DISPATCH);
    if (box_index + room > binning.segment_capacity) return;

    vec2 start = vertex_at(point_at(ring.a).position);
    vec2 low = start;
    vec2 high = start;
    uint edge_count = 0u;
    uint next = ring.a + 1u;
    if (next <= ring.b) do {
        Point point = point_at(next);
        vec2 end = vertex_at(point.position);
        // A ring may consist of several stored lines. The point at which two join is stored twice,
        // and makes no edge.
        if (includes(point) && end != start) {
            STORE_RECORD(
                edges, box_index + ++edge_count, pack_edge(Edge(start, end, gain_of(ring), true)));
            start = end;
            low = min(low, end);
            high = max(high, end);
        }
    } while (++next <= ring.b);

    // Keep those of the cluster's bins that show ground under the ring's box.
    BinSet untested = coarse_set(cluster.bin_mask);
    BinSet touched = coarse_set(NO_BINS);
    OverlapTest test = touching_test(box_shape(low, high, ALL_DEPTHS), binning.top_level);
    if (!is_empty(untested)) do {
        uvec2 bit;
        if (touches_top_bin(test, pop_bin(untested, bit))) touched.mask |= bit;
    } while (!is_empty(untested));
    if (edge_count == 0u) touched.mask = NO_BINS;

    STORE_RECORD(edges, box_index, pack_ring_box(RingBox(low, high, edge_count)));
    uint first_pair = reserve(
        QUEUE_FILL_PAIRS + binning.top_level, bin_count(touched), WORKGROUP_SIZE);
    EdgePair pair = EdgePair(box_index, uvec2(0u), slot_of_group(cluster.group), edge_count, 0u);
    store_pairs(first_pair, touched, pair);
    // These counts are only for the statistics: the ring's stored edges, and those of its reserved
    // records that hold no visible edge.
    uvec2 counts = uvec2(room - 1u, is_empty(touched) ? room : room - edge_count);
    reserve_both(QUEUE_FETCHED, QUEUE_FILL_UNDRAWN, counts, NO_DISPATCH);
}

void select_ring(uint item) {
    WITH_SCALAR(cluster, item / CLUSTER_SEGMENTS, select_member(cluster, item % CLUSTER_SEGMENTS))
}

void main() {
    // Edges may be simplified less than lines are. This tells `includes` by how much.
    error_code_shifts = fill_frame.error_code_shifts;
    FOR_EACH(select_ring, segments_in(cluster_queue))
}
