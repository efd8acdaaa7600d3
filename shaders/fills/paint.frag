#version 460
// The deferred pass of the fills. It is specialized for each kind of block, so that a pixel pays only for what its
// block has. The colour is premultiplied and not yet lit.

#include "common/bits.glsl"
#include "fills/coverage.glsl"
#include "fills/fill_records.glsl"

READ_RECORDS(2, 1, tiles);
READ_RECORDS(2, 2, anchors);
READ_RECORDS(2, 3, lists);
layout(set = 2, binding = 4) uniform usampler2D surfaces;
layout(set = 2, binding = 5) uniform sampler2DArray tone;
UPDATE_WORDS(2, 6, tone_words);

#include "fills/tone.glsl"

layout(constant_id = 9) const uint KIND = BLOCKS_PLAIN;
// Writes how many edges and texels the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;
// The shading takes no fill for the sky, so a plain block need not ask where that is.
layout(constant_id = 12) const bool IS_SHADED_LATER = false;

layout(location = 0) flat in vec4 plain_color;
layout(location = 0) out vec4 color;

uint tests = 0u;

vec4 color_of_edges(Surface surface, bool is_needed) {
    uint record = pyramid_record(binning.tiles, uvec2(gl_FragCoord.xy) / TILE);
    FillTile tile = unpack_fill_tile(RECORD(tiles, record));
    Anchors both_anchors = unpack_anchors(RECORD(anchors, record));
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.parting;
    vec2 anchor = is_in_front ? both_anchors.front : both_anchors.back;
    Footprint footprint = footprint_at(gl_FragCoord.xy, surface);

    Layers layers = NO_LAYERS;
    uint next_batch = tile.first_batch;
    if (is_needed && next_batch < tile.end_of_batches) do {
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
    vec4 backdrop = unpack_backdrop(RECORD(lists, tile.end_of_batches), is_in_front);
    return layers.color + backdrop * (1.0 - layers.color.a);
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface) && !(IS_SHADED_LATER && KIND == BLOCKS_PLAIN)) discard;
    color = plain_color;
    if (KIND == BLOCKS_OF_EDGES) color = color_of_edges(surface, true);
    if (KIND == BLOCKS_OF_TONE) color = color_of_tone(surface, true, tests);
    if (KIND == BLOCKS_OF_BOTH) {
        float share = share_of_tone(gl_FragCoord.xy, surface);
        bool is_all_tone = share >= ALL_TONE;
        vec4 of_tone = color_of_tone(surface, share > 0.0, tests);
        color = mix(color_of_edges(surface, !is_all_tone), of_tone, is_all_tone ? 1.0 : share);
    }
    if (COUNTS_TESTS) color = vec4(tests, 0, 0, 0);
}
