// Tests whether a segment, or a box of segments, may colour a pixel of a *bin*, a square of the
// screen. The answer errs only towards yes. All passes that cull and bin use it. The includer
// declares the array `depth_pyramid`, which bounds the ground in each bin with two ranges of
// inverse depth: its *back* and its *front*. A bin has 4x4 children, and a *block* is one of 16x16
// pixels.
//
// Lines are draped on the terrain and have no height of their own, so they cannot be projected to
// the screen. The test goes the other way. A pixel shows the *ground position* p = ray / inverse
// depth, in metres from the eye: x to the right and y ahead. Along any one axis, the bin's rays
// span an interval and the shape spans a strip, and the two can agree only within some range of
// inverse depth. The test narrows that range along x, along y and across the segment, and looks
// whether the bin has any ground in what is left. That covers the frustum and occlusion alike:
// ground that is off the screen or behind a hill is in no bin.
//
// The shape is widened by the line's radius, which its `Pen` gives, in metres or in pixels. With
// HAS_DYNAMIC_WIDTHS that may grow and then fade with the *scale*, the metres that a pixel spans. A
// *far* segment stands in for several distant lines.

#ifndef OVERLAP_GLSL
#define OVERLAP_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"
#include "binned/far_levels.glsl"
#include "binned/visible_segment.glsl"
#include "common/pen.glsl"
#include "common/surface.glsl"

// A box of ground positions, and for a segment also the line dot(normal, p) = offset. For a box the
// normal is zero.
struct Shape {
    vec2 low;
    vec2 high;
    vec2 normal;
    float offset;
    float half_spread; // Metres by which a far segment may be wider than its pen, on each side.
    DepthRange depths; // Pixels at other inverse depths do not draw it.
};

Shape box_shape(vec2 low, vec2 high, DepthRange depths) {
    return Shape(low, high, vec2(0.0), 0.0, 0.0, depths);
}

// The shape of a straight line. Its `step` from start to end is passed too, since a caller may have
// that more precisely than their difference.
Shape line_shape(vec2 start, vec2 end, vec2 step, float half_spread, DepthRange depths) {
    vec2 normal = turned_right(step) * inversesqrt(max(dot(step, step), 1e-30));
    return Shape(min(start, end), max(start, end), normal, dot(normal, start), half_spread, depths);
}

// The shape of a segment, at the depths at which pixels draw it.
Shape segment_shape(VisibleSegment visible, Pen pen) {
    GroundSegment segment = visible.ground;
    vec2 end = segment.start + segment.step;
    float half_spread = half_spread_of(visible);
    DepthRange depths = drawn_depths(visible.is_far, visible.end_level, pen);
    return line_shape(segment.start, end, segment.step, half_spread, depths);
}

// How far from its centre line a pen can colour. The three parts add up.
struct Margin {
    float metres;
    float pixels; // On the screen.
    float metres_per_depth; // On the ground, for each metre of depth.
};

// What holds for a pen all over a part of the screen.
struct PenBounds {
    Margin margin;
    DepthRange depths; // The pen colours nothing at other depths. At first only fading limits them.
    // A pixel's scale, in metres a pixel, lies between these two divided by its inverse depth.
    float least_scale_at_depth_1;
    float most_scale_at_depth_1;
};

// The bounds of a pen within a rectangle of the screen, given in pixels, at any depth.
PenBounds pen_bounds_within(Pen pen, vec2 corner, vec2 size) {
    Margin margin = pen.in_pixels
        ? Margin(0.0, grown_radius(pen, 1.0), 0.0)
        : Margin(pen.radius, 0.0, 0.0);
    // `trace.comp` looks as far as the centres of the pixels around a bin.
    if (pen.is_traced) margin.pixels = max(margin.pixels, 0.5);
    if (!HAS_DYNAMIC_WIDTHS) return PenBounds(margin, ALL_DEPTHS, 0.0, 0.0);

    // The scale grows with the length of a pixel's ray, so take the shortest and the longest in the
    // rectangle.
    vec2 middle = abs(on_image_plane(corner + 0.5 * size));
    vec2 extent = 0.5 * size * frame.inverse_focal;
    vec2 inner = max(middle - extent, 0.0);
    vec2 outer = middle + extent;
    vec2 ray_lengths = sqrt(1.0 + vec2(dot(inner, inner), dot(outer, outer)));
    // A pixel takes its scale from its centre, whose depth differs from that at which it meets the
    // line. The slack is the most that the depth changes, relatively, over the diagonal (1.42) of
    // half a pixel and the pen's margin. `most_stretch` is the limit on how foreshortened a pixel's
    // ground is taken to be.
    float slack = most_stretch() * frame.inverse_focal * 1.42 * (0.5 + margin.pixels);
    vec2 scales = ray_lengths * frame.inverse_focal * vec2(max(1.0 - slack, 0.0), 1.0 + slack);
    // A line grows only until its radius is `least_pixels`, and those span metres in proportion to
    // the depth. It has faded out at the scale 1 / `fade_rate`, which gives the least inverse
    // depth.
    margin.metres_per_depth = pen.in_pixels ? 0.0 : pen.least_pixels * scales.y;
    return PenBounds(margin, depth_range(scales.x * pen.fade_rate, 3e38), scales.x, scales.y);
}

// A strip of ground along one axis, as the inverses of the coordinates of its two sides, so that
// the test of each bin needs no division.
struct Strip {
    float inverse_low;
    float inverse_high;
};

// The strip from `low` to `high`, widened on both sides by `margin`. All are metres.
Strip strip_around(float low, float high, float margin) {
    vec2 sides = vec2(low - margin, high + margin);
    // A side that passes through the eye moves outwards a little, so that it has an inverse.
    vec2 inverses = 1.0 / mix(sides, vec2(-1e-12, 1e-12), lessThan(abs(sides), vec2(1e-12)));
    return Strip(inverses.x, inverses.y);
}

// Narrows a range to the inverse depths w at which some ray within `spread` of `ray` lands in the
// strip. That needs low <= (ray + spread) / w and (ray - spread) / w <= high. Each limits w from
// above or from below, by its side's sign. A range holds the bits of floats.
DepthRange clip_to_strip(DepthRange range, Strip strip, float ray, float spread) {
    int at_low = floatBitsToInt((ray + spread) * strip.inverse_low);
    int at_high = floatBitsToInt((ray - spread) * strip.inverse_high);
    bool low_is_positive = strip.inverse_low > 0.0;
    bool high_is_positive = strip.inverse_high > 0.0;
    range.near = low_is_positive ? min(range.near, at_low) : range.near;
    range.far = low_is_positive ? range.far : max(range.far, at_low);
    range.far = high_is_positive ? max(range.far, at_high) : range.far;
    range.near = high_is_positive ? range.near : min(range.near, at_high);
    return range;
}

// A shape with its pen's margin, made ready for tests against bins of one size.
struct OverlapTest {
    Strip along_x;
    Strip along_y;
    Strip across;
    vec2 normal;
    // How far a bin's rays lie from its middle one: along x, along y and along the normal.
    vec3 spread;
    DepthRange depths; // Those that both the pen and the shape allow.
};

// `bin_side` is in pixels. A margin in metres widens the strips, and the others widen the rays.
OverlapTest overlap_test(Shape shape, PenBounds bounds, float bin_side) {
    Margin margin = bounds.margin;
    if (HAS_FAR_LEVELS) margin.metres += shape.half_spread;
    // The two small terms cover rounding.
    vec2 spread = abs(ray_step()) * (0.5 * bin_side + margin.pixels + 0.02) + 2e-7;
    return OverlapTest(
        strip_around(shape.low.x, shape.high.x, margin.metres),
        strip_around(shape.low.y, shape.high.y, margin.metres),
        strip_around(shape.offset, shape.offset, margin.metres),
        shape.normal,
        vec3(spread, dot(abs(shape.normal), spread)) + margin.metres_per_depth,
        HAS_FAR_LEVELS ? intersection(bounds.depths, shape.depths) : bounds.depths);
}

// The x and y of the ray through the middle of a bin.
vec2 middle_ray(uvec2 bin, float bin_side) {
    return ray_at((vec2(bin) + 0.5) * bin_side).xy;
}

// The inverse depths at which ground in the bin with this middle ray would lie under the shape.
DepthRange depths_under_shape(OverlapTest test, vec2 ray) {
    DepthRange range = clip_to_strip(test.depths, test.along_x, ray.x, test.spread.x);
    range = clip_to_strip(range, test.along_y, ray.y, test.spread.y);
    return clip_to_strip(range, test.across, dot(test.normal, ray), test.spread.z);
}

// `record` is a bin's index in the depth pyramid.
BinDepths bin_depths_at(uint record) {
    return unpack_bin_depths(SCALAR_RECORD(depth_pyramid, record));
}

// Whether the shape may colour the back (x) and the front (y) of a bin.
bvec2 overlaps_parts(OverlapTest test, vec2 ray, BinDepths ground) {
    DepthRange range = depths_under_shape(test, ray);
    return bvec2(overlap(range, ground.back), overlap(range, ground.front));
}

bool overlaps_bin(OverlapTest test, vec2 ray, BinDepths ground) {
    return any(overlaps_parts(test, ray, ground));
}

// Returns a bit for each child of a bin whose back the shape may colour, and above those 16 the
// same for the fronts. `level` and `child_side` are the children's.
uint overlapped_parts(
    Shape shape, PenBounds bounds, uvec2 bin, PyramidLevel level, float child_side
) {
    OverlapTest test = overlap_test(shape, bounds, child_side);
    vec2 first_ray = middle_ray(bin * CHILDREN_A_SIDE, child_side);
    vec2 ray_per_child = ray_step() * child_side;
    uint first_record = pyramid_record(level, bin * CHILDREN_A_SIDE);
    uint mask = 0u;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        vec2 ray = first_ray + vec2(child_of(uvec2(0u), child)) * ray_per_child;
        bvec2 parts = overlaps_parts(test, ray, bin_depths_at(first_record + child));
        mask |= (parts.x ? 1u << child : 0u) | (parts.y ? 1u << CHILDREN + child : 0u);
    }
    return mask;
}

// The bounds of a pen at the depths at which one shape lies in one block. Those say how far the pen
// has grown and faded there, so the margin need not allow for more.
PenBounds pen_bounds_in_block(Pen pen, Shape shape, uvec2 block) {
    float side = bin_pixels(BLOCK_LEVEL);
    PenBounds bounds = pen_bounds_within(pen, vec2(block) * side, vec2(side));
    if (!HAS_DYNAMIC_WIDTHS) return bounds;
    BinDepths ground = bin_depths_at(pyramid_record(binning.blocks, block));
    DepthRange range = depths_under_shape(
        overlap_test(shape, bounds, side), middle_ray(block, side));
    DepthRange back = overlap(range, ground.back) ? ground.back : NO_DEPTHS;
    DepthRange front = overlap(range, ground.front) ? ground.front : NO_DEPTHS;
    bounds.depths = intersection(range, joined(back, front));
    if (pen.in_pixels) return bounds;

    float least_scale =
        bounds.least_scale_at_depth_1 / max(intBitsToFloat(bounds.depths.near), 1e-20);
    float most_scale = bounds.most_scale_at_depth_1 / max(intBitsToFloat(bounds.depths.far), 1e-20);
    float unfaded = fade_factor(pen, least_scale);
    float grown = grown_radius(pen, most_scale);
    // Towards the horizon a block is so deep that one radius in metres would be far too wide for
    // its near end. There the margin stays in proportion to the depth. Both margins are safe, so
    // the factor 2 affects only the speed.
    bool has_one_radius = grown <= 2.0 * grown_radius(pen, least_scale);
    Margin in_metres = Margin(grown * unfaded, bounds.margin.pixels, 0.0);
    Margin by_depth = Margin(
        pen.radius * unfaded, bounds.margin.pixels, bounds.margin.metres_per_depth * unfaded);
    bounds.margin = has_one_radius ? in_metres : by_depth;
    return bounds;
}

#endif
