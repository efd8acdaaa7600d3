// Places a *sprite*, the point primitive that covers a square of *tiles* (4x4 pixels), for the
// vertex shaders of the lines and the fills.

#ifndef SPRITE_GLSL
#define SPRITE_GLSL

#include "binned/binning.glsl"
#include "binned/list_records.glsl"

// The viewport is the frame in whole blocks, since a point may be clipped away if its middle is
// outside.
void cover(Sprite sprite) {
    vec2 middle = vec2(ivec2(sprite.tile)) + 0.5 * float(int(sprite.side));
    vec2 viewport = vec2(ivec2(binning.blocks.size * CHILDREN_A_SIDE));
    gl_Position = vec4(middle / viewport * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = float(int(sprite.side * TILE));
}

#endif
