#version 460
// Reduces a crowded list to the nearest segment of each pixel, with one invocation a pair. Line ends are always kept,
// so a far view can put millions of segments in one tile: too many for one pixel's loop.
//
// Round 0 finds each pixel's least separation, round 1 the least tie-break among those, and round 2 writes the winner.

#include "queues.glsl"
#include "binned.glsl"
#include "pixel.glsl"

READ_RECORDS(2, 0, pieces);
READ_RECORDS(2, 1, crowded_pairs);
UPDATE_WORDS(2, 2, tiles);
WRITE_RECORDS(2, 3, lists);
layout(set = 2, binding = 4) uniform usampler2D surfaces;

layout(local_size_x = GROUP) in;

// Not a specialization constant: all rounds must run the same code, to get the same separation to the last bit.
layout(push_constant) uniform CrowdStep {
    uint round_number;
};

void main() {
    FOR_EACH(item, queues[QUEUE_CROWDED].count) {
        uvec4 pair = RECORD(crowded_pairs, item), pen = frame.pens[class_of(pair)];
        uvec4 geometry = RECORD(pieces, 2u * pair.x), source = RECORD(pieces, 2u * pair.x + 1u);
        uint records = entry_records(pen);
        for (uint index = 0u; index < TILE * TILE; index++) {
            ivec2 place = min(ivec2(node_of(pair) * TILE + uvec2(index % TILE, index / TILE)), ivec2(2.0 * frame.half_size) - 1);
            Pixel pixel = pixel_at(vec2(place) + 0.5, unpack_surface(texelFetch(surfaces, place, 0).xy));
            // Positive floats order like their bits.
            uint key = floatBitsToUint(abs(separation(uintBitsToFloat(geometry), pixel, nib_at(pixel, unpack_pen(pen)))));
            uint tie_break = tie_break_of(uintBitsToFloat(geometry), records == 2u ? source.xy : uvec2(0u));

            uint word = pair.w + 1u + index, least = LOAD_WORD(tiles, word);
            if (round_number == 0u && key < least) ATOMIC(Min, tiles, word, key);
            if (round_number == 0u || key != least) continue;
            uint least_tie_break = ATOMIC(Min, tiles, word + TILE * TILE, tie_break);
            if (round_number == 2u && tie_break == least_tie_break) {
                uint entry = LOAD_WORD(tiles, pair.w) + index * records;
                STORE_RECORD(lists, entry, geometry);
                if (records == 2u) STORE_RECORD(lists, entry + 1u, source);
            }
        }
    }
}
