#version 460
// Selects the edges of this frame's simplified rings, by the test that selects the segments of lines. An invocation
// takes one stored segment.
//
// Reads:  the surviving clusters, their segments and points, and the top of the depth pyramid.
// Writes: each visible edge once, a pair for each top bin that it may touch, and what it adds to the winding numbers at
//         the root anchor and on the ways from there to the top bins.

#include "binned/queues.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, anchors);
READ_RECORDS(2, 2, survivors);
READ_RECORDS(2, 3, segments);
READ_RECORDS(2, 4, points);
WRITE_RECORDS(2, 5, edges);
WRITE_RECORDS(2, 6, pairs);
UPDATE_WORDS(2, 7, words);

#include "binned/bin_set.glsl"
#include "binned/selection.glsl"
#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"
#include "fills/touching.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

layout(push_constant) uniform SelectStep {
    uint cluster_queue;
    uint first_cluster; // A place among the survivors.
};

// This is `ground_of`, rounded alike wherever it is used, so that the two edges at a vertex meet exactly.
vec2 vertex_at(ivec2 position) {
    precise vec2 metres = vec2(position - frame.eye_cell) * frame.cell + frame.eye_cell_offset;
    precise vec2 ground = metres.x * frame.right * vec2(1, -1) + metres.y * frame.right.yx;
    return as_vertex(ground);
}

// The way to the root anchor runs straight ahead, from infinitely far behind.
int gain_on_way_to_root(Edge edge) {
    vec2 root = root_anchor();
    bool ends_on_the_right = edge.end.x > root.x;
    int gain = edge.gain * (int(is_left_of(edge, root)) - int(!ends_on_the_right));
    return edge.start.x > root.x != ends_on_the_right ? gain : 0;
}

void emit(Edge edge, uint slot, BinSet untested) {
    int at_root = gain_on_way_to_root(edge);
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
        if (overlaps_bin(test, middle_ray(bin, bin_pixels(binning.top_level)), bin_depths_at(record))) touched.mask |= bit;
    } while (!is_empty(untested));

    bool is_visible = !is_empty(touched);
    uvec2 counts = uvec2(is_visible, bin_count(touched));
    uvec2 reserved = reserve_both(QUEUE_FILL_EDGES, QUEUE_FILL_PAIRS + binning.top_level, counts, WORKGROUP_SIZE);
    // A frame whose buffers overflow is drawn again, so its pairs need only name some edge within the array.
    uint edge_index = min(reserved.x, binning.segment_capacity - 1u);
    uint pair_index = reserved.y;
    if (is_visible) STORE_RECORD(edges, edge_index, pack_edge(edge));
    if (is_visible && pair_index < binning.pair_capacity) do {
        uvec2 bit;
        EdgePair pair = EdgePair(edge_index, pop_bin(touched, bit), slot, 0u);
        STORE_RECORD(pairs, pair_record(binning.top_level, pair_index), pack_edge_pair(pair));
    } while (++pair_index < binning.pair_capacity && !is_empty(touched));
}

void select_edge(uint item) {
    Survivor cluster = unpack_survivor(RECORD(survivors, first_cluster + item / CLUSTER_SEGMENTS));
    // An invocation beyond the cluster's last segment reads that one, and draws nothing.
    uint member = min(item % CLUSTER_SEGMENTS, cluster.count - 1u);
    uvec4 record = RECORD(segments, cluster.first + segment_record(member, cluster.is_wide));
    StoredSegment stored = unpack_segment(record, member, cluster.is_wide);
    Point a = point_at(stored.a);
    Point b = point_at(stored.b);
    bool is_drawn = item % CLUSTER_SEGMENTS < cluster.count && is_selected(stored, a, b);

    vec2 ground_a = vertex_at(a.position);
    vec2 ground_b = vertex_at(b.position);
    bool starts_at_b = dot(ground_b, ground_b) < dot(ground_a, ground_a);
    // In the tree of edges, an end level of 1 says that the ring turns the wrong way round.
    int gain = starts_at_b == (stored.end_level != 0u) ? 1 : -1;
    Edge whole = starts_at_b ? Edge(ground_b, ground_a, gain) : Edge(ground_a, ground_b, gain);

    ivec2 grid_step = (b.position - a.position) * (starts_at_b ? -1 : 1);
    GroundSegment segment = GroundSegment(whole.start, to_heading_frame(vec2(grid_step) * frame.cell));
    Closest closest = closest_to_eye(segment, starts_at_b ? b.position : a.position, grid_step);
    bool is_cut = must_be_cut(segment, closest);
    vec2 start = is_cut ? as_vertex(closest.position) : whole.start;
    bool is_back_half = false;
    // One loop serves both cases, so that `emit` is compiled once.
    if (is_drawn) do {
        Edge edge = is_back_half ? Edge(start, whole.start, -gain) : Edge(start, whole.end, gain);
        emit(edge, slot_of_group(cluster.group), coarse_set(cluster.bin_mask));
        is_back_half = is_cut && !is_back_half;
    } while (is_back_half);
}

void main() {
    error_code_shifts = fill_frame.error_code_shifts;
    FOR_EACH(select_edge, queues[cluster_queue].count * CLUSTER_SEGMENTS)
}
