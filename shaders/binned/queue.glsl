// A counter through which one pass of `binned` hands work to the next. The items themselves are in another array.

#ifndef QUEUE_GLSL
#define QUEUE_GLSL

struct Queue {
    // The first three words are the arguments of the indirect dispatch that works the items off.
    uint workgroups_x;
    uint workgroups_y;
    uint workgroups_z;
    // The number of items. It counts on past the end of their array, which tells the host how far to grow that.
    // From here on, the words are the arguments of an indirect draw with a vertex for each item.
    uint count;
    uint instance_count;
    uint first_vertex;
    uint first_instance;
    uint padding;
};

#endif
