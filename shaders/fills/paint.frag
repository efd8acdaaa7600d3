#version 460
// The last pass of the filled polygons: a deferred shader that works out their colour in each
// pixel. `paint.vert` starts it on each *block* of 16x16 pixels that shows any. An invocation takes
// one pixel, whose place on the map follows from its depth in `surfaces`, the terrain's G-buffer.
//
// The shader is specialized for each KIND of block, so that a pixel pays only for what its block
// has. A block is *plain*, of one colour, or is drawn from its edges, from the *tone* (a
// prefiltered image of distant fills), or from both while the tone fades in.
//
// For edges, the pixel's *tile* (4x4 pixels) has a chain of *batches*, by *slot* (a class of
// polygons) from the topmost down. A batch has masks over up to 32 edges: one for the tile's
// farther pixels, its *back*, and one for its *front*. A slot's last batch also has its *winding
// number* at the *anchor* of each part, a place on the ground. That is the signed count of the
// rings around the place, and is not zero inside a polygon. `add_edge` counts on from there to the
// pixel, and `lay_class_under` turns the result into coverage and composites it.
//
// Reads:  the tiles, their anchors, their batches and edges in `lists`, and the tone.
// Writes: a premultiplied colour that is not yet lit, and in `tone_words`, requests for the pieces
//         of the tone that the host must load.

#include "common/bits.glsl"
#include "fills/coverage.glsl"
#include "fills/fill_records.glsl"

READ_RECORDS(2, 1, tiles);
READ_RECORDS(2, 2, anchors);
READ_RECORDS(2, 3, lists);
READ_SURFACES(2, 4);
layout(set = 2, binding = 5) uniform sampler2DArray tone;
UPDATE_WORDS(2, 6, tone_words);

#include "fills/tone.glsl"

layout(constant_id = 9) const uint KIND = BLOCKS_PLAIN;
// For the *heatmap*, a picture of each pixel's cost: writes how many edges and samples of the tone
// the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;
// Whether `terrain/filled.frag` reads the result, to light it with the ground. That shader ignores
// the fills in the sky, so a plain block need not ask where the sky is.
layout(constant_id = 12) const bool IS_SHADED_LATER = false;

layout(location = 0) flat in vec4 plain_color;
layout(location = 0) out vec4 color;

uint tests = 0u; // The count for the heatmap.

// The pixel's colour by its tile's edges. The slots beneath all edges are one colour, the tile's
// *backdrop*. Unless the colour `is_needed`, no edge is fetched and the result means nothing.
vec4 color_of_edges(Surface surface, bool is_needed) {
    uint record = pyramid_record(binning.tiles, uvec2(floor_to_int(gl_FragCoord.xy)) / TILE);
    FillTile tile = unpack_fill_tile(RECORD(tiles, record));
    Anchors both_anchors = unpack_anchors(RECORD(anchors, record));
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > tile.split_depth;
    vec2 anchor = is_in_front ? both_anchors.front : both_anchors.back;
    Footprint footprint = footprint_at(gl_FragCoord.xy, surface);

    FillStack stack = EMPTY_STACK;
    uint next_batch = tile.first_batch;
    // The outer loop takes a slot, until the pixel is so nearly opaque that the lower ones add less
    // than a step of 8-bit sRGB. The middle one takes a batch, and the inner one an edge.
    if (is_needed && next_batch < tile.end_of_batches) do {
        Windings windings = NO_WINDINGS;
        FillBatch batch;
        do {
            batch = unpack_fill_batch(RECORD(lists, next_batch++));
            uint mask = is_in_front ? batch.in_front : batch.in_back;
            tests += bitCount(mask);
            if (mask != 0u) do {
                Edge edge = unpack_edge(
                    RECORD(lists, tile.first_edge + batch.first_edge + lowest_bit(mask)));
                add_edge(windings, edge, footprint, anchor);
                mask &= mask - 1u;
            } while (mask != 0u);
        } while (batch.has_more);
        int at_anchor = is_in_front ? batch.windings.y : batch.windings.x;
        lay_class_under(stack, windings, at_anchor, color_of_slot(batch.slot));
    } while (next_batch < tile.end_of_batches && stack.color.a < 0.9998);
    vec4 backdrop = unpack_backdrop(RECORD(lists, tile.end_of_batches), is_in_front);
    return stack.color + backdrop * (1.0 - stack.color.a);
}

void main() {
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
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
