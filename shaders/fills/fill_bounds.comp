#version 460
// Makes the lowest level of the fills' depth pyramid, with its anchors, and notes the blocks that have tone. An
// invocation takes one tile. Pixels that are all tone count as sky, so no edge is fetched for them.

#include "binned/bin_depths.glsl"
#include "fills/anchors.glsl"
#include "fills/fill_words.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

WRITE_RECORDS(2, 0, depth_pyramid);
WRITE_RECORDS(2, 1, anchors);
UPDATE_WORDS(2, 2, words);
layout(set = 2, binding = 3) uniform usampler2D surfaces;

// Whether a pixel has less tone than `most_tone`, and whether it has any. With no lens that needs no division.
bvec2 sources_of_color(vec2 centre, Surface surface, float most_tone) {
    float share = HAS_LENS ? share_of_tone(centre, surface) : 0.0;
    if (HAS_LENS) return bvec2(share < most_tone, share > 0.0);
    float start = fill_frame.tone_starts.x;
    float end = start / (1.0 + most_tone * float(TONE_FADE_PERCENT) / 100.0);
    return bvec2(surface.inverse_depth > end, surface.inverse_depth < start);
}

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (any(greaterThanEqual(tile, binning.tiles.size))) return;
    ivec2 last_pixel = ivec2(2.0 * frame.half_size) - 1;
    DepthRange ranges[CHILDREN];
    int centres[CHILDREN];
    bool has_tone = false;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        ivec2 pixel = min(ivec2(child_of(tile, child)), last_pixel);
        Surface surface = SURFACE_AT(surfaces, pixel);
        // The margin allows for `paint.frag` rounding the share otherwise.
        bvec2 sources = sources_of_color(vec2(pixel) + 0.5, surface, 0.5 * (1.0 + ALL_TONE));
        has_tone = has_tone || sources.y && !is_sky(surface);
        ranges[child] = sources.x ? depths_around(surface, 0.5) : NO_DEPTHS;
        centres[child] = floatBitsToInt(surface.inverse_depth);
    }
    BinDepths depths = depths_of_pixels(ranges, centres);
    uint record = pyramid_record(binning.tiles, tile);
    STORE_RECORD(depth_pyramid, record, pack_bin_depths(depths));
    STORE_RECORD(anchors, record, pack_anchors(anchors_for(depths, tile, 0u)));
    if (has_tone) ATOMIC(Or, words, tone_word(row_of(pyramid_record(binning.blocks, tile / CHILDREN_A_SIDE))), 1u);
}
