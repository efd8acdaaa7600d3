#version 460
// Sorts the visible edges of filled polygons into ever smaller squares of the screen, and counts
// how they change the winding numbers. It runs after `fill_select.comp` and `select_rings.comp`,
// once for each level of the pyramid of bins above the *blocks* (16x16 pixels), from the top down.
//
// A *bin* is a square of the screen with 4x4 children. The *depth pyramid* divides the ground that
// it shows into a farther *back* and a nearer *front*. Each of those parts has an *anchor*, a place
// on the ground at which the frame works out the *winding number*: the signed count of the rings
// around it, which is not zero inside a polygon. There is one number for each *slot*, a class of
// polygons that shows. A child's number is its parent's, which `inherit.comp` adds, plus the *gain*
// (1 or -1) of each edge that crosses the straight *way* between their anchors.
//
// An invocation takes one *pair* of an edge and a bin, and tests the edge against the 16 children.
// In place of an edge, a pair may have the box of a *small ring*, such as a house. That goes down
// in one piece, and changes no winding number here. It unpacks as an edge, the box's diagonal.
//
// Reads:  the pairs of one level, the edges, and the depth pyramid with its anchors.
// Writes: a pair for each child that the edge may touch. In `words`, what the edge adds to the
//         winding numbers on the ways from the bin's anchors to its children's. Where the
//         children are blocks, also their counts of edges, for `fill_blocks.comp`.

#include "binned/queues.glsl"

READ_SCALAR_RECORDS(2, 0, depth_pyramid);
READ_RECORDS(2, 1, edges);
// These two are one array, of which one half is read and the other written.
READ_RECORDS(2, 2, pairs_in);
WRITE_RECORDS(2, 3, pairs_out);
UPDATE_WORDS(2, 4, words); // Counters, in a *row* for each bin.

#include "fills/fill_records.glsl"
#include "fills/fill_words.glsl"
#include "fills/touching.glsl"

layout(constant_id = 10) const bool CHILDREN_ARE_BLOCKS = false;

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level that the pairs are read from. It counts up from the smallest.
};

void bin_pair(uint pair_index) {
    EdgePair pair = unpack_edge_pair(RECORD(pairs_in, pair_record(level, pair_index)));
    Edge edge = unpack_edge(RECORD(edges, pair.edge));
    uint parent_record = pyramid_record(pyramid_levels[level], pair.bin);
    BinDepths parent_depths = bin_depths_at(parent_record);
    Anchors parent = anchors_at(parent_record);
    bvec2 parent_is_left = bvec2(is_left_of(edge, parent.back), is_left_of(edge, parent.front));

    bool is_ring = pair.ring_edges > 0u;
    Shape shape = is_ring ? box_shape(edge.start, edge.end, ALL_DEPTHS) : edge_shape(edge);
    OverlapTest test = touching_test(shape, level - 1u);
    float side = bin_pixels(level - 1u);
    vec2 first_ray = middle_ray(pair.bin * CHILDREN_A_SIDE, side);
    uint first_record = pyramid_record(pyramid_levels[level - 1u], pair.bin * CHILDREN_A_SIDE);
    uint touched = 0u; // A bit for each child that the edge may touch.
    // These two have a bit for the back of each child, and above those 16 one for each front. They
    // say whether the edge crosses the way to that part's anchor, and whether the anchor is left of
    // the edge.
    uint crossed = 0u;
    uint on_the_left = 0u;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        BinDepths depths = bin_depths_at(first_record + child);
        vec2 ray = first_ray + vec2(child_of(uvec2(0u), child)) * ray_step() * side;
        if (overlaps_bin(test, ray, depths)) touched |= 1u << child;
        if (is_ring) continue;
        Anchors own = anchors_at(first_record + child);
        // Each part of the child counts from the anchor of the parent's part that it lies in.
        bvec2 from_front = are_in_front_of(parent_depths, depths);
        [[unroll]] for (uint part = 0u; part < 2u; part++) {
            vec2 to = part == 0u ? own.back : own.front;
            bool is_left = is_left_of(edge, to);
            bool changes_side = is_left != (from_front[part] ? parent_is_left.y : parent_is_left.x);
            bool is_between = straddles(edge, from_front[part] ? parent.front : parent.back, to);
            bool has_part = has_ground(part == 0u ? depths.back : depths.front);
            uint bit = 1u << child + part * CHILDREN;
            crossed |= changes_side && is_between && has_part ? bit : 0u;
            on_the_left |= is_left ? bit : 0u;
        }
    }

    // Add the edge's gain, 1 or -1, to the winding number of each anchor whose way it crosses.
    if (crossed != 0u) do {
        uint bit = findLSB(crossed);
        int gain = (on_the_left >> bit & 1u) != 0u ? edge.gain : -edge.gain;
        uint word = windings_word(row_of(first_record + bit % CHILDREN), pair.slot);
        ATOMIC(Add, words, word, pack_windings(bit < CHILDREN ? ivec2(gain, 0) : ivec2(0, gain)));
        crossed &= crossed - 1u;
    } while (crossed != 0u);

    // Write a pair for each touched child, as far as there is room. `reserve` appends to a queue,
    // and returns the first index. A block counts its records of each slot: one for an edge, or for
    // a small ring its box and its edges. The count before the addition is the pair's `rank`, the
    // place of its first record among those.
    uint index = reserve(QUEUE_FILL_PAIRS + level - 1u, bitCount(touched), WORKGROUP_SIZE);
    if (touched != 0u && index < binning.pair_capacity) do {
        uint child = findLSB(touched);
        uint rank = 0u;
        uint counter = edges_word(row_of(first_record + child), pair.slot);
        if (CHILDREN_ARE_BLOCKS) rank = ATOMIC(Add, words, counter, pair.ring_edges + 1u);
        EdgePair next = EdgePair(
            pair.edge, child_of(pair.bin, child), pair.slot, pair.ring_edges, rank);
        STORE_RECORD(pairs_out, pair_record(level - 1u, index), pack_edge_pair(next));
        touched &= touched - 1u;
    } while (++index < binning.pair_capacity && touched != 0u);
}

void main() {
    FOR_EACH(bin_pair, pairs_in_queue(QUEUE_FILL_PAIRS + level))
}
