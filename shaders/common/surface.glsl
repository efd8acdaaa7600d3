// The surface image, a G-buffer of one texel a pixel. It is all that the line passes know of the ground.

#ifndef SURFACE_GLSL
#define SURFACE_GLSL

#include "common/frame.glsl"

struct Surface {
    float inverse_depth; // It is zero for the sky.
    // The relative change of the inverse depth from one column, and one row, to the next. It stands for the normal of
    // the terrain's facet.
    vec2 depth_slope;
};

// The most that a pixel's footprint on the ground is longer than it is wide. Without this limit, a facet that is seen
// edge-on would give a pixel a footprint that reaches over the ridge.
float most_stretch() {
    return min(64.0, 0.5 * frame.focal);
}

// `gradient` is the absolute change of the inverse depth from one column, and one row, to the next.
uvec2 pack_surface(float inverse_depth, vec2 gradient) {
    float most = most_stretch();
    float per_change = frame.focal * most / max(length(gradient) * frame.focal, most * inverse_depth);
    return uvec2(floatBitsToUint(inverse_depth), packHalf2x16(gradient * per_change));
}

Surface unpack_surface(uvec2 texel) {
    return Surface(uintBitsToFloat(texel.x), unpackHalf2x16(texel.y) * frame.inverse_focal);
}

#define SURFACE_AT(image, pixel) unpack_surface(texelFetch(image, ivec2(pixel), 0).xy)

bool is_sky(Surface surface) {
    return surface.inverse_depth == 0.0;
}

#endif
