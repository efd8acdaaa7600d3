#version 460
// The first pass of the lines. It makes the lowest level of the *depth pyramid*, which bounds the
// ground that each square of the screen shows, so that later passes can tell which segments lie
// under it. An invocation takes one *tile* of 4x4 pixels, and divides its ground into two ranges of
// inverse depth: its *back*, of the farther pixels, and its *front*. With one range, a tile on a
// ridge would hold the whole valley behind it.
//
// Reads:  the surface image `surfaces`, the terrain's G-buffer of inverse depths and their slopes.
// Writes: the tile's two ranges. `pyramid.comp` makes the higher levels from them.

#include "common/surface.glsl"

WRITE_RECORDS(2, 0, depth_pyramid);
READ_SURFACES(2, 1);

#include "binned/tile_depths.glsl"

// `depths_of_tile` calls this for each pixel. It returns the inverse depths of all ground on which
// a line can colour the pixel. That ground reaches `widest_reach` pixels from its centre: half a
// pixel, or more if the frame has lines whose width is measured on the screen.
DepthRange depths_of_pixel(ivec2 pixel, Surface surface) {
    return depths_around(surface, frame.widest_reach);
}

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (is_outside(tile, binning.tiles)) return;
    BinDepths depths = depths_of_tile(tile);
    STORE_RECORD(depth_pyramid, pyramid_record(binning.tiles, tile), pack_bin_depths(depths));
}
