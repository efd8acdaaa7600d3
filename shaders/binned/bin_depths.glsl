// How a bin of a depth pyramid comes to bound its pixels, or its children.

#ifndef BIN_DEPTHS_GLSL
#define BIN_DEPTHS_GLSL

#extension GL_EXT_control_flow_attributes : require

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"
#include "common/surface.glsl"

// The depths of a pixel's facet, within this many pixels of its centre.
DepthRange depths_around(Surface surface, float reach) {
    float spread = (abs(surface.depth_slope.x) + abs(surface.depth_slope.y)) * reach + frame.depth_slack;
    float far = surface.inverse_depth * max(1.0 - spread, 1e-3);
    float near = surface.inverse_depth * (1.0 + spread);
    return joinable(depth_range(far, near));
}

// `centres` are the bits of the pixels' own inverse depths.
BinDepths depths_of_pixels(DepthRange ranges[CHILDREN], int centres[CHILDREN]) {
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint pixel = 0u; pixel < CHILDREN; pixel++) whole = joined(whole, ranges[pixel]);
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint pixel = 0u; pixel < CHILDREN; pixel++) {
        add_range_to_part(depths, ranges[pixel], centres[pixel] > parting_of(whole));
    }
    return depths;
}

BinDepths depths_of_children(uvec4 records[CHILDREN]) {
    BinDepths of_children[CHILDREN];
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        BinDepths stored = unpack_bin_depths(records[child]);
        of_children[child] = BinDepths(joinable(stored.back), joinable(stored.front));
        whole = joined(joined(whole, of_children[child].back), of_children[child].front);
    }
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        add_range(depths, of_children[child].back, whole);
        add_range(depths, of_children[child].front, whole);
    }
    return depths;
}

#endif
