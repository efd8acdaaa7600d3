#version 460
// Makes one level of the fills' depth pyramid, with its anchors. An invocation takes one bin.

#include "binned/bin_depths.glsl"
#include "fills/anchors.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// These two are one array.
WRITE_RECORDS(2, 0, parents);
READ_RECORDS(2, 1, children);
WRITE_RECORDS(2, 2, anchors);

layout(push_constant) uniform PyramidStep {
    uint level; // The level that is written.
};

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    PyramidLevel here = pyramid_levels[level];
    if (any(greaterThanEqual(bin, here.size))) return;
    uint first_child = pyramid_record(pyramid_levels[level - 1u], bin * CHILDREN_A_SIDE);
    uvec4 records[CHILDREN];
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) records[child] = RECORD(children, first_child + child);
    BinDepths depths = depths_of_children(records);
    STORE_RECORD(parents, pyramid_record(here, bin), pack_bin_depths(depths));
    STORE_RECORD(anchors, pyramid_record(here, bin), pack_anchors(anchors_for(depths, bin, level)));
}
