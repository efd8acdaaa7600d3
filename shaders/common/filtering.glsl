// A pixel's *footprint*, the parallelogram of the map that it covers, for filtering a raster that
// lies on the ground: the ground's image (`terrain/shading.glsl`) or the raster of distant fills
// (`tone/sampling.glsl`). It follows from the pixel's `Surface` in the terrain's G-buffer: its
// inverse depth, and its *depth slope*, the relative change of that to the next column and row.

#ifndef FILTERING_GLSL
#define FILTERING_GLSL

#include "common/surface.glsl"

// The binary logarithm of a positive number, for choosing a mip level. It is read off the float's
// bits, so it is exact at the powers of two and up to 0.09 too low between them.
float rough_log2(float value) {
    return float(floatBitsToInt(value) - floatBitsToInt(1.0)) * (1.0 / float(1 << 23));
}

// The mip level for a filter whose width, in texels, has the square `width2`. A blend of two levels
// takes twice the texels, so the first level stands alone for 0.3 of its octave. A longer stretch
// would make the blend so steep that it shows the edges of the terrain's triangles.
float mip_level_for(float width2) {
    float octaves = 0.5 * rough_log2(width2);
    return min(octaves, (octaves - 0.3) * (1.0 / 0.7));
}

// Up to this `width2`, the mip level is 0.
const float FINEST_WIDTH2 = 1.6;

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
