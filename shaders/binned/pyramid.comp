#version 460
// Makes one level of the depth pyramid from the level below it. An invocation takes one bin.

#include "binned/bin_depths.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// These two are one array.
WRITE_RECORDS(2, 0, parents);
READ_RECORDS(2, 1, children);

layout(push_constant) uniform PyramidStep {
    uint level; // The level that is written.
};

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    PyramidLevel here = pyramid_levels[level];
    PyramidLevel below = pyramid_levels[level - 1u];
    if (any(greaterThanEqual(bin, here.size))) return;
    uint first_child = pyramid_record(below, bin * CHILDREN_A_SIDE);
    uvec4 records[CHILDREN];
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) records[child] = RECORD(children, first_child + child);
    STORE_RECORD(parents, pyramid_record(here, bin), pack_bin_depths(depths_of_children(records)));
}
