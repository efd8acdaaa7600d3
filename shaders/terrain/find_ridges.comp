#version 460
// Finds where the terrain's *ridges* need antialiasing: the places where the depth jumps from one
// pixel to the next. An invocation takes one square of RIDGE_SQUARE pixels a side, and compares its
// corners in the surface image, the terrain's G-buffer. It lists the square if a ridge crosses it,
// so that `ridges.frag` runs nowhere else.

#include "terrain/ridges.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

layout(set = 1, binding = 2, std430) restrict buffer RidgeSquares {
    uint square_count; // With the next three words, the arguments of the draws.
    uint other_arguments[3];
    uint squares[]; // The column, and from bit 16 on the row.
};

void main() {
    ivec2 square = ivec2(gl_GlobalInvocationID.xy);
    if (square.x * int(RIDGE_SQUARE) > last_pixel().x) return;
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
    if (is_crossed) squares[atomicAdd(square_count, 1u)] = uint(square.x | square.y << 16);
}
