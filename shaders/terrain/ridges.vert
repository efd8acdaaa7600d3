#version 460
// Covers each square of pixels that a ridge crosses with one point, so that the rest of the frame costs nothing.

#include "terrain/ridges.glsl"

void main() {
    // The viewport is the frame in whole squares, since a point is clipped away if its middle is outside.
    ivec2 squares = ivec2(ceil(frame.half_size * (2.0 / RIDGE_SQUARE)));
    ivec2 square = ivec2(gl_VertexIndex % squares.x, gl_VertexIndex / squares.x);
    // The corners lie a pixel outside the square, for a ridge that runs along its side.
    const int SPAN = int(RIDGE_SQUARE) + 1;
    ivec2 first = square * int(RIDGE_SQUARE) - 1;
    Surface top_left = surface_at(first);
    Surface top_right = surface_at(first + ivec2(SPAN, 0));
    Surface bottom_left = surface_at(first + ivec2(0, SPAN));
    Surface bottom_right = surface_at(first + SPAN);
    bool is_crossed = has_ridge_between(top_left, top_right, vec2(SPAN, 0.0))
        || has_ridge_between(bottom_left, bottom_right, vec2(SPAN, 0.0))
        || has_ridge_between(top_left, bottom_left, vec2(0.0, SPAN))
        || has_ridge_between(top_right, bottom_right, vec2(0.0, SPAN));
    gl_Position = vec4((vec2(square) + 0.5) / vec2(squares) * 2.0 - 1.0, is_crossed ? 0.0 : -1.0, 1.0);
    gl_PointSize = RIDGE_SQUARE;
}
