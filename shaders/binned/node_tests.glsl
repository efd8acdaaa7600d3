// What is asked of a node of a cluster tree, of lines or of edges.

#ifndef NODE_TESTS_GLSL
#define NODE_TESTS_GLSL

#include "binned/overlap.glsl"
#include "binned/tree_records.glsl"
#include "common/reach.glsl"

// Floats suffice here, since what passes gets the exact test in `select.comp`. Distances are given this share of slack
// for their rounding, and two cells more, so that the slack is never less than a step of the grid.
const float SLACK = 1e-5;

// Whether any segment of a node may be drawn: one whose generator is included and whose splitter is not. A point is
// included while the eye is within the reach of its error. So no generator is if the box is beyond the largest reach
// among them, and every splitter is if the box is within the smallest. `middle` and `half_size` are the node's box, in
// cells from the eye.
bool may_be_selected(TreeNode node, vec2 middle, vec2 half_size) {
    half_size += node.overhang;
    Reach of_generators = reach_of(node.max_generator_error_code);
    Reach of_splitters = reach_of(node.min_splitter_error_code);
    uint generator_reach = of_generators.outside_lens;
    uint splitter_reach = of_splitters.outside_lens;
    if (HAS_LENS) {
        // Where the box touches the lens, either tolerance may apply, so take the one that keeps more.
        vec2 from_lens = abs(middle - vec2(frame.lens_cell - frame.eye_cell));
        float slack = SLACK * (length(middle) + length(half_size) + length(from_lens)) + 2.0;
        if (length(max(from_lens - half_size, 0.0)) <= float(frame.lens_radius) + slack) {
            generator_reach = max(generator_reach, of_generators.inside_lens);
            splitter_reach = min(splitter_reach, of_splitters.inside_lens);
        }
    }
    float nearest = length(max(abs(middle) - half_size, 0.0));
    float farthest = length(abs(middle) + half_size);
    float slack = SLACK * farthest + 2.0;
    bool may_have_generator = generator_reach != 0u && nearest < float(generator_reach) + slack;
    bool all_are_split = node.min_splitter_error_code != 0u && farthest + slack < float(splitter_reach);
    return may_have_generator && !all_are_split;
}

// The box in the heading frame that holds a box of the grid, which is given in cells from the eye.
Shape turned_box(vec2 middle, vec2 half_size, DepthRange depths) {
    vec2 centre = to_heading_frame(middle * frame.cell + frame.eye_cell_offset);
    vec2 extent = vec2(dot(half_size, abs(frame.right)), dot(half_size, abs(frame.right.yx))) * frame.cell;
    extent += SLACK * (length(centre) + length(extent));
    return box_shape(centre - extent, centre + extent, depths);
}

#endif
