#version 460
// Makes the lowest level of the depth pyramid. An invocation takes one tile, and bounds the inverse depths of all
// ground that its pixels can take ink from.

#extension GL_EXT_control_flow_attributes : require

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"
#include "common/surface.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

WRITE_RECORDS(2, 0, depth_pyramid);
layout(set = 2, binding = 1) uniform usampler2D surfaces;

// The depths of a pixel's facet, as far around its centre as a line can colour it from.
DepthRange depths_around(Surface surface) {
    float spread = (abs(surface.depth_slope.x) + abs(surface.depth_slope.y)) * frame.widest_reach + 1e-6;
    float far = surface.inverse_depth * max(1.0 - spread, 1e-3);
    float near = surface.inverse_depth * (1.0 + spread);
    return joinable(depth_range(far, near));
}

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(tile, binning.tiles.size))) return;
    ivec2 last_pixel = ivec2(2.0 * frame.half_size) - 1;
    DepthRange ranges[CHILDREN];
    int centres[CHILDREN];
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint pixel = 0u; pixel < CHILDREN; pixel++) {
        Surface surface = SURFACE_AT(surfaces, min(ivec2(child_of(tile, pixel)), last_pixel));
        ranges[pixel] = depths_around(surface);
        centres[pixel] = floatBitsToInt(surface.inverse_depth);
        whole = joined(whole, ranges[pixel]);
    }
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint pixel = 0u; pixel < CHILDREN; pixel++) {
        add_range_to_part(depths, ranges[pixel], centres[pixel] > parting_of(whole));
    }
    STORE_RECORD(depth_pyramid, pyramid_record(binning.tiles, tile), pack_bin_depths(depths));
}
