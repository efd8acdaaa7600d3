// Bounds the ground that a *tile* of 4x4 pixels shows with two ranges of inverse depth: its *back*,
// of the farther pixels, and its *front*. With one range, a tile on a ridge would hold the whole
// valley behind it. This is what `bounds.comp` and `fill_bounds.comp` share to make the lowest
// level of a depth pyramid, against which segments are culled, with an invocation for each tile.
//
// The includer declares `surfaces`, the terrain's G-buffer, and defines `depths_of_pixel`. A
// `Surface` is a pixel's inverse depth, and the relative slope of that on its *facet*, the triangle
// that it shows.

#ifndef TILE_DEPTHS_GLSL
#define TILE_DEPTHS_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"
#include "common/surface.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// The inverse depths of a pixel's facet within `reach` pixels of its centre. The sky has none.
// `spread` is relative, and `depth_slack` allows for ground that leaves the facet's plane. The 1e-3
// keeps the far end positive where the facet would pass its horizon.
DepthRange depths_around(Surface surface, float reach) {
    float spread = steepness_of(surface) * reach + frame.depth_slack;
    float far = surface.inverse_depth * max(1.0 - spread, 1e-3);
    float near = surface.inverse_depth * (1.0 + spread);
    return without_sky(depth_range(far, near));
}

// The inverse depths that one pixel adds to its tile.
DepthRange depths_of_pixel(ivec2 pixel, Surface surface);

// `tile` is a column and a row. A pixel beyond the frame's edge repeats the last one within it.
BinDepths depths_of_tile(uvec2 tile) {
    ivec2 last = last_pixel();
    DepthRange ranges[CHILDREN];
    // The bits of the pixels' own inverse depths. A range holds bits too, which order as the floats
    // do.
    int centres[CHILDREN];
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        ivec2 pixel = min(ivec2(child_of(tile, child)), last);
        Surface surface = SURFACE_AT(surfaces, pixel);
        ranges[child] = depths_of_pixel(pixel, surface);
        centres[child] = floatBitsToInt(surface.inverse_depth);
        whole = joined(whole, ranges[child]);
    }
    // The pixels that are nearer than the middle of the whole range are the front.
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        add_range_to_part(depths, ranges[child], centres[child] > middle_of(whole));
    }
    return depths;
}

#endif
