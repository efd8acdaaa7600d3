// The counters through which the passes of `binned` hand work on. Each is also the size of an indirect dispatch,
// and from its count on that of an indirect draw.

#extension GL_EXT_control_flow_attributes : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require

struct Queue {
    uint groups_x;
    uint groups_y;
    uint groups_z;
    uint count; // It counts on past the array's end, which tells the host how far to grow it.
    uint instance_count;
    uint first_vertex;
    uint first_instance;
    uint padding;
};

layout(set = 1, binding = 1, std430) buffer Queues {
    Queue queues[QUEUES];
};

// A workgroup of the pass that reads the queue takes `per_group` items. With 0 the queue sizes no dispatch.
uint grow(uint queue, uint count, uint per_group) {
    uint first = atomicAdd(queues[queue].count, count);
    if (per_group == 0u) return first;
    uvec2 groups = (uvec2(first, first + count) + per_group - 1u) / per_group;
    if (groups.y > groups.x) atomicMax(queues[queue].groups_x, min(groups.y, MAX_GROUPS));
    return first;
}

// Gives the first of `count` new places, with one atomic for the whole subgroup.
uint reserve(uint queue, uint count, uint per_group) {
    uint before = subgroupExclusiveAdd(count), total = subgroupAdd(count), first = 0u;
    if (subgroupElect() && total > 0u) first = grow(queue, total, per_group);
    return subgroupBroadcastFirst(first) + before;
}

// The same in two queues with one scan, for counts of at most 64. Only the second sizes a dispatch.
uvec2 reserve_both(uint queue, uint second_queue, uvec2 counts) {
    uint both = counts.x | counts.y << 16, before = subgroupExclusiveAdd(both), total = subgroupAdd(both);
    uvec2 first = uvec2(0u);
    if (subgroupElect() && total > 0u) {
        first = uvec2(grow(queue, total & 0xffffu, 0u), grow(second_queue, total >> 16, GROUP));
    }
    return subgroupBroadcastFirst(first) + uvec2(before & 0xffffu, before >> 16);
}

// Calls `work` for each of `count` items. The loop goes round again only for more than MAX_GROUPS workgroups.
//
// Hot loops test at their end. GPUs do not mind, and lavapipe runs any other loop's body once more, masked off.
#define FOR_EACH(work, count) { \
    uint item = gl_GlobalInvocationID.x, end = count; \
    if (item < end) do work(item); while ((item += gl_NumWorkGroups.x * GROUP) < end); \
}
