#version 460
// Culls one level of the tree of edges, as `binned/cull.comp` does that of the lines. All sets of bins are coarse.
//
// A node also keeps a top bin if it lies on the way to one of its anchors, and it survives with no bin at all if it
// lies on the way to the root anchor. `anchors.glsl` says why. Neither holds for a node of small rings.

#include "binned/requests.glsl"

READ_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, anchors);
READ_RECORDS(2, 2, pages);
// These two are one array.
READ_RECORDS(2, 3, parents);
WRITE_RECORDS(2, 4, survivors);

#include "binned/bin_set.glsl"
#include "binned/node_tests.glsl"
#include "fills/touching.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;
layout(constant_id = 9) const bool IS_CLUSTER_LEVEL = false;

bool lies_on_way(Shape box, vec2 from, vec2 to) {
    vec2 step = to - from;
    vec2 middle = 0.5 * (box.low + box.high) - from;
    vec2 extent = 0.5 * (box.high - box.low);
    bool boxes_meet = all(lessThanEqual(abs(middle - 0.5 * step), extent + 0.5 * abs(step)));
    return boxes_meet && abs(step.x * middle.y - step.y * middle.x) <= dot(abs(step.yx), extent);
}

void cull_node(uint item) {
    uint address = first_root + NODE_RECORDS * item;
    BinSet bins = coarse_set(all_top_bins());
    bool exists = true;
    if (tree_level > 0u) {
        Survivor parent = unpack_survivor(RECORD(parents, parent_start + item / FAN_OUT));
        exists = item % FAN_OUT < parent.count;
        address = parent.first + NODE_RECORDS * (exists ? item % FAN_OUT : 0u);
        bins.mask = parent.bin_mask;
    }
    TreeNode node = unpack_tree_node(RECORD(pages, address), RECORD(pages, address + 1u));
    if (!IS_CLUSTER_LEVEL && looks_ahead()) node.min_splitter_error_code = 0u;
    vec2 low = vec2(node.low - frame.eye_cell);
    vec2 high = vec2(node.high - frame.eye_cell);
    vec2 middle = 0.5 * (low + high);
    vec2 half_size = IS_CLUSTER_LEVEL ? 0.5 * (high - low) : tested_half_size(middle, 0.5 * (high - low));
    bool is_wanted = exists && slot_of_group(node.group) != NO_SLOT && may_be_selected(node, middle, half_size);

    Shape box = turned_box(middle, half_size, ALL_DEPTHS);
    OverlapTest test = touching_test(box, binning.top_level);
    // Small rings take the place that far segments have in a tree of lines.
    bool has_rings = node.is_far;
    vec2 root = root_anchor();
    uvec2 kept = NO_BINS;
    // Where all is tone, not even the root anchor is needed.
    bool has_anchors = tree_level > 0u;
    if (is_wanted && !is_empty(bins)) do {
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
    bool leads_to_root = box.low.x <= root.x && root.x <= box.high.x && box.low.y <= root.y;

    bool survives = is_wanted && (kept != NO_BINS || !has_rings && leads_to_root && has_anchors);
    if (!IS_CLUSTER_LEVEL) survives = request_children(survives, address, node);
    uint per_workgroup = WORKGROUP_SIZE / (IS_CLUSTER_LEVEL ? CLUSTER_SEGMENTS : FAN_OUT);
    bool is_cluster_of_rings = IS_CLUSTER_LEVEL && has_rings;
    uint place = reserve(first_queue + tree_level, uint(survives && !is_cluster_of_rings), per_workgroup);
    place += survivor_start;
    if (IS_CLUSTER_LEVEL) {
        uint from_end = reserve(QUEUE_FILL_RINGS, uint(survives && has_rings), per_workgroup);
        if (has_rings) place = survivor_end - 1u - from_end;
    }
    // This count is only for the statistics.
    if (IS_CLUSTER_LEVEL) reserve(QUEUE_FETCHED, survives && !has_rings ? node.count : 0u, NO_DISPATCH);
    Survivor survivor = Survivor(node.first, node.count, node.group, uvec2(0u), kept);
    if (survives) STORE_RECORD(survivors, place, pack_survivor(survivor));
}

void main() {
    error_code_shifts = fill_frame.error_code_shifts + codes_ahead;
    FOR_EACH(cull_node, node_count())
}
