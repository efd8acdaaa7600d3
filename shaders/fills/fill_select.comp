#version 460
// Selects the edges of this frame's large rings, by the test that selects the segments of lines. An invocation
// takes one stored segment.
//
// Reads:  the surviving clusters, their segments and points, and the top of the depth pyramid.
// Writes: each visible edge once, a pair for each top bin that it may touch, and what it adds to the winding numbers at
//         the root anchor and on the ways from there to the top bins.

#include "fills/selecting.glsl"

void emit(Edge edge, uint slot, BinSet untested) {
    int at_root = gain_from_behind(edge, root_anchor());
    if (at_root != 0) ATOMIC(Add, words, windings_word(ROOT_ROW, slot), pack_windings(ivec2(at_root)));

    OverlapTest test = touching_test(edge_shape(edge), binning.top_level);
    BinSet touched = coarse_set(NO_BINS);
    if (!is_empty(untested)) do {
        uvec2 bit;
        uvec2 bin = pop_bin(untested, bit);
        uint record = pyramid_record(binning.top, bin);
        Anchors own = anchors_at(record);
        ivec2 gains = ivec2(gain_on_way(edge, root_anchor(), own.back), gain_on_way(edge, root_anchor(), own.front));
        if (gains != ivec2(0)) ATOMIC(Add, words, windings_word(row_of(record), slot), pack_windings(gains));
        if (touches_top_bin(test, bin)) touched.mask |= bit;
    } while (!is_empty(untested));

    bool is_visible = !is_empty(touched);
    uvec2 counts = uvec2(is_visible, bin_count(touched));
    uvec2 reserved = reserve_both(QUEUE_FILL_EDGES, QUEUE_FILL_PAIRS + binning.top_level, counts, WORKGROUP_SIZE);
    // A frame whose buffers overflow is drawn again, so its pairs need only name some edge within the array.
    uint edge_index = min(reserved.x, binning.segment_capacity - 1u);
    if (is_visible) STORE_RECORD(edges, edge_index, pack_edge(edge));
    store_pairs(reserved.y, touched, EdgePair(edge_index, uvec2(0u), slot, 0u, 0u));
}

void select_edge(uint item) {
    Survivor cluster = unpack_survivor(RECORD(survivors, first_cluster + item / CLUSTER_SEGMENTS));
    // An invocation beyond the cluster's last segment reads that one, and draws nothing.
    uint member = min(item % CLUSTER_SEGMENTS, cluster.count - 1u);
    StoredSegment stored = segment_of(cluster, member);
    Point a = point_at(stored.a);
    Point b = point_at(stored.b);
    bool is_drawn = item % CLUSTER_SEGMENTS < cluster.count && is_selected(stored, a, b);

    vec2 ground_a = vertex_at(a.position);
    vec2 ground_b = vertex_at(b.position);
    bool starts_at_b = dot(ground_b, ground_b) < dot(ground_a, ground_a);
    int gain = starts_at_b ? -gain_of(stored) : gain_of(stored);
    Edge whole = starts_at_b ? Edge(ground_b, ground_a, gain, false) : Edge(ground_a, ground_b, gain, false);

    ivec2 grid_step = (b.position - a.position) * (starts_at_b ? -1 : 1);
    GroundSegment segment = GroundSegment(whole.start, to_heading_frame(vec2(grid_step) * frame.cell));
    Closest closest = closest_to_eye(segment, starts_at_b ? b.position : a.position, grid_step);
    bool is_cut = must_be_cut(segment, closest);
    vec2 start = is_cut ? as_vertex(closest.position) : whole.start;
    bool is_back_half = false;
    // One loop serves both cases, so that `emit` is compiled once.
    if (is_drawn) do {
        Edge edge = is_back_half ? Edge(start, whole.start, -gain, false) : Edge(start, whole.end, gain, false);
        emit(edge, slot_of_group(cluster.group), coarse_set(cluster.bin_mask));
        is_back_half = is_cut && !is_back_half;
    } while (is_back_half);
}

void main() {
    error_code_shifts = fill_frame.error_code_shifts;
    FOR_EACH(select_edge, segments_in(cluster_queue))
}
