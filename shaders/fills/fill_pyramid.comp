#version 460
// Makes one level of the filled polygons' *depth pyramid* from the level below it. That pyramid
// bounds the ground in each *bin*, a square of the screen, with two ranges of inverse depth, so
// that later passes can tell which edges lie under it. This runs after `fill_bounds.comp` has made
// level 0, once for each higher `level`. An invocation takes one bin.
//
// Reads:  the ranges of the bin's 4x4 children.
// Writes: the bin's own two ranges, of its farther and its nearer ground, to `parents`. That array
//         and the push constant `level` come from `parent_depths.glsl`. In each range an *anchor*,
//         a place on the ground for which later passes find which polygons it is inside.

#include "binned/parent_depths.glsl"
#include "fills/anchors.glsl"

WRITE_RECORDS(2, 2, anchors);

void main() {
    uvec2 bin = gl_GlobalInvocationID.xy;
    PyramidLevel here = pyramid_levels[level];
    if (is_outside(bin, here)) return;
    BinDepths depths = depths_of_children(bin);
    uint record = pyramid_record(here, bin);
    STORE_RECORD(parents, record, pack_bin_depths(depths));
    STORE_RECORD(anchors, record, pack_anchors(anchors_for(depths, bin, level)));
}
