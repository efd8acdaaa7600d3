#version 460
// Culls one level of the tree over the edges of the filled polygons. It runs after their depth
// pyramid is made, once for each tree level, from the roots down to the leaves. The leaves are
// *clusters* of up to 32 edges, or of up to 32 *small rings* such as houses.
//
// An invocation takes one node: a root, or a child of a *survivor* of the level above. The node
// survives if its class is not hidden, if one of its edges may be part of the polygons as this
// frame simplifies them, and if it keeps a *top bin*, one of the largest squares of the screen. It
// keeps a bin if the *depth pyramid* says that the bin may show ground under its box.
//
// Edges that do not show matter too. Whether a place is inside a polygon is found by counting the
// edges that cross straight *ways*: from infinitely far behind the camera to the *root anchor*, a
// place under the eye, and from there to two *anchors* in each top bin, places in its farther
// ground (its *back*) and its nearer (its *front*). So a node also keeps a bin if it lies on the
// way to one of those, and survives with no bin at all if it lies on the way to the root anchor.
// Neither holds for small rings, which `fill_tiles.comp` counts whole.
//
// Reads:  the nodes in `pages`, the survivors of the level above, and the top of the depth pyramid
//         with its anchors.
// Writes: the survivors of this level, and requests for the *pages* that hold their children. A
//         page is the unit in which the host loads the tree onto the device.

#define SHARES_LOADS
#include "binned/requests.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, pages);
// These two are one array: the survivors of the level above, and those of this level.
READ_RECORDS(2, 2, parents);
WRITE_RECORDS(2, 3, survivors);

#include "binned/bin_set.glsl"
#include "binned/node_tests.glsl"
#include "fills/touching.glsl"

// Whether a box meets the straight way between two points, all in metres. This is a test of
// separating axes: x, y, and the way's normal.
bool lies_on_way(Shape box, vec2 from, vec2 to) {
    vec2 step = to - from;
    vec2 middle = 0.5 * (box.low + box.high) - from;
    vec2 extent = 0.5 * (box.high - box.low);
    bool boxes_meet = all(lessThanEqual(abs(middle - 0.5 * step), extent + 0.5 * abs(step)));
    return boxes_meet && abs(cross_2d(step, middle)) <= dot(abs(step.yx), extent);
}

// `item` counts the roots, or FAN_OUT possible children for each survivor above.
void cull_node(uint item) {
    TestedNode tested = load_node(item);
    TreeNode node = tested.node;
    bool is_wanted = tested.exists
        && slot_of_group(node.group) != NO_SLOT
        && may_be_selected(tested);

    // The node's box in metres from the eye: x to the right, and y ahead.
    Shape box = turned_box(tested, ALL_DEPTHS);
    OverlapTest test = touching_test(box, binning.top_level);
    // The tree of the lines has the same nodes. Here their flag `is_far` marks small rings.
    bool has_rings = node.is_far;
    vec2 root = root_anchor();
    uvec2 kept = NO_BINS;
    // Where the frame shows only sky and the *tone*, the image that replaces distant edges, no bin
    // has ground, and not even the root anchor is needed. The roots test every bin and so find that
    // out. A lower node has a surviving parent, so some bin has ground.
    bool has_anchors = tree_level > 0u;
    BinSet bins = bins_to_visit(coarse_set(is_wanted ? tested.parent_bins : NO_BINS));
    if (!is_empty(bins)) do {
        uvec2 bit;
        uvec2 bin = pop_bin(bins, bit);
        uint record = pyramid_record(binning.top, bin);
        BinDepths depths = bin_depths_at(record);
        Anchors own = anchors_at(record);
        bool leads_to_back = has_ground(depths.back) && lies_on_way(box, root, own.back);
        bool leads_to_front = has_ground(depths.front) && lies_on_way(box, root, own.front);
        bool shows = overlaps_bin(test, middle_ray(bin, bin_pixels(binning.top_level)), depths);
        if (shows || !has_rings && (leads_to_back || leads_to_front)) kept |= bit;
        has_anchors = has_anchors || has_ground(depths.back) || has_ground(depths.front);
    } while (!is_empty(bins));
    kept &= tested.parent_bins;
    bool leads_to_root = box.low.x <= root.x && root.x <= box.high.x && box.low.y <= root.y;

    bool survives = is_wanted && (kept != NO_BINS || !has_rings && leads_to_root && has_anchors);
    // A node whose page is missing gets no further.
    if (!IS_CLUSTER_LEVEL) survives = request_children(survives, tested.address, node);
    // `reserve` appends to a queue, and returns the index. It also sizes the next pass, which takes
    // an invocation for each possible child or member. Clusters of small rings have a queue of
    // their own, for `select_rings.comp`. They fill this level's stretch of `survivors` from its
    // end, and all other nodes from its start.
    uint per_workgroup = WORKGROUP_SIZE / (IS_CLUSTER_LEVEL ? CLUSTER_SEGMENTS : FAN_OUT);
    bool is_cluster_of_rings = IS_CLUSTER_LEVEL && has_rings;
    uint place = reserve(
        first_queue + tree_level, uint(survives && !is_cluster_of_rings), per_workgroup);
    place += survivor_start;
    if (IS_CLUSTER_LEVEL) {
        uint from_end = reserve(QUEUE_FILL_RINGS, uint(survives && has_rings), per_workgroup);
        if (has_rings) place = survivor_end - 1u - from_end;
        // This count is only for the statistics.
        reserve(QUEUE_FETCHED, survives && !has_rings ? node.count : 0u, NO_DISPATCH);
    }
    Survivor survivor = Survivor(node.first, node.count, node.group, uvec2(0u), kept);
    if (survives) STORE_RECORD(survivors, place, pack_survivor(survivor));
}

void main() {
    // Edges may be simplified less than lines, and *prefetching*, which only requests the pages
    // that a nearer camera would need, asks for more detail still. Both are steps of the
    // logarithmic scale of simplification errors, and `may_be_selected` goes by their sum.
    error_code_shifts = fill_frame.error_code_shifts + codes_ahead;
    FOR_EACH(cull_node, node_count())
}
