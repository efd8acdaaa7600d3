// Estimates how much of a pixel all lines of one *class* (a kind of line, whose `Pen` holds its
// width) cover together: the area of their union. The nearest segment alone would give dense
// streets half of their true coverage. `lines.frag` and `overfull.comp` add up `sums_of_segment`
// over a pixel's segments, and then call `ink_of_union`.
//
// Three estimates hem the union in:
//
// - The sum of the areas that the segments cover. They are cut off square at their ends, so a joint
//   counts once. The more their directions differ, the more is taken off for where they cross.
// - The span between the outermost edges. Lines that run one way cover no more than that, however
//   often they retrace each other. The more their directions differ, the more the sum may exceed
//   it.
// - What the nearest segment covers. It has the round ends and the outsides of bends, which the sum
//   lacks.
//
// The sums are integers, so that the order of a list cannot change the picture.
//
// A *far* segment stands in for a bundle of distant lines, and a *piece* is a segment whose
// coordinates are pixels. `common/pixel.glsl` has the geometry of one pixel and one segment. There
// a `LocalPen` is the line's radius at the pixel, and a `LineDistance` the pixel's distance from a
// line with its gradient on the screen, in units of which `metre` make a metre and `rate` a pixel.

#ifndef UNION_GLSL
#define UNION_GLSL

#include "binned/visible_segment.glsl"
#include "common/compositing.glsl"

// A whole pixel in the sums. The 4,096 segments that a pixel loops over at most cannot overflow
// them.
const float WHOLE = float(1 << 18);
// Two lines that cross at a right angle cover at most this much more than the span of one. If each
// covers c, the second adds c * (1 - c).
const float MOST_BEYOND_SPAN = 0.25;
// Lines that fall at random and sum to an area a cover 1 - exp(-a), which is about
// a / (1 + CHANCE_OVERLAP * a).
const float CHANCE_OVERLAP = 0.5;

// What the segments of a class add up to in a pixel.
struct CoverageSums {
    int area; // The sum of the areas that they cover, times WHOLE.
    // The sum of each area times the cosine and sine of twice its direction's angle, in which
    // opposite ways are alike. It is as long as `area` if all lines are parallel.
    ivec2 direction;
    // The outermost edges to the right, left, bottom and top of the screen, each as the bits of a
    // float: the share of the pixel that is on its inner side. Lines that run more up and down have
    // their span between the first two, and the others between the last two.
    ivec4 edges;
    // Keys that name the highest tint (an index in the class's palette), and the tint with the most
    // coverage: see `tint_keys`.
    uvec2 tints;
};

const CoverageSums NO_COVERAGE = CoverageSums(0, ivec2(0), ivec4(0), uvec2(0u));

// The strip over which a segment spreads its coverage. A far segment has a *weight*, the number of
// its lines, and a *spread*, the width of the band that they run in. It is as wide as those lines
// side by side, as far as the spread has room for them. Where they are thinner than the spread, it
// covers all of that, but paler.
struct Band {
    float radius; // Half of the width, in the units of a `LineDistance`.
    float density; // The share of the strip that is covered.
};

Band band_of(VisibleSegment segment, LineDistance line) {
    float line_radius = line.radius;
    if (!HAS_FAR_LEVELS) return Band(line_radius, 1.0);
    float half_spread = half_spread_of(segment) * line.metre;
    // Floats that are not negative order like their bits, so `min` and `max` can work on those.
    int inked = min(
        floatBitsToInt(weight_of(segment) * line_radius),
        floatBitsToInt(line_radius + half_spread));
    float radius = intBitsToFloat(max(inked, floatBitsToInt(half_spread + 1e-30)));
    return Band(radius, intBitsToFloat(inked) / radius);
}

// The pixels of the screen that a square metre of the pixel's ground takes: one over the
// determinant of the Jacobian from the screen to the ground.
float pixels_per_area(Pixel pixel) {
    vec2 lean = pixel.ground * pixel.depth_slope;
    return 1.0 / max(abs(pixel.step.x * pixel.step.y - dot(lean, pixel.step.yx)), 1e-30);
}

// The pen's width for one segment at this pixel. A piece brings its own radius, since its pixels
// may show other ground than it lies on, or none.
LocalPen pen_for(VisibleSegment segment, Pen pen, PenExtras extras, LocalPen local) {
    float radius = traced_radius(pen, extras, segment.piece_scale) * widening_of(segment);
    return segment.is_piece ? LocalPen(radius, local.metric) : local;
}

// Recovers the whole segment from a `Nearest`, whose floats still have its other fields in their
// lowest bits.
VisibleSegment visible_segment_of(Nearest nearest) {
    return unpack_visible_segment(pack_ground_segment(nearest.segment));
}

// The square of a vector as a complex number, which has twice its angle.
vec2 doubled_angle(vec2 vector) {
    return vec2(vector.x * vector.x - vector.y * vector.y, 2.0 * vector.x * vector.y);
}

// What a band along a line adds to a pixel's sums, but for its tint. The band starts and ends
// `ends` pixels from this one, along the line. `direction` is the `doubled_angle` of the line's
// unit normal.
CoverageSums sums_of_band(Band band, LineDistance line, vec2 ends, vec2 direction) {
    // For each edge of the band, the share of the pixel on its inner side, less a half. The two add
    // up to the band's coverage, as if it were endless.
    vec2 shares = shares_within(band.radius, line);
    // Along the line the pixel is taken to be one pixel long, and the band is clipped to that.
    ends = clamp(ends, -0.5, 0.5);
    float area = (shares.x + shares.y) * ((ends.y - ends.x) * band.density * WHOLE);
    // A band whose area rounds to 0 has no edges. `turned` sorts the two by the side that they
    // face.
    ivec2 edges = area >= 0.5 ? floatBitsToInt(shares + 0.5) : ivec2(0);
    vec2 across = line.gradient;
    ivec4 turned = ivec4(across.x > 0.0 ? edges : edges.yx, across.y > 0.0 ? edges : edges.yx);
    return CoverageSums(
        floor_to_int(area + 0.5), floor_to_int(area * direction + 0.5), turned, uvec2(0u));
}

// What one segment adds to a pixel's sums.
CoverageSums sums_of_segment(VisibleSegment visible, Pixel pixel, Pen pen, LocalPen local) {
    GroundSegment segment = visible.ground;
    LineDistance line = distance_to_line(
        turned_right(segment.step), pixel.ground - segment.start, pixel, pen, local);
    float pixels_long = line.rate * pixels_per_area(pixel);
    vec2 ends = (vec2(0.0, 1.0) - foot_on_line(segment, pixel, local)) * pixels_long;
    vec2 direction =
        doubled_angle(line.gradient) * (1.0 / (dot(line.gradient, line.gradient) + 1e-30));
    CoverageSums sums = sums_of_band(band_of(visible, line), line, ends, direction);
    // The round ends count for tints, or a line would lose the outsides of its bends to one that
    // lies beneath it.
    if (HAS_TINTS) {
        float cover = max(float(sums.area) / WHOLE, contact_with(segment, pixel, pen, local).cover);
        sums.tints = tint_keys(visible.tint, cover);
    }
    return sums;
}

// Adds one segment's sums to those of the pixel so far.
void add_sums(inout CoverageSums sums, CoverageSums more) {
    sums = CoverageSums(
        sums.area + more.area, sums.direction + more.direction, max(sums.edges, more.edges),
        max(sums.tints, more.tints));
}

// The first two estimates together. `of_nearest` is what the nearest line covers.
float covered_by(CoverageSums sums, float of_nearest) {
    float area = float(uint(sums.area));
    vec2 direction = vec2(sums.direction) * (1.0 / max(area, 1.0));
    // `disorder` is 0 for parallel lines and 1 for lines of all directions. It blends the plain sum
    // into `at_random`, in which the other lines fall by chance on what the nearest leaves.
    float disorder = sqrt(max(1.0 - dot(direction, direction), 0.0));
    float side_by_side = area / WHOLE;
    float of_others = max(side_by_side - of_nearest, 0.0);
    float at_random = side_by_side - of_others
        + (1.0 - of_nearest) * of_others / (1.0 + CHANCE_OVERLAP * of_others);
    vec2 edges = intBitsToFloat(sums.direction.x > 0 ? sums.edges.xy : sums.edges.zw);
    float span = edges.x + edges.y - 1.0 + MOST_BEYOND_SPAN * disorder;
    float of_areas = mix(min(side_by_side, 1.0), min(at_random, 1.0), disorder);
    return clamp(min(span, of_areas), 0.0, 1.0);
}

// The coverage of a class in a pixel. The nearest segment gives the dashes, and the part of the
// line's width that the pixel sees, which picks its colour. `to_line` becomes the step on the
// screen to that segment's centre line.
Ink ink_of_union(
    Nearest nearest, CoverageSums sums, Pixel pixel, Pen pen, LocalPen local, out vec2 to_line
) {
    Contact contact = contact_with(nearest.segment, pixel, pen, local);
    LineDistance line = contact.line;
    to_line = line.gradient * (-line.distance / max(line.rate * line.rate, 1e-30));
    // `contact.cover` takes the line to run through the whole pixel, but a round end adds no more
    // length than the line is wide. Without this limit, each speck would cover as much as a pixel's
    // length of line.
    float pixels_per_metre = pen.in_pixels ? 1.0 : line.rate / line.metre * pixels_per_area(pixel);
    float least_cover = contact.cover * min(2.0 * local.radius * pixels_per_metre, 1.0);
    float cover = max(least_cover, covered_by(sums, contact.cover));
    VisibleSegment segment = visible_segment_of(nearest);
    if (segment.is_piece) pixel.scale = segment.piece_scale;
    if (pen.dashed) cover *= dash_cover(nearest, contact.foot, pixel, pen);
    return Ink(cover, part_within(band_of(segment, line).radius, line));
}

#endif
