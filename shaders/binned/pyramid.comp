#version 460
// Makes one level of the lines' *depth pyramid* from the level below it. That pyramid bounds the
// ground in each *bin*, a square of the screen, with two ranges of inverse depth, so that later
// passes can tell which segments lie under it. This runs after `bounds.comp` has made level 0, once
// for each higher `level`. An invocation takes one bin.
//
// Reads:  the ranges of the bin's 4x4 children.
// Writes: the bin's own two ranges, which hold all of those, to `parents`.

#include "binned/parent_depths.glsl"

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    PyramidLevel here = pyramid_levels[level];
    if (is_outside(bin, here)) return;
    BinDepths depths = depths_of_children(bin);
    STORE_RECORD(parents, pyramid_record(here, bin), pack_bin_depths(depths));
}
