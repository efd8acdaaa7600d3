#version 460
// Makes one level of the *depth pyramid* from the level below it. That pyramid bounds the ground in
// each *bin*, a square of the screen with 4x4 children, with two ranges of inverse depth: its
// *back* (the farther) and its *front*. Later passes drop the segments that lie under neither. This
// runs after `bounds.comp` has made level 0, once for each higher `level`. An invocation takes one
// bin.
//
// Reads:  the ranges of the bin's children.
// Writes: the bin's own two ranges, which hold all of those. It does the same in the section of the
//         fills, and there places an *anchor* in each range: a place on the ground for which later
//         passes find which polygons it is inside.

#include "fills/anchors.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// These two are one array, the depth pyramid.
WRITE_RECORDS(2, 0, parents);
READ_RECORDS(2, 1, children);

// Whether the frame draws any fills from their edges.
layout(constant_id = 10) const bool HAS_EDGES = false;

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level that is written. It counts up from the smallest bins.
};

// Each range of each child joins the back or the front, by the end of the bin's whole range that it
// is closer to. The children's records follow each other.
BinDepths depths_of_children(uint first_child) {
    BinDepths of_children[CHILDREN];
    DepthRange whole = NO_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        BinDepths stored = unpack_bin_depths(RECORD(children, first_child + child));
        // The sky is stored as the range from 0 to 0, which must not stretch the union.
        of_children[child] = BinDepths(without_sky(stored.back), without_sky(stored.front));
        whole = joined(joined(whole, of_children[child].back), of_children[child].front);
    }
    BinDepths depths = NO_BIN_DEPTHS;
    [[unroll]] for (uint child = 0u; child < CHILDREN; child++) {
        add_range(depths, of_children[child].back, whole);
        add_range(depths, of_children[child].front, whole);
    }
    return depths;
}

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    PyramidLevel here = pyramid_levels[level];
    if (is_outside(bin, here)) return;
    uint record = pyramid_record(here, bin);
    uint first_child = pyramid_record(pyramid_levels[level - 1u], bin * CHILDREN_A_SIDE);
    STORE_RECORD(parents, record, pack_bin_depths(depths_of_children(first_child)));
    if (!HAS_EDGES) return;

    BinDepths depths = depths_of_children(first_child + pyramid_section_records());
    record += pyramid_section_records();
    STORE_RECORD(parents, record, pack_bin_depths(depths));
    STORE_RECORD(parents, anchors_record(record), pack_anchors(anchors_for(depths, bin, level)));
}
