#version 460
// Finds where the terrain's *ridges* need antialiasing: the places where the depth jumps from one
// pixel to the next. An invocation takes one square of RIDGE_SQUARE pixels a side, and compares its
// corners in the surface image, the terrain's G-buffer. If a ridge crosses the square, it is
// covered with one point sprite, so that the fragment shader runs nowhere else.

#include "terrain/ridges.glsl"

// Two pipelines run this shader, with `ridges.frag` and then with `lay_ridges.frag`. The second
// reads the pixels that the first has drawn, so both must cover the same ones.
invariant gl_Position;

void main() {
    // The viewport is the frame in whole squares, since a point may be clipped away if its middle
    // is outside.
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
    // Some devices do not clip points by their depth (`pointClippingBehavior`). So a point that is
    // not needed goes beside the frame, where either the clipping or the scissor removes it.
    vec2 middle = is_crossed ? vec2(square) + 0.5 : vec2(-1.0);
    gl_Position = vec4(middle / vec2(squares) * 2.0 - 1.0, 0.0, 1.0);
    gl_PointSize = RIDGE_SQUARE;
}
