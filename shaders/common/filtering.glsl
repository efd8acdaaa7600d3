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

// Lavapipe's own anisotropic filter is slow and leaves specks, so there a shader takes two samples itself.
struct Spread {
    vec2 step; // From the pixel's centre to each, in texels.
    float width; // The texels that each is to span.
};

// `column` and `row` are the steps to the next pixels, in texels.
Spread spread_of(vec2 column, vec2 row) {
    vec2 longer = dot(column, column) > dot(row, row) ? column : row;
    float along = length(longer) + 1e-20;
    float across = abs(column.x * row.y - column.y * row.x) / along;
    return Spread(0.25 * longer, max(across, along * (1.0 / 3.0)));
}

vec4 filtered(sampler2D image, bool spreads_samples, vec2 place, vec2 per_column, vec2 per_row) {
    if (!spreads_samples) return textureGrad(image, place, per_column, per_row);
    vec2 size = vec2(textureSize(image, 0));
    Spread spread = spread_of(per_column * size, per_row * size);
    float level = log2(spread.width);
    vec2 step = spread.step / size;
    return 0.5 * (textureLod(image, place - step, level) + textureLod(image, place + step, level));
}

// How much of a pixel lies within the image, whose sampler would repeat its rim for ever.
float share_on_image(vec2 place, vec2 per_column, vec2 per_row) {
    vec2 inside = clamp((0.5 - abs(place - 0.5)) / (abs(per_column) + abs(per_row) + 1e-12) + 0.5, 0.0, 1.0);
    return inside.x * inside.y;
}

#endif
