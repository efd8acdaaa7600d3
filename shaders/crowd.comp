#version 460
// Reduces a crowded list to the nearest segment of each pixel, with one invocation a pair. Line ends are always kept,
// so a far view can put millions of segments in one block: too many for one pixel's loop.
//
// Round 0 finds each pixel's least separation, round 1 the least tie-break among those, and round 2 writes the winner.
// Both are kept inverted, so that the zeros that the words start from lose against anything.

#include "queues.glsl"
#include "binned.glsl"
#include "pixel.glsl"

READ_RECORDS(2, 0, pieces);
READ_RECORDS(2, 1, sources);
READ_RECORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, words);
WRITE_RECORDS(2, 4, lists);
layout(set = 2, binding = 5) uniform usampler2D surfaces;

layout(local_size_x = GROUP) in;

// Not a specialization constant: all rounds must run the same code, to get the same separation to the last bit.
layout(push_constant) uniform CrowdStep {
    uint round_number;
};

// Pixels are numbered tile by tile.
void contend(uvec4 pair, uint crowd, uint number, vec4 segment, uvec2 along, Pen pen) {
    uvec2 tile = node_of(pair) * TILE + uvec2(number / 16u % TILE, number / 64u);
    ivec2 place = min(ivec2(tile * TILE + uvec2(number % TILE, number / TILE % TILE)), ivec2(2.0 * frame.half_size) - 1);
    Surface surface = unpack_surface(texelFetch(surfaces, place, 0).xy);
    if (surface.nearness == 0.0) return;
    Pixel pixel = pixel_at(vec2(place) + 0.5, surface);
    // Positive floats order like their bits.
    uint key = ~floatBitsToUint(abs(separation(segment, pixel, nib_at(pixel, pen)))), word = crowd + 1u + number;
    uint best = LOAD_WORD(words, word), tie_break = ~tie_break_of(segment, along);
    if (round_number == 0u ? key <= best : key != best) return;

    uint earlier = ATOMIC(Max, words, round_number == 0u ? word : word + BLOCK_PIXELS, round_number == 0u ? key : tie_break);
    if (round_number < 2u || earlier != tie_break) return;
    uint entry = LOAD_WORD(words, crowd) + (pen.dashed ? 2u : 1u) * number;
    STORE_RECORD(lists, entry, floatBitsToUint(segment));
    STORE_WORD(words, bins.mask_start + entry, 1u << number / 16u);
    if (pen.dashed) STORE_RECORD(lists, entry + 1u, uvec4(along, 0u, 0u));
}

void main() {
    FOR_EACH(item, min(queues[QUEUE_PYRAMID + 1u].count, bins.pair_room)) {
        uvec4 pair = RECORD(pairs, item);
        uint crowd = LOAD_WORD(words, count_word(node_of(pair), class_of(pair)));
        Pen pen = pen_of(class_of(pair));
        vec4 segment = uintBitsToFloat(RECORD(pieces, pair.x));
        uvec2 along = pen.dashed ? RECORD(sources, pair.x).xy : uvec2(0u);
        for (uint tiles = crowd >= CROWDED ? pair.w : 0u, step = 0u; tiles != 0u; step++) {
            contend(pair, crowd - CROWDED, findLSB(tiles) * 16u + step % 16u, segment, along, pen);
            if (step % 16u == 15u) tiles &= tiles - 1u;
        }
    }
}
