#version 460
// Selects the edges of small rings, such as houses. An invocation takes one ring, and keeps the points that are
// included.
//
// Such a ring goes down the pyramid in one piece, by its box, and a block that it may touch gets all its edges. So it
// hands no winding numbers down, and costs the passes between here and the tiles as much as one edge.
//
// Reads:  the surviving clusters of rings, their points, and the top of the depth pyramid.
// Writes: each ring's box with its edges behind it, and a pair for each top bin that the box may touch.

#include "fills/selecting.glsl"

void select_ring(uint item) {
    Survivor cluster = unpack_survivor(RECORD(survivors, first_cluster - item / CLUSTER_SEGMENTS));
    uint member = item % CLUSTER_SEGMENTS;
    if (member >= cluster.count) return;
    // The record is that of a segment from the ring's first point to its last.
    StoredSegment ring = segment_of(cluster, member);
    uint room = ring.b - ring.a + 1u;
    uint box_index = append(QUEUE_FILL_EDGES, room, NO_DISPATCH);
    if (box_index + room > binning.segment_capacity) return;

    vec2 start = vertex_at(point_at(ring.a).position);
    vec2 low = start;
    vec2 high = start;
    uint edge_count = 0u;
    uint next = ring.a + 1u;
    if (next <= ring.b) do {
        Point point = point_at(next);
        vec2 end = vertex_at(point.position);
        // A junction has a point in each of the two lines that it joins.
        if (includes(point) && end != start) {
            STORE_RECORD(edges, box_index + ++edge_count, pack_edge(Edge(start, end, gain_of(ring), true)));
            start = end;
            low = min(low, end);
            high = max(high, end);
        }
    } while (++next <= ring.b);

    BinSet untested = coarse_set(edge_count > 0u ? cluster.bin_mask : NO_BINS);
    BinSet touched = coarse_set(NO_BINS);
    OverlapTest test = touching_test(box_shape(low, high, ALL_DEPTHS), binning.top_level);
    if (!is_empty(untested)) do {
        uvec2 bit;
        if (touches_top_bin(test, pop_bin(untested, bit))) touched.mask |= bit;
    } while (!is_empty(untested));

    STORE_RECORD(edges, box_index, pack_ring_box(RingBox(low, high, edge_count)));
    uint first_pair = reserve(QUEUE_FILL_PAIRS + binning.top_level, bin_count(touched), WORKGROUP_SIZE);
    store_pairs(first_pair, touched, EdgePair(box_index, uvec2(0u), slot_of_group(cluster.group), edge_count, 0u));
    // These counts are only for the statistics.
    reserve(QUEUE_FETCHED, room - 1u, NO_DISPATCH);
    reserve(QUEUE_FILL_UNDRAWN, is_empty(touched) ? room : room - edge_count, NO_DISPATCH);
}

void main() {
    error_code_shifts = fill_frame.error_code_shifts;
    FOR_EACH(select_ring, segments_in(cluster_queue))
}
