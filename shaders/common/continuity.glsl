// Tests whether the ground is continuous between a pixel and a nearby line whose width is in
// pixels. Fragment shaders multiply the line's coverage by the result. The includer declares
// `surfaces`, the terrain's G-buffer. A pixel's `Surface` there holds its inverse depth, and its
// *depth slope*: the relative change of that to the next column and row.
//
// A pixel measures its distance to a line as if its facet, the terrain triangle that it shows, went
// on that far. A facet that is seen edge-on seldom does, and would catch lines from far behind it,
// which show as streaks along every ridge. So this looks up the ground at the place where the pixel
// expects the line, and compares its depth with the prediction.

#ifndef CONTINUITY_GLSL
#define CONTINUITY_GLSL

#include "common/surface.glsl"

// A pixel is never doubted if the ground that it covers is at most this many times as long as it is
// wide. That *stretch* is about the depth slope's length times the focal length in pixels.
const float TRUSTED_STRETCH = 4.0;

// Returns 1 where the ground goes on as far as the line, and falls to 0 where it breaks off.
// `to_line` is the step on the screen from the pixel at `centre` to the middle of the line.
float continuity(vec2 centre, Surface surface, vec2 to_line) {
    vec2 there = floor(clamp(centre + to_line, vec2(0.0), 2.0 * frame.half_size - 1.0));
    vec2 step = there + 0.5 - centre;
    Surface found = SURFACE_AT(surfaces, floor_to_int(there));
    // `expected` is the relative change of the inverse depth that the facet predicts, and `miss`
    // its error. The lesser of the two counts, so a facet that predicts little is always trusted.
    // `per_pixel` is the change that is excused for each pixel of the step: the slope found there,
    // but at most half of this facet's own, which is the one in doubt. The line fades out from 1 to
    // 1.5 times what is excused. The half and the 1.5 are tuned.
    float expected = dot(surface.depth_slope, step);
    float miss = abs(found.inverse_depth / surface.inverse_depth - 1.0 - expected);
    float gentler_slope = min(length(found.depth_slope), 0.5 * length(surface.depth_slope));
    float per_pixel = max(gentler_slope, TRUSTED_STRETCH * frame.inverse_focal);
    float ratio = min(miss, abs(expected)) / (per_pixel * (length(step) + 1.0));
    return 1.0 - smoothstep(1.0, 1.5, ratio);
}

#endif
