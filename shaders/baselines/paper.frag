#version 460
// The baseline that the main renderer is measured against: Algorithm 1 of the paper that this
// project builds on, LOCALIS (Amiraghdam, Diehl and Pajarola, 2020). It is one deferred pass over
// the frame, after the terrain.
//
// An invocation takes one pixel. It finds the pixel's place on the map, the cell of a coarse grid
// there, and the leaf of that cell's quadtree. The leaf lists every segment that any simplification
// of the lines can have nearby, sorted by *class* (a kind of line in the style) from the top down.
// In each class the nearest segment that this frame draws colours the pixel. A class's `Pen` holds
// its width, `Ink` is its coverage of the pixel, and a `Coat` its colour there.
//
// Reads:  the surface image `surfaces` (the terrain's G-buffer), the quadtrees' `nodes`, their
//         leaves' `entries`, and the `segments` and `points`.
// Writes: the lines' premultiplied colour, which is blended over the ground.

#include "baselines/paper_records.glsl"
#include "common/compositing.glsl"
#include "common/haze.glsl"

READ_RECORDS(1, 0, points);
READ_RECORDS(1, 1, segments);
READ_WORDS(1, 2, nodes);
READ_WORDS(1, 3, entries);
READ_SURFACES(1, 4);

#include "common/inclusion.glsl"

// Whether the lines are simplified. With HAS_DYNAMIC_WIDTHS (lines grow and fade with distance) and
// the host's choice of segments (all possible ones, or the source's), this makes the paper's four
// experiments: `avd`, `avs`, `anvs` and `onvs`.
layout(constant_id = 10) const bool CHECKS_VISIBILITY = true;
// For the heatmap: writes how many segments the pixel fetched, in place of its colour.
layout(constant_id = 11) const bool COUNTS_TESTS = false;

// Places are counted in sides of the smallest leaves, from the corner of the coarse grid.
layout(push_constant) uniform QuadtreeGrid {
    ivec2 eye_leaf; // The eye's place: its whole part,
    vec2 eye_within_leaf; // and its fraction.
    uvec2 cells; // The columns and rows of the coarse grid.
    float leaves_per_metre;
    uint depth; // The levels of the quadtree under a cell.
};

layout(location = 0) out vec4 color;

// The first entry of the leaf at a ground position (metres from the eye, to the right and ahead),
// or 0 if it has none. The roots are the first nodes, row by row, and each further bit of the place
// picks a quadrant.
uint first_entry_at(vec2 ground) {
    // The clamp keeps the horizon within an int. A negative place wraps around, and so is outside
    // too.
    vec2 steps = clamp(
        floor(to_east_north(ground) * leaves_per_metre + eye_within_leaf), -1e9, 1e9);
    uvec2 place = uvec2(eye_leaf + wide_floor_to_int(steps));
    uvec2 cell = place >> depth;
    QuadtreeNode node = unpack_quadtree_node(
        all(lessThan(cell, cells)) ? WORD(nodes, cell.y * cells.x + cell.x) : 0u);
    for (uint level = depth; node.has_children;) {
        uvec2 quadrant = place >> --level & 1u;
        node = unpack_quadtree_node(WORD(nodes, node.first + 2u * quadrant.y + quadrant.x));
    }
    return node.first;
}

// A segment is part of the simplified line while its *generator*, the end that creates it, is
// included, and its *splitter*, the point that would replace it by two, is not. A point is included
// while the eye is near enough to see the line stray without it.
bool is_visible(PaperSegment segment) {
    if (!CHECKS_VISIBILITY) return true;
    if (segment.generator != NO_POINT && !includes_tested(point_at(segment.generator))) {
        return false;
    }
    return segment.splitter == NO_POINT || !includes_tested(point_at(segment.splitter));
}

void main() {
    Surface surface = SURFACE_AT(surfaces, floor_to_int(gl_FragCoord.xy));
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    uint first = first_entry_at(pixel.ground);
    if (first == 0u) discard;

    Coats coats = NO_COATS;
    uint next = first;
    uint entry;
    // Each turn of the outer loop takes one class, and each turn of the inner loop one segment.
    do {
        entry = WORD(entries, next++);
        uvec4 record = RECORD(segments, unpack_leaf_entry(entry).segment);
        Pen pen = pen_of(unpack_paper_segment(record).class_index);
        LocalPen local = pen_at(pixel, pen);
        Nearest nearest = NOTHING_NEAR;
        for (;;) {
            PaperSegment segment = unpack_paper_segment(record);
            if (is_visible(segment)) {
                Point a = point_at(segment.a);
                Point b = point_at(segment.b);
                vec2 step = ground_step_of(b.position - a.position);
                uvec2 along = pen.dashed ? uvec2(a.along, b.along) : uvec2(0u);
                GroundSegment on_ground = GroundSegment(ground_of(a.position), step);
                keep_nearest(nearest, candidate(on_ground, along, pixel, local));
            }
            if (!unpack_leaf_entry(entry).class_goes_on) break;
            entry = WORD(entries, next++);
            record = RECORD(segments, unpack_leaf_entry(entry).segment);
        }
        if (nearest.separation < NOTHING_NEAR.separation) {
            Ink ink = ink_of_nearest(nearest, pixel, pen, local);
            PenExtras extras = extras_of(pen);
            // The zeros are tints, colours of single segments, which this renderer does not have.
            Coat coat = coat_of(ink, uvec2(0u), is_in_cap(nearest, pixel, pen, local), pen, extras);
            lay_under(coats, coat, extras.merge_group);
        }
    } while (unpack_leaf_entry(entry).leaf_goes_on);
    color = COUNTS_TESTS ? vec4(next - first, 0, 0, 0) : hazed(finished(coats), pixel.ground);
}
