#version 460
// The last pass of the lines, for the *tiles* of 4x4 pixels that have been set up as *strips*: a
// deferred shader that colours each pixel from its tile's. An invocation takes one pixel.
// `strip_records.glsl` describes strips, and `lines.frag` draws the other tiles.
//
// The two shaders give the same result. `union.glsl` estimates what the strips of one *class* (a
// kind of line in the style) cover together, and `common/compositing.glsl` colours that and lays it
// beneath the classes before.
//
// Writes: the lines' premultiplied colour with haze, which is blended over the ground.

#define SHARES_LOADS
#include "common/subgroups.glsl"
#include "binned/list_records.glsl"
#include "binned/list_words.glsl"
#include "binned/strip_records.glsl"
#include "binned/union.glsl"
#include "common/haze.glsl"
#include "tone/octaves.glsl"

READ_SCALAR_RECORDS(2, 1, lists);
READ_SURFACES(2, 2);

// For the heatmap: writes how many strips the pixel fetched, in place of its colour.
layout(constant_id = 10) const bool COUNTS_TESTS = false;

// `strips.vert` describes these two.
layout(location = 0) flat in uvec3 block;
layout(location = 1) flat in vec4 plane_vectors;
layout(location = 0) out vec4 color;

// A pixel in the plane coordinates of its block.
struct PlanePixel {
    vec2 place;
    // The change of `place` to the next column and row. Both are nearly unit vectors, unless the
    // pixel's triangle is tilted against the plane.
    mat2 steps;
    float per_area; // One over the area that those span.
};

// On the plane a pixel's coordinates are its place in the block but for perspective, and off the
// plane its ground lies nearer or farther along its ray.
PlanePixel plane_pixel(ivec2 pixel, Surface surface) {
    const uint LAST = CHILDREN_A_SIDE * TILE - 1u;
    vec2 in_block = vec2(pixel & int(LAST)) - 0.5 * float(LAST);
    vec2 slope = plane_vectors.xy;
    vec2 parallax = plane_vectors.zw;
    float on_plane = uintBitsToFloat(block.z);
    float depth = 1.0 / surface.inverse_depth;
    float off_plane = surface.inverse_depth - on_plane - on_plane * dot(slope, in_block);
    vec2 place = (on_plane * in_block - parallax * off_plane) * depth;
    float ratio = on_plane * depth;
    vec2 by_slopes = ratio * slope - surface.depth_slope;
    mat2 steps = mat2(ratio) + outerProduct(parallax, by_slopes)
        - outerProduct(place, surface.depth_slope);
    return PlanePixel(place, steps, 1.0 / max(abs(determinant(steps)), 1e-3));
}

// What the strips of a class leave in a pixel. Only minima, maxima and sums of integers are taken,
// so that their order cannot change the picture.
struct StripFindings {
    CoverageSums sums;
    float most_cover; // The most that one strip covers, with its round ends.
    float least_union; // The same, with each speck counted as no longer than it is.
    vec2 part; // The innermost `Ink.part` of any strip.
    // The least distance to a strip, in radii: of those that have the pixel in a round end (x), and
    // of the others (y).
    vec2 distances;
};

const StripFindings NO_STRIPS = StripFindings(NO_COVERAGE, 0.0, 0.0, vec2(1.0), vec2(3e38));

void add_strip(inout StripFindings found, Strip strip, PlanePixel pixel) {
    float beside = strip.offset + dot(strip.across, pixel.place);
    vec2 ends = strip.ends - dot(strip.along, pixel.place);
    vec2 across = strip.across * pixel.steps;
    // The pixel's width across the line, and one over its length along it.
    float rate = abs(dot(across, strip.across));
    float per_length = rate * pixel.per_area;
    float widening = HAS_FAR_LEVELS ? strip.widening : 1.0;
    LineDistance line = LineDistance(beside, across, rate, 1.0, strip.radius);
    Band band = Band(strip.radius * widening, HAS_FAR_LEVELS ? strip.density : 1.0);
    CoverageSums sums = sums_of_band(band, line, ends * per_length, doubled_angle(strip.across));
    vec2 shares = shares_within(strip.radius, line);

    // Beyond an end, the edge that matters is that of the round cap. `normal` is at right angles to
    // it, as the weights of the two axes. The 1e-4 gives it a direction on the line's middle.
    float beyond = max(ends.x, 0.0) + min(ends.y, 0.0);
    vec2 normal = vec2(abs(beside) + 1e-4, beyond * strip.end_weight);
    vec2 gradient = (beside < 0.0 ? -normal.x : normal.x) * strip.across - normal.y * strip.along;
    gradient *= pixel.steps;
    normal *= inversesqrt(dot(gradient, gradient));
    // These two are in pixels, at right angles to that edge.
    float distance = normal.x * abs(beside) + normal.y * beyond;
    float radius = length(normal * vec2(strip.radius, strip.end_radius));
    float per_radius = 1.0 / radius;
    // A cap is filtered as if the pixel's sides ran along its edge. It never covers more than the
    // endless strip that it lies in.
    float in_strip = shares.x + shares.y;
    float in_cap = max(min(radius - distance, 0.5) + min(radius + distance, 0.5), 0.0);
    float within_edge = beyond == 0.0 ? in_strip : in_cap;
    float cover = min(within_edge, in_strip);
    // `cover` takes the edge to run through the whole pixel, which a speck's does not. A round end
    // has the same area from any side, and its length along the edge follows from that area.
    float length_of_end = 2.0 * strip.radius * strip.end_radius * pixel.per_area * per_radius;
    float least_cover = min(within_edge * length_of_end, cover);

    if (HAS_TINTS) sums.tints = tint_keys(strip.tint, max(float(sums.area) / WHOLE, cover));
    add_sums(found.sums, sums);
    found.most_cover = max(found.most_cover, cover);
    found.least_union = max(found.least_union, least_cover);
    found.part = min(found.part, (distance + vec2(-0.5, 0.5)) * (per_radius / widening));
    if (HAS_MERGED_CASINGS) {
        float radii = distance * per_radius;
        bool is_in_cap = abs(beyond) > CAP_MARGIN * strip.end_radius;
        found.distances = min(found.distances, is_in_cap ? vec2(radii, 3e38) : vec2(3e38, radii));
    }
}

Strip strip_at(uint entry) {
    return unpack_strip(SCALAR_RECORD(lists, entry + 1u), SCALAR_RECORD(lists, entry + 2u));
}

// Adds the strips of a mask over a batch's entries.
void add_strips(inout StripFindings found, uint mask, Batch batch, PlanePixel pixel) {
    uint untested = in_any_lane(mask);
    if (untested != 0u) do {
        uint bit = findLSB(untested);
        Strip strip = strip_at(batch.first_entry + RECORDS_WITH_STRIP * bit);
        // Another lane's strip is moved out of reach.
        if (SCALAR_LOADS && (mask & 1u << bit) == 0u) strip.offset = 1e9;
        add_strip(found, strip, pixel);
        untested &= untested - 1u;
    } while (untested != 0u);
}

// The colour of the lines in a pixel whose tile's chain starts at `next_batch`.
vec4 color_of_strips(uint next_batch, ivec2 pixel) {
    Surface surface = SURFACE_AT(surfaces, pixel);
    if (is_sky(surface)) return vec4(0.0);
    float inverse_depth = surface.inverse_depth;
    PlanePixel place = plane_pixel(pixel, surface);
    Coats coats = NO_COATS;
    uint tests = 0u;
    Batch batch;
    do {
        StripFindings found = NO_STRIPS;
        do {
            batch = unpack_batch(SCALAR_RECORD(lists, next_batch), next_batch);
            next_batch += batch.rows_to_next * CHILDREN;
            bool is_in_front = floatBitsToInt(inverse_depth) > int(batch.extra);
            uint own = is_in_front ? batch.in_front : batch.in_back;
            tests += bitCount(own);
            add_strips(found, own, batch, place);
        } while (batch.class_goes_on);
        Pen pen = pen_of(batch.class_index);
        PenExtras extras = extras_of(pen);
        float cover = max(found.least_union, covered_by(found.sums, found.most_cover));
        Ink ink = Ink(cover * share_of_segments(pen, 1.0 / inverse_depth), max(found.part, 0.0));
        bool is_cap = found.distances.x < found.distances.y;
        lay_under(coats, coat_of(ink, found.sums.tints, is_cap, pen, extras), extras.merge_group);
    } while (batch.rows_to_next != 0u && !is_opaque(coats.color));
    if (COUNTS_TESTS) return vec4(tests, 0, 0, 0);
    return hazed_at(finished(coats), gl_FragCoord.xy, inverse_depth);
}

void main() {
    ivec2 pixel = floor_to_int(gl_FragCoord.xy);
    uint tile = tile_in_block(pixel);
    color = vec4(0.0);
    if ((block.y >> tile & 1u) == 0u) return;
    WITH_SCALAR(batch, block.x + tile, color = color_of_strips(batch, pixel))
}
