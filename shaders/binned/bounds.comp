#version 460
// The first pass of the lines and the fills. It makes the lowest level of the *depth pyramid*,
// which bounds the ground that each square of the screen shows, so that later passes can tell which
// segments lie under it. An invocation takes one *tile* of 4x4 pixels, and divides its ground into
// two ranges of inverse depth: its *back*, of the farther pixels, and its *front*. With one range,
// a tile on a ridge would hold the whole valley behind it.
//
// The fills get narrower ranges than the lines, in a section of their own. Their edges have no
// width, and pixels that show only the *tone*, the prefiltered image of distant fills, need none.
// Each of their ranges has an *anchor*, a place on the ground for which later passes find which
// polygons it is inside.
//
// Reads:  the surface image `surfaces`, the terrain's G-buffer of inverse depths and their slopes.
// Writes: the tile's records in the depth pyramid. `pyramid.comp` makes the higher levels.

#include "fills/anchors.glsl"
#include "fills/tone_start.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

WRITE_RECORDS(2, 0, depth_pyramid);
READ_SURFACES(2, 2);

// Whether the frame draws any fills from their edges.
layout(constant_id = 10) const bool HAS_EDGES = false;

layout(push_constant) uniform BoundsStep {
    ToneStart tone_start;
};

// The inverse depths of a pixel's *facet*, the triangle that it shows, within `reach` pixels of its
// centre. The sky has none. `spread` is relative, and `depth_slack` allows for ground that leaves
// the facet's plane. The 1e-3 keeps the far end positive where the facet would pass its horizon.
DepthRange depths_around(Surface surface, float reach) {
    float spread = steepness_of(surface) * reach + frame.depth_slack;
    float far = surface.inverse_depth * max(1.0 - spread, 1e-3);
    float near = surface.inverse_depth * (1.0 + spread);
    return without_sky(depth_range(far, near));
}

// Sorts the pixels' ranges into a back and a front. A pixel is in the front if it is nearer than
// the middle of all ranges.
BinDepths parted(DepthRange ranges[CHILDREN], Surface pixels[CHILDREN]) {
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        whole = joined(whole, ranges[child]);
    }
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        bool is_in_front = floatBitsToInt(pixels[child].inverse_depth) > middle_of(whole);
        add_range_to_part(depths, ranges[child], is_in_front);
    }
    return depths;
}

void main() {
    uvec2 tile = gl_GlobalInvocationID.xy;
    if (is_outside(tile, binning.tiles)) return;
    // A pixel beyond the frame's edge repeats the last one within it.
    ivec2 last = last_pixel();
    Surface pixels[CHILDREN];
    DepthRange ranges[CHILDREN];
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        pixels[child] = SURFACE_AT(surfaces, min(ivec2(child_of(tile, child)), last));
    }
    // A line can colour a pixel from `widest_reach` pixels away: half a pixel, or more if the frame
    // has lines whose width is measured on the screen.
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        ranges[child] = depths_around(pixels[child], frame.widest_reach);
    }
    uint record = pyramid_record(binning.tiles, tile);
    STORE_RECORD(depth_pyramid, record, pack_bin_depths(parted(ranges, pixels)));
    if (!HAS_EDGES) return;

    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        vec2 centre = vec2(min(ivec2(child_of(tile, child)), last)) + 0.5;
        bool shows_edges = may_show_edges(tone_start, centre, pixels[child]);
        ranges[child] = shows_edges ? depths_around(pixels[child], 0.5) : NO_DEPTHS;
    }
    BinDepths depths = parted(ranges, pixels);
    record += pyramid_section_records();
    STORE_RECORD(depth_pyramid, record, pack_bin_depths(depths));
    Anchors anchors = anchors_for(depths, tile, 0u);
    STORE_RECORD(depth_pyramid, anchors_record(record), pack_anchors(anchors));
}
