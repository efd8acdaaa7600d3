// What `cull.comp` and `fill_cull.comp` share to walk down a tree of segments whose nodes are
// loaded on demand. Each dispatch tests one tree level, and its *survivors* are the nodes that may
// show. The leaves are *clusters* of segments.
//
// The children of a node are a *page*, which is resident (on the device) only if frames have
// requested it. Each survivor above the clusters is listed as a request, so the host learns which
// pages to load and which to keep. A frame that misses one is not shown.
//
// The viewer's frames go down the tree a second time, to *prefetch* what a camera would need that
// has moved, turned or come closer, and all that is coarser. That draws nothing, and makes misses
// rare.

#ifndef REQUESTS_GLSL
#define REQUESTS_GLSL

#include "binned/queues.glsl"
#include "binned/tree_records.glsl"
#include "common/reach.glsl"

layout(push_constant) uniform CullStep {
    uint tree_level; // 0 for the roots.
    uint first_root; // The index of the first root in the array of pages.
    uint root_count;
    // A queue is an atomic counter. This one counts the surviving roots, and those of the other
    // levels follow it.
    uint first_queue;
    uint parent_start; // Where the level above starts in the array of survivors.
    uint survivor_start; // This level's part of that array.
    uint survivor_end;
    // On the last level of the lines: where the clusters of the far levels, the thinned copies for
    // distant pixels, start in that part.
    uint far_start;
    // Prefetching asks for more detail than is drawn, by this many steps of the logarithmic scale
    // in which points store their simplification error. Otherwise this is 0.
    uint codes_ahead;
};

// Prefetching grows a box by this share of its distance: about a seventh of a frame's height. The
// value is tuned.
const float PREFETCH_MARGIN = 0.12;

// Whether this dispatch prefetches.
bool is_prefetching() {
    return codes_ahead > 0u;
}

// How many nodes this dispatch tests: the roots, or each possible child of the survivors above.
uint node_count() {
    return tree_level == 0u
        ? root_count
        : queues[first_queue + max(tree_level, 1u) - 1u].count * FAN_OUT;
}

// The half size of a node's box as it is tested. Both arguments are in cells of the map's grid, and
// `middle` is counted from the eye. `frame.clearance` is the eye's height above the ground, and
// `frame.cell` a cell's side, both in metres.
vec2 tested_half_size(vec2 middle, vec2 half_size) {
    vec3 to_nearest = vec3(max(abs(middle) - half_size, 0.0), frame.clearance / frame.cell);
    return half_size + (is_prefetching() ? PREFETCH_MARGIN * length(to_nearest) : 0.0);
}

// Requests the page of a node above the clusters, if the node survives. Returns whether it survives
// and its page is resident. The request names the page by `address`, the node's own index in the
// array of pages. `reserve` appends to a queue, and returns the first index.
bool request_children(bool survives, uint address, TreeNode node) {
    uint index = reserve(QUEUE_REQUESTS, uint(survives), NO_DISPATCH);
    bool is_missing = survives && node.first == NO_PAGE;
    reserve(is_prefetching() ? QUEUE_MISSES_AHEAD : QUEUE_MISSES, uint(is_missing), NO_DISPATCH);
    uint request = address | (is_prefetching() ? REQUEST_AHEAD : 0u);
    // The lines and the fills cull side by side. Older validation layers would take their plain
    // stores to different words of one buffer for a hazard.
    if (survives) atomicExchange(requests[index], request);
    if (is_missing && !is_prefetching()) withhold_frame();
    return survives && !is_missing;
}

#endif
