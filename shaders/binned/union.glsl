// The ink of all segments of a class in one pixel: the share of it that the union of their lines covers.
//
// Three estimates hem it in:
//
// - The sum of the areas that the segments cover. They are cut off square at their ends, so a joint counts once.
//   The more their directions differ, the more is taken off for where they cross.
// - The span between the outermost edges. Lines that run one way cover no more than that, however often they retrace
//   each other. The more their directions differ, the more the sum may exceed it.
// - What the nearest segment covers. It has the round ends and the outsides of bends, which the sum lacks.
//
// The sums are integers, so that the order of a list cannot change the picture.

#ifndef UNION_GLSL
#define UNION_GLSL

#include "binned/visible_segment.glsl"
#include "common/coat.glsl"

// A whole pixel in the sums. The longest list cannot overflow them.
const float WHOLE = float(1 << 18);
// Two lines that cross at a right angle cover at most this much more than the span of one.
const float MOST_BEYOND_SPAN = 0.25;
// Lines that fall at random and sum to an area a cover about a / (1 + CHANCE_OVERLAP * a).
const float CHANCE_OVERLAP = 0.5;

struct Tally {
    int area;
    // The sum of each area times the cosine and sine of twice its direction's angle, in which opposite ways are alike.
    ivec2 direction;
    // The outermost edges, each as the share of the pixel that is behind it: to the east, west, south and north of the
    // screen. Lines that run more up and down have their span between the first two, and the others between the rest.
    // They are the bits of floats.
    ivec4 edges;
    // Of the segments that leave ink, the one with the highest tint and the one with the most ink: see
    // `common/coat.glsl`.
    uvec2 tints;
};

const Tally EMPTY_TALLY = Tally(0, ivec2(0), ivec4(0), uvec2(0u));

// Half of the width over which a segment spreads its ink. A far one is as wide as its lines side by side, as far as
// they do not overlap. Where they are thinner than their band, it draws the band, and that is paler.
struct Band {
    float radius;
    float density;
};

Band band_of(VisibleSegment segment, Crossing crossing) {
    float line_radius = crossing.radius;
    if (!HAS_FAR_LEVELS) return Band(line_radius, 1.0);
    float half_spread = half_spread_of(segment) * crossing.metre;
    // Floats that are not negative order like their bits.
    int inked = min(floatBitsToInt(weight_of(segment) * line_radius), floatBitsToInt(line_radius + half_spread));
    float radius = intBitsToFloat(max(inked, floatBitsToInt(half_spread + 1e-30)));
    return Band(radius, intBitsToFloat(inked) / radius);
}

// The pixels of the screen that a square metre of the pixel's ground takes.
float pixels_per_area(Pixel pixel) {
    vec2 lean = pixel.ground * pixel.depth_slope;
    return 1.0 / max(abs(pixel.step.x * pixel.step.y - dot(lean, pixel.step.yx)), 1e-30);
}

// A piece brings its own radius, since its pixels may show other ground than it lies on, or none.
LocalPen pen_for(VisibleSegment segment, Pen pen, PenExtras extras, LocalPen local) {
    float radius = traced_radius(pen, extras, segment.piece_scale) * widening_of(segment);
    return segment.is_piece ? LocalPen(radius, local.metric) : local;
}

// The fields that ride in the lowest bits are still there.
VisibleSegment record_of(Nearest nearest) {
    return unpack_visible_segment(pack_ground_segment(nearest.segment));
}

Tally tally_of(VisibleSegment visible, Pixel pixel, Pen pen, LocalPen local) {
    GroundSegment segment = visible.ground;
    Crossing crossing = crossing_of(segment.step.yx * vec2(1, -1), pixel.ground - segment.start, pixel, pen, local);
    Band band = band_of(visible, crossing);
    vec2 shares = shares_within(band.radius, crossing);
    // Along the line the pixel is taken to be one pixel long.
    float pixels_long = crossing.rate * pixels_per_area(pixel);
    vec2 ends = clamp((vec2(0.0, 1.0) - foot_on_line(segment, pixel, local)) * pixels_long, -0.5, 0.5);
    float area = (shares.x + shares.y) * ((ends.y - ends.x) * band.density * WHOLE);

    vec2 across = crossing.gradient;
    vec2 direction = vec2(across.x * across.x - across.y * across.y, 2.0 * across.x * across.y);
    direction *= 1.0 / (dot(across, across) + 1e-30);
    ivec2 edges = area >= 0.5 ? floatBitsToInt(shares + 0.5) : ivec2(0);
    ivec4 turned = ivec4(across.x > 0.0 ? edges : edges.yx, across.y > 0.0 ? edges : edges.yx);
    // The round ends count here, or a line would lose the outsides of its bends to one that lies beneath it.
    uvec2 tints = uvec2(0u);
    if (HAS_TINTS) tints = tint_keys(visible.tint, max(area / WHOLE, contact_with(segment, pixel, pen, local).cover));
    return Tally(int(area + 0.5), ivec2(area * direction), turned, tints);
}

void add_to(inout Tally tally, Tally more) {
    tally = Tally(
        tally.area + more.area, tally.direction + more.direction, max(tally.edges, more.edges),
        max(tally.tints, more.tints));
}

// `of_nearest` is what the nearest line covers.
float covered_by(Tally tally, float of_nearest) {
    float area = float(uint(tally.area));
    vec2 direction = vec2(tally.direction) * (1.0 / max(area, 1.0));
    float disorder = sqrt(max(1.0 - dot(direction, direction), 0.0));
    float side_by_side = area / WHOLE;
    float of_others = max(side_by_side - of_nearest, 0.0);
    float crossing = side_by_side - of_others + (1.0 - of_nearest) * of_others / (1.0 + CHANCE_OVERLAP * of_others);
    vec2 edges = intBitsToFloat(tally.direction.x > 0 ? tally.edges.xy : tally.edges.zw);
    float span = edges.x + edges.y - 1.0 + MOST_BEYOND_SPAN * disorder;
    return clamp(min(span, mix(min(side_by_side, 1.0), min(crossing, 1.0), disorder)), 0.0, 1.0);
}

// The nearest segment gives the dashes and the stripes. `to_line` is the step on the screen to its middle.
Ink ink_of_union(Nearest nearest, Tally tally, Pixel pixel, Pen pen, LocalPen local, out vec2 to_line) {
    Contact contact = contact_with(nearest.segment, pixel, pen, local);
    Crossing crossing = contact.crossing;
    to_line = crossing.gradient * (-crossing.distance / max(crossing.rate * crossing.rate, 1e-30));
    // A contact takes the line to run through the whole pixel, but a round end adds no more length than the line is
    // wide. Without this, each speck would have the ink of a pixel's length of line.
    float pixels_per_metre = pen.in_pixels ? 1.0 : crossing.rate / crossing.metre * pixels_per_area(pixel);
    float least_cover = contact.cover * min(2.0 * local.radius * pixels_per_metre, 1.0);
    float cover = max(least_cover, covered_by(tally, contact.cover));
    VisibleSegment segment = record_of(nearest);
    if (segment.is_piece) pixel.scale = segment.piece_scale;
    if (pen.dashed) cover *= dash_cover(nearest, contact.foot, pixel, pen);
    return Ink(cover, part_within(band_of(segment, crossing).radius, crossing));
}

#endif
