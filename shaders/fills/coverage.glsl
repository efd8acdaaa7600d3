// How much of a pixel the polygons of one class cover, and how the classes hide each other.
//
// The integral of the winding number over the pixel's square is exact, and is the covered area wherever the number is
// only 0 or 1. So polygons that abut add up. But areas do not say whether two things overlap. For that the winding
// number is also taken at nine samples, and these only ever correct for overlap.

#ifndef COVERAGE_GLSL
#define COVERAGE_GLSL

#include "common/surface.glsl"
#include "fills/edge.glsl"

// A pixel as it lies on the ground.
struct Footprint {
    vec2 centre; // A ground position.
    // These two turn a step on the ground into pixels, in which the footprint is a unit square. Left stays left.
    vec2 to_x;
    vec2 to_y;
};

Footprint footprint_at(vec2 centre, Surface surface) {
    float depth = 1.0 / surface.inverse_depth;
    vec2 ground = ray_through(on_image_plane(centre)).xy * depth;
    vec2 step = ray_step() * depth;
    vec2 column = vec2(step.x, 0.0) - ground * surface.depth_slope.x;
    vec2 row = vec2(0.0, step.y) - ground * surface.depth_slope.y;
    float area = column.x * row.y - column.y * row.x;
    if (area < 0.0) row = -row;
    // On a wall the footprint is only a line, and gets a little width.
    float lacking = max(1e-3 * step.x * step.x - abs(area), 0.0);
    row += vec2(-column.y, column.x) * (lacking / max(dot(column, column), 1e-30));
    float inverse_area = 1.0 / (abs(area) + lacking);
    return Footprint(ground, vec2(row.y, -row.x) * inverse_area, vec2(-column.y, column.x) * inverse_area);
}

// The samples are the centre, these four, and their mirror images. No two share a row or a column of an 8x8 grid.
const vec4 SAMPLE_X = vec4(7.0, 5.0, 1.0, 3.0) / 16.0;
const vec4 SAMPLE_Y = vec4(3.0, -1.0, -7.0, 5.0) / 16.0;
const float SAMPLES = 9.0;
// Areas are summed as integers, so that the order of a list does not matter.
const float AREA_UNITS = 32768.0;

// What the edges of one class add to the winding number.
struct Windings {
    int at_centre; // On the way from the tile's anchor.
    int area; // From the centre to each place in the pixel, as a mean.
    ivec2 at_samples; // From the centre: a byte for each of the four samples, and the same for their mirror images.
};

const Windings NO_WINDINGS = Windings(0, 0, ivec2(0));

float never_zero(float value) {
    return abs(value) < 1e-12 ? 1e-12 : value;
}

// The mean of x, cut off at the pixel's sides, along a stretch from `x0` to `x1`.
float mean_within_pixel(float x0, float x1) {
    float start = clamp(x0, -0.5, 0.5);
    float end = clamp(x1, -0.5, 0.5);
    float share_within = (end - start) / never_zero(x1 - x0);
    return end + share_within * (x0 - 0.5 * (start + end));
}

int packed_bytes(bvec4 flags) {
    ivec4 bytes = mix(ivec4(0), ivec4(1, 1 << 8, 1 << 16, 1 << 24), flags);
    return bytes.x | bytes.y | bytes.z | bytes.w;
}

bvec4 both(bvec4 one, bvec4 other) {
    return mix(bvec4(false), other, one);
}

// The way from the centre to a place in the pixel goes first up or down, and then along the row. An edge that misses
// the pixel adds nothing on any such way, so the list may hold more edges than needed, and need not hold whole rings.
void add_edge(inout Windings windings, Edge edge, Footprint footprint, vec2 anchor) {
    bool centre_is_left = is_left_of(edge, footprint.centre);
    int gain_beyond = centre_is_left ? -edge.gain : edge.gain;
    bool hides_anchor = is_left_of(edge, anchor) != centre_is_left && straddles(edge, footprint.centre, anchor);
    windings.at_centre -= hides_anchor ? gain_beyond : 0;

    vec2 start = edge.start - footprint.centre;
    vec2 end = edge.end - footprint.centre;
    vec2 x = vec2(dot(footprint.to_x, start), dot(footprint.to_x, end));
    vec2 y = vec2(dot(footprint.to_y, start), dot(footprint.to_y, end));
    vec2 step = vec2(x[1] - x[0], y[1] - y[0]);
    vec2 y_within = clamp(y, -0.5, 0.5);
    vec2 x_within = x[0] + (y_within - y[0]) * (step.x / never_zero(step.y));
    float left_of_edge = (y_within[1] - y_within[0]) * (mean_within_pixel(x_within[0], x_within[1]) + 0.5);
    bvec2 is_right = greaterThan(x, vec2(0.0));
    vec2 at_ends = mix(vec2(0.0), y_within, is_right);
    float at_middle_column = is_right[0] == is_right[1] ? 0.0 : centre_is_left ? -0.5 : 0.5;
    float area = left_of_edge + at_ends[0] - at_ends[1] + at_middle_column;
    windings.area += edge.gain * int(roundEven(area * AREA_UNITS));

    const vec4 SLOPES = SAMPLE_Y / SAMPLE_X;
    bvec4 straddled = notEqual(greaterThan(vec4(y[0]), SLOPES * x[0]), greaterThan(vec4(y[1]), SLOPES * x[1]));
    float to_edge = abs(step.x * y[0] - step.y * x[0]);
    vec2 away = centre_is_left ? -step : step;
    vec4 towards_edge = away.x * SAMPLE_Y - away.y * SAMPLE_X;
    bvec4 beyond = both(straddled, greaterThan(towards_edge, vec4(to_edge)));
    bvec4 mirrored_beyond = both(straddled, lessThan(towards_edge, vec4(-to_edge)));
    windings.at_samples += gain_beyond * ivec2(packed_bytes(beyond), packed_bytes(mirrored_beyond));
}

// A value for each sample.
struct Samples {
    float centre;
    vec4 four;
    vec4 mirrored;
};

float sum_of(Samples samples) {
    vec4 pairs = samples.four + samples.mirrored;
    return samples.centre + pairs.x + pairs.y + pairs.z + pairs.w;
}

// The classes so far, from the top down.
struct Layers {
    vec4 color; // It is premultiplied.
    Samples clear; // How much of the next class shows through at each sample.
    float clear_anywhere; // The same for a class that no sample meets.
};

const Layers NO_LAYERS = Layers(vec4(0.0), Samples(1.0, vec4(1.0), vec4(1.0)), 1.0);

vec4 unpacked_bytes(int bytes) {
    return vec4((ivec4(bytes + 0x40404040) >> ivec4(0, 8, 16, 24) & 0xff) - 0x40);
}

void lay_class_under(inout Layers layers, Windings windings, int at_anchor, vec4 color) {
    float centre = float(at_anchor + windings.at_centre);
    vec4 four = centre + unpacked_bytes(windings.at_samples.x);
    vec4 mirrored = centre + unpacked_bytes(windings.at_samples.y);
    Samples depth = Samples(abs(centre), abs(four), abs(mirrored));
    Samples inside = Samples(min(depth.centre, 1.0), min(depth.four, 1.0), min(depth.mirrored, 1.0));
    float count = sum_of(inside);
    // Where polygons overlap, the area counts each place as often as they lie deep.
    float overlap = count == 0.0 || count == SAMPLES ? 1.0 : count / sum_of(depth);
    float cover = min(abs(centre + float(windings.area) * (1.0 / AREA_UNITS)) * overlap, 1.0);

    Samples clear = layers.clear;
    Samples showing = Samples(clear.centre * inside.centre, clear.four * inside.four, clear.mirrored * inside.mirrored);
    float clear_inside = sum_of(showing);
    float uncovered = 1.0 - layers.color.a;
    // If all that is left to see lies within this class, it takes all of that, and no ground shows between neighbours.
    bool closes_gap = count < SAMPLES && sum_of(clear) - clear_inside < 1e-4;
    float estimate = closes_gap ? cover : cover * (count == 0.0 ? layers.clear_anywhere : clear_inside / count);
    float visible = min(max(estimate, cover - layers.color.a), uncovered);

    layers.color += color * visible;
    layers.clear.centre -= showing.centre * color.a;
    layers.clear.four -= showing.four * color.a;
    layers.clear.mirrored -= showing.mirrored * color.a;
    if (cover > 0.999) layers.clear_anywhere *= 1.0 - color.a;
}

#endif
