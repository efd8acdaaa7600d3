// How `cull.comp` and `fill_cull.comp` load a node of a tree of segments, and their conservative
// tests of its box and of its bounds on the segments' errors. A dispatch takes one tree level, and
// tests the children of the *survivors*, the nodes that the level above has kept. The includer
// declares the arrays `parents`, of those survivors, and `pages`, of the nodes.
//
// The tree holds every segment that any simplification can have. A segment is drawn while the
// simplified line includes its *generator*, the end that creates it, and not its *splitter*, the
// point that replaces it by two. A point is included while the eye is within its *reach*, a
// distance that `reach_of` looks up by the point's *error*: how far the line would stray without
// it, as a logarithmic code. Inside the *lens*, a circle on the ground, other reaches apply. A
// *cell* is the unit of the map's integer coordinates.
//
// The children of a node are a *page*, which is loaded on request. A *prefetching* dispatch draws
// nothing, and tests more loosely to request what a moving camera will soon need. `requests.glsl`
// declares the push constants, such as `tree_level` and `first_root`.

#ifndef NODE_TESTS_GLSL
#define NODE_TESTS_GLSL

#include "binned/bin_set.glsl"
#include "binned/requests.glsl"

// Whether this dispatch tests the leaves of the tree, which are clusters of segments.
layout(constant_id = 10) const bool IS_CLUSTER_LEVEL = false;

struct TestedNode {
    // False for an invocation beyond its parent's last child. That goes on with the first child,
    // and must keep nothing.
    bool exists;
    uint address; // The node's index in `pages`.
    TreeNode node;
    // A bit for each of the screen's largest squares that the parent may show in. A root has all.
    uvec2 parent_bins;
    vec2 middle; // The node's box, in cells east and north from the eye.
    vec2 half_size;
};

// Loads the node of an invocation. `item` counts the roots, or FAN_OUT children for each survivor.
TestedNode load_node(uint item) {
    bool exists = true;
    uint address = first_root + NODE_RECORDS * item;
    uvec2 parent_bins = all_top_bins();
    if (tree_level > 0u) {
        Survivor parent = unpack_survivor(RECORD(parents, parent_start + item / FAN_OUT));
        uint child = item % FAN_OUT;
        exists = child < parent.count;
        address = parent.first + NODE_RECORDS * (exists ? child : 0u);
        parent_bins = parent.bin_mask;
    }
    TreeNode node = unpack_tree_node(RECORD(pages, address), RECORD(pages, address + 1u));
    // Prefetching grows the box, in `tested_half_size`. It also keeps all coarser detail, which
    // stands in for a page that comes late: the code 0 means that some segment is never split.
    if (!IS_CLUSTER_LEVEL && is_prefetching()) node.min_splitter_error_code = 0u;
    vec2 low = vec2(node.low - frame.eye_cell);
    vec2 high = vec2(node.high - frame.eye_cell);
    vec2 middle = 0.5 * (low + high);
    vec2 half_size = 0.5 * (high - low);
    if (!IS_CLUSTER_LEVEL) half_size = tested_half_size(middle, half_size);
    return TestedNode(exists, address, node, parent_bins, middle, half_size);
}

// Floats suffice here, since what passes gets the exact test in `select.comp`. Distances are given
// this share of slack for their rounding, and two cells more, so that the slack is never less than
// a step of the grid.
const float SLACK = 1e-5;

// Whether any segment of a node may be drawn. No generator is included if the box is beyond the
// largest reach among them, and every splitter is if the box is within the smallest.
bool may_be_selected(TestedNode tested) {
    TreeNode node = tested.node;
    vec2 middle = tested.middle;
    // The generators and splitters are tested at places up to `overhang` cells outside the box.
    vec2 half_size = tested.half_size + node.overhang;
    Reach of_generators = reach_of(node.max_generator_error_code);
    Reach of_splitters = reach_of(node.min_splitter_error_code);
    uint generator_reach = of_generators.outside_lens;
    uint splitter_reach = of_splitters.outside_lens;
    if (HAS_LENS) {
        // Where the box touches the lens, either reach may apply, so take the one that keeps more.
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
    // A reach of 0 means that a point is included nowhere.
    bool may_have_generator = generator_reach != 0u && nearest < float(generator_reach) + slack;
    bool all_are_split = node.min_splitter_error_code != 0u
        && farthest + slack < float(splitter_reach);
    return may_have_generator && !all_are_split;
}

// Turns a node's box to the camera's heading, and returns the box that holds it, in metres from the
// eye: x to the right and y ahead. `depths` are the inverse depths at which its segments are drawn.
Shape turned_box(TestedNode tested, DepthRange depths) {
    vec2 half_size = tested.half_size;
    vec2 centre = to_heading_frame(tested.middle * frame.cell + frame.eye_cell_offset);
    vec2 extent =
        vec2(dot(half_size, abs(frame.right)), dot(half_size, abs(frame.right.yx))) * frame.cell;
    extent += SLACK * (length(centre) + length(extent));
    return box_shape(centre - extent, centre + extent, depths);
}

#endif
