// Looks up how near the eye must be for a point of a line to survive simplification.
//
// A point's *error* is how far the line would stray without it, and is stored as a logarithmic
// *error code*. Its *reach* is the distance within which that error exceeds the frame's tolerance.
// The host tabulates the reaches for each frame, in the array `reaches`. The *lens*, a circle on
// the ground with a tolerance of its own, has a second table.

#ifndef REACH_GLSL
#define REACH_GLSL

#include "common/frame.glsl"

// Within how many cells (of the map's integer grid) of the eye an error shows, so that a point with
// that error is included. Zero means nowhere. The reach never falls as the error code rises.
struct Reach {
    uint outside_lens;
    uint inside_lens;
};

// A shader sets this to get more detail than the frame's tolerance gives, for prefetching or for
// the edges of polygons: x outside the lens, and y inside it. Codes are logarithmic, so adding to
// them divides the tolerance.
uvec2 error_code_shifts = uvec2(0u);

// A table holds only the codes over which the reach changes, from the x to the y of its `codes_`
// field, so other codes are clamped. The table for inside the lens follows the other.
Reach reach_of(uint error_code) {
    uvec2 codes = error_code + error_code_shifts;
    uvec2 outside = frame.codes_outside_lens;
    uvec2 inside = frame.codes_inside_lens;
    uint outside_lens = WORD(reaches, clamp(codes.x, outside.x, outside.y) - outside.x);
    if (!HAS_LENS) return Reach(outside_lens, outside_lens);
    uint second_table = outside.y - outside.x + 1u;
    return Reach(
        outside_lens, WORD(reaches, second_table + clamp(codes.y, inside.x, inside.y) - inside.x));
}

#endif
