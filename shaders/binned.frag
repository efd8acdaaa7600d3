#version 460
// The deferred pass of `binned`: each pixel tests only its tile's list. `binned.glsl` describes the records.

#include "frame.glsl"
#include "pixel.glsl"

READ_RECORDS(1, 1, lists);
layout(set = 1, binding = 2) uniform usampler2D surfaces;

#include "footing.glsl"

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 4) const bool COUNTS_TESTS = false;

layout(location = 0) flat in uvec2 runs;
layout(location = 0) out vec4 color;

void main() {
    Surface surface = unpack_surface(texelFetch(surfaces, ivec2(gl_FragCoord.xy), 0).xy);
    if (surface.nearness == 0.0) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);

    vec4 sum = vec4(0.0);
    uint next = runs.x, tests = 0u;
    uvec4 run = RECORD(lists, next);
    do {
        Pen pen = pen_of(run.z);
        Nib nib = nib_at(pixel, pen);
        Nearest nearest = NOTHING_NEAR;
        do {
            tests += bitCount(run.y);
            do {
                uint entry = run.x + (findLSB(run.y) << uint(pen.dashed));
                uvec2 along = pen.dashed ? RECORD(lists, entry + 1u).xy : uvec2(0u);
                consider(nearest, uintBitsToFloat(RECORD(lists, entry)), along, pixel, nib);
            } while ((run.y &= run.y - 1u) != 0u);
            run = RECORD(lists, min(++next, runs.y - 1u));
        } while (next < runs.y && run.z == pen.class_index);
        vec2 to_line;
        vec4 ink = ink_of(nearest, pixel, pen, nib, to_line);
        lay_under(sum, pen.in_pixels ? ink * footing(gl_FragCoord.xy, surface, to_line) : ink);
    } while (next < runs.y && !is_opaque(sum));
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : sum;
}
