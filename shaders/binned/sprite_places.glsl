// Where the lines' *sprites* lie in their array. A sprite is a square of one or four *tiles* (4x4
// pixels) that a fragment shader runs on. The array has a place for each tile. The sprites of
// `lines.frag` fill it from the start, and those of `strips.frag` from the end. No tile is drawn by
// two sprites, so the two never meet.

#ifndef SPRITE_PLACES_GLSL
#define SPRITE_PLACES_GLSL

#include "binned/binning.glsl"

uint sprite_place(bool has_strips, uint index) {
    uint tiles = binning.blocks.size.x * binning.blocks.size.y * CHILDREN;
    return has_strips ? tiles - 1u - index : index;
}

#endif
