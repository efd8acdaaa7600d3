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
const float MOST_STRETCH = 64.0;

float most_stretch() {
    return min(MOST_STRETCH, 0.5 * frame.focal);
}

// The slope is stored times the focal length, in two signed halves of a word with this many steps
// to the unit. The length of that product is about the footprint's stretch.
const float SLOPE_STEPS = float(SURFACE_SLOPE_STEPS);

// `gradient` is the absolute change of the inverse depth from one column, and one row, to the next.
// The stretch is limited to `most_stretch()`.
uvec2 pack_surface(float inverse_depth, vec2 gradient) {
    // The gradient is divided by the inverse depth, or by more where the stretch would be too
    // great.
    vec2 scaled = gradient * frame.focal;
    vec2 over_limit = scaled * max(1.0 / MOST_STRETCH, 2.0 * frame.inverse_focal);
    float divisor2 = max(inverse_depth * inverse_depth, dot(over_limit, over_limit));
    ivec2 steps = floor_to_int(scaled * SLOPE_STEPS * inversesqrt(divisor2) + 0.5);
    return uvec2(floatBitsToUint(inverse_depth), steps.x & 0xffff | steps.y << 16);
}

Surface unpack_surface(uvec2 texel) {
    vec2 steps = vec2(ivec2(texel.y << 16, texel.y) >> 16);
    return Surface(uintBitsToFloat(texel.x), steps * (frame.inverse_focal / SLOPE_STEPS));
}

// Declares the surface image as `surfaces`. It is a storage image, since a load from one takes
// lavapipe less than half as long as a fetch through a sampler.
#define READ_SURFACES(s, b) \
    layout(set = s, binding = b, rg32ui) uniform restrict readonly uimage2D surfaces

// The `Surface` at a column and a row of the surface image, which must lie within the frame.
#define SURFACE_AT(image, pixel) unpack_surface(imageLoad(image, ivec2(pixel)).xy)

// The most that the inverse depth changes, relatively, from a pixel to one of the eight around it.
float steepness_of(Surface surface) {
    return abs(surface.depth_slope.x) + abs(surface.depth_slope.y);
}

bool is_sky(Surface surface) {
    return surface.inverse_depth == 0.0;
}

#endif
