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
// farther pixels, its *back*, and one for its *front*. Together a slot's batches give its *winding
// number* at the *anchor* of each part, a place on the ground. That is the signed count of the
// rings around the place, and is not zero inside a polygon. `add_edge` counts on from there to the
// pixel, and `lay_class_under` turns the result into coverage and composites it.
//
// Reads:  the depth pyramid with its anchors, the batches and edges in `lists`, and the tone.
// Writes: a premultiplied colour that is not yet lit, and in `tone_words`, requests for the pieces
//         of the tone that the host must load.

#define SHARES_LOADS
#include "common/subgroups.glsl"
#include "fills/coverage.glsl"
#include "fills/fill_records.glsl"

READ_SCALAR_RECORDS(2, 1, depth_pyramid);
READ_SCALAR_RECORDS(2, 2, lists);
READ_SURFACES(2, 3);
layout(set = 2, binding = 4) uniform sampler2DArray tone;
UPDATE_WORDS(2, 5, tone_words);
READ_RECORDS(2, 6, sheets);
layout(set = 2, binding = 7) uniform sampler2DArray finest_tone;

layout(constant_id = 10) const uint KIND = BLOCKS_PLAIN;
// For the *heatmap*, a picture of each pixel's cost: writes how many edges and samples of the tone
// the pixel fetched, in place of its colour.
layout(constant_id = 11) const bool COUNTS_TESTS = false;
// Whether `terrain/filled.frag` reads the result, to light it with the ground. That shader ignores
// the fills in the sky, so a plain block need not ask where the sky is.
layout(constant_id = 13) const bool IS_SHADED_LATER = false;

#include "tone/sampling.glsl"

layout(location = 0) flat in vec4 plain_color;
layout(location = 1) flat in uint first_row; // Where the block's batches start in `lists`.
layout(location = 0) out vec4 color;

uint tests = 0u; // The count for the heatmap.

// The colour that the edges give the pixel at `place`, whose tile's chain starts at `next_batch`.
vec4 color_of_edges(ivec2 place, Surface surface, uint next_batch) {
    uint record = pyramid_record(binning.tiles, IN_FIRST_LANE(uvec2(place) / TILE));
    BinDepths depths = unpack_bin_depths(SCALAR_RECORD(depth_pyramid, record));
    Anchors anchors = unpack_anchors(SCALAR_RECORD(depth_pyramid, anchors_record(record)));
    bool is_in_front = floatBitsToInt(surface.inverse_depth) > middle_of(whole_range(depths));
    vec2 anchor = is_in_front ? anchors.front : anchors.back;
    Footprint footprint = footprint_at(gl_FragCoord.xy, surface);

    FillStack stack = EMPTY_STACK;
    Batch batch;
    // The outer loop takes a slot, until the pixel is so nearly opaque that the lower ones add less
    // than a step of 8-bit sRGB. The middle one takes a batch, and the inner one an edge.
    do {
        Windings windings = NO_WINDINGS;
        uint at_anchors = 0u;
        bool has_edges = false;
        do {
            batch = unpack_batch(SCALAR_RECORD(lists, next_batch), next_batch);
            next_batch += batch.rows_to_next * CHILDREN;
            at_anchors += batch.extra;
            uint mask = is_in_front ? batch.in_front : batch.in_back;
            tests += bitCount(mask);
            has_edges = has_edges || mask != 0u;
            uint untested = in_any_lane(mask);
            if (untested != 0u) do {
                uint bit = findLSB(untested);
                Edge edge = unpack_edge(SCALAR_RECORD(lists, batch.first_entry + bit));
                if ((mask & 1u << bit) == 0u) edge.gain = 0;
                add_edge(windings, edge, footprint, anchor);
                untested &= untested - 1u;
            } while (untested != 0u);
        } while (batch.class_goes_on);
        ivec2 in_parts = unpack_windings(at_anchors);
        int at_anchor = is_in_front ? in_parts.y : in_parts.x;
        vec4 color = color_of_slot(batch.class_index);
        if (has_edges) {
            lay_class_under(stack, windings, at_anchor, color);
        } else {
            lay_whole_under(stack, at_anchor != 0 ? color : vec4(0.0));
        }
    } while (batch.rows_to_next != 0u && stack.color.a < 0.9998);
    return stack.color;
}

// A sheet and its filter together are wider than a pixel. So the sheet is chosen for this share of
// the footprint's width, a tuned value that gives about a pixel's blur.
const float SHARPER = 0.7;

// The fills' tone has the first sheets.
vec4 color_of_fill_tone(Surface surface) {
    Sampling sampling = sampling_of(
        ground_pixel(gl_FragCoord.xy, surface), fill_frame.tone_at_eye, fill_frame.tone_per_metre,
        log2(SHARPER), 0.0);
    return color_of_tone(min(level_of(sampling), fill_frame.last_tone_level), sampling, tests);
}

void main() {
    color = plain_color;
    if (IS_SHADED_LATER && KIND == BLOCKS_PLAIN) return;
    ivec2 place = floor_to_int(gl_FragCoord.xy);
    Surface surface = SURFACE_AT(surfaces, place);
    if (is_sky(surface)) {
        color = vec4(0.0);
        return;
    }
    float share = float(KIND == BLOCKS_OF_TONE);
    if (KIND == BLOCKS_OF_BOTH) {
        share = share_of_tone(fill_frame.tone_start, gl_FragCoord.xy, surface);
        if (share >= ALL_TONE) share = 1.0;
    }
    if (KIND != BLOCKS_PLAIN && share < 1.0 && first_row != NO_ROWS) {
        uint first_batch = first_row + tile_in_block(place);
        WITH_SCALAR(batch, first_batch, color = color_of_edges(place, surface, batch))
    }
    if (share > 0.0) color = mix(color, color_of_fill_tone(surface), share);
    if (COUNTS_TESTS) color = vec4(tests, 0, 0, 0);
}
