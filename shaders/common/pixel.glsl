// The pixel function: which segment of a line is nearest to a pixel, and how much of the pixel that
// segment covers. `binned/lines.frag` and `baselines/paper.frag` run it once for each *class*, a
// kind of line in the style, whose `Pen` holds its width. `binned/union.glsl` adds the coverage of
// the other segments.
//
// Lines are never projected. The pixel is taken to the map instead, by its `Surface` in the
// terrain's G-buffer: its depth gives its *ground position* (level metres from the eye, x to the
// right and y ahead, as the camera never rolls), and its depth slope gives its *footprint*, the
// ground that it covers. The map's points lie on an integer *grid*, whose unit is a *cell*. A
// caller goes through these steps:
//
// 1. `pixel_at` puts the pixel on the ground, and `pen_at` finds each class's width there.
// 2. `candidate` measures each segment's distance, and `keep_nearest` keeps the least.
// 3. `ink_of_nearest` finds that segment's coverage, `color_of` colours it, and `lay_under`
//    composites the classes.

#ifndef PIXEL_GLSL
#define PIXEL_GLSL

#include "common/dashes.glsl"
#include "common/ground_segment.glsl"
#include "common/pen.glsl"
#include "common/stripes.glsl"
#include "common/surface.glsl"

// A pixel, as it lies on the ground.
struct Pixel {
    vec2 ground; // The ground position of its centre.
    vec2 depth_slope; // The relative change of the inverse depth to the next column and row.
    vec2 step; // Ground metres to the next column and row, if the depth stayed the same.
    // An ellipse: the xx, xy and yy of J * transpose(J), where J is the Jacobian from the screen to
    // the ground.
    vec3 footprint;
    float scale; // The metres that the pixel spans at its distance.
};

// `centre` is in pixels. The ground position is the ray divided by the inverse depth, and `x` and
// `y`, the rows of the Jacobian, are the derivatives of that. The root in `scale` turns the depth
// into the distance along the ray.
Pixel pixel_at(vec2 centre, Surface surface) {
    vec2 image = on_image_plane(centre);
    float depth = 1.0 / surface.inverse_depth;
    vec2 ground = ray_through(image).xy * depth;
    vec2 step = ray_step() * depth;
    vec2 x = vec2(step.x, 0.0) - ground.x * surface.depth_slope;
    vec2 y = vec2(0.0, step.y) - ground.y * surface.depth_slope;
    vec3 footprint = vec3(dot(x, x), dot(x, y), dot(y, y));
    return Pixel(
        ground, surface.depth_slope, step, footprint, step.x * sqrt(1.0 + dot(image, image)));
}

// A pixel whose "ground" is the screen itself, for drawing segments that are given in pixels: the
// pieces that `binned/trace.comp` makes.
Pixel on_the_screen(vec2 centre) {
    return Pixel(centre, vec2(0.0), vec2(1.0), vec3(1.0, 0.0, 1.0), 1.0);
}

// A pen at one pixel.
struct LocalPen {
    float radius; // Half of the line's width here. It is in metres or in pixels, as the pen's is.
    vec3 metric; // The xx, xy and yy of the quadratic form that measures distances from the pixel.
};

// Distance is measured against the ellipse that the line's radius and the pixel's footprint span
// together. A plain ground distance would pick the wrong segment, and the wrong point on it, where
// the footprint is long and thin.
LocalPen pen_at(Pixel pixel, Pen pen) {
    float radius = radius_at(pen, pixel.scale);
    // The metric is the adjugate of that ellipse's matrix, which is its inverse but for a factor.
    // Lengths are divided by the pixel's size. The 3 weighs the round part against the footprint,
    // as the variance of a disc (r * r / 4) stands to that of a square pixel (1 / 12). A width in
    // pixels adds nothing, since it has the footprint's own shape. The 1e-3 keeps the ellipse from
    // collapsing on a vertical wall.
    float unit = 1.0 / (pixel.scale * pixel.scale);
    float round_part = (pen.in_pixels ? 0.0 : 3.0 * radius * radius * unit) + 1e-3;
    return LocalPen(
        radius, pixel.footprint.zyx * vec3(unit, -unit, unit) + vec3(round_part, 0.0, round_part));
}

// The metric's matrix times a vector.
vec2 times_metric(LocalPen local, vec2 offset) {
    return local.metric.xy * offset.x + local.metric.yz * offset.y;
}

// The foot of the perpendicular, in the pen's metric: where the endless line through a segment is
// nearest to the pixel. The segment runs from 0 to 1.
float foot_on_line(GroundSegment segment, Pixel pixel, LocalPen local) {
    vec2 weighed = times_metric(local, segment.step);
    return dot(pixel.ground - segment.start, weighed) / max(dot(segment.step, weighed), 1e-30);
}

// The point of the segment itself that is nearest to the pixel, from 0 to 1.
float foot_on(GroundSegment segment, Pixel pixel, LocalPen local) {
    return clamp(foot_on_line(segment, pixel, local), 0.0, 1.0);
}

// The squared distance from the pixel to the segment in the pen's metric. It serves only to compare
// segments.
float separation(GroundSegment segment, Pixel pixel, LocalPen local) {
    vec2 offset = pixel.ground - segment.start - foot_on(segment, pixel, local) * segment.step;
    return dot(offset, times_metric(local, offset));
}

// The nearest segment of one class so far.
struct Nearest {
    float separation; // As the function of that name gives it.
    uint tie_break; // Among equally near segments, the least wins.
    GroundSegment segment;
    uvec2 along; // The length along the source line at its two ends, in grid cells, for dashes.
};

// The start of a search. It is farther than any segment, and yet the square of its position is
// finite.
const Nearest NOTHING_NEAR = Nearest(
    3e38, 0u, GroundSegment(vec2(1e18, 0.0), vec2(0.0)), uvec2(0u));

// A hash that tells equally near segments apart by what they are, never by their order in a list,
// so that the picture does not depend on that order. The shift and the factor only mix bits.
uint tie_break_of(GroundSegment segment, uvec2 along) {
    uvec2 start = floatBitsToUint(segment.start);
    uvec2 step = floatBitsToUint(segment.step);
    return (start.x + (start.y << 7)) ^ (step.x * 0x9e3779b1u + step.y) ^ along.x;
}

// A segment with its distance from the pixel, for `keep_nearest` to compare.
Nearest candidate(GroundSegment segment, uvec2 along, Pixel pixel, LocalPen local) {
    return Nearest(separation(segment, pixel, local), tie_break_of(segment, along), segment, along);
}

// Replaces `nearest` by `next` if that is nearer.
void keep_nearest(inout Nearest nearest, Nearest next) {
    bool wins_tie = next.separation == nearest.separation && next.tie_break < nearest.tie_break;
    if (next.separation < nearest.separation || wins_tie) nearest = next;
}

// The signed distance from a straight line to a pixel, as a linear function on the screen.
//
// All lengths are metres times the length of the line's normal, which is not normalized. Only their
// ratios matter, and normalizing would make each later step wait for a root and a division.
struct LineDistance {
    float distance; // From the middle of the line to the pixel's centre.
    vec2 gradient; // How that changes from one column, and one row, to the next.
    float rate; // The gradient's length: one pixel across the line.
    float metre; // What one metre comes to in that unit, which is the normal's length.
    float radius; // Half of the line's width.
};

// `offset` leads to the pixel from any point on the line's middle.
LineDistance distance_to_line(vec2 normal, vec2 offset, Pixel pixel, Pen pen, LocalPen local) {
    float distance = dot(normal, offset);
    // A straight edge on a flat triangle is straight on the screen, but its gradient depends on
    // where it lies. For a width in metres the edge that matters passes through the pixel. For a
    // width in pixels the edges run parallel to the line's middle, so the gradient is taken there.
    float place = dot(normal, pixel.ground) - (pen.in_pixels ? distance : 0.0);
    vec2 gradient = normal * pixel.step - place * pixel.depth_slope;
    float rate = length(gradient);
    float metre = length(normal);
    return LineDistance(
        distance, gradient, rate, metre, local.radius * (pen.in_pixels ? rate : metre));
}

// Exact box filtering of a strip of this `radius` around the line. For each of its two edges,
// returns the share of the square pixel that is on the inner side, less a half. So the two add up
// to the strip's coverage. The first is the edge that the gradient points to.
//
// Seen along the gradient, the square's area is spread as a trapezoid: the convolution of two boxes
// as wide as the gradient's components, `longer` and `shorter`. Its integral from the centre is
// linear, less a parabola once the edge has passed a corner of the square.
vec2 shares_within(float radius, LineDistance line) {
    // `min` and `max` work on bits here, which is faster. Floats that are not negative order like
    // their bits, and integers need no care for NaN. The floors prevent a division by zero.
    ivec2 rates = floatBitsToInt(abs(line.gradient));
    float longer = intBitsToFloat(max(max(rates.x, rates.y), floatBitsToInt(1e-12)));
    float shorter = intBitsToFloat(max(min(rates.x, rates.y), floatBitsToInt(1e-4 * longer)));
    vec2 offsets = radius + vec2(-line.distance, line.distance);
    vec2 within =
        intBitsToFloat(min(floatBitsToInt(abs(offsets)), floatBitsToInt(0.5 * (longer + shorter))));
    vec2 corner = max(within - 0.5 * (longer - shorter), 0.0);
    vec2 shares = (within * shorter - 0.5 * corner * corner) * (1.0 / (longer * shorter));
    // Each share takes the sign bit of its offset.
    return uintBitsToFloat(floatBitsToUint(shares) ^ floatBitsToUint(offsets) & 0x80000000u);
}

// The share of the pixel that is on a dash. `foot` is the pixel's place on the segment, from 0 to
// 1. The period grows with the line's width, but is always a power of two of grid cells, so a
// dash's place depends on nothing but the length along the source line. Around the middle of each
// octave of growth, pairs of dashes merge into those of the next period.
float dash_cover(Nearest nearest, float foot, Pixel pixel, Pen pen) {
    Dashes dashes = dashes_of(pen.class_index);
    // `growth` is the line's width on the ground over its styled width: dashes do not follow its
    // fading. `dashes.octave` is the log2 of the period before any growth, and the clamp keeps the
    // shift below within a word.
    float growth =
        grown_radius(pen, pixel.scale) / pen.radius * (pen.in_pixels ? pixel.scale : 1.0);
    float octave = clamp(dashes.octave + log2(growth), 0.0, 29.0);
    uint double_period = 2u << floor_to_int(octave);
    vec2 step = nearest.segment.step;
    float cells = float(int(nearest.along.y - nearest.along.x));
    // `blur` is half of the pixel's extent along the segment, in cells: the size of the box filter.
    float footprint_along =
        sqrt(max(dot(pixel.footprint, vec3(step.x, 2.0 * step.x, step.y) * step.xyy), 0.0));
    float blur = 0.5 * abs(cells) * footprint_along / max(dot(step, step), 1e-30);
    // The pixel's place in a double period, from 0 to 1. The mask drops whole double periods first,
    // since a float cannot hold the length of a long line to a cell.
    float phase = fract(
        (float(nearest.along.x & (double_period - 1u)) + foot * cells) / float(double_period));
    // `merging` goes from 0 to 1 within a narrow band, so that few dashes are caught half merged.
    float merging = smoothstep(0.44, 0.56, fract(octave));
    return clamp(
        dash_share(dashes, phase, max(blur / float(double_period), 1e-4), merging), 0.0, 1.0);
}

// How much of a pixel one segment covers, round ends included.
struct Contact {
    LineDistance line;
    float cover; // The share of the pixel that the line covers, if it has no dashes.
    float foot; // The segment's nearest point to the pixel, from 0 to 1.
};

// Measures a segment against the pixel, at right angles to the nearest edge of the drawn line.
Contact contact_with(GroundSegment segment, Pixel pixel, Pen pen, LocalPen local) {
    float foot = foot_on(segment, pixel, local);
    vec2 offset = pixel.ground - segment.start - foot * segment.step;
    // Beyond an end, the edge is that of the round cap. Beside the segment, a short offset is
    // mostly rounding error, so there the normal comes from the segment.
    vec2 normal = foot > 0.0 && foot < 1.0
        ? turned_right(segment.step)
        : times_metric(local, offset);
    // Scale the normal to a length near 1, so that no product overflows. Subtracting its exponent
    // bits from 0x7f000000 gives the reciprocal power of two. The 1e-20 keeps it from being zero.
    int exponent = floatBitsToInt(abs(normal.x) + abs(normal.y) + 1e-20) & 0x7f800000;
    normal = (normal + vec2(1e-20, 0.0)) * intBitsToFloat(0x7f000000 - exponent);
    LineDistance line = distance_to_line(normal, offset, pixel, pen, local);
    vec2 shares = shares_within(line.radius, line);
    return Contact(line, max(shares.x + shares.y, 0.0), foot);
}

// What the lines of a class leave in a pixel, before they get their colours.
struct Ink {
    float cover; // The share of the pixel that they cover.
    // The interval of the line's radius that the pixel sees, from 0 at its centre to 1 at its edge.
    // This picks the colours of a line that has *stripes* along it, such as a road's casing.
    vec2 part;
};

// `Ink.part` for a line of this radius, with the pixel taken as one pixel wide across the line.
vec2 part_within(float radius, LineDistance line) {
    return clamp(
        (abs(line.distance) + vec2(-0.5, 0.5) * line.rate) * (1.0 / max(radius, 1e-12)), 0.0, 1.0);
}

// The rule of the LOCALIS paper's renderer: the nearest segment alone decides.
Ink ink_of_nearest(Nearest nearest, Pixel pixel, Pen pen, LocalPen local) {
    Contact contact = contact_with(nearest.segment, pixel, pen, local);
    float dashes = pen.dashed ? dash_cover(nearest, contact.foot, pixel, pen) : 1.0;
    return Ink(contact.cover * dashes, part_within(contact.line.radius, contact.line));
}

// The ink's colour, premultiplied and in linear light.
vec4 color_of(Ink ink, Pen pen) {
    return ink.cover * stripes_between(ink.part, pen);
}

// The "under" operator for premultiplied colours. Classes are composited from the top down.
void lay_under(inout vec4 color, vec4 ink) {
    color += ink * (1.0 - color.a);
}

// Whether nothing beneath a premultiplied colour could change it by a step of 8-bit sRGB. The
// smallest step, at black, is 0.0003 in linear light.
bool is_opaque(vec4 color) {
    return color.a > 0.9998;
}

#endif
