#version 460
// Algorithm 1 of the paper: each pixel finds its cell of a coarse grid, walks the cell's quadtree, and tests each
// segment of its leaf.

#include "baselines/paper_records.glsl"
#include "common/coat.glsl"
#include "common/haze.glsl"

READ_RECORDS(1, 0, points);
READ_RECORDS(1, 1, segments);
READ_WORDS(1, 2, nodes);
READ_WORDS(1, 3, entries);
layout(set = 1, binding = 4) uniform usampler2D surfaces;

#include "common/inclusion.glsl"

// With HAS_DYNAMIC_WIDTHS and the choice of segments, this makes the four experiments.
layout(constant_id = 9) const bool CHECKS_VISIBILITY = true;
layout(constant_id = 10) const bool COUNTS_TESTS = false;

// Places are counted in the smallest leaves, from the corner of the coarse grid.
layout(push_constant) uniform QuadtreeGrid {
    ivec2 eye_leaf;
    vec2 eye_within_leaf;
    uvec2 cells; // The columns and rows of the coarse grid.
    float leaves_per_metre;
    uint depth; // The levels under a cell.
};

layout(location = 0) out vec4 color;

// The first entry of the leaf at a ground position, or 0 if it has none.
uint first_entry_at(vec2 ground) {
    vec2 steps = clamp(floor(to_east_north(ground) * leaves_per_metre + eye_within_leaf), -1e9, 1e9);
    uvec2 place = uvec2(eye_leaf + ivec2(steps));
    uvec2 cell = place >> depth;
    QuadtreeNode node = unpack_quadtree_node(all(lessThan(cell, cells)) ? WORD(nodes, cell.y * cells.x + cell.x) : 0u);
    for (uint level = depth; node.has_children;) {
        uvec2 quadrant = place >> --level & 1u;
        node = unpack_quadtree_node(WORD(nodes, node.first + 2u * quadrant.y + quadrant.x));
    }
    return node.first;
}

bool is_visible(PaperSegment segment) {
    if (!CHECKS_VISIBILITY) return true;
    if (segment.generator != NO_POINT && !includes_tested(point_at(segment.generator))) return false;
    return segment.splitter == NO_POINT || !includes_tested(point_at(segment.splitter));
}

void main() {
    Surface surface = SURFACE_AT(surfaces, gl_FragCoord.xy);
    if (is_sky(surface)) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    uint first = first_entry_at(pixel.ground);
    if (first == 0u) discard;

    Coats coats = NO_COATS;
    uint next = first;
    uint entry;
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
                vec2 step = to_heading_frame(vec2(b.position - a.position) * frame.cell);
                uvec2 along = pen.dashed ? uvec2(a.along, b.along) : uvec2(0u);
                keep_nearest(nearest, candidate(GroundSegment(ground_of(a.position), step), along, pixel, local));
            }
            if (!unpack_leaf_entry(entry).class_goes_on) break;
            entry = WORD(entries, next++);
            record = RECORD(segments, unpack_leaf_entry(entry).segment);
        }
        if (nearest.separation < NOTHING_NEAR.separation) {
            Ink ink = ink_of_nearest(nearest, pixel, pen, local);
            PenExtras extras = extras_of(pen);
            Coat coat = coat_of(ink, uvec2(0u), is_in_cap(nearest, pixel, pen, local), pen, extras);
            lay_under(coats, coat, extras.merge_group);
        }
    } while (unpack_leaf_entry(entry).leaf_goes_on);
    color = COUNTS_TESTS ? vec4(next - first, 0, 0, 0) : hazed(finished(coats), pixel.ground);
}
