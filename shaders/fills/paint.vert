#version 460
// Covers each block of one kind with a point, or a frame that is all tone with one triangle.

#include "fills/fill_records.glsl"

READ_RECORDS(2, 0, blocks);

layout(constant_id = 9) const uint KIND = BLOCKS_PLAIN;
layout(constant_id = 11) const bool COVERS_FRAME = false;

layout(location = 0) flat out vec4 plain_color;

void main() {
    // The triangle writes it too. RADV crashes on a shader whose only write of it is specialized away.
    gl_PointSize = bin_pixels(BLOCK_LEVEL);
    if (COVERS_FRAME) {
        plain_color = vec4(0.0);
        gl_Position = vec4(gl_VertexIndex == 1 ? 3.0 : -1.0, gl_VertexIndex == 2 ? 3.0 : -1.0, 0.0, 1.0);
        return;
    }
    FillBlock block = unpack_fill_block(RECORD(blocks, block_record(KIND, gl_VertexIndex)));
    plain_color = KIND == BLOCKS_PLAIN ? block.color : vec4(0.0);
    // The viewport is the frame in whole blocks, since a point may be clipped away if its middle is outside.
    gl_Position = vec4((vec2(block.bin) + 0.5) / vec2(binning.blocks.size) * 2.0 - 1.0, 0.0, 1.0);
}
