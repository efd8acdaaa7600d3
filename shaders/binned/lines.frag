#version 460
// The deferred pass of `binned`. A pixel goes through its tile's segments class by class from the top, takes the ink of
// the nearest one of each class, and stops once it is opaque. `list_records.glsl` describes the lists.

#include "binned/list_records.glsl"
#include "binned/pair_records.glsl"
#include "common/pixel.glsl"

READ_RECORDS(1, 1, lists);
layout(set = 1, binding = 2) uniform usampler2D surfaces;

#include "common/continuity.glsl"

// Writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 4) const bool COUNTS_TESTS = false;

layout(location = 0) flat in uvec2 batch_range; // The tile's first batch, and the end of its batches.
layout(location = 0) out vec4 color;

void test_batch(inout Nearest nearest, TileBatch batch, Pixel pixel, Pen pen, LocalPen local) {
    do {
        uint entry = batch.first_entry + (findLSB(batch.entry_mask) << uint(pen.dashed));
        uvec2 along = pen.dashed ? unpack_segment_ends(RECORD(lists, entry + 1u)).along : uvec2(0u);
        keep_nearest(nearest, unpack_ground_segment(RECORD(lists, entry)), along, pixel, local);
        batch.entry_mask &= batch.entry_mask - 1u;
    } while (batch.entry_mask != 0u);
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
    do {
        Pen pen = pen_of(unpack_tile_batch(record).class_index);
        LocalPen local = pen_at(pixel, pen);
        Nearest nearest = NOTHING_NEAR;
        do {
            TileBatch batch = unpack_tile_batch(record);
            tests += bitCount(batch.entry_mask);
            test_batch(nearest, batch, pixel, pen, local);
            record = RECORD(lists, min(++next, end - 1u));
        } while (next < end && unpack_tile_batch(record).class_index == pen.class_index);
        vec2 to_line;
        vec4 ink = ink_of(nearest, pixel, pen, local, to_line);
        lay_under(sum, pen.in_pixels ? ink * continuity(gl_FragCoord.xy, surface, to_line) : ink);
    } while (next < end && !is_opaque(sum));
    color = COUNTS_TESTS ? vec4(tests, 0, 0, 0) : sum;
}
