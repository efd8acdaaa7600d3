// Sets the segments of a *block* of 16x16 pixels up as *strips*, once for all its pixels, and judges
// which of its *tiles* (4x4 pixels) can be drawn from them. `strip_records.glsl` describes strips.
//
// A tile is left to the *exact path*, on which each pixel measures the segments by itself, wherever
// strips would show: on a ridge or a sharp crease, and for lines whose look varies within the block.
// The limits here are tuned.

#ifndef STRIP_SETUP_GLSL
#define STRIP_SETUP_GLSL

#include "binned/depth_range.glsl"
#include "binned/strip_records.glsl"
#include "binned/union.glsl"

// The share by which a pixel's footprint may differ from that of the plane.
const float MOST_FOOTPRINT_CHANGE = 0.2;
// The pixels by which a line's radius may change within the block, as it grows or fades.
const float MOST_RADIUS_CHANGE = 0.08;
// Half floats place a round end too coarsely if its radius has more pixels than this.
const float WIDEST_END = 32.0;
// A line in pixels takes the exact path on ground whose footprints are longer than this many times
// their width, since only that path asks whether the ground goes on as far as the line.
const float MOST_STRETCH_IN_PIXELS = 4.0;

// Whether a pixel that shows `surface` has nearly the footprint of a plane. A change of the slope
// changes a footprint by that times the parallax, relatively, and its length goes with the square of
// the depth.
bool has_footprint_of(Surface surface, Surface plane, float parallax) {
    float by_slope = distance(surface.depth_slope, plane.depth_slope) * parallax;
    float by_depth = 2.0 * abs(surface.inverse_depth / plane.inverse_depth - 1.0);
    return by_slope + by_depth < MOST_FOOTPRINT_CHANGE;
}

// Whether a tile's ground is near enough to its block's plane. `first` and `last` are the surfaces
// in two opposite corners. `depths` is the range of all its ground, which shows whether other ground
// lies between those.
bool suits_plane(Surface first, Surface last, DepthRange depths, Surface plane, uvec2 block) {
    float parallax = length(plane_on_ground(plane, block).parallax);
    // The range reaches `widest_reach` beyond the corner pixels, and the other terms allow for
    // creases.
    float steepness = 1.25 * steepness_of(plane) + frame.inverse_focal;
    float allowed = 2.0 * (steepness * (1.5 + frame.widest_reach) + frame.depth_slack);
    bool has_one_ground = intBitsToFloat(depths.near) < intBitsToFloat(depths.far) * (1.0 + allowed);
    return has_footprint_of(first, plane, parallax) && has_footprint_of(last, plane, parallax)
        && has_one_ground;
}

// `common/pixel.glsl` and `union.glsl` explain the quantities here, which the exact path works out in
// each pixel.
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
    vec2 slopes = abs(pixel.depth_slope);
    vec2 scales = pixel.scale * (1.0 + vec2(-reach, reach) * (slopes.x + slopes.y));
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
        && (!pen.in_pixels || stretch < MOST_STRETCH_IN_PIXELS);
    return strip;
}

#endif
