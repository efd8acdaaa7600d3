#version 460
// Works out the coverage of *overfull* lists: those in which a *block* of 16x16 pixels has more
// segments of one *class* (a kind of line) than a pixel's loop should take. A distant view at full
// detail can put millions there. This runs just before `lines.frag`, which then reads the result in
// place of the list, and only once a frame has had such a list.
//
// The loops are turned inside out. An invocation takes one *pair* of a segment and a block, and
// visits each pixel of the tiles (4x4 pixels) that the segment may colour. Each pixel has scratch
// words in `list_words`, which are changed with atomics. The host dispatches two rounds:
//
// 0. Each segment adds its coverage to the pixel's sums, and the least distance is found.
// 1. The segment that has this distance turns the sums into the pixel's `Ink`, and writes that. Ink
//    is the share of the pixel that is covered, and the part of the line's width that it sees.
//    Dashes and that part depend on the nearest segment, which is known only after round 0.
//
// A pixel's depth in `surfaces`, the terrain's G-buffer, gives its place on the map. It also
// chooses its *far level*, a thinned copy of the lines. Levels do not cross-fade here: a pixel
// takes the stronger one. A *piece* is a segment in screen coordinates, which `trace.comp` makes
// for a line whose width is measured on the screen. A `Pen` holds a class's width.

#include "binned/queues.glsl"
#include "binned/far_levels.glsl"
#include "binned/list_words.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/tile_reach.glsl"
#include "binned/union.glsl"

READ_RECORDS(2, 0, visible_segments);
READ_RECORDS(2, 1, visible_ends);
READ_WORDS(2, 2, pairs);
UPDATE_WORDS(2, 3, list_words);
READ_SURFACES(2, 5);
READ_RECORDS(2, 6, depth_pyramid);

#include "common/continuity.glsl"

// The round is no specialization constant, since both must run the same code to get the same
// distance to the last bit.
layout(push_constant) uniform OverfullStep {
    uint round_number;
};

// Adds one segment's sums to those of the pixel whose scratch words start at `words`. `union.glsl`
// explains the fields. The *tints* pick the colours of a class whose segments each have their own.
void add_to_words(uint words, CoverageSums more) {
    if (more.tints.x != 0u) {
        ATOMIC(Max, list_words, words + TINT_WORDS, more.tints.x);
        ATOMIC(Max, list_words, words + TINT_WORDS + 1u, more.tints.y);
    }
    if (more.area == 0) return;
    ATOMIC(Add, list_words, words + AREA_WORD, uint(more.area));
    ATOMIC(Add, list_words, words + DIRECTION_WORDS, uint(more.direction.x));
    ATOMIC(Add, list_words, words + DIRECTION_WORDS + 1u, uint(more.direction.y));
    uvec4 edges = uvec4(max(more.edges, 0));
    [[unroll]] for (uint edge = 0u; edge < 4u; edge++) {
        ATOMIC(Max, list_words, words + EDGE_WORDS + edge, edges[edge]);
    }
}

// Reads a pixel's sums back, but for the tints, which `lines.frag` reads itself.
CoverageSums sums_in_words(uint words) {
    #define AT(word) LOAD_WORD(list_words, words + word)
    ivec4 edges = ivec4(
        AT(EDGE_WORDS), AT(EDGE_WORDS + 1u), AT(EDGE_WORDS + 2u), AT(EDGE_WORDS + 3u));
    ivec2 direction = ivec2(AT(DIRECTION_WORDS), AT(DIRECTION_WORDS + 1u));
    return CoverageSums(int(AT(AREA_WORD)), direction, edges, uvec2(0u));
}

// Does one round's work for a segment at the pixel `place`. `scratch` is the list's first word, and
// `along` the length along the line at the segment's ends, for dashes.
void visit_pixel(uvec2 place, uint scratch, VisibleSegment segment, uvec2 along, Pen pen) {
    vec2 centre = vec2(place) + 0.5;
    if (any(greaterThan(centre, 2.0 * frame.half_size))) return;
    Surface surface = SURFACE_AT(surfaces, place);
    // Lines in metres that are this dense gain nothing by their pieces. Only pieces show on the
    // sky.
    if (segment.is_piece ? !pen.in_pixels : is_sky(surface)) return;
    // A piece needs no ground, so any finite depth serves.
    if (segment.is_piece) surface = Surface(1.0, vec2(0.0));
    FarLevel chosen = far_level_at(1.0 / surface.inverse_depth, pen);
    int level = chosen.level - int(chosen.opacity < 0.5);
    if (!is_in_far_level(segment.is_far, segment.end_level, level)) return;

    Pixel pixel = segment.is_piece ? on_the_screen(centre) : pixel_at(centre, surface);
    LocalPen local = pen_for(segment, pen, extras_of(pen), pen_at(pixel, pen));
    Nearest own = candidate(segment.ground, along, pixel, local);
    uint words = pixel_words(scratch, place);
    // With the bits inverted, the nearest segment has the greatest key, and the initial zero loses.
    uint own_key = ~floatBitsToUint(abs(own.separation));
    uint best_key = ATOMIC_LOAD(list_words, words + SEPARATION_WORD);
    if (round_number == 0u) {
        if (own_key > best_key) ATOMIC(Max, list_words, words + SEPARATION_WORD, own_key);
        add_to_words(words, sums_of_segment(segment, pixel, pen, local));
    } else if (own_key == best_key) {
        vec2 to_line;
        Ink ink = ink_of_union(own, sums_in_words(words), pixel, pen, local, to_line);
        // A width in pixels must not reach across a ridge, where `continuity` is 0.
        if (pen.in_pixels && !segment.is_piece) ink.cover *= continuity(centre, surface, to_line);
        // Equally near segments all get here, and the maximum does not depend on their order.
        ATOMIC(Max, list_words, words + INK_WORD, pack_ink(ink));
    }
}

// A bit for each tile of a block that a segment may colour.
uint tiles_touched(VisibleSegment segment, Pen pen, uvec2 block) {
    uint mask = 0u;
    [[dont_unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        uvec2 tile = child_of(block, child);
        uvec4 record = RECORD(depth_pyramid, pyramid_record(binning.tiles, tile));
        TileReach reach = reach_in(tile_ground(unpack_bin_depths(record), tile), pen);
        if (any(parts_touched(segment, reach, pen))) mask |= 1u << child;
    }
    return mask;
}

// Visits the pixels of the pair at `place` in the queue of overfull pairs.
void reduce_pair(uint place) {
    uint pair_index = LOAD_WORD(list_words, overfull_pair_word(place));
    Pair pair = LOAD_PAIR(pairs, BLOCK_LEVEL, pair_index);
    uint scratch = LOAD_WORD(list_words, class_word(pair.bin, pair.class_index)) & ~IS_OVERFULL;
    Pen pen = pen_of(pair.class_index);
    VisibleSegment segment = unpack_visible_segment(RECORD(visible_segments, pair.segment));
    uvec2 along = pen.dashed
        ? unpack_segment_ends(RECORD(visible_ends, pair.segment)).along
        : uvec2(0u);
    uint tiles_left = tiles_touched(segment, pen, pair.bin);
    // One loop takes the 16 pixels of each tile that is hit, and then clears that tile's bit.
    uint step = 0u;
    if (tiles_left != 0u) do {
        uint pixel_in_tile = step++ % CHILDREN;
        uvec2 pixel = child_of(child_of(pair.bin, findLSB(tiles_left)), pixel_in_tile);
        visit_pixel(pixel, scratch, segment, along, pen);
        if (pixel_in_tile == CHILDREN - 1u) tiles_left &= tiles_left - 1u;
    } while (tiles_left != 0u);
}

void main() {
    FOR_EACH(reduce_pair, queues[QUEUE_OVERFULL_PAIRS].count)
}
