// Antialiases filled polygons: how much of a pixel the polygons of one *class* (a kind of area in
// the style, such as forests) cover, and how the classes hide each other. For each class from the
// topmost down, `paint.frag` calls `add_edge` on the edges near the pixel, and then
// `lay_class_under`.
//
// A place is inside a class where its *winding number*, the signed count of the rings around it, is
// not zero. The number is known at the pixel's *anchor*, a place on the ground nearby, and each
// edge that lies between changes it by the edge's *gain*, 1 or -1. Positions on the ground are
// metres from the eye.
//
// The integral of the winding number over the pixel's square is exact, and is the covered area
// wherever the number is only 0 or 1. So polygons that abut add up. But areas do not say whether
// two things overlap. For that the winding number is also taken at nine *samples*, and these only
// ever correct for overlap.

#ifndef COVERAGE_GLSL
#define COVERAGE_GLSL

#include "common/surface.glsl"
#include "fills/edge.glsl"

// The parallelogram of ground that a pixel covers.
struct Footprint {
    vec2 centre;
    // The rows of the matrix that turns a step on the ground into pixels, in which the footprint is
    // a unit square. The matrix does not mirror, so what is left of an edge stays left of it.
    vec2 to_x;
    vec2 to_y;
};

// `centre` is in pixels, and `surface` holds the pixel's inverse depth and the relative change of
// that from pixel to pixel. `column` and `row` are the steps on the ground to the next pixels.
Footprint footprint_at(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 ground = ray_at(centre).xy * depth;
    vec2 step = ray_step() * depth;
    vec2 column = vec2(step.x, 0.0) - ground * surface.depth_slope.x;
    vec2 row = vec2(0.0, step.y) - ground * surface.depth_slope.y;
    float area = cross_2d(column, row);
    if (area < 0.0) row = -row;
    // On a wall the footprint is only a line, and the matrix would not exist. So it is widened to a
    // thousandth of the area of a pixel that faces the ground squarely.
    float lacking = max(1e-3 * step.x * step.x - abs(area), 0.0);
    row += turned_left(column) * (lacking / max(dot(column, column), 1e-30));
    float inverse_area = 1.0 / (abs(area) + lacking);
    return Footprint(
        ground, vec2(row.y, -row.x) * inverse_area, turned_left(column) * inverse_area);
}

// The samples are the centre, these four offsets from it in pixels, and their mirror images through
// it. No two share a row or a column of an 8x8 grid.
const vec4 SAMPLE_X = vec4(7.0, 5.0, 1.0, 3.0) / 16.0;
const vec4 SAMPLE_Y = vec4(3.0, -1.0, -7.0, 5.0) / 16.0;
const float SAMPLES = 9.0;
// A whole pixel. Areas are summed as integers, so that the order of a list does not matter.
const float AREA_UNITS = 32768.0;

// What the edges of one class add to the winding number in a pixel.
struct Windings {
    int at_centre; // The change from the anchor to the pixel's centre.
    int area; // The change from the centre to a place in the pixel, as a mean, times AREA_UNITS.
    // The change from the centre to each sample, as signed bytes: x for the four samples, and y for
    // their mirror images.
    ivec2 at_samples;
};

const Windings NO_WINDINGS = Windings(0, 0, ivec2(0));

// Makes a number safe to divide by.
float never_zero(float value) {
    return abs(value) < 1e-12 ? 1e-12 : value;
}

// The mean of clamp(x, -0.5, 0.5) as x runs from `x0` to `x1`. The pixel's sides are at -0.5 and
// 0.5.
float mean_within_pixel(float x0, float x1) {
    float start = clamp(x0, -0.5, 0.5);
    float end = clamp(x1, -0.5, 0.5);
    float share_within = (end - start) / never_zero(x1 - x0);
    return end + share_within * (x0 - 0.5 * (start + end));
}

// A word with a byte of 1 or 0 for each flag.
int packed_bytes(bvec4 flags) {
    ivec4 bytes = mix(ivec4(0), ivec4(1, 1 << 8, 1 << 16, 1 << 24), flags);
    return bytes.x | bytes.y | bytes.z | bytes.w;
}

// A logical "and" of each component, which GLSL lacks.
bvec4 both(bvec4 one, bvec4 other) {
    return mix(bvec4(false), other, one);
}

// Adds what one edge changes. An edge that misses the pixel adds nothing on any way within it, so
// the list may hold more edges than needed, and need not hold whole rings.
void add_edge(inout Windings windings, Edge edge, Footprint footprint, vec2 anchor) {
    // First the centre. `gain_beyond` is the change on crossing the edge from the centre's side.
    bool centre_is_left = is_left_of(edge, footprint.centre);
    int gain_beyond = centre_is_left ? -edge.gain : edge.gain;
    bool sides_differ = is_left_of(edge, anchor) != centre_is_left;
    bool is_between = straddles(edge, footprint.centre, anchor);
    bool hides_anchor = sides_differ && is_between;
    windings.at_centre -= hides_anchor ? gain_beyond : 0;

    // Then the area, in pixels from the centre. In `x` and `y`, index 0 is the edge's start and 1
    // its end. The way from the centre to a place in the pixel goes first up or down, and then
    // along the row. `left_of_edge` is the signed area between the edge and the pixel's left side,
    // within the pixel's height. That counts each row from its left end. `at_ends` and
    // `at_middle_column` move the start of the count to the centre: they are for the edge's ends
    // right of the centre, and for its crossing of the vertical through the centre.
    vec2 start = edge.start - footprint.centre;
    vec2 end = edge.end - footprint.centre;
    vec2 x = vec2(dot(footprint.to_x, start), dot(footprint.to_x, end));
    vec2 y = vec2(dot(footprint.to_y, start), dot(footprint.to_y, end));
    vec2 step = vec2(x[1] - x[0], y[1] - y[0]);
    vec2 y_within = clamp(y, -0.5, 0.5);
    vec2 x_within = x[0] + (y_within - y[0]) * (step.x / never_zero(step.y));
    float left_of_edge =
        (y_within[1] - y_within[0]) * (mean_within_pixel(x_within[0], x_within[1]) + 0.5);
    bvec2 is_right = greaterThan(x, vec2(0.0));
    vec2 at_ends = mix(vec2(0.0), y_within, is_right);
    float at_middle_column = is_right[0] == is_right[1] ? 0.0 : centre_is_left ? -0.5 : 0.5;
    float area = left_of_edge + at_ends[0] - at_ends[1] + at_middle_column;
    windings.area += edge.gain * floor_to_int(roundEven(area * AREA_UNITS));

    // Last the samples. The edge lies between the centre and a sample if it straddles the line
    // through the two, and the sample reaches further towards it than it is away. Both of those
    // distances are times the edge's length.
    const vec4 SLOPES = SAMPLE_Y / SAMPLE_X;
    bvec4 straddled = notEqual(
        greaterThan(vec4(y[0]), SLOPES * x[0]), greaterThan(vec4(y[1]), SLOPES * x[1]));
    float to_edge = abs(step.x * y[0] - step.y * x[0]);
    vec2 away = centre_is_left ? -step : step;
    vec4 towards_edge = away.x * SAMPLE_Y - away.y * SAMPLE_X;
    bvec4 beyond = both(straddled, greaterThan(towards_edge, vec4(to_edge)));
    bvec4 mirrored_beyond = both(straddled, lessThan(towards_edge, vec4(-to_edge)));
    windings.at_samples += gain_beyond * ivec2(packed_bytes(beyond), packed_bytes(mirrored_beyond));
}

// A value for each of the nine samples.
struct Samples {
    float centre;
    vec4 four;
    vec4 mirrored;
};

float sum_of(Samples samples) {
    vec4 pairs = samples.four + samples.mirrored;
    return samples.centre + pairs.x + pairs.y + pairs.z + pairs.w;
}

// The classes that have been composited so far, from the top down.
struct FillStack {
    vec4 color; // Premultiplied.
    Samples clear; // The share of the next class that shows through at each sample.
    // The same for a class that no sample meets. Only classes that cover the whole pixel lower it.
    float clear_anywhere;
};

const FillStack EMPTY_STACK = FillStack(vec4(0.0), Samples(1.0, vec4(1.0), vec4(1.0)), 1.0);

// The four signed bytes of a word. A bias of 64 keeps a negative byte from borrowing from the next.
vec4 unpacked_bytes(int bytes) {
    return vec4((ivec4(bytes + 0x40404040) >> ivec4(0, 8, 16, 24) & 0xff) - 0x40);
}

// Composites a class beneath those so far. `at_anchor` is its winding number at the anchor, and
// `color` is premultiplied.
void lay_class_under(inout FillStack stack, Windings windings, int at_anchor, vec4 color) {
    float centre = float(at_anchor + windings.at_centre);
    vec4 four = centre + unpacked_bytes(windings.at_samples.x);
    vec4 mirrored = centre + unpacked_bytes(windings.at_samples.y);
    // `depth` is how many polygons lie on each sample, and `count` how many samples have any.
    Samples depth = Samples(abs(centre), abs(four), abs(mirrored));
    Samples inside = Samples(
        min(depth.centre, 1.0), min(depth.four, 1.0), min(depth.mirrored, 1.0));
    float count = sum_of(inside);
    // Where polygons overlap, the area counts each place as often as they lie deep. `overlap`
    // divides it by their mean depth. If all samples are inside, the limit of 1 does that job.
    float over_mean_depth = count / max(sum_of(depth), 1.0);
    float overlap = abs(count - 0.5 * SAMPLES) < 0.45 * SAMPLES ? over_mean_depth : 1.0;
    float cover = min(abs(centre + float(windings.area) * (1.0 / AREA_UNITS)) * overlap, 1.0);

    // `cover` is the share of the pixel that the class covers. The samples say how much of that the
    // classes above have left `visible`.
    Samples clear = stack.clear;
    Samples showing = Samples(
        clear.centre * inside.centre, clear.four * inside.four, clear.mirrored * inside.mirrored);
    float clear_inside = sum_of(showing);
    float uncovered = 1.0 - stack.color.a;
    // If all that is left to see lies within this class, it takes all of that, and no ground shows
    // between neighbours.
    bool is_rest_hidden = sum_of(clear) - clear_inside < 1e-4;
    bool closes_gap = count < SAMPLES && is_rest_hidden;
    float estimate = closes_gap
        ? cover
        : cover * (count == 0.0 ? stack.clear_anywhere : clear_inside / count);
    // The classes above hide no more of this one than their alpha, and leave no more than the rest.
    float visible = min(max(estimate, cover - stack.color.a), uncovered);

    stack.color += color * visible;
    stack.clear.centre -= showing.centre * color.a;
    stack.clear.four -= showing.four * color.a;
    stack.clear.mirrored -= showing.mirrored * color.a;
    if (cover > 0.999) stack.clear_anywhere *= 1.0 - color.a;
}

// Composites a class that has no edge in the pixel beneath those so far.
void lay_whole_under(inout FillStack stack, vec4 color) {
    stack.color += color * (1.0 - stack.color.a);
    float clear = 1.0 - color.a;
    stack.clear = Samples(
        stack.clear.centre * clear, stack.clear.four * clear, stack.clear.mirrored * clear);
    stack.clear_anywhere *= clear;
}

#endif
