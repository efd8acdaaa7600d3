// Reading an image that lies on the ground.

#ifndef FILTERING_GLSL
#define FILTERING_GLSL

#include "common/surface.glsl"

struct GroundPixel {
    vec2 position; // Metres east and north from the eye.
    vec2 per_column; // How that changes on the screen.
    vec2 per_row;
};

GroundPixel ground_pixel(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 position = to_east_north(ray_through(on_image_plane(centre)).xy * depth);
    vec2 step = ray_step() * depth;
    vec2 per_column = to_east_north(vec2(step.x, 0.0)) - position * surface.depth_slope.x;
    vec2 per_row = to_east_north(vec2(0.0, step.y)) - position * surface.depth_slope.y;
    return GroundPixel(position, per_column, per_row);
}

// Lavapipe's own anisotropic filter is slow and leaves specks, so there the shader spreads the samples itself.
vec4 filtered(sampler2D image, bool spreads_samples, vec2 place, vec2 per_column, vec2 per_row) {
    if (!spreads_samples) return textureGrad(image, place, per_column, per_row);
    vec2 size = vec2(textureSize(image, 0));
    vec2 column = per_column * size;
    vec2 row = per_row * size;
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = abs(column.x * row.y - column.y * row.x) / along;
    float level = log2(max(across, along / 3.0));
    vec2 step = 0.25 * longer / size;
    return 0.5 * (textureLod(image, place - step, level) + textureLod(image, place + step, level));
}

// How much of a pixel lies within the image, whose sampler would repeat its rim for ever.
float share_on_image(vec2 place, vec2 per_column, vec2 per_row) {
    vec2 inside = clamp((0.5 - abs(place - 0.5)) / (abs(per_column) + abs(per_row) + 1e-12) + 0.5, 0.0, 1.0);
    return inside.x * inside.y;
}

#endif
