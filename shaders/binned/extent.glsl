// Tests whether a segment comes near the ground that one part of a *tile* (4x4 pixels) shows: its
// *back*, of the farther pixels, or its *front*. The answer errs only towards yes.
//
// Here one tile is tested against many segments, so the tile's ground is worked out once. The test
// in `overlap.glsl` serves the opposite case, and prepares one segment for many bins.

#ifndef EXTENT_GLSL
#define EXTENT_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"

// A convex piece of ground that holds a part of a tile: a rectangle, swept along the tile's ray
// over the part's depths. All fields are in metres, and positions are counted from the eye.
struct Extent {
    vec2 middle;
    vec2 half_sweep; // From the middle to the far end of the sweep.
    vec2 half_size; // Half of the rectangle, which is the tile's size at the far end.
    vec2 sideways; // The unit vector at right angles to the sweep.
    vec2 depths; // The nearest and the farthest.
};

// A coordinate that is out of all reach, and yet has a finite square.
const float NOWHERE_NEAR = 1e18;

// A part with no ground lies out of all reach.
Extent extent_of(DepthRange part, uvec2 tile) {
    vec2 depths = 1.0 / max(intBitsToFloat(ivec2(part.near, part.far)), 1e-15);
    vec2 ray = ray_at((vec2(ivec2(tile)) + 0.5) * float(TILE)).xy;
    // The two small terms cover rounding.
    vec2 half_size = (abs(ray_step()) * (0.5 * float(TILE) + 0.02) + 1e-6) * depths.y;
    vec2 middle = has_ground(part) ? ray * (0.5 * (depths.x + depths.y)) : vec2(NOWHERE_NEAR);
    vec2 sideways = turned_right(ray) * inversesqrt(dot(ray, ray) + 1e-30);
    return Extent(middle, ray * (0.5 * (depths.y - depths.x)), half_size, sideways, depths);
}

// Whether a box comes within `margin` metres of the box around an extent.
bool box_meets(vec2 low, vec2 high, float margin, Extent extent) {
    vec2 reach = abs(extent.half_sweep) + extent.half_size + margin;
    vec2 gaps = max(low - extent.middle, extent.middle - high) - reach;
    return max(gaps.x, gaps.y) <= 0.0;
}

// Whether a segment comes within `margin` metres of the endless sweep of an extent. At the frame's
// sides a long sweep runs aslant, and its box is far wider than it is.
bool sweep_meets(vec2 start, vec2 end, float margin, Extent extent) {
    // The sweep's middle line runs through the eye.
    vec2 sides = vec2(dot(start, extent.sideways), dot(end, extent.sideways));
    float reach = dot(abs(extent.sideways), extent.half_size) + margin;
    return max(min(sides.x, sides.y), -max(sides.x, sides.y)) <= reach;
}

// Whether the endless line through `start` along `step` comes within `margin` metres of an extent.
// Both sides of the comparison are times the length of `step`.
bool line_meets(vec2 start, vec2 step, float margin, Extent extent) {
    float across = abs(cross_2d(step, extent.half_sweep)) + dot(abs(step.yx), extent.half_size);
    return abs(cross_2d(step, start - extent.middle)) <= across + margin * length(step);
}

#endif
