#version 460
// Selects the edges that this frame's simplified polygons consist of, but for those of small rings,
// which `select_rings.comp` takes. It runs after `fill_cull.comp`, on the *clusters* of up to 32
// edges that have survived there. An invocation takes one stored edge. The map stores every edge
// that any simplification can have, and `is_selected` says whether this one has it.
//
// A place is inside a *slot*, a class of polygons that shows, where its *winding number*, the
// signed count of the rings around it, is not zero. Crossing an edge changes the number by the
// edge's *gain*, 1 or -1. This pass starts the count, along straight *ways*: from infinitely far
// behind the camera to the *root anchor*, a place under the eye, and from there to the two
// *anchors* of each *top bin*. Those bins are the largest squares of the screen, and their anchors
// are places in their farther and their nearer ground, the *back* and the *front*.
//
// Reads:  the surviving clusters, their edges and points, and the top of the depth pyramid, which
//         bounds the ground in each bin.
// Writes: each visible edge once, and a *pair* of it with each top bin that it may touch. In
//         `words`, which has a *row* of counters for each bin and one for the root anchor, what it
//         adds to the winding numbers on those ways.

#define SHARES_LOADS
#include "fills/selecting.glsl"

// Counts an edge on the ways to the anchors, and writes it and its pairs if it may touch any bin.
// `of_cluster` has the top bins that culling has kept for its cluster. `reserve_both` appends
// to two queues, and returns the first index in each.
void emit(Edge edge, uint slot, BinSet of_cluster) {
    int at_root = gain_from_behind(edge, root_anchor());
    if (at_root != 0) {
        ATOMIC(Add, words, windings_word(ROOT_ROW, slot), pack_windings(ivec2(at_root)));
    }

    OverlapTest test = touching_test(edge_shape(edge), binning.top_level);
    BinSet touched = coarse_set(NO_BINS);
    BinSet untested = of_cluster;
    if (!is_empty(untested)) do {
        uvec2 bit;
        uvec2 bin = pop_bin(untested, bit);
        uint record = pyramid_record(binning.top, bin);
        Anchors own = anchors_at(record);
        ivec2 gains = ivec2(
            gain_on_way(edge, root_anchor(), own.back),
            gain_on_way(edge, root_anchor(), own.front));
        if (gains != ivec2(0)) {
            ATOMIC(Add, words, windings_word(row_of(record), slot), pack_windings(gains));
        }
        if (touches_top_bin(test, bin)) touched.mask |= bit;
    } while (!is_empty(untested));

    bool is_visible = !is_empty(touched);
    uvec2 counts = uvec2(is_visible, bin_count(touched));
    uvec2 reserved = reserve_both(
        QUEUE_FILL_EDGES, QUEUE_FILL_PAIRS + binning.top_level, counts, WORKGROUP_SIZE);
    // A frame whose buffers overflow is drawn again, so its pairs need only name some edge within
    // the array.
    uint edge_index = min(reserved.x, binning.segment_capacity - 1u);
    if (is_visible) STORE_RECORD(edges, edge_index, pack_edge(edge));
    store_pairs(reserved.y, touched, EdgePair(edge_index, uvec2(0u), slot, 0u, 0u));
}

// `lane` counts the CLUSTER_SEGMENTS possible members of a queued cluster.
void select_member(uint cluster_number, uint lane) {
    Survivor cluster = unpack_survivor(SCALAR_RECORD(survivors, first_cluster + cluster_number));
    // A *segment* is a stored edge. An invocation beyond the cluster's last reads that one, and
    // draws nothing.
    uint member = min(lane, cluster.count - 1u);
    StoredSegment stored = segment_of(cluster, member);
    Point a = point_at(stored.a);
    Point b = point_at(stored.b);
    bool is_drawn = lane < cluster.count && is_selected(stored, a, b);

    // Floats are precise only near the eye, so an edge starts at whichever of its ends is nearer.
    // Turning it round flips its gain.
    vec2 ground_a = vertex_at(a.position);
    vec2 ground_b = vertex_at(b.position);
    bool starts_at_b = dot(ground_b, ground_b) < dot(ground_a, ground_a);
    int gain = starts_at_b ? -gain_of(stored) : gain_of(stored);
    Edge whole = starts_at_b
        ? Edge(ground_b, ground_a, gain, false)
        : Edge(ground_a, ground_b, gain, false);

    // Starting at the nearer end is not precise enough for a long edge that passes close by, with
    // both ends far away. Such an edge is cut where it is closest, which is found exactly from the
    // map's integer *grid*. Both halves start there: one runs on to the end, and one back to the
    // start, with its gain flipped.
    ivec2 grid_step = (b.position - a.position) * (starts_at_b ? -1 : 1);
    GroundSegment segment = GroundSegment(whole.start, ground_step_of(grid_step));
    Closest closest = closest_to_eye(segment, starts_at_b ? b.position : a.position, grid_step);
    bool is_cut = must_be_cut(segment, closest);
    vec2 start = is_cut ? as_vertex(closest.position) : whole.start;
    bool is_back_half = false;
    // One loop serves both cases, so that `emit` is compiled once.
    if (is_drawn) do {
        Edge edge = is_back_half
            ? Edge(start, whole.start, -gain, false)
            : Edge(start, whole.end, gain, false);
        emit(edge, slot_of_group(cluster.group), coarse_set(cluster.bin_mask));
        is_back_half = is_cut && !is_back_half;
    } while (is_back_half);
}

void select_edge(uint item) {
    WITH_SCALAR(cluster, item / CLUSTER_SEGMENTS, select_member(cluster, item % CLUSTER_SEGMENTS))
}

void main() {
    // Edges may be simplified less than lines are. This tells `is_selected` by how much.
    error_code_shifts = fill_frame.error_code_shifts;
    FOR_EACH(select_edge, segments_in(cluster_queue))
}
