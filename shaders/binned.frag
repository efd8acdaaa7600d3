#version 460
// The deferred pass of `binned`: each pixel tests only its tile's list.

#include "binned.glsl"
#include "pixel.glsl"

READ_WORDS(2, 0, tiles);
READ_RECORDS(2, 1, lists);
layout(set = 2, binding = 2) uniform usampler2D surfaces;

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 4) const bool COUNTS_TESTS = false;

layout(location = 0) out vec4 color;

void main() {
    uvec2 place = uvec2(gl_FragCoord.xy);
    uint next = WORD(tiles, first_word(place / TILE));
    if (next == 0u) discard;
    Surface surface = unpack_surface(texelFetch(surfaces, ivec2(place), 0).xy);
    if (surface.nearness == 0.0) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);

    vec4 sum = vec4(0.0);
    uint tests = 0u;
    uvec4 header;
    do {
        header = RECORD(lists, next++);
        Pen pen = unpack_pen(header);
        Nib nib = nib_at(pixel, pen);
        uint records = entry_records(header), entry = next, end = next += (header.x & 0xffffu) * records;
        if ((header.x & PEN_CROWDED) != 0u) {
            entry += (place.y % TILE * TILE + place.x % TILE) * records;
            end = entry + records;
            next += TILE * TILE * records;
        }
        Nearest nearest = NOTHING_NEAR;
        do {
            uvec2 along = pen.dashed ? RECORD(lists, entry + 1u).xy : uvec2(0u);
            consider(nearest, uintBitsToFloat(RECORD(lists, entry)), along, pixel, nib);
            tests++;
        } while ((entry += records) < end);
        lay_under(sum, ink_of(nearest, pixel, pen, nib));
    } while ((header.x & PEN_LAST) == 0u && !is_opaque(sum));
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : sum;
}
