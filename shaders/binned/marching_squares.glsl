// Finds where a segment of a line, draped over the terrain, runs through one *tile* of the screen
// (4x4 pixels). `trace.comp` calls `trace_through_tile`, and strokes the result on the screen. The
// includer declares `surfaces`, the terrain's G-buffer. That gives each pixel's inverse depth, and
// the slope of that on its *facet*, the triangle that it shows.
//
// This is marching squares. The centres of four pixels span a *cell*, and the ground at each has a
// signed distance from the segment's line. Times the inverse depth, that distance is linear on the
// screen, so the line crosses a cell's side where the interpolated value is zero.
//
// A cell can also span a ridge and the land behind it. A crossing whose depth is far from that of
// all four corners lies hidden between the two, and does not count.

#ifndef MARCHING_SQUARES_GLSL
#define MARCHING_SQUARES_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"
#include "common/ground_segment.glsl"
#include "common/surface.glsl"

// A facet stands for the ground up to some pixels from its pixel's centre, between these limits of
// 1.5 and 4. Both are tuned. The further it reaches, the more of a line behind a crest shows.
const float LEAST_REACH = 0.01 * float(TRACE_REACH_PERCENT);
const float MOST_REACH = 4.0;

// The segment that is traced, in metres from the eye: x to the right and y ahead.
struct Axis {
    vec2 start;
    vec2 direction; // A unit vector.
    float metres; // The segment's length.
    float radius; // The most pixels that its stroke reaches to each side.
};

Axis axis_of(GroundSegment segment, float radius) {
    float metres = length(segment.step);
    return Axis(
        segment.start, metres > 1e-12 ? segment.step / metres : vec2(1.0, 0.0), metres, radius);
}

// A point of the terrain. All fields are linear on the screen, so they can be interpolated.
struct Sample {
    vec2 place; // Pixels.
    float inverse_depth;
    // Metres from the segment's start, along it and to its left, times the inverse depth.
    float along;
    float across;
};

// How far along the segment a point lies, from its start.
float metres_along(Sample point) {
    return point.along / max(point.inverse_depth, 1e-20);
}

// Interpolates to a point on the line, where `across` is zero.
Sample interpolate(Sample one, Sample other, float share) {
    vec4 mixed = mix(
        vec4(one.place, one.inverse_depth, one.along),
        vec4(other.place, other.inverse_depth, other.along), share);
    return Sample(mixed.xy, mixed.z, mixed.w, 0.0);
}

// The surface at the nearest pixel within the frame, which is returned in `inside`.
Surface surface_near(ivec2 pixel, out ivec2 inside) {
    inside = clamp(pixel, ivec2(0), last_pixel());
    return SURFACE_AT(surfaces, inside);
}

// The terrain at the centre of a pixel. For a pixel outside the frame, the facet of the nearest one
// inside is extended, as far out as a stroke can reach in from.
Sample sample_at(ivec2 pixel, Axis axis) {
    ivec2 inside;
    Surface surface = surface_near(pixel, inside);
    vec2 outwards = vec2(sign(pixel - inside)) * (axis.radius + 1.0);
    vec2 place = vec2(inside) + 0.5 + outwards;
    float inverse_depth =
        surface.inverse_depth * max(1.0 + dot(surface.depth_slope, outwards), 0.0);
    vec2 offset = ray_at(place).xy - axis.start * inverse_depth;
    float along = dot(axis.direction, offset);
    return Sample(place, inverse_depth, along, cross_2d(axis.direction, offset));
}

// The most that the inverse depth of a pixel's facet differs within so many pixels. The *steepness*
// is its greatest relative change to a neighbouring pixel, and `depth_slack` a relative allowance
// for ground that leaves the facet's plane.
float depth_within(Surface surface, float pixels) {
    return surface.inverse_depth * (steepness_of(surface) * pixels + frame.depth_slack);
}

// For a cell in which the ground breaks off: how far the inverse depth of a line may be from that
// of a corner's pixel, for the line to count as seen. `outwards` leads away from the cell.
//
// A line that is hidden by less than its radius would still show, so a facet counts for that far.
// Towards a round crest the facets get ever more edge-on, and which of them a pixel meets is
// chance. There the reach is that of a parabola through this facet and those of the three
// neighbours further from the cell, which all pixels along the crest agree on.
float depth_tolerance_at(ivec2 pixel, ivec2 outwards, Axis axis) {
    ivec2 inside;
    Surface surface = surface_near(pixel, inside);
    float per_pixel = steepness_of(surface);
    // This becomes the least steepness among the neighbours on the same hill, which are those
    // within twice the change of depth that the facet predicts.
    float before = per_pixel;
    [[unroll]] for (int neighbour = 1; neighbour < 4; neighbour++) {
        Surface other = surface_near(
            pixel + outwards * ivec2(neighbour & 1, neighbour >> 1), inside);
        bool is_same_hill = abs(other.inverse_depth - surface.inverse_depth)
            < 2.0 * per_pixel * surface.inverse_depth;
        before = is_same_hill ? min(before, steepness_of(other)) : before;
    }
    // On a parabola the steepness is in proportion to 1 / sqrt(x), at x pixels from the crest. So
    // `flattening` is 1 / x. At this facet's steepness, the depth to the crest equals 2 * x pixels,
    // and that to one pixel down its far side 2 * sqrt(x) more.
    float flattening = max(per_pixel * per_pixel / max(before * before, 1e-20) - 1.0, 1e-3);
    float on_parabola = 2.0 / flattening + 2.0 * inversesqrt(flattening);
    float pixels = min(on_parabola, clamp(axis.radius + 0.5, LEAST_REACH, MOST_REACH));
    return depth_within(surface, pixels);
}

// A tile's cells reach to the centres of the pixels around it, so those of neighbouring tiles
// overlap and leave no gap.
const int CELLS_A_SIDE = int(TILE) + 1;

// A bit for each cell of a tile that the segment may pass through, row by row. Such a cell has a
// corner left of the line, one right of it, one past the segment's start and one short of its end.
uint crossed_cells(ivec2 first_pixel, Axis axis) {
    uint cells = 0u;
    // The four components are masks of a row's corners, for those four conditions.
    uvec4 row_before = uvec4(0u);
    int row = 0;
    // Unrolled, this would take long to compile.
    [[dont_unroll]] do {
        uvec4 sides = uvec4(0u);
        [[unroll]] for (int column = 0; column <= CELLS_A_SIDE; column++) {
            Sample corner = sample_at(first_pixel + ivec2(column, row), axis);
            bool is_left = corner.across > 0.0;
            bool is_short = corner.along <= axis.metres * corner.inverse_depth;
            sides |= uvec4(is_left, !is_left, corner.along >= 0.0, is_short) << column;
        }
        // A cell takes the bits of its left and its right corners, and then of the row above.
        sides |= sides >> 1;
        if (row > 0) {
            uvec4 in_cells = sides | row_before;
            uint crossed =
                in_cells.x & in_cells.y & in_cells.z & in_cells.w & (1u << CELLS_A_SIDE) - 1u;
            cells |= crossed << (row - 1) * CELLS_A_SIDE;
        }
        row_before = sides;
    } while (++row <= CELLS_A_SIDE);
    return cells;
}

// The *span* of the segment in a tile: the first and the last of its points that have been found so
// far, by their place along it.
struct Span {
    bool is_seen; // Whether there are any.
    Sample first;
    Sample last;
    float metres_across_a_pixel; // The most that a pixel spans at right angles to the line.
};

const Sample NOWHERE = Sample(vec2(0.0), 1.0, 0.0, 0.0);
const Span NO_SPAN = Span(false, NOWHERE, NOWHERE, 0.0);

// Adds a point to the span, if it `exists`.
void extend(inout Span span, Sample point, bool exists) {
    if (exists && (!span.is_seen || metres_along(point) < metres_along(span.first))) {
        span.first = point;
    }
    if (exists && (!span.is_seen || metres_along(point) > metres_along(span.last))) {
        span.last = point;
    }
    span.is_seen = span.is_seen || exists;
}

// Extends the span by the visible part of the segment in the cell whose top left is `first_pixel`.
void follow_through_cell(inout Span span, ivec2 first_pixel, Axis axis, DepthRange depths) {
    const ivec2 AROUND[4] = ivec2[](ivec2(0, 0), ivec2(1, 0), ivec2(1, 1), ivec2(0, 1));
    Sample corners[4];
    vec4 inverse_depths;
    // The greatest difference of inverse depths that the corners' slopes account for. A greater one
    // means that the ground breaks off within the cell.
    float explained_span = 0.0;
    [[unroll]] for (int corner = 0; corner < 4; corner++) {
        ivec2 inside;
        Surface surface = surface_near(first_pixel + AROUND[corner], inside);
        corners[corner] = sample_at(first_pixel + AROUND[corner], axis);
        inverse_depths[corner] = corners[corner].inverse_depth;
        float pixels = inside == first_pixel + AROUND[corner]
            ? LEAST_REACH
            : LEAST_REACH + axis.radius + 1.0;
        explained_span = max(explained_span, depth_within(surface, pixels));
    }
    vec2 nearest = max(inverse_depths.xy, inverse_depths.zw);
    vec2 farthest = min(inverse_depths.xy, inverse_depths.zw);
    vec4 tolerances = vec4(3e38); // For each corner. On unbroken ground, any depth is seen.
    // Few cells need tolerances. Lavapipe, Mesa's driver for CPUs, would run all of this if it were
    // unrolled, but leaves a loop that no invocation needs after one turn.
    int turn = 0;
    if (max(nearest.x, nearest.y) - min(farthest.x, farthest.y) > explained_span) {
        [[dont_unroll]] do {
            ivec2 corner = ivec2(turn + 1 >> 1 & 1, turn >> 1); // This is AROUND[turn].
            float tolerance = depth_tolerance_at(first_pixel + corner, 2 * corner - 1, axis);
            // After four turns, each corner's tolerance has moved to its own component.
            tolerances = vec4(tolerances.yzw, tolerance);
        } while (++turn < 4);
    }

    // Find where the endless line through the segment enters the cell and leaves it.
    Span line = NO_SPAN;
    [[unroll]] for (int side = 0; side < 4; side++) {
        Sample one = corners[side];
        Sample other = corners[(side + 1) % 4];
        bool is_crossed = one.across > 0.0 != other.across > 0.0;
        float share = is_crossed ? one.across / (one.across - other.across) : 0.0;
        extend(line, interpolate(one, other, share), is_crossed);
    }

    // Cut that line to the segment. In each vector, x is for its first point and y for its last.
    vec2 past_start = vec2(line.first.along, line.last.along);
    vec2 past_end =
        past_start - axis.metres * vec2(line.first.inverse_depth, line.last.inverse_depth);
    bool has_segment = line.is_seen && past_start.y >= 0.0 && past_end.x <= 0.0;
    vec2 shares = vec2(
        has_segment && past_start.x < 0.0 ? past_start.x / (past_start.x - past_start.y) : 0.0,
        has_segment && past_end.y > 0.0 ? past_end.x / (past_end.x - past_end.y) : 1.0);
    // How `across` changes to the next column and row.
    vec2 gradient = vec2(corners[1].across, corners[3].across) - corners[0].across;
    // Keep each end that is not hidden, and whose depth is among those asked for.
    [[unroll]] for (int end = 0; end < 2; end++) {
        Sample point = interpolate(line.first, line.last, shares[end]);
        int bits = floatBitsToInt(point.inverse_depth);
        bool is_seen = has_segment
            && any(lessThan(abs(inverse_depths - point.inverse_depth), tolerances));
        is_seen = is_seen && bits > 0 && bits >= depths.far && bits <= depths.near;
        extend(span, point, is_seen);
        float metres_across = is_seen ? length(gradient) / point.inverse_depth : 0.0;
        span.metres_across_a_pixel = max(span.metres_across_a_pixel, metres_across);
    }
}

// The visible span of a segment in a tile. Only ground within the inverse `depths` counts.
Span trace_through_tile(uvec2 tile, Axis axis, DepthRange depths) {
    ivec2 first_pixel = ivec2(tile * TILE) - 1;
    Span span = NO_SPAN;
    uint cells = crossed_cells(first_pixel, axis);
    if (cells != 0u) do {
        int cell = findLSB(cells);
        follow_through_cell(
            span, first_pixel + ivec2(cell % CELLS_A_SIDE, cell / CELLS_A_SIDE), axis, depths);
        cells &= cells - 1u;
    } while (cells != 0u);
    return span;
}

#endif
