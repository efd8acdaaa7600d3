#version 460
// The vertex shader of the two draws that antialias the terrain's ridges. `find_ridges.comp` has
// listed the squares of RIDGE_SQUARE pixels a side that a ridge crosses. An invocation covers one
// of them with a point sprite.

#include "common/frame.glsl"

layout(set = 1, binding = 2, std430) restrict readonly buffer RidgeSquares {
    uint square_count; // With the next three words, the arguments of the draws.
    uint other_arguments[3];
    uint squares[]; // The column, and from bit 16 on the row.
};

// Two pipelines run this shader, with `ridges.frag` and then with `lay_ridges.frag`. The second
// reads the pixels that the first has drawn, so both must cover the same ones.
invariant gl_Position;

void main() {
    uint square = squares[gl_VertexIndex];
    vec2 middle = vec2(square & 0xffffu, square >> 16) + 0.5;
    // The viewport is the frame in whole squares, since a point may be clipped away if its middle
    // is outside.
    vec2 viewport = ceil(frame.half_size * (2.0 / RIDGE_SQUARE));
    gl_Position = vec4(middle / viewport * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = RIDGE_SQUARE;
}
