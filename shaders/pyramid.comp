#version 460
// One level of the pyramid, from the level below it.

#include "slabs.glsl"
#include "binned.glsl"

layout(local_size_x = GROUP) in;

WRITE_RECORDS(2, 0, parents);
READ_RECORDS(2, 1, children);

layout(push_constant) uniform PyramidStep {
    uint level;
};

void main() {
    uvec2 node = gl_GlobalInvocationID.xy;
    uvec4 here = pyramid_levels[level], below = pyramid_levels[level - 1u];
    if (any(greaterThanEqual(node, here.zw))) return;
    ivec4 child_slabs[TILE * TILE];
    ivec2 whole = NO_RANGE;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) {
        ivec4 stored = ivec4(RECORD(children, node_record(below, node * TILE) + index));
        child_slabs[index] = ivec4(unpack_range(stored.xy), unpack_range(stored.zw));
        whole = joined(joined(whole, child_slabs[index].xy), child_slabs[index].zw);
    }
    ivec4 slabs = NO_RANGE.xyxy;
    [[unroll]] for (uint index = 0u; index < TILE * TILE; index++) {
        add_to_slabs(slabs, child_slabs[index].xy, whole);
        add_to_slabs(slabs, child_slabs[index].zw, whole);
    }
    STORE_RECORD(parents, node_record(here, node), pack_slabs(slabs));
}
