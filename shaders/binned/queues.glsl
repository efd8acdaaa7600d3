// Appending to the queues of `binned`, and working them off. The host empties them at the start of each frame.
//
//   QUEUE_SURVIVORS + n       nodes above the clusters that `cull` has kept on level n, counted down from the roots
//   QUEUE_CLUSTERS + n        kept clusters: exact ones with a fine set of bins and with a coarse one, then far ones
//   QUEUE_FETCHED             the segments of all kept clusters, for statistics only
//   QUEUE_VISIBLE             segments that `select` has found to be drawn and in view
//   QUEUE_PAIRS + n           pairs of such a segment and a bin on level n of the pyramid, which counts up
//   QUEUE_TRACED              pairs of a segment whose line is traced and a tile
//   QUEUE_PIECES              the pieces that tracing has added to the visible segments, for statistics only
//   QUEUE_LIST_RECORDS        the records of the array `lists` that blocks have reserved
//   QUEUE_OVERFULL            lists that are too long
//   QUEUE_OVERFULL_PAIRS      the pairs of those
//   QUEUE_BLOCKS              blocks that have any segment
//   QUEUE_PLAIN_TILES         tiles that have any segment and are too near for far levels
//   QUEUE_LAYERED_TILES       the other tiles that have any segment
//   QUEUE_WHOLE_FRAME         the three vertices of a triangle, which `blocks` takes away if any buffer has overflowed,
//                             and `cull` if a page is missing
//   QUEUE_REQUESTS            the entries of `requests`, which `requests.glsl` describes
//   QUEUE_MISSES              those of them whose page is missing
//   QUEUE_FILL_...            the same for the fills, whose blocks have a queue for each kind
//   QUEUE_FILL_RINGS          kept clusters of small rings
//   QUEUE_FILL_UNDRAWN        the records that those have reserved among the edges, but that hold no visible edge
//   QUEUE_..._AHEAD           the misses and the survivors of looking ahead

#ifndef QUEUES_GLSL
#define QUEUES_GLSL

#ifdef RECONVERGES
#extension GL_EXT_spirv_intrinsics : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
// This is MaximallyReconvergesKHR. It is given by its number, since older compilers have no word for it.
spirv_execution_mode(extensions = ["SPV_KHR_maximal_reconvergence"], 6023);
#endif

#include "binned/binning.glsl"
#include "binned/queue.glsl"
#include "common/static_assert.glsl"

STATIC_ASSERT(these_values_are_as_stated, WORKGROUP_SIZE == 64u && MAX_WORKGROUPS == 65535u);

layout(set = 1, binding = 1, std430) buffer Queues {
    Queue queues[QUEUES];
    uint requests[];
};

// Pass this as `items_per_workgroup` for a queue from which nothing is dispatched.
const uint NO_DISPATCH = 0u;

// Adds `count` items, and returns the index of the first. A workgroup of the pass that reads the queue takes
// `items_per_workgroup` of them a round, and the queue's dispatch grows to match.
uint append(uint queue, uint count, uint items_per_workgroup) {
    uint first = atomicAdd(queues[queue].count, count);
    if (items_per_workgroup == NO_DISPATCH) return first;
    uvec2 rounds = (uvec2(first, first + count) + items_per_workgroup - 1u) / items_per_workgroup;
    // A block's rounds are long, and several could pass lavapipe's limit on loops.
    uint round_bits = queue == QUEUE_BLOCKS || queue - QUEUE_FILL_BLOCKS < BLOCK_KINDS ? 0u : binning.round_bits;
    uvec2 needed = rounds + (1u << round_bits) - 1u >> round_bits;
    if (needed.y > needed.x) atomicMax(queues[queue].workgroups_x, min(needed.y, MAX_WORKGROUPS));
    return first;
}

// `reserve` does what `append` does, for a count that may be zero. The index that it returns for none means nothing.
//
// `reserve_both` reserves `counts.x` items in one queue and `counts.y` in another, at most 64 in each, and returns the
// first index in each. Only the second queue can size a dispatch.
#ifdef RECONVERGES

// One atomic serves all active invocations of the subgroup. They must be together again behind the branch that makes
// it, or those that run ahead would take an index of zero. Vulkan promises that only with maximal reconvergence.
uint reserve(uint queue, uint count, uint items_per_workgroup) {
    uint before = subgroupExclusiveAdd(count);
    uint total = subgroupAdd(count);
    uint first = 0u;
    if (subgroupElect() && total > 0u) first = append(queue, total, items_per_workgroup);
    return subgroupBroadcastFirst(first) + before;
}

// A single scan serves both queues, since the sums of a subgroup fit half a word each.
uvec2 reserve_both(uint queue, uint second_queue, uvec2 counts, uint items_per_workgroup) {
    uint both = counts.x | counts.y << 16;
    uint before = subgroupExclusiveAdd(both);
    uint total = subgroupAdd(both);
    uvec2 first = uvec2(0u);
    if (subgroupElect() && total > 0u) {
        first.x = append(queue, total & 0xffffu, NO_DISPATCH);
        first.y = append(second_queue, total >> 16, items_per_workgroup);
    }
    return subgroupBroadcastFirst(first) + uvec2(before & 0xffffu, before >> 16);
}

#else

// Each invocation makes its own atomics, and so depends on no other.
uint reserve(uint queue, uint count, uint items_per_workgroup) {
    return count > 0u ? append(queue, count, items_per_workgroup) : 0u;
}

uvec2 reserve_both(uint queue, uint second_queue, uvec2 counts, uint items_per_workgroup) {
    return uvec2(reserve(queue, counts.x, NO_DISPATCH), reserve(second_queue, counts.y, items_per_workgroup));
}

#endif

// Calls `work(item)` for each item below `count`. Each workgroup takes one run of them, in as many rounds as it needs.
// On a GPU that is one, unless it would take more than the MAX_WORKGROUPS workgroups that every device allows.
//
// Like all hot loops here, it tests at its end. GPUs do not mind, and lavapipe runs the body of any other loop once
// more, masked off.
#define FOR_EACH(work, count) { \
    uint all_items = count; \
    uint invocations = gl_NumWorkGroups.x * WORKGROUP_SIZE; \
    uint run = (all_items + invocations - 1u) / invocations; \
    uint item = gl_WorkGroupID.x * run * WORKGROUP_SIZE + gl_LocalInvocationID.x; \
    uint end = min(item + run * WORKGROUP_SIZE, all_items); \
    if (item < end) do work(item); while ((item += WORKGROUP_SIZE) < end); \
}

// The places for segments in a queue of clusters. A frame that misses a page is not shown, so it selects none.
uint segments_in(uint cluster_queue) {
    return queues[QUEUE_MISSES].count > 0u ? 0u : queues[cluster_queue].count * CLUSTER_SEGMENTS;
}

#endif
