#version 460
// Culls one level of the tree over the map's line segments. It runs after the depth pyramid is
// made, once for each tree level, from the roots down to the leaves. The leaves are *clusters* of
// up to 32 segments, which `select.comp` then tests one by one.
//
// An invocation takes one node: a root, or a child of a *survivor* of the level above. The node
// survives if
//
// - its *class*, a kind of line such as motorways, is not hidden (its `Pen` holds its width),
// - one of its segments may be part of the lines as this frame simplifies them, and
// - its box lies on ground that shows in some *bin*, a square of the screen, at a depth at which
//   its segments are drawn. Distant pixels draw a *far level*, a thinned copy of the lines, in
//   place of the *exact* segments. Each node has only one of the two kinds.
//
// Nothing is projected for that last test. Lines are draped on the terrain and have no height, so
// their boxes are flat. A bin's rays, and its range of depths in the *depth pyramid*, bound the
// ground that it shows. The bins that pass go with the node, so that its children test no others.
// Such a set is *coarse*, over the largest bins, or for a small cluster *fine*, over their
// children.
//
// The children of a node are a *page*, which is resident (on the device) only if frames have
// requested it. The viewer also runs the upper levels a second time with wider margins, to
// *prefetch* the pages that a moving camera will soon need. `requests.glsl` declares the push
// constants, such as `tree_level` and the bounds of this level's part of `survivors`.
//
// Reads:  the nodes in `pages`, the depth pyramid, and the survivors of the level above.
// Writes: the survivors of this level, and requests for their pages.

#define SHARES_LOADS
#include "binned/requests.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, pages);
// These two are one array, with a place for each resident node. A level's survivors are packed into
// the places of that level's nodes, so there is always room.
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, survivors);

#include "binned/bin_set.glsl"
#include "binned/node_tests.glsl"

STATIC_ASSERT(
    a_workgroup_takes_whole_nodes,
    WORKGROUP_SIZE % CLUSTER_SEGMENTS == 0u && WORKGROUP_SIZE % FAN_OUT == 0u);

// Prefetching treats a class that fades out with distance as if it were this many times as far, so
// that its pages are loaded before it fades in. The value is tuned.
const float PREFETCH_FADING = 0.7;

// Queues a cluster, and returns its place in `survivors`. `select.comp` is specialized for each
// kind of cluster (exact or far) and of set, so that a subgroup does not pay for all, and each has
// a queue: `fine_queue` for fine sets, and the next for coarse ones. Clusters with fine sets fill
// the places of their kind up from `start`, and the others down from `end`.
uint place_of_cluster(bool survives, bool is_fine, uint fine_queue, uint start, uint end) {
    const uint PER_WORKGROUP = WORKGROUP_SIZE / CLUSTER_SEGMENTS;
    uint from_start = reserve(fine_queue, uint(survives && is_fine), PER_WORKGROUP);
    uint from_end = reserve(fine_queue + 1u, uint(survives && !is_fine), PER_WORKGROUP);
    return is_fine ? start + from_start : end - 1u - from_end;
}

// Queues a node if it has any bin left and, above the clusters, if its page is resident. `address`
// is its index in `pages`. `reserve` appends to a queue and returns the first index. It also sizes
// the next pass, which takes an invocation for each possible child or segment.
void keep_if_visible(uint address, TreeNode node, BinSet bins) {
    bool survives = !is_empty(bins);
    uint place;
    if (IS_CLUSTER_LEVEL) {
        place = place_of_cluster(
            survives && !node.is_far, bins.is_fine, QUEUE_CLUSTERS, survivor_start, far_start);
        if (HAS_FAR_LEVELS) {
            bool is_far = survives && node.is_far;
            uint far_place = place_of_cluster(
                is_far, bins.is_fine, QUEUE_CLUSTERS + 2u, far_start, survivor_end);
            if (is_far) place = far_place;
        }
        // This count is only for the statistics.
        reserve(QUEUE_FETCHED, survives ? node.count : 0u, NO_DISPATCH);
    } else {
        survives = request_children(survives, address, node);
        place = survivor_start
            + reserve(first_queue + tree_level, uint(survives), WORKGROUP_SIZE / FAN_OUT);
    }
    Survivor survivor = Survivor(node.first, node.count, node.group, bins.corner, bins.mask);
    if (survives) STORE_RECORD(survivors, place, pack_survivor(survivor));
}

// `item` counts the roots, or FAN_OUT possible children for each survivor above.
void cull_node(uint item) {
    TestedNode tested = load_node(item);
    TreeNode node = tested.node;
    BinSet bins = coarse_set(tested.exists ? tested.parent_bins : NO_BINS);
    Pen pen = pen_of_group(node.group);
    bool prefetches = !IS_CLUSTER_LEVEL && is_prefetching();
    if (prefetches) pen.fade_rate *= PREFETCH_FADING;

    bool is_hidden = pen.radius == 0.0;
    // Simplification can change *rough* lines visibly, and a far level does not show that change.
    // So the frame's tolerance allows their far levels only from `frame.rough_from` on.
    bool is_unused = node.is_far
        && (!HAS_FAR_LEVELS || node.is_rough && node.level < frame.rough_from);
    if (is_hidden || is_unused || !may_be_selected(tested)) bins.mask = NO_BINS;

    // The first far level at which none of the node's segments is drawn. Exact ones end at
    // `node.level`, or sooner where far levels of rough lines both exist (`node.rough_from`) and
    // are allowed.
    uint end_level = node.is_far
        ? node.level + 1u
        : min(node.level, max(node.rough_from, frame.rough_from));
    // Prefetching keeps a far level at nearer depths too, as a stand-in for a page that is late.
    DepthRange depths = drawn_depths(node.is_far && !prefetches, end_level, pen);
    Shape box = turned_box(tested, depths);
    // This also drops the bins whose ground is so far away that the pen has faded out.
    bins = overlapped_bins(bins, box, pen);
    if (IS_CLUSTER_LEVEL) bins = refined_if_it_fits(bins, box, pen);
    keep_if_visible(tested.address, node, bins);
}

void main() {
    if (!IS_CLUSTER_LEVEL) {
        // Prefetching asks for more detail, by `codes_ahead` steps of the logarithmic error scale:
        // first of the simplified lines, then of the far levels.
        error_code_shifts = uvec2(codes_ahead);
        far_error_share = exp2(-float(codes_ahead) / float(ERROR_CODES_AN_OCTAVE));
    }
    FOR_EACH(cull_node, node_count())
}
