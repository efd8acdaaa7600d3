// The scratch words of an *overfull* list: one in which a block of 16x16 pixels has too many line
// segments of one class (a kind of line) for a pixel's loop. `overfull.comp` sums those segments'
// coverage in these words with atomics, and `lines.frag` reads the result.
//
// Each pixel of the block has OVERFULL_PIXEL_WORDS words, which start from zero. The constants here
// are offsets among them.

#ifndef OVERFULL_WORDS_GLSL
#define OVERFULL_WORDS_GLSL

#include "common/pixel.glsl"
#include "common/static_assert.glsl"

// The distance to the nearest segment, as its inverted bits, so that zero loses in a maximum.
const uint SEPARATION_WORD = 0u;
// The four fields of `CoverageSums`, from `union.glsl`: the covered area (1 word), how well the
// segments' directions agree (2), their outermost edges (4), and the keys that pick a colour from
// the class's palette (2).
const uint AREA_WORD = 1u;
const uint DIRECTION_WORDS = 2u;
const uint EDGE_WORDS = 4u;
const uint TINT_WORDS = 8u;
// The result, a packed `Ink`: the pixel's coverage, and the *part* of the line's radius that it
// sees, an interval from 0 at the centre to 1 at the edge, which picks the colours across the line.
const uint INK_WORD = 10u;

STATIC_ASSERT(a_pixel_has_all_these_words, OVERFULL_PIXEL_WORDS == INK_WORD + 1u);

// The first word of the pixel at `place` in the frame. `scratch` is the list's first word, and
// TILE * TILE the side of a block.
uint pixel_words(uint scratch, uvec2 place) {
    uvec2 in_block = place % (TILE * TILE);
    return scratch + (in_block.y * TILE * TILE + in_block.x) * OVERFULL_PIXEL_WORDS;
}

// The coverage takes the top 12 bits, so that the greatest of several words has the most of it. The
// two ends of the part take 10 bits each.
uint pack_ink(Ink ink) {
    uvec3 steps = uvec3(vec3(ink.cover, ink.part) * vec3(4095.0, 1023.0, 1023.0) + 0.5);
    return steps.x << 20 | steps.y << 10 | steps.z;
}

Ink unpack_ink(uint word) {
    return Ink(float(word >> 20) / 4095.0, vec2(word >> 10 & 1023u, word & 1023u) / 1023.0);
}

#endif
