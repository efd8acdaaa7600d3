#version 460
// Antialiases ridges and the skyline, after Reshetov, "Morphological Antialiasing". A *ridge* is
// where the depth jumps from one pixel to the next, and without antialiasing it is a staircase.
// `ridges.vert` starts this shader only near ridges, once the ground is shaded.
//
// An invocation takes one pixel. If a ridge runs beside it, it follows the staircase both ways to
// the next steps, and lays a straight line through those.
//
// Reads:  the surface image (the terrain's G-buffer of inverse depths), and the frame's `colors`.
// Writes: the colour of the pixel across the ridge, premultiplied by the share of this pixel that
//         lies beyond the line. `lay_ridges.frag` blends that over the frame.

#include "terrain/ridges.glsl"

layout(set = 1, binding = 1) uniform sampler2D colors;

layout(location = 0) out vec4 color;

// The farthest that a step is looked for, in pixels.
const int LONGEST_SEARCH = 16;
// A staircase between colours that differ by less than this tuned share is too faint to see, and is
// left alone.
const float LEAST_CONTRAST = 0.04;

// The two sides of a ridge.
struct Sides {
    float split_depth; // An inverse depth between them.
    bool is_own_in_front;
};

// Whether a pixel lies on the same side of the ridge as this invocation's own.
bool is_on_own_side(ivec2 pixel, Sides sides) {
    return surface_at(pixel).inverse_depth > sides.split_depth == sides.is_own_in_front;
}

// Where a straight stretch of the staircase ends. The comments here speak of a stretch that runs
// along a row, and one along a column is treated alike.
struct Step {
    float distance; // Pixels from this one's centre.
    // How far the true ridge reaches into this pixel's row there: a half, minus a half, or 0 if no
    // step was found.
    float rise;
};

// Walks from a pixel in the direction `along`, until the far side enters the pixel's row or leaves
// the row `across` from it. Unless `is_wanted`, it fetches nothing and finds no step.
Step find_step(ivec2 pixel, ivec2 across, ivec2 along, Sides sides, bool is_wanted) {
    Step step = Step(0.5, 0.0);
    bool goes_on = is_wanted;
    for (int count = 1; goes_on && count <= LONGEST_SEARCH; ++count) {
        bool has_entered = !is_on_own_side(pixel + count * along, sides);
        bool has_left = is_on_own_side(pixel + count * along + across, sides);
        step = Step(float(count) - 0.5, 0.5 * (float(has_entered) - float(has_left)));
        goes_on = !has_entered && !has_left;
    }
    return step;
}

// How far the true ridge reaches into the row, in pixels, at an offset from the pixel's centre
// towards `after`. It falls linearly from each step's rise to zero in the middle of the stretch.
// `share` runs from -1 at the step `before` to 1 at the step `after`.
float reach_at(float offset, Step before, Step after) {
    float share = 2.0 * (before.distance + offset) / (before.distance + after.distance) - 1.0;
    return max(share < 0.0 ? -share * before.rise : share * after.rise, 0.0);
}

void main() {
    ivec2 pixel = floor_to_int(gl_FragCoord.xy);
    Surface own = surface_at(pixel);
    Surface above = surface_at(pixel - ivec2(0, 1));
    Surface below = surface_at(pixel + ivec2(0, 1));
    Surface left = surface_at(pixel - ivec2(1, 0));
    Surface right = surface_at(pixel + ivec2(1, 0));
    // On which side a ridge lies, along each axis: -1, 1, or 0 for neither.
    ivec2 ways = ivec2(
        has_ridge_between(own, left, vec2(-1.0, 0.0))
            ? -1
            : int(has_ridge_between(own, right, vec2(1.0, 0.0))),
        has_ridge_between(own, above, vec2(0.0, -1.0))
            ? -1
            : int(has_ridge_between(own, below, vec2(0.0, 1.0))));
    // The inverse depth across the ridge.
    float other = ways.y != 0
        ? (ways.y < 0 ? above : below).inverse_depth
        : (ways.x < 0 ? left : right).inverse_depth;
    Sides sides = Sides(0.5 * (own.inverse_depth + other), own.inverse_depth > other);

    // A *steep* ridge runs along a column. At a step the ridge lies both beside the pixel and above
    // or below it. It then counts as steep, unless it goes on along the row. With no ridge at all
    // `across` is zero, so nothing `shows` and the result is clear.
    bool is_steep = ways.y == 0
        || ways.x != 0 && is_on_own_side(pixel + ivec2(-ways.x, ways.y), sides);
    ivec2 across = is_steep ? ivec2(ways.x, 0) : ivec2(0, ways.y);
    vec4 beyond = texelFetch(
        colors, clamp(pixel + across, ivec2(0), last_pixel()), 0);
    bool shows =
        any(greaterThan(abs(beyond - texelFetch(colors, pixel, 0)), LEAST_CONTRAST * beyond));
    Step before = find_step(pixel, across, -across.yx, sides, shows);
    Step after = find_step(pixel, across, across.yx, sides, shows);
    // Two samples across the pixel give the area beyond the line.
    float share = 0.5 * (reach_at(-0.25, before, after) + reach_at(0.25, before, after));
    color = share * beyond;
}
