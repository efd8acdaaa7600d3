#version 460
// The deferred pass of `binned`. A pixel goes through its tile's segments class by class from the top, takes the ink of
// each class's lines together, and stops once it is opaque. `list_records.glsl` describes the lists.

#include "binned/far_levels.glsl"
#include "binned/list_records.glsl"
#include "binned/overfull_words.glsl"
#include "binned/pair_records.glsl"
#include "binned/union.glsl"

READ_RECORDS(1, 1, lists);
layout(set = 1, binding = 2) uniform usampler2D surfaces;
READ_WORDS(1, 3, list_words);

#include "common/continuity.glsl"

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 6) const bool COUNTS_TESTS = false;
layout(constant_id = 7) const bool HAS_OVERFULL_LISTS = false;

layout(location = 0) flat in uvec2 batch_range; // The tile's first batch, and the end of its batches.
layout(location = 0) out vec4 color;

// What a pixel has found in one layer of one class.
struct Findings {
    Nearest nearest;
    Tally tally;
    bool is_new; // Whether the layer before has other segments.
};

void test_entries(inout Findings found, uint first_entry, uint mask, int level, Pixel pixel, Pen pen, LocalPen local) {
    if (HAS_FAR_LEVELS && mask == 0u) return;
    do {
        uint entry = first_entry + (findLSB(mask) << uint(pen.dashed));
        VisibleSegment segment = unpack_visible_segment(RECORD(lists, entry));
        uvec2 along = pen.dashed ? unpack_segment_ends(RECORD(lists, entry + 1u)).along : uvec2(0u);
        if (level < int(segment.end_level)) {
            keep_nearest(found.nearest, candidate(segment.ground, along, pixel, local));
            add_to(found.tally, tally_of(segment, pixel, pen, local));
        } else {
            found.is_new = true;
        }
        mask &= mask - 1u;
    } while (mask != 0u);
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);

    vec4 sum = vec4(0.0);
    uint tests = 0u;
    uint next = batch_range.x;
    uint end = batch_range.y;
    // The loops carry the packed record. When they carry its fields, lavapipe loses pixels in a frame's last row.
    uvec4 record = RECORD(lists, next);
    // Where a layer is fading in, its class takes two rounds, and this holds the colour of the first.
    vec4 of_new_layer = vec4(0.0);
    bool is_second_round = false;
    do {
        uint first = next;
        uvec4 first_record = record;
        Pen pen = pen_of(unpack_tile_batch(record).class_index);
        LocalPen local = pen_at(pixel, pen);
        Layer layer = layer_at(1.0 / surface.inverse_depth, pen);
        int level = layer.level - int(is_second_round);
        Findings found = Findings(NOTHING_NEAR, EMPTY_TALLY, false);
        do {
            TileBatch batch = unpack_tile_batch(record);
            uint mask = HAS_FAR_LEVELS && level % 2 != 0 ? batch.in_odd_layers : batch.in_even_layers;
            found.is_new = found.is_new || batch.in_odd_layers != batch.in_even_layers;
            tests += bitCount(mask);
            if (!HAS_OVERFULL_LISTS || !batch.is_overfull) {
                test_entries(found, batch.first_entry, mask, level, pixel, pen, local);
            }
            record = RECORD(lists, min(++next, end - 1u));
        } while (next < end && unpack_tile_batch(record).class_index == pen.class_index);

        vec2 to_line;
        Ink ink = ink_of_union(found.nearest, found.tally, pixel, pen, local, to_line);
        if (pen.in_pixels) ink.cover *= continuity(gl_FragCoord.xy, surface, to_line);
        if (HAS_OVERFULL_LISTS && unpack_tile_batch(first_record).is_overfull) {
            uint scratch = unpack_tile_batch(first_record).first_entry;
            ink = unpack_ink(WORD(list_words, pixel_words(scratch, uvec2(gl_FragCoord.xy)) + INK_WORD));
        }
        vec4 of_class = color_of(ink, pen);
        if (is_second_round) of_class = mix(of_class, of_new_layer, layer.opacity);
        is_second_round = HAS_FAR_LEVELS && !is_second_round && found.is_new && layer.opacity < 1.0;
        if (is_second_round) {
            of_new_layer = of_class;
            next = first;
            record = first_record;
        } else {
            lay_under(sum, of_class);
        }
    } while (next < end && !is_opaque(sum));
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : sum;
}
