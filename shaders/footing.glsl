// Whether a line whose width is in pixels is really where a pixel's facet puts it. The includer declares `surfaces`.
//
// A pixel measures its way to the line as if its facet went on that far. Ground that is seen edge-on seldom does, and
// would catch lines from far behind it: streaks along every ridge.

// A footprint that is stretched no more than this is never doubted.
const float SURE_STRETCH = 4.0;

// From 0 to 1. `to_line` is the step on the screen from the pixel at `centre` to the middle of the line.
float footing(vec2 centre, Surface surface, vec2 to_line) {
    vec2 there = floor(clamp(centre + to_line, vec2(0.0), 2.0 * frame.half_size - 1.0)), step = there + 0.5 - centre;
    Surface found = unpack_surface(texelFetch(surfaces, ivec2(there), 0).xy);
    // Relative changes of nearness. The ground there must be near where this facet would be, as it counts pixels.
    float expected = dot(surface.lean, step), miss = abs(found.nearness / surface.nearness - 1.0 - expected);
    float per_pixel = max(min(length(found.lean), 0.5 * length(surface.lean)), SURE_STRETCH * frame.inverse_focal);
    return 1.0 - smoothstep(1.0, 1.5, min(miss, abs(expected)) / (per_pixel * (length(step) + 1.0)));
}
