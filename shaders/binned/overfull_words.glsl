// The scratch words of an overfull list: OVERFULL_PIXEL_WORDS for each pixel of its block. They start from zero.

#ifndef OVERFULL_WORDS_GLSL
#define OVERFULL_WORDS_GLSL

#include "common/pixel.glsl"
#include "common/static_assert.glsl"

// The least separation, as its inverted bits, so that zero loses against anything.
const uint SEPARATION_WORD = 0u;
// These four are the fields of a `Tally`.
const uint AREA_WORD = 1u;
const uint DIRECTION_WORDS = 2u;
const uint EDGE_WORDS = 4u;
const uint TINT_WORDS = 8u;
// The result, which the pixel reads with the tints.
const uint INK_WORD = 10u;

STATIC_ASSERT(a_pixel_has_all_these_words, OVERFULL_PIXEL_WORDS == INK_WORD + 1u);

// The first word of a pixel, which is given by its place in the frame.
uint pixel_words(uint scratch, uvec2 place) {
    uvec2 in_block = place % (TILE * TILE);
    return scratch + (in_block.y * TILE * TILE + in_block.x) * OVERFULL_PIXEL_WORDS;
}

// The cover comes first, so that the greatest of several words is that with the most ink.
uint pack_ink(Ink ink) {
    uvec3 steps = uvec3(vec3(ink.cover, ink.part) * vec3(4095.0, 1023.0, 1023.0) + 0.5);
    return steps.x << 20 | steps.y << 10 | steps.z;
}

Ink unpack_ink(uint word) {
    return Ink(float(word >> 20) / 4095.0, vec2(word >> 10 & 1023u, word & 1023u) / 1023.0);
}

#endif
