#version 460
// Selects the segments that this frame's simplified lines consist of. It runs after `cull.comp`, on
// the *clusters* of up to 32 segments that have survived there. An invocation takes one segment.
//
// The map stores every *exact* segment that any simplification can have. One is drawn if the
// simplified line includes its *generator*, the end that creates it, and not its *splitter*, the
// point that replaces it by two. A *far* segment belongs to a *far level*, a thinned copy of the
// lines for distant pixels, and needs no such test.
//
// A segment that is drawn is moved from the map's integer grid to *ground positions*, metres from
// the eye. It is then tested against its cluster's set of *bins*, squares of the screen: the *depth
// pyramid* says whether a bin shows ground under it, at the width that its `Pen` gives. A *coarse*
// set has the largest bins, and a *fine* set their children. The host dispatches this shader four
// times, for exact and far clusters with either kind of set. `selection.glsl` declares the push
// constants `cluster_queue` and `first_cluster`.
//
// Reads:  the surviving clusters, their segments and points, and the depth pyramid.
// Writes: each visible segment once, and a *pair* of it with each bin that it may colour.
//         `bin.comp` takes the pairs on to smaller bins.

#define SHARES_LOADS
#include "binned/queues.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/tree_records.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_SCALAR_RECORDS(2, 1, survivors);
READ_RECORDS(2, 2, points); // The tree's pages, which hold the segments too.
WRITE_RECORDS(2, 3, visible_segments);
WRITE_RECORDS(2, 4, visible_ends); // Beside each segment, what only dashes and dots need.
UPDATE_WORDS(2, 5, pairs);
UPDATE_WORDS(2, 6, list_words);

#include "binned/bin_set.glsl"
#include "binned/selection.glsl"

// Whether a later pass puts dots on the segments' ends.
layout(constant_id = 10) const bool SHOWS_VERTICES = false;
layout(constant_id = 11) const bool IS_FINE_DISPATCH = true;
layout(constant_id = 12) const bool IS_FAR_DISPATCH = false;

// Writes a segment and its pairs, if it may colour any of the bins of its cluster. `reserve_both`
// appends to two queues, and returns the first index in each.
void emit(VisibleSegment segment, SegmentEnds ends, Pen pen, BinSet cluster_bins) {
    BinSet bins = overlapped_bins(cluster_bins, segment_shape(segment, pen), pen);
    uint level = level_of(bins);
    uint pair_count = bin_count(bins);
    bool is_visible = pair_count > 0u;
    uvec2 counts = uvec2(is_visible, pair_count);
    uvec2 reserved = reserve_both(QUEUE_VISIBLE, QUEUE_PAIRS + level, counts, WORKGROUP_SIZE);
    uint segment_index = reserved.x;
    uint pair_index = reserved.y;
    if (is_visible && segment_index < binning.segment_capacity) {
        STORE_RECORD(visible_segments, segment_index, pack_visible_segment(segment));
        if (HAS_DASHES || SHOWS_VERTICES) {
            STORE_RECORD(visible_ends, segment_index, pack_segment_ends(ends));
        }
    }
    // A frame whose buffers overflow is drawn again, so its pairs need only stay within the array.
    segment_index = min(segment_index, binning.segment_capacity - 1u);
    if (is_visible && pair_index < binning.pair_capacity) do {
        uvec2 bit;
        Pair pair = Pair(segment_index, pop_bin(bins, bit), pen.class_index);
        STORE_PAIR(pairs, level, pair_index, pair)
        // In a small frame, the bins of a fine set are blocks already.
        if (level == BLOCK_LEVEL) COUNT_IN_BLOCK(pair, 1u);
    } while (++pair_index < binning.pair_capacity && !is_empty(bins));
}

// Emits number `member` of a cluster of far segments, if it `exists`. A cluster's *group* is the
// set of lines that it is from, which all have one pen. The weight and the spread say how many
// lines the segment stands for, and how far apart they run. A *tint* is an index in the pen's
// palette.
void select_far_segment(Survivor cluster, uint member, bool exists, BinSet bins) {
    Pen pen = pen_of_group(cluster.group);
    FarSegment far = unpack_far_segment(
        RECORD(points, cluster.first + member), extras_of(pen).is_tinted);
    GroundSegment ground = GroundSegment(ground_of(far.start), ground_step_of(far.step));
    VisibleSegment segment = VisibleSegment(
        ground, far.level + 1u, true, far.weight_code, far.spread_code, far.tint, false, 0.0, 0u);
    if (exists) emit(segment, SegmentEnds(far.along, uvec2(NO_VERTEX)), pen, bins);
}

// Emits number `member` of a cluster of exact segments, if it `exists` and is selected.
void select_exact_segment(Survivor cluster, uint member, bool exists, BinSet bins) {
    StoredSegment stored = segment_of(cluster, member);
    Point a = point_at(stored.a);
    Point b = point_at(stored.b);
    bool is_drawn = exists && is_selected(stored, a, b);

    // Floats are precise only near the eye, so a segment starts at whichever of its ends is nearer.
    vec2 ground_a = ground_of(a.position);
    vec2 ground_b = ground_of(b.position);
    bool is_reversed = dot(ground_b, ground_b) < dot(ground_a, ground_a);
    Point start = is_reversed ? b : a;
    Point end = is_reversed ? a : b;
    ivec2 grid_step = end.position - start.position;
    vec2 ground_step = ground_step_of(grid_step);
    GroundSegment whole = GroundSegment(is_reversed ? ground_b : ground_a, ground_step);
    uvec2 end_points = is_reversed ? uvec2(stored.b, stored.a) : uvec2(stored.a, stored.b);
    SegmentEnds whole_ends = SegmentEnds(uvec2(start.along, end.along), end_points);

    // Starting at the nearer end is not precise enough for a long segment that passes close by,
    // with both ends far away. Such a segment is cut where it is closest, into two halves that both
    // start there: half 0 runs back to the start, and half 1 on to the end. `along`, the length
    // along the line, places the dashes.
    Closest cut = closest_to_eye(whole, start.position, grid_step);
    bool is_cut = must_be_cut(whole, cut);
    ivec2 cells_to_cut = wide_floor_to_int(vec2(cut.share * float(int(end.along - start.along))));
    uint along_at_cut = start.along + uint(cells_to_cut.x);

    Pen pen = pen_of_group(cluster.group);
    // The first far level that replaces this segment. Before `stored.end_level` its line is
    // *rough*: simplification can change it visibly. It is then replaced only where far levels of
    // rough lines both exist (`stored.rough_from`) and suit the frame's tolerance
    // (`frame.rough_from`).
    uint end_level = min(stored.end_level, max(stored.rough_from, frame.rough_from));
    uint tint = HAS_TINTS ? stored.tint : 0u;
    uint half_number = 0u;
    // One loop serves both cases, so that `emit` is compiled once.
    if (is_drawn) do {
        GroundSegment half_segment = GroundSegment(
            cut.position, whole.step * (float(half_number) - cut.share));
        // The cut is no vertex and must get no dot. In its place, each half names the end that it
        // runs away from.
        SegmentEnds half_ends = half_number == 0u
            ? SegmentEnds(uvec2(along_at_cut, start.along), end_points.yx)
            : SegmentEnds(uvec2(along_at_cut, end.along), end_points);
        VisibleSegment segment = exact_segment(is_cut ? half_segment : whole, end_level, tint);
        emit(segment, is_cut ? half_ends : whole_ends, pen, bins);
    } while (is_cut && ++half_number < 2u);
}

// `lane` counts the CLUSTER_SEGMENTS possible members of a queued cluster.
void select_member(uint cluster_number, uint lane) {
    // Clusters with fine sets run up from `first_cluster`, and the others down.
    uint place = IS_FINE_DISPATCH ? first_cluster + cluster_number : first_cluster - cluster_number;
    Survivor cluster = unpack_survivor(SCALAR_RECORD(survivors, place));
    BinSet bins = BinSet(IS_FINE_DISPATCH, cluster.bin_corner, cluster.bin_mask);
    // An invocation beyond the cluster's last segment reads that one, and draws nothing.
    bool exists = lane < cluster.count;
    uint member = min(lane, cluster.count - 1u);
    if (IS_FAR_DISPATCH) {
        select_far_segment(cluster, member, exists, bins);
    } else {
        select_exact_segment(cluster, member, exists, bins);
    }
}

void select_segment(uint item) {
    WITH_SCALAR(cluster, item / CLUSTER_SEGMENTS, select_member(cluster, item % CLUSTER_SEGMENTS))
}

void main() {
    FOR_EACH(select_segment, segments_in(cluster_queue))
}
