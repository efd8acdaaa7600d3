// Reading an image that lies on the ground.

#ifndef FILTERING_GLSL
#define FILTERING_GLSL

#include "common/surface.glsl"

struct GroundPixel {
    vec2 position; // Metres east and north from the eye.
    vec2 per_column; // How that changes on the screen.
    vec2 per_row;
    float width; // The metres of a pixel that faces the eye.
};

GroundPixel ground_pixel(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 position = to_east_north(ray_through(on_image_plane(centre)).xy * depth);
    vec2 step = ray_step() * depth;
    vec2 per_column = to_east_north(vec2(step.x, 0.0)) - position * surface.depth_slope.x;
    vec2 per_row = to_east_north(vec2(0.0, step.y)) - position * surface.depth_slope.y;
    return GroundPixel(position, per_column, per_row, step.x);
}

#endif
