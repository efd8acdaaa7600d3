#version 460
// Culls one level of the cluster tree. The host dispatches it once for each level, from the roots down to the clusters.
//
// An invocation takes one node: a root, or a child of a node that survived the level above. The node survives if
//
// - its class, which is a kind of line such as motorways, is not hidden,
// - one of its segments may be part of the lines as this frame simplifies them, and
// - its box lies on ground that shows in some bin (a square of the screen), at a depth that suits its far level.
//
// Nothing is projected for that last test. Lines are draped on the terrain and have no height, so their boxes are flat.
// The test goes from the screen to the ground: a bin's rays and its range of depths bound the ground that it shows. The
// bins that pass go with the node, so that its children and segments need to test no others.
//
// Reads:  the nodes, the depth pyramid, and the survivors of the level above.
// Writes: the survivors of this level, and requests for their pages. `select.comp` reads the survivors of the last.
//
// `tree_records.glsl` explains the tree and simplification, `binning.glsl` the bins, `bin_set.glsl` the coarse and fine
// sets of bins, and `overlap.glsl` the test.

#include "binned/requests.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, pages);
// These two are one array, with a place for each node of the pages. A level's survivors are packed into the places of
// that level's nodes, so there is always room.
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, survivors);

#include "binned/bin_set.glsl"
#include "binned/node_tests.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;
layout(constant_id = 9) const bool IS_CLUSTER_LEVEL = false;

STATIC_ASSERT(a_workgroup_takes_whole_nodes, WORKGROUP_SIZE % CLUSTER_SEGMENTS == 0u && WORKGROUP_SIZE % FAN_OUT == 0u);

// Looking ahead, a class counts as shown at a distance at which it would be if that were this many times as great.
const float FADING_AHEAD = 0.7;

// `select.comp` is specialized for each kind of cluster and of set, so that a subgroup does not pay for all. So each
// has a queue. Clusters with fine sets fill the places of their kind from the start, and the others from the end.
uint place_of_cluster(bool survives, bool is_fine, uint fine_queue, uint start, uint end) {
    const uint PER_WORKGROUP = WORKGROUP_SIZE / CLUSTER_SEGMENTS;
    uint from_start = reserve(fine_queue, uint(survives && is_fine), PER_WORKGROUP);
    uint from_end = reserve(fine_queue + 1u, uint(survives && !is_fine), PER_WORKGROUP);
    return is_fine ? start + from_start : end - 1u - from_end;
}

// Queues a node if it has any bin left. The next pass takes an invocation for each child or segment that it can have.
void keep_if_visible(uint address, TreeNode node, BinSet bins) {
    bool survives = !is_empty(bins);
    uint place;
    if (IS_CLUSTER_LEVEL) {
        place = place_of_cluster(survives && !node.is_far, bins.is_fine, QUEUE_CLUSTERS, survivor_start, far_start);
        if (HAS_FAR_LEVELS) {
            bool is_far = survives && node.is_far;
            uint far_place = place_of_cluster(is_far, bins.is_fine, QUEUE_CLUSTERS + 2u, far_start, survivor_end);
            if (is_far) place = far_place;
        }
        // This count is only for the statistics.
        reserve(QUEUE_FETCHED, survives ? node.count : 0u, NO_DISPATCH);
    } else {
        survives = request_children(survives, address, node);
        place = survivor_start + reserve(first_queue + tree_level, uint(survives), WORKGROUP_SIZE / FAN_OUT);
    }
    Survivor survivor = Survivor(node.first, node.count, node.group, bins.corner, bins.mask);
    if (survives) STORE_RECORD(survivors, place, pack_survivor(survivor));
}

void cull_node(uint item) {
    // A root may show anywhere on the screen, and a child only where its parent may.
    uint address = first_root + NODE_RECORDS * item;
    BinSet bins = coarse_set(all_top_bins());
    if (tree_level > 0u) {
        Survivor parent = unpack_survivor(RECORD(parents, parent_start + item / FAN_OUT));
        uint child = item % FAN_OUT;
        // An invocation beyond the last child goes on with the first child and no bins, so it keeps nothing.
        bool exists = child < parent.count;
        address = parent.first + NODE_RECORDS * (exists ? child : 0u);
        bins.mask = exists ? parent.bin_mask : NO_BINS;
    }
    TreeNode node = unpack_tree_node(RECORD(pages, address), RECORD(pages, address + 1u));
    Pen pen = pen_of_group(node.group);
    // Looking ahead keeps all that is coarser too, which is what stands in for a page that comes late.
    bool is_ahead = !IS_CLUSTER_LEVEL && looks_ahead();
    if (is_ahead) {
        node.min_splitter_error_code = 0u;
        pen.fade_rate *= FADING_AHEAD;
    }

    vec2 low = vec2(node.low - frame.eye_cell);
    vec2 high = vec2(node.high - frame.eye_cell);
    vec2 middle = 0.5 * (low + high);
    vec2 half_size = IS_CLUSTER_LEVEL ? 0.5 * (high - low) : tested_half_size(middle, 0.5 * (high - low));
    bool is_hidden = pen.radius == 0.0;
    bool is_unused = node.is_far && (!HAS_FAR_LEVELS || node.is_rough && node.level < pen.rough_from);
    if (is_hidden || is_unused || !may_be_selected(node, middle, half_size)) bins.mask = NO_BINS;

    uint end_level = node.is_far ? node.level + 1u : min(node.level, max(node.rough_from, pen.rough_from));
    Shape box = turned_box(middle, half_size, depths_of_layers(node.is_far && !is_ahead, end_level, pen));
    // This also drops the bins whose ground is so far away that the pen has faded out.
    bins = overlapped_bins(bins, box, pen);
    if (IS_CLUSTER_LEVEL) bins = refined_if_it_fits(bins, box, pen);
    keep_if_visible(address, node, bins);
}

void main() {
    if (!IS_CLUSTER_LEVEL) {
        error_code_shifts = uvec2(codes_ahead);
        frame.far_units_per_depth *= exp2(-float(codes_ahead) / float(ERROR_CODES_AN_OCTAVE));
    }
    FOR_EACH(cull_node, node_count())
}
