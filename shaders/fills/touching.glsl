// Prepares the test of whether a polygon's edge, or a box of edges, may lie on the ground that a
// *bin* (a square of the screen) shows. It is the test of `binned/overlap.glsl` for a line of no
// width: `touching_test` prepares it once for a shape, and `overlaps_bin` then runs it for each
// bin. The passes that cull, select and bin edges use it.
//
// The includer declares the array `depth_pyramid`, which bounds the ground in each bin. It also has
// each bin's *anchors*, the two places at which the frame counts the rings around them.

#ifndef TOUCHING_GLSL
#define TOUCHING_GLSL

#include "binned/overlap.glsl"
#include "fills/anchors.glsl"
#include "fills/edge.glsl"
#include "fills/fill_frame.glsl"

// Makes a shape ready for tests against the bins of a pyramid level. `PenBounds` says how far a
// line's ink reaches from it and at which depths: for an edge, not at all and at any depth.
OverlapTest touching_test(Shape shape, uint level) {
    return overlap_test(
        shape, PenBounds(Margin(0.0, 0.0, 0.0), ALL_DEPTHS, 0.0, 0.0), bin_pixels(level));
}

// An edge as a `Shape`: its box and its endless line. The 0 is the width of the band that it runs
// in.
Shape edge_shape(Edge edge) {
    return line_shape(edge.start, edge.end, edge.end - edge.start, 0.0, ALL_DEPTHS);
}

// `record` is a bin's index in the depth pyramid.
Anchors anchors_at(uint record) {
    return unpack_anchors(SCALAR_RECORD(depth_pyramid, anchors_record(record)));
}

#endif
