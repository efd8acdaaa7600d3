// The pixel function: which segment of a class is nearest to a pixel, and what ink it leaves there. `binned` and the
// paper's methods share it, and `binned/union.glsl` adds the ink of the other segments. `quads` takes only the dashes.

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
    vec2 depth_slope; // As in `Surface`.
    vec2 step; // Ground metres to the next column and row, on a facet that faces the camera.
    vec3 footprint; // An ellipse: the xx, xy and yy of J J', for the Jacobian J from the screen to the ground.
    float scale; // The metres that it spans at its distance.
};

Pixel pixel_at(vec2 centre, Surface surface) {
    vec2 image = on_image_plane(centre);
    float depth = 1.0 / surface.inverse_depth;
    vec2 ground = ray_through(image).xy * depth;
    vec2 step = ray_step() * depth;
    vec2 x = vec2(step.x, 0.0) - ground.x * surface.depth_slope;
    vec2 y = vec2(0.0, step.y) - ground.y * surface.depth_slope;
    vec3 footprint = vec3(dot(x, x), dot(x, y), dot(y, y));
    return Pixel(ground, surface.depth_slope, step, footprint, step.x * sqrt(1.0 + dot(image, image)));
}

// The same pixel for the pieces of traced lines, whose ground is the screen itself.
Pixel on_the_screen(vec2 centre) {
    return Pixel(centre, vec2(0.0), vec2(1.0), vec3(1.0, 0.0, 1.0), 1.0);
}

// A pen at one pixel.
struct LocalPen {
    float radius; // Grown and faded. It is in metres or in pixels, as the pen's is.
    vec3 metric; // The xx, xy and yy of the quadratic form that measures distances from the pixel.
};

// Distance is measured against the ellipse that the line's radius and the pixel's footprint span together. A plain
// ground distance would pick the wrong segment, and the wrong point on it, where the footprint is long and thin.
LocalPen pen_at(Pixel pixel, Pen pen) {
    float radius = grown_radius(pen, pixel.scale) * faded(pen, pixel.scale);
    // The metric is in units of the pixel's size. The constant keeps the ellipse open on a vertical wall.
    float unit = 1.0 / (pixel.scale * pixel.scale);
    float round_part = (pen.in_pixels ? 0.0 : 3.0 * radius * radius * unit) + 1e-3;
    return LocalPen(radius, pixel.footprint.zyx * vec3(unit, -unit, unit) + vec3(round_part, 0.0, round_part));
}

vec2 times_metric(LocalPen local, vec2 offset) {
    return local.metric.xy * offset.x + local.metric.yz * offset.y;
}

// The foot of the perpendicular: where the endless line is nearest to the pixel. The segment runs from 0 to 1.
float foot_on_line(GroundSegment segment, Pixel pixel, LocalPen local) {
    vec2 weighed = times_metric(local, segment.step);
    return dot(pixel.ground - segment.start, weighed) / max(dot(segment.step, weighed), 1e-30);
}

float foot_on(GroundSegment segment, Pixel pixel, LocalPen local) {
    return clamp(foot_on_line(segment, pixel, local), 0.0, 1.0);
}

// The squared distance from the pixel to the segment in the pen's metric. It serves only to compare segments.
float separation(GroundSegment segment, Pixel pixel, LocalPen local) {
    vec2 offset = pixel.ground - segment.start - foot_on(segment, pixel, local) * segment.step;
    return dot(offset, times_metric(local, offset));
}

// The nearest segment of one class so far.
struct Nearest {
    float separation;
    uint tie_break;
    GroundSegment segment;
    uvec2 along; // The length along the source line at its start and end, in cells. Only dashes need it.
};

const Nearest NOTHING_NEAR = Nearest(3e38, 0u, GroundSegment(vec2(1e18, 0.0), vec2(0.0)), uvec2(0u));

// A hash that tells equally near segments apart by what they are, never by their order in a list.
uint tie_break_of(GroundSegment segment, uvec2 along) {
    uvec2 start = floatBitsToUint(segment.start);
    uvec2 step = floatBitsToUint(segment.step);
    return (start.x + (start.y << 7)) ^ (step.x * 0x9e3779b1u + step.y) ^ along.x;
}

Nearest candidate(GroundSegment segment, uvec2 along, Pixel pixel, LocalPen local) {
    return Nearest(separation(segment, pixel, local), tie_break_of(segment, along), segment, along);
}

void keep_nearest(inout Nearest nearest, Nearest next) {
    bool wins_tie = next.separation == nearest.separation && next.tie_break < nearest.tie_break;
    if (next.separation < nearest.separation || wins_tie) nearest = next;
}

// How a straight line passes a pixel. All lengths are metres times the length of the normal that it was made from,
// since only their ratios matter, and normalizing would make each later step wait for a root and a division.
struct Crossing {
    float distance; // From the middle of the line to the pixel's centre.
    vec2 gradient; // How that changes from one column, and one row, to the next.
    float rate; // The gradient's length.
    float metre;
    float radius;
};

// `offset` is the way to the pixel from any point in the middle of the line.
Crossing crossing_of(vec2 normal, vec2 offset, Pixel pixel, Pen pen, LocalPen local) {
    float distance = dot(normal, offset);
    // A straight edge on a flat facet is straight on the screen. An edge in metres matters only where it passes through
    // the pixel, and one in pixels runs beside the middle.
    float place = dot(normal, pixel.ground) - (pen.in_pixels ? distance : 0.0);
    vec2 gradient = normal * pixel.step - place * pixel.depth_slope;
    float rate = length(gradient);
    float metre = length(normal);
    return Crossing(distance, gradient, rate, metre, local.radius * (pen.in_pixels ? rate : metre));
}

// For each edge of a strip around the line, the share of the square pixel that is on its inner side, less a half. The
// two add up to the share that the strip covers. The first is the edge that the gradient points to.
vec2 shares_within(float radius, Crossing crossing) {
    // Floats that are not negative order like their bits, and integers need no care for NaN.
    ivec2 rates = floatBitsToInt(abs(crossing.gradient));
    float longer = intBitsToFloat(max(max(rates.x, rates.y), floatBitsToInt(1e-12)));
    float shorter = intBitsToFloat(max(min(rates.x, rates.y), floatBitsToInt(1e-4 * longer)));
    vec2 offsets = radius + vec2(-crossing.distance, crossing.distance);
    vec2 within = intBitsToFloat(min(floatBitsToInt(abs(offsets)), floatBitsToInt(0.5 * (longer + shorter))));
    vec2 corner = max(within - 0.5 * (longer - shorter), 0.0);
    vec2 shares = (within * shorter - 0.5 * corner * corner) * (1.0 / (longer * shorter));
    return uintBitsToFloat(floatBitsToUint(shares) ^ floatBitsToUint(offsets) & 0x80000000u);
}

// The share of the pixel that is on a dash. Periods are powers of two of grid cells, so a dash's place depends on
// nothing but the length along the source line.
float dash_cover(Nearest nearest, float foot, Pixel pixel, Pen pen) {
    Dashes dashes = dashes_of(pen.class_index);
    float growth = grown_radius(pen, pixel.scale) / pen.radius * (pen.in_pixels ? pixel.scale : 1.0);
    float octave = clamp(dashes.octave + log2(growth), 0.0, 29.0);
    uint double_period = 2u << uint(octave);
    vec2 step = nearest.segment.step;
    float cells = float(int(nearest.along.y - nearest.along.x));
    float footprint_along = sqrt(max(dot(pixel.footprint, vec3(step.x, 2.0 * step.x, step.y) * step.xyy), 0.0));
    float blur = 0.5 * abs(cells) * footprint_along / max(dot(step, step), 1e-30);
    float phase = fract((float(nearest.along.x & (double_period - 1u)) + foot * cells) / float(double_period));
    float merging = smoothstep(0.44, 0.56, fract(octave));
    return clamp(dash_share(dashes, phase, max(blur / float(double_period), 1e-4), merging), 0.0, 1.0);
}

// How a pixel meets the line of one segment, round ends included.
struct Contact {
    Crossing crossing;
    float cover; // The share of the pixel that the line covers, if it has no dashes.
    float foot;
};

Contact contact_with(GroundSegment segment, Pixel pixel, Pen pen, LocalPen local) {
    float foot = foot_on(segment, pixel, local);
    vec2 offset = pixel.ground - segment.start - foot * segment.step;
    // Beside a segment the offset is mostly rounding error when it is short, so the normal comes from the segment.
    vec2 normal = foot > 0.0 && foot < 1.0 ? segment.step.yx * vec2(1, -1) : times_metric(local, offset);
    // Rescaled by a power of two, it is near enough to a length of 1 that no product overflows. It is never zero.
    int exponent = floatBitsToInt(abs(normal.x) + abs(normal.y) + 1e-20) & 0x7f800000;
    normal = (normal + vec2(1e-20, 0.0)) * intBitsToFloat(0x7f000000 - exponent);
    Crossing crossing = crossing_of(normal, offset, pixel, pen, local);
    vec2 shares = shares_within(crossing.radius, crossing);
    return Contact(crossing, max(shares.x + shares.y, 0.0), foot);
}

// What a class leaves in a pixel, before it gets its colours.
struct Ink {
    float cover;
    vec2 part; // Of the line's width, from 0 at its centre to 1 at its edge.
};

vec2 part_within(float radius, Crossing crossing) {
    return clamp((abs(crossing.distance) + vec2(-0.5, 0.5) * crossing.rate) * (1.0 / max(radius, 1e-12)), 0.0, 1.0);
}

// The paper's rule: the nearest segment alone decides.
Ink ink_of_nearest(Nearest nearest, Pixel pixel, Pen pen, LocalPen local) {
    Contact contact = contact_with(nearest.segment, pixel, pen, local);
    float dashes = pen.dashed ? dash_cover(nearest, contact.foot, pixel, pen) : 1.0;
    return Ink(contact.cover * dashes, part_within(contact.crossing.radius, contact.crossing));
}

// It is premultiplied, and in linear light.
vec4 color_of(Ink ink, Pen pen) {
    return ink.cover * stripes_between(ink.part, pen);
}

// Classes are composited from the top down.
void lay_under(inout vec4 color, vec4 ink) {
    color += ink * (1.0 - color.a);
}

bool is_opaque(vec4 color) {
    return color.a > 0.9998;
}

#endif
