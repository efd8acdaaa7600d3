#version 460
// Makes one level of the depth pyramid from the level below it. An invocation takes one bin.

#extension GL_EXT_control_flow_attributes : require

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"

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
    BinDepths of_children[CHILDREN];
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        BinDepths stored = unpack_bin_depths(RECORD(children, pyramid_record(below, bin * CHILDREN_A_SIDE) + child));
        of_children[child] = BinDepths(joinable(stored.back), joinable(stored.front));
        whole = joined(joined(whole, of_children[child].back), of_children[child].front);
    }
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        add_range(depths, of_children[child].back, whole);
        add_range(depths, of_children[child].front, whole);
    }
    STORE_RECORD(parents, pyramid_record(here, bin), pack_bin_depths(depths));
}
