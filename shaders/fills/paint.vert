#version 460
// The vertex shader of the filled polygons' last pass. `fill_blocks.comp` has listed the *blocks*
// (16x16 pixels) that show any fill, by their kind, and each kind has a draw. An invocation takes
// one block and covers it with a point sprite, so that `paint.frag` does not start on the others. A
// *plain* block has one colour all over, which is passed on from here.

#include "binned/sprite.glsl"
#include "fills/fill_records.glsl"

READ_RECORDS(2, 0, sprites);

layout(constant_id = 10) const uint KIND = BLOCKS_PLAIN;
// Whether the whole frame is drawn from the *tone*, the prefiltered image of distant fills. No
// blocks are listed then, and three vertices make one triangle over the frame.
layout(constant_id = 12) const bool COVERS_FRAME = false;

layout(location = 0) flat out vec4 plain_color;
layout(location = 1) flat out uint first_row;

void main() {
    // The triangle writes the point size too. RADV, Mesa's driver for AMD, crashes on a shader
    // whose only write of it is specialized away.
    gl_PointSize = bin_pixels(BLOCK_LEVEL);
    if (COVERS_FRAME) {
        plain_color = vec4(0.0);
        first_row = NO_ROWS;
        gl_Position = vec4(
            gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0);
        return;
    }
    Sprite sprite = unpack_sprite(RECORD(sprites, block_record(KIND, gl_VertexIndex)));
    plain_color = KIND == BLOCKS_PLAIN ? unpack_color(sprite.extra) : vec4(0.0);
    first_row = sprite.first_row;
    cover(sprite);
}
