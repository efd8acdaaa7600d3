// Going down a tree whose pages come and go. `cull.comp` and `fill_cull.comp` share it.
//
// The children of a node are a page, which is on the device only if frames have asked for it. Each node above the
// clusters that survives is listed as a request, so the host learns which pages to load and which to keep. A frame that
// misses one is not shown.
//
// A window's frames go down the tree a second time, to look ahead: for what a camera would need that has moved, turned
// or come closer, and for all that is coarser. That draws nothing, and makes misses rare.

#ifndef REQUESTS_GLSL
#define REQUESTS_GLSL

#include "binned/queues.glsl"
#include "binned/tree_records.glsl"
#include "common/reach.glsl"

layout(push_constant) uniform CullStep {
    uint tree_level; // 0 for the roots.
    uint first_root; // A record of the pages.
    uint root_count;
    uint first_queue; // That of the survivors among the roots. Those of the other levels follow it.
    uint parent_start; // The first place among the survivors of the level above.
    uint survivor_start; // The places of this level.
    uint survivor_end;
    uint far_start; // On the last level of the lines, the place of the first far cluster.
    // When looking ahead, what is asked for is this many error codes finer than what is drawn. Otherwise it is 0.
    uint codes_ahead;
};

// Looking ahead, a box grows by this share of its distance. That is about a seventh of a frame's height.
const float MARGIN_AHEAD = 0.12;

bool looks_ahead() {
    return codes_ahead > 0u;
}

// How many nodes this dispatch tests.
uint node_count() {
    return tree_level == 0u ? root_count : queues[first_queue + max(tree_level, 1u) - 1u].count * FAN_OUT;
}

// The half size of a node's box as it is tested. `middle` is in cells from the eye.
vec2 tested_half_size(vec2 middle, vec2 half_size) {
    vec3 to_nearest = vec3(max(abs(middle) - half_size, 0.0), frame.clearance / frame.cell);
    return half_size + (looks_ahead() ? MARGIN_AHEAD * length(to_nearest) : 0.0);
}

// Lists a node above the clusters if it survives. Returns whether it does, and its children are there.
bool request_children(bool survives, uint address, TreeNode node) {
    uint index = reserve(QUEUE_REQUESTS, uint(survives), NO_DISPATCH);
    bool is_missing = survives && node.first == NO_PAGE;
    reserve(looks_ahead() ? QUEUE_MISSES_AHEAD : QUEUE_MISSES, uint(is_missing), NO_DISPATCH);
    if (survives) requests[index] = address | (looks_ahead() ? REQUEST_AHEAD : 0u);
    if (is_missing && !looks_ahead()) atomicExchange(queues[QUEUE_WHOLE_FRAME].count, 0u);
    return survives && !is_missing;
}

#endif
