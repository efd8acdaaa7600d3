// What the passes that fill polygons know of the frame: bindings 2 and 3 of descriptor set 1. The
// host's `FillFrame` mirrors the struct of that name.
//
// Nothing is triangulated. Each pixel finds its place on the ground from the terrain's G-buffer,
// and works out from the edges near it its *winding number*: the signed count of the rings around
// it, which is not zero inside a polygon. The numbers are handed down a pyramid of *bins*, squares
// of the screen, through *anchors*, places on the ground in each bin. The smallest bins are
// *blocks* (16x16 pixels) and *tiles* (4x4). Distant pixels read the *tone* instead, a prefiltered
// image of the fills.
//
// A *class* is a kind of area in the style, such as forests. The classes whose fills show are
// numbered from the top down, and such a number is a *slot*. The passes, in order:
//
//   bounds, pyramid             bound the ground in each bin by its depths, and place the anchors;
//   fill_cull                   walks down a tree over clusters of edges, and keeps some;
//   fill_select, select_rings   pick the edges of the simplified rings, and small rings whole;
//   fill_bin, inherit           take the edges and the winding numbers down to the blocks;
//   fill_blocks, fill_entries   make a list of edges for each block;
//   fill_tiles                  makes masks over that list, and winding numbers, for each tile;
//   paint                       colours each pixel from its tile's edges, the tone, or both.
//
// A *small ring* is one such as a house, which is sorted into bins in one piece. The *lens* is a
// circle on the ground with a tolerance of its own for simplification.

#ifndef FILL_FRAME_GLSL
#define FILL_FRAME_GLSL

#include "binned/binning.glsl"
#include "fills/tone_start.glsl"

struct FillFrame {
    ToneStart tone_start;
    vec2 tone_at_eye; // The eye's place in the tone, in texels of its finest level.
    float tone_per_metre; // Those texels in a metre.
    // How much less the edges are simplified than the lines, outside the lens and inside it. The
    // unit is an *error code*: a step of the logarithmic scale on which points store their errors.
    uvec2 error_code_shifts;
    uint slot_count; // The classes whose fills show in this frame.
    uint last_tone_level; // The tone's coarsest level. Each is half as fine as the one before.
};

layout(set = 1, binding = 2, std140) uniform fill_frame_block { FillFrame fill_frame; };

// Two small tables: from record 0 the colour of each slot, and from FILL_TABLE_SLOTS the slot of
// each group.
READ_SCALAR_RECORDS(1, 3, fill_tables);

// A slot's colour, premultiplied and in linear light.
vec4 color_of_slot(uint slot) {
    return uintBitsToFloat(SCALAR_RECORD(fill_tables, slot));
}

// The slot that draws a *group*, a set of polygons as the map stores them, or NO_SLOT if the
// group's class is hidden.
uint slot_of_group(uint group) {
    return SCALAR_RECORD(fill_tables, FILL_TABLE_SLOTS + group).x;
}

#endif
