// Whether the ground is continuous between a pixel and a line whose width is in pixels. The includer declares the
// surface image `surfaces`.
//
// A pixel measures its way to the line as if its facet went on that far. Ground that is seen edge-on seldom does, and
// would catch lines from far behind it, which show as streaks along every ridge.

#ifndef CONTINUITY_GLSL
#define CONTINUITY_GLSL

#include "common/surface.glsl"

// A footprint that is stretched no more than this is never doubted.
const float TRUSTED_STRETCH = 4.0;

// Returns 1 where the ground goes on as far as the line, and falls to 0 where it breaks off. `to_line` is the step on
// the screen from the pixel at `centre` to the middle of the line.
float continuity(vec2 centre, Surface surface, vec2 to_line) {
    vec2 there = floor(clamp(centre + to_line, vec2(0.0), 2.0 * frame.half_size - 1.0));
    vec2 step = there + 0.5 - centre;
    Surface found = SURFACE_AT(surfaces, there);
    // These are relative changes of the inverse depth. The miss is judged by how many pixels it amounts to.
    float expected = dot(surface.depth_slope, step);
    float miss = abs(found.inverse_depth / surface.inverse_depth - 1.0 - expected);
    float gentler_slope = min(length(found.depth_slope), 0.5 * length(surface.depth_slope));
    float per_pixel = max(gentler_slope, TRUSTED_STRETCH * frame.inverse_focal);
    return 1.0 - smoothstep(1.0, 1.5, min(miss, abs(expected)) / (per_pixel * (length(step) + 1.0)));
}

#endif
