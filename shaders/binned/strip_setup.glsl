// Sets the segments of a *block* of 16x16 pixels up as *strips*, once for all its pixels, and
// judges which of its *tiles* (4x4 pixels) can be drawn from them. `strip_records.glsl` describes
// strips.
//
// A tile is left to the *exact path*, on which each pixel measures the segments by itself, wherever
// strips would show: on a ridge or a sharp crease, and for lines whose look varies within the
// block. The limits here are tuned.

#ifndef STRIP_SETUP_GLSL
#define STRIP_SETUP_GLSL

#include "binned/depth_range.glsl"
#include "binned/strip_records.glsl"
#include "binned/union.glsl"

// The factor by which a tile may be steeper than its plane, or less steep.
const float MOST_STEEPNESS_RATIO = 1.5;
// The pixels by which a line's radius may change within the block, as it grows or fades.
const float MOST_RADIUS_CHANGE = 0.08;
// Half floats place a round end too coarsely if its radius has more pixels than this.
const float WIDEST_END = 32.0;
// A line in pixels takes the exact path on hills, and on ground whose footprints are longer than
// this many times their width, since only that path asks whether the ground goes on as far as the
// line.
const float MOST_STRETCH_IN_PIXELS = 4.0;

// The share by which the depths of a block's strips may differ from that at its middle. This is as
// much as the plane's own depth changes over three quarters of the block, and a little for creases.
float depth_reach_of(vec2 depth_slope) {
    float pixels = 0.75 * bin_pixels(BLOCK_LEVEL);
    float steepness = abs(depth_slope.x) + abs(depth_slope.y) + 0.5 * frame.inverse_focal;
    return min(pixels * steepness, 0.25);
}

// Whether a tile whose ground has these inverse depths is near enough to its block's plane, and is
// about as steep. The shape of a round end is that on the plane, and would show on other ground.
bool suits_plane(DepthRange depths, Surface plane) {
    vec2 ends = intBitsToFloat(ivec2(depths.far, depths.near)) / plane.inverse_depth - 1.0;
    // A range reaches `widest_reach` beyond the middles of the tile's outermost pixels.
    float pixels = float(TILE - 1u) + 2.0 * frame.widest_reach;
    float of_tile = (ends.y - ends.x - 2.0 * frame.depth_slack) / pixels;
    // The last term is the steepness of ground at 45 degrees to the view, below which little
    // changes.
    vec2 steepnesses = vec2(of_tile, steepness_of(plane)) + frame.inverse_focal;
    return max(-ends.x, ends.y) < depth_reach_of(plane.depth_slope)
        && all(lessThan(steepnesses, MOST_STEEPNESS_RATIO * steepnesses.yx));
}

// `common/pixel.glsl` and `union.glsl` explain the quantities here, which the exact path works out
// in each pixel.
Strip strip_of(VisibleSegment visible, Pen pen, Plane plane) {
    Strip strip;
    strip.tint = visible.tint;
    GroundSegment segment = visible.ground;
    Pixel pixel = plane.pixel;
    LocalPen local = pen_at(pixel, pen);
    LineDistance line = distance_to_line(
        turned_right(segment.step), pixel.ground - segment.start, pixel, pen, local);
    float per_unit = 1.0 / line.rate;
    strip.across = line.gradient * per_unit;
    strip.offset = line.distance * per_unit;
    strip.radius = line.radius * per_unit;
    Band band = band_of(visible, line);
    strip.widening = band.radius / line.radius;
    strip.density = band.density;

    // `per_metre` is how the pixels along the line change with a step on the ground.
    float pixels_long = line.rate * pixels_per_area(pixel);
    vec2 weighed = times_metric(local, segment.step);
    vec2 per_metre = weighed * (pixels_long / dot(segment.step, weighed));
    strip.along = vec2(dot(per_metre, plane.per_column), dot(per_metre, plane.per_row));
    float start = dot(per_metre, segment.start - pixel.ground);
    strip.ends = clamp(vec2(start, start + pixels_long), -3e4, 3e4);
    strip.end_radius = pen.in_pixels ? local.radius : local.radius * pixels_long / line.metre;
    // These are the widths of the ellipse that `pen_at` measures by, squared, across and along.
    float round_part = pen.in_pixels ? 0.0 : 3.0 * local.radius * local.radius;
    strip.end_weight = (1.0 + round_part * line.metre * line.metre * per_unit * per_unit)
        / (dot(strip.along, strip.along) + round_part * dot(per_metre, per_metre));

    // `reach` is how many pixels the block's outermost ones lie from its middle.
    float reach = 0.5 * bin_pixels(BLOCK_LEVEL);
    vec2 scales = pixel.scale * (1.0 + vec2(-1.0, 1.0) * depth_reach_of(pixel.depth_slope));
    float pixels_a_radius = strip.radius / local.radius;
    float radius_change =
        abs(radius_at(pen, scales.x) - radius_at(pen, scales.y)) * pixels_a_radius;
    // The edges of a line in pixels run parallel to its middle, which perspective turns a little.
    float stretch = length(pixel.depth_slope) * frame.focal;
    if (pen.in_pixels) radius_change += 2.0 * reach * strip.radius * stretch * frame.inverse_focal;
    bool is_past_ends = max(strip.ends.x, -strip.ends.y) < -2.0 * reach * length(strip.along);
    // A segment of no length, or of no width, makes some of these numbers infinite or undefined.
    strip.is_true = !visible.is_piece && line.rate > 1e-15 && local.radius > 0.0
        && radius_change < MOST_RADIUS_CHANGE
        && (is_past_ends || max(strip.radius, strip.end_radius) < WIDEST_END)
        && max(strip.end_radius, strip.widening) < 1e4
        && (!pen.in_pixels || !pen.is_traced && stretch < MOST_STRETCH_IN_PIXELS);
    return strip;
}

#endif
