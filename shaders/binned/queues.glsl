// The queues through which the compute passes of lines and fills hand work to each other. A queue
// is an atomic counter of the items in some array, with the arguments of the indirect dispatch that
// works them off. A pass appends with `reserve`, and the next loops with `FOR_EACH`. The host
// empties the queues at the start of each frame, and reads them back to learn which arrays to grow
// and which pages to load.
//
// Segments lie in *clusters*, the leaves of a tree whose *pages* are loaded on request. They are
// sorted into *bins*, squares of the screen, down to *blocks* (16x16 pixels) and *tiles* (4x4). A
// *far level* is a thinned copy of the lines for distant pixels. *Fills* are the insides of
// polygons. *Prefetching* requests pages before a frame needs them. The queues, after `QUEUE_`:
//
//   SURVIVORS + n     nodes above the clusters that `cull` has kept, n levels below the roots
//   CLUSTERS + n      kept clusters: with small bins, with large bins, then both for far levels
//   FETCHED           the segments of all kept clusters, for statistics only
//   VISIBLE           segments that `select` has found to be drawn and in view
//   PAIRS + n         pairs of such a segment and a bin, n levels above the tiles
//   TRACED            pairs of a segment and a tile in which `trace` is to find it on the screen
//   PIECES            the segments that `trace` has added, for statistics only
//   LIST_RECORDS      the records of the array `lists` that blocks have reserved
//   OVERFULL          lists that are too long for a pixel's loop
//   OVERFULL_PAIRS    the pairs in those lists
//   SLICES            the slices into which the blocks' lists are cut
//   EXACT_SPRITES     squares of tiles whose pixels measure the segments by themselves
//   STRIP_SPRITES     those that are drawn from strips, which have been set up for the block
//   WHOLE_FRAME       the 3 vertices of the draw that shows the frame, or 0 if it is incomplete
//   REQUESTS          the pages that the frame needs, in the array `requests`
//   MISSES            those of them that are missing
//   FILL_...          the like for the polygons' edges (EDGES for VISIBLE), with a queue of blocks
//                     for each of the BLOCK_KINDS ways to draw one
//   FILL_RINGS        kept clusters of small rings, such as houses
//   FILL_UNDRAWN      the records that those have reserved, but that hold no visible edge
//   ..._AHEAD         the misses and the survivors of prefetching

#ifndef QUEUES_GLSL
#define QUEUES_GLSL

#include "common/subgroups.glsl"
#include "binned/binning.glsl"
#include "binned/queue.glsl"
#include "common/static_assert.glsl"

STATIC_ASSERT(these_values_are_as_stated, WORKGROUP_SIZE == 64u && MAX_WORKGROUPS == 65535u);

// `FOR_EACH` and the sizes of the dispatches rely on every includer having workgroups of this size.
layout(local_size_x = WORKGROUP_SIZE) in;

layout(set = 1, binding = 1, std430) buffer Queues {
    Queue queues[QUEUES];
    uint requests[]; // For each page that is needed, the address of its parent node.
};

// Pass this as `items_per_workgroup` for a queue from which nothing is dispatched.
const uint NO_DISPATCH = 0u;

// Adds `count` items, and returns the index of the first. In one *round*, a turn of the loop in
// `FOR_EACH`, a workgroup of the pass that reads the queue takes `items_per_workgroup` of them. The
// queue's dispatch grows to match.
uint append(uint queue, uint count, uint items_per_workgroup) {
    uint first = atomicAdd(queues[queue].count, count);
    if (items_per_workgroup == NO_DISPATCH) return first;
    uvec2 rounds = (uvec2(first, first + count) + items_per_workgroup - 1u) / items_per_workgroup;
    // On a CPU, where starting one is costly, a workgroup takes 2^round_bits rounds.
    uint round_bits = binning.round_bits;
    // The workgroups that were needed before these items, and with them.
    uvec2 needed = rounds + (1u << round_bits) - 1u >> round_bits;
    if (needed.y > needed.x) atomicMax(queues[queue].workgroups_x, min(needed.y, MAX_WORKGROUPS));
    return first;
}

// `reserve` does what `append` does, for a count that may be zero. The index that it then returns
// means nothing.
//
// `reserve_both` reserves `counts.x` items in one queue and `counts.y` in another, at most 64 in
// each, and returns the first index in each. Only the second queue can size a dispatch.
#ifdef RECONVERGES

// One atomic serves all active invocations of the subgroup. They must be together again behind the
// branch that makes it, or those that run ahead would take an index of zero. Vulkan promises that
// only with maximal reconvergence.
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
    return uvec2(
        reserve(queue, counts.x, NO_DISPATCH),
        reserve(second_queue, counts.y, items_per_workgroup));
}

#endif

// The number of the run of items that this workgroup takes. Lavapipe, Mesa's driver for CPUs, gives
// each thread one stretch of the workgroups, and the costly items of a queue lie together. So on a
// CPU the runs are shuffled, by a prime factor that is greater than their count.
uint run_of_workgroup() {
    if (binning.round_bits == 0u) return gl_WorkGroupID.x;
    return gl_WorkGroupID.x * (99991u % gl_NumWorkGroups.x) % gl_NumWorkGroups.x;
}

// Calls `work(item)` for each item below `count`. Each workgroup takes one run of them, in as many
// rounds as it needs. On a GPU that is one, unless it would take more than the MAX_WORKGROUPS
// workgroups that every device allows.
//
// Like all hot loops in these shaders, it has the form `if (...) do ... while (...)`. GPUs do not
// mind. Lavapipe, Mesa's driver for CPUs, runs the body of a loop that tests at its start once
// more, masked off, and its version 22.3 can miscompile a `do` that stands under no `if`.
#define FOR_EACH(work, count) { \
    uint all_items = count; \
    uint invocations = gl_NumWorkGroups.x * WORKGROUP_SIZE; \
    uint run = (all_items + invocations - 1u) / invocations; \
    uint item = run_of_workgroup() * run * WORKGROUP_SIZE + gl_LocalInvocationID.x; \
    uint end = min(item + run * WORKGROUP_SIZE, all_items); \
    if (item < end) do work(item); while ((item += WORKGROUP_SIZE) < end); \
}

// Keeps an incomplete frame from being shown, by emptying the draw that would show it.
void withhold_frame() {
    atomicExchange(queues[QUEUE_WHOLE_FRAME].count, 0u);
}

// The pairs of a queue that have found room in their array.
uint pairs_in_queue(uint queue) {
    return min(queues[queue].count, binning.pair_capacity);
}

// The invocations that a queue of clusters needs: one for each segment that they can have. A frame
// that misses a page is not shown, so it selects none.
uint segments_in(uint cluster_queue) {
    return queues[QUEUE_MISSES].count > 0u ? 0u : queues[cluster_queue].count * CLUSTER_SEGMENTS;
}

#endif
