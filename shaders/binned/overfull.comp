#version 460
// Works out the ink of a list that is too long for a pixel's loop. Without far levels, a distant view can put millions
// of segments in one block. The host dispatches this only once a frame has had such a list.
//
// An invocation takes one pair of a segment and a block, and visits each pixel of the tiles that it hits. In the first
// round it adds the segment to the pixel's tally, and finds the least separation. In the second, the nearest segment
// writes the ink. Layers do not fade here: a pixel takes the one that would be the stronger.

#include "binned/queues.glsl"
#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
layout(set = 2, binding = 5) uniform usampler2D surfaces;

#include "common/continuity.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// The round is no specialization constant, since both must run the same code to get the same separation to the last
// bit.
layout(push_constant) uniform OverfullStep {
    uint round_number;
};

void add_to_words(uint words, Tally more) {
    if (more.tints.x != 0u) {
        ATOMIC(Max, list_words, words + TINT_WORDS, more.tints.x);
        ATOMIC(Max, list_words, words + TINT_WORDS + 1u, more.tints.y);
    }
    if (more.area == 0) return;
    ATOMIC(Add, list_words, words + AREA_WORD, uint(more.area));
    ATOMIC(Add, list_words, words + DIRECTION_WORDS, uint(more.direction.x));
    ATOMIC(Add, list_words, words + DIRECTION_WORDS + 1u, uint(more.direction.y));
    uvec4 edges = uvec4(max(more.edges, 0));
    ATOMIC(Max, list_words, words + EDGE_WORDS, edges.x);
    ATOMIC(Max, list_words, words + EDGE_WORDS + 1u, edges.y);
    ATOMIC(Max, list_words, words + EDGE_WORDS + 2u, edges.z);
    ATOMIC(Max, list_words, words + EDGE_WORDS + 3u, edges.w);
}

Tally tally_in_words(uint words) {
    #define AT(word) LOAD_WORD(list_words, words + word)
    ivec4 edges = ivec4(AT(EDGE_WORDS), AT(EDGE_WORDS + 1u), AT(EDGE_WORDS + 2u), AT(EDGE_WORDS + 3u));
    return Tally(int(AT(AREA_WORD)), ivec2(AT(DIRECTION_WORDS), AT(DIRECTION_WORDS + 1u)), edges, uvec2(0u));
}

void visit_pixel(uvec2 place, uint scratch, VisibleSegment segment, uvec2 along, Pen pen) {
    vec2 centre = vec2(place) + 0.5;
    if (any(greaterThan(centre, 2.0 * frame.half_size))) return;
    Surface surface = SURFACE_AT(surfaces, place);
    // Lines in metres that are this dense gain nothing by their pieces.
    if (segment.is_piece ? !pen.in_pixels : is_sky(surface)) return;
    if (segment.is_piece) surface = Surface(1.0, vec2(0.0));
    Layer layer = layer_at(1.0 / surface.inverse_depth, pen);
    if (!is_in_layer(segment.is_far, segment.end_level, layer.level - int(layer.opacity < 0.5))) return;

    Pixel pixel = segment.is_piece ? on_the_screen(centre) : pixel_at(centre, surface);
    LocalPen local = pen_for(segment, pen, extras_of(pen), pen_at(pixel, pen));
    Nearest own = candidate(segment.ground, along, pixel, local);
    uint words = pixel_words(scratch, place);
    uint own_separation = ~floatBitsToUint(abs(own.separation));
    uint best_separation = ATOMIC_LOAD(list_words, words + SEPARATION_WORD);
    if (round_number == 0u) {
        if (own_separation > best_separation) ATOMIC(Max, list_words, words + SEPARATION_WORD, own_separation);
        add_to_words(words, tally_of(segment, pixel, pen, local));
    } else if (own_separation == best_separation) {
        vec2 to_line;
        Ink ink = ink_of_union(own, tally_in_words(words), pixel, pen, local, to_line);
        if (pen.in_pixels && !segment.is_piece) ink.cover *= continuity(centre, surface, to_line);
        ATOMIC(Max, list_words, words + INK_WORD, pack_ink(ink));
    }
}

void reduce_pair(uint place) {
    uint pair_index = LOAD_WORD(list_words, overfull_pair_word(place));
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    ClassList list = unpack_class_list(LOAD_WORD(list_words, class_word(pair.bin, pair.class_index)));
    Pen pen = pen_of(pair.class_index);
    VisibleSegment segment = unpack_visible_segment(RECORD(visible_segments, pair.segment));
    uvec2 along = pen.dashed ? unpack_segment_ends(RECORD(visible_ends, pair.segment)).along : uvec2(0u);
    uint tiles_left = children_of(WORD(pairs, hits_word(pair_index)));
    uint step = 0u;
    do {
        uint pixel_in_tile = step++ % CHILDREN;
        visit_pixel(child_of(child_of(pair.bin, findLSB(tiles_left)), pixel_in_tile), list.start, segment, along, pen);
        if (pixel_in_tile == CHILDREN - 1u) tiles_left &= tiles_left - 1u;
    } while (tiles_left != 0u);
}

void main() {
    FOR_EACH(reduce_pair, queues[QUEUE_OVERFULL_PAIRS].count)
}
