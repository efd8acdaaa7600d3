// A pixel's *footprint*, the parallelogram of the map that it covers, for filtering a raster that
// lies on the ground: the ground's image (`terrain/shading.glsl`) or the raster of distant fills
// (`fills/tone.glsl`). It follows from the pixel's `Surface` in the terrain's G-buffer: its inverse
// depth, and its *depth slope*, the relative change of that to the next column and row.

#ifndef FILTERING_GLSL
#define FILTERING_GLSL

#include "common/surface.glsl"

struct GroundPixel {
    vec2 position; // Metres east and north from the eye.
    vec2 per_column; // The change of `position` from one column of pixels to the next,
    vec2 per_row; // and from one row to the next.
    float width; // The metres that the pixel would span on ground that faces the eye.
};

// `centre` is in pixels. The position is ray / inverse depth, so by the quotient rule its
// derivative is the ray's step times the depth, less the position times the depth slope.
// `to_east_north` turns from the camera's heading to the map's axes.
GroundPixel ground_pixel(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 position = to_east_north(ray_at(centre).xy * depth);
    vec2 step = ray_step() * depth;
    vec2 per_column = to_east_north(vec2(step.x, 0.0)) - position * surface.depth_slope.x;
    vec2 per_row = to_east_north(vec2(0.0, step.y)) - position * surface.depth_slope.y;
    return GroundPixel(position, per_column, per_row, step.x);
}

#endif
