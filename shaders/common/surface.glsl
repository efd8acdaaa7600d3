// The *surface image*: a G-buffer of two words a pixel. The terrain's mesh and the plane around it
// write it at the start of the frame. It is all that the later passes know of the ground's shape: a
// pixel's depth gives its place on the map, and its depth slope the ground that it covers, its
// *footprint*.

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

#include "common/frame.glsl"

struct Surface {
    float inverse_depth; // One over the metres along the camera's axis, or zero for the sky.
    // The relative change of the inverse depth from one column, and one row, to the next. It stands
    // for the normal of the *facet*, the terrain triangle that the pixel shows.
    vec2 depth_slope;
};

// The limit on a pixel's *stretch*: how many times as long as wide its footprint is. Without it, a
// facet that is seen edge-on would give a pixel a footprint that reaches over the ridge. The 64 is
// tuned. Half the focal length, which is in pixels, keeps the depth slope to at most a half.
float most_stretch() {
    return min(64.0, 0.5 * frame.focal);
}

// `gradient` is the absolute change of the inverse depth from one column, and one row, to the next.
// The slope is stored times the focal length, as two half floats. The length of that product is
// about the footprint's stretch, and is limited to `most_stretch()`.
uvec2 pack_surface(float inverse_depth, vec2 gradient) {
    float most = most_stretch();
    float per_change =
        frame.focal * most / max(length(gradient) * frame.focal, most * inverse_depth);
    return uvec2(floatBitsToUint(inverse_depth), packHalf2x16(gradient * per_change));
}

Surface unpack_surface(uvec2 texel) {
    return Surface(uintBitsToFloat(texel.x), unpackHalf2x16(texel.y) * frame.inverse_focal);
}

// The `Surface` of a pixel, from the surface image.
#define SURFACE_AT(image, pixel) unpack_surface(texelFetch(image, ivec2(pixel), 0).xy)

// The most that the inverse depth changes, relatively, from a pixel to one of the eight around it.
float steepness_of(Surface surface) {
    return abs(surface.depth_slope.x) + abs(surface.depth_slope.y);
}

bool is_sky(Surface surface) {
    return surface.inverse_depth == 0.0;
}

#endif
