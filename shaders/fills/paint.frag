#version 460
// The deferred pass of the fills. It is specialized for each kind of block, so that a pixel pays only for what its block
// has. The colour is premultiplied and not yet lit.

#include "common/bits.glsl"
#include "common/filtering.glsl"
#include "fills/coverage.glsl"
#include "fills/fill_records.glsl"

READ_RECORDS(2, 1, tiles);
READ_RECORDS(2, 2, anchors);
READ_RECORDS(2, 3, lists);
layout(set = 2, binding = 4) uniform usampler2D surfaces;
layout(set = 2, binding = 5) uniform sampler2D tone;

layout(constant_id = 6) const uint KIND = BLOCKS_PLAIN;
// Writes how many edges and texels the pixel fetched, in place of its colour.
layout(constant_id = 7) const bool COUNTS_TESTS = false;
layout(constant_id = 8) const bool SPREADS_SAMPLES = false;

layout(location = 0) flat in vec4 plain_color;
layout(location = 0) out vec4 color;

// A mip level and its filter together are wider than a pixel. This share of the footprint gives about a pixel's blur.
const float SHARPER = 0.7;

uint tests = 0u;

vec4 color_of_tone(Surface surface) {
    GroundPixel pixel = ground_pixel(gl_FragCoord.xy, surface);
    vec2 scale = fill_frame.tone_per_metre;
    tests++;
    vec2 place = fill_frame.tone_at_eye + pixel.position * scale;
    vec2 per_column = pixel.per_column * scale;
    vec2 per_row = pixel.per_row * scale;
    return filtered(tone, SPREADS_SAMPLES, place, per_column * SHARPER, per_row * SHARPER)
        * share_on_image(place, per_column, per_row);
}

vec4 color_of_edges(Surface surface, bool is_needed) {
    uint record = pyramid_record(binning.tiles, uvec2(gl_FragCoord.xy) / TILE);
    FillTile tile = unpack_fill_tile(RECORD(tiles, record));
    Anchors both_anchors = unpack_anchors(RECORD(anchors, record));
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.parting;
    vec2 anchor = is_in_front ? both_anchors.front : both_anchors.back;
    Footprint footprint = footprint_at(gl_FragCoord.xy, surface);

    Layers layers = NO_LAYERS;
    uint next_batch = tile.first_batch;
    if (is_needed) do {
        Windings windings = NO_WINDINGS;
        FillBatch batch;
        do {
            batch = unpack_fill_batch(RECORD(lists, next_batch++));
            uint mask = is_in_front ? batch.in_front : batch.in_back;
            tests += bitCount(mask);
            if (mask != 0u) do {
                Edge edge = unpack_edge(RECORD(lists, tile.first_edge + batch.first_edge + lowest_bit(mask)));
                add_edge(windings, edge, footprint, anchor);
                mask &= mask - 1u;
            } while (mask != 0u);
        } while (batch.has_more);
        lay_class_under(layers, windings, is_in_front ? batch.windings.y : batch.windings.x, color_of_slot(batch.slot));
    } while (next_batch < tile.end_of_batches && layers.color.a < 0.9998);
    return layers.color;
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface)) discard;
    color = plain_color;
    if (KIND == BLOCKS_OF_EDGES) color = color_of_edges(surface, true);
    if (KIND == BLOCKS_OF_TONE) color = color_of_tone(surface);
    if (KIND == BLOCKS_OF_BOTH) {
        float share = share_of_tone(gl_FragCoord.xy, surface);
        bool is_all_tone = share >= ALL_TONE;
        color = mix(color_of_edges(surface, !is_all_tone), color_of_tone(surface), is_all_tone ? 1.0 : share);
    }
    if (COUNTS_TESTS) color = vec4(tests, 0, 0, 0);
}
