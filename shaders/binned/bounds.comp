#version 460
// Makes the lowest level of the depth pyramid. An invocation takes one tile, and bounds the inverse depths of all
// ground that its pixels can take ink from.

#include "binned/bin_depths.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

WRITE_RECORDS(2, 0, depth_pyramid);
layout(set = 2, binding = 1) uniform usampler2D surfaces;

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(tile, binning.tiles.size))) return;
    ivec2 last_pixel = ivec2(2.0 * frame.half_size) - 1;
    DepthRange ranges[CHILDREN];
    int centres[CHILDREN];
    [[unroll]] for (uint pixel = 0u; pixel < CHILDREN; pixel++) {
        Surface surface = SURFACE_AT(surfaces, min(ivec2(child_of(tile, pixel)), last_pixel));
        ranges[pixel] = depths_around(surface, frame.widest_reach);
        centres[pixel] = floatBitsToInt(surface.inverse_depth);
    }
    BinDepths depths = depths_of_pixels(ranges, centres);
    STORE_RECORD(depth_pyramid, pyramid_record(binning.tiles, tile), pack_bin_depths(depths));
}
