// A counter through which one pass hands work to the next, with no trip to the host. The items
// themselves are in another array. The same words serve as the arguments of an indirect dispatch
// and of an indirect draw. `queues.glsl` lists the queues, and appends to them.

#ifndef QUEUE_GLSL
#define QUEUE_GLSL

struct Queue {
    // The first three words are the arguments of the indirect dispatch that works the items off.
    uint workgroups_x;
    uint workgroups_y;
    uint workgroups_z;
    // The number of items. It counts on past the end of their array, which tells the host how far
    // to grow that. From here on, the words are the arguments of a draw with a vertex for each
    // item, so `count` is also its number of vertices.
    uint count;
    uint instance_count;
    uint first_vertex;
    uint first_instance;
    uint padding;
};

#endif
