#version 460
// Algorithm 1 of the paper: each pixel finds its grid cell, walks the cell's quadtree and tests each segment of its
// leaf. `index/quadtrees.rs` and `index/records.rs` describe the arrays.

#include "frame.glsl"

READ_RECORDS(1, 0, points);
READ_RECORDS(1, 1, segments);
READ_WORDS(1, 2, nodes);
READ_WORDS(1, 3, entries);
layout(set = 1, binding = 4) uniform usampler2D surfaces;

#include "inclusion.glsl"
#include "pixel.glsl"

// With HAS_DYNAMIC_WIDTHS and the choice of segments, this makes the four experiments.
layout(constant_id = 4) const bool CHECKS_VISIBILITY = true;
layout(constant_id = 5) const bool COUNTS_TESTS = false;

// Places are in the smallest leaves, from the grid's corner.
layout(push_constant) uniform QuadtreeGrid {
    ivec2 eye_leaf;
    vec2 eye_within_leaf;
    uvec2 cells;
    float leaves_per_metre;
    uint depth;
};

layout(location = 0) out vec4 color;

const uint INNER = 1u << 31, NONE = ~0u;
const uint INDEX = (1u << 28) - 1u, LAST_OF_CLASS = 1u << 28, LAST_OF_LEAF = 1u << 29;

uint leaf_at(vec2 ground) {
    vec2 steps = clamp(floor(unturned(ground) * leaves_per_metre + eye_within_leaf), -1e9, 1e9);
    uvec2 place = uvec2(eye_leaf + ivec2(steps)), cell = place >> depth;
    uint node = all(lessThan(cell, cells)) ? WORD(nodes, cell.y * cells.x + cell.x) : 0u;
    for (uint level = depth; node >= INNER;) {
        uvec2 quadrant = place >> --level & 1u;
        node = WORD(nodes, node - INNER + 2u * quadrant.y + quadrant.x);
    }
    return node;
}

bool is_visible(uvec4 segment) {
    if (!CHECKS_VISIBILITY) return true;
    if (segment.z != NONE && !includes_tested(RECORD(points, segment.z))) return false;
    return segment.w == NONE || !includes_tested(RECORD(points, segment.w));
}

void main() {
    Surface surface = unpack_surface(texelFetch(surfaces, ivec2(gl_FragCoord.xy), 0).xy);
    if (surface.nearness == 0.0) discard;
    Pixel pixel = pixel_at(gl_FragCoord.xy, surface);
    uint first = leaf_at(pixel.ground), next = first;
    if (first == 0u) discard;

    vec4 sum = vec4(0.0);
    uint entry;
    do {
        entry = WORD(entries, next++);
        uvec4 segment = RECORD(segments, entry & INDEX);
        Pen pen = pen_of(segment.x >> 28 | segment.y >> 28 << 4);
        Nib nib = nib_at(pixel, pen);
        Nearest nearest = NOTHING_NEAR;
        for (;;) {
            if (is_visible(segment)) {
                uvec4 a = RECORD(points, segment.x & INDEX), b = RECORD(points, segment.y & INDEX);
                vec4 geometry = vec4(ground_of(ivec2(a.xy)), turned(vec2(ivec2(b.xy - a.xy)) * frame.cell));
                consider(nearest, geometry, pen.dashed ? uvec2(a.w, b.w) : uvec2(0u), pixel, nib);
            }
            if ((entry & LAST_OF_CLASS) != 0u) break;
            entry = WORD(entries, next++);
            segment = RECORD(segments, entry & INDEX);
        }
        vec2 to_line;
        if (nearest.separation < NOTHING_NEAR.separation) lay_under(sum, ink_of(nearest, pixel, pen, nib, to_line));
    } while ((entry & LAST_OF_LEAF) == 0u);
    color = COUNTS_TESTS ? vec4(next - first, 0, 0, 0) : sum;
}
