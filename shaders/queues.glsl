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

// Gives the first of `count` new places, with one atomic for the whole subgroup. A workgroup of the pass that reads
// the queue takes `per_group` items.
uint reserve(uint queue, uint count, uint per_group) {
    uint before = subgroupExclusiveAdd(count), total = subgroupAdd(count), first = 0u;
    if (subgroupElect() && total > 0u) {
        first = atomicAdd(queues[queue].count, total);
        uvec2 groups = (uvec2(first, first + total) + per_group - 1u) / per_group;
        if (groups.y > groups.x) atomicMax(queues[queue].groups_x, min(groups.y, MAX_GROUPS));
    }
    return subgroupBroadcastFirst(first) + before;
}

// The same for a queue whose length sizes no dispatch.
uint reserve(uint queue, uint count) {
    uint before = subgroupExclusiveAdd(count), total = subgroupAdd(count), first = 0u;
    if (subgroupElect() && total > 0u) first = atomicAdd(queues[queue].count, total);
    return subgroupBroadcastFirst(first) + before;
}

// Runs the body once for each of `count` items. The loop goes round again only for more than MAX_GROUPS workgroups.
#define FOR_EACH(item, count) \
    for (uint item = gl_GlobalInvocationID.x, end = count; item < end; item += gl_NumWorkGroups.x * GROUP)
