// What `pyramid.comp` and `fill_pyramid.comp` share to make one level of a *depth pyramid* from the
// level below, with an invocation for each *bin*. A bin is a square of the screen with 4x4
// children. The pyramid bounds the ground that it shows with two ranges of inverse depth: its
// *back* (the farther) and its *front*. With one range, a bin on a ridge would hold the whole
// valley behind it. Later passes drop the segments that lie under neither range.

#ifndef PARENT_DEPTHS_GLSL
#define PARENT_DEPTHS_GLSL

#include "binned/binning.glsl"
#include "binned/depth_range.glsl"

layout(local_size_x = WORKGROUP_SIZE) in;

// These two are one array, the depth pyramid.
WRITE_RECORDS(2, 0, parents);
READ_RECORDS(2, 1, children);

layout(push_constant) uniform PyramidStep {
    uint level; // The pyramid level that is written. It counts up from the smallest bins.
};

// The two ranges of the bin at a column and a row of `level`. Each range of each child joins the
// back or the front, by the end of the bin's whole range that it is closer to.
BinDepths depths_of_children(uvec2 bin) {
    uint first_child = pyramid_record(pyramid_levels[level - 1u], bin * CHILDREN_A_SIDE);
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

#endif
