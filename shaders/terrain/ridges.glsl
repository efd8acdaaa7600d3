// Detects *ridges*, where the ground passes in front of other ground or of the sky, so that the
// depth jumps from one pixel to the next. `find_ridges.comp` and `ridges.frag` use it.
//
// Ridges are found in the *surface image*, the terrain's G-buffer. For each pixel the image holds
// the inverse depth, and its relative slope on the pixel's *facet*, the triangle that it shows.

#ifndef RIDGES_GLSL
#define RIDGES_GLSL

#include "common/surface.glsl"

READ_SURFACES(1, 0);

// A jump in depth of this many times the metres that a pixel spans there is a ridge. The number is
// tuned: the colours on the two sides of a smaller jump hardly differ.
const float LEAST_JUMP = 10.0;

// The surface at a pixel, or at the nearest one within the frame.
Surface surface_at(ivec2 pixel) {
    return SURFACE_AT(surfaces, clamp(pixel, ivec2(0), last_pixel()));
}

// Whether a ridge lies between two pixels that are `step` apart. Each facet predicts a change of
// the inverse depth. Across a mere crease the true change lies between the two predictions, and
// `jump` is how far it lies outside them.
bool has_ridge_between(Surface one, Surface other, vec2 step) {
    float by_one = one.inverse_depth * dot(one.depth_slope, step);
    float by_other = other.inverse_depth * dot(other.depth_slope, step);
    float change = other.inverse_depth - one.inverse_depth;
    float jump = max(change - max(by_one, by_other), min(by_one, by_other) - change);
    float least = LEAST_JUMP * frame.inverse_focal * max(one.inverse_depth, other.inverse_depth);
    // The stored slope of a facet that is seen edge-on is clamped, so distant flat ground seems to
    // jump at every row. The threshold therefore grows with the farther facet's slope, by a tuned
    // factor.
    float by_farther = one.inverse_depth < other.inverse_depth ? by_one : by_other;
    return jump > least + 3.0 * abs(by_farther) || is_sky(one) != is_sky(other);
}

#endif
