#version 460
// Reduces an overfull list to one entry for each pixel of its block: the segment that is nearest to that pixel. Line
// ends are never simplified away, so a far view can put millions of segments in one block, which is too many for a
// pixel's loop.
//
// An invocation takes one pair of a segment and a block, and enters the segment for each pixel of the tiles that it
// hits. The host dispatches three rounds. The least of each value is kept as the greatest of its inverted bits, so that
// the zeros that the words start from lose against anything.

#include "binned/queues.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/pair_records.glsl"
#include "common/pixel.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
WRITE_RECORDS(2, 4, lists);
layout(set = 2, binding = 5) uniform usampler2D surfaces;

layout(local_size_x = WORKGROUP_SIZE) in;

const uint FIND_LEAST_SEPARATION = 0u;
const uint FIND_LEAST_TIE_BREAK = 1u; // Among the segments that have the least separation.
const uint WRITE_WINNER = 2u;

// The round is no specialization constant, since all must run the same code to get the same separation to the last bit.
layout(push_constant) uniform OverfullStep {
    uint round_number;
};

// The pixels of a block are numbered tile by tile, and a pixel's number is also that of its entry.
uint entry_of(uint scratch, uint pixel_number, Pen pen) {
    return LOAD_WORD(list_words, scratch) + (pen.dashed ? 2u : 1u) * pixel_number;
}

void enter_for_pixel(uvec2 block, uint scratch, uint pixel_number, GroundSegment segment, uvec2 along, Pen pen) {
    uint tile_number = pixel_number / CHILDREN;
    ivec2 last_pixel = ivec2(2.0 * frame.half_size) - 1;
    ivec2 place = min(ivec2(child_of(child_of(block, tile_number), pixel_number % CHILDREN)), last_pixel);
    Surface surface = SURFACE_AT(surfaces, place);
    if (is_sky(surface)) return;
    Pixel pixel = pixel_at(vec2(place) + 0.5, surface);

    // Positive floats order like their bits.
    uint own_separation = ~floatBitsToUint(abs(separation(segment, pixel, pen_at(pixel, pen))));
    uint own_tie_break = ~tie_break_of(segment, along);
    uint best_separation = LOAD_WORD(list_words, separation_word(scratch, pixel_number));
    bool seeks_separation = round_number == FIND_LEAST_SEPARATION;
    if (seeks_separation ? own_separation <= best_separation : own_separation != best_separation) return;

    uint word = seeks_separation ? separation_word(scratch, pixel_number) : tie_break_word(scratch, pixel_number);
    uint best = ATOMIC(Max, list_words, word, seeks_separation ? own_separation : own_tie_break);
    if (round_number != WRITE_WINNER || best != own_tie_break) return;
    uint entry = entry_of(scratch, pixel_number, pen);
    STORE_RECORD(lists, entry, pack_ground_segment(segment));
    STORE_WORD(list_words, tile_mask_word(entry), 1u << tile_number);
    if (pen.dashed) STORE_RECORD(lists, entry + 1u, pack_segment_ends(SegmentEnds(along, uvec2(0u))));
}

void reduce_pair(uint pair_index) {
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    ClassList list = unpack_class_list(LOAD_WORD(list_words, class_word(pair.bin, pair.class_index)));
    Pen pen = pen_of(pair.class_index);
    GroundSegment segment = unpack_ground_segment(RECORD(visible_segments, pair.segment));
    uvec2 along = pen.dashed ? unpack_segment_ends(RECORD(visible_ends, pair.segment)).along : uvec2(0u);
    TileHits hits = unpack_tile_hits(list.is_overfull ? WORD(pairs, tile_hits_word(pair_index)) : 0u);

    // An entry that no segment wins must touch no tile. The list has more pairs than entries, so each gets cleared by
    // the pair of its rank.
    if (round_number == FIND_LEAST_SEPARATION && hits.tile_mask != 0u && hits.rank < BLOCK_PIXELS) {
        STORE_WORD(list_words, tile_mask_word(entry_of(list.start, hits.rank, pen)), 0u);
    }
    uint tiles_left = hits.tile_mask;
    for (uint step = 0u; tiles_left != 0u; step++) {
        uint pixel_in_tile = step % CHILDREN;
        enter_for_pixel(pair.bin, list.start, findLSB(tiles_left) * CHILDREN + pixel_in_tile, segment, along, pen);
        if (pixel_in_tile == CHILDREN - 1u) tiles_left &= tiles_left - 1u;
    }
}

void main() {
    FOR_EACH(reduce_pair, min(queues[QUEUE_PAIRS + BLOCK_LEVEL].count, binning.pair_capacity))
}
