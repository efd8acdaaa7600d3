#version 460
// The first pass of the filled polygons. It makes the lowest level of their *depth pyramid*, which
// bounds the ground that each square of the screen shows, so that later passes can tell which edges
// lie under it. An invocation takes one *tile* of 4x4 pixels, and divides its ground into two
// ranges of inverse depth: the farther *back* and the nearer *front*.
//
// Distant pixels take their colour from the *tone*, a prefiltered image of the fills, and not from
// edges. Pixels that are all tone count as sky here, so no edge is fetched for them.
//
// Reads:  the surface image `surfaces`, the terrain's G-buffer of inverse depths and their slopes.
// Writes: the tile's two ranges, and in each an *anchor*, a place on the ground for which later
//         passes find which polygons it is inside. In `words`, a flag for each *block* (4x4
//         tiles) that has any tone.

#include "fills/anchors.glsl"
#include "fills/fill_words.glsl"

WRITE_RECORDS(2, 0, depth_pyramid);
WRITE_RECORDS(2, 1, anchors);
UPDATE_WORDS(2, 2, words);
READ_SURFACES(2, 3);

#include "binned/tile_depths.glsl"

// Whether any pixel of this invocation's tile has some tone.
bool has_tone = false;

// The sources of a pixel's colour. x is for edges: whether its share of tone is less than
// `most_tone`. y is for the tone: whether that share is over 0. The share grows from 0 to 1 while
// the depth grows by TONE_FADE_PERCENT from the tone's start. With no *lens*, a circle in which the
// tone starts at another depth, it is enough to compare with the inverse depths `start` and `end`,
// which saves a division by the pixel's depth.
bvec2 sources_of_color(vec2 centre, Surface surface, float most_tone) {
    float share = HAS_LENS ? share_of_tone(centre, surface) : 0.0;
    if (HAS_LENS) return bvec2(share < most_tone, share > 0.0);
    float start = fill_frame.tone_starts.x;
    float end = start / (1.0 + most_tone * float(TONE_FADE_PERCENT) / 100.0);
    return bvec2(surface.inverse_depth > end, surface.inverse_depth < start);
}

// `depths_of_tile` calls this for each pixel. It returns the inverse depths of the pixel's own
// square of ground, or none if the pixel is all tone.
DepthRange depths_of_pixel(ivec2 pixel, Surface surface) {
    // `paint.frag` reads no edges from a share of ALL_TONE on. The limit here is halfway from that
    // to 1, since that shader may round the share differently.
    bvec2 sources = sources_of_color(vec2(pixel) + 0.5, surface, 0.5 * (1.0 + ALL_TONE));
    has_tone = has_tone || sources.y && !is_sky(surface);
    return sources.x ? depths_around(surface, 0.5) : NO_DEPTHS;
}

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (is_outside(tile, binning.tiles)) return;
    BinDepths depths = depths_of_tile(tile);
    uint record = pyramid_record(binning.tiles, tile);
    STORE_RECORD(depth_pyramid, record, pack_bin_depths(depths));
    STORE_RECORD(anchors, record, pack_anchors(anchors_for(depths, tile, 0u)));
    if (has_tone) {
        uint block_record = pyramid_record(binning.blocks, tile / CHILDREN_A_SIDE);
        ATOMIC(Or, words, tone_word(row_of(block_record)), 1u);
    }
}
