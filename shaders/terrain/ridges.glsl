// Where the ground passes in front of other ground or of the sky, the depth jumps from one pixel to the next.

#ifndef RIDGES_GLSL
#define RIDGES_GLSL

#include "common/surface.glsl"

layout(set = 1, binding = 0) uniform usampler2D surfaces;

// A jump in depth of this many times a pixel's width is a ridge. Smaller ones part colours that hardly differ.
const float LEAST_JUMP = 10.0;

Surface surface_at(ivec2 pixel) {
    return SURFACE_AT(surfaces, clamp(pixel, ivec2(0), textureSize(surfaces, 0) - 1));
}

// Whether a ridge lies between two pixels that are `step` apart. Across a mere crease, the change in depth lies between
// those that the two facets predict.
bool has_ridge_between(Surface one, Surface other, vec2 step) {
    float by_one = one.inverse_depth * dot(one.depth_slope, step);
    float by_other = other.inverse_depth * dot(other.depth_slope, step);
    float change = other.inverse_depth - one.inverse_depth;
    float jump = max(change - max(by_one, by_other), min(by_one, by_other) - change);
    float least = LEAST_JUMP * frame.inverse_focal * max(one.inverse_depth, other.inverse_depth);
    // The slope of a facet that is seen edge-on has been cut short, so distant level ground seems to jump at every row.
    float by_farther = one.inverse_depth < other.inverse_depth ? by_one : by_other;
    return jump > least + 3.0 * abs(by_farther) || is_sky(one) != is_sky(other);
}

#endif
