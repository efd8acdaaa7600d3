#version 460
// The deferred pass of `binned`. A pixel goes through its tile's segments class by class from the top, takes the ink of
// each class's lines together, and stops once it is opaque. `list_records.glsl` describes the lists.

#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"
#include "common/bits.glsl"

READ_RECORDS(1, 1, lists);
layout(set = 1, binding = 2) uniform usampler2D surfaces;
READ_WORDS(1, 3, list_words);

#include "common/continuity.glsl"

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 6) const bool COUNTS_TESTS = false;
layout(constant_id = 7) const bool HAS_OVERFULL_LISTS = false;

layout(location = 0) flat in uvec4 tile_record; // A packed `OccupiedTile`.
layout(location = 0) out vec4 color;

// What a pixel has found in one layer of one class.
struct Findings {
    Nearest nearest;
    Tally tally;
    bool is_new; // Whether the layer before has other segments.
};

void test_entries(inout Findings found, uint first_entry, uint mask, int level, Pixel pixel, Pen pen, LocalPen local) {
    if (mask != 0u) do {
        uint entry = first_entry + (lowest_bit(mask) << uint(pen.dashed));
        VisibleSegment segment = unpack_visible_segment(RECORD(lists, entry));
        uvec2 along = pen.dashed ? unpack_segment_ends(RECORD(lists, entry + 1u)).along : uvec2(0u);
        bool is_present = is_in_layer(segment.is_far, segment.end_level, level);
        found.is_new = found.is_new || segment.is_far || !is_present;
        if (is_present) {
            keep_nearest(found.nearest, candidate(segment.ground, along, pixel, local));
            add_to(found.tally, tally_of(segment, pixel, pen, local));
        }
        mask &= mask - 1u;
    } while (mask != 0u);
}

// A bit for each entry of a batch that may be in a layer.
uint entries_in_layer(TileBatch batch, int level) {
    if (!HAS_FAR_LEVELS) return ~0u;
    return (level & 1) == 0 ? ~batch.odd_levels : batch.has_exact ? ~0u : batch.odd_levels;
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    OccupiedTile tile = unpack_occupied_tile(tile_record);
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.parting;

    vec4 sum = vec4(0.0);
    uint tests = 0u;
    uint class_index = tile.first_class;
    uint first_batch = tile.first_batch;
    // Where a layer is fading in, its class takes two rounds, and this holds the colour of the first.
    vec4 of_new_layer = vec4(0.0);
    bool is_second_round = false;
    do {
        Pen pen = pen_of(class_index);
        LocalPen local = pen_at(pixel, pen);
        Layer layer = layer_at(1.0 / surface.inverse_depth, pen);
        int level = layer.level - int(is_second_round);
        Findings found = Findings(NOTHING_NEAR, EMPTY_TALLY, false);
        uint next_batch = first_batch;
        TileBatch batch;
        do {
            batch = unpack_tile_batch(RECORD(lists, next_batch++));
            uint touching = HAS_OVERFULL_LISTS && batch.is_overfull ? 0u : is_in_front ? batch.in_front : batch.in_back;
            uint mask = touching & entries_in_layer(batch, level);
            found.is_new = found.is_new || mask != touching;
            tests += bitCount(mask);
            test_entries(found, tile.first_entry + batch.first_entry, mask, level, pixel, pen, local);
        } while (!batch.is_last_of_class);

        vec2 to_line;
        Ink ink = ink_of_union(found.nearest, found.tally, pixel, pen, local, to_line);
        if (pen.in_pixels) ink.cover *= continuity(gl_FragCoord.xy, surface, to_line);
        if (HAS_OVERFULL_LISTS && batch.is_overfull) {
            ink = unpack_ink(WORD(list_words, pixel_words(batch.odd_levels, uvec2(gl_FragCoord.xy)) + INK_WORD));
            tests++;
        }
        vec4 of_class = color_of(ink, pen);
        if (is_second_round) of_class = mix(of_class, of_new_layer, layer.opacity);
        is_second_round = HAS_FAR_LEVELS && !is_second_round && found.is_new && layer.opacity < 1.0;
        of_new_layer = of_class;
        if (!is_second_round) {
            lay_under(sum, of_class);
            class_index = batch.next_class;
            first_batch = next_batch;
        }
    } while (class_index != NO_CLASS && !is_opaque(sum));
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : sum;
}
