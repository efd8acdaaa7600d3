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
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, words);
WRITE_RECORDS(2, 4, lists);
layout(set = 2, binding = 5) uniform usampler2D surfaces;

layout(local_size_x = GROUP) in;

// Not a specialization constant: all rounds must run the same code, to get the same separation to the last bit.
layout(push_constant) uniform CrowdStep {
    uint round_number;
};

uint entry_of(uint crowd, uint number, Pen pen) {
    return LOAD_WORD(words, crowd) + (pen.dashed ? 2u : 1u) * number;
}

// Pixels are numbered tile by tile.
void contend(uvec2 pair, uint crowd, uint number, vec4 segment, uvec2 along, Pen pen) {
    uvec2 tile = node_of(pair) * TILE + uvec2(number / 16u % TILE, number / 64u);
    ivec2 last = ivec2(2.0 * frame.half_size) - 1;
    ivec2 place = min(ivec2(tile * TILE + uvec2(number % TILE, number / TILE % TILE)), last);
    Surface surface = unpack_surface(texelFetch(surfaces, place, 0).xy);
    if (surface.nearness == 0.0) return;
    Pixel pixel = pixel_at(vec2(place) + 0.5, surface);
    // Positive floats order like their bits.
    uint key = ~floatBitsToUint(abs(separation(segment, pixel, nib_at(pixel, pen)))), word = crowd + 1u + number;
    uint best = LOAD_WORD(words, word), tie_break = ~tie_break_of(segment, along);
    if (round_number == 0u ? key <= best : key != best) return;

    bool is_first = round_number == 0u;
    uint earlier = ATOMIC(Max, words, is_first ? word : word + BLOCK_PIXELS, is_first ? key : tie_break);
    if (round_number < 2u || earlier != tie_break) return;
    uint entry = entry_of(crowd, number, pen);
    STORE_RECORD(lists, entry, floatBitsToUint(segment));
    STORE_WORD(words, bins.mask_start + entry, 1u << number / 16u);
    if (pen.dashed) STORE_RECORD(lists, entry + 1u, uvec4(along, 0u, 0u));
}

void reduce_pair(uint item) {
    uvec2 pair = LOAD_PAIR(pairs, pair_word(1u, item));
    uint crowd = LOAD_WORD(words, count_word(node_of(pair), class_of(pair)));
    Pen pen = pen_of(class_of(pair));
    vec4 segment = uintBitsToFloat(RECORD(pieces, pair.x));
    uvec2 along = pen.dashed ? RECORD(sources, pair.x).xy : uvec2(0u);
    uint mark = crowd >= CROWDED ? WORD(pairs, item) : 0u, rank = mark >> 16, tiles = mark & 0xffffu;
    crowd -= CROWDED;
    // An entry that nothing wins must touch no tile. A crowd has more pairs than entries, so all get cleared.
    if (round_number == 0u && tiles != 0u && rank < BLOCK_PIXELS) {
        STORE_WORD(words, bins.mask_start + entry_of(crowd, rank, pen), 0u);
    }
    for (uint step = 0u; tiles != 0u; step++) {
        contend(pair, crowd, findLSB(tiles) * 16u + step % 16u, segment, along, pen);
        if (step % 16u == 15u) tiles &= tiles - 1u;
    }
}

void main() {
    FOR_EACH(reduce_pair, min(queues[QUEUE_PYRAMID + 1u].count, bins.pair_room))
}
